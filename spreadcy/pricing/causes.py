"""What a derivative is taken by, as the core takes it."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from .._checks import CORRELATION
from .._differences import Room, narrowest, room_in
from .._parameters import Parameter, Parametric
from ..copulas import Copula
from ..marginals import Marginal


class Cause(NamedTuple):
    """Some parameters of a leg or a copula, that move together; or a leg's time, or stretch."""

    room: Room
    # "time" or "stretch"; the place of one of the core's own parameters; or a function that takes
    # a move, and gives the compiled leg or copula.
    mover: Any
    values: Mapping[str, float]
    fineness: float = 1.0  # shortens a copula's step; at 0, the nodes are not to be used


STRETCH = Cause(Room(1.0), "stretch", {})


def time_of(leg: Marginal, expiry: float) -> Cause:
    start, end = leg.smooth_span(expiry)
    return Cause(Room(expiry, expiry - start, end - expiry), "time", {})


def cause_of(owner: Parametric, name: str, parameter: Parameter) -> Cause:
    value, domain, _ = parameter
    room, values = room_in(domain, value), {name: value}
    if owner.compiles_as_it_is:
        return Cause(room, [*owner.domains].index(name), values)
    fineness = 1.0
    if domain is CORRELATION and isinstance(owner, Copula):
        # The step must shrink as the ridge narrows, until rounding would show.
        fineness = min(1.0, 30.0 * (1.0 - abs(value))) if abs(value) < 0.99995 else 0.0
    return Cause(room, _mover(owner, values), values, fineness)


def vol_of(leg: Marginal, known: Mapping[str, Parameter]) -> Cause:
    """`known` are the leg's parameters."""
    causes = [cause_of(leg, name, known[name]) for name in leg.vol_names()]
    if len(causes) < 2:
        return causes[0] if causes else STRETCH
    values = {name: value for cause in causes for name, value in cause.values.items()}
    return Cause(narrowest(cause.room for cause in causes), _mover(leg, values), values)


def _mover(owner: Parametric, values: Mapping[str, float]) -> Callable[[float], Any]:
    known: dict[float, Any] = {}  # every expiry asks for the same two moves

    def compiled(move: float) -> Any:
        if move not in known:
            known[move] = owner.compile_nearby({name: x + move for name, x in values.items()})
        return known[move]

    return compiled
