"""Which parameters a calibration may move, and how far: its arguments `free` and `bounds`."""

from collections.abc import Iterable, Mapping

import numpy as np

from ..._base.arrays import brief
from ..._base.checks import EXTENDED_REAL, instance, one_of
from ..._base.errors import InputError
from ..._parameters import Parameter

Bounds = Mapping[str, tuple[float | None, float | None]]


def _names_in(known: Mapping[str, Parameter], part: object) -> list[str]:
    """The parameters that one entry of `free` names: itself or, for a part such as "copula", all
    of that part's that are not held."""
    inside = [name for name, p in known.items() if name.startswith(f"{part}.") and not p.held]
    return inside or [one_of("free", part, known)]


def free_names(known: Mapping[str, Parameter], free: Iterable[str] | None) -> list[str]:
    """The parameters to fit: those that `free` names or, by default, all that are not held."""
    if free is None:
        names = [name for name, parameter in known.items() if not parameter.held]
    else:
        given = [free] if isinstance(free, str) or not isinstance(free, Iterable) else free
        names = [*dict.fromkeys(name for part in given for name in _names_in(known, part))]
    if not names:
        raise InputError(f"there is nothing to fit: free must name some of {', '.join(known)}")
    return names


def limits_of(known: Mapping[str, Parameter], bounds: Bounds) -> dict[str, tuple[float, float]]:
    """The user's bounds, each cut to its parameter's domain."""
    instance("bounds", bounds, Mapping, 'a mapping, such as {"copula.theta": (1, 20)}')
    limits = {}
    for name, pair in bounds.items():
        value, domain, _ = known[one_of("bounds", name, known)]
        if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
            raise InputError(f"bounds[{name!r}] must be (low, high); got {brief(pair)}")
        low, high = (
            default if end is None else EXTENDED_REAL.scalar(f"bounds[{name!r}]", end)
            for end, default in zip(pair, (-np.inf, np.inf), strict=True)
        )
        limits[name] = low, high = max(low, domain.least), min(high, domain.most)
        if not (low <= value <= high and low < high):
            raise InputError(
                f"bounds[{name!r}] = {brief(pair)} must leave room in {domain}, and hold the "
                f"starting value, {value!r}"
            )
    return limits
