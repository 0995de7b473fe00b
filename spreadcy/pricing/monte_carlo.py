"""Pricing by simulation: the independent check on the quadrature."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._base.arrays import Array, Values, finite, shaped
from .._base.checks import MAX_SEED, Z_95, generator, whole
from .base import JointModel, Times, for_each_model
from .methods import Method
from .resolve import Rows, columns_of

MAX_PATHS = 10_000_000_000
CHUNK = 1 << 14  # the paths that are drawn at once, which bounds the memory
TIE = 2e-16  # of scale: prices such as 80.1 and 5.1 are rounded by this much


@dataclass(frozen=True)
class MonteCarlo(Method):
    """The method of pricing by simulation, in bounded memory.

    On half of the paths the first leg follows its own dynamics (a gamma clock, Andersen's scheme
    for Heston, the GARCH recursion) and the second comes from the copula and its quantile
    function; on the other half the legs change roles. The error is the sample's own, so it is too
    small where few paths pay, and 0 where none does.

    Parameters
    ----------
    paths : int
        At least 2.
    seed : int, optional
        With a seed, each price depends on its own inputs alone.
    """

    paths: int
    seed: int | None = None

    errors_per_interval: ClassVar[float] = Z_95

    def __post_init__(self) -> None:
        vars(self)["paths"] = whole("MonteCarlo paths", self.paths, 2, MAX_PATHS)
        if self.seed is not None:
            vars(self)["seed"] = whole("MonteCarlo seed", self.seed, 0, MAX_SEED)

    def prices_and_errors(self, model: JointModel, rows: Rows) -> Sequence[Values]:
        return [shaped(row, rows.shape) for row in for_each_model(model, rows, 2, self._simulate)]

    @finite
    def _simulate(self, model: JointModel, rows: Rows, times: Times) -> Array:
        row = columns_of(rows)

        def payoffs(n: int, rng: np.random.Generator) -> Iterator[Array]:
            (first, second), scale = model.simulate(times[0], n, rng), row.scale
            for i in range(rows.size):
                s1, s2 = first(row.forward1[i]), second(row.forward2[i])
                intrinsic = row.sign[i] * (
                    row.weight1[i] * s1 - row.weight2[i] * s2 - row.strike[i]
                )
                intrinsic[np.abs(intrinsic) <= TIE * scale[i]] = 0.0
                yield np.heaviside(intrinsic, 0.5) * rows.payoff.paid(intrinsic, s1, s2)

        return row.discount * mean_and_error(self, rows.size, payoffs)


def mean_and_error(
    method: MonteCarlo, size: int, payoffs: Callable[[int, np.random.Generator], Iterator[Array]]
) -> Array:
    """Each contract's mean payoff and its standard error, as two rows.

    `payoffs(n, rng)` draws n paths, and yields what each of the `size` contracts pays on them.
    """
    (mean, squares), rng = np.zeros((2, size)), generator(method.seed)
    for done in range(0, method.paths, CHUNK):
        n = min(CHUNK, method.paths - done)
        for i, paid in enumerate(payoffs(n, rng)):
            # Chan's update, which does not cancel as a sum of squares would.
            shift = paid.mean() - mean[i]
            mean[i] += shift * n / (done + n)
            squares[i] += n * (paid.var() + shift * shift * done / (done + n))
    return np.stack([mean, np.sqrt(squares / (method.paths - 1) / method.paths)])
