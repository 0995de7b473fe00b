"""The variables that a price is differentiated by: parameters, vols, time and the like."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from .._base.checks import CORRELATION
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
AGE = "age"  # what the core calls the time that is left to the quotes of a surface


class Cause(NamedTuple):
    """One variable of a leg or a copula, as the core moves it."""

    room: Room
    # "stretch" or "scale"; the place of one of the core's own parameters; a variable of a surface,
    # as `core.SurfaceSource` names it; a function that takes a move, and gives the compiled leg or
    # copula; or None, if the model stays as it is.
    mover: Any
    values: Mapping[str, float]  # the parameters that move together
    fineness: float = 1.0  # shortens a copula's step; at 0, the nodes are not to be used
    moves_time: bool = False


STRETCH = Cause(Room(1.0), "stretch", {})
SCALE = Cause(Room(1.0), "scale", {})


def own_time_of(leg: Marginal, time: float) -> Cause:
    start, end = leg.smooth_span(time)
    return Cause(Room(time, time - start, end - time), None, {}, moves_time=True)


def time_of(leg: Marginal, time: float) -> Cause:
    """The time left to a leg's law, and to any quotes that it has."""
    if not has_quotes(leg):
        return own_time_of(leg, time)
    return Cause(Room(*leg.compiled.surface_at(0).room(AGE, time)), AGE, {}, moves_time=True)


def has_quotes(leg: Marginal) -> bool:
    """Whether it is a surface, shifted or not, or is made of such."""
    return bool(leg.compiled.is_surface)


def cause_of(owner: Parametric, name: str, parameter: Parameter) -> Cause:
    value, domain, _ = parameter
    room, values = room_in(domain, value), {name: value}
    if name[-1].isdigit() and isinstance(owner, Marginal) and has_quotes(owner):
        return Cause(room, _quote_place(owner, name), values)
    if owner.compiles_as_it_is:
        return Cause(room, [*owner.domains].index(name), values)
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
    return Cause(room, _mover(owner, values), values, min(1.0, 30.0 * gap) if gap > 5e-5 else 0.0)


def vol_of(leg: Marginal) -> Cause:
    """All of a leg's vols together, or else a stretch of its log-return."""
    if not (names := leg.vol_names()):
        return STRETCH
    known = parameters_of(leg)
    lowest = min(names, key=lambda name: known[name].value)  # which has the least room
    cause = cause_of(leg, lowest, known[lowest])
    values = {name: known[name].value for name in names}
    if has_quotes(leg):
        return Cause(cause.room, "vols", values)
    return Cause(cause.room, _mover(leg, values), values) if len(names) > 1 else cause


def _quote_place(leg: Marginal, name: str) -> int:
    """Among the quotes that bear on the leg."""
    number = int(name.rpartition(".")[2])
    return number if name.startswith(QUOTE) else int(leg.compiled.source.place_of(number))


def _mover(owner: Parametric, values: Mapping[str, float]) -> Callable[[float], Any]:
    known: dict[float, Any] = {}  # every expiry asks for the same two moves

    def compiled(move: float) -> Any:
        if move not in known:
            known[move] = owner.compile_nearby({name: x + move for name, x in values.items()})
        return known[move]

    return compiled
