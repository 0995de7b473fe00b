"""A group of trades in one market, as a kernel and the chain rule take it."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..._base.arrays import (
    Array,
    Places,
    Shape,
    Values,
    flat,
    one_or_each,
    used_codes,
)
from ..._base.errors import AccuracyError, InputError
from ..._core import core
from ...baskets.kernel import BasketKernel
from ...contracts.payoffs import PAYOFFS
from ...copulas import Copula
from ...marginals import Marginal
from ...marginals.interface import check_forward
from ...marginals.stack import stacked
from ...pricing.base import Faults
from ...pricing.bumps import Variable
from ...pricing.derivatives import Derivatives
from ...pricing.fixings import Dependence, Fixings
from ...pricing.kernel import Kernel
from ...pricing.observe import CONSTANT, Observation, Observed, ObservedLeg
from ...pricing.resolve import Terms
from ...pricing.spread_kernel import SpreadKernel
from ..factors import HAVE_A_VOL, Factors
from ..positions import OPTIONS
from .dependence import GroupDependence
from .groups import Group

ONE_SHIFT = "the contracts of a nearby leg must have one shift, or all be normal"


class LinearKernel(Kernel):
    """Swaps and futures, which pay their weighted legs less the strike. They need no model."""

    def __init__(self, observed: Observed) -> None:
        super().__init__(observed.shape, int(np.prod(observed.shape)))
        self.observed = observed

    @classmethod
    def of(cls, observed: Observed) -> "LinearKernel":
        return cls(observed)

    def prices(self, tol: float, faults: Faults | None = None) -> Array:
        observed = self.observed
        with np.errstate(all="ignore"):
            legs = sum(x * leg.mean for x, leg in zip(observed.weights, observed.legs, strict=True))
            prices = self._flat(observed.discount * (legs - observed.strike))
        if faults is not None:
            overflows = np.flatnonzero(~np.isfinite(prices)).tolist()
            faults.update(dict.fromkeys(overflows, AccuracyError("its value overflows")))
        return prices

    def by_forwards(self, legs: tuple[int, ...]) -> Array:
        observed = self.observed
        delta = observed.discount * observed.weights[legs[0]] * observed.legs[legs[0]].share
        return self._flat(delta if len(legs) == 1 else 0.0)

    def at_nodes(self, variables: Sequence[Variable]) -> Iterable[Array]:
        return [np.zeros(self.size)] * len(variables)

    def _flat(self, values: Values) -> Array:
        return flat(values, self.shape) + 0.0  # never -0.0


class Priced:
    """A group's kernel in one market, with what the chain rule needs beside it.

    `prices` replaces the market's prices of the group's runs. Like the market's own columns, it may
    have a first axis of scenarios. `clips` is as for `GroupDependence`.
    """

    def __init__(
        self, group: Group, factors: Factors, prices: Array | None = None, clips: bool = False
    ) -> None:
        self.group, self.factors = group, factors
        if prices is None:
            prices = group.table_of(factors, "price")
        self.prices = np.where(group.shares > 0.0, prices, 0.0)
        self.observation: Observation | None = None
        self.dependence: GroupDependence | None = None
        self.copula: Dependence = None
        self.runs: list[Marginal] = [CONSTANT] * group.leg_of.size  # the marginal of each
        self.terms = self._terms()
        is_option = group.contract in OPTIONS
        self.kernel = self._option_kernel(clips) if is_option else self._linear_kernel()

    def derivatives(self, for_greeks: bool = True) -> Derivatives:
        legs = [self.group.runs_of(leg) for leg in range(len(self.group.legs))]
        runs = [self.runs[own.start : own.stop] for own in legs]
        others = [*self.dependence.directions[0]] if self.dependence and self.observation else []
        arguments = self.kernel, self.observation, self.terms, runs, self.copula
        return Derivatives(*arguments, others, for_greeks)

    def _with_own(self, column: str, values: Values) -> Values:
        """Put in the trades' own numbers, unless their cases have them already."""
        if self.group.is_observed:
            return values
        return self.group.trades.or_own(self.factors, column, values)  # type: ignore[no-any-return]

    def _terms(self) -> Terms:
        group, trades, legs = self.group, self.group.trades, range(len(self.group.legs))
        weights = [one_or_each(leg.weight) for leg in group.legs]
        if group.is_spread and group.contract in OPTIONS:
            weights[1] = -weights[1]
        strike, sign, expiry, payment = map(
            one_or_each, (trades.strike, trades.sign, trades.expiry, trades.payment)
        )
        parts = group.fractions * self.prices
        forwards = (group.by_trade(group.sum_by_leg(parts, leg)) for leg in legs)
        market = [self._with_own(f"price{leg}", own) for leg, own in enumerate(forwards, 1)]
        rate, short_rate = map(one_or_each, trades.rates(self.factors))
        dividends = self.factors.underlyings.dividend[group.underlyings]
        market += [rate, *([] if np.isnan(dividends[0, 0]) else map(group.by_trade, dividends))]
        is_future = group.contract == "future"  # it is settled every day, and so is not discounted
        return Terms(
            payoff=OPTIONS.get(group.contract, PAYOFFS["vanilla"]),
            shape=np.broadcast_shapes((trades.size,), *map(np.shape, market)),
            contract=core.table_of((strike, sign, *weights, expiry)),
            market=core.table_of(tuple(market)),
            payment=0.0 if is_future else None if np.array_equal(payment, expiry) else payment,
            discount=1.0 if is_future else None,
            short_rate=short_rate,
        )

    def _linear_kernel(self) -> LinearKernel:
        group, terms, legs = self.group, self.terms, []
        for place, (leg, forward) in enumerate(zip(group.legs, terms.forwards, strict=True)):
            share = group.by_trade(group.sum_by_leg(group.shares, place))
            legs.append(ObservedLeg(CONSTANT, 0.0, forward, leg.known, share))
        strike, sign, *weights, _ = terms.contract.values
        numbers = strike, sign, terms.discount_factor, weights
        return LinearKernel(Observed(terms.payoff, terms.shape, *numbers, legs, None, ()))

    def _option_kernel(self, clips: bool) -> Kernel:
        group, vols = self.group, self.group.table_of(self.factors, "vol")
        self.dependence = dependence = GroupDependence(group, self.factors, clips)
        self.copula, joined = dependence.of_legs()
        if group.is_observed:
            tables = vols, dependence.attenuations, dependence.correlations
            self._broadcast_with(*((*table.shape[:-2], 1) for table in tables))
            self.observation = Observation(self._fixings(dependence, vols), self.terms)
            if dependence.main_rows and max(group.run_counts) > 1:
                dependence.check_implied(self.observation.overlaps_of)
        else:
            for run, own in enumerate(group.underlyings):
                self.runs[run] = self._marginal(own, vols[..., run, :], f"vol{run + 1}")
            self._broadcast_with(*(marginal.shape for marginal in self.runs))
        if not group.is_spread:
            return BasketKernel.on(self.runs, self.copula, joined, self.terms, self.observation)
        assert isinstance(self.copula, Copula)
        return SpreadKernel.on(self.runs, self.copula, self.terms, self.observation)

    def _broadcast_with(self, *shapes: Shape) -> None:
        """Give the trades the axis of scenarios that their copula or their legs may have."""
        shape = np.broadcast_shapes(self.terms.shape, getattr(self.copula, "shape", ()), *shapes)
        self.terms = self.terms._replace(shape=shape)

    def _fixings(self, dependence: GroupDependence, vols: Array) -> Fixings:
        """The group's cases. If a scenario changes how they are observed, each has its own."""
        group, (examples, case_of) = self.group, self.group.cases
        prices = self.prices if max(group.run_counts) > 1 else group.shares
        tables = [prices, vols, dependence.correlations, dependence.attenuations]
        count = max(len(table) if table.ndim == 3 else 1 for table in tables)
        prices, vols, correlations, attenuations = (_side_by_side(x, count) for x in tables)
        underlyings = np.tile(group.underlyings, count)
        self._check_shifts()
        for leg in dependence.live_legs:
            for run in group.runs_of(leg):
                self.runs[run] = self._marginal(underlyings[run], vols[run])
        if count > 1:
            case_of = case_of + examples.size * np.arange(count)[:, np.newaxis]
        return Fixings(
            marginals=self.runs,
            run_counts=group.run_counts,
            has_one_law=group.has_one_law,
            schedules=group.trades.schedules,
            places=np.tile(group.schedules, count),
            prices=prices,
            correlations=correlations,
            attenuations=attenuations,
            carries=np.zeros((len(group.legs), underlyings.shape[1])),
            expiries=np.tile(group.trades.expiry[examples], count),
            case_of=case_of if underlyings.shape[1] > 1 else None,
            known=[one_or_each(leg.known) for leg in group.legs],
            directions=lambda: dependence.directions[0],
        )

    def _check_shifts(self) -> None:
        if max(self.group.run_counts) > 1:
            lowest = lowest_prices(self.factors)[self.group.underlyings]
            if np.any((lowest[1:] != lowest[:-1])[np.diff(self.group.leg_of) == 0]):
                raise InputError(ONE_SHIFT)

    def _marginal(self, underlyings: Places, vols: Array, own_vols: str = "") -> Marginal:
        """The marginals of some underlyings, as one with arrays. If the column of the trades'
        `own_vols` is named, those arrays have a value for each trade."""
        factors, case_of = self.factors, self.group.cases[1] if own_vols else None
        places = factors.underlyings.marginal[underlyings]
        kinds = {type(factors.marginals[place].model) for place in used_codes(places).tolist()}
        if len(kinds) == 1 and (kind := kinds.pop()) in HAVE_A_VOL:
            sigma = self._with_own(own_vols, one_or_each(vols, case_of))
            return kind(sigma)  # type: ignore[no-any-return]
        # Only a leg that rolls can have some marginals with a vol and some without.
        members, member_of = factors.marginals_of(underlyings, vols if vols.ndim == 1 else np.nan)
        return stacked(members, member_of if case_of is None else member_of[case_of])


def _side_by_side(table: Array, count: int) -> Array:
    """A table by row and case, with the cases of `count` scenarios one after another."""
    whole = np.broadcast_to(table, (count, *table.shape[-2:]))
    return np.ascontiguousarray(whole.transpose(1, 0, 2)).reshape(table.shape[-2], -1)


def lowest_prices(factors: Factors) -> Array:
    """The lower bound of each underlying's price."""
    by_marginal = np.array([entry.model.lowest_price for entry in factors.marginals])
    return np.asarray(by_marginal[factors.underlyings.marginal])


def refused_prices(group: Group, factors: Factors) -> Faults:
    """The error of each option that has a forward which its marginal does not allow, by its place
    in the group. Among several scenarios, it is that of the lowest forward."""
    underlyings = factors.underlyings
    if group.contract not in OPTIONS or not np.isnan(underlyings.dividend[group.underlyings[0, 0]]):
        return {}
    errors: Faults = {}
    lowest = np.where(group.shares > 0.0, lowest_prices(factors)[group.underlyings], -np.inf)
    for leg, own, bounds in zip(group.leg_of, group.underlyings, lowest, strict=True):
        prices = group.by_trade(np.atleast_2d(underlyings.price[..., own]).min(axis=0))
        prices = np.atleast_2d(group.trades.or_own(factors, f"price{leg + 1}", prices)).min(axis=0)
        for row in np.flatnonzero(flat(prices <= group.by_trade(bounds), (group.trades.size,))):
            underlying = own[group.cases[1][row]]
            name = f"the forward of {factors.names[factors.name_of[underlying]]!r}"
            marginal = factors.marginals[underlyings.marginal[underlying]].model
            try:
                check_forward(name, marginal, float(prices[row % prices.size]))
            except InputError as error:
                errors.setdefault(int(row), error)
    return errors
