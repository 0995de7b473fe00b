"""Any marginal, moved down so that its price can be negative."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._arrays import Array
from .._checks import REAL, Domain, instance
from .._parameters import check_nesting
from .base import Marginal


@dataclass(frozen=True)
class Shifted(Marginal):
    """A leg whose price plus `shift` follows `base`.

    The price stays above ``-shift``. The volatility in `base` is that of the shifted price, and
    `cf` is that of ``log((S_T + shift) / (F + shift))``.

    Parameters
    ----------
    base : Marginal
    shift : float
        In units of price.
    """

    base: Marginal
    shift: float

    _domains: ClassVar[dict[str, Domain]] = {"shift": REAL}
    _held: ClassVar[tuple[str, ...]] = ("shift",)

    def __post_init__(self) -> None:
        instance("Shifted base", self.base, Marginal, "a marginal, such as Lognormal(0.3)")
        super().__post_init__()
        check_nesting(self)

    @property
    def _forwards(self) -> Domain:
        return Domain(self.base._forwards.low - self.shift, hint="a larger shift would allow it")

    def _cgf(self, expiry: float) -> _core.cgf.Cgf:
        return self.base._cgf(expiry)

    def _build_law(self, expiry: float) -> _core.law.Law:
        return self._moved(self.base._build_law(expiry))

    def _certain_law(self) -> _core.law.Law:
        return self._moved(self.base._certain_law())

    def _moved(self, law: _core.law.Law) -> _core.law.Law:
        law.shift += self.shift
        return law

    def _draw(self, expiry: float, n: int, rng: np.random.Generator) -> Array | None:
        return self.base._draw(expiry, n, rng)

    def _smooth_span(self, expiry: float) -> tuple[float, float]:
        return self.base._smooth_span(expiry)

    def cf(self, u: ArrayLike, expiry: float) -> complex | NDArray[np.complex128]:
        """The characteristic function of `base`.

        Parameters
        ----------
        u : array_like
        expiry : float

        Returns
        -------
        complex or ndarray
        """
        return self.base.cf(u, expiry)
