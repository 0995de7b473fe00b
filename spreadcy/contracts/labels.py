"""The columns that say, in a notebook, which contract each row of a result is for."""

from typing import Any, TypeVar

import numpy as np

from .._base.arrays import Shape

T = TypeVar("T")


def labelled(result: T, option: Any) -> T:
    """Keep the option with an immutable result, for `labels_of`."""
    vars(result)["_option"] = option
    return result


def labels_of(result: Any, shape: Shape) -> dict[str, Any]:
    """Each row's strike; and its expiry and its kind, if the option has an array of them."""
    if (option := vars(result).get("_option")) is None:
        return {}
    names = ["strike", *(name for name in ("expiry", "kind") if np.ndim(getattr(option, name)))]
    return {name: np.broadcast_to(getattr(option, name), shape).ravel() for name in names}
