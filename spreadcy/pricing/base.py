"""What every model of two legs offers."""

from dataclasses import dataclass

import numpy as np

from .._base.arrays import FloatOrArray, Values, shaped
from .._base.checks import instance
from .._base.errors import LawError
from .._base.record import shape_of
from .._core import core
from ..contracts.labels import labelled
from ..contracts.payoffs import AMERICAN, PAYOFFS
from ..contracts.spread_option import EUROPEAN, SpreadOption
from ..market.prices import Market
from .joint import JointModel, name_the_law
from .methods import DEFAULT_TOL, Adaptive, Method, Valuation
from .monte_carlo import MonteCarlo
from .observe import observed, plain_rows
from .resolve import (
    Rows,
    check_contract,
    numbers_in,
    refuse_early_exercise,
    refuse_fixings,
    require_two_prices,
    terms_of,
)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Model(JointModel):
    """What the two ways of joining legs offer their users."""

    def price(
        self, option: SpreadOption, market: Market, method: Method | None = None
    ) -> FloatOrArray:
        """The present value.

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
        # The usual call goes straight to the core, as a few Python calls cost more than the price.
        is_usual = method is None and not self.shape and self.has_formula
        if type(option) is not SpreadOption or type(market) is not Market:
            check_contract(option, market)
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
        require_two_prices(market)
        method = self._chosen(method, option)
        return method.prices(
            *observed(self, terms_of(option, market, shape_of(option, market, self)))
        )

    def evaluate(
        self, option: SpreadOption, market: Market, method: Method | None = None
    ) -> Valuation:
        """The present value with its accuracy.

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
        check_contract(option, market)
        method, payoff = self._chosen(method, option), PAYOFFS[option.payoff]
        shape = shape_of(option, market, self)
        model, rows = observed(self, terms_of(option, market, shape))
        price, error = map(np.ravel, method.prices_and_errors(model, rows))
        reach = method.errors_per_interval * error
        # Only a digital that pays an asset can be worth less than nothing.
        numbers = numbers_in(rows)
        paid = payoff.asset1 * np.any((model.leg1.lowest_price != 0.0) | np.any(numbers.known1 < 0))
        paid += payoff.asset2 * np.any(
            (model.leg2.lowest_price != 0.0) | np.any(numbers.known2 < 0)
        )
        low = price - reach if paid else np.maximum(price - reach, np.minimum(price, 0.0))
        high = price + reach
        interval = shaped(low, shape), shaped(high, shape)
        return labelled(Valuation(shaped(price, shape), shaped(error, shape), interval), option)

    def _chosen(self, method: Method | None, option: SpreadOption) -> Method:
        if method is None:
            method = Adaptive() if self.has_formula else MonteCarlo(100_000, seed=0)
        instance("method", method, Method, "a method, such as Adaptive(1e-9) or Midpoint(500)")
        if not (isinstance(method, Adaptive) and self.has_formula):
            refuse_fixings(option)
            refuse_early_exercise(option)
        return method


def rows_for(model: JointModel, option: SpreadOption, market: Market, **others: Values) -> Rows:
    """The rows of an option with no fixings, broadcast with the model and any other arrays."""
    check_contract(option, market)
    refuse_fixings(option)
    return plain_rows(model, terms_of(option, market, shape_of(option, market, model, **others)))
