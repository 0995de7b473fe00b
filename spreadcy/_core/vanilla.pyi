from .._arrays import Array
from .law import Law

def time_values(law: Law, strikes: Array, result: Array) -> None: ...
