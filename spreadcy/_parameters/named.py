"""A model's numeric parameters: their checks, and their dotted names, such as "leg1.alpha"."""

import dataclasses
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np

from .._base.arrays import Shape, Values, everywhere, first_failure, index_text
from .._base.checks import Domain
from .._base.errors import InputError, quietly
from .._base.record import Record, set_attribute, set_shape

T = TypeVar("T")
R = TypeVar("R", bound=Record)

MAX_NESTED = 200


class Parameter(NamedTuple):
    """One parameter of a model: its value, its range, and whether a calibration leaves it alone."""

    value: Any  # a float, unless the model holds arrays
    domain: Domain
    held: bool


class Parametric(Record):
    """A frozen dataclass whose numeric fields, floats or arrays, are checked when it is built."""

    __slots__ = ("compiled", "shape")  # so that vars() gives the arguments alone
    compiled: Any  # what `compile` gave

    domains: ClassVar[Mapping[str, Domain]] = {}
    held: ClassVar[tuple[str, ...]] = ()  # what a calibration leaves alone unless it is named
    settings: ClassVar[tuple[str, ...]] = ()  # conventions, which are not parameters at all
    has_parts: ClassVar[bool] = False  # whether it holds other models, or parameters of a user's

    def __post_init__(self) -> None:
        fields, may_hold_arrays = vars(self), self.has_parts
        for name, domain in self.domains.items():
            value = fields[name]
            if type(value) is float and domain.plain_least <= value <= domain.plain_most:
                continue  # the usual case, in which building the name would be most of the work
            if value is not None or self.__dataclass_fields__[name].default is not None:
                fields[name] = domain.values(f"{type(self).__name__} {name}", value)
                may_hold_arrays = may_hold_arrays or type(fields[name]) is not float
        if may_hold_arrays:
            set_shape(self)
            with np.errstate(all="ignore"):
                self.check()
                set_attribute(self, "compiled", self.compile())
        else:
            set_attribute(self, "shape", ())
            self.check()
            set_attribute(self, "compiled", self.compile())

    @abstractmethod
    def compile(self) -> Any:
        """The model as the core takes it."""

    @property
    def compiles_as_it_is(self) -> bool:
        """Whether the compiled parameters are just those of `domains`, in order, so that the
        core can move one itself."""
        return False

    def check(self) -> None:
        """Refuse parameters that are each in their domain, but do not suit one another."""

    def own_parameters(self) -> dict[str, Parameter]:
        """The numbers of this object itself, and not those of the models that it holds."""
        return {
            name: Parameter(value, domain, name in self.held)
            for name, domain in self.domains.items()
            if (value := getattr(self, name)) is not None
        }

    def compile_nearby(self, values: Mapping[str, float]) -> Any:
        """What `compile` would give if some parameters moved by a hair. It may skip checks."""
        if self.has_parts:
            return with_parameters(self, values).compiled
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), **values)
        set_attribute(twin, "shape", ())
        return twin.compile()

    def with_own_parameters(self, values: Mapping[str, Values]) -> Self:
        """A copy in which some of `own_parameters` have other values."""
        return dataclasses.replace(self, **values)


def numbers_of(owner: Parametric) -> tuple[Values, ...]:
    """A model's parameters, in the order of its `domains`."""
    return tuple(map(vars(owner).__getitem__, owner.domains))


def require_elementwise(holds: Any, message: str, **values: Values) -> None:
    """Unless a condition holds for every element, raise `message`, formatted with the values at
    the first element that fails. Its ``{at}`` is that element's index, if there are arrays."""
    if not everywhere(holds):
        index, failing = first_failure(holds, *values.values())
        named = dict(zip(values, failing, strict=True))
        raise InputError(message.format(at=index_text(index), **named))


def require_one(name: str, owner: Record, purpose: str) -> None:
    """Refuse a model that holds arrays, naming them."""
    if owner.shape:
        raise InputError(
            f"{purpose} needs one model, but {name} has arrays for "
            f"{', '.join(array_parameters(owner))}: give each as one number"
        )


def _children(owner: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(owner, tuple):
        yield from ((str(i), item) for i, item in enumerate(owner) if isinstance(item, Parametric))
    elif isinstance(owner, Record):
        yield from vars(owner).items()


def check_nesting(owner: Parametric) -> None:
    """Refuse a model of so many parts that a recursive walk over it would be slow or fail."""
    waiting, count = [owner], 0
    while waiting:
        part = waiting.pop()
        count += isinstance(part, Parametric)
        if count > MAX_NESTED:
            raise InputError(
                f"a {type(owner).__name__} is made of more than the limit of {MAX_NESTED} models"
            )
        waiting += (child for _, child in _children(part))


def models_in(owner: object, prefix: str = "") -> Iterator[tuple[str, Parametric]]:
    """Each marginal or copula in `owner`, itself included, with the prefix of its parameters."""
    for name, child in _children(owner):
        yield from models_in(child, f"{prefix}{name}.")
    if isinstance(owner, Parametric):
        yield prefix, owner


def _own(owner: object) -> dict[str, Parameter]:
    return owner.own_parameters() if isinstance(owner, Parametric) else {}


def parameters_of(owner: object, prefix: str = "", settings: bool = False) -> dict[str, Parameter]:
    """Every parameter that has a value: those of the models inside `owner`, and then its own."""
    found: dict[str, Parameter] = {}
    if getattr(owner, "has_parts", True):
        for name, child in _children(owner):
            found |= parameters_of(child, f"{prefix}{name}.", settings)
    for name, parameter in _own(owner).items():
        if settings or name not in owner.settings:  # type: ignore[attr-defined]
            found[prefix + name] = parameter
    return found


def array_parameters(owner: Record) -> dict[str, Any]:
    everything = parameters_of(owner, settings=True) if owner.shape else {}
    return {name: p.value for name, p in everything.items() if np.ndim(p.value)}


def element_of(owner: R, shape: Shape, row: int) -> R:
    """The one model that serves a row, counted along the flattened `shape`."""
    arrays = array_parameters(owner).items()
    return with_parameters(owner, {k: np.broadcast_to(a, shape).flat[row] for k, a in arrays})


@quietly()
def with_parameters(owner: T, values: Mapping[str, Values]) -> T:
    """A copy of a model with new values for the parameters that are named. Other parts are kept."""
    if not values:
        return owner
    own = {name: values[name] for name in _own(owner) if name in values}
    rest = [(*name.partition("."), value) for name, value in values.items() if name not in own]
    changes = {
        name: with_parameters(child, inner)
        for name, child in _children(owner)
        if (inner := {tail: value for head, _, tail, value in rest if head == name})
    }
    copy: Any = owner
    if isinstance(owner, tuple):
        copy = tuple(changes.get(name, item) for name, item in _children(owner))
    elif changes:
        copy = dataclasses.replace(copy, **changes)
    return copy.with_own_parameters(own) if own else copy  # type: ignore[no-any-return]


def with_moves(owner: T, moves: Mapping[str, Values]) -> T:
    """A copy of a model with an amount added to each named parameter. Other names are ignored."""
    known = parameters_of(owner)
    values = {name: known[name].value + move for name, move in moves.items() if name in known}
    return with_parameters(owner, values)
