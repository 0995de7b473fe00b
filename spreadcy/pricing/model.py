"""The model: two marginals and a copula at expiry."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Array, FloatOrArray, Shape
from .._checks import instance
from .._core import core
from .._errors import AccuracyError
from .._record import set_attribute
from ..marginals.distribution import Paths, UnitLaw
from .base import Model, rows_for
from .fixing_slopes import FixingSlopes
from .greeks import FixingGreeks, Greeks, NodeGreeks, checked
from .market import Market
from .methods import DEFAULT_TOL, Adaptive
from .option import SpreadOption
from .rows import check_contract
from .slopes import Slopes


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
        check_contract(option, market)
        if option.fixings:
            price = self.price(option, market, chosen)
            return FixingGreeks(price, FixingSlopes(self, option, market))
        if chosen.tol == DEFAULT_TOL:
            return NodeGreeks(self, self._slopes(option, market), option, market, chosen.tol)
        slopes = Slopes(self, rows_for(self, option, market))
        return NodeGreeks(self, slopes, option, market, chosen.tol)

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
        shape, rows = flat_sensitivities(self, option, market)
        return {name: checked(name, row, shape) for name, row in rows.items()}

    def _slopes(self, option: SpreadOption, market: Market) -> Slopes:
        """The latest are kept, so that `greeks` and `sensitivities` share one pass."""
        latest = getattr(self, "_latest", None)
        if latest is None or latest[0] is not option or latest[1] is not market:
            latest = option, market, Slopes(self, rows_for(self, option, market))
            set_attribute(self, "_latest", latest)
        return latest[2]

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


def flat_sensitivities(
    model: CopulaModel, option: SpreadOption, market: Market
) -> tuple[Shape, dict[str, Array]]:
    """The sensitivities' shape, and each as a flat array with NaN where it is undefined."""
    check_contract(option, market)
    if option.fixings:
        model.price(option, market)  # a fault at the point itself is reported as it is
        dated = FixingSlopes(model, option, market)
        return dated.shape, {name: dated.by(name) for name in dated.parameters}
    slopes = model._slopes(option, market)
    return slopes.rows.shape, {name: slopes.by(model, name) for name in slopes.parameters}
