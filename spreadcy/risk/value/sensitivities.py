"""A book's derivative by each parameter of its market, summed over its trades."""

import numpy as np

from ..._base.arrays import Array, distinct_codes
from ...pricing.methods import DEFAULT_TOL
from ..factors import Factors, decay_name, parameter_names
from ..positions import Positions
from .points import by_factor, parameter_points
from .revaluation import revalued


def summed_sensitivities(
    positions: Positions, factors: Factors, sizes: Array, threads: int | None
) -> dict[str, float]:
    """The book's derivative by each parameter, under the name that a scenario gives it. Every trade
    must have a price, and `sizes` turn one unit of each into money of the book."""
    points = revalued(parameter_points, positions, factors, DEFAULT_TOL, threads).points
    places = factors.parameter_places
    sums = by_factor(points, len(places), lambda each: sizes[each.trade] * each.amount)
    return {name: sums[places[name]] for name in _names_in_use(positions, factors)}


def _names_in_use(positions: Positions, factors: Factors) -> list[str]:
    """The parameters of the pairs that have positions: by pair, and in each the marginals' first."""
    pair_of = np.array([source.pair for source in factors.sources])
    underlyings, links = factors.underlyings, factors.links
    link_pairs = pair_of[underlyings.source[links.first]]
    distinct = distinct_codes([link_pairs + 1, links.copula, links.decay_key])[0]
    entries = zip(pair_of.tolist(), underlyings.marginal.tolist(), strict=False)
    parts = [(pair, "marginal", place) for pair, place in entries]
    for link in distinct.tolist():
        parts.append((link_pairs[link], "copula", links.copula[link]))
        parts.append((link_pairs[link], "decay", links.decay_key[link]))
    in_use, names = {*np.unique(positions.pair).tolist()}, []
    parts = sorted((part for part in parts if part[0] in in_use), key=lambda part: part[0])
    for kind, place in dict.fromkeys(part[1:] for part in parts):
        if kind != "decay":
            names += parameter_names(
                (factors.copulas if kind == "copula" else factors.marginals)[place]
            )
        elif place:
            names.append(decay_name(factors.decay_keys[place]))
    return names
