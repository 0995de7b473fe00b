"""Berton and Mercuri's Model 1: two GARCH legs, with a copula on each period's innovations."""

from dataclasses import dataclass

import numpy as np

from .._base.arrays import FloatOrArray, brief
from .._base.checks import instance, open_uniform
from .._base.errors import InputError
from .._core import core
from .._parameters import require_elementwise
from ..contracts.spread_option import SpreadOption
from ..copulas import Copula
from ..marginals import HestonNandi
from ..marginals.distribution import Paths
from ..market.prices import Market
from .base import JointModel
from .methods import Method, Valuation
from .monte_carlo import MonteCarlo
from .valuation import valuation_of


@dataclass(frozen=True, init=False, eq=False, repr=False)
class DailyCopulaModel(JointModel):
    """Two Heston-Nandi legs whose innovations are joined, period by period, by a copula.

    This is the model that a copula fitted to daily returns describes. It has no formula, so it
    is priced by simulation. `match_at_expiry` turns it into a `CopulaModel`.

    Parameters
    ----------
    leg1, leg2 : HestonNandi
        With the same `periods_per_year`.
    copula : Copula
        The copula of the two legs' innovations in one period.
    """

    leg1: HestonNandi
    leg2: HestonNandi

    def __init__(self, leg1: HestonNandi, leg2: HestonNandi, copula: Copula) -> None:
        super().__init__(leg1, leg2, copula)
        for name in ("leg1", "leg2"):
            instance(name, getattr(self, name), HestonNandi, "a HestonNandi in a daily model")
        require_elementwise(
            self.leg1.periods_per_year == self.leg2.periods_per_year,
            "the legs' periods_per_year{at}, {first:g} and {second:g}, must be equal",
            first=self.leg1.periods_per_year,
            second=self.leg2.periods_per_year,
        )

    def price(
        self, option: SpreadOption, market: Market, method: Method | None = None
    ) -> FloatOrArray:
        """The present value, by simulation.

        Parameters
        ----------
        option : SpreadOption
            A European contract with no fixings, or an array of them.
        market : Market
            Today's prices and rate.
        method : MonteCarlo, optional
            By default ``MonteCarlo(100_000, seed=0)``.
        """
        return self.evaluate(option, market, method).price

    def evaluate(
        self, option: SpreadOption, market: Market, method: Method | None = None
    ) -> Valuation:
        """The present value, with its standard error and its 95% interval.

        Parameters
        ----------
        option, market, method
            As for `price`.
        """
        method = MonteCarlo(100_000, seed=0) if method is None else method
        if not isinstance(method, MonteCarlo):
            raise InputError(
                f"method must be MonteCarlo: a DailyCopulaModel has no formula; got {brief(method)}"
            )
        return valuation_of(self, option, market, method)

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
