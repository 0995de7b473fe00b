"""Positions, gathered by their kind of model into groups that one call to the core can price."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.arrays import Array, Values, distinct_part, distinct_rows, rows_alike
from ..._base.errors import AccuracyError, InputError, quietly
from ..._core import core
from ..._parameters import element_of, with_parameters
from ...contracts.average import AT_EXPIRY, Fixings
from ...copulas import Gaussian, StudentT
from ...marginals import Lognormal, Marginal, Normal, Surface
from ...marginals.ageing import aged
from ...marginals.contract import of_contract
from ...marginals.stack import stacked
from ...pricing import CopulaModel
from ...pricing.base import Faults
from ...pricing.observe import observed
from ...pricing.resolve import Terms
from ..positions import OPTIONS, OWN_PARAMETERS, Positions

# The most trades in one task. Those on lognormal legs take a tenth as long as any others.
GROUP_SIZE, LOGNORMAL_GROUP_SIZE = 4096, 16384


def group_rows(positions: Positions) -> list[NDArray[np.intp]]:
    """Split the positions into groups that one call to the core can price, and give the indices of
    each group's trades.

    Trades on lognormal legs, or on surfaces, go together whatever their pairs and dates. Other
    trades are grouped only with those that have the same legs and dates, because a leg may refuse a
    date.
    """
    column = {name: distinct_part(values) for name, values in positions.columns.items()}
    legs, copula = (column["leg1"], column["leg2"]), column["copula"]
    kinds = _kinds(positions.marginals)
    keys = [kinds[legs[0]], kinds[legs[1]], _kinds(positions.copulas)[copula]]
    is_mixed = np.array(
        [type(x) in (Lognormal, Normal, Surface) for x in positions.marginals], bool
    )
    is_apart = ~(is_mixed[legs[0]] & is_mixed[legs[1]])
    # A leg has no fixings to come, one, several, or only that at expiry.
    counts = np.array([*(min(own.times.size, 2) for own in positions.schedules), -1])
    places = column["schedule1"], column["schedule2"]
    keys += [np.where(is_apart, own, counts[own]) for own in places]
    at_expiry = (places[0] == AT_EXPIRY) | (places[1] == AT_EXPIRY)
    keys.append(np.where(is_apart & at_expiry, column["expiry"], 0.0))
    for leg, place in zip("12", legs, strict=True):
        keys += [place * is_apart, np.nan_to_num(column[f"option_expiry{leg}"]) * is_apart]
    if (is_linear := column["contract"] >= len(OPTIONS)).any():  # these need no model
        keys = [key * ~is_linear for key in keys]
    keys += [column["contract"], column["is_spot"], column["roll"]]
    # The last key sorts first, so groups on one first leg follow each other and share its laws.
    varied = [key for key in keys[::-1] if key.size and key.min() < key.max()]
    alike = rows_alike(varied) if varied else [np.arange(positions.size)]
    return [piece for rows in alike if rows.size for piece in _pieces(positions, rows)]


def _pieces(positions: Positions, rows: NDArray[np.intp]) -> list[NDArray[np.intp]]:
    if rows.size <= GROUP_SIZE:
        return [rows]
    kinds = {type(positions.marginals[positions[leg][rows[0]]]) for leg in ("leg1", "leg2")}
    size = LOGNORMAL_GROUP_SIZE if kinds == {Lognormal} else GROUP_SIZE
    if Surface in kinds:  # the trades that share their laws stay together
        rows = rows[np.lexsort([positions[leg][rows] for leg in ("leg2", "leg1")])]
    return [rows[start : start + size] for start in range(0, rows.size, size)]


def by_pair(group: Positions) -> list[NDArray[np.intp]]:
    """Split a group by pair, so that an error of the whole group can be traced to one."""
    return rows_alike([group["pair"]])


def _kinds(parts: Sequence[Any]) -> NDArray[np.intp]:
    """A code for each marginal or copula. Those that one call to the core can price share
    theirs."""

    def kind_of(place: int, part: Any) -> Any:
        if type(part) in (Lognormal, Normal, Gaussian):
            return type(part)
        if type(part) is Surface:
            return part.quote, part.compiled.source.is_flat
        return (StudentT, part.df) if type(part) is StudentT else place

    codes: dict[Hashable, int] = {}
    kinds = [codes.setdefault(kind_of(*each), len(codes)) for each in enumerate(parts)]
    return np.array(kinds, np.intp)


@quietly()
def model_and_terms(group: Positions) -> tuple[CopulaModel, Terms]:
    """Build one model that prices a whole group of trades, with arrays for the parameters that
    differ. Return it with the trades' `Terms`."""
    if not group.roll:
        return _model_of(group), _terms_of(group)
    rolling, terms = group.roll.rolling(group.age), _terms_of(group)
    market = core.table_of((*group.roll.mean_prices(), terms.market.values[2]))
    shape = np.broadcast_shapes(terms.shape, *map(np.shape, rolling.prices))
    fixings = terms.fixings._replace(rolling=rolling) if terms.fixings else None
    return group.roll.model(rolling), terms._replace(market=market, shape=shape, fixings=fixings)


def _model_of(group: Positions) -> CopulaModel:
    parts = {
        "leg1": _leg_of(group, "1"),
        "leg2": _leg_of(group, "2"),
        "copula": group.part("copula"),
    }
    for column, (part, name, kinds) in OWN_PARAMETERS.items():
        if isinstance(parts[part], kinds):
            value = _one_or_each(group[column])
            if np.ndim(value) or value != getattr(parts[part], name):
                parts[part] = with_parameters(parts[part], {name: value})
    return CopulaModel(**parts)


def _leg_of(group: Positions, leg: str) -> Marginal:
    places, expiries = group[f"leg{leg}"], group[f"option_expiry{leg}"]
    first, member_of = np.zeros(1, np.intp), places
    if type(group.part(f"leg{leg}")) is Surface:
        first, member_of = distinct_rows([places, np.nan_to_num(expiries, nan=np.inf)])
    members = [group.marginals[place] for place in places[first].tolist()]
    members = [aged(own, group.age) for own in members] if group.age else members
    return stacked([*map(of_contract, members, expiries[first].tolist())], member_of)


def _terms_of(group: Positions) -> Terms:
    def numbers(*names: str) -> tuple[Any, ...]:
        return tuple(_one_or_each(group[name]) for name in names)

    contract = core.table_of(numbers("strike", "sign", "weight1", "weight2", "expiry"))
    yields = ("yield1", "yield2") if group["is_spot"][0] else ()
    market = core.table_of(numbers("price1", "price2", "rate", *yields))
    payment, short_rate = numbers("payment", "short_rate")
    fixings = None
    if max(group["schedule1"][0], group["schedule2"][0]) != AT_EXPIRY:
        places, known = numbers("schedule1", "schedule2"), numbers("known1", "known2")
        fixings = Fixings(group.schedules, places, known)
    return Terms(
        [*OPTIONS.values()][group["contract"][0]],
        max((values.shape for values in group.columns.values()), key=len),
        contract,
        market,
        None if np.array_equal(group["payment"], group["expiry"]) else payment,
        fixings=fixings,
        short_rate=short_rate,
    )


def _one_or_each(values: Array) -> Values:
    first = values.flat[0]
    is_one = (distinct_part(values) == first).all()
    return float(first) if is_one else np.asarray(values, float)


def refused_inputs(model: CopulaModel, terms: Terms, limit: int | None = None) -> Faults:
    """The error of each flat row whose prices or rates are invalid, for up to `limit` rows."""
    is_doubtful = np.zeros(terms.shape, bool)
    with np.errstate(all="ignore"):
        rates = [terms.market.values[2], *terms.carries]
        for rate in rates:
            is_doubtful |= np.abs(rate) * terms.paid_at > core.GROWTH_LIMIT
        for side, (leg, price) in enumerate(
            zip((model.leg1, model.leg2), terms.prices, strict=True)
        ):
            grown = price * np.exp(rates[1 + side] * terms.expiry) if terms.carries else price
            is_doubtful |= np.minimum(price, grown) <= leg.lowest_price
    if terms.fixings and (rolling := terms.fixings.rolling):
        for contract, price in zip(rolling.contracts, rolling.prices, strict=True):
            is_doubtful |= price <= contract.leg.lowest_price
    faults: Faults = {}
    for row in np.flatnonzero(is_doubtful).tolist():
        try:
            with quietly():
                observed(element_of(model, terms.shape, row), _one_row(terms, row))
        except (InputError, AccuracyError) as error:
            faults[row] = error
            if len(faults) == limit:
                break
    return faults


def _one_row(terms: Terms, row: int) -> Terms:
    def one(values: Any) -> Any:
        if isinstance(values, tuple):
            return tuple(map(one, values))
        return None if values is None else float(np.broadcast_to(values, terms.shape).flat[row])

    contract, market = (core.table_of(one(x.values)) for x in (terms.contract, terms.market))
    if fixings := terms.fixings:
        if rolling := fixings.rolling:
            rolling = rolling._replace(prices=one(rolling.prices))
        fixings = Fixings(fixings.schedules, one(fixings.places), one(fixings.known), rolling)
    return Terms(terms.payoff, (), contract, market, one(terms.payment), fixings=fixings)
