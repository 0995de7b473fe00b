"""The array types of the package, and the conversions at its boundary."""

import itertools
import math
import reprlib
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from .errors import AccuracyError, InputError

Array: TypeAlias = NDArray[np.float64]
Places: TypeAlias = NDArray[np.intp]  # positions in a list or in a table
Mask: TypeAlias = NDArray[np.bool_]
Values: TypeAlias = "float | Array"
# What users are given: a float for scalars, else an array. Which one depends on values and not on
# types, and a union would make every caller narrow it.
FloatOrArray: TypeAlias = Any
# A model's parameter: array_like as it is given, and a float or an array once it is checked.
Number: TypeAlias = Any
Shape: TypeAlias = tuple[int, ...]
P = ParamSpec("P")
V = TypeVar("V", bound="float | Array")

MAX_ELEMENTS = 100_000_000
MAX_DIMENSIONS = 32
FLOAT64 = np.dtype(np.float64)
# NumPy would turn these into numbers.
NOT_NUMBERS = (bool, np.bool_, np.timedelta64, np.datetime64)


def brief(value: object) -> str:
    """A short text for any value, which fits in a one-line message."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, int) and value.bit_length() > 256:
        return "a huge integer"
    return " ".join(reprlib.repr(value).split())


def as_array(name: str, value: object, dtype: type = np.float64, copy: bool = True) -> NDArray[Any]:
    """A contiguous array, by default a copy. Text, dates, booleans and masks are refused."""
    if type(value) is np.ndarray and value.dtype is FLOAT64 and dtype is np.float64:
        check_size(name, value.size)
        return value.view() if not copy and value.flags.carray else value.copy()
    array = gathered(name, value)
    numeric = "iufc" if dtype is np.complex128 else "iuf"
    if array.dtype.kind in numeric or (
        array.dtype.kind == "O"
        and not any(isinstance(x, (str, bytes, *NOT_NUMBERS)) for x in array.flat)
    ):
        try:
            with np.errstate(over="ignore"):
                return np.array(array, dtype=dtype, order="C")
        except (TypeError, ValueError, OverflowError):
            pass
    raise InputError(f"{name} must be a real number or an array of them; got {brief(value)}")


def gathered(name: str, value: object) -> NDArray[Any]:
    """Convert a user's value as `np.asarray` does, but first refuse one that is too large, or
    that would lose a mask or a date."""
    try:
        _inspect(name, value)
        array = np.asarray(value)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{name} must be a number or a regular array; got {brief(value)}"
        ) from None
    check_size(name, array.size)
    return array


def _inspect(name: str, value: object) -> None:
    """Refuse nested lists that hold a mask, a bool or a time, or that are too deep or too large."""
    items: list[Any] = [value]
    for depth in range(MAX_DIMENSIONS + 1):
        if set(map(type, items)) <= {float, int, str, np.float64}:
            return
        rows, size = [], 0
        for item in items:
            if isinstance(item, list | tuple):
                rows.append(item)
                size += len(item)
            elif hasattr(item, "mask") and np.any(getattr(item, "_mask", False)):
                raise InputError(f"{name} has masked entries: fill or drop them first")
            elif depth and issubclass(_scalar_type(item), NOT_NUMBERS):
                raise InputError(f"{name} must not hold true, false or a time; got {brief(item)}")
            else:
                size += len(item) if isinstance(item, range) else getattr(item, "size", 1)
        check_size(name, size)
        items = list(itertools.chain.from_iterable(rows))
    raise InputError(f"{name} is nested more than {MAX_DIMENSIONS} deep")


def _scalar_type(item: object) -> type:
    return getattr(getattr(item, "dtype", None), "type", type(item))


def check_size(name: str, size: int) -> None:
    if size > MAX_ELEMENTS:
        raise InputError(f"{name} has {size:,} elements; the limit is {MAX_ELEMENTS:,}")


def common_shape(**values: object) -> Shape:
    """The shape to which the named values broadcast."""
    shapes = {name: value.shape for name, value in values.items() if isinstance(value, np.ndarray)}
    distinct = set(shapes.values())
    try:
        shape: Shape = distinct.pop() if len(distinct) == 1 else np.broadcast_shapes(*distinct)
    except ValueError:
        listed = ", ".join(f"{name} has shape {shape}" for name, shape in shapes.items())
        raise InputError(f"the shapes do not broadcast: {listed}") from None
    check_size("the broadcast result", math.prod(shape))
    return shape


def flat(values: Values, shape: Shape) -> Array:
    """The values broadcast to `shape`, as one contiguous row."""
    if isinstance(values, np.ndarray) and values.shape == shape:
        return values.ravel()
    row = np.empty(shape, np.result_type(values))
    row[...] = values
    return row.ravel()


def flat_or_float(values: Values, shape: Shape) -> Values:
    """An array, broadcast to `shape` and flattened. A float is left as it is."""
    return flat(values, shape) if isinstance(values, np.ndarray) else values


def _sorted_rows(keys: Sequence[NDArray[Any]]) -> tuple[NDArray[np.intp], Any]:
    """Sort rows by some keys. Return the order, and a flag for each sorted row after the first,
    which is set if its keys differ from those of the row before."""
    order = np.lexsort(keys)
    return order, np.any([key[order][1:] != key[order][:-1] for key in keys], axis=0)


def rows_alike(keys: Sequence[NDArray[Any]]) -> list[NDArray[np.intp]]:
    """Group some rows by their keys, and return the ascending indices of each group's rows."""
    order, changes = _sorted_rows(keys)
    return np.split(order, np.flatnonzero(changes) + 1) if order.size else []


def distinct_rows(keys: Sequence[NDArray[Any]]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first row with each combination of the flat `keys`, and which of those each row has."""
    order, changes = _sorted_rows(keys)
    is_new = np.ones(order.size, bool)
    is_new[1:] = changes
    codes = np.empty(order.size, np.intp)
    codes[order] = np.cumsum(is_new) - 1
    return order[is_new], codes


def distinct_codes(keys: Sequence[NDArray[Any]]) -> tuple[Places, Places]:
    """As `distinct_rows`, for keys that are bools or whole numbers from 0, but in order of the
    first key and then of the next. Where they are small, it needs no sort."""
    size = keys[0].size
    if size and all(key.strides == (0,) for key in keys):
        return np.zeros(1, np.intp), repeated(0, size)
    combined, span = np.zeros(size, np.intp), 1
    for key in keys:
        if size and (own_span := int(distinct_part(key).max()) + 1) > 1:
            if span * own_span >= 2**62:
                combined, span = distinct_codes([combined])[1], size
            combined, span = combined * own_span + key, span * own_span
    if span > 4 * size + 1000:
        if (combined[1:] > combined[:-1]).all():
            return np.arange(size), np.arange(size)
        return distinct_rows([combined])
    first = np.full(span, -1)
    first[combined[::-1]] = np.arange(size - 1, -1, -1)
    return first[first >= 0], (np.cumsum(first >= 0) - 1)[combined]


def picked(values: NDArray[Any], index: Any) -> NDArray[Any]:
    """Select from a column along its last axis. A `repeated` column gives a `repeated` result,
    which saves most of a large book's memory."""
    if isinstance(index, slice):
        return values[..., index]
    if values.ndim == 1 and values.size and (values.size == 1 or not values.strides[0]):
        count = np.count_nonzero(index) if index.dtype == bool else index.size
        return repeated(values[:1], int(count))
    return values[..., index]


def as_slice(places: Places) -> Places | slice:
    """Consecutive places as a slice, which selects from a column without copying it."""
    is_span = places.size and places[-1] - places[0] == places.size - 1
    if is_span and (places[1:] > places[:-1]).all():
        return slice(int(places[0]), int(places[-1]) + 1)
    return places


def distinct_part(values: NDArray[Any]) -> NDArray[Any]:
    """Cut a `repeated` column down to its one value, as an array that broadcasts. Any other
    column is returned as it is."""
    return values[:1] if values.strides == (0,) else values


def one_or_each(values: NDArray[Any], index: Places | None = None) -> Values:
    """A float if some values are all equal. If not, the values; or with `index`, those at these
    places along the last axis."""
    first = values.flat[0]
    if (distinct_part(values) == first).all():
        return float(first)
    return np.asarray(values if index is None else values[..., index], float)


def repeated(value: Any, count: int) -> NDArray[Any]:
    """A read-only column of one value, which takes no more memory than the value does."""
    one = np.array(value, ndmin=1)
    row: NDArray[Any] = np.ndarray(count, one.dtype, one, strides=(0,))
    row.flags.writeable = False
    return row


def used_codes(codes: NDArray[np.intp]) -> NDArray[np.intp]:
    """The distinct values among some small whole numbers that are not negative, in ascending
    order. Unlike `np.unique`, it needs no sort."""
    return np.flatnonzero(np.bincount(codes))


def each_value(function: Callable[..., float], *arguments: Values) -> Values:
    """Apply a function of floats to each element, if any of its arguments is an array."""
    if np.ndarray not in map(type, arguments):
        return function(*arguments)
    return np.asarray(np.frompyfunc(function, len(arguments), 1)(*arguments), float)


def has_nan(row: Array) -> bool:
    """Whether a row holds a NaN. `np.isnan(row).any()` would add a tenth to an option's Greeks."""
    return math.isnan(row.item() if row.size == 1 else row.min(initial=0.0))


def everywhere(holds: Any) -> bool:
    """Whether a condition, a bool or an array, holds for every element. On single bools, `np.all`
    would double the time of one basket's price."""
    return holds if isinstance(holds, bool) else bool(holds.all())


def first_failure(holds: Any, *values: Values) -> tuple[Shape, list[float]]:
    """The index of the first element at which a condition fails, and the values there."""
    holds, *arrays = np.broadcast_arrays(holds, *values)
    index = tuple(np.argwhere(~holds)[0].tolist())
    return index, [float(array[index]) for array in arrays]


def index_text(index: Shape) -> str:
    return f"[{', '.join(map(str, index))}]" if index else ""


def shaped(values: Array, shape: Shape) -> Values:
    """Give a flat result the caller's shape, or make it a float if only scalars came in."""
    return values.reshape(shape) if shape else float(values[0])


def finite(compute: Callable[P, V]) -> Callable[P, V]:
    """Turn an overflow anywhere in `compute` into one error, whatever NumPy is set to do."""

    @wraps(compute)
    def checked(*args: P.args, **kwargs: P.kwargs) -> V:
        with np.errstate(all="ignore"):
            result = compute(*args, **kwargs)
        if not np.isfinite(result).all():
            raise AccuracyError("the inputs are so large or so small that the result overflows")
        return result

    return checked
