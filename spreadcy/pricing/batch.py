"""An option and a market, reduced to flat columns and split by expiry."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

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
    if type(option) is not SpreadOption or type(market) is not Market:
        instance("option", option, SpreadOption, "a SpreadOption")
        instance("market", market, Market, "a Market")
    shape, expiry = option._shape or market._shape, option.expiry
    if market._shape and market._shape != shape:
        shape = common_shape(**option._named_values(), **market._named_values())
    (first, second), (w1, w2) = market._prices, option.weights
    if market.spot is not None:
        carry1, carry2 = market._carry(expiry)
        first, second = first * carry1, second * carry2
    values = [option.strike, option._sign, w1, w2, first, second, growth(-market.rate, expiry)]
    if shape:
        values = [value if type(value) is float else flat(value, shape) for value in values]
        expiry = expiry if type(expiry) is float else flat(expiry, shape)
    # A named tuple's own constructor is Python code, and would take as long as a simple price.
    columns = tuple.__new__(Columns, values)
    return tuple.__new__(Batch, (columns, expiry, option.payoff, shape, math.prod(shape)))
