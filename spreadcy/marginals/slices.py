"""The laws at a surface's quoted expiries, and how they are joined in time."""

import bisect
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Values
from .._core import core
from .._errors import AccuracyError, InputError

# A Greek or a day's passing fits a slice again, and every trade on that surface needs the same fit.
# So many of the latest are kept, which is about 5 MB.
KEPT_FITS = 1024
# A future trades for some days after its options expire. It then has the shared smile of this
# moment, about a second from now.
LEAST_EXPIRY = 3e-8


class Slice(NamedTuple):
    """One expiry's law, for a forward of 1; if it is normal, of 0."""

    expiry: float
    kernels: Array  # their weights, centres and widths, as three rows
    deviations: Array  # the law's implied vol at each quote, times the root of the expiry
    at_the_money: float  # the same at the money


class SliceQuotes(NamedTuple):
    """The quotes of one expiry."""

    expiry: float
    distances: tuple[float, ...]  # log(K / F) or, for normal vols, K - F
    vols: tuple[float, ...]


# A law with no smile is this one kernel, stretched.
FLAT_SLICE = Slice(1.0, np.array([[1.0], [0.0], [1.0]]), np.ones(1), 1.0)


def fit_slice(
    expiry: float, distances: Array, vols: Array, linear: bool, tick: float = 0.0
) -> Slice:
    """`distances` are log(K / F) or, if `linear`, K - F. `tick` is how closely prices are known."""
    deviations = vols * math.sqrt(expiry)
    if distances.size == 1:
        kernel = np.array([[1.0], [0.0], deviations])
        return Slice(expiry, kernel, deviations, deviations.item())
    order, fitted = np.argsort(distances, kind="stable"), np.empty(distances.size)
    kernels, found = core.fit_kernels(distances[order], deviations[order], linear, tick)
    fitted[order] = found[:-1]
    return Slice(expiry, kernels, fitted, float(found[-1]))


@lru_cache(maxsize=KEPT_FITS)
def _fitted(quotes: SliceQuotes, linear: bool) -> Slice:
    try:
        return fit_slice(quotes.expiry, np.array(quotes.distances), np.array(quotes.vols), linear)
    except AccuracyError as error:
        raise InputError(f"Surface at expiry {quotes.expiry:g}: {error}") from None


class SurfaceSource:
    """What the core asks for the law at any time. A slice is fitted when it is first needed.

    The law at a time is a mixture of the two nearest slices, each stretched to the at-the-money
    variance that `core.TermStructure` gives.
    """

    def __init__(self, quotes: Sequence[SliceQuotes], linear: bool, decay: float) -> None:
        self.quotes, self.linear, self.decay = quotes, linear, decay
        self.is_flat = all(len(own.vols) == 1 for own in quotes)
        self.expiries = [own.expiry for own in quotes]
        self._slices: dict[int, Slice] = {}

    def slice(self, index: int) -> Slice:
        if index not in self._slices:
            self._slices[index] = _fitted(self.quotes[index], self.linear)
        return self._slices[index]

    def term_structure(self, earliest: float, latest: float) -> core.TermStructure:
        """The at-the-money variance between two times, from the slices that bear on them."""
        first = max(bisect.bisect_right(self.expiries, earliest) - 1, 0)
        end = min(bisect.bisect_left(self.expiries, latest) + 1, len(self.expiries))
        variances = [self.slice(index).at_the_money ** 2 for index in range(first, end)]
        expiries = np.array(self.expiries[first:end])
        return core.TermStructure(expiries, np.array(variances), self.decay)

    def vols_at(self, times: Values) -> Values:
        """The at-the-money vol to each time."""
        variances = self.term_structure(0.0, math.inf).at(times)
        vols: Array = np.sqrt(variances / np.where(times > 0.0, times, 1.0))
        return vols if np.ndim(times) else float(vols)

    def slices_at(self, time: float) -> tuple[float, list[tuple[float, Slice]]]:
        """The at-the-money deviation at a time, and the share of each slice in its law."""
        deviation = math.sqrt(self.term_structure(time, time).at(float(time)))
        return deviation, self.parts_at(time)

    def parts_at(self, time: float) -> list[tuple[float, Slice]]:
        if self.is_flat:
            return [(1.0, FLAT_SLICE)]
        return [(share, self.slice(i)) for i, share in self.shares_at(time).items()]

    def shares_at(self, time: float) -> dict[int, float]:
        """By the place of each slice that has a part in the law at a time."""
        at = bisect.bisect_left(self.expiries, time)
        if not (0 < at < len(self.expiries) and time < self.expiries[at]):
            return {min(at, len(self.expiries) - 1): 1.0}
        earlier, later = self.expiries[at - 1 : at + 1]
        share = (time - earlier) / (later - earlier)
        return {at - 1: 1.0 - share, at: share}

    def span_of(self, expiry: float) -> tuple[float, float]:
        """The quoted expiries on either side. One that is quoted ends the span before it."""
        at, ends = bisect.bisect_left(self.expiries, expiry), [0.0, *self.expiries, math.inf]
        return ends[at], ends[at + 1]


class ContractSource(SurfaceSource):
    """One expiry's smile of a `shared` source, as if that were the only one quoted."""

    def __init__(self, shared: SurfaceSource, expiry: float) -> None:
        self.shared, self.linear, self.decay = shared, shared.linear, shared.decay
        self.is_flat, self.expiries = shared.is_flat, [max(expiry, LEAST_EXPIRY)]
        self.shares = shared.shares_at(self.expiries[0])

    def slice(self, index: int) -> Slice:
        return self.shared.slice(index)

    def term_structure(self, earliest: float, latest: float) -> core.TermStructure:
        (expiry,) = self.expiries
        variance = self.shared.term_structure(expiry, expiry).at(expiry)
        return core.TermStructure(np.array([expiry]), np.array([variance]), self.decay)

    def shares_at(self, time: float) -> dict[int, float]:
        return self.shares
