"""The kernel of options on a spread of two legs.

Lognormal legs under a Gaussian copula have their derivatives in closed form. Any other model has
them from one pass over the price's nodes.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._base.arrays import Array, distinct_rows, flat, flat_or_float
from .._base.errors import AccuracyError
from .._base.lazy import lazy
from .._core import core
from .._parameters import array_parameters, with_parameters
from ..copulas import Copula
from ..marginals import Marginal
from ..marginals.interface import check_forward
from ..marginals.stack import Blend, Stack
from .american import EarlyExercise, as_european, early_exercise, warn_of_long_wait
from .base import Faults, JointModel, for_each_model, outputs_of, some_of
from .bumps import Bumps, RunBumps, Variable, copula_parameter, parameter_bump, variables_of
from .digital_gammas import digital_gammas
from .kernel import Kernel
from .lognormal_derivatives import closed_forms, has_closed_forms
from .methods import DEFAULT_TOL
from .observe import Observation, Observed, ObservedLeg
from .resolve import Numbers, Rows, Terms, columns_of, numbers_in, rows_at_expiry, take

LEAST_SCALE = 1e-150  # a digital's gamma is of the order of one over its square


class SpreadKernel(Kernel):
    """Rows of spread options, with the model that prices them. `is_plain` says that each leg has
    one fixing, at expiry."""

    def __init__(self, model: JointModel, rows: Rows, is_plain: bool = False) -> None:
        super().__init__(rows.shape, rows.size)
        self.model, self.rows, self.is_plain = model, rows, is_plain
        self._european = as_european(rows)
        self._table: Array | None = None  # the core's outputs, by the forwards
        self._european_gammas: Array | None = None  # they spare a pass if they are at hand

    @classmethod
    def of(cls, observed: Observed) -> "SpreadKernel":
        first, second = observed.legs
        numbers = (
            *(observed.strike, observed.sign, *observed.weights),
            *(first.time, second.time, first.forward, second.forward, observed.discount),
            *(first.known, second.known, first.share, second.share, first.scale, second.scale),
        )  # in the order of `Numbers`
        columns = tuple(flat_or_float(number, observed.shape) for number in numbers)
        assert isinstance(observed.copula, Copula)
        model = JointModel(first.marginal, second.marginal, observed.copula)
        return cls(model, core.rows_of(columns, observed.payoff, observed.shape))

    @classmethod
    def on(
        cls, legs: Sequence[Marginal], copula: Copula, terms: Terms, observation: Observation | None
    ) -> "SpreadKernel":
        """The kernel of some contracts under a model, once their prices and times are checked."""
        rows = rows_at_expiry(terms)
        if observation is None:
            kernel = cls(JointModel(legs[0], legs[1], copula), rows, is_plain=True)
        else:
            weakened = observation.weakened(copula, (0, 1))
            kernel = cls.of(_observed(rows)._replace(legs=observation.legs, copula=weakened))
        check_rows(kernel.model, terms, kernel.rows, is_observed=observation is not None)
        return kernel

    @lazy
    def observed(self) -> Observed:
        return _observed(self._european, self.model)

    def prices(self, tol: float, faults: Faults | None = None) -> Array:
        return np.asarray(outputs_of(self.model, self.rows, tol, 1, faults)[0])

    def solve(self, tol: float, faults: Faults | None = None) -> tuple[Array, Array]:
        rows = self._european
        table = outputs_of(self.model, rows, tol, 7, faults)
        if rows.payoff.is_digital:
            scale = columns_of(rows).scale
            for row in np.flatnonzero((scale < LEAST_SCALE) & (scale > 0.0)).tolist():
                error = AccuracyError("a digital's gammas leave the range of floating point")
                if faults is None:
                    raise error
                faults[row] = error
        if self.is_plain:
            self._european_gammas = table[4:]
        else:  # with fixings, it is promised to be what `price` gives, to the bit
            table[0] = outputs_of(self.model, rows, tol, 1, faults)
        discounted = table[0]
        if self.rows.payoff.is_american:
            early = early_exercise(rows, table[0])
            table, discounted = early.outputs(rows, table), -early.by_interest
        table.flags.writeable = False  # other Greeks are derived from it later
        self._table = table
        return table[0], discounted

    def by_forwards(self, legs: tuple[int, ...]) -> Array:
        assert self._table is not None
        if len(legs) == 1:
            return np.asarray(self._table[2 + legs[0]])
        gammas = self._digital_gammas if self.rows.payoff.is_digital else self._table[4:]
        return np.asarray(gammas[sum(legs)])

    def at_nodes(self, variables: Sequence[Variable]) -> Iterable[Array]:
        model, rows = self.model, self._european
        if not has_closed_forms(model, rows):
            return _at_nodes(model, rows, variables)
        found, others = closed_forms(model, rows, variables, self._european_gammas)
        if others.size:
            some = _at_nodes(some_of(model, rows.shape, others), take(rows, others), variables)
            for row, values in zip(found, some, strict=True):
                row[others] = values
        return found

    def finished(self, derivative: Array) -> Array:
        is_american = self.rows.payoff.is_american
        return self._early_exercise.scaled(derivative) if is_american else derivative

    @lazy
    def _early_exercise(self) -> EarlyExercise:
        prices = outputs_of(self.model, self._european, DEFAULT_TOL, 1)[0]
        return early_exercise(self._european, prices)

    @lazy
    def _digital_gammas(self) -> Array:
        return for_each_model(self.model, self._european, 3, digital_gammas)


def _observed(rows: Rows, model: JointModel | None = None) -> Observed:
    """The options in some rows, with no legs unless their model is given."""
    row = Numbers(*(x.reshape(rows.shape) if type(x) is np.ndarray else x for x in rows.numbers()))
    legs, copula = [], None
    if model is not None:
        first = row.time1, row.forward1, row.known1, row.share1, row.scale1
        second = row.time2, row.forward2, row.known2, row.share2, row.scale2
        legs = [ObservedLeg(model.leg1, *first), ObservedLeg(model.leg2, *second)]
        copula = model.copula
    numbers = row.strike, row.sign, row.discount, (row.weight1, row.weight2)
    return Observed(rows.payoff, rows.shape, *numbers, legs, copula, (0, 1))


def check_rows(model: JointModel, terms: Terms, rows: Rows, is_observed: bool = False) -> None:
    """Refuse a price or a time that a leg cannot have, and warn of a long wait for exercise."""
    warn_of_long_wait(rows)
    if rows.suit(model.leg1.compiled, model.leg2.compiled):
        return
    numbers, quoted = numbers_in(rows), "spot" if terms.carries else "forward"
    forwards = numbers.forward1, numbers.forward2
    legs = zip((model.leg1, model.leg2), terms.prices, forwards, rows.times(), strict=True)
    for side, (leg, price, forward, time) in enumerate(legs):
        if not (terms.carries and np.any(leg.lowest_price)):  # a spot has its forward's sign
            check_forward(f"{quoted}[{side}]", leg, price)
        forward, time = (np.reshape(x, rows.shape) if np.ndim(x) else x for x in (forward, time))
        check_forward(f"the forward of spot[{side}]", leg, forward)
        leg.check_expiry(time if is_observed else terms.expiry)


def node_derivatives(model: JointModel, rows: Rows, names: Sequence[str | Variable]) -> Array:
    """The derivative by each named parameter or other variable, summed at the price's own
    quadrature nodes; NaN where those cannot give it."""
    known = variables_of((model.leg1, model.leg2), model.copula)
    variables = [known[name] if isinstance(name, str) else name for name in names]
    return SpreadKernel(model, rows).finished(_at_nodes(model, as_european(rows), variables))


def _at_nodes(model: JointModel, rows: Rows, variables: Sequence[Variable]) -> Array:
    legs, places = (model.leg1, model.leg2), {variable: k for k, variable in enumerate(variables)}
    runs: dict[tuple[int, int], RunBumps] = {}

    def bumps_at(leg: int, row: int, run: int, time: float) -> Bumps:
        marginal, shape = legs[leg], rows.shape
        if isinstance(marginal, Blend):
            row = int(marginal.place.flat[row % marginal.place.size] if marginal.shape else 0)
            marginal = marginal.laws[run].marginal
            shape = marginal.shape
        if (leg, run) not in runs:
            reaching = {x: place for x, place in places.items() if x.reaches(leg, run)}
            runs[leg, run] = RunBumps(marginal, shape, reaching)
        return runs[leg, run].at(row, time)

    of_copula = {x: place for x, place in places.items() if x.kind in ("copula", "overlap")}
    by_row = {x: flat(own, rows.shape) for x, own in array_parameters(model.copula).items()}

    def copula_bumps_at(row: int) -> tuple[Any, Bumps]:
        if not of_copula:
            return None, []
        values, copula = {name: own.item(row) for name, own in by_row.items()}, model.copula
        if [*values] == ["overlap"]:  # the usual case, which needs no walk through its parts
            copula = copula.with_own_parameters(values)
        else:
            copula = with_parameters(copula, values)
        named = [(copula_parameter(x, copula), place) for x, place in of_copula.items()]
        return copula.compiled, [(parameter_bump(copula, *x), [place]) for x, place in named if x]

    codes = core.table_of(tuple(_codes(part, rows) for part in (*legs, model.copula)))
    arguments = len(variables), codes, bumps_at, copula_bumps_at
    return model.integrate(core.price_derivatives, rows, *arguments)


def _codes(part: Marginal | Copula, rows: Rows) -> Array | float:
    """A code for each row, which is equal in the rows that have the same marginal or copula."""
    if not part.shape:
        return 0.0
    if isinstance(part, Stack | Blend):
        return flat(part.place, rows.shape)
    arrays = [flat(array, rows.shape) for array in array_parameters(part).values()]
    return distinct_rows(arrays)[1].astype(float)
