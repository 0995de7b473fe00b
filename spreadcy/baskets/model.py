"""The model of a basket: up to three marginals, and their dependence."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.arrays import FloatOrArray, brief, shaped
from .._base.checks import instance
from .._base.errors import InputError
from .._base.record import Record, set_shape, shape_of
from .._core import core
from .._input.vocabulary import counted
from ..contracts.average import leg_schedules
from ..contracts.basket_option import BasketOption, basket_payoff
from ..contracts.labels import labelled
from ..copulas import Copula, Vine
from ..marginals import Marginal
from ..market import Market
from ..market.prices import quoted_prices
from ..pricing import Adaptive, Greeks, Method, MonteCarlo, Valuation
from ..pricing.derivatives import Derivatives
from ..pricing.fixings import option_fixings
from ..pricing.greeks import GREEKS, THIRD_LEG, VEGAS, Greek, OptionGreeks, sensitivities_of
from ..pricing.methods import DEFAULT_TOL
from ..pricing.observe import Observation
from ..pricing.resolve import Terms
from .kernel import BasketKernel
from .simulation import simulated

WHAT_JOINS: dict[int, tuple[type, str]] = {
    1: (type(None), "None, for one leg"),
    2: (Copula, "a copula, such as Gaussian(0.8), for two legs"),
    3: (Vine, "a Vine, such as Vine.from_correlations(matrix), for three legs"),
}


@dataclass(frozen=True, eq=False, repr=False)
class BasketModel(Record):
    """One, two or three marginals, joined at expiry.

    Parameters
    ----------
    legs : sequence of Marginal
        The law of each leg.
    copula : Copula or Vine, optional
        None for one leg, a copula for two, and a `Vine` for three.

    Examples
    --------
    >>> legs = sc.Lognormal(0.35), sc.Lognormal(0.32), sc.Lognormal(0.33)
    >>> vine = sc.Vine.from_correlations([[1, 0.8, 0.85], [0.8, 1, 0.88], [0.85, 0.88, 1]])
    >>> crack = sc.BasketOption(strike=55, expiry=0.5, weights=(84, 42, -3))
    >>> round(sc.BasketModel(legs, vine).price(crack, sc.Market((2.1, 2.5, 76))), 4)
    10.4835
    """

    legs: tuple[Marginal, ...]
    copula: Any = None

    def __post_init__(self) -> None:
        if not isinstance(self.legs, Sequence) or len(self.legs) not in WHAT_JOINS:
            raise InputError(f"legs must be one, two or three marginals; got {brief(self.legs)}")
        for place, leg in enumerate(self.legs):
            instance(f"legs[{place}]", leg, Marginal, "a marginal, such as Lognormal(0.3)")
        instance("copula", self.copula, *WHAT_JOINS[len(self.legs)])
        vars(self).update(legs=tuple(self.legs), shape=())
        if any(part and part.shape for part in (*self.legs, self.copula)):
            set_shape(self)

    def price(
        self, option: BasketOption, market: Market, method: Method | None = None
    ) -> FloatOrArray:
        """The option's present value.

        Parameters
        ----------
        option : BasketOption
            The contract, or an array of them, with a weight for each leg.
        market : Market
            Today's rate, and a price for each leg.
        method : Adaptive or MonteCarlo, optional
            By default ``Adaptive(tol=1e-9)``. The tolerance is a share of the option's scale or,
            for a digital, of the 1 that it pays.

        Raises
        ------
        AccuracyError
            If the tolerance cannot be met.
        """
        return self._outputs(option, market, method)[0]

    def evaluate(
        self, option: BasketOption, market: Market, method: Method | None = None
    ) -> Valuation:
        """The option's present value, with an estimate of its error.

        Parameters
        ----------
        option, market, method
            As for `price`.
        """
        price, error = self._outputs(option, market, method)
        reach = error * (method or Adaptive).errors_per_interval
        low = np.maximum(price - reach, 0.0)
        interval = low if np.ndim(low) else float(low), price + reach
        return labelled(Valuation(price, error, interval), option)

    def greeks(
        self, option: BasketOption, market: Market, method: Adaptive | None = None
    ) -> Greeks:
        """The price with its Greeks.

        For three legs the Greeks include ``delta3``, ``gamma13``, ``gamma23``, ``gamma33`` and
        ``vega3``. Each Greek is a difference of prices, and is computed when it is first read.

        Parameters
        ----------
        option, market
            As for `price`.
        method : Adaptive, optional
            The method for the price. It does not affect the Greeks.
        """
        instance("method", method or Adaptive(), Adaptive, "Adaptive, for Greeks")
        tol = method.tol if method else DEFAULT_TOL
        return labelled(BasketGreeks(self._derivatives(option, market), tol), option)

    def sensitivities(self, option: BasketOption, market: Market) -> dict[str, FloatOrArray]:
        """The derivative of the price by every parameter, under names such as ``"leg3.sigma"`` and
        ``"copula.c12.rho"``.

        Parameters
        ----------
        option, market
            As for `price`.
        """
        return sensitivities_of(self._derivatives(option, market), self.legs, self.copula)

    def _outputs(self, option: BasketOption, market: Market, method: Method | None) -> Any:
        terms = self._terms(option, market)
        if method is None or isinstance(method, Adaptive):
            found = self._kernel(option, terms)[0].outputs(method.tol if method else DEFAULT_TOL)
            return [row.reshape(terms.shape) for row in found] if terms.shape else found
        if not isinstance(method, MonteCarlo):
            raise InputError(f"a basket's method is Adaptive or MonteCarlo; got {brief(method)}")
        if option.fixings:
            raise InputError("MonteCarlo takes no option with fixings: the Adaptive method does")
        observed = self._kernel(option, terms)[0].observed
        return [shaped(row, terms.shape) for row in simulated(observed, method)]

    def _derivatives(self, option: BasketOption, market: Market) -> Derivatives:
        terms = self._terms(option, market)
        runs = [[leg] for leg in self.legs]
        return Derivatives(*self._kernel(option, terms), terms, runs, self.copula)

    def _kernel(
        self, option: BasketOption, terms: Terms
    ) -> tuple[BasketKernel, Observation | None]:
        observation, joined = None, tuple(range(len(self.legs)))
        if option.fixings:
            fixings = option_fixings(self.legs, self.copula, terms, leg_schedules(option.fixings))
            observation = Observation(fixings, terms)
        return BasketKernel.on(self.legs, self.copula, joined, terms, observation), observation

    def _terms(self, option: BasketOption, market: Market) -> Terms:
        instance("option", option, BasketOption, "a BasketOption")
        instance("market", market, Market, "a Market")
        prices = quoted_prices(market)
        if not len(self.legs) == len(option.weights) == len(prices):
            raise InputError(
                f"the model has {counted(len(self.legs), 'leg')}, the option "
                f"{counted(len(option.weights), 'weight')} and the market "
                f"{counted(len(prices), 'price')}: they must agree"
            )
        has_arrays = option.shape or market.shape or self.shape
        yields = market.dividend if market.spot else ()
        return Terms(
            basket_payoff(option),
            shape_of(option, market, self) if has_arrays else (),
            core.table_of((option.strike, option.sign, *option.weights, option.expiry)),
            core.table_of((*prices, market.rate, *yields)),
            option.payment,
            market.discount,
        )


class BasketGreeks(OptionGreeks):
    """A basket's Greeks. A Greek by a leg that the basket lacks is 0."""

    delta3, gamma13, gamma23, gamma33, vega3 = Greek(), Greek(), Greek(), Greek(), Greek()

    def __init__(self, derivatives: Derivatives, tol: float) -> None:
        super().__init__(derivatives, tol)
        if derivatives.terms.leg_count == 3:
            vars(self)["_names"] = GREEKS + VEGAS + THIRD_LEG
