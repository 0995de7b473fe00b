"""The model: two marginals and a copula at expiry."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Array, Values, shaped
from .._checks import instance
from .._parameters import parameters_of
from ..marginals.distribution import Paths, UnitLaw
from .base import Model, rows_for
from .differences import by_parameter
from .greeks import Greeks
from .market import Market
from .methods import Adaptive
from .option import SpreadOption


@dataclass(frozen=True, eq=False, repr=False)
class CopulaModel(Model):
    """Any two marginals, joined at expiry by any copula.

    Parameters
    ----------
    leg1, leg2 : Marginal
        The laws of ``S1`` and ``S2``.
    copula : Copula
        Their dependence.

    Notes
    -----
    Any parameter of the three may be an array, so that each trade has its own model. It broadcasts
    with the option and the market.
    """

    def greeks(
        self, option: SpreadOption, market: Market, method: Adaptive | None = None
    ) -> Greeks:
        """The price with its deltas, gammas, theta, rho and sensitivity to dependence.

        Parameters
        ----------
        option : SpreadOption
        market : Market
            Deltas and gammas are by the prices that it was given: forwards or spots.
        method : Adaptive, optional

        Returns
        -------
        Greeks
            With ``price``, ``delta1``, ``delta2``, ``gamma11``, ``gamma12``, ``gamma22``,
            ``theta``, ``rho`` and ``dependence``, each shaped as the price is.
        """
        chosen = Adaptive() if method is None else method
        instance("method", chosen, Adaptive, "Adaptive, for Greeks")
        return Greeks(self, rows_for(self, option, market), option, market, chosen)

    def sensitivities(self, option: SpreadOption, market: Market) -> dict[str, Values]:
        """The derivative of the price by every parameter of the model: the vegas.

        Parameters
        ----------
        option : SpreadOption
        market : Market

        Returns
        -------
        dict
            By names such as ``"leg1.sigma"``, per unit of the parameter, each shaped as the price.
        """
        rows = rows_for(self, option, market)
        return {
            name: shaped(by_parameter(self, rows, name), rows.shape) for name in parameters_of(self)
        }

    def simulate(self, expiry: float, n: int, rng: np.random.Generator) -> tuple[Paths, Paths]:
        laws = UnitLaw(self.leg1, expiry), UnitLaw(self.leg2, expiry)

        def led_by(leader: int, n: int) -> list[Array]:
            own = laws[leader].simulate(n, rng)
            ranks = self.copula.draw_other(leader, laws[leader].probabilities(own)[0], rng)
            other = laws[1 - leader].quantiles(ranks)
            return [other, own] if leader else [own, other]

        first, second = np.hstack([led_by(0, n - n // 2), led_by(1, n // 2)])
        return laws[0].paths(first), laws[1].paths(second)
