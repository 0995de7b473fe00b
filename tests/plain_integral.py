"""Any price as a plain integral, by another formula and another rule than the package's.

It shares the legs' laws and the copula's functions with the package, and none of its quadrature.
It uses no density and no parity: a put is integrated as a put. With A = w1 * S1 and B = w2 * S2,

    call = integral of P(B + K < s < A) ds,    put = integral of P(A < s < B + K) ds,

which need only the copula's `cdf`. A digital is the mean, over one leg's normal score, of what it
pays times the chance of exercise given that leg.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Legendre
from scipy.special import ndtr, ndtri

from tests.checks import scale

# The first panels' edges. Beyond them lies 1e-12, which a law's own error would soon swamp.
SCORES = np.linspace(-7, 7, 57)
LEVELS = ndtr(SCORES)
PROBABILITY_ERROR = 2e-14  # twice what `Distribution` documents
PRICE_ERROR = 2.0**-45  # relative: eight times the blur that every law is given
PANEL_TOLERANCE = 1e-14  # as a share of a typical price, or of 1 for cash
MAX_PANELS = 4000  # with more to halve at once, the integrand is noise
SAFETY = 10  # across a jump, halving changes a panel by less than its error

# Lobatto's nodes include the ends, so that a jump cannot hide beside an edge.
_P8 = Legendre.basis(8)
NODES = np.concatenate([[-1], _P8.deriv().roots().real, [1]])
WEIGHTS = 2 / (8 * 9 * _P8(NODES) ** 2)


def plain_price(model, option, market):
    """The price of one option, and a bound on its error.

    The bound covers the tails left out, the laws' stated error, rounding, and the rule's estimate
    of its own error. Only that last part can fall short, on a spike between two nodes.
    """
    expiry, (w1, w2) = option.expiry, option.weights
    forwards = market.forward or [
        spot * np.exp((market.rate - dividend) * expiry)
        for spot, dividend in zip(market.spot, market.dividend, strict=True)
    ]
    first = Side(model.leg1.distribution(expiry, forwards[0]), w1, 0.0)
    second = Side(model.leg2.distribution(expiry, forwards[1]), w2, option.strike)
    integral = vanilla if option.payoff == "vanilla" else digital
    value, error = integral(first, second, model.copula, option)
    discount = np.exp(-market.rate * expiry)
    return float(discount * value), float(discount * error)


@dataclass(frozen=True)
class Side:
    """The law of `weight * S + offset`: A, or B + K. A call pays the first less the second."""

    law: object
    weight: float
    offset: float

    def price(self, s):
        return (s - self.offset) / self.weight

    def cdf(self, s):
        return self.law.cdf(self.price(s))

    def ppf(self, level):
        return self.weight * self.law.ppf(level) + self.offset

    def rounding(self):
        """The error in a value near zero, from the larger terms that cancelled in it."""
        floor = self.law.ppf(0.0)
        cancelled = abs(floor if np.isfinite(floor) else self.law.ppf(0.5))
        return PRICE_ERROR * (self.weight * cancelled + abs(self.offset))


def vanilla(first, second, copula, option):
    is_call = option.kind == "call"
    received, paid = (first, second) if is_call else (second, first)

    def between(s):
        u, v = first.cdf(s), second.cdf(s)
        return (v if is_call else u) - copula.cdf(u, v)

    lower, upper = paid.ppf(LEVELS), received.ppf(LEVELS)
    bottom, top = lower[0], max(upper[-1], lower[0])
    # One panel with an atom at each end would lose the same weight whole as halved, so cut it.
    edges = np.unique(np.clip([*lower, *upper, bottom + 0.382 * (top - bottom)], bottom, top))
    size = np.abs([side.ppf(np.array([0.1, 0.9])) for side in (first, second)]).max()
    value, error = integrate(between, edges, PANEL_TOLERANCE * size, PROBABILITY_ERROR)
    tails = received.weight * received.law.call(received.price(top))
    tails += paid.weight * paid.law.put(paid.price(bottom))
    rounding = first.rounding() + second.rounding() + PRICE_ERROR * (abs(bottom) + abs(top))
    return value, error + tails + rounding + 2 * PROBABILITY_ERROR * (top - bottom)


def digital(first, second, copula, option):
    """Conditions on the leg that is paid, or for cash on leg 2.

    Near an atom or under perfect dependence, rounding can decide whether the option is exercised.
    So it is integrated twice, with every rounding error pushed one way and then the other.
    """
    on_first = option.payoff == "asset1"
    given, other = (first, second) if on_first else (second, first)
    pays_if_other_is_below = on_first == (option.kind == "call")
    rounding = first.rounding() + second.rounding()

    def integrand(score, push):
        level = ndtr(score)
        price = given.law.ppf(level)
        s = given.weight * price + given.offset
        s = s + push * (rounding + PRICE_ERROR * np.abs(s))
        other_level = np.clip(other.cdf(s) + push * PROBABILITY_ERROR, 0, 1)
        below = copula.h1(level, other_level) if on_first else copula.h2(other_level, level)
        exercised = below if pays_if_other_is_below else 1 - below
        amount = 1.0 if option.payoff == "cash" else price
        return amount * exercised * np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)

    if option.payoff == "cash":
        size, left_out = 1.0, 2 * LEVELS[0] + 2 * PROBABILITY_ERROR
    else:
        low, high = given.law.ppf(LEVELS[[0, -1]])
        size = np.abs(given.law.ppf([0.1, 0.9])).max()
        left_out = given.law.put(low) + given.law.call(high) + given.rounding() / given.weight
        left_out += (abs(low) + abs(high)) * (LEVELS[0] + 2 * PROBABILITY_ERROR)

    # The other leg may pass through its whole law within one of this leg's panels.
    passing = ndtri(given.cdf(other.ppf(LEVELS)))
    edges = np.unique(np.clip(np.append(SCORES, passing), SCORES[0], SCORES[-1]))
    (down, down_error), (up, up_error) = (
        integrate(lambda score, push=push: integrand(score, push), edges, PANEL_TOLERANCE * size)
        for push in (-1, 1)
    )
    return (down + up) / 2, abs(up - down) / 2 + max(down_error, up_error) + left_out


def integrate(f, edges, tol, noise=0.0):
    """The integral and its estimated error, halving each panel until that changes it by `tol`.

    `noise` is the absolute error of `f`, which no halving removes.
    """

    def rule(a, b):
        return f((a + b)[:, None] / 2 + (b - a)[:, None] / 2 * NODES) @ WEIGHTS * (b - a) / 2

    total, error, a, b = 0.0, 0.0, edges[:-1], edges[1:]
    whole = rule(a, b)
    while a.size:
        middle = (a + b) / 2
        left, right = np.split(rule(np.append(a, middle), np.append(middle, b)), 2)
        change = np.abs(left + right - whole)
        rough = (change > tol + noise * (b - a)) & (a < middle) & (middle < b)
        rough &= rough.sum() <= MAX_PANELS
        total += (left + right)[~rough].sum()
        error += SAFETY * change[~rough].sum()
        a, b = np.append(a[rough], middle[rough]), np.append(middle[rough], b[rough])
        whole = np.append(left[rough], right[rough])
    return total, error


def unit(option, market):
    """The amount of which `Adaptive.tol` is a share, for this payoff in a market of futures."""
    (w1, w2), size = option.weights, scale(option, market)
    return {"vanilla": size, "cash": 1.0, "asset1": size / w1, "asset2": size / w2}[option.payoff]
