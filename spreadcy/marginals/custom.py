"""A marginal from the user's own characteristic function."""

import inspect
import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.arrays import Array, Values, as_array, brief, common_shape
from .._base.checks import EXPIRY, REAL, Domain
from .._base.errors import InputError
from .._core import core
from .._parameters import Parameter, require_one
from .base import Marginal, finite_cf

Complexes = NDArray[np.complex128]


@dataclass(frozen=True, eq=False, repr=False)
class CustomMarginal(Marginal):
    """Any model with a characteristic function, written in Python.

    The function is called on arrays while a law is built. Pricing then runs at compiled speed.

    Parameters
    ----------
    function : callable
        ``function(u, expiry, **parameters)`` gives the characteristic function of ``log(S_T / F)``
        for a complex array `u`. It must be right for ``-1 <= u.imag <= 0``; elsewhere it may give
        NaN. Laws are cached, so it must depend on its arguments alone.
    parameters : mapping of str to float or array_like, optional
        Calibration, sensitivities and scenarios can move these. The function always gets one
        number for each.

    References
    ----------
    J. Gil-Pelaez (1951). Note on the inversion theorem. Biometrika 38.

    Examples
    --------
    >>> def black(u, expiry, sigma):
    ...     return np.exp(-0.5 * sigma**2 * expiry * u * (u + 1j))
    >>> leg = sc.CustomMarginal(black, {"sigma": 0.3})
    >>> round(leg.distribution(expiry=0.5, forward=100).call(110), 3)
    4.746
    """

    function: Callable[..., ArrayLike]
    parameters: Any = ()

    has_parts: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if not (callable(self.function) and isinstance(self.function, Hashable)):
            raise InputError(
                f"function must be a function of (u, expiry); got {brief(self.function)}"
            )
        try:
            given = {str(name): value for name, value in dict(self.parameters).items()}
        except (TypeError, ValueError):
            raise InputError(
                f"parameters must be a mapping; got {brief(self.parameters)}"
            ) from None
        given = {name: REAL.values(name, value) for name, value in given.items()}
        vars(self)["parameters"] = tuple(given.items())
        common_shape(**given)  # so that a message has the user's own names
        try:
            inspect.signature(self.function).bind(0.0, 0.0, **given)
        except TypeError as error:
            raise InputError(f"function cannot take (u, expiry, **{given}): {error}") from None
        except ValueError:  # a compiled function may have no signature
            pass
        super().__post_init__()

    def own_parameters(self) -> dict[str, Parameter]:
        return {
            name: Parameter(value, Domain(typical=float(np.max(np.abs(value))) or 1.0), False)
            for name, value in self.parameters
        }

    def with_own_parameters(self, values: Mapping[str, Values]) -> Self:
        return replace(self, parameters=dict(self.parameters) | dict(values))

    def compile(self) -> core.Leg:
        given = dict(self.parameters)
        return core.Leg(_Source(self.function, tuple(given)), tuple(given.values()))

    def cf(self, u: ArrayLike, expiry: float) -> complex | Complexes:
        """The characteristic function, as the user's own function gives it.

        Parameters
        ----------
        u : array_like
            Real or complex arguments.
        expiry : float
            In years.
        """
        require_one("this CustomMarginal", self, "cf")
        points = as_array("u", u, np.complex128)
        bound = _Bound(self.function, dict(self.parameters), EXPIRY.scalar("expiry", expiry))
        return finite_cf(self, points, bound.values(points.ravel()))


@dataclass(frozen=True)
class _Source:
    """What the core calls to get the cumulant function of one model at one expiry."""

    function: Callable[..., ArrayLike]
    names: tuple[str, ...]

    def __call__(self, values: list[float], expiry: float) -> Callable[..., Array]:
        bound = _Bound(self.function, dict(zip(self.names, values, strict=True)), expiry)
        bound.check()
        return bound.logarithms


class _Bound(NamedTuple):
    """The user's function at one expiry."""

    function: Callable[..., ArrayLike]
    parameters: dict[str, float]
    expiry: float

    def values(self, u: Complexes) -> Complexes:
        with np.errstate(all="ignore"):
            result = self.function(u.copy(), self.expiry, **self.parameters)
        values = as_array("the function's result", result, np.complex128)
        if values.shape != u.shape:
            raise InputError(f"the function gave shape {values.shape} for u of shape {u.shape}")
        return values

    def logarithms(self, p: list[float], u: list[float]) -> Array:
        try:
            values = self.values(np.array(u) - 1j * np.array(p))
        except (ArithmeticError, ValueError):
            if min(p) >= 0.0 and max(p) <= 1.0:
                raise
            values = np.full(len(p), np.nan, complex)  # it need not have these moments
        with np.errstate(all="ignore"):
            return np.log(values).view(np.float64)

    def check(self) -> None:
        """Refuse a function that is not the characteristic function of a martingale's
        log-return."""

        def refuse(fault: str) -> InputError:
            return InputError(f"the characteristic function, at expiry {self.expiry:g}, {fault}")

        at_zero, mean, half, right, left = self.values(np.array([0, -1j, -0.5j, 1, -1]))
        if not abs(at_zero - 1.0) < 1e-10:
            raise refuse(f"is {at_zero:.12g} at u = 0, where it must be 1")
        if not abs(right - left.conjugate()) < 1e-10:
            raise refuse("is not that of a real variable: cf(-u) must be the conjugate of cf(u)")
        if not abs(mean - 1.0) < 1e-9:
            raise refuse(
                f"is not a martingale: cf(-1j) = E[S / F] is {mean:.12g}, and must be 1. "
                "If it is right for complex u (no abs or real of u), multiply it by "
                "exp(-1j * u * log(cf(-1j)))"
            )
        frequencies = 2.0 ** np.arange(-4.0, 31.0)
        sizes = np.abs(self.values(frequencies.astype(complex)))
        needed = np.cumsum(sizes < 1e-16) == 0  # past its decay, a formula may overflow
        for u, size in zip(frequencies[needed], sizes[needed], strict=True):
            if not size <= 1.0 + 1e-10:
                raise refuse(f"has modulus {size:.6g} at u = {u:g}, where it must be at most 1")
        if needed[-1] and sizes[-4:].max() > 1e-5:
            raise refuse(
                f"does not decay: its modulus is still {sizes[-4:].max():.2g} near u = 1e9, as for "
                "a law with an atom or a pole in its density. Add a little diffusion"
            )
        if not (half.real < 1.0 and math.isclose(half.imag, 0.0, abs_tol=1e-10)):
            raise refuse(
                f"is {half:.6g} at u = -0.5j, not real and below 1: does it take complex u?"
            )
