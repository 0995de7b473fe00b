"""The array types of the package, and the conversions at its boundary."""

import math
import reprlib
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Array: TypeAlias = NDArray[np.float64]
Values: TypeAlias = "float | Array"
Shape: TypeAlias = tuple[int, ...]

MAX_ELEMENTS = 100_000_000
FLOAT64 = np.dtype(np.float64)


def brief(value: object) -> str:
    """A value for a one-line message."""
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
    if hasattr(value, "mask") and np.any(getattr(value, "_mask", False)):
        raise InputError(f"{name} has masked entries: fill or drop them first")
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be a number or a regular array; got {brief(value)}"
        ) from None
    check_size(name, array.size)
    numeric = "iufc" if dtype is np.complex128 else "iuf"
    if array.dtype.kind in numeric or (
        array.dtype.kind == "O" and not any(isinstance(x, str | bytes | bool) for x in array.flat)
    ):
        try:
            with np.errstate(over="ignore"):
                return np.array(array, dtype=dtype, order="C")
        except (TypeError, ValueError, OverflowError):
            pass
    raise InputError(f"{name} must be a real number or an array of them; got {brief(value)}")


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
    return np.broadcast_to(values, shape).ravel()


def shaped(values: Array, shape: Shape) -> Values:
    """A flat result in the caller's shape: a float where only scalars came in."""
    return values.reshape(shape) if shape else float(values[0])
