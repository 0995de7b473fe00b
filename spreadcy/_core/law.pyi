from .._arrays import Array

BLUR_WIDTH: float

class Law:
    centre: float
    origin: float
    error: float
    certain: bool
    tabulated: bool
    def probabilities(self, offsets: Array, result: Array) -> None: ...

def lognormal(deviation: float) -> Law: ...
