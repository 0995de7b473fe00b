"""An option and a market, reduced to flat columns and split by expiry."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._arrays import Array, Shape, Values, common_shape, flat
from .._checks import instance
from .market import Market, growth
from .option import SpreadOption


class Columns(NamedTuple):
    """Each is a float that serves every row, or a flat array."""

    strike: Values
    sign: Values
    weight1: Values
    weight2: Values
    forward1: Values
    forward2: Values
    discount: Values

    @property
    def scale(self) -> Values:
        """What a tolerance is a share of."""
        return (
            self.weight1 * np.abs(self.forward1)
            + self.weight2 * np.abs(self.forward2)
            + np.abs(self.strike)
        )


class Batch(NamedTuple):
    columns: Columns
    expiry: Values
    payoff: str
    shape: Shape
    size: int

    @property
    def contracts(self) -> _core.contracts.Contracts:
        return _core.contracts.Contracts(self.columns, self.payoff, self.size)

    def take(self, index: NDArray[np.intp]) -> "Batch":
        """Some of the contracts."""
        expiry, *columns = (
            c if isinstance(c, float) else c[index] for c in (self.expiry, *self.columns)
        )
        return Batch(Columns(*columns), expiry, self.payoff, index.shape, index.size)

    def widened(self, shape: Shape) -> "Batch":
        """The contracts, broadcast to a larger shape."""
        index = np.broadcast_to(np.arange(self.size).reshape(self.shape), shape).ravel()
        return self.take(index)._replace(shape=shape)

    def arrays(self) -> list[Array]:
        """The columns and then the expiry, each as a whole array."""
        return [flat(column, (self.size,)) for column in (*self.columns, self.expiry)]

    def changed(self, **columns: Values) -> "Batch":
        return self._replace(columns=self.columns._replace(**columns))

    def by_expiry(self, rows: int, compute: Callable[["Batch", float], Array]) -> Array:
        """Gather `rows` results for every contract, from one call for each distinct expiry."""
        if self.size == 0:
            return np.empty((rows, 0))
        if isinstance(self.expiry, float):
            return compute(self, self.expiry)
        result = np.empty((rows, self.size))
        order = np.argsort(self.expiry, kind="stable")
        for index in np.split(order, np.flatnonzero(np.diff(self.expiry[order])) + 1):
            result[:, index] = compute(self.take(index), float(self.expiry[index[0]]))
        return result


def batch_of(option: SpreadOption, market: Market) -> Batch:
    instance("option", option, SpreadOption, "a SpreadOption")
    instance("market", market, Market, "a Market")
    shape, expiry = option._shape or market._shape, option.expiry
    if market._shape not in ((), shape):
        shape = common_shape(**option._named_values(), **market._named_values())
    (price1, price2), (carry1, carry2) = market._prices, market._carry(expiry)
    forwards = (price1, price2) if market.spot is None else (price1 * carry1, price2 * carry2)
    values = (option.strike, option._sign, *option.weights, *forwards, growth(-market.rate, expiry))
    if not shape:
        return Batch(Columns(*values), expiry, option.payoff, shape, 1)
    expiry, *columns = (v if isinstance(v, float) else flat(v, shape) for v in (expiry, *values))
    return Batch(Columns(*columns), expiry, option.payoff, shape, math.prod(shape))
