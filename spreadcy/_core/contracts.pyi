from collections.abc import Iterable

from .._arrays import Values

class Contracts:
    def __init__(self, columns: Iterable[Values], payoff: str, size: int) -> None: ...
