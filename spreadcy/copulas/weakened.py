"""The copula of two legs that are not observed together."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

from .._base.arrays import Number, Values, each_value
from .._base.checks import Domain
from .._base.record import set_attribute, set_shape
from .._parameters import Parameter, with_parameters
from .base import Copula, Family, sine_of_tau, weakened_parameter
from .gaussian import Gaussian
from .kernels import Part
from .limits import Comonotonic, Countermonotonic, Limit
from .mixture import Mixture
from .rotated import Rotated

# A wide average's overlap can be a little over 1. No weakened correlation passes 1, even so.
OVERLAP = Domain(0.0, ends="[)")
CORRELATION_DECAY = Domain(0.0, ends="[)", typical=0.01)  # for each year between two contracts
# Perfect dependence is weakened as a Gaussian copula is.
PERFECT: dict[type, Copula] = {Comonotonic: Gaussian(1.0), Countermonotonic: Gaussian(-1.0)}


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

    def with_own_parameters(self, values: Mapping[str, Values]) -> "Weakened":
        return Weakened(self.base, values["overlap"])

    def compile_nearby(self, values: Mapping[str, float]) -> Any:
        moved = {name.removeprefix("base."): x for name, x in values.items() if name != "overlap"}
        overlap = values.get("overlap", self.overlap)
        base = PERFECT.get(type(self.base), self.base)
        if isinstance(base, Family):  # the same, with no objects to check on the way
            return base.compile_nearby(moved | weakened_parameter(base, overlap, moved))
        return with_parameters(self.base, moved).weakened(overlap).compiled

    def compile(self) -> Any:
        return self.base.weakened(self.overlap).compiled if self.shape else self.compile_nearby({})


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
    is_reversed = isinstance(copula, Rotated) and copula.degrees != 180
    return (-1.0 if is_reversed else 1.0) * correlation_of(vars(copula)["base"])
