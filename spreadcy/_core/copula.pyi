from .._arrays import Array

class Kernel:
    ridge: float
    def __init__(
        self, name: str, parameters: tuple[float, ...], flip1: bool = ..., flip2: bool = ...
    ) -> None: ...
    def apply(
        self, name: str, variable: int, first: Array, second: Array, result: Array
    ) -> None: ...
