"""The paper's Model 1: a copula on each period's innovations."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .. import _core
from .._checks import instance, open_uniform
from .._errors import InputError
from ..marginals import HestonNandi
from ..marginals.distribution import Paths
from .base import Compiled, Model
from .methods import Method
from .monte_carlo import MonteCarlo


@dataclass(frozen=True)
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

    _default_method: ClassVar[Method] = MonteCarlo(100_000, seed=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("leg1", "leg2"):
            instance(name, getattr(self, name), HestonNandi, "a HestonNandi in a daily model")
        if self.leg1.periods_per_year != self.leg2.periods_per_year:
            raise InputError(
                f"the legs' periods_per_year, {self.leg1.periods_per_year:g} and "
                f"{self.leg2.periods_per_year:g}, must be equal"
            )

    def _compiled(self, expiry: float) -> Compiled:
        raise InputError("method must be MonteCarlo: a DailyCopulaModel has no formula")

    def _sample(self, expiry: float, n: int, rng: np.random.Generator) -> tuple[Paths, Paths]:
        legs = (self.leg1, self.leg2)
        states, shocks = [leg._start_paths(n) for leg in legs], np.empty(n)
        for fraction in self.leg1._fractions(expiry):
            u = open_uniform(rng, n)
            levels = u, self.copula._draw_other(0, u, rng)
            for leg, state, level in zip(legs, states, levels, strict=True):
                _core.vecmath.apply("normal_quantile", level, 1.0 - level, shocks)
                _core.paths.heston_nandi_step(leg._recursion, fraction, state, shocks)
        first, second = (np.exp(state[0]) for state in states)
        return lambda forward: forward * first, lambda forward: forward * second
