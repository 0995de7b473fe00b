"""The contract on a spread of two legs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.arrays import Values, gathered
from .._base.checks import EXPIRY, POSITIVE, REAL, SAME_TIME, one_of, per_leg
from .._base.errors import InputError
from .._base.record import LEFT_OUT_IF_DEFAULT, Record, set_shape
from .._core import core
from .._parameters import require_elementwise
from .average import Fixing, LegSchedules, checked_fixings, last_time, leg_schedules
from .payoffs import AMERICAN, PAYOFFS, Payoff

SIGNS = {"call": 1.0, "put": -1.0}
CALL, VANILLA, EUROPEAN = "call", "vanilla", "european"
EXERCISES = (EUROPEAN, "american")
UNIT_WEIGHTS = (1.0, 1.0)


@dataclass(frozen=True, init=False, repr=False, eq=False)
class SpreadOption(Record):
    """An option on the spread ``w1 * S1 - w2 * S2``.

    Every argument but `payoff`, `fixings` and `exercise` may be an array, and they broadcast.

    Parameters
    ----------
    strike : array_like
        Any real number.
    expiry : array_like
        The time left, in years.
    kind : {"call", "put"} or array_like of them
        A call pays ``max(w1 * S1 - w2 * S2 - strike, 0)``.
    weights : pair of array_like
        ``(w1, w2)``, both positive.
    payoff : {"vanilla", "cash", "asset1", "asset2"}
        The digitals pay 1, ``S1`` or ``S2`` when the option ends in the money, and half of that
        when it is certain to end exactly at the money.
    fixings : pair of None, float or Average, optional
        When each leg is observed: at expiry, at an earlier time, or as an `Average`.
    payment : array_like, optional
        When the payoff is paid; by default at expiry.
    exercise : {"european", "american"}
        An American option is a vanilla call or put on futures, with no `fixings` and no `payment`.
        Its premium over the European comes from a modelling rule.

    Examples
    --------
    >>> crack = sc.SpreadOption([8, 10, 12], expiry=0.5, kind="put", weights=(42, 1))
    >>> crack.shape
    (3,)
    """

    strike: Values
    expiry: Values
    kind: str | NDArray[np.str_]
    weights: tuple[Values, Values]
    payoff: str
    fixings: tuple[Fixing, Fixing] | None = None
    payment: "Values | None" = None
    exercise: str = field(default=EUROPEAN, metadata=LEFT_OUT_IF_DEFAULT)

    _prints_none: ClassVar[bool] = False
    _schedules: ClassVar[LegSchedules | None] = None  # an option that has fixings sets its own

    def __init__(
        self,
        strike: ArrayLike,
        expiry: ArrayLike,
        kind: ArrayLike = CALL,
        weights: Sequence[ArrayLike] | NDArray[Any] = UNIT_WEIGHTS,
        payoff: str = VANILLA,
        *,
        fixings: Sequence[Fixing] | None = None,
        payment: ArrayLike | None = None,
        exercise: str = EUROPEAN,
    ) -> None:
        strike, expiry = REAL.values("strike", strike), EXPIRY.values("expiry", expiry)
        kind, sign = (CALL, 1.0) if kind is CALL else kinds_and_signs(kind)
        pair = UNIT_WEIGHTS if weights is UNIT_WEIGHTS else per_leg("weights", weights, POSITIVE)
        self.terms: core.NumberTable  # its numbers, as the core resolves them
        terms, fields = core.table_of((strike, sign, pair[0], pair[1], expiry)), self.__dict__
        fields["strike"], fields["expiry"], fields["kind"] = strike, expiry, kind
        fields["weights"], fields["terms"], fields["shape"] = pair, terms, terms.shape
        fields["payoff"] = payoff if payoff is VANILLA else one_of("payoff", payoff, PAYOFFS)
        if terms.shape is None:  # its arrays differ in shape, and may not broadcast at all
            set_shape(self)
        if fixings is not None or payment is not None:
            take_dates(self, fixings, payment, 2)
            fields["_schedules"] = leg_schedules(self.fixings) if self.fixings else None
        if exercise is not EUROPEAN and one_of("exercise", exercise, EXERCISES) != EUROPEAN:
            self._take_early_exercise()

    def _take_early_exercise(self) -> None:
        others = {
            f"payoff = {self.payoff!r}": self.payoff != VANILLA,
            "fixings": self.fixings,
            "a later payment": self.payment is not None and np.any(self.payment != self.expiry),
        }
        if refused := [name for name, is_given in others.items() if is_given]:
            raise InputError(f"exercise = 'american' is not supported with {refused[0]}")
        vars(self)["exercise"] = "american"


def take_dates(option: Any, fixings: object, payment: object, count: int) -> None:
    """Check and keep the fixings and the payment of an option on so many legs."""
    if payment is not None:
        vars(option)["payment"] = paid = EXPIRY.values("payment", payment)
        set_shape(option)
        early = "payment{at} = {paid:g} is before the expiry, {expiry:g}"
        require_elementwise(
            paid >= option.expiry - SAME_TIME, early, paid=paid, expiry=option.expiry
        )
    vars(option)["fixings"] = None if fixings is None else checked_fixings(fixings, count)
    for index, fixing in enumerate(option.fixings or ()):
        last = last_time(fixing)
        late = f"fixings[{index}] has the time {last:g}, after expiry{{at}} = {{expiry:g}}"
        require_elementwise(last <= option.expiry + SAME_TIME, late, expiry=option.expiry)


def schedules_of(option: SpreadOption) -> LegSchedules | None:
    """The option's fixings, as the core observes them."""
    return option._schedules


def payoff_of(option: SpreadOption) -> Payoff:
    return PAYOFFS[option.payoff] if option.exercise is EUROPEAN else AMERICAN


def require_vanilla(option: SpreadOption, reason: str) -> None:
    if PAYOFFS[option.payoff].is_digital:
        raise InputError(f"payoff = {option.payoff!r} must be 'vanilla': {reason}")


def kinds_and_signs(kind: object) -> tuple[str | NDArray[np.str_], Values]:
    """The checked kind or kinds, with the sign of each: 1 for a call, and -1 for a put."""
    if type(kind) is str and kind in SIGNS:
        return kind, SIGNS[kind]
    given = gathered("kind", kind)
    if given.ndim == 0:
        return kinds_and_signs(
            one_of("kind", given.item() if given.dtype.kind == "U" else kind, SIGNS)
        )
    kinds = np.array(given, str, order="C")
    signs = (kinds == "call").astype(float) - (kinds == "put")
    if not signs.all():
        one_of("kind", given[signs == 0.0][0], SIGNS)  # which raises
    kinds.flags.writeable = False
    return kinds, signs
