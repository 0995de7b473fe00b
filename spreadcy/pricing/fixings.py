"""What the observer is given: the distinct cases of some options' fixings and their models."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._base.arrays import Array, Places, Values, distinct_rows, flat
from .._base.checks import Domain
from .._parameters import array_parameters, element_of, parameters_of
from .._parameters.differences import room_in, stencil_derivative
from .._parameters.named import with_moves
from ..contracts.average import LegSchedules
from ..contracts.schedules import AT_EXPIRY, Schedules
from ..copulas import Copula, Vine
from ..copulas.base import Family, sine_of_tau
from ..copulas.weakened import correlation_of
from ..copulas.weakened_vine import Pairwise, WeakenedVine, correlations_of
from ..marginals import Marginal
from .base import some_of
from .bumps import Variable
from .resolve import Terms

Dependence: TypeAlias = Copula | Vine | Pairwise | WeakenedVine | None  # None for a sole leg
# For each variable, the rates at which it moves the `correlations` and the `attenuations`.
Directions: TypeAlias = dict[Variable, tuple[Array, Array]]


class Fixings(NamedTuple):
    """The fixings to come of some options.

    A leg is made of *runs*, each of which is its fixings on one contract. Options with the same
    runs, on the same market, are one *case*. Each table has a column for each case, and a row for
    each run, each two runs or each leg. A case with fewer runs has empty ones first. A leg must
    have fixings to come either in every case or in none.
    """

    marginals: Sequence[Marginal]  # of each run, with a value for each case in their arrays
    run_counts: tuple[int, ...]  # of each leg
    # Whether each leg rolls through lognormal contracts alone, or through Normal ones.
    has_one_law: tuple[bool, ...]
    schedules: Schedules
    places: Places  # of each run's schedule
    prices: Array  # of each run's contract, which matter only in a leg that rolls
    # For each two runs, in the order of `np.tril_indices`: their copula's correlation, and the
    # factor by which the gap between their contracts weakens it.
    correlations: Array
    attenuations: Array
    carries: Array  # the rate at which each leg's spot grows
    expiries: Array  # for the runs that fix AT_EXPIRY
    case_of: Places | None  # each option's case, in their shape; None if there is only one
    known: Sequence[Values]  # what the past adds to each leg of each option
    directions: Callable[[], Directions]

    def runs_of(self, leg: int) -> range:
        start = sum(self.run_counts[:leg])
        return range(start, start + self.run_counts[leg])


def option_fixings(
    legs: Sequence[Marginal], copula: Dependence, terms: Terms, given: LegSchedules
) -> Fixings:
    """The fixings of an option under a model, in which each leg is one run."""
    expiry = terms.expiry if AT_EXPIRY in given.places else 0.0
    numbers = [expiry, *(terms.carries or [0.0] * len(legs))]
    models = [*legs, copula] if copula else [*legs]
    keys = [number for number in numbers if isinstance(number, np.ndarray)]
    keys += [array for model in models if model.shape for array in array_parameters(model).values()]
    case_of, count = None, 1
    if keys:
        shape = np.broadcast_shapes(*map(np.shape, keys))
        first, codes = distinct_rows([flat(key, shape) for key in keys])
        case_of, count = codes.reshape(shape), first.size
        numbers = [flat(number, shape)[first] for number in numbers]
        legs = [some_of(leg, shape, first) for leg in legs]
        copula = some_of(copula, shape, first) if copula else None
    table = _by_case([*numbers, *pair_correlations(copula)], count)
    expiries, carries, correlations = table[0], table[1 : len(numbers)], table[len(numbers) :]
    return Fixings(
        marginals=legs,
        run_counts=(1,) * len(legs),
        has_one_law=(False,) * len(legs),
        schedules=given.schedules,
        places=np.array(given.places).repeat(count).reshape(len(legs), count),
        prices=carries,
        correlations=correlations,
        attenuations=np.ones(correlations.shape),
        carries=carries,
        expiries=expiries,
        case_of=case_of,
        known=given.known,
        directions=partial(_directions_of, copula, count),
    )


def pair_correlations(copula: Dependence) -> list[Values]:
    """The correlation, sin(pi tau / 2), of each two of the legs that a copula joins."""
    if isinstance(copula, Vine | Pairwise):
        return correlations_of(copula)
    return [correlation_of(copula)] if isinstance(copula, Copula) else []


def correlation_rates(copula: Copula | Vine) -> Array:
    """The derivatives of `pair_correlations`, with a row for each of the copula's parameters. It
    must have no arrays, unless it is a Gaussian or a t."""
    parameters = parameters_of(copula)
    if isinstance(copula, Family):  # its first parameter alone sets its tau
        name, (value, domain, _) = next(iter(parameters.items()))
        rates = np.zeros((len(parameters), 1))
        rates[0] = 1.0 if name == "rho" else _slope_of_sine(type(copula), domain, value)
        return rates

    def moved(name: str, move: float) -> Array:
        return np.array(pair_correlations(with_moves(copula, {name: move})))

    here = np.array(pair_correlations(copula))
    each = [
        stencil_derivative(room_in(parameter.domain, parameter.value), partial(moved, name), here)
        for name, parameter in parameters.items()
    ]
    return np.reshape(each, (len(parameters), here.size))


def _slope_of_sine(family: Any, domain: Domain, value: float) -> Values:
    sine: Any = partial(sine_of_tau, family)
    return stencil_derivative(room_in(domain, value), lambda move: sine(value + move), sine(value))


def _directions_of(copula: Dependence, count: int) -> Directions:
    if not (isinstance(copula, Copula | Vine) and count):
        return {}
    if copula.shape and "rho" not in copula.domains:
        each = [correlation_rates(element_of(copula, (count,), case)) for case in range(count)]
        rates = np.stack(each, axis=-1)
    else:
        rates = correlation_rates(copula)[..., np.newaxis].repeat(count, axis=-1)
    still = np.zeros(rates.shape[1:])
    return {Variable("copula", index=index): (rate, still) for index, rate in enumerate(rates)}


def _by_case(numbers: Sequence[Values], count: int) -> Array:
    table = np.empty((len(numbers), count))
    for row, values in enumerate(numbers):
        table[row] = values
    return table
