"""The prices and the risk of a book's options on three legs, or on a sum of two.

Such a trade keeps its contracts and their market in a `Roll`. Its Greeks are differences of prices.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from ..._base.arrays import Array, Values
from ..._core import core
from ..._parameters import Parameter, parameters_of, with_moves
from ..._parameters.differences import Room, narrowest, room_in, stencil_derivative
from ...baskets.differences import deltas_and_gammas, derivative_by, steps_for
from ...baskets.greeks import ROOM_TO_STRETCH
from ...baskets.observe import BasketTerms, ObservedBasket, observed_by_pairs
from ...contracts.average import Fixings, Rolling
from ...contracts.payoffs import PAYOFFS
from ...copulas import Copula
from ...marginals import Normal
from ...marginals.ageing import quoted_expiries
from ...marginals.contract import of_contract
from ...pricing import CopulaModel
from ...pricing.base import Faults
from ...pricing.methods import TIGHT
from ...pricing.observe import Observation
from ...pricing.observe_rolling import last_leg
from ...pricing.resolve import Terms
from ..pairs import factor_of
from ..positions import CONTRACTS, Positions
from ..rolls import Roll
from ..time_passing import at_later_date
from .roll_risk import Points

# A derivative by one contract's price or by one parameter takes two prices, at this share of its
# size. Their errors then cost about 1e-7 of the scale, and truncation less.
STEP = 1e-4


class BasketGroup:
    """Baskets that fix on the same contracts, and so are priced together."""

    def __init__(self, group: Positions) -> None:
        assert group.roll is not None
        self.group, self.roll, self.count = group, group.roll, len(group.roll.signs)
        self.rolling = group.roll.rolling(group.age)
        arrays = (*group.columns.values(), *self.rolling.prices)
        self.shape = np.broadcast_shapes(*map(np.shape, arrays))
        weights = [sign * group[f"weight{leg}"] for leg, sign in enumerate(self.roll.signs, 1)]
        discount = np.exp(-group["rate"] * group["payment"])
        is_digital = CONTRACTS[group["contract"][0]] == "cash"
        numbers = group["strike"], group["sign"], discount, weights
        self.terms = BasketTerms(self.shape, *numbers, 0, is_digital)

    def observed(
        self, moves: Sequence[Values] = (0.0, 0.0, 0.0), lifts: Mapping[tuple[int, str], float] = {}
    ) -> ObservedBasket:
        """The basket as it is priced, with each leg's prices moved or one contract's vols
        lifted."""
        contracts = self.rolling.contracts
        prices = [
            x + moves[own.side] for own, x in zip(contracts, self.rolling.prices, strict=True)
        ]

        def observe(first: int, second: int, copula: Copula) -> Observation:
            places = [i for i, own in enumerate(contracts) if own.side in (first, second)]
            pair = [contracts[i]._replace(side=int(contracts[i].side == second)) for i in places]
            correlations = self.rolling.correlations[np.ix_(places, places)]
            rolling = Rolling(pair, tuple(prices[i] for i in places), correlations)
            means = (self.roll.mean_prices()[side] + moves[side] for side in (first, second))
            known = self.group[f"known{first + 1}"], self.group[f"known{second + 1}"]
            terms = Terms(
                PAYOFFS["vanilla"],
                self.shape,
                core.table_of((0.0, 1.0, 1.0, 1.0, 0.0)),
                core.table_of((*means, 0.0)),
                fixings=Fixings([], (0.0, 0.0), known, rolling),
            )
            legs = (last_leg(pair, side) or Normal(0.0) for side in (0, 1))
            keys = [(contracts[i].side, contracts[i].name) for i in places]
            lift = [(index, lifts[key]) for index, key in enumerate(keys) if key in lifts]
            return Observation(CopulaModel(next(legs), next(legs), copula), terms, *lift)

        return observed_by_pairs(self.count, self.roll.dependence(), self.shape, observe)

    def prices(self, tol: float, faults: Faults) -> Array:
        """The price of one unit of each trade, as a flat row."""
        return np.asarray(self.observed().outputs(self.terms, tol, faults)[0])

    def greeks(self, price: Array) -> tuple[dict[str, Array], Points]:
        group, unit = self.group, self._unit()

        def prices(moves: Sequence[Values]) -> Array:
            return np.asarray(self.observed(moves).outputs(self.terms, TIGHT.tol, {})[0])

        # One step for all, so that the trades share each observation.
        each = steps_for(self.observed(), self.terms.weights, sum(self._sizes()))
        steps = [np.min(own, keepdims=True) for own in each]
        greeks = deltas_and_gammas(lambda moves: prices([*map(np.sum, moves)]), steps, unit)
        greeks |= {"price": price, "rho": -group["payment"] * price}
        greeks |= {"theta": self._theta(price), "dependence": self._dependence()}
        points = self._deltas_by_contract(greeks, steps)
        for side in range(self.count):
            vegas = {name: self._vega(name, side) for name in self.roll.shares(side)}
            points += [("vega", name, vega) for name, vega in vegas.items()]
            greeks[f"vega{side + 1}"] = sum(vegas.values(), np.zeros(group.size))
        return greeks, points

    def by_factor(self) -> dict[str, Array]:
        """The derivative by each parameter of the market, under the market's own name for it."""
        here = self.prices(TIGHT.tol, {})
        return {
            factor: stencil_derivative(_room(own), partial(self._moved, own), here, STEP)
            for factor, own in self._factors().items()
        }

    def _sizes(self) -> list[Array]:
        means = zip(self.terms.weights, self.roll.mean_prices(), strict=True)
        return [np.abs(weight * price) for weight, price in means]

    def _unit(self) -> Array:
        scale = sum(self._sizes()) + np.abs(self.terms.strike)
        return np.ones(self.group.size) if self.terms.is_digital else np.asarray(scale)

    def _with(self, roll: Roll) -> "BasketGroup":
        return BasketGroup(self.group.shocked({}, {("rolls", self.group["roll"][0]): roll}))

    def _own_parameters(self, owner: str) -> dict[str, Parameter]:
        """A contract's or a copula's parameters. Under a shared surface, its smile's quotes."""
        if owner in self.roll.copulas:
            return parameters_of(self.roll.copulas[owner])
        leg = of_contract(self.roll.marginals[owner], self.roll.option_expiries[owner])
        return parameters_of(leg)

    def _factors(self) -> dict[str, dict[tuple[str, str], Parameter]]:
        """Each parameter of the market, with the contracts and copulas that share it."""
        found: defaultdict[str, dict[tuple[str, str], Parameter]] = defaultdict(dict)
        for owner in (*self.roll.marginals, *self.roll.copulas):
            for name, parameter in self._own_parameters(owner).items():
                found[factor_of(owner, self.roll.aliases[owner], name)][owner, name] = parameter
        return found

    def _moved(self, parameters: Mapping[tuple[str, str], Any], move: float) -> Array:
        moves: defaultdict[str, dict[str, float]] = defaultdict(dict)
        for owner, name in parameters:
            moves[owner][name] = move
        return self._with(self.roll.shocked(moves, with_moves)).prices(TIGHT.tol, {})

    def _by(self, parameters: Mapping[tuple[str, str], Parameter]) -> Array:
        return derivative_by(
            lambda move: self._moved(parameters, move), _room(parameters), self._unit()
        )

    def _dependence(self) -> Array:
        """The derivative by the first parameter of the legs' copula or vine."""
        links = (self.roll.last_link(*pair) for pair in combinations(range(self.count), 2))
        for owner in filter(self.roll.copulas.__contains__, [self.roll.vine, *links]):
            for own in self._factors().values():
                if any(key == owner for key, _ in own):
                    return self._by(own)
        return np.zeros(self.group.size)

    def _vega(self, name: str, side: int) -> Array:
        """One contract's vega in one leg. A contract that is in two legs has half of it in each."""
        known, leg = self._own_parameters(name), self.roll.marginals[name]
        if vols := {(name, own): known[own] for own in leg.vol_names() if own in known}:
            return self._by(vols) / sum(name in self.roll.shares(x) for x in range(self.count))
        # A leg has the law of its last contract. The others count only through its average.
        is_last = name == [*self.roll.shares(side)][-1]
        stretches = np.eye(3)[side] if is_last else np.zeros(3)

        def prices(lift: float) -> Array:
            basket = self.observed(lifts={(side, name): lift})
            return np.asarray(basket.outputs(self.terms, TIGHT.tol, {}, [*lift * stretches])[0])

        return derivative_by(prices, ROOM_TO_STRETCH, self._unit())

    def _theta(self, price: Array) -> Array:
        times = [x for *_, own in self.roll.fixings for x in own.times.tolist() if x > 0.0]
        if not times:
            return np.asarray(self.group["short_rate"] * price)
        times += [x for leg in self.roll.marginals.values() for x in quoted_expiries(leg)[:1]]
        times += [x for x in self.roll.option_expiries.values() if x > 0.0]

        def later(years: float) -> Array:
            return BasketGroup(at_later_date(self.group, years)).prices(TIGHT.tol, {})

        return derivative_by(later, Room(10.0 * min(times), 0.0, min(times)), self._unit())

    def _deltas_by_contract(self, greeks: Mapping[str, Array], steps: Sequence[Array]) -> Points:
        """Each contract's delta, which is its leg's if every leg has one contract of its own."""
        sides = [self.roll.shares(side) for side in range(self.count)]
        names = [name for own in sides for name in own]
        if len(names) == len({*names}) == sum(map(bool, sides)):
            return [
                ("delta", x, greeks[f"delta{i}"]) for i, own in enumerate(sides, 1) for x in own
            ]
        points = Points()
        for name in dict.fromkeys(names):
            step = 0.01 * min(x.item() for x, own in zip(steps, sides, strict=True) if name in own)
            up, down = (self._with(self.roll.with_price_moved(name, x)) for x in (step, -step))
            rise = up.prices(TIGHT.tol, {}) - down.prices(TIGHT.tol, {})
            points.append(("delta", name, rise / (2.0 * step)))
        return points


def _room(parameters: Mapping[Any, Parameter]) -> Room:
    return narrowest(room_in(own.domain, own.value) for own in parameters.values())
