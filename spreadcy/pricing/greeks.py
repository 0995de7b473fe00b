"""The sensitivities that a desk hedges with."""

from functools import partial
from typing import NoReturn

import numpy as np

from .._arrays import Array, Values, finite, flat, shaped
from .._core import core
from .._lazy import lazy
from .._parameters import parameters_of
from ..marginals.distribution import UnitLaw
from .differences import (
    NOISE,
    by_parameter,
    by_variance_time,
    extrapolate,
    price_unit,
    tight_prices,
)
from .joint import JointModel, for_each_model
from .market import Market, quoted_prices, with_prices
from .methods import Adaptive
from .option import SpreadOption
from .payoffs import PAYOFFS
from .rows import Rows, changed, columns_of, forwards_at

GREEKS = (
    "price",
    "delta1",
    "delta2",
    "gamma11",
    "gamma12",
    "gamma22",
    "theta",
    "rho",
    "dependence",
)


class Greeks:
    """A price and its derivatives, each per unit of its variable.

    Attributes
    ----------
    price : float or ndarray
    delta1, delta2 : float or ndarray
        By each leg's price as the market gives it, forward or spot.
    gamma11, gamma12, gamma22 : float or ndarray
    theta, rho, dependence : float or ndarray
        Computed when first read: `theta` and `dependence` each cost about six prices.
    """

    price: Values
    delta1: Values
    delta2: Values
    gamma11: Values
    gamma12: Values
    gamma22: Values
    _model: JointModel
    _batch: Rows
    _market: Market

    def __init__(
        self, model: JointModel, rows: Rows, option: SpreadOption, market: Market, method: Adaptive
    ) -> None:
        if rows.payoff.margin:
            table = np.reshape(model.integrate(core.price_adaptively, rows, method.tol, 7), (7, -1))
        else:
            table = for_each_model(model, rows, 7, partial(_from_differences, method))
        price, _, *lines = table
        if market.spot is not None:
            a, b = (
                flat(factor, rows.shape)
                for factor in forwards_at(with_prices(market, 1.0, 1.0, market.rate), option.expiry)
            )
            for row, factor in zip(lines, (a, b, a * a, a * b, b * b), strict=True):
                row *= factor
        for row in (price, *lines):
            row.flags.writeable = False  # theta and rho are derived from them later
        values = [shaped(row, rows.shape) for row in (price, *lines)]
        vars(self).update(
            zip(GREEKS, values, strict=False), _model=model, _batch=rows, _market=market
        )

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"cannot assign to {name!r}: Greeks are immutable")

    def __repr__(self) -> str:
        return f"Greeks({', '.join(f'{name}={getattr(self, name)!r}' for name in GREEKS)})"

    @lazy
    def theta(self) -> Values:
        """The change per year as time passes, with the market's prices held."""
        market, shape = self._market, self._batch.shape
        theta = market.rate * self.price - shaped(by_variance_time(self._model, self._batch), shape)
        if market.spot is None:
            return theta
        (first, second), (yield1, yield2) = self._exposures, market.dividend
        return theta - (market.rate - yield1) * first - (market.rate - yield2) * second

    @lazy
    def rho(self) -> Values:
        """By the rate. It only discounts a futures price, but also grows a spot price."""
        expiry = shaped(columns_of(self._batch).expiry, self._batch.shape)
        first, second = (0.0, 0.0) if self._market.spot is None else self._exposures
        return expiry * (first + second - self.price)

    @lazy
    def dependence(self) -> Values:
        """By the copula's first parameter; zero if it has none."""
        name = next(iter(parameters_of(self._model.copula, "copula.")), None)
        row = by_parameter(self._model, self._batch, name) if name else np.zeros(self._batch.size)
        return shaped(row, self._batch.shape)

    @property
    def _exposures(self) -> tuple[Values, Values]:
        first, second = quoted_prices(self._market)
        return first * self.delta1, second * self.delta2


@finite
def _from_differences(method: Adaptive, model: JointModel, rows: Rows, expiry: float) -> Array:
    """The same for digitals, whose gammas would need the derivative of a density."""
    result = np.zeros((7, rows.size))
    result[:2] = method.prices_and_errors(model, rows)
    unit = price_unit(rows)
    if expiry == 0.0:  # only an asset's own price moves what it pays
        cash = tight_prices(model, core.rows_of(rows.numbers(), PAYOFFS["cash"], rows.shape))
        result[2:4] = rows.payoff.asset1 * cash, rows.payoff.asset2 * cash
        return result
    f1, f2 = columns_of(rows).forward1, columns_of(rows).forward2
    laws = UnitLaw(model.leg1, expiry), UnitLaw(model.leg2, expiry)
    reach = min(expiry**0.5, 1.0)  # a digital turns over as quickly as the spread is narrow
    size1, size2 = (
        reach * np.abs(forward + unit.shift) + unit.law.deviation * unit.law.linear
        for forward, unit in zip((f1, f2), laws, strict=True)
    )

    def moved(h1: float, h2: float) -> Array:
        return tight_prices(
            model, changed(rows, forward1=f1 + h1 * size1, forward2=f2 + h2 * size2)
        )

    here = moved(0.0, 0.0)

    def quotients(h: float) -> Array:
        up1, down1, up2, down2 = moved(h, 0.0), moved(-h, 0.0), moved(0.0, h), moved(0.0, -h)
        curve1, curve2 = up1 + down1 - 2.0 * here, up2 + down2 - 2.0 * here
        cross = 0.5 * (curve1 + curve2 + 2.0 * here - moved(h, -h) - moved(-h, h))
        slopes = 0.5 * h * (up1 - down1), 0.5 * h * (up2 - down2)
        differences: Array = np.stack([*slopes, curve1, cross, curve2])
        return differences / (h * h)

    def noise(h: float) -> Array:
        return 4.0 * NOISE * np.outer([h, h, 1.0, 1.0, 1.0], unit) / (h * h)

    sizes = np.stack([size1, size2, size1 * size1, size1 * size2, size2 * size2])
    result[2:] = extrapolate(quotients, 0.02, 2, noise) / sizes
    return result
