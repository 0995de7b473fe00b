"""The variables that a price is differentiated by: parameters, vols, time and the like."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from .._base.checks import CORRELATION
from .._core import core
from .._parameters import Parameter, Parametric, parameters_of
from .._parameters.differences import Room, room_in
from ..copulas import Copula
from ..copulas.weakened import Weakened, correlation_of
from ..marginals import Marginal
from ..marginals.stack import QUOTE

# These can be asked for beside the parameters' names.
TIME = "time"  # that is left to every fixing and every quote, with the forwards and discount held
CARRY = "carry"  # the growth rate of both spots, with their mean forwards held
VOL1, VOL2 = VOLS = "vol1", "vol2"
# A leg's fixings act on a price only through these, and through the overlap of the two legs.
OWN_TIMES = "time1", "time2"  # at which each leg's law is taken, with its quotes held
LOG_SCALES = "scale1", "scale2"
OVERLAP = "copula.overlap"
LEGS = "leg1", "leg2"

Bump: TypeAlias = core.Bump
STRETCH = Bump("stretch", Room(1.0))
SCALE = Bump("scale", Room(1.0))


def law_time_bump(leg: Marginal, time: float) -> Bump:
    """Move the time at which a leg's law is taken, with any quotes held."""
    start, end = leg.smooth_span(time)
    return Bump("time", Room(time, time - start, end - time))


def time_bump(leg: Marginal, time: float) -> Bump:
    """Move the time that is left to a leg's law, and to any quotes that it has."""
    if not has_quotes(leg):
        return law_time_bump(leg, time)
    return Bump("age", Room(*leg.compiled.surface_at(0).room(core.AGE, time)))


def has_quotes(leg: Marginal) -> bool:
    """Whether a leg's law comes from a `Surface`, shifted or not."""
    return bool(leg.compiled.is_surface)


def parameter_bump(owner: Parametric, name: str, parameter: Parameter) -> Bump:
    """Move one parameter of a marginal or of a copula."""
    value, domain, _ = parameter
    room, values = room_in(domain, value), {name: value}
    if name[-1].isdigit() and isinstance(owner, Marginal) and has_quotes(owner):
        return Bump("quote", room, values, _quote_place(owner, name))
    if owner.compiles_as_it_is:
        return Bump("parameter", room, values, [*owner.domains].index(name))
    gap = 1.0  # between the correlation that moves and 1
    if isinstance(owner, Weakened) and (domain is CORRELATION or name == "overlap"):
        gap = 0.5 / max(1.0, *(part.kernel(0).ridge_height for part in owner.compiled)) ** 2
        if name == "overlap" and gap < 0.01:  # the correlation must not reach 1 within a step
            room = room._replace(
                above=max(1.0 / abs(float(correlation_of(owner.base)) or 1.0) - value, 0.0)
            )
    elif domain is CORRELATION and isinstance(owner, Copula):
        gap = 1.0 - abs(value)
    # The step must shrink as the ridge narrows, until rounding would show.
    fineness = min(1.0, 30.0 * gap) if gap > 5e-5 else 0.0
    return _by_recompiling(owner, room, values, fineness)


def vol_bump(leg: Marginal) -> Bump:
    """Move all of a leg's vols together or, if it has none, stretch its log-return."""
    if not (names := leg.vol_names()):
        return STRETCH
    known = parameters_of(leg)
    lowest = min(names, key=lambda name: known[name].value)  # which has the least room
    bump = parameter_bump(leg, lowest, known[lowest])
    values = {name: known[name].value for name in names}
    if has_quotes(leg):
        return Bump("all quotes", bump.room, values)
    return _by_recompiling(leg, bump.room, values) if len(names) > 1 else bump


def _quote_place(leg: Marginal, name: str) -> int:
    """The number of a named quote, among those that bear on the leg."""
    number = int(name.rpartition(".")[2])
    return number if name.startswith(QUOTE) else int(leg.compiled.source.place_of(number))


def _by_recompiling(
    owner: Parametric, room: Room, values: Mapping[str, float], fineness: float = 1.0
) -> Bump:
    known: dict[float, Any] = {}  # every expiry asks for the same two moves

    def recompile(move: float) -> Any:
        if move not in known:
            known[move] = owner.compile_nearby({name: x + move for name, x in values.items()})
        return known[move]

    return Bump("recompile", room, values, recompile=recompile, fineness=fineness)
