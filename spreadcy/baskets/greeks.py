"""The Greeks and the sensitivities of an option on a basket."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._base.arrays import Array, Values, flat, rows_alike
from .._base.errors import quietly
from .._base.lazy import lazy
from .._base.record import arguments_of
from .._parameters import (
    Parameter,
    Parametric,
    array_parameters,
    element_of,
    parameters_of,
    with_moves,
    with_parameters,
)
from .._parameters.differences import Room, narrowest, room_in
from ..contracts.basket_option import BasketOption
from ..marginals.ageing import aged
from ..pricing.bumps import time_bump
from ..pricing.greeks import GREEKS, THIRD_LEG, VEGAS, Greek, Greeks
from ..pricing.methods import TIGHT
from .differences import deltas_and_gammas, derivative_by, steps_for
from .request import Request

ROOM_TO_STRETCH = Room(0.3)  # of a leg that has no vols, in at-the-money vol


class BasketDerivatives:
    """A basket price's derivatives, as flat rows, with NaN where one is infinite or undefined."""

    def __init__(self, request: Request) -> None:
        self.request, self.terms = request, request.terms()
        self.parts = {f"leg{place}": leg for place, leg in enumerate(request.legs, 1)}
        self.parts["copula"] = request.copula
        self.parameters: dict[str, Parameter] = {}
        for name, part in self.parts.items():
            self.parameters |= parameters_of(part, f"{name}.")
        with quietly():
            self.basket = request.observed()
        legs = zip(self.terms.weights, self.basket.legs, strict=True)
        sizes = [self.terms.strike, *(weight * leg.forward for weight, leg in legs)]
        self.scale: Values = sum(map(np.abs, sizes))
        self.unit = self._flat(1.0 if self.terms.is_digital else self.scale)

    @lazy
    def by_prices(self) -> dict[str, Array]:
        request = self.request

        def prices(moves: Sequence[Values]) -> Array:
            moves = [np.reshape(x, request.shape) if np.ndim(x) else x for x in moves]
            moved = [_plain(price + x) for price, x in zip(request.prices, moves, strict=True)]
            return _prices(request._replace(prices=moved))

        steps = steps_for(self.basket, self.terms.weights, self.scale)
        return deltas_and_gammas(prices, [*map(self._flat, steps)], self.unit)

    def by_parameter(self, name: str) -> Array:
        return self._by_all({name: self.parameters[name]})

    def by_vol(self, place: int) -> Array:
        part = f"leg{place + 1}"
        if names := [f"{part}.{name}" for name in self.parts[part].vol_names()]:
            return self._by_all({name: self.parameters[name] for name in names})
        lifts = np.eye(3)[place]
        return derivative_by(
            lambda x: _prices(self.request._replace(lifts=(x * lifts).tolist())),
            ROOM_TO_STRETCH,
            self.unit,
        )

    def by_rate(self) -> Array:
        """The derivative by the rate with the discount held, which only spot prices have."""
        held = self.request._replace(discount=self.terms.discount)
        if not held.yields:
            return np.zeros(self.unit.size)
        return derivative_by(
            lambda x: _prices(held._replace(rate=held.rate + x)), Room(0.1), self.unit
        )

    def by_time(self) -> Array:
        """The derivative by the time left to every fixing and quote, with the discount held."""
        found = np.zeros(self.unit.size)
        times = [self._flat(leg.time) for leg in self.basket.legs]
        for rows in rows_alike([*times, self._flat(self.request.option.expiry)]):
            legs = (element_of(leg, self.request.shape, rows[0]) for leg in self.request.legs)
            rooms = [
                time_bump(leg, x[rows[0]]).room
                for leg, x in zip(legs, times, strict=True)
                if x[rows[0]]
            ]
            if rooms:
                room = narrowest([*rooms, Room(np.inf, self._soonest_fixing())])
                found[rows] = self._by_time_in(room, rows)
        return found

    def _by_time_in(self, room: Room, rows: Any) -> Array:
        request = _some_of(self.request._replace(discount=self.terms.discount), rows)

        def prices(move: float) -> Array:
            return _prices(request._replace(lag=move, legs=[aged(x, -move) for x in request.legs]))

        return derivative_by(prices, room, self.unit[rows])

    def _soonest_fixing(self) -> float:
        times = (getattr(own, "times", [own]) for own in self.request.option.fixings or ())
        return float(min((time for own in times for time in own if time), default=np.inf))

    def _by_all(self, moved: Mapping[str, Parameter]) -> Array:
        """The derivative as some parameters of one leg or copula move together. Rows with other
        values take other steps."""
        found, values = np.empty(self.unit.size), [self._flat(x.value) for x in moved.values()]
        part = next(iter(moved)).partition(".")[0]
        for rows in rows_alike(values):
            request = _some_of(self.request, rows)
            own = zip(moved.values(), values, strict=True)
            room = narrowest(room_in(x.domain, float(each[rows[0]])) for x, each in own)

            def prices(move: float, request: Request = request) -> Array:
                parts = dict(zip(self.parts, [*request.legs, request.copula], strict=True))
                parts[part] = with_moves(parts[part], {x.partition(".")[2]: move for x in moved})
                *legs, copula = parts.values()
                return _prices(request._replace(legs=legs, copula=copula))

            found[rows] = derivative_by(prices, room, self.unit[rows])
        return found

    def _flat(self, values: Values) -> Array:
        return flat(np.asarray(values, float), self.request.shape)


class BasketGreeks(Greeks):
    """A basket's Greeks. A Greek by a leg that the basket lacks is 0."""

    delta3, gamma13, gamma23, gamma33, vega3 = Greek(), Greek(), Greek(), Greek(), Greek()

    def __init__(self, derivatives: BasketDerivatives, price: Array) -> None:
        self._derivatives: BasketDerivatives
        self._known: dict[str, Array]
        names = GREEKS + VEGAS + THIRD_LEG * (len(derivatives.request.legs) == 3)
        vars(self).update(_derivatives=derivatives, _known={"price": price}, _names=names)
        vars(self)["shape"] = derivatives.request.shape

    def _flat(self, name: str) -> Array:
        if name not in self._known:
            self._known[name] = self._computed(name) + 0.0
        return self._known[name]

    def _computed(self, name: str) -> Array:
        derivatives, price = self._derivatives, self._known["price"]
        request, nothing = derivatives.request, np.zeros(price.size)
        paid_at = flat(request.paid_at, self.shape)
        if name == "rho":
            return derivatives.by_rate() - paid_at * price
        if name == "theta":
            interest = flat(request.rate, self.shape)
            if request.discount is not None:
                interest = -np.log(flat(request.discount, self.shape)) / np.where(
                    paid_at, paid_at, np.inf
                )
            return interest * price - derivatives.by_time()
        if name == "dependence":
            first = next((x for x in derivatives.parameters if x.startswith("copula")), None)
            return derivatives.by_parameter(first) if first else nothing
        if int(name[-1]) > len(request.legs):
            return nothing
        return (
            derivatives.by_vol(int(name[-1]) - 1) if "vega" in name else derivatives.by_prices[name]
        )


@quietly()
def _prices(request: Request) -> Array:
    return np.ravel(request.observed().outputs(request.terms(), TIGHT.tol, {}, request.lifts)[0])


def _plain(values: Any) -> Values:
    return np.asarray(values, float) if np.ndim(values) else float(values)


@quietly()
def _some_of(request: Request, rows: Any) -> Request:
    """The request for some of its flat rows alone."""
    if rows.size == np.prod(request.shape):
        return request

    def some(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return flat(value, request.shape)[rows]
        if isinstance(value, Parametric):
            return with_parameters(value, {k: some(x) for k, x in array_parameters(value).items()})
        return [*map(some, value)] if isinstance(value, tuple | list) else value

    option = BasketOption(**{name: some(x) for name, x in arguments_of(request.option).items()})
    fields = {name: some(value) for name, value in request._asdict().items()}
    return Request(**fields)._replace(option=option, shape=rows.shape)
