"""Rank correlations by quadrature, for families with no closed form.

Both are expectations over (U, V), taken over U and the uniform W = h1(U, V). In those variables
the integrands stay smooth however strong the dependence, except at the edges, where the tanh-sinh
rule crowds its nodes.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from .._arrays import Array, Values

Surface = Callable[[Array, Array], Values]


@cache
def _rule() -> tuple[Array, Array]:
    t = np.arange(-75, 76) / 24.0
    nodes = 1.0 / (1.0 + np.exp(-np.pi * np.sinh(t)))
    weights = np.cosh(t) / np.cosh(0.5 * np.pi * np.sinh(t)) ** 2
    return nodes, weights / weights.sum()


def _expect(function: Surface, hinv1: Surface) -> float:
    nodes, weights = _rule()
    u = nodes[:, np.newaxis]
    return float(weights @ np.asarray(function(u, np.asarray(hinv1(u, nodes)))) @ weights)


def kendall(cdf: Surface, hinv1: Surface) -> float:
    return min(max(4.0 * _expect(cdf, hinv1) - 1.0, -1.0), 1.0)


def spearman(hinv1: Surface) -> float:
    return min(max(12.0 * _expect(lambda u, v: (u - 0.5) * (v - 0.5), hinv1), -1.0), 1.0)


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
