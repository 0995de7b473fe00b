from .._arrays import Array
from .law import Law

def fill_quantiles(law: Law, lower_tail: Array, upper_tail: Array, result: Array) -> None: ...
