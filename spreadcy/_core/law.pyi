from .._arrays import Array

BLUR_WIDTH: float

class Law:
    centre: float
    origin: float
    error: float
    deviation: float
    shift: float
    linear: bool
    certain: bool
    tabulated: bool
    def probabilities(self, offsets: Array, result: Array) -> None: ...

def normal(deviation: float) -> Law: ...
def lognormal(deviation: float) -> Law: ...
