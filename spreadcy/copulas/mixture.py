"""A weighted mixture of copulas."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from .._base.arrays import Number, Values, brief
from .._base.checks import NON_NEGATIVE, instance
from .._base.errors import InputError
from .._base.record import set_shape
from .._parameters import Parameter, check_nesting
from .base import Copula
from .kernels import Part

MAX_PARTS = 64


@dataclass(frozen=True, eq=False, repr=False)
class Mixture(Copula):
    r"""One of several copulas, drawn with given probabilities.

    .. math:: C(u, v) = \sum_i w_i\, C_i(u, v) \Big/ \sum_i w_i

    Its parameters are named as in ``"copulas.0.theta"`` and ``"weights.0"``. A calibration holds
    the last weight, as only the ratios count.

    Parameters
    ----------
    copulas : sequence of Copula
        The parts.
    weights : sequence of float or array_like
        At least 0. The probabilities are the weights over their sum.

    Examples
    --------
    >>> copula = sc.Mixture([sc.Gaussian(0.9), sc.Independence()], [0.8, 0.2])
    >>> round(copula.tau, 3), round(copula.cdf(0.1, 0.1), 4)
    (0.551, 0.0571)
    """

    copulas: Sequence[Copula]
    weights: Sequence[Number]

    has_parts: ClassVar[bool] = True

    def __post_init__(self) -> None:
        instance("Mixture copulas", self.copulas, Sequence, "a list of copulas")
        for copula in self.copulas:
            instance("each of the Mixture copulas", copula, Copula, "a copula, such as Gumbel(2)")
        weights = _weights(self.weights, len(self.copulas))
        vars(self).update(copulas=tuple(self.copulas), weights=weights)
        check_nesting(self)
        set_shape(self)
        with np.errstate(over="ignore"):
            total = sum(weights, 0.0)
        if len(weights) != len(self.copulas) or not np.all((total > 0.0) & (total < math.inf)):
            raise InputError(
                f"Mixture weights = {brief(self.weights)} must be {len(self.copulas)} numbers, one "
                "for each copula, and not all zero"
            )
        if len(self.parts()) > MAX_PARTS:
            raise InputError(f"a Mixture has more than the limit of {MAX_PARTS} parts")
        super().__post_init__()

    def parts(self) -> list[Part]:
        total = sum(self.weights)
        with np.errstate(under="ignore"):
            weighted = [
                part._replace(weight=part.weight * weight / total)
                for copula, weight in zip(self.copulas, self.weights, strict=True)
                for part in copula.parts()
            ]
        return [part for part in weighted if np.ndim(part.weight) or part.weight > 0.0]

    def weakened(self, overlap: Values) -> Copula:
        return replace(self, copulas=[copula.weakened(overlap) for copula in self.copulas])

    def own_parameters(self) -> dict[str, Parameter]:
        last = len(self.weights) - 1
        return {
            f"weights.{i}": Parameter(w, NON_NEGATIVE, i == last)
            for i, w in enumerate(self.weights)
        }

    def with_own_parameters(self, values: Mapping[str, Values]) -> Self:
        return replace(
            self, weights=[values.get(f"weights.{i}", w) for i, w in enumerate(self.weights)]
        )


def _weights(given: object, count: int) -> tuple[Values, ...]:
    """A float or an array for each copula. The arrays need only broadcast with one another."""
    name = "Mixture weights"
    if isinstance(given, list | tuple) and len(given) == count:
        return tuple(NON_NEGATIVE.values(f"{name}[{i}]", item) for i, item in enumerate(given))
    table = np.atleast_1d(NON_NEGATIVE.values(name, given))
    return tuple(table.ravel().tolist() if table.size == count or table.ndim == 1 else table)
