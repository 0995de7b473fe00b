"""A marginal that was read from one expiry's option quotes."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from .. import _core
from .._arrays import Array
from .._checks import NON_NEGATIVE, POSITIVE, Domain
from .._errors import InputError
from .base import Marginal

MAX_KERNELS = 1000
LEEWAY = 0.02  # of the expiry: enough for theta, and for a change of day count


@dataclass(frozen=True)
class Smile(Marginal):
    """The law at one expiry, as a mixture of narrow lognormal kernels. `fit_smile` makes one.

    Any such mixture is smooth and free of arbitrage. It is scaled to have the forward as its mean,
    so when the forward moves, the smile keeps its shape in moneyness.

    Parameters
    ----------
    expiry : float
        It prices options within 2% of this expiry, scaling by the square root of time.
    weights, centres, widths : sequence of float
        Each kernel's probability, and its mean and standard deviation in log-price.
    stretch : float
        Multiplies the log-return, and so about multiplies every implied volatility.
    """

    expiry: float
    weights: Any
    centres: Any
    widths: Any
    stretch: float = 1.0

    _domains: ClassVar[dict[str, Domain]] = {"expiry": POSITIVE, "stretch": POSITIVE}
    _settings: ClassVar[tuple[str, ...]] = ("expiry",)

    def __post_init__(self) -> None:
        super().__post_init__()
        lists = {"weights": NON_NEGATIVE, "centres": Domain(-100, 100), "widths": Domain(0, 10)}
        for name, domain in lists.items():
            values = np.ravel(domain.values(f"Smile {name}", getattr(self, name)))
            vars(self)[name] = tuple(values.tolist())
        same = len(self.weights) == len(self.centres) == len(self.widths)
        if not (same and len(self.weights) <= MAX_KERNELS and 0.0 < sum(self.weights) < math.inf):
            raise InputError(
                f"Smile weights, centres and widths must have one length, up to {MAX_KERNELS}, "
                "and the weights a positive sum"
            )

    def __str__(self) -> str:
        return f"Smile({len(self.weights)} kernels, expiry={self.expiry:g})"

    def _smooth_span(self, expiry: float) -> tuple[float, float]:
        return self.expiry * (1.0 - LEEWAY), self.expiry * (1.0 + LEEWAY)

    def _kernels(self, expiry: float) -> tuple[Array, Array, Array]:
        if expiry and abs(expiry / self.expiry - 1.0) > LEEWAY + 1e-12:
            raise InputError(
                f"expiry = {expiry:g} is not within {LEEWAY:.0%} of that of the Smile, "
                f"{self.expiry:g}: a smile says nothing of other expiries"
            )
        factor = self.stretch * math.sqrt(expiry / self.expiry)
        weights = np.array(self.weights) / sum(self.weights)
        return weights, factor * np.array(self.centres), factor * np.array(self.widths)

    def _cgf(self, expiry: float) -> _core.cgf.Cgf:
        return _core.cgf.Cgf(partial(_log_moments, *self._kernels(expiry)), (), expiry)

    def _draw(self, expiry: float, n: int, rng: np.random.Generator) -> Array:
        weights, centres, widths = self._kernels(expiry)
        chosen = rng.choice(weights.size, n, p=weights)
        return centres[chosen] + widths[chosen] * rng.standard_normal(n)


def _log_moments(
    weights: Array, centres: Array, widths: Array, p: list[float], u: list[float]
) -> Array:
    z = (np.array(p) + 1j * np.array(u))[:, np.newaxis]
    with np.errstate(all="ignore"):
        terms = weights * np.exp(z * (centres + 0.5 * widths * widths * z))
        return np.asarray(np.log(terms.sum(axis=1)).view(np.float64))
