"""What every model of two legs offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from .. import _core
from .._arrays import Array, Values, shaped
from .._checks import instance
from ..copulas import Copula
from ..copulas.parts import Kernels
from ..marginals import Marginal
from ..marginals.distribution import Paths
from .batch import Batch, batch_of
from .market import Market
from .methods import Method, Valuation
from .option import SpreadOption

Compiled = tuple[_core.law.Law, _core.law.Law, Kernels]


@dataclass(frozen=True)
class Model(ABC):
    """What the two ways of joining legs share."""

    leg1: Marginal
    leg2: Marginal
    copula: Copula

    _default_method: ClassVar[Method]

    def __post_init__(self) -> None:
        instance("leg1", self.leg1, Marginal, "a marginal, such as Lognormal(0.3)")
        instance("leg2", self.leg2, Marginal, "a marginal, such as Lognormal(0.3)")
        instance("copula", self.copula, Copula, "a copula, such as Gaussian(0.8)")

    def price(self, option: SpreadOption, market: Market, method: Method | None = None) -> Values:
        """The present value.

        Parameters
        ----------
        option : SpreadOption
        market : Market
        method : Adaptive, Midpoint, Simpson or MonteCarlo, optional
            By default ``Adaptive(tol=1e-9)``.

        Returns
        -------
        float or ndarray
            A float for scalar inputs, else an array of their broadcast shape.

        Raises
        ------
        AccuracyError
            If the tolerance cannot be met.
        """
        batch, method = self._batch(option, market), self._chosen(method)
        if not batch.shape and type(batch.expiry) is float:
            return float(method._price(self, batch, batch.expiry).item(0))
        return shaped(batch.by_expiry(2, partial(method._price, self))[0], batch.shape)

    def evaluate(
        self, option: SpreadOption, market: Market, method: Method | None = None
    ) -> Valuation:
        """The present value with its accuracy.

        Parameters
        ----------
        option, market, method
            As for `price`.

        Returns
        -------
        Valuation
            With ``price``, ``error`` and ``interval``.
        """
        batch, method = self._batch(option, market), self._chosen(method)
        price, error = batch.by_expiry(2, partial(method._evaluate, self))
        reach = method._errors_per_interval * error
        low, high = np.maximum(price - reach, np.minimum(price, 0.0)), price + reach
        shape = batch.shape
        return Valuation(
            shaped(price, shape), shaped(error, shape), (shaped(low, shape), shaped(high, shape))
        )

    def _batch(self, option: SpreadOption, market: Market) -> Batch:
        batch = batch_of(option, market)
        first, second = batch.columns.forward1, batch.columns.forward2
        if not (type(first) is float and first > self.leg1._forwards.low):
            _check_forward(0, self.leg1, first, market)
        if not (type(second) is float and second > self.leg2._forwards.low):
            _check_forward(1, self.leg2, second, market)
        return batch

    def _chosen(self, method: Method | None) -> Method:
        if method is None:
            return self._default_method
        instance("method", method, Method, "a method, such as Adaptive(1e-9) or Midpoint(500)")
        return method

    @abstractmethod
    def _compiled(self, expiry: float) -> Compiled:
        """The laws and the copula at expiry."""

    @abstractmethod
    def _sample(self, expiry: float, n: int, rng: np.random.Generator) -> tuple[Paths, Paths]:
        """`n` joint draws of the legs."""

    def _integrate(
        self,
        routine: Callable[..., None],
        rows: int,
        batch: Batch,
        expiry: float,
        *settings: object,
    ) -> Array:
        """The rows that a compiled routine writes. All are linear in the copula."""
        law1, law2, kernels = self._compiled(expiry)
        contracts, results = _core.contracts.Contracts(batch.columns, batch.payoff, batch.size), []
        for weight, kernel in kernels:
            result = np.zeros((rows, batch.size))
            routine(law1, law2, kernel, contracts, *settings, result)
            if len(kernels) == 1:
                return result
            results.append(weight * result)
        return sum(results[1:], results[0])


def _check_forward(index: int, leg: Marginal, forward: Values, market: Market) -> None:
    if market.spot is None or leg._forwards.low == 0.0:
        leg._forwards.values(f"{market._quoted}[{index}]", market._prices[index])
    else:
        leg._forwards.values(f"the forward of spot[{index}]", forward)
