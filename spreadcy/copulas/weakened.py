"""The copula of two legs that are not observed together."""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from .._arrays import Number, Values, each_value
from .._checks import Domain
from .._parameters import Parameter
from .base import Copula, Family, sine_of_tau
from .kernels import Part
from .limits import Limit
from .mixture import Mixture
from .rotated import Rotated


@dataclass(frozen=True, eq=False, repr=False)
class Weakened(Copula):
    """`base.weakened(overlap)`, as a copula whose parameters are those of `base`, and the overlap.
    So a price can be differentiated by each."""

    base: Copula
    overlap: Number

    is_composite: ClassVar[bool] = True

    def parts(self) -> list[Part]:
        return self.base.weakened(self.overlap).parts()

    def own_parameters(self) -> dict[str, Parameter]:
        # A wide average's overlap can be a little over 1, though no correlation can.
        most = 1.0 / max(float(np.max(np.abs(correlation_of(self.base)))), 0.5)
        return {"overlap": Parameter(self.overlap, Domain(0.0, most, "[]"), True)}


def correlation_of(copula: Copula) -> Values:
    """sin(pi tau / 2), which for a Gaussian or a t copula is its rho. For a copula that is made of
    others it is that of its base, or the mean over its parts, as those are what is weakened."""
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
