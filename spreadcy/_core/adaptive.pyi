from .._arrays import Array
from .contracts import Contracts
from .copula import Kernel
from .law import Law

def price(
    law1: Law, law2: Law, copula: Kernel, contracts: Contracts, tol: float, result: Array
) -> None: ...
def greeks(
    law1: Law, law2: Law, copula: Kernel, contracts: Contracts, tol: float, result: Array
) -> None: ...
