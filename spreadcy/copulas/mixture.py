"""A weighted mixture of copulas."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._arrays import brief
from .._checks import NON_NEGATIVE, Parameter, instance
from .._errors import InputError
from .._parameters import check_nesting
from .base import Copula
from .parts import Part

MAX_PARTS = 64


@dataclass(frozen=True)
class Mixture(Copula):
    """One of several copulas, drawn with given probabilities.

    Its parameters are named as in ``"copulas.0.theta"`` and ``"weights.0"``. A calibration holds
    the last weight, as only the ratios count.

    Parameters
    ----------
    copulas : sequence of Copula
    weights : sequence of float
        At least 0. The probabilities are the weights over their sum.
    """

    copulas: Sequence[Copula]
    weights: Sequence[float]

    def __post_init__(self) -> None:
        instance("Mixture copulas", self.copulas, Sequence, "a list of copulas")
        for copula in self.copulas:
            instance("each of the Mixture copulas", copula, Copula, "a copula, such as Gumbel(2)")
        weights = np.ravel(NON_NEGATIVE.values("Mixture weights", self.weights)).tolist()
        if len(weights) != len(self.copulas) or not 0.0 < sum(weights) < math.inf:
            raise InputError(
                f"Mixture weights = {brief(self.weights)} must be {len(self.copulas)} numbers, one "
                "for each copula, and not all zero"
            )
        vars(self).update(copulas=tuple(self.copulas), weights=tuple(weights))
        check_nesting(self)
        if len(self._parts()) > MAX_PARTS:
            raise InputError(f"a Mixture has more than the limit of {MAX_PARTS} parts")

    def _parts(self) -> list[Part]:
        total = math.fsum(self.weights)
        return [
            part._replace(weight=part.weight * weight / total)
            for copula, weight in zip(self.copulas, self.weights, strict=True)
            for part in copula._parts()
            if part.weight * weight / total > 0.0
        ]

    def _own_parameters(self) -> dict[str, Parameter]:
        last = len(self.weights) - 1
        return {
            f"weights.{i}": Parameter(w, NON_NEGATIVE, i == last)
            for i, w in enumerate(self.weights)
        }

    def _with_own(self, values: Mapping[str, float]) -> Self:
        return replace(
            self, weights=[values.get(f"weights.{i}", w) for i, w in enumerate(self.weights)]
        )
