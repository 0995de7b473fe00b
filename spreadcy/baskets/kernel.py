"""The kernel of options on a basket. Its derivatives are differences of its prices."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from .._base.arrays import Array, Values, everywhere, flat
from .._base.errors import LawError
from .._base.lazy import lazy
from .._core import core
from .._parameters import element_of
from ..copulas import Copula, Independence
from ..marginals import Marginal
from ..marginals.interface import check_forward, name_the_leg
from ..pricing.base import Faults
from ..pricing.fixings import Dependence
from ..pricing.kernel import Kernel
from ..pricing.methods import TIGHT
from ..pricing.observe import CONSTANT, Observation, Observed, ObservedLeg, observed_at_expiry
from ..pricing.resolve import Terms
from .differences import deltas_and_gammas, steps_for

NO_LEG = ObservedLeg(CONSTANT, 0.0, 0.0)  # makes a pair with a sole leg
ALONE = Independence()


class BasketKernel(Kernel):
    """Options on the sum, the maximum or the minimum of up to three weighted legs."""

    can_stretch: ClassVar[bool] = True

    def __init__(self, observed: Observed) -> None:
        super().__init__(observed.shape, math.prod(observed.shape))
        self.observed = observed

    @classmethod
    def of(cls, observed: Observed) -> "BasketKernel":
        return cls(observed)

    @classmethod
    def on(
        cls,
        marginals: Sequence[Marginal],
        copula: Dependence,
        joined: tuple[int, ...],
        terms: Terms,
        observation: Observation | None,
    ) -> "BasketKernel":
        """The kernel of some contracts, once their prices and times are checked. `copula` joins
        the legs `joined`."""
        if observation is None:
            legs = observed_at_expiry(marginals, terms)
        else:
            legs, copula = observation.legs, observation.weakened(copula, joined)
        for place, (marginal, time, forward, *_) in enumerate(legs):
            if not everywhere(forward > marginal.lowest_price):
                quoted = "spot" if terms.carries else "forward"
                check_forward(f"{quoted}[{place}]", marginal, forward)
            marginal.check_expiry(time)
        strike, sign, *weights, _ = terms.contract.values
        numbers = strike, sign, terms.discount_factor, weights
        return cls(Observed(terms.payoff, terms.shape, *numbers, legs, copula, joined))

    def outputs(self, tol: float, faults: Faults | None = None) -> Any:
        """Flat rows of the prices and of their errors, or two floats if the shape is empty."""
        observed = self.observed
        legs = [observed.legs[place] for place in observed.joined]
        weights, copula = [observed.weights[place] for place in observed.joined], observed.copula
        strike, extreme = observed.strike, observed.payoff.extreme
        for place, leg in enumerate(observed.legs):
            if place not in observed.joined:
                strike = strike - observed.weights[place] * leg.mean
        if copula is None:
            # The sole leg goes last, where a digital reads its probabilities with no quantiles.
            legs, weights, copula, extreme = [NO_LEG, *legs], [1.0, *weights], ALONE, 0
        columns = [strike, observed.sign, observed.discount]
        for leg, weight in zip(legs, weights, strict=True):
            offset = weight * (leg.known + (leg.share - leg.scale) * leg.forward)
            columns += offset, weight * leg.scale, leg.forward, leg.time
        links = [copula.compiled] if isinstance(copula, Copula) else copula.compiled
        compiled, table = [leg.marginal.compiled for leg in legs], core.table_of(tuple(columns))
        is_digital = observed.payoff.is_digital
        try:
            return core.price_baskets(
                compiled, links, table, observed.shape, extreme, is_digital, tol, faults
            )
        except LawError as error:
            marginal = element_of(legs[error.leg].marginal, observed.shape, error.row)
            raise name_the_leg(error, marginal) from None

    def prices(self, tol: float, faults: Faults | None = None) -> Array:
        return np.ravel(self.outputs(tol, faults)[0])

    def by_forwards(self, legs: tuple[int, ...]) -> Array:
        return self._by_forwards.get(legs, np.zeros(self.size)) + 0.0

    @lazy
    def _by_forwards(self) -> dict[tuple[int, ...], Array]:
        observed, shape = self.observed, self.shape

        def prices(moves: dict[int, Array]) -> Array:
            legs = [*observed.legs]
            for place, move in moves.items():
                forward: Values = legs[place].forward + move.reshape(shape)
                legs[place] = legs[place]._replace(forward=forward)
            return self.moved_prices(observed._replace(legs=legs), TIGHT.tol)

        unit = flat(observed.payoff.unit(observed.scale), shape)
        derivatives = deltas_and_gammas(prices, steps_for(observed), unit)
        # With no time left the price is the payoff, whose differences are only rounding.
        has_time = flat(sum(leg.time for leg in observed.legs), shape) > 0.0
        return {
            legs: np.where(has_time, row, 0.0) if len(legs) == 2 else row
            for legs, row in derivatives.items()
        }
