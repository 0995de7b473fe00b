"""The sensitivities that a desk hedges with."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np

from .._base.arrays import (
    Array,
    FloatOrArray,
    Shape,
    Values,
    flat_or_float,
    has_nan,
    shaped,
)
from .._base.errors import AccuracyError
from .._base.lazy import lazy
from .._base.record import short
from .._display.reports import Report, Reported
from ..contracts.labels import labels_of
from ..marginals import Marginal
from .base import Faults
from .bumps import CARRY, DEPENDENCE, TIME, Variable, variables_of
from .derivatives import Derivatives

GAMMAS = ("gamma11", "gamma12", "gamma22")
GREEKS = ("price", "delta1", "delta2", *GAMMAS, "theta", "rho", "dependence")
VEGAS = ("vega1", "vega2")
THIRD_LEG = ("delta3", "gamma13", "gamma23", "gamma33", "vega3")
UNDEFINED = "{} is infinite or undefined at these inputs, or turns on detail finer than rounding"
# The legs that each of these Greeks is a derivative by.
BY_LEGS = {
    name: tuple(int(digit) - 1 for digit in name if digit.isdigit())
    for name in (*GREEKS, *VEGAS, *THIRD_LEG)
    if name[-1].isdigit()
}


def checked(name: str, row: Array, shape: Shape) -> Values:
    """Give a Greek's flat row the caller's shape, or raise `AccuracyError` if it has a NaN."""
    if not shape and not math.isnan(value := row.item()):
        return value
    if has_nan(row):
        where = np.unravel_index(np.isnan(row).argmax(), shape)
        raise AccuracyError(UNDEFINED.format(f"{name}{[*map(int, where)] if shape else ''}"))
    return row.reshape(shape).copy()


def sensitivities_of(
    derivatives: Derivatives, legs: Sequence[Marginal], copula: object
) -> dict[str, FloatOrArray]:
    """The derivative by each parameter of a model, by name."""
    variables, shape = variables_of(legs, copula).items(), derivatives.kernel.shape
    return {name: checked(name, derivatives.by(variable), shape) for name, variable in variables}


class Greek:
    """One of the attributes of `Greeks`, which is checked when it is first read."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, greeks: Any, owner: type | None = None) -> FloatOrArray:
        if greeks is None:
            return self
        value = vars(greeks)[self.name] = checked(self.name, greeks._flat(self.name), greeks.shape)
        return value


class Greeks(Reported):
    """A price and its derivatives, each per unit of its variable.

    Reading one that is infinite or undefined raises `AccuracyError`, and leaves the others sound.

    Attributes
    ----------
    price : float or ndarray
        The present value.
    delta1, delta2 : float or ndarray
        The derivative by each leg's price as the market gives it, forward or spot.
    gamma11, gamma12, gamma22 : float or ndarray
        The second derivatives by those two prices.
    theta : float or ndarray
        The change per year as time passes, with the market's prices held, and with each quote of a
        `Surface` keeping its date and its vol.
    rho : float or ndarray
        The derivative by the rate, which only discounts a futures price, but also grows a spot
        price.
    dependence : float or ndarray
        The derivative by the copula's first parameter; zero if it has none.
    vega1, vega2 : float or ndarray
        The derivative by each leg's volatility. All the vols of a `Lognormal`, `Normal` or
        `Surface` leg, shifted or not, move together. Any other leg's log-return is stretched, per
        unit of at-the-money Black vol.
    delta3, gamma13, gamma23, gamma33, vega3 : float or ndarray
        The same for a third leg. Only a `BasketModel` gives them.
    shape : tuple of int
        The shape of every one of these arrays.
    """

    price, delta1, delta2 = Greek(), Greek(), Greek()
    gamma11, gamma12, gamma22 = Greek(), Greek(), Greek()
    theta, rho, dependence = Greek(), Greek(), Greek()
    vega1, vega2 = Greek(), Greek()

    shape: Shape
    _names = GREEKS + VEGAS

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"cannot assign to {name!r}: Greeks are immutable")

    def __repr__(self) -> str:
        shown = (f"{name}={short(shaped(self._flat(name), self.shape))}" for name in self._names)
        return f"Greeks({', '.join(shown)})"

    def _report(self) -> Report:
        columns = {name: self._flat(name) for name in self._names}
        return Report("Greeks", columns, labels=labels_of(self, self.shape))

    @abstractmethod
    def _flat(self, name: str) -> Array:
        """A Greek as a flat array, with NaN where it is infinite or undefined."""


def flat_greek(greeks: Greeks, name: str) -> Array:
    """A Greek with NaN where it is undefined, so that one trade cannot stop a whole book."""
    return greeks._flat(name)


class OptionGreeks(Greeks):
    """The Greeks of any kind of option, from its kernel and the chain rule.

    If the dict `faults` is given, a row that has no Greeks is NaN, and its exception is stored in
    that dict.
    """

    def __init__(self, derivatives: Derivatives, tol: float, faults: Faults | None = None) -> None:
        price, discounted = derivatives.kernel.solve(tol, faults)
        self._derivatives: Derivatives
        self._price: Array
        self._discounted: Array  # what a rise in the rate times the time takes a share of
        vars(self).update(_derivatives=derivatives, _price=price, _discounted=discounted)
        vars(self)["shape"] = derivatives.kernel.shape

    def _flat(self, name: str) -> Array:
        derivatives, terms = self._derivatives, self._derivatives.terms
        if name == "price":
            return self._price
        if name == "theta":
            interest = flat_or_float(terms.interest, self.shape) * self._discounted
            return np.asarray(interest - derivatives.by(TIME) - self._through_forwards(TIME))
        if name == "rho":
            row = -flat_or_float(terms.paid_at, self.shape) * self._discounted
            if derivatives.observation and terms.carries:
                row += derivatives.by(CARRY)
            return np.asarray(row + self._through_forwards(CARRY))
        if name == "dependence":
            return derivatives.by(DEPENDENCE)
        legs = BY_LEGS[name]
        if max(legs) >= terms.leg_count:
            return np.zeros(derivatives.kernel.size)
        if name.startswith("vega"):
            return derivatives.by(Variable("vol", legs[0]))
        return self._by_prices(legs)

    def _by_prices(self, legs: tuple[int, ...]) -> Array:
        """The derivative by one leg's quoted price, or the second derivative by two."""
        kernel, observation = self._derivatives.kernel, self._derivatives.observation
        if observation and not observation.live_legs.issuperset(legs):
            return np.zeros(kernel.size)  # the leg is constant, even if its Greek is NaN
        row = kernel.by_forwards(legs)
        for leg in legs if self._growths else ():
            row = row * self._growths[leg]
        return row

    @lazy
    def _growths(self) -> Sequence[Values]:
        """The derivative of each leg's forward by its spot price. Futures have none listed."""
        observation, terms = self._derivatives.observation, self._derivatives.terms
        growths = observation.growths if observation and terms.carries else terms.growths
        return [flat_or_float(growth, self.shape) for growth in growths]

    def _through_forwards(self, variable: Variable) -> Values:
        """The part of a price's derivative, by time or by carry, that comes from the growth of
        spot prices to their forwards. It is 0 for futures."""
        derivatives, terms = self._derivatives, self._derivatives.terms
        if not (carries := terms.carries):
            return 0.0
        rates: Sequence[Values]
        if derivatives.observation:
            rates = derivatives.growth_rates[variable]
        else:
            each = carries if variable == TIME else [terms.expiry] * len(carries)
            rates = [flat_or_float(rate, self.shape) for rate in each]
        total: Values = 0.0
        for rate, by_log_price in zip(rates, self._by_log_prices, strict=True):
            total = total + rate * by_log_price
        return total

    @lazy
    def _by_log_prices(self) -> list[Array]:
        prices = enumerate(self._derivatives.terms.prices)
        return [flat_or_float(price, self.shape) * self._by_prices((leg,)) for leg, price in prices]
