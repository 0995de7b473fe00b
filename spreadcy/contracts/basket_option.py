"""The contract on a basket."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.arrays import Values
from .._base.checks import EXPIRY, POSITIVE, REAL, one_of, up_to_three
from .._base.record import Record, set_shape
from .average import Fixing
from .payoffs import PAYOFFS, Payoff
from .spread_option import kinds_and_signs, take_dates

# As the core takes them. A minimum is the maximum of the legs with their signs reversed.
EXTREMES = {"sum": 0, "max": 1, "min": -1}
BASKET_PAYOFFS = ("vanilla", "cash")
_PAYOFFS = {
    (payoff, on): PAYOFFS[payoff]._replace(extreme=extreme)
    for payoff in BASKET_PAYOFFS
    for on, extreme in EXTREMES.items()
}


@dataclass(frozen=True, init=False, repr=False, eq=False)
class BasketOption(Record):
    """A European option on the sum, the maximum or the minimum of ``w_i * S_i``.

    Parameters
    ----------
    strike : array_like
        Any real number.
    expiry : array_like
        The time left, in years.
    weights : sequence of array_like
        One for each of up to three legs. In a sum they may have either sign. In a maximum or a
        minimum they must be positive.
    kind : {"call", "put"} or array_like of them
        A call on a sum pays ``max(w1 * S1 + w2 * S2 + w3 * S3 - strike, 0)``.
    payoff : {"vanilla", "cash"}
        "cash" makes the option a digital, which pays 1 in the money. A cash call on the minimum is
        a dual digital.
    on : {"sum", "max", "min"}
        Whether the option is on the sum of the weighted legs, the largest or the smallest.
    fixings : sequence of None, float or Average, optional
        When each leg is observed. With three legs, this needs a Gaussian or a t `Vine`.
    payment : array_like, optional
        When the payoff is paid; by default at expiry.

    Examples
    --------
    >>> crack = sc.BasketOption([60, 65, 70], expiry=0.5, weights=(84, 42, -3))
    >>> crack.shape
    (3,)
    """

    strike: Values
    expiry: Values
    weights: tuple[Values, ...]
    kind: str | NDArray[np.str_]
    payoff: str
    on: str = "sum"
    fixings: tuple[Fixing, ...] | None = None
    payment: "Values | None" = None

    _prints_none: ClassVar[bool] = False

    def __init__(
        self,
        strike: ArrayLike,
        expiry: ArrayLike,
        weights: Sequence[ArrayLike] | NDArray[Any],
        kind: ArrayLike = "call",
        payoff: str = "vanilla",
        *,
        on: str = "sum",
        fixings: Sequence[Fixing] | None = None,
        payment: ArrayLike | None = None,
    ) -> None:
        fields = vars(self)
        fields.update(strike=REAL.values("strike", strike), expiry=EXPIRY.values("expiry", expiry))
        fields.update(
            on=one_of("on", on, EXTREMES), payoff=one_of("payoff", payoff, BASKET_PAYOFFS)
        )
        fields["weights"] = up_to_three("weights", weights, REAL if on == "sum" else POSITIVE)
        self.sign: Values
        fields["kind"], fields["sign"] = kinds_and_signs(kind)
        fields["shape"] = ()
        if np.ndarray in map(type, (self.strike, self.expiry, self.kind, *self.weights)):
            set_shape(self)
        if fixings is not None or payment is not None:
            take_dates(self, fixings, payment, len(self.weights))


def basket_payoff(option: BasketOption) -> Payoff:
    return _PAYOFFS[option.payoff, option.on]
