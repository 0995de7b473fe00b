"""The laws at a surface's quoted expiries, and how they are joined in time."""

import bisect
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Values
from .._core import core


class Slice(NamedTuple):
    """One expiry's law, for a forward of 1; if it is normal, of 0."""

    expiry: float
    kernels: Array  # their weights, centres and widths, as three rows
    deviations: Array  # the law's implied vol at each quote, times the root of the expiry
    at_the_money: float  # the same there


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


class SurfaceSource:
    """What the core asks for the law at any expiry.

    The at-the-money variance is linear in time between quoted expiries, whether it rises or falls,
    and keeps the last vol beyond them. The law is a mixture of the two nearest slices, each
    stretched to that variance.
    """

    def __init__(self, slices: Sequence[Slice], linear: bool, decay: float) -> None:
        self.slices, self.linear, self.decay = slices, linear, decay
        self.is_flat = all(own.kernels.shape[1] == 1 for own in slices)
        self.expiries = [own.expiry for own in slices]
        self.variances = [own.at_the_money**2 for own in slices]

    def variances_at(self, expiries: Array) -> Array:
        first, speed = self.expiries[0], 2.0 * self.decay
        variances = np.interp(expiries, [0.0, *self.expiries], [0.0, *self.variances])
        if speed * first > 1e-12:  # Samuelson's effect, in a form that cannot overflow
            early = np.minimum(expiries, first)
            with np.errstate(under="ignore"):
                share = np.exp(speed * (early - first)) * np.expm1(-speed * early)
            share *= self.variances[0] / math.expm1(-speed * first)
            variances = np.where(expiries < first, share, variances)
        with np.errstate(over="ignore"):  # such a law is refused when it is built
            return np.asarray(variances * np.maximum(expiries / self.expiries[-1], 1.0))

    def vols_at(self, expiries: Values) -> Values:
        """At the money."""
        times = np.atleast_1d(expiries)
        vols = np.sqrt(self.variances_at(times) / np.where(times > 0.0, times, 1.0))
        return vols if np.ndim(expiries) else vols.item()

    def slices_at(self, expiry: float) -> list[tuple[float, float, Array]]:
        """The share, the stretch and the kernels of each slice that has a part in that law."""
        deviation = math.sqrt(self.variances_at(np.array([expiry])).item())
        if self.is_flat:
            return [(1.0, deviation, np.array([1.0, 0.0, 1.0]))]
        at = bisect.bisect_left(self.expiries, expiry)
        shares = {min(at, len(self.slices) - 1): 1.0}
        if 0 < at < len(self.slices) and expiry < self.expiries[at]:
            earlier, later = self.expiries[at - 1 : at + 1]
            share = (expiry - earlier) / (later - earlier)
            shares = {at - 1: 1.0 - share, at: share}
        parts = ((share, self.slices[i]) for i, share in shares.items())
        return [(share, deviation / own.at_the_money, own.kernels) for share, own in parts]

    def span_of(self, expiry: float) -> tuple[float, float]:
        """The quoted expiries on either side. One that is quoted ends the span before it."""
        at, ends = bisect.bisect_left(self.expiries, expiry), [0.0, *self.expiries, math.inf]
        return ends[at], ends[at + 1]
