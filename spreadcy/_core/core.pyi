from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from .._base.arrays import Array, Shape, Values

Model: TypeAlias = tuple[Leg, Leg, list[CopulaPart]]
Bumps: TypeAlias = list[tuple[Bump, list[int]]]

BLUR_WIDTH: float
GROWTH_LIMIT: float
MOST_INTEREST: float
HEAVY_TAIL: str
BUMPS_AT_ONCE: int
SHORTEST_TIME: float

class NumberTable:
    values: tuple[Values, ...]
    shape: Any  # a Shape, or None

def table_of(values: tuple[Values, ...]) -> NumberTable: ...

class Bump:
    room: Any
    values: Mapping[str, float]
    moves_time: bool
    def __init__(
        self,
        kind: str,
        room: tuple[float, float, float] | None,
        values: Mapping[str, float] = ...,
        place: int = ...,
        recompile: Callable[[float], Any] = ...,
        fineness: float = ...,
    ) -> None: ...

AGE: Bump

# math
def all_within(values: Array, least: float, most: float) -> bool: ...
def apply_elementwise(name: str, first: Array, second: Array, result: Array) -> None: ...
def sums_by_code(codes: Array, count: int, amounts: Array) -> list[float]: ...
def stencil_of(
    room: tuple[float, float, float], share: float = ...
) -> tuple[tuple[float, float], tuple[float, float]]: ...
def implied_deviations(
    distances: Array, time_values: Array, linear: bool, result: Array
) -> None: ...

# marginals
class Slice:
    kernels: Array
    deviations: Array

def fit_slice(distances: Array, deviations: Array, tick: float) -> Slice: ...

class SurfaceSource:
    linear: bool
    is_flat: bool
    own_places: list[int]
    def __init__(
        self,
        expiries: Array,
        starts: Array,
        distances: Array,
        places: Array,
        vols: Array,
        linear: bool,
        decay: float,
    ) -> None: ...
    def of_contract(self, expiry: float) -> SurfaceSource: ...
    def slice(self, index: int) -> Slice: ...
    def vol_at(self, time: float) -> float: ...
    def span_of(self, time: float) -> tuple[float, float]: ...
    def place_of(self, given: int) -> int: ...
    def room(self, bump: Bump, time: float) -> tuple[float, float, float]: ...

class Cumulants:
    def moments(self, real_part: Array, imaginary_part: Array, result: Array) -> None: ...

def heston_step(parameters: tuple[float, ...], dt: float, state: Array, shocks: Array) -> None: ...
def heston_nandi_step(
    parameters: tuple[float, ...], fraction: float, state: Array, shocks: Array
) -> None: ...
def heston_nandi_likelihood(
    parameters: Array, observed: Array, result: Array, variances: Array
) -> float: ...

# laws
class Law:
    centre: float
    origin: float
    error: float
    deviation: float
    linear: bool
    normal: bool
    certain: bool
    is_capped: bool
    def probabilities(self, offsets: Array, result: Array) -> None: ...

class Leg:
    source: Any
    is_surface: bool
    linear: bool
    safe_expiry: float
    def __init__(
        self,
        source: object,
        parameters: tuple[Values, ...],
        shift: Values = ...,
        constants: bytes = ...,
        safe_expiry: float = ...,
    ) -> None: ...
    def surface_at(self, row: int) -> SurfaceSource: ...
    def shifted(self, shift: Values) -> Leg: ...
    def cumulants(self, expiry: float) -> Cumulants: ...
    def law(self, expiry: float) -> Law: ...

class SurfaceLeg(Leg):
    def __init__(self, source: SurfaceSource) -> None: ...
    def kernels(self, expiry: float) -> Array: ...

class StackLeg(Leg):
    def __init__(self, members: list[Leg], place: Array) -> None: ...

class BlendLeg(Leg):
    def __init__(self, runs: list[Leg], table: NumberTable, place: Values) -> None: ...

def normal_law(deviation: float) -> Law: ...
def fill_quantiles(law: Law, lower_tail: Array, upper_tail: Array, result: Array) -> None: ...
def time_values(law: Law, strikes: Array, result: Array) -> None: ...
def vanilla_derivatives(
    leg: Leg, expiry: float, bumps: list[Bump], strikes: Array, result: Array
) -> None: ...

# copulas
class CopulaKernel:
    ridge_height: float
    is_asymmetric: bool

class CopulaPart:
    def __init__(
        self, family: str, parameters: tuple[Values, ...], flip1: bool, flip2: bool, weight: Values
    ) -> None: ...
    def weight(self, row: int) -> float: ...
    def precise_kernel(self) -> CopulaKernel: ...
    def kernel(self, row: int) -> CopulaKernel: ...

def apply_copula(
    kernel: CopulaKernel, name: str, variable: int, first: Array, second: Array, result: Array
) -> None: ...

# contracts
def observe(
    legs: list[Leg],
    run_counts: tuple[int, ...],
    has_one_law: tuple[bool, ...],
    schedules: tuple[Array, ...],
    cases: tuple[Array, ...],
) -> tuple[Array, dict[str, int]]: ...
def observe_derivatives(
    legs: list[Leg],
    run_counts: tuple[int, ...],
    has_one_law: tuple[bool, ...],
    schedules: tuple[Array, ...],
    cases: tuple[Array, ...],
    count: int,
    bumps_at: Callable[[int, int], Bumps],
    prices: dict[int, int],
    directions: dict[int, tuple[Array, Array]],
    carry: int | None,
    time: int | None,
) -> Array: ...
def early_exercise(europeans: Array, margins: Array, discounts: Array) -> Array: ...
def european_twins(americans: Array, margins: Array, discounts: Array) -> Array: ...

# spread
class Rows:
    shape: Shape
    size: int
    payoff: Any
    def numbers(self) -> tuple[Values, ...]: ...
    def flattened(self) -> Rows: ...
    def times(self) -> tuple[Values, Values]: ...
    def suit(self, leg1: Leg, leg2: Leg) -> bool: ...

def resolve(contract: NumberTable, payoff: object, market: NumberTable, shape: Shape) -> Rows: ...
def rows_of(numbers: tuple[Values, ...], payoff: object, shape: Shape) -> Rows: ...
def price_plainly(
    model: Model, contract: NumberTable, payoff: object, market: NumberTable, tol: float
) -> Values | None: ...
def price_adaptively(
    leg1: Leg,
    leg2: Leg,
    parts: list[CopulaPart],
    rows: Rows,
    tol: float,
    output_count: int,
    faults: dict[int, Exception] | None = ...,
) -> Any: ...
def price_derivatives(
    leg1: Leg,
    leg2: Leg,
    parts: list[CopulaPart],
    rows: Rows,
    count: int,
    codes: NumberTable,
    bumps_at: Callable[[int, int, int, float], Bumps],
    copula_bumps_at: Callable[[int], tuple[list[CopulaPart], Bumps]],
) -> Array: ...
def price_on_grid(
    leg1: Leg, leg2: Leg, parts: list[CopulaPart], rows: Rows, simpson: bool, intervals: int
) -> Values: ...
def clear_caches() -> None: ...

# basket
def price_baskets(
    legs: list[Leg],
    links: list[list[CopulaPart]],
    table: NumberTable,
    shape: Shape,
    extreme: int,
    is_digital: bool,
    tol: float,
    faults: dict[int, Exception] | None,
) -> Any: ...
