"""What a marginal supplies. `docs/development.md` walks through adding one."""

import math
from abc import abstractmethod

import numpy as np

from .._base.arrays import Array, Values, everywhere, first_failure, index_text
from .._base.checks import Domain
from .._base.errors import AccuracyError, LawError
from .._core import core
from .._parameters import Parametric

NEGATIVE_PRICES = "prices that can be negative need a Normal or a Shifted leg"


class MarginalModel(Parametric):
    """What a marginal supplies to the package. A new one needs only `domains` and `compile`."""

    @property
    def compiles_as_it_is(self) -> bool:
        """True unless the model has parts or `settings`, from which it derives the core's
        numbers."""
        return not (self.has_parts or self.settings)

    @property
    def lowest_price(self) -> Values:
        """The lower bound of the leg's price, which is minus infinity for a normal leg."""
        return 0.0

    @abstractmethod
    def compile(self) -> core.Leg:
        """The name of the model's cumulant function in the core, with its parameters."""

    def check_expiry(self, expiry: Values) -> None:
        """Refuse an expiry that the model cannot serve, past the `safe_expiry` of `compile`."""

    def simulate(self, expiry: float, n: int, rng: np.random.Generator) -> Array | None:
        """Draw n log-returns to expiry from the model's own dynamics.

        They must have the drift of the model's cumulant function in the core, before any martingale
        correction. A model with no dynamics returns None, and is then simulated by inverting its
        law.
        """
        return None

    def vol_names(self) -> list[str]:
        """The names of the parameters that a vega moves together. With none, a vega stretches
        the log-return."""
        return []

    def smooth_span(self, expiry: float) -> tuple[float, float]:
        """The expiries around this one over which the law changes smoothly."""
        return 0.0, math.inf


def law_of(marginal: MarginalModel, expiry: float) -> core.Law:
    marginal.check_expiry(expiry)
    try:
        leg: core.Leg = marginal.compiled
        return leg.law(expiry)
    except LawError as error:
        raise name_the_leg(error, marginal) from None


def name_the_leg(error: LawError, marginal: MarginalModel) -> AccuracyError:
    return AccuracyError(f"{marginal} at expiry {error.expiry:g}: {error}")


def check_forward(name: str, marginal: MarginalModel, forward: Values) -> None:
    lowest = marginal.lowest_price
    if not everywhere(above := forward > lowest):
        index, (forward, lowest) = first_failure(above, forward, lowest)
        hint = "a larger shift would allow it" if lowest else NEGATIVE_PRICES
        Domain(lowest, hint=hint).scalar(name + index_text(index), forward)
