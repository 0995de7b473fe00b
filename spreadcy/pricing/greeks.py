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
    everywhere,
    flat_or_float,
    has_nan,
    shaped,
)
from .._base.errors import AccuracyError
from .._base.lazy import lazy
from .._base.record import short
from .._core import core
from .._display.reports import Report, Reported
from ..contracts.labels import labels_of
from .american import early_exercise
from .base import Faults, JointModel, for_each_model, outputs_of
from .bumps import CARRY, TIME, VOL1, VOL2
from .derivatives import Derivatives
from .digital_gammas import digital_gammas
from .resolve import columns_of, numbers_in

GAMMAS = ("gamma11", "gamma12", "gamma22")
GREEKS = ("price", "delta1", "delta2", *GAMMAS, "theta", "rho", "dependence")
VEGAS = ("vega1", "vega2")
THIRD_LEG = ("delta3", "gamma13", "gamma23", "gamma33", "vega3")
UNDEFINED = "{} is infinite or undefined at these inputs, or turns on detail finer than rounding"
LEAST_SCALE = 1e-150  # a digital's gamma is of the order of one over its square
_VOLS = {"vega1": VOL1, "vega2": VOL2}
_OUTPUTS = {"price": 0, "delta1": 2, "delta2": 3}  # their places among those of the core
# The legs that each of the first Greeks is a derivative by.
_BY_LEGS = dict(zip(GREEKS, [(), (0,), (1,), (0, 0), (0, 1), (1, 1)], strict=False))


def checked(name: str, row: Array, shape: Shape) -> Values:
    """Give a Greek's flat row the caller's shape, or raise `AccuracyError` if it has a NaN."""
    if not shape and not math.isnan(value := row.item()):
        return value
    if has_nan(row):
        where = np.unravel_index(np.isnan(row).argmax(), shape)
        raise AccuracyError(UNDEFINED.format(f"{name}{[*map(int, where)] if shape else ''}"))
    return row.reshape(shape).copy()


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


class NodeGreeks(Greeks):
    """The Greeks of a spread option, which are summed at the price's own quadrature nodes.

    If the dict `faults` is given, a row that has no Greeks is NaN, and its exception is stored in
    that dict.
    """

    def __init__(
        self, model: JointModel, derivatives: Derivatives, tol: float, faults: Faults | None = None
    ) -> None:
        rows, priced = derivatives.rows, derivatives.priced(model)
        table = outputs_of(priced, rows, tol, 7, faults)
        if rows.payoff.is_digital:
            scale = columns_of(rows).scale
            for row in np.flatnonzero((scale < LEAST_SCALE) & (scale > 0.0)).tolist():
                error = AccuracyError("a digital's gammas leave the range of floating point")
                if faults is None:
                    raise error
                faults[row] = error
        if (
            derivatives.observation
        ):  # with fixings, it is promised to be what `price` gives, to the bit
            table[0] = outputs_of(priced, rows, tol, 1, faults)
        else:
            derivatives.gammas = table[4:]
        discounted = table[0]
        if derivatives.terms.payoff.is_american:
            early = early_exercise(rows, table[0])
            table, discounted = early.outputs(rows, table), -early.by_interest
        table.flags.writeable = False  # other Greeks are derived from it later
        self._model: JointModel
        self._derivatives: Derivatives
        self._table: Array  # by the forwards
        self._discounted: Array  # what a rise in the rate times the time takes a share of
        vars(self).update(_model=model, _derivatives=derivatives, _table=table, shape=rows.shape)
        vars(self)["_discounted"] = discounted

    def _flat(self, name: str) -> Array:
        row: Array
        derivatives = self._derivatives
        if name in _BY_LEGS:
            row = (
                self._gammas[GAMMAS.index(name)] if name in GAMMAS else self._table[_OUTPUTS[name]]
            )
            legs = _BY_LEGS[name] if self._growth else ()
            for leg in legs:
                growth = self._growth[leg]  # 0 for a constant leg, even if its Greek is NaN
                row = row * growth if everywhere(growth != 0.0) else np.zeros(row.size)
            return row
        if name == "theta":
            row = flat_or_float(derivatives.terms.interest, self.shape) * self._discounted
            return np.asarray(
                row - derivatives.by(self._model, TIME) - self._through_forwards(TIME)
            )
        if name == "rho":
            row = -flat_or_float(derivatives.terms.paid_at, self.shape) * self._discounted
            if derivatives.observation and derivatives.terms.carries:
                row += derivatives.by(self._model, CARRY)
            return np.asarray(row + self._through_forwards(CARRY))
        variable = _VOLS.get(name, derivatives.dependence)
        return (
            derivatives.by(self._model, variable) if variable else np.zeros(derivatives.rows.size)
        )

    @lazy
    def _gammas(self) -> Array:
        if not self._derivatives.rows.payoff.is_digital:
            return self._table[4:]
        priced = self._derivatives.priced(self._model)
        return for_each_model(priced, self._derivatives.rows, 3, digital_gammas)

    @lazy
    def _growth(self) -> Sequence[Values]:
        """The derivative of each leg's forward by its quoted price; empty if both are 1, as for
        futures."""
        terms, observation = self._derivatives.terms, self._derivatives.observation
        if observation or not terms.carries:
            return observation.growth if observation else ()
        units = core.table_of((1.0, 1.0, *terms.market.values[2:]))
        grown = numbers_in(core.resolve(terms.contract, None, units, self.shape))
        return grown.forward1, grown.forward2

    def _through_forwards(self, variable: str) -> Values:
        """The part of a price's derivative, by time or by carry, that comes from the growth of
        spot prices to their forwards. It is 0 for futures."""
        terms, observation = self._derivatives.terms, self._derivatives.observation
        if not (carries := terms.carries):
            return 0.0
        if observation:
            first, second = map(observation.by_row, self._derivatives.growth_rates[variable])
        else:
            rates = carries if variable == TIME else [terms.expiry] * 2
            first, second = (flat_or_float(rate, self.shape) for rate in rates)
        return np.asarray(first * self._exposures[0] + second * self._exposures[1])

    @lazy
    def _exposures(self) -> list[Array]:
        """Each leg's delta times its price."""
        prices = zip(self._derivatives.terms.prices, ("delta1", "delta2"), strict=True)
        return [flat_or_float(price, self.shape) * self._flat(delta) for price, delta in prices]
