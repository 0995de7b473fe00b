"""The results of fits and calibrations, with their statuses and their notes for the user."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import Array, FloatOrArray, shaped
from .._base.checks import REAL
from .._base.errors import FitWarning, InputError, warn
from .._display.plots import draw_copula, draw_returns
from .._display.reports import Report, Reported, as_text, notes_as_footer
from .._parameters import parameters_of
from ..copulas import Rotated
from .chains import Chain

M = TypeVar("M", covariant=True)
R = TypeVar("R", bound="FitOutcome[Any]")

CONVERGED, ON_A_BOUND, DID_NOT_MOVE, FAILED = "converged", "on a bound", "did not move", "failed"
NONE_ON_A_BOUND = "there are no standard errors: beside a bound, their intervals would not hold"


class Verdict(NamedTuple):
    """The status with which a search ended, such as "converged", and any notes for the user."""

    status: str = CONVERGED
    notes: tuple[str, ...] = ()


def judge(success: bool, message: str, moved: bool, on_bounds: Sequence[str]) -> Verdict:
    """The status of a search, with any notes. It has converged only if it moved to an optimum
    inside the bounds."""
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


@dataclass(frozen=True, eq=False, repr=False)
class FitOutcome(Reported, Generic[M]):
    """What every fit and calibration has: a model, its standard errors, a status and notes."""

    model: M
    stderr: Mapping[str, float]
    status: str
    notes: tuple[str, ...]

    @property
    def converged(self) -> bool:
        """Whether `status` is "converged", and not "on a bound", "did not move" or "failed"."""
        return self.status == CONVERGED

    def summary(self) -> str:
        """The estimates, their standard errors and the notes, as text."""
        return as_text(self._report())

    def _estimates(self, title: str, names: Iterable[str], measures: str) -> Report:
        known, names = parameters_of(self.model), [*names]
        columns = {
            "parameter": names,
            "estimate": [known[name].value for name in names],
            "stderr": [self.stderr.get(name, np.nan) for name in names],
        }
        footer = measures, *notes_as_footer(self.notes)
        return Report(f"{title}: {self.status}", columns, {"stderr": ".3g"}, footer)


def noting(outcome: R, doubts: Iterable[str]) -> R:
    """A copy of a fit's outcome, with notes on its data put before its own."""
    return replace(outcome, notes=(*doubts, *outcome.notes))


@dataclass(frozen=True, eq=False, repr=False)
class Fit(FitOutcome[M]):
    """A marginal or a copula fitted to returns.

    Attributes
    ----------
    model : Marginal or Copula
        Ready to price.
    stderr : mapping
        Standard errors by parameter, in the model's units: an estimate plus or minus 1.96 of them
        is a 95% interval. Where none would hold, as on a bound, `notes` says why.
    status : {"converged", "on a bound", "did not move", "failed"}
        How the search ended.
    notes : tuple of str
        Every doubt about the data or the fit.
    loglik, aic : float
        The log-likelihood, and Akaike's criterion, of which less is better. Both refer to the moves
        that were fitted. A `Normal` or a shifted leg is fitted to other moves than log-returns, so
        its values cannot be compared with those of other models.
    observations : int
        The number of returns that were used.
    """

    loglik: float
    aic: float
    observations: int
    _sample: tuple[Array, ...] = ()  # the returns, or both ranks
    _density: Callable[[Array], Array] | None = None

    @property
    def name(self) -> str:
        """The model's class, with its rotation if it has one."""
        if isinstance(self.model, Rotated):
            return f"{type(self.model.base).__name__} rotated {self.model.degrees}"
        return type(self.model).__name__

    def density(self, x: ArrayLike) -> FloatOrArray:
        """A marginal's fitted density of one period's log-return, under the physical measure.

        Parameters
        ----------
        x : array_like
            Log-returns; for a `Normal` leg, changes of price.
        """
        if self._density is None:
            raise InputError("only a marginal's fit has a density of returns; use model.pdf(u, v)")
        with np.errstate(under="ignore"):
            return shaped(self._density(np.ravel(REAL.values("x", x))), np.shape(x))

    def plot(self, ax: Any = None) -> Any:
        """Draw the returns under a marginal's density, or their ranks in a copula's contours.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure. The axes are returned.
        """
        if self._density is None:
            u, v = self._sample
            return draw_copula(ax, f"{self.name} copula", self.model, u, v, "observed")
        return draw_returns(ax, self.name, self._sample[0], self.density)

    def _report(self) -> Report:
        return self._estimates(
            f"{self.name} fitted to {self.observations} returns",
            parameters_of(self.model),
            f"log-likelihood {self.loglik:.3f}, AIC {self.aic:.3f}",
        )


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(FitOutcome[M]):
    """A model calibrated to quotes.

    Attributes
    ----------
    model : CopulaModel or Marginal
        The calibrated model.
    stderr : mapping
        Standard errors of the free parameters that the quotes identify, from the residuals' size.
    status : {"converged", "on a bound", "did not move", "failed"}
        How the search ended.
    notes : tuple of str
        Every doubt about the quotes or the fit.
    free : tuple of str
        The parameters that were fitted.
    residuals : ndarray
        The model's prices less the quotes; or, after ``errors_in="vol"``, their implied vols.
    rmse : float
        Their root mean square, unweighted.
    """

    free: tuple[str, ...]
    residuals: Array
    rmse: float
    _chain: Chain

    def plot(self, ax: Any = None) -> Any:
        """Draw the quotes and the model against the strike, in a colour for each expiry.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure. The axes are returned.
        """
        title = f"{type(self.model).__name__}: RMSE {self.rmse:.3g}, {self.status}"
        return self._chain.draw(ax, title, self.residuals)

    def _report(self) -> Report:
        return self._estimates(
            f"{type(self.model).__name__} calibrated to {self.residuals.size} quotes",
            self.free,
            f"RMSE {self.rmse:.4g}, largest error {np.abs(self.residuals).max():.4g}",
        )
