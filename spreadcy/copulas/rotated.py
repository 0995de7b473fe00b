"""Any copula, turned."""

from dataclasses import dataclass

from .._arrays import brief
from .._checks import instance
from .._errors import InputError
from .._parameters import check_nesting
from .base import Copula
from .parts import Part


@dataclass(frozen=True)
class Rotated(Copula):
    """A copula whose density is turned anticlockwise.

    Half a turn exchanges the tails, giving the survival copula. A quarter turn makes dependence
    negative: for the built-in families, 90 reflects the first leg and 270 the second.

    Parameters
    ----------
    base : Copula
    degrees : {90, 180, 270}
    """

    base: Copula
    degrees: int

    def __post_init__(self) -> None:
        instance("Rotated base", self.base, Copula, "a copula, such as Gumbel(2)")
        if getattr(self.degrees, "shape", ()) or self.degrees not in (90, 180, 270):
            raise InputError(f"Rotated degrees = {brief(self.degrees)} must be 90, 180 or 270")
        vars(self)["degrees"] = int(self.degrees)
        check_nesting(self)

    def _parts(self) -> list[Part]:
        parts = self.base._parts()
        for _ in range(self.degrees // 90):
            # (U, V) becomes (1 - V, U), and every family is exchangeable.
            parts = [part._replace(flip1=not part.flip2, flip2=part.flip1) for part in parts]
        return parts

    @property
    def tau(self) -> float:
        """Kendall's tau."""
        return self.base.tau if self.degrees == 180 else -self.base.tau

    @property
    def spearman(self) -> float:
        """Spearman's rank correlation."""
        return self.base.spearman if self.degrees == 180 else -self.base.spearman
