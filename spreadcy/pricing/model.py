"""The model: two marginals and a copula at expiry."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._arrays import Array, Values, shaped
from .._checks import instance
from .._parameters import parameters_of
from ..marginals.distribution import Distribution, Paths, prices_at
from .base import Compiled, Model
from .differences import by_parameter
from .greeks import Greeks
from .market import Market
from .methods import Adaptive, Method
from .option import SpreadOption


@dataclass(frozen=True)
class CopulaModel(Model):
    """Any two marginals, joined at expiry by any copula.

    Parameters
    ----------
    leg1, leg2 : Marginal
        The laws of ``S1`` and ``S2``.
    copula : Copula
        Their dependence.
    """

    _default_method: ClassVar[Method] = Adaptive()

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
        return Greeks(self, self._batch(option, market), option, market, chosen)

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
        batch = self._batch(option, market)
        return {
            name: shaped(by_parameter(self, batch, name), batch.shape)
            for name in parameters_of(self)
        }

    def _compiled(self, expiry: float) -> Compiled:
        return self.leg1._law(expiry), self.leg2._law(expiry), self.copula._kernels

    def _sample(self, expiry: float, n: int, rng: np.random.Generator) -> tuple[Paths, Paths]:
        legs = (self.leg1, self.leg2)
        laws = [Distribution(leg, expiry, 1.0) for leg in legs]

        def led_by(leader: int, n: int) -> list[Array]:
            own = legs[leader]._draw_offsets(expiry, n, rng)
            ranks = self.copula._draw_other(leader, laws[leader]._probabilities(own)[0], rng)
            other = laws[1 - leader]._quantiles(ranks)
            return [other, own] if leader else [own, other]

        first, second = np.hstack([led_by(0, n - n // 2), led_by(1, n // 2)])
        return prices_at(laws[0]._law, first), prices_at(laws[1]._law, second)
