"""The dependence of three legs, as three copulas of two."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import Values
from .._base.checks import Domain, instance
from .._base.errors import InputError
from .._core import core
from .._parameters import Parametric, check_nesting
from .base import Copula
from .gaussian import Gaussian
from .limits import Limit
from .student_t import StudentT
from .weakened import correlation_of

ROUNDING = 1e-9  # by which a matrix may miss being symmetric, or positive semidefinite
NEAR_CORRELATION = Domain(-1.0 - ROUNDING, 1.0 + ROUNDING, "[]")


@dataclass(frozen=True, eq=False, repr=False)
class Vine(Parametric):
    """The joint law of three legs' ranks.

    Parameters
    ----------
    c12, c13 : Copula
        These join leg 1 to leg 2, and to leg 3.
    c23 : Copula
        This joins legs 2 and 3 once leg 1 is known. So for Gaussian copulas its parameter is the
        partial correlation, which `from_correlations` works out.

    References
    ----------
    K. Aas, C. Czado, A. Frigessi and H. Bakken (2009). Pair-copula constructions of multiple
    dependence. Insurance: Mathematics and Economics 44(2).

    Examples
    --------
    >>> vine = sc.Vine.from_correlations([[1, 0.8, 0.6], [0.8, 1, 0.72], [0.6, 0.72, 1]])
    >>> round(vine.c23.rho, 3)
    0.5
    """

    c12: Copula
    c13: Copula
    c23: Copula

    has_parts: ClassVar[bool] = True

    def __post_init__(self) -> None:
        for name, copula in vars(self).items():
            instance(f"Vine {name}", copula, Copula, "a copula, such as Gaussian(0.8)")
        check_nesting(self)
        super().__post_init__()

    @classmethod
    def from_correlations(cls, matrix: ArrayLike, df: ArrayLike | None = None) -> Self:
        """The Gaussian copula of three legs, or their t copula.

        Parameters
        ----------
        matrix : array_like
            A 3 by 3 correlation matrix, or an array of them along the last two axes.
        df : array_like, optional
            The degrees of freedom of a t copula.
        """
        rhos: Any = np.clip(NEAR_CORRELATION.values("matrix", matrix), -1.0, 1.0)
        if np.shape(rhos)[-2:] != (3, 3):
            raise InputError(
                f"matrix must be 3 by 3, as a Vine joins three legs; got shape {np.shape(rhos)}"
            )
        faults = {
            "is not symmetric": np.abs(rhos - np.swapaxes(rhos, -1, -2)) > ROUNDING,
            "must have 1 on its diagonal": np.diagonal(rhos, 0, -1, -2) < 1.0 - ROUNDING,
            "is not positive semidefinite": np.linalg.eigvalsh(rhos) < -ROUNDING,
        }
        if found := [fault for fault, where in faults.items() if where.any()]:
            raise InputError(f"matrix is no correlation matrix: it {found[0]}")
        return cls(*_pairs_for(rhos[..., 0, 1], rhos[..., 0, 2], rhos[..., 1, 2], df))

    def compile(self) -> list[list[core.CopulaPart]]:
        return [self.c12.compiled, self.c13.compiled, self.c23.compiled]


def _pairs_for(rho12: Any, rho13: Any, rho23: Any, df: Any) -> list[Copula]:
    room = np.sqrt((1.0 - rho12 * rho12) * (1.0 - rho13 * rho13))
    # A leg that is perfectly tied to the first has no partial correlation, and any will do.
    partial = np.clip((rho23 - rho12 * rho13) / np.where(room > 0.0, room, np.inf), -1.0, 1.0)
    if df is None:
        return [Gaussian(rho12), Gaussian(rho13), Gaussian(partial)]
    first = StudentT(rho12, df)
    return [first, StudentT(rho13, df), StudentT(partial, first.df + 1.0)]


def elliptical_vine(rho12: Values, rho13: Values, rho23: Values, df: Any) -> Vine:
    """A Gaussian or a t vine, with no checks. Correlations that no matrix can have get the
    nearest partial correlation."""
    return Vine(*_pairs_for(rho12, rho13, rho23, df))


def degrees_of(copula: Copula) -> Any:
    """The degrees of freedom of a t copula: infinite for a Gaussian one, None for a perfect
    dependence, which is either, and NaN for any other."""
    if isinstance(copula, Limit):
        return None if copula.tau else np.inf
    return copula.df if type(copula) is StudentT else np.inf if type(copula) is Gaussian else np.nan


def common_degrees(degrees: list[Any]) -> Any:
    """The `df` that some copulas share, or None if they are Gaussian."""
    first, *others = [own for own in degrees if own is not None] or [np.inf]
    if not all(np.allclose(own, first, 1e-12, 0.0) for own in (first, *others)):
        raise InputError("the copulas are not all Gaussian, nor all t with one df")
    return None if np.all(np.isinf(first)) else first


def vine_degrees(vine: Vine) -> Any:
    """The `df` of a vine that is a t copula, or None for a Gaussian one. Any other is refused."""
    given = degrees_of(vine.c23)
    conditional = None if given is None else given - 1.0
    return common_degrees([degrees_of(vine.c12), degrees_of(vine.c13), conditional])


def vine_correlations(vine: Vine) -> list[Values]:
    """The correlations of legs 1 and 2, 1 and 3, and 2 and 3, in a Gaussian or a t vine."""
    first, second, partial = (correlation_of(pair) for pair in (vine.c12, vine.c13, vine.c23))
    third = first * second + partial * np.sqrt((1.0 - first * first) * (1.0 - second * second))
    return [first, second, np.clip(third, -1.0, 1.0)]
