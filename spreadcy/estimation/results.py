"""What a fit or a calibration returns, and how it owns up to doubts."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, Values, shaped
from .._checks import REAL
from .._errors import FitWarning, InputError, warn
from .._parameters import parameters_of
from ..copulas import Rotated

M = TypeVar("M")

CONVERGED, ON_A_BOUND, DID_NOT_MOVE, FAILED = "converged", "on a bound", "did not move", "failed"


class Verdict(NamedTuple):
    status: str = CONVERGED
    notes: tuple[str, ...] = ()


def judge(success: bool, message: str, moved: bool, on_bounds: Sequence[str]) -> Verdict:
    """How a search ended. Only an optimum that it went to, inside the bounds, has converged."""
    doubts = []
    if not success:
        doubts.append((FAILED, f"the optimiser stopped short of an optimum: {message}"))
    if not moved:
        doubts.append((DID_NOT_MOVE, "the search did not move: it ended where it started"))
    if on_bounds:
        doubts.append((ON_A_BOUND, f"the best fit lies on a bound of {', '.join(on_bounds)}"))
    return Verdict(doubts[0][0], tuple(note for _, note in doubts)) if doubts else Verdict()


def warn_of(notes: Iterable[str]) -> None:
    for note in notes:
        warn(note, FitWarning)


@dataclass(frozen=True, eq=False)
class Outcome(Generic[M]):
    model: M
    stderr: Mapping[str, float]
    status: str
    notes: tuple[str, ...]

    @property
    def converged(self) -> bool:
        """Whether `status` is "converged", and not "on a bound", "did not move" or "failed"."""
        return self.status == CONVERGED

    def _report(self, title: str, names: Iterable[str], footer: str) -> str:
        values = parameters_of(self.model)
        lines = [
            f"{title}: {self.status}",
            f"  {'parameter':<18}{'estimate':>13}{'std. error':>13}",
        ]
        for name in names:
            error = f"{self.stderr[name]:.3g}" if name in self.stderr else "-"
            lines.append(f"  {name:<18}{values[name].value:>13.6g}{error:>13}")
        return "\n".join([*lines, f"  {footer}", *(f"  note: {note}" for note in self.notes)])


@dataclass(frozen=True, eq=False)
class Fit(Outcome[M]):
    """A marginal or a copula fitted to returns.

    Attributes
    ----------
    model : Marginal or Copula
        Ready to price.
    stderr : mapping
        Standard errors by parameter, in the model's units. It leaves out a parameter on a bound.
    status : {"converged", "on a bound", "did not move", "failed"}
    notes : tuple of str
        Every doubt about the data or the fit.
    loglik, aic : float
    observations : int
    """

    loglik: float
    aic: float
    observations: int
    _density: Callable[[Array], Array] | None = field(default=None, repr=False)

    @property
    def name(self) -> str:
        """The model's class, with its rotation if it has one."""
        if isinstance(self.model, Rotated):
            return f"{type(self.model.base).__name__} rotated {self.model.degrees}"
        return type(self.model).__name__

    def density(self, x: ArrayLike) -> Values:
        """A marginal's fitted density of one period's log-return, under the physical measure.

        Parameters
        ----------
        x : array_like

        Returns
        -------
        float or ndarray
        """
        if self._density is None:
            raise InputError("only a marginal's fit has a density of returns; use model.pdf(u, v)")
        with np.errstate(under="ignore"):
            return shaped(self._density(np.ravel(REAL.values("x", x))), np.shape(x))

    def summary(self) -> str:
        """The estimates and notes, as text."""
        return self._report(
            f"{self.name} fitted to {self.observations} returns",
            parameters_of(self.model),
            f"log-likelihood {self.loglik:.3f}, AIC {self.aic:.3f}",
        )


@dataclass(frozen=True, eq=False)
class Calibration(Outcome[M]):
    """A model calibrated to quotes.

    Attributes
    ----------
    model : CopulaModel or Marginal
    stderr : mapping
        Standard errors of the free parameters that the quotes identify, from the residuals' size.
    status : {"converged", "on a bound", "did not move", "failed"}
    notes : tuple of str
    free : tuple of str
        The parameters that were fitted.
    residuals : ndarray
        The model's prices less the quotes.
    rmse : float
        Their root mean square, unweighted.
    """

    free: tuple[str, ...]
    residuals: Array
    rmse: float

    def summary(self) -> str:
        """The estimates and notes, as text."""
        return self._report(
            f"{type(self.model).__name__} calibrated to {self.residuals.size} quotes",
            self.free,
            f"RMSE {self.rmse:.4g}, largest error {np.abs(self.residuals).max():.4g}",
        )
