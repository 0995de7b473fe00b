"""A basket's model, contract and market, checked against each other."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Shape, Values, everywhere
from .._base.checks import instance
from .._base.errors import InputError
from .._base.record import shape_of
from .._core import core
from .._input.vocabulary import counted
from ..contracts.average import NOTHING_TO_COME, Fixings, fixings_of
from ..contracts.basket_option import EXTREMES, BasketOption
from ..contracts.payoffs import PAYOFFS
from ..copulas import Copula
from ..marginals import Marginal
from ..marginals.interface import check_forward
from ..market import Market
from ..market.prices import quoted_prices
from ..pricing import CopulaModel
from ..pricing.observe import Observation
from ..pricing.resolve import Terms
from .observe import NO_LEG, BasketTerms, ObservedBasket, ObservedLeg, observed_by_pairs


class Request(NamedTuple):
    """All that a basket's price depends on. A Greek replaces some of these fields, and prices it
    again."""

    legs: Sequence[Marginal]
    copula: Any
    option: BasketOption
    prices: Sequence[Values]
    rate: Values
    yields: Sequence[Values] | None  # if the prices are spots
    discount: "Values | None"
    shape: Shape
    lag: Values = 0.0  # added to every time after today, but not to that of the payment
    lifts: Sequence[float] = (0.0, 0.0, 0.0)  # added to the vol of one leg that has no vols to move

    @classmethod
    def of(cls, model: Any, option: BasketOption, market: Market) -> "Request":
        instance("option", option, BasketOption, "a BasketOption")
        instance("market", market, Market, "a Market")
        prices, legs = quoted_prices(market), model.legs
        if not len(legs) == len(option.weights) == len(prices):
            raise InputError(
                f"the model has {counted(len(legs), 'leg')}, the option "
                f"{counted(len(option.weights), 'weight')} and the market "
                f"{counted(len(prices), 'price')}: they must agree"
            )
        shape = (
            shape_of(option, market, model) if option.shape or market.shape or model.shape else ()
        )
        yields = market.dividend if market.spot else None
        return cls(legs, model.copula, option, prices, market.rate, yields, market.discount, shape)

    @property
    def paid_at(self) -> Values:
        return self.option.expiry if self.option.payment is None else self.option.payment

    def terms(self) -> BasketTerms:
        option = self.option
        discount = _growth(-self.rate * self.paid_at) if self.discount is None else self.discount
        numbers = option.strike, option.sign, discount, option.weights
        return BasketTerms(self.shape, *numbers, EXTREMES[option.on], option.payoff == "cash")

    def observed(self) -> ObservedBasket:
        if self.option.fixings:
            return observed_by_pairs(len(self.legs), self.copula, self.shape, self._observe)
        time, legs = self.option.expiry + self.lag, []
        for place, (leg, forward) in enumerate(zip(self.legs, self.prices, strict=True)):
            if self.yields:
                forward = forward * _growth((self.rate - self.yields[place]) * time)
            if not everywhere(forward > leg.lowest_price):
                check_forward(f"{'spot' if self.yields else 'forward'}[{place}]", leg, forward)
            leg.check_expiry(time)
            legs.append(ObservedLeg(leg, time, forward))
        return ObservedBasket(legs, self.copula)

    def _observe(self, first: int, second: int, copula: Copula) -> Observation:
        """Apply the rule for a spread's fixings to two of the basket's legs."""
        given = [*(self.option.fixings or ()), None]
        schedules, places, known, _ = fixings_of((given[first], given[second]))
        if self.lag:
            schedules = [x._replace(times=x.times + self.lag * (x.times > 0.0)) for x in schedules]
        if second == len(self.legs):
            schedules, places = [schedules[0], NOTHING_TO_COME], (places[0], 1.0)
        legs, prices = [*self.legs, NO_LEG.marginal], [*self.prices, 0.0]
        yields = [[*self.yields, 0.0][place] for place in (first, second)] if self.yields else []
        expiry = self.option.expiry + self.lag * (self.option.expiry > 0.0)
        terms = Terms(
            PAYOFFS["vanilla"],
            self.shape,
            core.table_of((0.0, 1.0, 1.0, 1.0, expiry)),
            core.table_of((prices[first], prices[second], self.rate, *yields)),
            fixings=Fixings(schedules, places, known),
        )
        lifts = [(side, self.lifts[x]) for side, x in enumerate((first, second)) if self.lifts[x]]
        return Observation(CopulaModel(legs[first], legs[second], copula), terms, *lifts)


def _growth(exponent: Values) -> Values:
    if not everywhere((exponent <= core.GROWTH_LIMIT) & (exponent >= -core.GROWTH_LIMIT)):
        raise InputError(
            f"rate (less any dividend) times expiry is over the limit of {core.GROWTH_LIMIT:g}. "
            "Rates are annual fractions, like 0.05"
        )
    grown = np.exp(exponent)
    return grown if isinstance(exponent, np.ndarray) else float(grown)
