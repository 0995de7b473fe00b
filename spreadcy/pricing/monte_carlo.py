"""Pricing by simulation: the independent check on the quadrature."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from .._arrays import Array, finite
from .._checks import MAX_SEED, generator, whole
from .batch import Batch
from .methods import Method

if TYPE_CHECKING:
    from .base import Model

MAX_PATHS = 10_000_000_000
CHUNK = 1 << 14


@dataclass(frozen=True)
class MonteCarlo(Method):
    """Simulation, in bounded memory.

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

    _errors_per_interval: ClassVar[float] = 1.959963984540054

    def __post_init__(self) -> None:
        vars(self)["paths"] = whole("MonteCarlo paths", self.paths, 2, MAX_PATHS)
        if self.seed is not None:
            vars(self)["seed"] = whole("MonteCarlo seed", self.seed, 0, MAX_SEED)

    @finite
    def _evaluate(self, model: Model, batch: Batch, expiry: float) -> Array:
        strike, sign, w1, w2, f1, f2, discount, _ = batch.arrays()
        rng = generator(self.seed)
        mean, squares = np.zeros((2, batch.size))
        for done in range(0, self.paths, CHUNK):
            n = min(CHUNK, self.paths - done)
            first, second = model._sample(expiry, n, rng)
            for i in range(batch.size):
                s1, s2 = first(f1[i]), second(f2[i])
                margin = sign[i] * (w1[i] * s1 - w2[i] * s2 - strike[i])
                amount = {"vanilla": margin, "cash": 1.0, "asset1": s1, "asset2": s2}[batch.payoff]
                paid = np.heaviside(margin, 0.5) * amount
                # Chan's update, which does not cancel as a sum of squares would.
                shift = paid.mean() - mean[i]
                mean[i] += shift * n / (done + n)
                squares[i] += n * (paid.var() + shift * shift * done / (done + n))
        error = np.sqrt(squares / (self.paths - 1) / self.paths)
        return np.stack([discount * mean, discount * error])
