from collections.abc import Callable

from .._arrays import Array

class Cgf:
    def __init__(
        self,
        model: str | Callable[[list[float], list[float]], Array],
        parameters: tuple[float, ...],
        expiry: float,
        cost: float = ...,
        ripple: float = ...,
    ) -> None: ...
    def moments(self, real_part: Array, imaginary_part: Array, result: Array) -> None: ...
