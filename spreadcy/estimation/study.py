"""The paper's study of the map between the parameters of its two GARCH models."""

from dataclasses import dataclass

import numpy as np

from .._base.arrays import Array
from .._base.checks import NON_NEGATIVE, Seed, generator, whole
from .._display.progress import progress_bar
from .._display.reports import Report, Reported, as_text, table_lines
from .._parameters import parameters_of
from ..contracts import SpreadOption
from ..copulas import Plackett
from ..marginals import HestonNandi
from ..market import Market
from ..pricing import CopulaModel, DailyCopulaModel, MonteCarlo
from .results import FAILED
from .search.least_squares import Search
from .search.problems import spread_problem

# The paper does not give the ranges of its draws. These cover its calibration table, but for the
# first omega, whose 1e-32 has no effect on any price. All are stationary.
RANGES = {
    "leg1.omega": (1e-6, 1e-5),
    "leg1.alpha": (2e-7, 5e-6),
    "leg1.beta": (0.75, 0.94),
    "leg1.gamma": (30.0, 50.0),
    "leg2.omega": (1.5e-5, 3.5e-5),
    "leg2.alpha": (1e-7, 5e-6),
    "leg2.beta": (0.01, 0.15),
    "leg2.gamma": (0.5, 1.2),
    "copula.theta": (2.5, 10.0),
}
# Wheat and corn in cents a bushel, at about their levels of March 2022.
MARKET = Market(forward=(1050.0, 670.0))
OPTIONS = SpreadOption(380.0 * np.linspace(0.75, 1.25, 10), np.array([[30], [60], [90]]) / 252)
CAPS = (np.inf, 1e-5, 0.95, 60.0) * 2 + (np.inf,)  # a start below these is stationary
LEEWAY = 10.0  # each calibrated parameter stays within this factor of the truth, to have a log


@dataclass(frozen=True, eq=False, repr=False)
class ParameterMap(Reported):
    """The regression of a daily GARCH model's parameters on those of the model at expiry.

    It has the form ``log(daily) = matrix @ log(at_expiry)``.

    Attributes
    ----------
    names : tuple of str
        The parameters, in the order of every row and column.
    matrix, stderr : ndarray
        The coefficients and their standard errors.
    r_squared : ndarray
        For each parameter, about its mean, on the draws used to fit.
    relative_error, identity_error : ndarray
        The root mean square relative error on the test draws, with `matrix` and with the identity.
    daily, at_expiry : ndarray
        The parameters drawn and those calibrated, a row for each draw.
    rmse : ndarray
        Each calibration's error in price.
    failed : int
        How many calibrations stopped short of an optimum. They are kept.
    """

    names: tuple[str, ...]
    matrix: Array
    stderr: Array
    r_squared: Array
    relative_error: Array
    identity_error: Array
    daily: Array
    at_expiry: Array
    rmse: Array
    failed: int

    def summary(self) -> str:
        """The paper's two tables, as text."""
        report = self._report()
        coefficients = {"A (std. error)": [x for name in self.names for x in (name, "")]}
        for name, values, errors in zip(self.names, self.matrix.T, self.stderr.T, strict=True):
            pairs = zip(values, errors, strict=True)
            coefficients[name] = [x for a, error in pairs for x in (f"{a:.3f}", f"({error:.3f})")]
        return "\n".join([*table_lines(coefficients, {}), "", as_text(report)])

    def _report(self) -> Report:
        measures = {
            "R squared": self.r_squared,
            "rel. error, A": self.relative_error,
            "rel. error, I": self.identity_error,
        }
        title = (
            f"Parameter map from {len(self.daily)} draws; median RMSE {np.median(self.rmse):.3g}; "
            f"{self.failed} calibrations stopped short"
        )
        return Report(title, {"parameter": self.names} | measures, dict.fromkeys(measures, ".3f"))


def study_parameter_map(
    draws: int = 400,
    train: int = 300,
    *,
    paths: int = 20_000,
    start_error: float = 0.0,
    seed: Seed = 0,
    progress: bool | None = None,
) -> ParameterMap:
    """Repeat the paper's study of the log-linear map from `CopulaModel` to `DailyCopulaModel`.

    Each draw is a daily model with Heston-Nandi legs and a Plackett copula. It prices 30 options
    (30, 60 and 90 days; ten strikes from 0.75 to 1.25 times the spread), and the model with the
    copula at expiry is calibrated to them.

    Parameters
    ----------
    draws : int
        The number of models drawn.
    train : int
        How many of them fit the map, at least 10. The rest test it.
    paths : int
        Monte Carlo paths for each price.
    start_error : float
        Each calibration starts at the true parameters, times lognormal noise of this deviation.
    seed : int, optional
        The same seed gives the same draws.
    progress : bool, optional
        Whether to show a progress bar; by default, on a terminal. It needs the extra "progress".
    """
    draws = whole("draws", draws, len(RANGES) + 2, 100_000)
    train = whole("train", train, len(RANGES) + 1, draws - 1)
    start_error = NON_NEGATIVE.scalar("start_error", start_error)
    rng = generator(seed)
    low, high = np.log(list(RANGES.values())).T
    daily = np.exp(rng.uniform(low, high, (draws, len(RANGES))))
    at_expiry, rmse, failed = np.empty_like(daily), np.empty(draws), 0
    with progress_bar(draws, "draw", progress) as advance:
        for i, truth in enumerate(daily):
            noise = np.clip(start_error * rng.standard_normal(truth.size), -2.0, 2.0)
            method = MonteCarlo(paths, int(rng.integers(2**63)))
            at_expiry[i], rmse[i], stopped = _calibrate(
                truth, np.minimum(truth * np.exp(noise), CAPS), method
            )
            failed += stopped
            advance(1)

    x, y = np.log(at_expiry[:train]), np.log(daily[:train])
    solver = np.linalg.pinv(x)
    matrix = (solver @ y).T
    squares = ((y - x @ matrix.T) ** 2).sum(axis=0)
    stderr = np.sqrt(np.outer(squares / (train - len(RANGES)), (solver**2).sum(axis=1)))

    def relative_error(matrix: Array) -> Array:
        predicted = np.exp(np.log(at_expiry[train:]) @ matrix.T)
        return np.asarray(np.sqrt(np.mean((predicted / daily[train:] - 1.0) ** 2, axis=0)))

    errors = relative_error(matrix), relative_error(np.eye(len(RANGES)))
    r_squared = 1.0 - squares / (train * y.var(axis=0))
    return ParameterMap(
        tuple(RANGES), matrix, stderr, r_squared, *errors, daily, at_expiry, rmse, failed
    )


def _calibrate(truth: Array, guess: Array, method: MonteCarlo) -> tuple[list[float], float, bool]:
    def legs(values: Array) -> tuple[HestonNandi, HestonNandi]:
        return HestonNandi(*values[:4]), HestonNandi(*values[4:8])

    prices = DailyCopulaModel(*legs(truth), Plackett(truth[8])).price(OPTIONS, MARKET, method)
    start = CopulaModel(*legs(guess), Plackett(guess[8]))
    bounds = {n: (value / LEEWAY, value * LEEWAY) for n, value in zip(RANGES, truth, strict=True)}
    problem = spread_problem(OPTIONS, MARKET, np.ravel(prices), np.ones(np.size(prices)))
    result = Search(start, problem, RANGES, bounds).run()
    found = parameters_of(result.model)
    return [found[name].value for name in RANGES], result.rmse, result.status == FAILED
