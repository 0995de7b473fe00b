"""The variables that a price is differentiated by, and the bumps that move them in the core."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from .._base.arrays import Shape
from .._base.checks import CORRELATION
from .._core import core
from .._parameters import Parameter, Parametric, element_of, parameters_of
from .._parameters.differences import Room, room_in
from ..copulas import Copula
from ..copulas.weakened import Weakened, correlation_of
from ..marginals import Marginal, Surface
from ..marginals.contract import ContractSmile
from ..marginals.stack import Stack


class Variable(NamedTuple):
    """One thing that a price is differentiated by. The kinds are:

    parameter, vol, price
        Of the contract in one `run` of a `leg`. The `index` counts its marginal's parameters, and
        the vol is all its vols together. The price is moved with its leg's mean forward held.
    copula, correlations
        The copula's parameter at `index`; a direction in which the contracts' correlations move.
    passing, carry
        The time left to every fixing and quote; the growth rate of every spot. The forwards and
        the discount are held.
    time, weight, scale, overlap
        What fixings are observed as: the time and the weight of a run's law, with its quotes held;
        the logarithm of a leg's scale; the overlap of the pair of legs at `index`.
    """

    kind: str
    leg: int = 0
    run: int = 0
    index: int = 0  # type: ignore[assignment]

    def reaches(self, leg: int, run: int) -> bool:
        """Whether it moves the law of one run of a leg."""
        if self.kind in ("parameter", "vol", "time", "weight"):
            return (self.leg, self.run) == (leg, run)
        return self.kind == "passing" or (self.kind == "scale" and self.leg == leg)


TIME, CARRY, DEPENDENCE = Variable("passing"), Variable("carry"), Variable("copula")

Bump: TypeAlias = core.Bump
Bumps: TypeAlias = list[tuple[Bump, list[int]]]  # each with the places of the results it adds to
STRETCH, SCALE, WEIGHT = (Bump(kind, Room(1.0)) for kind in ("stretch", "scale", "weight"))
# The core sizes a surface's steps for itself, so these serve every surface.
SURFACE_BUMPS = {
    "vol": Bump("all quotes", None),
    "passing": core.AGE,
    "time": Bump("time", None),
    "scale": SCALE,
    "weight": WEIGHT,
}


def variables_of(legs: Sequence[Marginal], copula: object) -> dict[str, Variable]:
    """A model's parameters, by names such as "leg1.sigma" and "copula.rho"."""
    variables = {}
    for leg, marginal in enumerate(legs):
        for index, name in enumerate(parameters_of(marginal, f"leg{leg + 1}.")):
            variables[name] = Variable("parameter", leg, 0, index)
    for index, name in enumerate(parameters_of(copula, "copula.")):
        variables[name] = Variable("copula", index=index)
    return variables


def parameter_count(marginal: Marginal) -> int:
    """The number of a marginal's parameters; for a stack, the most that any member has."""
    if isinstance(marginal, Stack):
        return max(map(parameter_count, marginal.members))
    if type(marginal) is ContractSmile:
        return len(marginal.compiled.source.own_places)
    return marginal.vol.size if type(marginal) is Surface else len(parameters_of(marginal))


class RunBumps:
    """The bumps of one run's marginal, for the variables that reach it. `variables` has the place
    of each one's result, and the marginal's arrays broadcast to `shape`.

    With `for_clock`, they are for the observer, which takes a stretch for a lift of the vols.
    """

    def __init__(
        self,
        marginal: Marginal,
        shape: Shape,
        variables: Mapping[Variable, int],
        for_clock: bool = False,
    ) -> None:
        self.marginal, self.shape, self.for_clock = marginal, shape, for_clock
        self.variables = variables
        self._kept: dict[int, Bumps] = {}  # by the id of a member that has no arrays
        self._of_surfaces: Bumps | None = None

    def at(self, row: int, time: float = 0.0) -> Bumps:
        """The bumps of the marginal that one row has, whose law is taken at `time`."""
        marginal = self.marginal
        if isinstance(marginal, Stack):
            marginal = marginal.members[int(marginal.place.flat[row % marginal.place.size])]
        if type(marginal) in (Surface, ContractSmile):
            return self._surface_bumps()
        # A clock's vol is lifted by one bump, whatever that vol is.
        if marginal.shape and not (self.for_clock and marginal.vol_names() == [*marginal.domains]):
            marginal = element_of(marginal, self.shape, row)
            return self._timeless(marginal) + self._of_times(marginal, time)
        if id(marginal) not in self._kept:
            self._kept[id(marginal)] = self._timeless(marginal)
        return self._kept[id(marginal)] + self._of_times(marginal, time)

    def _surface_bumps(self) -> Bumps:
        if self._of_surfaces is None:
            self._of_surfaces = [
                (SURFACE_BUMPS.get(own.kind) or Bump("quote", None, place=own.index), [place])
                for own, place in self.variables.items()
            ]
        return self._of_surfaces

    def _timeless(self, marginal: Marginal) -> Bumps:
        parameters, bumps = [*parameters_of(marginal).items()], []
        vols = () if has_quotes(marginal) or not self.for_clock else ("", *marginal.vol_names())
        for variable, place in self.variables.items():
            is_parameter = variable.kind == "parameter"
            is_absent = is_parameter and variable.index >= len(parameters)
            if is_absent or variable.kind in ("time", "passing"):
                continue
            if (parameters[variable.index][0] if is_parameter else "") in vols:
                bumps.append((STRETCH, [place]))
            else:
                bumps.append((bump_of(variable, marginal, parameters), [place]))
        return bumps

    def _of_times(self, marginal: Marginal, time: float) -> Bumps:
        times = {x: place for x, place in self.variables.items() if x.kind in ("time", "passing")}
        if times and not has_quotes(marginal):  # they are then one variable
            return [(law_time_bump(marginal, time), [*times.values()])]
        return [(bump_of(x, marginal, [], time), [place]) for x, place in times.items()]


def bump_of(
    variable: Variable,
    marginal: Marginal,
    parameters: Sequence[tuple[str, Parameter]],
    time: float = 0.0,
) -> Bump:
    """The bump of a variable that reaches a marginal, whose `parameters` are listed by name."""
    if variable.kind == "parameter":
        return parameter_bump(marginal, *parameters[variable.index])
    if variable.kind == "vol":
        return vol_bump(marginal)
    if variable.kind == "passing" and has_quotes(marginal):
        return Bump("age", Room(*marginal.compiled.surface_at(0).room(core.AGE, time)))
    if variable.kind in ("passing", "time"):
        return law_time_bump(marginal, time)
    return SCALE if variable.kind == "scale" else WEIGHT


def copula_parameter(variable: Variable, copula: object) -> tuple[str, Parameter] | None:
    """The name and the state of the copula's parameter that a variable is, if it is one. A
    weakened copula has its base's parameters, and then its overlaps."""
    if variable.kind not in ("copula", "overlap"):
        return None
    is_overlap = variable.kind == "overlap"
    parameters = parameters_of(copula).items()
    alike = [each for each in parameters if each[0].startswith("overlap") == is_overlap]
    return alike[variable.index] if variable.index < len(alike) else None


def law_time_bump(leg: Marginal, time: float) -> Bump:
    """Move the time at which a leg's law is taken, with any quotes held."""
    start, end = leg.smooth_span(time)
    return Bump("time", Room(time, time - start, end - time))


def has_quotes(leg: Marginal) -> bool:
    """Whether a leg's law comes from a `Surface`, shifted or not."""
    return bool(leg.compiled.is_surface)


def parameter_bump(owner: Parametric, name: str, parameter: Parameter) -> Bump:
    """Move one parameter of a marginal or of a copula."""
    value, domain, _ = parameter
    room, values = room_in(domain, value), {name: value}
    if name[-1].isdigit() and isinstance(owner, Marginal) and has_quotes(owner):
        place = owner.compiled.source.place_of(int(name.rpartition(".")[2]))
        return Bump("quote", room, values, place)
    if owner.compiles_as_it_is:
        return Bump("parameter", room, values, [*owner.domains].index(name))
    gap = 1.0  # between the correlation that moves and 1
    if isinstance(owner, Weakened) and (domain is CORRELATION or name == "overlap"):
        gap = 0.5 / max(1.0, *(part.kernel(0).ridge_height for part in owner.compiled)) ** 2
        if name == "overlap" and gap < 0.01:  # the correlation must not reach 1 within a step
            most = 1.0 / abs(float(correlation_of(owner.base)) or 1.0)
            room = room._replace(above=max(most - value, 0.0))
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


def _by_recompiling(
    owner: Parametric, room: Room, values: Mapping[str, float], fineness: float = 1.0
) -> Bump:
    known: dict[float, Any] = {}  # every expiry asks for the same two moves

    def recompile(move: float) -> Any:
        if move not in known:
            known[move] = owner.compile_nearby({name: x + move for name, x in values.items()})
        return known[move]

    return Bump("recompile", room, values, recompile=recompile, fineness=fineness)
