"""The model: two marginals and a copula at expiry."""

import weakref
from dataclasses import dataclass

import numpy as np

from .._base.arrays import Array, FloatOrArray
from .._base.checks import instance
from .._base.errors import AccuracyError
from .._base.record import set_attribute, shape_of
from .._core import core
from ..contracts.labels import labelled
from ..contracts.spread_option import SpreadOption
from ..marginals.distribution import Paths, UnitLaw
from ..market.prices import Market
from .base import Model
from .greeks import Greeks, NodeGreeks, checked
from .methods import DEFAULT_TOL, Adaptive
from .resolve import check_contract, terms_of
from .slopes import Slopes

KEPT_DERIVATIVES = 10_000  # the most that a model holds on to, which is under 1 MB


@dataclass(frozen=True, init=False, eq=False, repr=False)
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

    References
    ----------
    E. Berton and L. Mercuri. An Efficient Unified Approach for Spread Option Pricing in a Copula
    Market Model.

    Examples
    --------
    >>> model = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.25), sc.Gaussian(0.8))
    >>> option, market = sc.SpreadOption(5, 0.5), sc.Market(forward=(55, 50))
    >>> round(model.price(option, market), 5)
    2.79809
    """

    __slots__ = ("_latest",)

    def greeks(
        self, option: SpreadOption, market: Market, method: Adaptive | None = None
    ) -> Greeks:
        """The price with its deltas, gammas, theta, rho, vegas and sensitivity to dependence.

        Parameters
        ----------
        option : SpreadOption
            The contract, or an array of them.
        market : Market
            Deltas and gammas are by the prices that it was given: forwards or spots.
        method : Adaptive, optional
            By default ``Adaptive(tol=1e-9)``.

        Examples
        --------
        >>> model = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.25), sc.Gaussian(0.8))
        >>> greeks = model.greeks(sc.SpreadOption(5, 0.5), sc.Market(forward=(55, 50)))
        >>> round(greeks.delta1, 3), round(greeks.delta2, 3)
        (0.525, -0.475)
        """
        chosen = Adaptive() if method is None else method
        instance("method", chosen, Adaptive, "Adaptive, for Greeks")
        if chosen.tol == DEFAULT_TOL:
            slopes = self._slopes(option, market)
        else:
            slopes = _slopes_of(self, option, market)
        return labelled(NodeGreeks(self, slopes, chosen.tol), option)

    def sensitivities(self, option: SpreadOption, market: Market) -> dict[str, FloatOrArray]:
        """The derivative of the price by every parameter of the model.

        Parameters
        ----------
        option : SpreadOption
            The contract, or an array of them.
        market : Market
            Today's prices and rate.

        Returns
        -------
        dict
            By names such as ``"leg1.sigma"``, per unit of the parameter, each shaped as the price.

        Raises
        ------
        AccuracyError
            Naming a derivative that is infinite or undefined.

        Examples
        --------
        >>> model = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.25), sc.Gaussian(0.8))
        >>> option, market = sc.SpreadOption(5, 0.5), sc.Market(forward=(55, 50))
        >>> round(model.sensitivities(option, market)['copula.rho'], 3)
        -5.85
        """
        slopes = self._slopes(option, market)
        shape = slopes.terms.shape
        return {name: checked(name, slopes.by(self, name), shape) for name in slopes.parameters}

    def _slopes(self, option: SpreadOption, market: Market) -> Slopes:
        """The latest are kept, so that `greeks` and `sensitivities` share one pass. Those of a
        large call are kept only for as long as its `Greeks` are."""
        latest = getattr(self, "_latest", None)
        slopes = latest() if isinstance(latest, weakref.ref) else latest
        if slopes is None or slopes.source[0] is not option or slopes.source[1] is not market:
            slopes = _slopes_of(self, option, market)
            is_large = slopes.rows.size * len(slopes.parameters) > KEPT_DERIVATIVES
            set_attribute(self, "_latest", weakref.ref(slopes) if is_large else slopes)
        return slopes

    def simulate(self, expiry: float, n: int, rng: np.random.Generator) -> tuple[Paths, Paths]:
        laws = UnitLaw(self.leg1, expiry), UnitLaw(self.leg2, expiry)
        for unit in laws:
            if unit.law.is_capped:  # no sample would reach its mean
                raise AccuracyError(f"{unit.marginal} cannot be simulated: {core.HEAVY_TAIL}")

        def led_by(leader: int, n: int) -> list[Array]:
            own = laws[leader].simulate(n, rng)
            ranks = self.copula.draw_other(leader, laws[leader].probabilities(own)[0], rng)
            other = laws[1 - leader].quantiles(ranks)
            return [other, own] if leader else [own, other]

        first, second = np.hstack([led_by(0, n - n // 2), led_by(1, n // 2)])
        return laws[0].paths(first), laws[1].paths(second)


def _slopes_of(model: CopulaModel, option: SpreadOption, market: Market) -> Slopes:
    check_contract(option, market)
    terms = terms_of(option, market, shape_of(option, market, model))
    return Slopes(model, terms, source=(option, market))
