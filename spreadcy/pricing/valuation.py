"""From an option, a market and a model to a price with its error, by any method."""

import numpy as np

from .._base.arrays import Values, shaped
from .._base.checks import instance
from .._base.record import shape_of
from ..contracts.labels import labelled
from ..contracts.spread_option import SpreadOption, schedules_of
from ..market.prices import Market
from .base import JointModel
from .fixings import option_fixings
from .methods import Adaptive, Method, Valuation
from .observe import Observation
from .resolve import (
    Rows,
    Terms,
    check_contract,
    numbers_in,
    refuse_early_exercise,
    refuse_fixings,
    rows_at_expiry,
    terms_of,
)
from .spread_kernel import SpreadKernel, check_rows


def observation_of(model: JointModel, option: SpreadOption, terms: Terms) -> Observation | None:
    """What an option's fixings are observed as; None if it has none."""
    if (schedules := schedules_of(option)) is None:
        return None
    fixings = option_fixings((model.leg1, model.leg2), model.copula, terms, schedules)
    return Observation(fixings, terms)


def rows_by_method(
    model: JointModel, option: SpreadOption, market: Market, method: Method
) -> tuple[JointModel, Rows]:
    """The option's rows and the model that prices them, once the method is known to suit it."""
    check_contract(option, market)
    instance("method", method, Method, "a method, such as Adaptive(1e-9) or Midpoint(500)")
    if not isinstance(method, Adaptive):
        refuse_fixings(option)
        refuse_early_exercise(option)
    terms = terms_of(option, market, shape_of(option, market, model))
    if (observation := observation_of(model, option, terms)) is None:
        return model, _plain_rows(model, terms)
    kernel = SpreadKernel.on((model.leg1, model.leg2), model.copula, terms, observation)
    return kernel.model, kernel.rows


def _plain_rows(model: JointModel, terms: Terms) -> Rows:
    rows = rows_at_expiry(terms)
    check_rows(model, terms, rows)
    return rows


def valuation_of(
    model: JointModel, option: SpreadOption, market: Market, method: Method
) -> Valuation:
    model, rows = rows_by_method(model, option, market, method)
    price, error = map(np.ravel, method.prices_and_errors(model, rows))
    reach = method.errors_per_interval * error
    low = price - reach
    if not _may_be_negative(model, rows):
        low = np.maximum(low, np.minimum(price, 0.0))
    shape = rows.shape
    interval = shaped(low, shape), shaped(price + reach, shape)
    return labelled(Valuation(shaped(price, shape), shaped(error, shape), interval), option)


def _may_be_negative(model: JointModel, rows: Rows) -> bool:
    """Whether the option is a digital that pays a leg whose price can be negative."""
    numbers = numbers_in(rows)
    legs = (
        (rows.payoff.asset1, model.leg1, numbers.known1),
        (rows.payoff.asset2, model.leg2, numbers.known2),
    )
    return any(
        is_paid and (np.any(leg.lowest_price) or np.any(known < 0)) for is_paid, leg, known in legs
    )


def rows_for(model: JointModel, option: SpreadOption, market: Market, **others: Values) -> Rows:
    """The rows of an option with no fixings, broadcast with the model and any other arrays."""
    check_contract(option, market)
    refuse_fixings(option)
    return _plain_rows(model, terms_of(option, market, shape_of(option, market, model, **others)))
