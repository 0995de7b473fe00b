"""A marginal that was read from one expiry's option quotes."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._base.arrays import Array, Number, Values
from .._base.checks import NON_NEGATIVE, POSITIVE, Domain
from .._base.errors import InputError
from .._core import core
from .._parameters import numbers_of, require_elementwise
from .base import Marginal

MAX_KERNELS = 1000
LEEWAY = 0.02  # of the expiry: enough for theta, and for a change of day count


@dataclass(frozen=True, eq=False, repr=False)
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
    stretch : float or array_like
        A factor on the log-return, which multiplies every implied volatility by about as much.
    """

    expiry: Number
    weights: Any
    centres: Any
    widths: Any
    stretch: Number = 1.0

    domains: ClassVar[dict[str, Domain]] = {"expiry": POSITIVE, "stretch": POSITIVE}
    settings: ClassVar[tuple[str, ...]] = ("expiry",)

    def __post_init__(self) -> None:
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
        super().__post_init__()

    def smooth_span(self, expiry: float) -> tuple[float, float]:
        return self.expiry * (1.0 - LEEWAY), self.expiry * (1.0 + LEEWAY)

    def check_expiry(self, expiry: Values) -> None:
        require_elementwise(
            (expiry == 0.0) | (abs(expiry / self.expiry - 1.0) <= LEEWAY + 1e-12),
            f"expiry{{at}} = {{expiry:g}} is not within {LEEWAY:.0%} of that of the Smile, "
            "{own:g}: a smile says nothing of other expiries",
            expiry=expiry,
            own=self.expiry,
        )

    def compile(self) -> core.Leg:
        constants = np.append(len(self.weights), self._components().T)
        return core.Leg("mixture", numbers_of(self), constants=constants.tobytes(), safe_expiry=0.0)

    def simulate(self, expiry: float, n: int, rng: np.random.Generator) -> Array:
        weights, centres, widths = self._components()
        chosen = rng.choice(weights.size, n, p=weights)
        factor = self.stretch * math.sqrt(expiry / self.expiry)
        return np.asarray(factor * (centres[chosen] + widths[chosen] * rng.standard_normal(n)))

    def _components(self) -> Array:
        return np.array([np.divide(self.weights, sum(self.weights)), self.centres, self.widths])
