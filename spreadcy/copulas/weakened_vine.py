"""The dependence of three legs that a market gives pair by pair, or that fix on different days."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._base.arrays import Array, Number, Values
from .._base.checks import CORRELATION, Domain
from .._base.errors import InputError
from .._core import core
from .._parameters import Parametric
from .student_t import StudentT
from .vine import ROUNDING, Vine, elliptical_vine, vine_correlations, vine_degrees
from .weakened import OVERLAP

NOT_ELLIPTICAL = (
    "fixings and averages on three legs are supported only under a Gaussian or a t vine, such as "
    "Vine.from_correlations gives"
)


@dataclass(frozen=True, eq=False, repr=False)
class Pairwise(Parametric):
    """The Gaussian copula of three legs or, with `df`, their t copula.

    `attenuations` are the factors by which the gaps between the legs' contracts weaken the three
    correlations. They only serve to check that the three make a correlation matrix: the legs'
    overlaps apply them.
    """

    rho12: Number
    rho13: Number
    rho23: Number
    df: Number = None
    attenuation12: Number = 1.0
    attenuation13: Number = 1.0
    attenuation23: Number = 1.0

    settings: ClassVar[tuple[str, ...]] = ("attenuation12", "attenuation13", "attenuation23")
    domains: ClassVar[dict[str, Domain]] = {
        **dict.fromkeys(("rho12", "rho13", "rho23"), CORRELATION),
        "df": StudentT.domains["df"],
        **dict.fromkeys(settings, OVERLAP),
    }

    def check(self) -> None:
        weakened = self.rho12 * self.attenuation12, self.rho13 * self.attenuation13
        if not np.all(is_correlation_matrix(*weakened, self.rho23 * self.attenuation23)):
            raise InputError("the three correlations make no correlation matrix")

    def compile(self) -> list[list[core.CopulaPart]]:
        vine = elliptical_vine(self.rho12, self.rho13, self.rho23, self.df)
        return vine.compile()


@dataclass(frozen=True, eq=False, repr=False)
class WeakenedVine(Parametric):
    """The dependence of three legs that fix at different times: `base`, with the correlation of
    each two multiplied by their overlap. An overlap of 0 marks a leg with nothing left to fix."""

    base: Vine | Pairwise
    overlap12: Number
    overlap13: Number
    overlap23: Number

    domains: ClassVar[dict[str, Domain]] = dict.fromkeys(
        ("overlap12", "overlap13", "overlap23"), OVERLAP
    )
    has_parts: ClassVar[bool] = True

    def compile(self) -> Any:
        overlaps = self.overlap12, self.overlap13, self.overlap23
        try:
            df = self.base.df if isinstance(self.base, Pairwise) else vine_degrees(self.base)
        except InputError:
            if all(np.all((overlap == 1.0) | (overlap == 0.0)) for overlap in overlaps):
                return self.base.compiled
            raise InputError(NOT_ELLIPTICAL) from None
        pairs = zip(correlations_of(self.base), overlaps, strict=True)
        rho12, rho13, rho23 = nearest_correlations(*(rho * overlap for rho, overlap in pairs))
        return elliptical_vine(rho12, rho13, rho23, df).compiled


def correlations_of(dependence: Vine | Pairwise) -> list[Values]:
    """The correlations of legs 1 and 2, 1 and 3, and 2 and 3."""
    if isinstance(dependence, Pairwise):
        return [dependence.rho12, dependence.rho13, dependence.rho23]
    return vine_correlations(dependence)


def is_correlation_matrix(rho12: Values, rho13: Values, rho23: Values) -> Any:
    """Whether three legs can have these correlations, to within rounding."""
    room = np.sqrt(np.maximum(1.0 - rho12 * rho12, 0.0) * np.maximum(1.0 - rho13 * rho13, 0.0))
    largest = np.maximum(np.abs(rho12), np.abs(rho13))
    return (np.abs(rho23 - rho12 * rho13) <= room + ROUNDING) & (largest <= 1.0 + ROUNDING)


def nearest_correlations(*correlations: Values) -> list[Array]:
    """Three correlations that make a matrix: these if they do, and else those of their matrix
    without its negative eigenvalue. That treats the three legs alike."""
    rhos = np.stack(np.broadcast_arrays(*correlations), axis=-1)
    is_valid = is_correlation_matrix(*correlations)
    if not np.all(is_valid):
        first, second = np.triu_indices(3, 1)
        matrices = np.ones((*rhos.shape, 3))
        matrices[..., first, second] = matrices[..., second, first] = rhos
        values, vectors = np.linalg.eigh(matrices)
        loadings = vectors * np.sqrt(np.maximum(values, 0.0))[..., np.newaxis, :]
        loadings /= np.linalg.norm(loadings, axis=-1, keepdims=True)
        nearest = (loadings[..., first, :] * loadings[..., second, :]).sum(axis=-1)
        rhos = np.where(np.expand_dims(is_valid, -1), rhos, nearest)
    return [*np.moveaxis(np.clip(rhos, -1.0, 1.0), -1, 0)]
