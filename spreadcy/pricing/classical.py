"""The classical closed forms and approximations for a spread option.

All but Bachelier's are for lognormal legs under a Gaussian copula. Each is written for a call whose
strike is not far below zero. Put-call parity turns any other option into such a call, with the legs
exchanged if need be.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import Array, FloatOrArray, Values, flat, shaped
from .._base.checks import CORRELATION, NON_NEGATIVE, VOLATILITY, Domain
from .._base.errors import AccuracyError, InputError
from .._base.record import shape_of
from .._core import core
from ..contracts.spread_option import SpreadOption, require_vanilla
from ..marginals.interface import NEGATIVE_PRICES
from ..marginals.vanillas import normal_time_value
from ..market.prices import Market, quoted_prices
from .resolve import check_contract, columns_of, refuse_early_exercise, resolve

POSITIVE_PRICE = Domain(0.0, hint=NEGATIVE_PRICES)
LEAST_DEVIATION = 1e-150  # stands in for none: every d is then infinite, or 0 at the money
# An approximation differs on the exchanged legs. To avoid a jump, one passes into the other
# while the strike falls by this share of the second leg.
BLEND = 0.05


class Call(NamedTuple):
    """An undiscounted call on `a - b - strike`, whose legs have these total deviations."""

    a: Array
    b: Array
    strike: Array
    sd_a: Array
    sd_b: Array
    rho: Array

    def exchanged(self, where: ArrayLike) -> "Call":
        other = Call(self.b, self.a, -self.strike, self.sd_b, self.sd_a, self.rho)
        return Call(*(np.where(where, new, old) for new, old in zip(other, self, strict=True)))

    def deviation(self, share: Values) -> Array:
        """The deviation of the difference X_A - share * X_B of the legs' normal variables, in a
        form that is never NaN."""
        b = share * self.sd_b
        variance = (self.sd_a - b) ** 2 + 2.0 * (1.0 - self.rho) * self.sd_a * b
        return np.maximum(np.sqrt(variance), LEAST_DEVIATION)

    def loadings(self, share: Values) -> tuple[Array, Array]:
        """Each leg's covariance with the standardised difference X_A - share * X_B of the legs'
        normal variables."""
        covariance, deviation = self.rho * self.sd_a * self.sd_b, self.deviation(share)
        on_a = np.clip((self.sd_a**2 - share * covariance) / deviation, -self.sd_a, self.sd_a)
        on_b = np.clip((covariance - share * self.sd_b**2) / deviation, -self.sd_b, self.sd_b)
        return on_a, on_b

    def exercised_above(self, share: Values, threshold: Array) -> Array:
        """The value of exercising whenever the standardised difference X_A - share * X_B exceeds
        `threshold`. It is a lower bound on the call, since no rule beats exercising in the
        money."""
        on_a, on_b = self.loadings(share)
        received = self.a * _cdf(on_a - threshold)
        return received - self.b * _cdf(on_b - threshold) - self.strike * _cdf(-threshold)


def margrabe(
    option: SpreadOption, market: Market, sigma1: ArrayLike, sigma2: ArrayLike, rho: ArrayLike
) -> FloatOrArray:
    r"""Margrabe's (1978) exact price of an option with a strike of zero, on lognormal legs.

    With the weighted forwards A and B, the undiscounted call is

    .. math:: A\, \Phi(d_+) - B\, \Phi(d_-), \quad d_\pm = \frac{\log(A / B)}{s} \pm \frac{s}{2},
       \quad s^2 = (\sigma_1^2 - 2 \rho \sigma_1 \sigma_2 + \sigma_2^2)\, T

    Parameters
    ----------
    option : SpreadOption
        Calls or puts.
    market : Market
        Today's prices and rate.
    sigma1, sigma2, rho : array_like
        The legs' annual volatilities and their correlation. All arguments broadcast.

    Examples
    --------
    >>> round(sc.margrabe(sc.SpreadOption(0, 0.5), sc.Market((55, 50)), 0.3, 0.25, 0.8), 5)
    5.87933
    """
    if isinstance(option, SpreadOption) and np.any(option.strike):
        raise InputError("strike must be 0 in Margrabe's formula; kirk extends it to any strike")
    return _price(_kirk, option, market, sigma1, sigma2, rho)


def kirk(
    option: SpreadOption, market: Market, sigma1: ArrayLike, sigma2: ArrayLike, rho: ArrayLike
) -> FloatOrArray:
    r"""Kirk's (1995) approximation, which takes the second leg plus the strike as lognormal.

    It is the formula of `margrabe`, with the second leg's weighted forward and vol replaced:

    .. math:: B \to B + K, \quad \sigma_2 \to \sigma_2\, \frac{B}{B + K}

    The approximation fails as B + K nears 0. So for strikes from -0.5 B down to -0.55 B, the price
    passes smoothly into that of Kirk's formula with the legs exchanged.

    Parameters
    ----------
    option, market, sigma1, sigma2, rho
        As for `margrabe`.

    Examples
    --------
    >>> option, market = sc.SpreadOption(5, 0.5), sc.Market(forward=(55, 50))
    >>> round(sc.kirk(option, market, 0.3, 0.25, 0.8), 5)
    2.79781
    """
    return _price(_kirk, option, market, sigma1, sigma2, rho)


def bjerksund_stensland(
    option: SpreadOption, market: Market, sigma1: ArrayLike, sigma2: ArrayLike, rho: ArrayLike
) -> FloatOrArray:
    """The lower bound of Bjerksund and Stensland (2006): the value of Kirk's exercise rule.

    Low strikes are treated as in `kirk`.

    Parameters
    ----------
    option, market, sigma1, sigma2, rho
        As for `margrabe`.

    Examples
    --------
    >>> option, market = sc.SpreadOption(5, 0.5), sc.Market(forward=(55, 50))
    >>> round(sc.bjerksund_stensland(option, market, 0.3, 0.25, 0.8), 5)
    2.7978
    """
    return _price(_bjerksund_stensland, option, market, sigma1, sigma2, rho)


def carmona_durrleman(
    option: SpreadOption, market: Market, sigma1: ArrayLike, sigma2: ArrayLike, rho: ArrayLike
) -> FloatOrArray:
    """The lower bound of Carmona and Durrleman (2003): the best linear exercise rule.

    Parameters
    ----------
    option, market, sigma1, sigma2, rho
        As for `margrabe`.

    Examples
    --------
    >>> option, market = sc.SpreadOption(5, 0.5), sc.Market(forward=(55, 50))
    >>> round(sc.carmona_durrleman(option, market, 0.3, 0.25, 0.8), 5)
    2.7978
    """
    return _price(_carmona_durrleman, option, market, sigma1, sigma2, rho, lowest=0.0)


def bachelier(
    option: SpreadOption, market: Market, sigma1: ArrayLike, sigma2: ArrayLike, rho: ArrayLike
) -> FloatOrArray:
    r"""The exact price for two `Normal` legs under a Gaussian copula.

    If the weighted spread less the strike has the mean m and the standard deviation s, the
    undiscounted call is

    .. math:: m\, \Phi(m / s) + s\, \varphi(m / s)

    Parameters
    ----------
    option, market, sigma1, sigma2, rho
        As for `margrabe`, but volatilities are in units of price, and forwards may be negative.

    Examples
    --------
    >>> round(sc.bachelier(sc.SpreadOption(5, 0.5), sc.Market((55, 50)), 16, 12, 0.8), 5)
    2.7175
    """
    return _price(_bachelier, option, market, sigma1, sigma2, rho, lognormal=False)


def _price(
    formula: Callable[[Call], Array],
    option: SpreadOption,
    market: Market,
    sigma1: ArrayLike,
    sigma2: ArrayLike,
    rho: ArrayLike,
    lowest: float = -0.5,
    lognormal: bool = True,
) -> Values:
    """Check the inputs of a classical formula, and price calls and puts of any strike with it."""
    check_contract(option, market)
    require_vanilla(option, "the classical formulas are for calls and puts")
    for index, price in enumerate(quoted_prices(market) if lognormal else ()):
        POSITIVE_PRICE.values(f"{'forward' if market.forward else 'spot'}[{index}]", price)
    volatility = VOLATILITY if lognormal else NON_NEGATIVE
    model = {
        "sigma1": volatility.values("sigma1", sigma1),
        "sigma2": volatility.values("sigma2", sigma2),
        "rho": CORRELATION.values("rho", rho),
    }
    shape = shape_of(option, market, **model)
    row = columns_of(resolve(option, market, shape))
    refuse_early_exercise(option)
    strike, w1, w2 = row.strike, row.weight1, row.weight2
    vol1, vol2, correlation = (flat(values, shape) for values in model.values())
    with np.errstate(all="ignore"):
        sd1, sd2 = (
            v * np.sqrt(row.expiry) * (1.0 if lognormal else w) for v, w in ((vol1, w1), (vol2, w2))
        )
        call = Call(w1 * row.forward1, w2 * row.forward2, strike, sd1, sd2, correlation)
        intrinsic = np.maximum(row.sign * (call.a - call.b - strike), 0.0)
        depth = (lowest * call.b - strike) / (BLEND * np.abs(call.b))  # below the switch
        time_value = _time_value(formula, call.exchanged(strike < lowest * call.b))
        if lowest and lognormal and np.any(near := (depth > 0.0) & (depth < 1.0)):
            direct = _time_value(formula, Call(*(terms[near] for terms in call)))
            share = depth[near] ** 2 * (3.0 - 2.0 * depth[near])
            time_value[near] = share * time_value[near] + (1.0 - share) * direct
        prices = row.discount * (intrinsic + np.maximum(time_value, 0.0))
    if not np.isfinite(prices).all():
        raise AccuracyError("the formula overflows at these inputs")
    return shaped(prices, shape)


def _time_value(formula: Callable[[Call], Array], call: Call) -> Array:
    """A formula's price less the intrinsic value, which is the same for a call and a put, and
    for the legs either way round."""
    return formula(call) - np.maximum(call.a - call.b - call.strike, 0.0)


def _cdf(x: Array) -> Array:
    result = np.empty(x.shape)
    core.apply_elementwise("normal_cdf", x, x, result)
    return result


def _kirk(call: Call) -> Array:
    barrier = call.b + call.strike
    deviation = call.deviation(call.b / barrier)
    d = np.log(call.a / barrier) / deviation
    return call.a * _cdf(d + 0.5 * deviation) - barrier * _cdf(d - 0.5 * deviation)


def _bjerksund_stensland(call: Call) -> Array:
    barrier = call.b + call.strike
    share = call.b / barrier
    drift = 0.5 * (call.sd_a**2 - (share * call.sd_b) ** 2)
    return call.exercised_above(share, (np.log(barrier / call.a) + drift) / call.deviation(share))


def _carmona_durrleman(call: Call) -> Array:
    """Carmona and Durrleman's bound: the value of the best linear exercise rule. Its weight on B
    is B / (B + K) at some B, so the search is over [0, 1]."""

    def best_at(share: Array) -> Array:
        # The best threshold is where the expected payoff turns positive. The logarithm of what is
        # received over what is paid is concave in it, so Newton's method climbs to the first root.
        on_a, on_b = call.loadings(share)
        threshold = np.full(share.shape, -12.0)
        for _ in range(12):
            b = call.b * np.exp(on_b * (threshold - 0.5 * on_b))
            gap = np.log(call.a / (b + call.strike)) + on_a * (threshold - 0.5 * on_a)
            slope = np.maximum(on_a - on_b * b / (b + call.strike), LEAST_DEVIATION)
            threshold = np.clip(threshold - gap / slope, -12.0, 12.0 + call.sd_a)
        return call.exercised_above(share, threshold)

    low, high = np.zeros(call.a.size), np.ones(call.a.size)
    best = _bjerksund_stensland(call)
    for points in (17, *[5] * 16):  # a coarse grid, then halvings around its best point
        shares = np.linspace(low, high, points)
        values = best_at(shares)
        centre = np.take_along_axis(shares, values.argmax(axis=0)[np.newaxis], axis=0)[0]
        step, best = (high - low) / (points - 1), np.fmax(best, values.max(axis=0))
        low, high = np.maximum(centre - step, 0.0), np.minimum(centre + step, 1.0)
    return best


def _bachelier(call: Call) -> Array:
    margin = call.a - call.b - call.strike
    return np.maximum(margin, 0.0) + normal_time_value(margin, call.deviation(1.0))
