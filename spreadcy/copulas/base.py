"""What every copula offers, and the little that each must supply."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import (
    MAX_ELEMENTS,
    Array,
    FloatOrArray,
    Values,
    common_shape,
    each_value,
    flat,
    shaped,
)
from .._base.checks import PROBABILITY, Domain, Seed, generator, open_uniform, whole
from .._base.lazy import lazy
from .._core import core
from .._display.plots import draw_copula
from .._parameters import Parametric, require_one
from . import concordance, kernels
from .kernels import Kernels, Part

NO_NEGATIVE_DEPENDENCE = (
    "for negative dependence use Frank, Plackett, Gaussian, StudentT or Rotated"
)


class Copula(Parametric):
    """The joint law of the two legs' ranks, ``U = F1(S1)`` and ``V = F2(S2)``.

    Any parameter may be an array, which broadcasts with the option and the market in a price. The
    methods below need a copula that has no arrays, but their own arguments may be arrays.
    """

    @abstractmethod
    def parts(self) -> list[Part]:
        """The compiled families that make up this copula, with their parameters."""

    def compile(self) -> list[core.CopulaPart]:
        """The core's own object for each part."""
        return [core.CopulaPart(*p.flattened(), p.flip1, p.flip2, p.weight) for p in self.parts()]

    @lazy
    def _kernels(self) -> Kernels:
        require_one(f"this {type(self).__name__}", self, "a copula's own function")
        return [(part.weight(0), part.precise_kernel()) for part in self.compiled]

    def cdf(self, u: ArrayLike, v: ArrayLike) -> FloatOrArray:
        """The joint distribution function, ``C(u, v) = P(U <= u, V <= v)``.

        Parameters
        ----------
        u, v : array_like
            In [0, 1].
        """
        return self._apply("cdf", 0, u=u, v=v)

    def pdf(self, u: ArrayLike, v: ArrayLike) -> FloatOrArray:
        """The copula's density, ``c(u, v)``.

        Parameters
        ----------
        u, v : array_like
            In [0, 1].
        """
        with np.errstate(over="ignore", under="ignore"):
            density = np.exp(self.logpdf(u, v))
        return shaped(density.ravel(), density.shape)

    def logpdf(self, u: ArrayLike, v: ArrayLike) -> FloatOrArray:
        """The logarithm of the density.

        Parameters
        ----------
        u, v : array_like
            In [0, 1].
        """
        return self._apply("log_density", 0, u=u, v=v)

    def h1(self, u: ArrayLike, v: ArrayLike) -> FloatOrArray:
        """The distribution of V given U, ``dC/du = P(V <= v | U = u)``.

        Parameters
        ----------
        u, v : array_like
            In [0, 1].
        """
        return self._apply("hfunc", 0, u=u, v=v)

    def h2(self, u: ArrayLike, v: ArrayLike) -> FloatOrArray:
        """The distribution of U given V, ``dC/dv = P(U <= u | V = v)``.

        Parameters
        ----------
        u, v : array_like
            In [0, 1].
        """
        return self._apply("hfunc", 1, v=v, u=u)

    def hinv1(self, u: ArrayLike, p: ArrayLike) -> FloatOrArray:
        """The quantile of V given U, which is the `v` at which ``h1(u, v) = p``.

        Parameters
        ----------
        u, p : array_like
            In [0, 1].
        """
        return self._apply("inverse", 0, u=u, p=p)

    def hinv2(self, p: ArrayLike, v: ArrayLike) -> FloatOrArray:
        """The quantile of U given V, which is the `u` at which ``h2(u, v) = p``.

        Parameters
        ----------
        p, v : array_like
            In [0, 1].
        """
        return self._apply("inverse", 1, v=v, p=p)

    def sample(self, n: int, seed: Seed = None) -> Array:
        """Draw random pairs ``(u, v)`` from the copula, one in each row.

        Parameters
        ----------
        n : int
            How many to draw.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same draws.
        """
        rng = generator(seed)
        u = open_uniform(rng, whole("n", n, 0, MAX_ELEMENTS))
        return np.column_stack([u, self.draw_other(0, u, rng)])

    @property
    def tau(self) -> float:
        """Kendall's tau."""
        require_one(f"this {type(self).__name__}", self, "tau")
        return self.kendall_tau()

    @property
    def spearman(self) -> float:
        """Spearman's rank correlation."""
        require_one(f"this {type(self).__name__}", self, "spearman")
        return self.spearman_rho()

    def plot(self, ax: Any = None) -> Any:
        """Draw a sample, as normal scores, in the contours of the density.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure. The axes are returned.
        """
        u, v = self.sample(1500, seed=0).T
        title = f"{type(self).__name__} copula, Kendall's tau {self.tau:.2f}"
        return draw_copula(ax, title, self, u, v, "a sample")

    def kendall_tau(self) -> float:
        """Kendall's tau by quadrature. A family with a closed form overrides it."""
        return concordance.kendall(self._kernels)

    def spearman_rho(self) -> float:
        """Spearman's rho by quadrature. A family with a closed form overrides it."""
        return concordance.spearman(self._kernels)

    def draw_other(self, variable: int, given: Array, rng: np.random.Generator) -> Array:
        """Draw the copula's other variable, strictly inside (0, 1), given each value of
        `variable`."""
        other = kernels.draw(self._kernels, variable, given, open_uniform(rng, given.size), rng)
        return np.clip(other, 2.0**-53, 1.0 - 2.0**-53, out=other)

    def weakened(self, overlap: Values) -> "Copula":
        """The copula of two legs that fix at different times, whose correlation sin(pi tau / 2) is
        multiplied by the factor `overlap`.

        A copula that is made of others, as a mixture is, applies the factor to each of them.
        """
        base: Copula = vars(self)["base"]
        return replace(self, base=base.weakened(overlap))

    def _apply(self, function: str, variable: int, **arguments: ArrayLike) -> Values:
        checked = {
            name: PROBABILITY.values(name, value, copy=False) for name, value in arguments.items()
        }
        shape = common_shape(**checked)
        first, second = (flat(values, shape) for values in checked.values())
        return shaped(kernels.evaluate(self._kernels, function, variable, first, second), shape)


class Family(Copula):
    """A copula whose first parameter sets the strength of dependence, and raises Kendall's tau."""

    tau_domain: ClassVar[Domain] = Domain(-1.0, 1.0)
    lopsided: ClassVar[bool] = False  # whether it is radially asymmetric: its two tails differ
    search_bounds: ClassVar[dict[str, tuple[float, float]]] = {}  # for a fit, within `domains`

    @staticmethod
    @abstractmethod
    def parameter_at(tau: float) -> float:
        """The value of the family's first parameter that gives this Kendall's tau."""

    def weakened(self, overlap: Values) -> Copula:
        return replace(self, **weakened_parameter(self, overlap, {}))

    @classmethod
    def from_tau(cls, tau: float) -> Self:
        """The member of the family with this Kendall's tau.

        Parameters
        ----------
        tau : float
            Kendall's tau, within the family's reach.
        """
        parameter = cls.parameter_at(cls.tau_domain.scalar(f"{cls.__name__} tau", tau))
        return cls(parameter)  # type: ignore[call-arg]


def weakened_parameter(
    copula: Family, overlap: Values, moved: Mapping[str, float]
) -> dict[str, Any]:
    """The name and the value of the first parameter, once sin(pi tau / 2) is multiplied by the
    overlap. Any parameter in `moved` has that value to begin with."""
    name = next(iter(copula.domains))
    value = moved.get(name, vars(copula)[name])
    if name == "rho":  # which is that sine itself
        rho = overlap * value
        return {name: min(max(rho, -1.0), 1.0) if type(rho) is float else np.clip(rho, -1.0, 1.0)}
    family: Any = type(copula)
    return {name: each_value(partial(_parameter_at_overlap, family), value, overlap)}


# These two are kept, as a family with no closed form for its tau takes milliseconds over each.
@lru_cache(maxsize=1024)
def sine_of_tau(family: Any, parameter: float) -> float:
    """sin(pi tau / 2), for a family with one parameter."""
    return math.sin(0.5 * math.pi * family(parameter).tau)


@lru_cache(maxsize=1024)
def _parameter_at_overlap(family: Any, parameter: float, overlap: float) -> float:
    if overlap == 1.0:
        return parameter
    # These families reach perfect dependence only in the limit, so the sine stops short of 1.
    sine = overlap * sine_of_tau(family, parameter)
    sine = math.copysign(min(abs(sine), 1.0 - 1e-16), sine)
    return float(family.parameter_at(math.asin(sine) / (0.5 * math.pi)))
