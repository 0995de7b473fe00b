"""Any copula, rotated, or with its two legs exchanged."""

from dataclasses import dataclass
from typing import ClassVar

from .._base.arrays import brief
from .._base.checks import instance
from .._base.errors import InputError
from .._parameters import check_nesting
from .base import Copula
from .kernels import Part


@dataclass(frozen=True, eq=False, repr=False)
class Rotated(Copula):
    """A copula whose density is turned anticlockwise.

    Half a turn exchanges the tails, giving the survival copula. A quarter turn makes dependence
    negative: for the built-in families, 90 reflects the first leg and 270 the second.

    Parameters
    ----------
    base : Copula
        The copula to turn.
    degrees : {90, 180, 270}
        How far to turn it.

    Examples
    --------
    >>> copula = sc.Rotated(sc.Gumbel(2.5), 180)
    >>> round(copula.tau, 3), round(copula.cdf(0.1, 0.1), 4)
    (0.6, 0.0702)
    """

    base: Copula
    degrees: int

    has_parts: ClassVar[bool] = True

    def __post_init__(self) -> None:
        instance("Rotated base", self.base, Copula, "a copula, such as Gumbel(2)")
        if getattr(self.degrees, "shape", ()) or self.degrees not in (90, 180, 270):
            raise InputError(f"Rotated degrees = {brief(self.degrees)} must be 90, 180 or 270")
        vars(self)["degrees"] = int(self.degrees)
        check_nesting(self)
        super().__post_init__()

    def parts(self) -> list[Part]:
        parts = self.base.parts()
        for _ in range(self.degrees // 90):
            # (U, V) becomes (1 - V, U).
            parts = [part.exchanged()._replace(flip1=not part.flip2) for part in parts]
        return parts

    def kendall_tau(self) -> float:
        return self.base.tau if self.degrees == 180 else -self.base.tau

    def spearman_rho(self) -> float:
        return self.base.spearman if self.degrees == 180 else -self.base.spearman


@dataclass(frozen=True, eq=False, repr=False)
class Exchanged(Copula):
    """A copula with its legs the other way round, whose parameters keep their meaning."""

    base: Copula

    has_parts: ClassVar[bool] = True

    def parts(self) -> list[Part]:
        return [part.exchanged() for part in self.base.parts()]
