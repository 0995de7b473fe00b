"""The paper's Model 1: a copula on each period's innovations."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._base.checks import instance, open_uniform
from .._core import core
from .._parameters import require
from ..copulas import Copula
from ..marginals import HestonNandi
from ..marginals.distribution import Paths
from .base import Model


@dataclass(frozen=True, init=False, eq=False, repr=False)
class DailyCopulaModel(Model):
    """Two Heston-Nandi legs whose innovations are joined, period by period, by a copula.

    This is the model that a copula fitted to daily returns describes. It has no formula, so its
    method is `MonteCarlo`, by default with 100,000 paths and seed 0. `match_at_expiry` turns it
    into a `CopulaModel`.

    Parameters
    ----------
    leg1, leg2 : HestonNandi
        With the same `periods_per_year`.
    copula : Copula
        Of one period's two innovations.
    """

    leg1: HestonNandi
    leg2: HestonNandi

    has_formula: ClassVar[bool] = False

    def __init__(self, leg1: HestonNandi, leg2: HestonNandi, copula: Copula) -> None:
        super().__init__(leg1, leg2, copula)
        for name in ("leg1", "leg2"):
            instance(name, getattr(self, name), HestonNandi, "a HestonNandi in a daily model")
        require(
            self.leg1.periods_per_year == self.leg2.periods_per_year,
            "the legs' periods_per_year{at}, {first:g} and {second:g}, must be equal",
            first=self.leg1.periods_per_year,
            second=self.leg2.periods_per_year,
        )

    def simulate(self, expiry: float, n: int, rng: np.random.Generator) -> tuple[Paths, Paths]:
        legs = (self.leg1, self.leg2)
        states, shocks = [leg.start_paths(n) for leg in legs], np.empty(n)
        for fraction in self.leg1.period_fractions(expiry):
            u = open_uniform(rng, n)
            levels = u, self.copula.draw_other(0, u, rng)
            for leg, state, level in zip(legs, states, levels, strict=True):
                core.apply_elementwise("normal_quantile", level, 1.0 - level, shocks)
                core.heston_nandi_step(leg.recursion, fraction, state, shocks)
        first, second = (np.exp(state[0]) for state in states)
        return lambda forward: forward * first, lambda forward: forward * second
