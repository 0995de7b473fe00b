"""A book's prices and Greeks, trade by trade and in total."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from .._errors import AccuracyError, InputError
from .._lazy import lazy
from .._parameters import parameters_of
from .._reports import Report, Reported, as_frame
from .._vocabulary import counted
from ..marginals.interface import law_of
from ..pricing import Adaptive
from ..pricing.greeks import GREEKS, UNDEFINED, VEGAS, flat_greek
from ..pricing.model import flat_sensitivities
from .groups import Group

RESULTS = (*GREEKS, *VEGAS)
POSITION = ("value", *RESULTS[1:])  # the price and its Greeks, times the quantity


@dataclass(frozen=True, eq=False, repr=False)
class BookValue(Reported):
    """A book today.

    Attributes
    ----------
    trades : mapping of str to ndarray
        A row for each trade, in the order given: ``id``, ``pair``, ``quantity``, ``price`` (of one
        unit), ``value`` and the Greeks (of the whole position), ``problem``, and the two vegas. A
        trade that could not be valued has its reason in ``problem``, and NaN for its numbers. One
        that only lacks a Greek has NaN there alone, and that reason.
    totals : mapping of str to mapping
        For each pair, the sums of ``value`` and the Greeks, the number of ``trades`` summed, the
        number ``left_out``, and the number of Greeks that are ``missing`` from those sums.
    deltas : mapping of str to float
        The delta to each underlying, summed over the pairs that are named "first/second".
    left_out : mapping of int to str
        The reason for each row that no total includes.
    vegas : mapping of str to float
        The vega to each underlying.
    sensitivities : mapping of str to float
        The derivative by every parameter, named as a scenario names it; NaN if a trade lacks it.
        It is computed when first read.
    """

    trades: Mapping[str, NDArray[Any]]
    totals: Mapping[str, Mapping[str, float]]
    deltas: Mapping[str, float]
    left_out: Mapping[int, str]
    vegas: Mapping[str, float] = field(default_factory=dict)
    _given: Any = None
    _sensitivities: Callable[[], Mapping[str, float]] = dict

    @lazy
    def sensitivities(self) -> Mapping[str, float]:
        return self._sensitivities()

    def to_pandas(self) -> Any:
        """`trades` as a DataFrame, with the index and the other columns of the book's own."""
        return as_frame(self.trades, self._given)

    def _report(self) -> Report:
        total = math.fsum(sums["value"] for sums in self.totals.values())
        title = f"BookValue of {counted(self.trades['id'].size, 'trade')}: {total:,.2f}"
        shown = ("id", "pair", "quantity", "price", *POSITION[:3], *VEGAS, "theta")
        columns = {name: self.trades[name] for name in shown}
        if self.trades["problem"].any():
            columns["problem"] = self.trades["problem"]
        footer = ["to_pandas() has the gammas, rho and dependence too"]
        return Report(title + left_out_text(self.left_out), columns, footer=footer)


def left_out_text(left_out: Mapping[int, str]) -> str:
    return f", with {len(left_out):,} left out" if left_out else ""


def named_in(pair: str) -> list[str]:
    """The two underlyings of a pair such as "brent/wti"; none if its name is of another form."""
    names = [name.strip() for name in pair.split("/")]
    return names if len(names) == 2 and all(names) else []


def underlyings(pair: str) -> list[str]:
    """What a book calls a pair's two legs."""
    return named_in(pair) or [f"{pair}.leg1", f"{pair}.leg2"]


def isolating(
    compute: Callable[[Group], Array], count: int, group: Group
) -> tuple[Array, dict[int, str]]:
    """`count` results for each trade. A group that fails is halved until the culprits are alone."""
    size = group.rows.size
    try:
        return compute(group if size > 1 else group.take(0)).reshape(count, size), {}
    except (InputError, AccuracyError) as error:
        if size == 1 or _shares_a_failed_law(group):
            return np.full((count, size), np.nan), dict.fromkeys(group.rows.tolist(), str(error))
    halves = (group.take(part) for part in (slice(size // 2), slice(size // 2, None)))
    (left, left_problems), (right, right_problems) = (isolating(compute, count, h) for h in halves)
    return np.hstack([left, right]), left_problems | right_problems


def _shares_a_failed_law(group: Group) -> bool:
    if group.model.shape or group.option.fixings or np.ptp(group.option.expiry):
        return False
    try:
        for leg in (group.model.leg1, group.model.leg2):
            law_of(leg, float(np.min(group.option.expiry)))
    except (InputError, AccuracyError):
        return True
    return False


def greeks_of(method: Adaptive, group: Group) -> Array:
    try:
        greeks = group.model.greeks(group.option, group.market, method)
    except AccuracyError:
        if group.option.shape:
            raise
        return np.array([prices_of(method, group), *[np.nan] * len(RESULTS[1:])])
    return np.array([flat_greek(greeks, name) for name in RESULTS])


def sensitivities_of(
    groups: Iterable[Group], skipped: Collection[int], aliases: Any
) -> dict[str, float]:
    terms: defaultdict[str, list[float]] = defaultdict(list)
    for whole in groups:
        group = whole.take(~np.isin(whole.rows, [*skipped]))
        try:
            rows = flat_sensitivities(group.model, group.option, group.market)[1]
        except AccuracyError:
            rows = dict.fromkeys(parameters_of(group.model), np.full(group.rows.size, np.nan))
        for name, row in rows.items():
            terms[alias_of(group.pair, name, aliases)] += (group.quantity * row).tolist()
    return {name: math.fsum(values) for name, values in terms.items()}


def alias_of(pair: str, parameter: str, aliases: Mapping[str, Mapping[str, str]]) -> str:
    """What a book calls a parameter of a pair's model."""
    for prefix, alias in aliases.get(pair, {}).items():
        if parameter.startswith(prefix):
            return alias + parameter.removeprefix(prefix)
    return f"{pair}.{parameter}"


def prices_of(method: Adaptive, group: Group) -> Array:
    return np.asarray(group.model.price(group.option, group.market, method))


def assemble(
    ids: NDArray[Any],
    pairs: Sequence[str],
    pair_of: NDArray[np.intp],
    quantity: Array,
    greeks: Array,
    problems: Mapping[int, str],
) -> BookValue:
    position = dict(zip(POSITION, quantity * greeks, strict=True))
    reasons, sound = np.full(ids.size, "", object), np.ones(ids.size, bool)
    reasons[[*problems]], sound[[*problems]] = [*problems.values()], False
    lacking = np.isnan(greeks) & sound
    for row in np.flatnonzero(lacking.any(axis=0)).tolist():
        reasons[row] = UNDEFINED.format(", ".join(np.array(RESULTS)[lacking[:, row]]))
    trades = {"id": ids.copy(), "pair": np.array(pairs, object)[pair_of], "quantity": quantity}
    trades |= {"price": greeks[0]} | {name: position[name] for name in POSITION[:-2]}
    trades |= {"problem": reasons} | {name: position[name] for name in VEGAS}
    totals: dict[str, dict[str, float]] = {}
    deltas: dict[str, float] = {}
    vegas: dict[str, float] = {}
    for code in np.unique(pair_of).tolist():
        pair, own = pairs[code], pair_of == code
        rows = np.flatnonzero(own & sound)
        sums = {name: _total(values[rows]) for name, values in position.items()}
        totals[pair] = {name: sums[name] for name in POSITION[:-2]}
        totals[pair] |= {"trades": rows.size, "left_out": int(own.sum()) - rows.size}
        totals[pair] |= {name: sums[name] for name in VEGAS}
        totals[pair]["missing"] = int(lacking[:, rows].sum())
        for leg, name in enumerate(underlyings(pair) if rows.size else (), 1):
            deltas[name] = deltas.get(name, 0.0) + sums[f"delta{leg}"]
            vegas[name] = vegas.get(name, 0.0) + sums[f"vega{leg}"]
    return BookValue(trades, totals, deltas, dict(sorted(problems.items())), vegas)


def _total(values: Array) -> float:
    """Exact, so that it does not depend on the order of the trades."""
    return math.fsum(values[~np.isnan(values)].tolist())
