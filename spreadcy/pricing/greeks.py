"""The sensitivities that a desk hedges with."""

import math
from abc import abstractmethod
from typing import Any, NoReturn

import numpy as np

from .._arrays import Array, FloatOrArray, Shape, Values, flat_or_float, has_nan, shaped
from .._core import core
from .._errors import AccuracyError
from .._lazy import lazy
from .._reports import Report, Reported, short
from .digital_gammas import digital_gammas
from .fixing_slopes import FixingSlopes
from .joint import JointModel, for_each_model
from .market import Market, discount_rate, quoted_prices
from .option import SpreadOption, payment_of
from .rows import Rows, columns_of, numbers_in
from .slopes import TIME, VOL1, VOL2, Slopes

GAMMAS = ("gamma11", "gamma12", "gamma22")
GREEKS = ("price", "delta1", "delta2", *GAMMAS, "theta", "rho", "dependence")
VEGAS = ("vega1", "vega2")
UNDEFINED = "{} is infinite or undefined at these inputs, or turns on detail finer than rounding"
LEAST_SCALE = 1e-150  # a digital's gamma is of the order of one over its square
_VOLS = {"vega1": VOL1, "vega2": VOL2}
_OUTPUTS = {"price": 0, "delta1": 2, "delta2": 3}  # their places among those of the core
# The legs that each of the first Greeks is a derivative by.
_BY_LEGS = dict(zip(GREEKS, [(), (0,), (1,), (0, 0), (0, 1), (1, 1)], strict=False))


def checked(name: str, row: Array, shape: Shape) -> Values:
    """A flat row in its shape, unless it lacks a value."""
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
    delta1, delta2 : float or ndarray
        By each leg's price as the market gives it, forward or spot.
    gamma11, gamma12, gamma22 : float or ndarray
    theta : float or ndarray
        The change per year as time passes, with the market's prices held.
    rho : float or ndarray
        By the rate. It only discounts a futures price, but also grows a spot price.
    dependence : float or ndarray
        By the copula's first parameter; zero if it has none.
    vega1, vega2 : float or ndarray
        By each leg's volatility. All the vols of a `Lognormal`, `Normal` or `Surface` leg, shifted
        or not, move together. Any other leg's log-return is stretched, per unit of at-the-money
        Black vol.
    shape : tuple of int
        That of each of them.
    """

    price, delta1, delta2 = Greek(), Greek(), Greek()
    gamma11, gamma12, gamma22 = Greek(), Greek(), Greek()
    theta, rho, dependence = Greek(), Greek(), Greek()
    vega1, vega2 = Greek(), Greek()

    shape: Shape

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"cannot assign to {name!r}: Greeks are immutable")

    def __repr__(self) -> str:
        shown = (f"{name}={short(shaped(self._flat(name), self.shape))}" for name in GREEKS + VEGAS)
        return f"Greeks({', '.join(shown)})"

    def _report(self) -> Report:
        return Report("Greeks", {name: self._flat(name) for name in GREEKS + VEGAS})

    @abstractmethod
    def _flat(self, name: str) -> Array:
        """A Greek as a flat array, with NaN where it is infinite or undefined."""


def flat_greek(greeks: Greeks, name: str) -> Array:
    """For a book, in which one trade's missing Greek must not cost the others theirs."""
    return greeks._flat(name)


class FixingGreeks(Greeks):
    """Those of an option with fixings."""

    def __init__(self, price: Values, slopes: FixingSlopes) -> None:
        self._price: Array
        self._slopes: FixingSlopes
        vars(self).update(_price=np.ravel(price), _slopes=slopes, shape=slopes.shape)

    def _flat(self, name: str) -> Array:
        return self._price if name == "price" else self._slopes.by(name)


class NodeGreeks(Greeks):
    """Those of any other, from the nodes of its price."""

    def __init__(
        self, model: JointModel, slopes: Slopes, option: SpreadOption, market: Market, tol: float
    ) -> None:
        rows = slopes.rows
        if not rows.payoff.margin and np.any(
            (columns_of(rows).scale < LEAST_SCALE) & (columns_of(rows).scale > 0.0)
        ):
            raise AccuracyError("a digital's gammas leave the range of floating point")
        table = np.asarray(model.integrate(core.price_adaptively, rows, tol, 7)).reshape(7, -1)
        table.flags.writeable = False  # other Greeks are derived from it later
        self._model: JointModel
        self._rows: Rows
        self._slopes: Slopes
        self._market: Market
        self._table: Array  # by the forwards
        self._growth: tuple[Values, Values]  # of each spot to its forward
        vars(self).update(_model=model, _rows=rows, _market=market, _table=table, shape=rows.shape)
        self._payment: Values
        payment = payment_of(option)
        vars(self).update(_slopes=slopes, _payment=payment)
        slopes.gammas = table[4:]
        if market.spot is not None:
            units = core.table_of((1.0, 1.0, market.rate, *market.dividend))
            grown = numbers_in(core.resolve(option.terms, None, units, rows.shape))
            vars(self)["_growth"] = grown.forward1, grown.forward2

    def _flat(self, name: str) -> Array:
        if name in _BY_LEGS:
            row = (
                self._gammas[GAMMAS.index(name)] if name in GAMMAS else self._table[_OUTPUTS[name]]
            )
            for leg in _BY_LEGS[name] if self._market.spot else ():
                row = row * self._growth[leg]
            return row  # type: ignore[no-any-return]
        if name in ("theta", "rho"):
            return self._theta() if name == "theta" else self._rho()
        cause = _VOLS.get(name, self._slopes.dependence)
        return self._slopes.by(self._model, cause) if cause else np.zeros(self._rows.size)

    @lazy
    def _gammas(self) -> Array:
        if self._rows.payoff.margin:
            return self._table[4:]
        return for_each_model(self._model, self._rows, 3, digital_gammas)

    @lazy
    def _exposures(self) -> list[Array]:
        prices = zip(quoted_prices(self._market), ("delta1", "delta2"), strict=True)
        return [
            flat_or_float(price, self._rows.shape) * self._flat(delta) for price, delta in prices
        ]

    def _theta(self) -> Array:
        market, shape = self._market, self._rows.shape
        theta = flat_or_float(discount_rate(market, self._payment), shape) * self._table[0]
        theta -= self._slopes.by(self._model, TIME)
        if market.spot is not None:
            for dividend, exposure in zip(market.dividend, self._exposures, strict=True):
                theta -= flat_or_float(market.rate - dividend, shape) * exposure
        return np.asarray(theta)

    def _rho(self) -> Array:
        first, second = (0.0, 0.0) if self._market.spot is None else self._exposures
        expiry = numbers_in(self._rows).expiry
        payment = flat_or_float(self._payment, self.shape)
        return np.asarray(expiry * (first + second) - payment * self._table[0])
