"""A copula from two histories of returns, through their ranks."""

from collections.abc import Iterable
from typing import Any, Literal, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from ..._base.arrays import brief
from ..._base.checks import instance, one_of
from ..._base.errors import InputError
from ...copulas import FAMILIES, Copula, Family, Rotated
from ..results import Fit, noting, warn_of
from .copula_methods import by_cross_product, by_likelihood, by_tau
from .pairs import RankPairs, paired

F = TypeVar("F", bound=Family)

_METHODS = {"likelihood": by_likelihood, "tau": by_tau, "cross_product": by_cross_product}


@overload
def fit_copula(
    family: type[F], x: ArrayLike, y: ArrayLike, *, method: str = ..., rotation: Literal[0] = 0
) -> Fit[F]: ...
@overload
def fit_copula(
    family: type[F], x: ArrayLike, y: ArrayLike, *, method: str = ..., rotation: int
) -> Fit[F | Rotated]: ...
def fit_copula(
    family: type[Family],
    x: ArrayLike,
    y: ArrayLike,
    *,
    method: str = "likelihood",
    rotation: int = 0,
) -> Fit[Any]:
    """Fit a copula to the ranks of paired returns.

    Parameters
    ----------
    family : type
        Such as `Gumbel`.
    x, y : array_like
        The two legs' log-returns over the same dates. Two Series with dates as their index are
        joined by date.
    method : {"likelihood", "tau", "cross_product"}
        Maximum likelihood on the ranks; inversion of Kendall's tau; or, for `Plackett`, the
        cross-product ratio of the quadrants at the medians. With "tau", the fit then finds a t
        copula's `df` by likelihood.
    rotation : {0, 90, 180, 270}
        Fit the family as `Rotated` by so many degrees.

    Returns
    -------
    Fit
        Its standard errors allow for the ranks being estimates themselves. Tied and stale returns
        are allowed for, and noted.

    Notes
    -----
    This is the copula of one period's returns, which is not the copula of prices at a distant
    expiry: see `fit_model`.

    Examples
    --------
    >>> x, y = sc.Gumbel(2.0).sample(1000, seed=0).T - 0.5
    >>> round(sc.fit_copula(sc.Gumbel, x, y).model.theta, 1)
    1.9
    """
    pairs, doubts = paired(x, y)
    fit = noting(_fit(family, pairs, one_of("method", method, _METHODS), rotation), doubts)
    warn_of(fit.notes)
    return fit


def compare_copulas(
    x: ArrayLike, y: ArrayLike, families: Iterable[type[Family]] | None = None
) -> list[Fit[Copula]]:
    """Fit several families by maximum likelihood, and rank them by AIC.

    Parameters
    ----------
    x, y : array_like
        As for `fit_copula`.
    families : iterable of type, optional
        By default, every parametric family. A lopsided one is also tried in the rotations that
        suit the sign of the dependence.

    Returns
    -------
    list of Fit
        The best first. A family that does not suit the data says so in its notes.

    Examples
    --------
    >>> x, y = sc.Clayton(3.0).sample(500, seed=0).T - 0.5
    >>> sc.compare_copulas(x, y)[0].name
    'Clayton'
    """
    pairs, doubts = paired(x, y)
    warn_of(doubts)
    if families is None:
        families = FAMILIES.values()
    instance("families", families, Iterable, "a list of classes, such as [Gumbel]")
    turns = (0, 180) if np.corrcoef(pairs.u, pairs.v)[0, 1] >= 0.0 else (0, 90, 270)
    fits = [
        noting(_fit(family, pairs, "likelihood", rotation), doubts)
        for family in families
        for rotation in (turns if getattr(family, "lopsided", False) else (0,))
    ]
    return sorted(fits, key=lambda fit: fit.aic)


def _fit(family: type[Family], pairs: RankPairs, method: str, rotation: int) -> Fit[Any]:
    if not (isinstance(family, type) and issubclass(family, Family)):
        raise InputError(f"family = {brief(family)} must be a parametric class, such as Gumbel")
    copula: Copula
    copula, stderr, verdict = _METHODS[method](family, pairs.turned(rotation))
    loglik = float(pairs.turned(rotation).log_densities(copula).sum())
    if rotation != 0:
        copula, stderr = Rotated(copula, rotation), {f"base.{k}": e for k, e in stderr.items()}
    aic = 2.0 * (len(family.domains) - loglik)
    return Fit(copula, stderr, *verdict, loglik, aic, pairs.u.size, (pairs.u, pairs.v))
