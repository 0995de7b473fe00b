"""What the two models of a spread share, and the calls that take their rows to the core."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

import numpy as np

from .._base.arrays import Array, Places, Shape, flat, rows_alike
from .._base.checks import instance
from .._base.errors import AccuracyError, LawError
from .._base.record import Record, set_attribute, set_shape
from .._core import core
from .._parameters import array_parameters, element_of, with_parameters
from ..copulas import Copula
from ..marginals import Marginal
from ..marginals.distribution import Paths
from ..marginals.interface import name_the_leg
from .resolve import Rows, take

T = TypeVar("T")
R = TypeVar("R", bound=Record)
J = TypeVar("J", bound="JointModel")
Times: TypeAlias = tuple[float, float]  # at which the two legs' laws are taken
Faults: TypeAlias = dict[int, Exception]  # the error of each flat row that has no result


@dataclass(frozen=True, init=False, eq=False, repr=False)
class JointModel(Record):
    """Two legs and a copula, which joins them either at expiry or day by day."""

    leg1: Marginal
    leg2: Marginal
    copula: Copula

    __slots__ = ("compiled", "shape")  # so that vars() gives the arguments alone

    def __init__(self, leg1: Marginal, leg2: Marginal, copula: Copula) -> None:
        instance("leg1", leg1, Marginal, "a marginal, such as Lognormal(0.3)")
        instance("leg2", leg2, Marginal, "a marginal, such as Lognormal(0.3)")
        instance("copula", copula, Copula, "a copula, such as Gaussian(0.8)")
        set_attribute(self, "__dict__", {"leg1": leg1, "leg2": leg2, "copula": copula})
        self.compiled: tuple[core.Leg, core.Leg, list[core.CopulaPart]]
        set_attribute(self, "compiled", (leg1.compiled, leg2.compiled, copula.compiled))
        set_attribute(self, "shape", ())
        if leg1.shape or leg2.shape or copula.shape:
            set_shape(self)

    def simulate(self, expiry: float, n: int, rng: np.random.Generator) -> tuple[Paths, Paths]:
        """Draw `n` joint paths of the two legs. The model must have no arrays."""
        raise NotImplementedError

    def integrate(self, routine: Callable[..., T], rows: Rows, *settings: object) -> T:
        """Run one of the core's methods on this model, with the copula joining prices at expiry."""
        try:
            return routine(*self.compiled, rows, *settings)
        except LawError as error:
            raise name_the_law(self, error, rows.shape) from None


def name_the_law(model: JointModel, error: LawError, shape: Shape) -> AccuracyError:
    """The core's error about a leg's law, with that leg's marginal named in the message."""
    return name_the_leg(error, element_of((model.leg1, model.leg2)[error.leg], shape, error.row))


def outputs_of(
    model: JointModel, rows: Rows, tol: float, count: int, faults: Faults | None = None
) -> Array:
    """Price some rows. The result has the first `count` of the price, its error, two deltas and
    three gammas, each as a flat row.

    If the dict `faults` is given, a row that cannot be priced is NaN, and its exception is stored
    in that dict.
    """
    table = model.integrate(core.price_adaptively, rows, tol, count, faults)
    for row, error in (faults or {}).items():
        if isinstance(error, LawError):
            faults[row] = name_the_law(model, error, rows.shape)  # type: ignore[index]
    return np.asarray(table).reshape(count, rows.size)


def some_of(model: R, shape: Shape, index: Places) -> R:
    """The model with its arrays cut down to the rows at `index`, counted along the flattened
    `shape`."""
    arrays = array_parameters(model).items()
    return with_parameters(model, {name: flat(array, shape)[index] for name, array in arrays})


def for_each_model(
    model: J, rows: Rows, count: int, compute: Callable[[J, Rows, Times], Array]
) -> Array:
    """Gather `count` flat results for every row, from one call for each distinct model and pair of
    times.

    The loop is in Python, so it suits slow work, such as a simulation.
    """
    first, second = rows.times()
    if isinstance(first, float) and isinstance(second, float) and rows.size and not model.shape:
        return compute(model, rows.flattened(), (first, second))
    result = np.empty((count, rows.size))
    arrays = [flat(array, rows.shape) for array in array_parameters(model).values()]
    first, second = flat(first, (rows.size,)), flat(second, (rows.size,))
    for index in rows_alike([*arrays, first, second]):
        one, times = element_of(model, rows.shape, index[0]), (first[index[0]], second[index[0]])
        result[:, index] = compute(one, take(rows, index), (float(times[0]), float(times[1])))
    return result
