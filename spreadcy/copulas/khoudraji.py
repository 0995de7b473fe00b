"""Khoudraji's asymmetric copula."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._base.arrays import Number
from .._base.checks import Domain, instance
from .._base.errors import InputError
from .._parameters import check_nesting
from .base import Copula
from .kernels import Part

POWER = Domain(0.0, 1.0, "(]")
MAX_DEPTH = 3  # the core evaluates each on the stack of the last


@dataclass(frozen=True, eq=False, repr=False)
class Khoudraji(Copula):
    r"""An asymmetric form of any copula (Khoudraji, 1995), which can give a spread a skew.

    .. math:: C(u, v) = u^{1 - a}\, v^{1 - b}\, C_\text{base}(u^a, v^b)

    Parameters
    ----------
    base : Copula
        The copula to skew.
    a, b : float or array_like
        One number in (0, 1] for each leg. If both are 1, the copula is `base`. A smaller number
        ties that leg less tightly to the other.

    References
    ----------
    A. Khoudraji (1995). Contributions à l'étude des copules et à la modélisation de valeurs
    extrêmes bivariées. Thesis, Université Laval.

    Examples
    --------
    >>> copula = sc.Khoudraji(sc.Gumbel(4), a=1.0, b=0.7)
    >>> round(copula.cdf(0.3, 0.6), 3), round(copula.cdf(0.6, 0.3), 3)
    (0.257, 0.292)
    """

    base: Copula
    a: Number
    b: Number

    domains: ClassVar[dict[str, Domain]] = {"a": POWER, "b": POWER}
    has_parts: ClassVar[bool] = True

    def __post_init__(self) -> None:
        instance("Khoudraji base", self.base, Copula, "a copula, such as Gaussian(0.9)")
        check_nesting(self)
        if any(part.depth >= MAX_DEPTH for part in self.base.parts()):
            raise InputError(
                f"Khoudraji copulas are nested more than the limit of {MAX_DEPTH} deep"
            )
        super().__post_init__()

    def parts(self) -> list[Part]:
        if np.ndim(self.a) == np.ndim(self.b) == 0 and self.a == self.b == 1.0:
            return self.base.parts()
        # It is linear in its base, so on a mixture it is a mixture too.
        powers = self.a, self.b
        return [Part("khoudraji", powers, weight=own.weight, base=own) for own in self.base.parts()]
