from .cgf import Cgf
from .law import Law

def invert(cgf: Cgf) -> Law: ...
