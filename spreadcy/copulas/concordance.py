"""Rank correlations by quadrature, for copulas with no closed form.

Both are expectations over (U, V), taken over U and the uniform W = h1(U, V). In those variables
the integrands stay smooth however strong the dependence, except at the edges, where the tanh-sinh
rule crowds its nodes, and where two diagonals cross, at U = 1/2.
"""

import itertools
import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from .._base.arrays import Array
from .._core import core
from .kernels import Kernels, apply, evaluate

BLUNT_RIDGE = 8.0  # a density at (1/2, 1/2) that a grid of some hundreds of nodes resolves


@cache
def _rule(fineness: int) -> tuple[Array, Array, Array]:
    """The tanh-sinh rule on the unit square: its nodes in U, in W = P(V <= v | U), and its
    weights."""
    t = np.arange(-62 * fineness, 62 * fineness + 1) / (20.0 * fineness)
    nodes = 1.0 / (1.0 + np.exp(-np.pi * np.sinh(t)))
    weights = np.cosh(t) / np.cosh(0.5 * np.pi * np.sinh(t)) ** 2
    u, w = np.meshgrid(np.r_[0.5 * nodes[::2], 0.5 + 0.5 * nodes[::2]], nodes)
    grid = np.outer(weights, np.tile(weights[::2], 2))
    return u.ravel(), w.ravel(), grid.ravel() / grid.sum()


def _expect(function: Callable[[Array, Array], Array], kernel: core.CopulaKernel) -> float:
    # Under a Khoudraji copula, V passes quickly from the base's ridge to the rest as W rises.
    u, w, weights = _rule(4 if kernel.is_asymmetric else 1)
    return float((weights * function(u, apply(kernel, "inverse", 0, u, w))).sum())


def _suits_the_square(kernels: Kernels) -> bool:
    """Whether to integrate over (U, V). A skewed copula with a blunt ridge is smoother there
    than in (U, W), where W = P(V <= v | U)."""
    is_skewed = any(kernel.is_asymmetric for _, kernel in kernels)
    return is_skewed and all(kernel.ridge_height < BLUNT_RIDGE for _, kernel in kernels)


def kendall(kernels: Kernels) -> float:
    if _suits_the_square(kernels):
        u, v, weights = _rule(3)
        products = evaluate(kernels, "hfunc", 0, u, v) * evaluate(kernels, "hfunc", 1, v, u)
        return 1.0 - 4.0 * float((weights * products).sum())
    total = 0.0
    for (first_weight, first), (second_weight, second) in itertools.product(kernels, repeat=2):
        # Either part may be the measure, so let it be the sharper.
        smooth, sharp = sorted((first, second), key=lambda kernel: kernel.ridge_height)
        total += first_weight * second_weight * _expect(partial(apply, smooth, "cdf", 0), sharp)
    return min(max(4.0 * total - 1.0, -1.0), 1.0)


def spearman(kernels: Kernels) -> float:
    if _suits_the_square(kernels):
        u, v, weights = _rule(3)
        return 12.0 * float((weights * evaluate(kernels, "cdf", 0, u, v)).sum()) - 3.0
    total = sum(w * _expect(lambda u, v: (u - 0.5) * (v - 0.5), kernel) for w, kernel in kernels)
    return min(max(12.0 * total, -1.0), 1.0)


def solve_tau(tau_at: Callable[[float], float], tau: float) -> float:
    """The x at which an odd, rising `tau_at(x)` equals `tau`."""
    from scipy.optimize import brentq

    if abs(tau) <= abs(tau_at(0.0)):
        return 0.0
    high = 1.0
    while tau_at(high) < abs(tau):
        high *= 2.0
    root = brentq(lambda x: tau_at(x) - abs(tau), 0.0, high, xtol=1e-300, rtol=1e-14, disp=False)
    return math.copysign(root, tau)
