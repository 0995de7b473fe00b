"""Legs that fix on several futures contracts in turn, as the core observes them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .._base.arrays import Array, Values
from .._base.errors import InputError
from .._core import core
from .._parameters.differences import Room, stencil_derivative
from ..contracts.average import Contract, Rolling
from ..marginals import Marginal
from ..marginals.interface import check_forward
from . import bumps
from .observe_schedules import FOUND_GROWTH, FOUND_OVERLAP, FOUND_SCALE, FOUND_SHARE, FOUND_TIME

UNTIED = (
    "the last contract of a rolling leg cannot stand for the others: it has next to none of their "
    "variance, or its dependence on the other leg has another sign"
)


class RollingCases:
    """The times, scales and overlap of legs that fix on several futures contracts. `Cases` is its
    counterpart for legs on one underlying.

    The model that is priced holds only the two last contracts. The effect of every contract on the
    times, scales and overlap comes from the `by_` methods, for one contract or one correlation at a
    time.
    """

    def __init__(self, rolling: Rolling, prices: Sequence[Values], count: int) -> None:
        self.contracts, self.correlations = rolling.contracts, rolling.correlations
        self.prices = np.empty((len(prices), count))
        for row, own, price in zip(self.prices, self.contracts, prices, strict=True):
            check_forward(f"the forward of {own.name!r}", own.leg, price)
            own.leg.check_expiry(float(own.schedule.times[-1]))
            row[:] = price
        sizes = [own.schedule.times.size for own in self.contracts]
        self._contract_of = np.repeat(np.arange(len(sizes)), sizes)
        self._side_of = np.repeat([own.side for own in self.contracts], sizes)
        self._times = np.concatenate([[], *(own.schedule.times for own in self.contracts)])
        self._shares = np.concatenate([[], *(own.schedule.shares for own in self.contracts)])
        self.sizes = [int(np.sum(self._side_of == side)) for side in (0, 1)]
        self.found = self._observe()
        if not (
            np.isfinite(self.found[FOUND_TIME : FOUND_TIME + 2]).all()
            and np.all(self.found[FOUND_OVERLAP] >= 0)
        ):
            raise InputError(UNTIED)

    def derivatives(self, names: Sequence[str], known: Any = None) -> Array:
        """The derivatives of the times, scales and overlap by each named variable. They are zero
        for all but the passing of time."""
        derivatives = np.zeros((len(names), *self.found.shape))
        if bumps.TIME in names and self._times.any():
            size = core.round_time(self._times[self._times > 0.0].min())
            quoted = {i: x.leg for i, x in enumerate(self.contracts) if bumps.has_quotes(x.leg)}
            quotes = [bumps.time_bump(leg, size).room.below for leg in quoted.values()]

            def later(move: float) -> Array:
                legs = {i: leg.compiled.moved(core.AGE, move) for i, leg in quoted.items()}
                return self._observe(legs=legs, lag=move)

            room = Room(size, min([size, *quotes]), 0.0)
            derivatives[names.index(bumps.TIME)] = self._derivative(room, later, core.LAG_STEP)
        return derivatives

    def by_price(self, index: int) -> Array:
        """The derivatives of the times, scales and overlap by one contract's price, with its
        leg's mean forward held."""
        size = self.prices[index] - self.contracts[index].leg.lowest_price
        if not np.isfinite(size).all():  # a normal leg's moves do not depend on its price
            return np.zeros(self.found.shape)
        direction = np.zeros(self.prices.shape)
        direction[index] = size
        derivatives = self._derivative(
            Room(1.0), lambda move: self._observe(self.prices + move * direction)
        )
        return np.asarray(derivatives / size)

    def by_bump(self, index: int, bump: bumps.Bump) -> Array:
        """The derivatives of the times, scales and overlap by one variable of one contract's
        marginal."""
        if bump is bumps.STRETCH:
            return self._derivative(Room(0.1), lambda move: self.lifted(index, move))
        leg: core.Leg = self.contracts[index].leg.compiled
        return self._derivative(
            bump.room, lambda move: self._observe(legs={index: leg.moved(bump, move)})
        )

    def lifted(self, index: int, lift: float) -> Array:
        """The times, scales and overlap, with `lift` added to all of one contract's vols."""
        return self._observe(lifts={index: lift})

    def by_correlations(self, rates: Array) -> Array:
        """The derivatives of the times, scales and overlap, as the contracts' correlations move
        at these rates."""
        size = 1.0 / max(float(np.abs(rates).max()), 1e-100)
        moved = self.correlations
        return self._derivative(
            Room(size), lambda move: self._observe(correlations=moved + move * rates)
        )

    def _derivative(self, room: Room, observe: Callable[[float], Array], *share: float) -> Array:
        derivatives = stencil_derivative(room, observe, self.found, *share)
        derivatives[FOUND_SCALE : FOUND_SCALE + 2] /= self.found[FOUND_SCALE : FOUND_SCALE + 2]
        return derivatives

    def _observe(
        self,
        prices: Array | None = None,
        legs: Mapping[int, core.Leg] = {},
        lifts: Mapping[int, float] = {},
        correlations: Array | None = None,
        lag: float = 0.0,
    ) -> Array:
        """Find the times, scales and overlap, with any of these inputs in place of today's."""
        # A positive price's fixing moves in proportion to its forward. A normal one's does not.
        lowest = np.array([own.leg.lowest_price for own in self.contracts]).reshape(-1, 1)
        sizes = np.where(
            np.isinf(lowest), 1.0, (self.prices if prices is None else prices) - lowest
        )
        weights = np.ascontiguousarray(sizes[self._contract_of].T * self._shares)
        is_later, later_shares = self._times > 0.0, np.ones((2, len(weights)))
        for side in (0, 1):
            if (later := is_later & (self._side_of == side)).any():
                total = _row_sums(weights[:, later])
                later_shares[side] = total / _row_sums(weights[:, self._side_of == side])
                weights[:, later] /= total[:, np.newaxis]
        found = core.observe_rolling(
            core.table_of((self._times[is_later], self._contract_of[is_later].astype(float))),
            tuple(int(np.sum(is_later & (self._side_of == side))) for side in (0, 1)),
            np.ascontiguousarray(weights[:, is_later]),
            [legs.get(i, own.leg.compiled) for i, own in enumerate(self.contracts)],
            [lifts.get(i, 0.0) for i in range(len(self.contracts))],
            self.correlations if correlations is None else correlations,
            lag,
        )
        found[FOUND_SCALE : FOUND_SCALE + 2] *= later_shares
        found[FOUND_GROWTH : FOUND_GROWTH + 2] = 1.0
        for side in (0, 1):
            found[FOUND_SHARE + side] = self._shares[self._side_of == side].sum()
        return found


def _row_sums(table: Array) -> Array:
    """Sum each row in the order of its columns, so that the number of rows cannot change a sum."""
    return np.asarray(np.cumsum(table, axis=1)[:, -1])


def last_leg(contracts: Sequence[Contract], side: int) -> Marginal | None:
    """The marginal of the last contract that a leg fixes on; None if it has nothing to come."""
    return next((own.leg for own in reversed(contracts) if own.side == side), None)
