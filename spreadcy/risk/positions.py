"""Resolved trades with their market, by columns."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Array, Values, distinct_part, distinct_rows, picked
from ..contracts.average import AT_EXPIRY, Schedule
from ..contracts.payoffs import AMERICAN, PAYOFFS
from ..copulas import Copula, Gaussian, StudentT
from ..marginals import Lognormal, Marginal, Normal
from ..market.discounting import DiscountCurve
from .rolls import Roll

OPTIONS = {**PAYOFFS, "american": AMERICAN}
CONTRACTS = (*OPTIONS, "swap", "future")
# In a part of one of these classes, this parameter is a column, so each trade may have its own.
OWN_PARAMETERS = {
    "vol1": ("leg1", "sigma", (Lognormal, Normal)),
    "vol2": ("leg2", "sigma", (Lognormal, Normal)),
    "correlation": ("copula", "rho", (Gaussian, StudentT)),
}
NO_ROLL = AT_EXPIRY  # both are -1, which is no place in a list
# The lists of a `Positions`, each with the columns that hold places in it.
LISTS = {
    "marginals": ("leg1", "leg2"),
    "copulas": ("copula",),
    "schedules": ("schedule1", "schedule2"),
    "rolls": ("roll",),
}


@dataclass(frozen=True)
class Positions:
    """The trades that can be valued, with all that their prices depend on, in these `columns`:

    row, pair, contract
        The trade's place in its table, the code of its pair, and its place in CONTRACTS.
    currency, fx
        If the market has rates of exchange, the code of its currency, and that currency's rate.
    strike, sign, weight1, weight2, quantity, expiry, payment
        The contract, with its times in years.
    schedule1, schedule2, known1, known2
        Each leg's fixings to come, as a place in `schedules` or AT_EXPIRY, and its known part.
    weight3, known3
        Only in a book that has a trade on three legs.
    price1, price2, is_spot, yield1, yield2
        The quoted prices.
    rate, short_rate, on_curve, has_own_rate
        The zero rate to the payment, and today's rate; and whether both come from `curve`, or from
        the trade's own rate or discount factor.
    leg1, leg2, copula, vol1, vol2, correlation
        Places in `marginals` and `copulas`, and the values of OWN_PARAMETERS, or NaN.
    option_expiry1, option_expiry2
        The time at which a leg takes the smile of a surface that its curve shares, or NaN.
    roll
        For a basket, or a trade on nearby legs, a place in `rolls`, which stands for its schedules,
        its prices and its model. For any other, NO_ROLL.

    Once it is shocked, a column may have a row for each scenario.
    """

    columns: Mapping[str, NDArray[Any]]
    marginals: list[Marginal]
    copulas: list[Copula]
    schedules: list[Schedule]
    rolls: list[Roll]
    curve: DiscountCurve | None = None
    age: float = 0.0  # the years that have passed since the marginals were quoted

    def __getitem__(self, column: str) -> Any:
        return self.columns[column]

    @property
    def size(self) -> int:
        return self.columns["row"].size

    @property
    def is_linear(self) -> Any:
        """Whether each trade is a swap or a future."""
        return self["contract"] >= len(OPTIONS)

    @property
    def legs(self) -> str:
        """The legs that have columns, as "12" or "123"."""
        return "123" if "known3" in self.columns else "12"

    def by_row(self, column: str | Array, count: int) -> Array:
        """Place each position's value at its row in a table of `count` trades. Other rows are
        NaN."""
        by_row = np.full(count, np.nan)
        by_row[self["row"]] = self[column] if isinstance(column, str) else column
        return by_row

    def converted(self, prices: Array) -> Array:
        """Convert amounts from each trade's own currency into that of the book."""
        return np.asarray(prices * self["fx"]) if "fx" in self.columns else prices

    def scales(self) -> Array:
        """The size of one unit of each trade, of which a tolerance is a share."""
        legs = (self[f"weight{leg}"] * np.abs(self[f"price{leg}"]) for leg in "12")
        return np.asarray(sum(legs) + np.abs(self["strike"]))

    @property
    def roll(self) -> Roll | None:
        """The futures contracts that the first trade will fix on, or None if it has no `Roll`.
        The trades of one group all have the same."""
        return None if self["roll"][0] == NO_ROLL else self.rolls[self["roll"][0]]

    def part(self, name: str) -> Any:
        """The marginal or the copula that the first trade has as its "leg1", "leg2" or "copula"."""
        return (self.copulas if name == "copula" else self.marginals)[self[name][0]]

    def take(self, index: Any) -> "Positions":
        """Some of the trades, with only the models and schedules that they use."""
        columns = {name: picked(values, index) for name, values in self.columns.items()}
        lists: dict[str, Any] = {}
        for field, names in LISTS.items():
            whole = getattr(self, field)
            is_used = np.zeros(len(whole) + 1, bool)  # the last stands for -1
            for name in names:
                is_used[distinct_part(columns[name])] = True
            if not is_used[:-1].all():
                places = np.append(np.cumsum(is_used[:-1]) - 1, AT_EXPIRY)
                columns |= {name: places[columns[name]] for name in names}
                lists[field] = [whole[place] for place in np.flatnonzero(is_used[:-1]).tolist()]
        return replace(self, columns=columns, **lists)

    def taking(self, other: "Positions", names: Collection[str]) -> "Positions":
        """These positions with the named parts of another day's market in place of their own."""
        columns = {**self.columns, **{name: other[name] for name in other.columns.keys() & names}}
        fields: Any = {name: getattr(other, name) for name in names if name in vars(self)}
        rows = np.flatnonzero(self["roll"] != NO_ROLL)
        first, places = distinct_rows([self["roll"][rows], other["roll"][rows]])
        pairs = zip(self["roll"][rows[first]], other["roll"][rows[first]], strict=True)
        rolls = [self.rolls[mine].taking(other.rolls[theirs], names) for mine, theirs in pairs]
        columns["roll"] = np.full(self.size, NO_ROLL)
        columns["roll"][rows] = places
        return replace(self, columns=columns, rolls=rolls, **fields)

    def on_curve(self, curve: DiscountCurve) -> "Positions":
        """These positions with the rates of `curve`, in the trades that have none of their own."""
        rates = {
            "rate": np.where(self["on_curve"], curve.zero_rates(self["payment"]), self["rate"]),
            "short_rate": np.where(self["on_curve"], curve.short_rate, self["short_rate"]),
        }
        return replace(self, columns={**self.columns, **rates}, curve=curve)

    def shocked(
        self, moves: Mapping[str, Values], parts: Mapping[tuple[str, int], Any]
    ) -> "Positions":
        """These positions with `moves` added to some columns, and with other marginals, copulas
        or rolls. Each of those is keyed by the name of its list and its place there."""
        columns = {**self.columns, **{name: self[name] + move for name, move in moves.items()}}
        lists: dict[str, Any] = {field: [*getattr(self, field)] for field in {x for x, _ in parts}}
        for (field, place), part in parts.items():
            lists[field][place] = part
        return replace(self, columns=columns, **lists)
