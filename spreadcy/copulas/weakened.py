"""The copula of two legs that are not observed together."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

from .._base.arrays import Number, Values, each_value
from .._base.checks import Domain
from .._base.record import set_attribute, set_shape
from .._parameters import Parameter, with_parameters
from .._parameters.differences import room_in, stencil_derivative
from .base import Copula, Family, sine_of_tau, weakened_parameter
from .kernels import Part
from .limits import Limit
from .mixture import Mixture
from .rotated import Rotated

# A wide average's overlap can be a little over 1. No weakened correlation passes 1, even so.
OVERLAP = Domain(0.0, ends="[)")
CORRELATION_DECAY = Domain(0.0, ends="[)", typical=0.01)  # for each year between two contracts


@dataclass(frozen=True, eq=False, repr=False)
class Weakened(Copula):
    """The copula of two legs that fix at different times: `base`, with its sin(pi tau / 2)
    multiplied by `overlap`. A price can be differentiated by the overlap, and by each parameter
    of `base`."""

    base: Copula
    overlap: Number

    has_parts: ClassVar[bool] = True

    def __post_init__(self) -> None:
        """Skip the checks, as only the package builds this class."""
        set_attribute(self, "shape", ())
        if self.base.shape or type(self.overlap) is not float:
            set_shape(self)
        set_attribute(self, "compiled", self.compile())

    def parts(self) -> list[Part]:
        return self.base.weakened(self.overlap).parts()

    def own_parameters(self) -> dict[str, Parameter]:
        return {"overlap": Parameter(self.overlap, OVERLAP, True)}

    def compile_nearby(self, values: Mapping[str, float]) -> Any:
        moved = {name.removeprefix("base."): x for name, x in values.items() if name != "overlap"}
        overlap = values.get("overlap", self.overlap)
        if isinstance(self.base, Family):  # the same, with no objects to check on the way
            return self.base.compile_nearby(moved | weakened_parameter(self.base, overlap, moved))
        return with_parameters(self.base, moved).weakened(overlap).compiled

    def compile(self) -> Any:
        return self.base.weakened(self.overlap).compiled if self.shape else self.compile_nearby({})


@dataclass(frozen=True, eq=False, repr=False)
class Decayed(Copula):
    """The copula of two contracts of one curve: `base`, weakened by exp(-decay * years), for the
    years between their last trading days."""

    base: Copula
    decay: float
    years: float

    domains: ClassVar[dict[str, Domain]] = {"decay": CORRELATION_DECAY}
    has_parts: ClassVar[bool] = True

    def parts(self) -> list[Part]:
        return self.weakened(1.0).parts()

    def weakened(self, overlap: Values) -> Copula:
        return self.base.weakened(overlap * math.exp(-self.decay * self.years))


def correlation_of(copula: Copula) -> Values:
    """A copula's correlation, sin(pi tau / 2), which for a Gaussian or a t is its rho. A copula
    that is made of others has its base's, or the mean over its parts, as those are what is
    weakened."""
    if isinstance(copula, Family):
        name = next(iter(copula.domains))
        family: Any = type(copula)
        value: Values = vars(copula)[name]
        return value if name == "rho" else each_value(partial(sine_of_tau, family), value)
    if isinstance(copula, Limit):
        return copula.tau
    if isinstance(copula, Mixture):
        terms = zip(copula.weights, map(correlation_of, copula.copulas), strict=True)
        mean: Values = sum(weight * own for weight, own in terms) / sum(copula.weights)
        return mean
    if isinstance(copula, Decayed):
        return math.exp(-copula.decay * copula.years) * correlation_of(copula.base)
    is_reversed = isinstance(copula, Rotated) and copula.degrees != 180
    return (-1.0 if is_reversed else 1.0) * correlation_of(vars(copula)["base"])


def correlation_derivative(copula: Copula, name: str, parameter: Parameter) -> float:
    """The derivative of `correlation_of` by one of the copula's parameters."""
    value, domain, _ = parameter
    if "rho" in copula.domains:
        return float(name == "rho")
    family: Any = type(copula)

    def moved(move: float) -> Any:
        if isinstance(copula, Family):
            return sine_of_tau(family, value + move)
        return correlation_of(with_parameters(copula, {name: value + move}))

    return float(stencil_derivative(room_in(domain, value), moved, correlation_of(copula)))
