"""The search behind every calibration: any parameters of any model, to any prices."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ..._base.arrays import Array
from ..._base.errors import AccuracyError, InputError
from ..._parameters import Parametric, models_in, parameters_of, with_parameters
from ..._parameters.coordinates import Coordinates
from ..._parameters.differences import Room, stencil_derivative
from ..results import Calibration, judge
from .freedom import Bounds, free_names, limits_of
from .information import student_widening
from .nesting import Nested, nested_in
from .problems import Problem

M = TypeVar("M")

LEAST_GAIN, STRIDE = 2e-4, 0.3  # the shares of the squared error that a step must gain
GRADIENTS = 1e-7, 1e-8, 1e-9, 1e-11, 1e-15  # at each of which the search looks at its error
MAX_ITERATIONS, LAST_STEPS = 300, 6
BETTER = 0.999  # another optimum replaces the one in hand below this share of its error
# Below this share of a simpler model's error, a fit is already using what that model lacks.
FAR_BETTER = 0.3
FEW = 4  # with more free parameters, valleys join the optima
# Shares of the scale of prices: a fit that no market could tell from perfect, and a small tick.
PERFECT, RESOLUTION = 1e-11, 1e-5
POOR = 0.15  # of the quotes' size: a model with no smile misses a skewed chain by a third of this


class Descent(NamedTuple):
    """The result of one run of the optimiser: its last point, its error and its status."""

    point: Array
    error: float
    success: bool
    message: str


def _root_mean_square(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


class Search(Generic[M]):
    """Weighted least squares, by a trust region within bounds."""

    def __init__(
        self, start: M, problem: Problem, free: Iterable[str] | None, bounds: Bounds | None = None
    ) -> None:
        known = parameters_of(start)
        self.start, self.problem, self.free = start, problem, free_names(known, free)
        self.pricer, self.gradient, self.scale = problem.pricer, problem.gradient, problem.scale
        self.quotes, weights = problem.chain.quotes, problem.weights
        self.limits = {} if bounds is None else limits_of(known, bounds)
        domains = {name: known[name].domain for name in self.free}
        self.axes = Coordinates(domains, self.limits)
        self.origin = self.axes.point({name: known[name].value for name in self.free})
        self.roots = np.sqrt(weights / weights.mean())
        self._last = self.origin, self._misfit(start)  # a start that cannot price is refused here

    def model(self, point: Array) -> M:
        return with_parameters(self.start, self.axes.values(point))

    def _misfit(self, model: M) -> Array:
        return np.asarray(self.roots * (self.pricer(model) - self.quotes) / self.scale)

    def misfit(self, point: Array) -> Array:
        """The weighted residuals at a point. They are infinite where the parameters make no
        model, so that the optimiser steps back."""
        if not np.array_equal(point, self._last[0]):
            try:
                self._last = point.copy(), self._misfit(self.model(point))
            except (InputError, AccuracyError):
                return np.full(self.quotes.size, np.inf)
        return self._last[1]

    def derivatives(self, point: Array) -> Array:
        """The Jacobian of the residuals. Where the price's nodes give none, it is a difference
        on whichever side has a model."""
        derivatives = self.gradient(self.model(point), self.free).T * self.axes.stretch(point)
        derivatives *= self.roots[:, np.newaxis] / self.scale
        for i in np.flatnonzero(np.isnan(derivatives).any(axis=0)).tolist():
            here, axis = self.misfit(point), np.eye(point.size)[i]
            below, above = point[i] - self.axes.low[i], self.axes.high[i] - point[i]
            moved = partial(lambda axis, move: self.misfit(point + move * axis), axis)
            rooms = Room(1.0, below, above), Room(1.0, 0.0, above), Room(1.0, below, 0.0)
            trials = (
                stencil_derivative(room, moved, here) for room in rooms if max(room[1:]) > 0.0
            )
            with np.errstate(all="ignore"):
                derivatives[:, i] = next(
                    (trial for trial in trials if np.isfinite(trial).all()), 0.0
                )
        return np.asarray(derivatives)

    def descend(self, first: Array) -> Descent:
        """Search for an optimum from one point. Once the errors are below any market's tick, stop
        unless each step gains much, as the search would otherwise crawl on among equally good
        fits."""
        point = first
        for gradient in GRADIENTS:
            found, is_flat = self._run_optimiser(point, LEAST_GAIN, gradient)
            point = found.point
            if not found.success:
                return found
            if found.error < 0.2 * RESOLUTION:
                return self._run_optimiser(point, STRIDE, GRADIENTS[-1])[0]
            if not is_flat:
                break
        # A few more steps bring the parameters themselves to rest.
        polished = self._run_optimiser(point, 1e-9, GRADIENTS[-1], LAST_STEPS)[0]
        return found._replace(point=polished.point, error=polished.error)

    def _run_optimiser(
        self, first: Array, gain: float, gradient: float, steps: int | None = None
    ) -> tuple[Descent, bool]:
        """Run the optimiser once. Give its result, and whether a small gradient stopped it."""
        from scipy.optimize import least_squares

        with np.errstate(all="ignore"):
            best = least_squares(
                lambda move: self.misfit(first + move),
                np.zeros(first.size),  # so that the first step is at most 1 long
                lambda move: self.derivatives(first + move),
                (self.axes.low - first, self.axes.high - first),
                ftol=gain,
                xtol=1e-10,
                gtol=gradient,
                max_nfev=steps or MAX_ITERATIONS,
            )
        found = Descent(first + best.x, _root_mean_square(best.fun), best.success, best.message)
        return found, best.status == 1

    def _inside(self, point: Array) -> Array:
        """The point, moved just inside its bounds. On a bound the optimiser takes only tiny
        steps."""
        margin = np.minimum(1e-3, 0.01 * (self.axes.high - self.axes.low))
        return np.clip(point, self.axes.low + margin, self.axes.high - margin)

    def _look_around(self, found: Descent) -> Descent:
        """Search again from both sides of an optimum, along its valley. A spread's variance is
        quadratic in each volatility, so there is often a second optimum there."""
        derivatives = self.derivatives(found.point)
        valley = np.linalg.eigh(derivatives.T @ derivatives)[1][:, 0]
        for first in [self._inside(found.point + side * valley) for side in (1.0, -1.0)]:
            if np.isfinite(self.misfit(first)).all():
                other = self.descend(first)
                found = other if other.success and other.error < 0.8 * found.error else found
        return found

    def _descend_from(self, point: Array) -> Descent:
        found = Descent(point, _root_mean_square(self.misfit(point)), True, "")
        if not PERFECT <= found.error < np.inf:
            return found
        inside = self._inside(point)
        return self.descend(inside if np.isfinite(self.misfit(inside)).all() else point)

    def optimum(self, parts: Mapping[str, Parametric]) -> Descent:
        """The best optimum found from the start, and from each simpler model that these `parts`
        contain."""
        found = self._descend_from(self.origin)
        if found.success and found.error > 0.2 * RESOLUTION and 2 <= self.origin.size <= FEW:
            found = self._look_around(found)
        for prefix, part in parts.items():
            for nested in nested_in(part, prefix):
                if found.error <= 0.2 * RESOLUTION:
                    return found
                for other in self._through(nested, {prefix: part}, found):
                    # A search that ran out of steps is no optimum, so an equal one replaces it.
                    margin = BETTER if found.success else 1.0 / BETTER
                    found = other if other.error < margin * found.error else found
        return found

    def _through(
        self, nested: Nested, part: Mapping[str, Parametric], best: Descent
    ) -> Iterator[Descent]:
        """Fit a simpler model that this one contains. Yield that optimum, and then the result of
        each full search that starts from it."""
        if not all(self._allows(name, value) for name, value in nested.pinned.items()):
            return
        held = {name: x for name, x in nested.idle.items() if self._allows(name, x)}
        values = self.axes.values(self.origin) | held | dict(nested.pinned)
        if rest := [name for name in self.free if name not in held and name not in nested.pinned]:
            try:
                limits = {name: ends for name, ends in self.limits.items() if name in rest}
                simpler = Search(with_parameters(self.start, values), self.problem, rest, limits)
            except (InputError, AccuracyError):  # with the start's other values, it is no model
                return
            values |= simpler.axes.values(simpler.optimum(part).point)
        point = self.axes.point(values)
        own = Descent(point, _root_mean_square(self.misfit(point)), True, "")
        if best.success and best.error < FAR_BETTER * own.error:
            return
        for departure in nested.departures:
            yield self._descend_from(self.axes.point(values | dict(departure)))
        yield own

    def _allows(self, name: str, value: float) -> bool:
        return name in self.free and self.axes.axes[name].low <= value <= self.axes.axes[name].high

    def run(self, restart: bool = False) -> Calibration[M]:
        """Search from the starting model; with `restart`, also from each simpler model that it
        contains."""
        point, _, success, message = self.optimum(dict(models_in(self.start)) if restart else {})
        point = self._onto_bounds(point)
        starts = self.origin, self._inside(self.origin)
        moved = all(np.abs(point - start).max() > 1e-8 for start in starts)
        status, notes = judge(success, message, moved, self.axes.on_bounds(point))
        stderr, vague = self._uncertainty(point, self.misfit(point))
        if vague:
            notes += (
                f"the quotes do not identify {', '.join(vague)}: very different values fit as "
                "well, so free fewer parameters or add strikes and expiries",
            )
        model = self.model(point)
        residuals = self.pricer(model) - self.quotes
        rmse = _root_mean_square(residuals)
        size = max(_root_mean_square(self.roots * self.quotes), 1e-300)
        share = _root_mean_square(self.roots * residuals) / size
        # A fit that the user's own bounds hold back has its note already.
        if share > POOR and not {*self.axes.on_bounds(point)} & {*self.limits}:
            notes += (
                f"the fit is very poor: its error is {share:.0%} of the quotes' own size. Check "
                "the kinds, the forwards, the expiries and the units, or try another start or a "
                "richer model",
            )
        free, chain = tuple(self.free), self.problem.chain
        return Calibration(model, stderr, status, notes, free, residuals, rmse, chain)

    def _onto_bounds(self, point: Array) -> Array:
        """Move each parameter that is next to a bound onto it, if that does no harm. The
        optimiser itself never quite gets there."""
        for bound in (self.axes.low, self.axes.high):
            for i in np.flatnonzero(np.abs(point - bound) < 1e-2):
                trial = np.where(np.arange(point.size) == i, bound, point)
                if np.linalg.norm(self.misfit(point)) >= np.linalg.norm(self.misfit(trial)):
                    point = trial
        return point

    def _uncertainty(self, point: Array, misfit: Array) -> tuple[dict[str, float], list[str]]:
        """Standard errors, and the parameters that could move by their own size unnoticed."""
        derivatives, spare = self.derivatives(point), int(np.count_nonzero(self.roots)) - point.size
        noise = float(np.linalg.norm(misfit) / np.sqrt(max(spare, 1)))
        padded = np.vstack([derivatives, np.zeros((point.size, point.size))])
        _, strengths, directions = np.linalg.svd(padded, full_matrices=False)
        leeway = np.linalg.norm(directions / np.maximum(strengths, 1e-14)[:, np.newaxis], axis=0)
        is_vague = max(noise, RESOLUTION) * leeway > 1.0
        spreads = noise * leeway * student_widening(max(spare, 1))
        if self.problem.covariance is not None:
            # How far each coordinate of the optimum moves for a unit change in each quote.
            response = np.linalg.pinv(derivatives) * self.roots / self.scale
            spreads = np.sqrt(np.diag(response @ self.problem.covariance @ response.T))
        errors = zip(self.free, spreads * self.axes.stretch(point), is_vague, strict=True)
        skipped = self.axes.on_bounds(point) if spare > 0 else self.free
        stderr = {name: float(e) for name, e, vague in errors if not (vague or name in skipped)}
        return stderr, [name for name, vague in zip(self.free, is_vague, strict=True) if vague]
