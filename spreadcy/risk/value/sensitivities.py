"""A book's derivative by each parameter of its market, summed over its trades."""

from itertools import chain

from ..._base.arrays import used_codes
from ...pricing.methods import DEFAULT_TOL
from ..factors import Entry, Factors
from ..positions import Positions
from .points import by_factor, parameter_points
from .revaluation import revalued


def summed_sensitivities(
    positions: Positions, factors: Factors, threads: int | None
) -> dict[str, float]:
    """The book's derivative by each parameter, under the name that a scenario gives it. Every trade
    must have a price."""
    points = revalued(parameter_points, positions, factors, DEFAULT_TOL, threads)[0].by_factors
    places, sizes = factors.parameter_places, positions.sizes(factors)
    sums = by_factor(points, len(places), lambda each: sizes[each.trade] * each.amount)
    return {name: sums[places[name]] for name in _names_in_use(positions, factors)}


def _names_in_use(positions: Positions, factors: Factors) -> list[str]:
    """The parameters of the pairs that have positions, by pair, with the marginals' first."""
    links, marginals = factors.links, factors.underlyings.marginal.tolist()
    by_pair: dict[int, list[Entry | str]] = {x: [] for x in used_codes(positions.pair).tolist()}
    for source, place in zip(factors.sources, marginals, strict=False):
        by_pair.get(source.pair, []).append(factors.marginals[place])
    for link in factors.distinct_links[0].tolist():
        own = factors.copulas[links.copula[link]], factors.decay_names[links.decay_name[link]]
        by_pair.get(factors.pair_of(links.first[link]), []).extend(own)
    parts = {id(part): part for own in by_pair.values() for part in own if part}.values()
    names = ([part] if isinstance(part, str) else part.parameter_names() for part in parts)
    return [*chain.from_iterable(names)]
