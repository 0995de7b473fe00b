"""A book's prices and Greeks, trade by trade and in total."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array, has_nan, used_codes
from .._core import core
from .._lazy import lazy
from .._reports import Report, Reported, as_frame
from .._vocabulary import counted
from ..pricing.greeks import UNDEFINED, VEGAS
from .point_risk import PointRisk, underlyings
from .resolve import Pairs
from .revaluation import RESULTS, Outcome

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


def assemble(
    ids: NDArray[Any], pairs: Pairs, quantity: Array, outcome: Outcome, problems: Mapping[int, str]
) -> BookValue:
    """`outcome` has the `RESULTS` for one unit of each trade, and gives up its array."""
    amounts, price = outcome.values, outcome.values[0].copy()
    amounts *= quantity
    position = dict(zip(POSITION, amounts, strict=True))
    reasons, sound = np.array([""], object).repeat(ids.size), np.ones(ids.size, bool)
    reasons[[*problems]], sound[[*problems]] = [*problems.values()], False
    summed, missing = dict(position), np.zeros(ids.size, int)
    for name in (name for name, row in position.items() if has_nan(row)):
        summed[name], missing = np.nan_to_num(position[name]), missing + np.isnan(position[name])
    missing *= sound
    for row in np.flatnonzero(missing).tolist():
        reasons[row] = UNDEFINED.format(", ".join(np.array(RESULTS)[np.isnan(amounts[:, row])]))
    trades = {"id": ids.copy(), "pair": np.array(pairs.names, object)[pairs.code_of]}
    trades |= {"quantity": quantity, "price": price} | {x: position[x] for x in POSITION[:-2]}
    trades |= {"problem": reasons} | {name: position[name] for name in VEGAS}
    totals = _totals(pairs, summed, sound, missing)
    has_roll = np.array([bool(pair and pair.roll) for pair in pairs.found], bool)[pairs.code_of]
    risks = {
        name: _by_underlying(pairs, sound & ~has_roll, summed[f"{name}1"], summed[f"{name}2"])
        for name in ("delta", "vega")
    }
    for name, contract, rows, each in outcome.points:
        codes = risks[name].declare([contract]).repeat(rows.size)
        risks[name].add(codes, np.nan_to_num(quantity[rows] * each))
    deltas, vegas = (risk.totals() for risk in risks.values())
    return BookValue(trades, totals, deltas, dict(sorted(problems.items())), vegas)


def _totals(
    pairs: Pairs, amounts: Mapping[str, Array], sound: Any, missing: Any
) -> dict[str, dict[str, float]]:
    count, codes = len(pairs.names), pairs.code_of.astype(float)
    sums = {name: core.sums_by_code(codes, count, row) for name, row in amounts.items()}
    for name, each in {"trades": sound, "left_out": ~sound, "missing": missing}.items():
        sums[name] = np.bincount(pairs.code_of.repeat(each), minlength=count).tolist()
    order = (*POSITION[:-2], "trades", "left_out", *VEGAS, "missing")
    return {
        pairs.names[code]: {name: sums[name][code] for name in order}
        for code in used_codes(pairs.code_of).tolist()
    }


def _by_underlying(pairs: Pairs, sound: Any, *by_leg: Array) -> PointRisk:
    rows = slice(None) if sound.all() else sound
    risk, pair_of = PointRisk(), pairs.code_of[rows]
    codes, used = np.zeros((len(pairs.names), 2), np.intp), used_codes(pair_of)
    names = [x for code in used.tolist() for x in underlyings(pairs.names[code])]
    codes[used] = risk.declare(names).reshape(-1, 2)
    for leg, amounts in enumerate(by_leg):
        risk.add(codes[:, leg][pair_of], amounts[rows])
    return risk
