"""The model: two marginals and a copula at expiry."""

import weakref
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Array, FloatOrArray
from .._base.checks import instance
from .._base.errors import AccuracyError, LawError
from .._base.record import set_attribute, shape_of
from .._core import core
from ..contracts.labels import labelled
from ..contracts.payoffs import AMERICAN, PAYOFFS
from ..contracts.spread_option import EUROPEAN, SpreadOption
from ..marginals.distribution import Paths, UnitLaw
from ..market.prices import Market
from .base import JointModel, name_the_law
from .bumps import variables_of
from .derivatives import Derivatives
from .greeks import Greeks, OptionGreeks, sensitivities_of
from .methods import DEFAULT_TOL, Adaptive, Method, Valuation
from .resolve import check_contract, terms_of
from .spread_kernel import SpreadKernel
from .valuation import observation_of, rows_by_method, valuation_of

DEFAULT_METHOD = Adaptive()
KEPT_DERIVATIVES = 10_000  # the most that a model holds on to, which is under 1 MB


@dataclass(frozen=True, init=False, eq=False, repr=False)
class CopulaModel(JointModel):
    r"""Any two marginals, joined at expiry by any copula.

    With the marginals' distribution functions :math:`F_1` and :math:`F_2`, and the copula C,

    .. math:: P(S_1 \le x,\ S_2 \le y) = C\left(F_1(x), F_2(y)\right)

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
    E. Berton and L. Mercuri (2024). An efficient unified approach for spread option pricing in a
    copula market model. Annals of Operations Research 336, 307-329.

    Examples
    --------
    >>> model = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.25), sc.Gaussian(0.8))
    >>> option, market = sc.SpreadOption(5, 0.5), sc.Market(forward=(55, 50))
    >>> round(model.price(option, market), 5)
    2.79809
    """

    __slots__ = ("_latest",)

    def price(
        self, option: SpreadOption, market: Market, method: Method | None = None
    ) -> FloatOrArray:
        """The option's present value.

        Parameters
        ----------
        option : SpreadOption
            The contract, or an array of them.
        market : Market
            Today's prices and rate.
        method : Adaptive, Midpoint, Simpson or MonteCarlo, optional
            By default ``Adaptive(tol=1e-9)``.

        Returns
        -------
        float or ndarray
            A float for scalar inputs, else an array of their broadcast shape.

        Raises
        ------
        AccuracyError
            If the tolerance cannot be met.
        """
        if type(option) is not SpreadOption or type(market) is not Market:
            check_contract(option, market)
        # The usual call goes straight to the core, as a few Python calls cost more than the price.
        is_usual = method is None and not self.shape
        if is_usual and option.payment is None and market.discount is None and not option.fixings:
            payoff = PAYOFFS[option.payoff] if option.exercise is EUROPEAN else AMERICAN
            try:
                price = core.price_plainly(
                    self.compiled, option.terms, payoff, market.terms, DEFAULT_TOL
                )
            except LawError as error:
                raise name_the_law(self, error, ()) from None
            if price is not None:
                return price
        method = DEFAULT_METHOD if method is None else method
        model, rows = rows_by_method(self, option, market, method)
        return method.prices(model, rows)

    def evaluate(
        self, option: SpreadOption, market: Market, method: Method | None = None
    ) -> Valuation:
        """The option's present value, with an estimate of its error.

        Parameters
        ----------
        option, market, method
            As for `price`.

        Examples
        --------
        >>> model = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.25), sc.Gaussian(0.8))
        >>> result = model.evaluate(sc.SpreadOption(5, 0.5), sc.Market(forward=(55, 50)))
        >>> round(result.price, 5), result.error < 1e-7
        (2.79809, True)
        """
        return valuation_of(self, option, market, DEFAULT_METHOD if method is None else method)

    def greeks(
        self, option: SpreadOption, market: Market, method: Adaptive | None = None
    ) -> Greeks:
        """The price with its deltas, gammas, theta, rho, vegas and sensitivity to dependence.

        Parameters
        ----------
        option : SpreadOption
            The contract, or an array of them.
        market : Market
            Today's prices and rate. The deltas and gammas are by its own prices, forward or spot.
        method : Adaptive, optional
            By default ``Adaptive(tol=1e-9)``.

        Examples
        --------
        >>> model = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.25), sc.Gaussian(0.8))
        >>> greeks = model.greeks(sc.SpreadOption(5, 0.5), sc.Market(forward=(55, 50)))
        >>> round(greeks.delta1, 3), round(greeks.delta2, 3)
        (0.525, -0.475)
        """
        chosen = DEFAULT_METHOD if method is None else method
        instance("method", chosen, Adaptive, "Adaptive, for Greeks")
        if chosen.tol == DEFAULT_TOL:
            derivatives = self._derivatives(option, market).derivatives
        else:
            derivatives = _derivatives_of(self, option, market)
        return labelled(OptionGreeks(derivatives, chosen.tol), option)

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
        derivatives = self._derivatives(option, market).derivatives
        return sensitivities_of(derivatives, (self.leg1, self.leg2), self.copula)

    def _derivatives(self, option: SpreadOption, market: Market) -> "KeptDerivatives":
        """The price's derivatives. The latest are kept, so that `greeks` and `sensitivities` share
        one pass; those of a large call only for as long as its `Greeks` are."""
        source: Any
        source, kept = getattr(self, "_latest", (None, None))
        derivatives = kept() if isinstance(kept, weakref.ref) else kept
        if derivatives is None or source[0]() is not option or source[1]() is not market:
            derivatives = _derivatives_of(self, option, market)
            is_large = derivatives.kernel.size * len(derivatives.parameters) > KEPT_DERIVATIVES
            kept = weakref.ref(derivatives) if is_large else derivatives
            set_attribute(self, "_latest", ((weakref.ref(option), weakref.ref(market)), kept))
        return KeptDerivatives(derivatives)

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


class KeptDerivatives(NamedTuple):
    """The derivatives that a model keeps. They do not hold the model, so there is no cycle."""

    derivatives: Derivatives

    def by(self, model: CopulaModel, name: str) -> Array:
        """The derivative by one of the model's parameters, as a flat row with NaN where it is
        undefined."""
        return self.derivatives.by(variables_of((model.leg1, model.leg2), model.copula)[name])


def _derivatives_of(model: CopulaModel, option: SpreadOption, market: Market) -> Derivatives:
    check_contract(option, market)
    terms = terms_of(option, market, shape_of(option, market, model))
    observation = observation_of(model, option, terms)
    kernel = SpreadKernel.on((model.leg1, model.leg2), model.copula, terms, observation)
    return Derivatives(kernel, observation, terms, [[model.leg1], [model.leg2]], model.copula)
