"""Fits the coefficients in vecmath.h: `python csrc/fit_coefficients.py`. Needs mpmath.

It gives the five polynomials and `quick_normal_ratio` to the bit. For the other two ratios it gives
another fit of the same degrees, about as accurate: its coefficients differ from the header's
by up to 4%, and its worst relative errors are 1.1e-16 and 1.3e-16, against 1.0e-16 and 1.3e-16.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import mpmath as mp

DIGITS = 120
NODES = 160
REWEIGHTINGS = 5


@dataclass(frozen=True)
class Target:
    """A function on an interval, and the degrees of the ratio that is to follow it."""

    function: Callable[[mp.mpf], mp.mpf]
    low: str  # decimals, to be read at full precision
    high: str
    top_degree: int
    bottom_degree: int = 0  # a polynomial
    importance: Callable[[mp.mpf], mp.mpf] = lambda x: mp.mpf(1)  # multiplies the relative error


@dataclass(frozen=True)
class Ratio:
    """Two polynomials in doubles, lowest coefficient first. The bottom starts with 1."""

    top: Sequence[float]
    bottom: Sequence[float] = (1.0,)

    def __call__(self, x: mp.mpf) -> mp.mpf:
        return polynomial(self.top, x) / polynomial(self.bottom, x)


def polynomial(coefficients: Sequence[mp.mpf], x: mp.mpf) -> mp.mpf:
    return mp.fsum(coefficient * x**power for power, coefficient in enumerate(coefficients))


def expm1_series(r: mp.mpf) -> mp.mpf:
    return (mp.expm1(r) - r) / r**2


def log_series(z: mp.mpf) -> mp.mpf:
    s = mp.sqrt(z)
    return (2 * mp.atanh(s) / s - 2) / z


def sin_series(z: mp.mpf) -> mp.mpf:
    r = mp.sqrt(z)
    return (mp.sin(r) / r - 1) / z


def cos_series(z: mp.mpf) -> mp.mpf:
    return (mp.cos(mp.sqrt(z)) - 1 + z / 2) / z**2


def atan_series(z: mp.mpf) -> mp.mpf:
    t = mp.sqrt(z)
    return (mp.atan(t) / t - 1) / z


def normal_ratio(x: mp.mpf) -> mp.mpf:
    return mp.ncdf(-x) * mp.exp(x * x / 2)


def normal_quantile(t: mp.mpf) -> mp.mpf:
    """z / d, where the two tails beyond z hold exp(-d), and t = sqrt(1 + d) - 1."""
    depth = t * (t + 2)
    z = mp.sqrt(2 * depth)  # above the root, from where Newton's method falls straight to it
    while True:
        tail = mp.ncdf(-z)
        step = (mp.log(2 * tail) + depth) * tail / mp.npdf(z)
        z += step
        if step * step < mp.eps:
            return z / depth


# The intervals in the header's comments, in the variable fitted and rounded outwards.
TARGETS = {
    "expm1": Target(expm1_series, "-0.3467", "0.3467", 10),
    "log": Target(log_series, "0", "0.02945", 6),
    "sin": Target(sin_series, "0", "0.617", 5),
    "cos": Target(cos_series, "0", "0.617", 5),
    "atan": Target(atan_series, "0", "0.1716", 10),
    "normal_ratio": Target(normal_ratio, "0", "39", 9, 10),
    "quick_normal_ratio": Target(normal_ratio, "0", "39", 6, 7, lambda x: mp.ncdf(-x) + 1e-8),
    "normal_quantile": Target(normal_quantile, "0", "26.3", 11, 12),
}


def chebyshev_nodes(target: Target, count: int) -> list[mp.mpf]:
    """They exclude the ends and, if `count` is even, the middle, where a series is 0 / 0."""
    low, high = mp.mpf(target.low), mp.mpf(target.high)
    cosines = (mp.cospi(mp.mpf(2 * k + 1) / (2 * count)) for k in range(count))
    return [(low + high) / 2 + (high - low) / 2 * cosine for cosine in cosines]


def least_squares(rows: list[list[mp.mpf]], wanted: list[mp.mpf]) -> list[mp.mpf]:
    """By the normal equations, which lose twice the digits that QR would: there are enough."""
    columns = list(zip(*rows, strict=True))
    gram = mp.matrix([[mp.fdot(a, b) for b in columns] for a in columns])
    return list(mp.lu_solve(gram, [mp.fdot(column, wanted) for column in columns]))


@mp.workdps(DIGITS)
def fit(target: Target) -> Ratio:
    """Least squares of the relative error, (top - f * bottom) / (f * bottom).

    That is linear once the bottom in the divisor is taken from the pass before (Sanathanan and
    Koerner's iteration). A polynomial needs one pass.
    """
    nodes = chebyshev_nodes(target, NODES)
    values = [target.function(x) for x in nodes]
    bottom = [mp.mpf(1)]
    for _ in range(REWEIGHTINGS if target.bottom_degree else 1):
        rows, wanted = [], []
        for x, value in zip(nodes, values, strict=True):
            weight = target.importance(x) / polynomial(bottom, x)
            top_terms = [weight * x**k / value for k in range(target.top_degree + 1)]
            bottom_terms = [-weight * x**k for k in range(1, target.bottom_degree + 1)]
            rows.append(top_terms + bottom_terms)
            wanted.append(weight)
        solution = least_squares(rows, wanted)
        top = solution[: target.top_degree + 1]
        bottom = [mp.mpf(1), *solution[target.top_degree + 1 :]]
    return Ratio([float(c) for c in top], [float(c) for c in bottom])


@mp.workdps(40)
def worst_error(target: Target, ratio: Ratio) -> float:
    """The largest weighted error on a finer grid than the fit's, with no rounding in the sums."""
    grid = chebyshev_nodes(target, 500)
    return float(max(target.importance(x) * abs(ratio(x) / target.function(x) - 1) for x in grid))


def main() -> None:
    for name, target in TARGETS.items():
        ratio = fit(target)
        print(f"{name}: worst relative error {worst_error(target, ratio):.2e}")
        print("  top:", ", ".join(map(repr, ratio.top)))
        if target.bottom_degree:
            print("  bottom:", ", ".join(map(repr, ratio.bottom)))


if __name__ == "__main__":
    main()
