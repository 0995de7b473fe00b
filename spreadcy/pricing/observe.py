"""Turn options with fixings, such as averages, into plain options on their legs' laws.

Each leg becomes its price at one *time*, with its moves multiplied by a *scale*, and the
correlation of each two legs is multiplied by a factor, their *overlap*. A leg that rolls has a time
and a *weight* for each of its contracts, and blends their laws. `_core/contracts/` finds all these.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Array, Shape, Values, everywhere
from .._base.errors import InputError, warn
from .._core import core
from .._parameters import array_parameters, with_parameters
from ..contracts.payoffs import Payoff
from ..copulas import Copula, Independence, Vine
from ..copulas.weakened import Weakened
from ..copulas.weakened_vine import Pairwise, WeakenedVine
from ..marginals import Lognormal, Marginal, Normal
from ..marginals.stack import Blend, RunLaw
from .bumps import CARRY, TIME, Bumps, RunBumps, Variable
from .fixings import Dependence, Fixings
from .resolve import Terms

OUT_OF_RANGE = (
    "an average is outside the measured range of its rule, as its leg's variance grows too much "
    "while it fixes, or comes from rare jumps; so its price may be off by several percent"
)
UNTIED = (
    "the contracts of a rolling leg cannot be blended: one never reaches the average's variance, "
    "or their correlations with each other or with another leg differ in sign"
)
CONSTANT = Normal(0.0)


class ObservedLeg(NamedTuple):
    """A leg that counts as ``known + share * F + scale * (S - F)``, for its forward F and its
    price S at its own time."""

    marginal: Marginal
    time: Values
    forward: Values
    known: Values = 0.0
    share: Values = 1.0
    scale: Values = 1.0

    @property
    def mean(self) -> Values:
        return self.known + self.share * self.forward


class Observed(NamedTuple):
    """Plain options with their model, which is all that a kernel sees. Each number is a float, or
    an array that broadcasts to `shape`."""

    payoff: Payoff
    shape: Shape
    strike: Values
    sign: Values
    discount: Values
    weights: Sequence[Values]  # as in `Terms`
    legs: Sequence[ObservedLeg]
    copula: Dependence
    joined: tuple[int, ...]  # the legs that the copula joins, in its order; any other is constant

    @property
    def scale(self) -> Values:
        """The weighted forwards' sizes plus the strike's, of which a tolerance is a share."""
        legs = zip(self.weights, self.legs, strict=True)
        total: Values = sum((np.abs(weight * leg.forward) for weight, leg in legs), 0.0)
        return total + np.abs(self.strike)


class Observation:
    """What the core finds for some options' fixings, and how that moves with the market.

    `findings` has the place, in a case's row, of each number through which the fixings act on the
    price. `growths` are the derivatives of the legs' forwards by their quoted prices.
    """

    def __init__(self, fixings: Fixings, terms: Terms) -> None:
        self.fixings, self.shape = fixings, terms.shape
        schedules, places = fixings.schedules, fixings.places
        for marginal, times in zip(fixings.marginals, schedules.last_times[places], strict=True):
            _check_times(marginal, times)
        self._cases = (
            places.astype(float),
            fixings.prices,
            fixings.correlations,
            fixings.attenuations,
            fixings.carries,
            fixings.expiries,
        )
        found, self._places = core.observe(*self._arguments())
        self._found = found.T.copy()
        self._counts = schedules.counts[places].max(axis=1, initial=0).tolist()
        self._shares = schedules.totals[places]
        self.findings: dict[Variable, int] = {}
        self.growths: list[Values] = []
        self.legs = [self._observed_leg(leg, price) for leg, price in enumerate(terms.prices)]
        self.live_legs = {k for k, leg in enumerate(self.legs) if leg.marginal is not CONSTANT}
        if len(places) > len(self.legs):
            overlaps = self._found[self._places["overlaps"] : self._places["strain"]]
            if not (np.isfinite(found).all() and (overlaps >= 0.0).all()):
                raise InputError(UNTIED)
        strain = self._by_row(self._found[self._places["strain"]])
        self.is_out_of_range = strain > 1.0
        if not everywhere(strain <= 1.0):
            warn(OUT_OF_RANGE)

    def weakened(self, copula: Dependence, joined: Sequence[int]) -> Dependence:
        """The dependence of the observed legs, given that of their prices at one time."""
        columns = [self._overlap_place(*pair) for pair in combinations(joined, 2)]
        live = [leg in self.live_legs for leg in joined]
        for index, (column, pair) in enumerate(zip(columns, combinations(live, 2), strict=True)):
            if all(pair):
                self.findings[Variable("overlap", index=index)] = column
        overlaps = [self._by_row(self._found[column]) for column in columns]
        if isinstance(copula, Vine | Pairwise):
            return WeakenedVine(copula, *overlaps)
        if isinstance(copula, Copula):
            return Weakened(copula, overlaps[0]) if all(live) else Independence()
        return None

    def overlaps_of(self, first: int, second: int) -> Array:
        """The overlap of two legs in each case."""
        overlaps: Array = self._found[self._overlap_place(first, second)]
        return overlaps

    def derivatives(self, variables: Sequence[Variable]) -> Array:
        """The derivatives of all that is found, with a table for each variable and a row there for
        each case. Those of a scale and a growth are of its logarithm. Every time grows at the rate
        1 with TIME, and that 1 is left out."""
        fixings, places = self.fixings, {variable: k for k, variable in enumerate(variables)}
        of_run: list[dict[Variable, int]] = [{} for _ in fixings.marginals]
        prices = {}
        for variable, place in places.items():
            if variable.kind in ("parameter", "vol"):
                of_run[fixings.runs_of(variable.leg)[variable.run]][variable] = place
            elif variable.kind == "price":
                prices[place] = fixings.runs_of(variable.leg)[variable.run]
        bumps = [
            RunBumps(marginal, fixings.expiries.shape, own, for_clock=True)
            for marginal, own in zip(fixings.marginals, of_run, strict=True)
        ]

        def bumps_at(run: int, case: int) -> Bumps:
            return bumps[run].at(case) if of_run[run] else []

        directions = {}
        if any(variable.kind in ("copula", "correlations") for variable in variables):
            directions = {places[x]: own for x, own in fixings.directions().items() if x in places}
        carry, time = places.get(CARRY), places.get(TIME)
        return core.observe_derivatives(
            *self._arguments(), len(variables), bumps_at, prices, directions, carry, time
        )

    @property
    def table_size(self) -> int:
        """The numbers that `derivatives` gives for one variable."""
        return int(self._found.size)

    def growth_rates(self, table: Array) -> list[Array]:
        """From one variable's derivatives, those of the logarithms of the legs' growths."""
        first = self._places["growths"]
        return [self.flat_rows(table[:, first + leg]) for leg in range(len(self.legs))]

    def flat_rows(self, values: Array) -> Array:
        """Spread each case's value, along the last axis, over the options as a flat row. A sole
        case is left to broadcast."""
        if self.fixings.case_of is None:
            return values
        return values[..., np.broadcast_to(self.fixings.case_of, self.shape).ravel()]

    def _arguments(self) -> tuple[Any, Any, Any, Any, Any]:
        fixings, schedules = self.fixings, self.fixings.schedules
        legs = [marginal.compiled for marginal in fixings.marginals]
        table = schedules.times, schedules.shares, schedules.starts
        return legs, fixings.run_counts, fixings.has_one_law, table, self._cases

    def _by_row(self, values: Array) -> Values:
        case_of = self.fixings.case_of
        return values.item() if case_of is None else values[case_of]

    def _overlap_place(self, first: int, second: int) -> int:
        return self._places["overlaps"] + first + second - 1  # for up to three legs

    def _observed_leg(self, leg: int, price: Values) -> ObservedLeg:
        fixings, places, runs = self.fixings, self._places, self.fixings.runs_of(leg)
        count = sum(self._counts[run] for run in runs)
        if not count:  # it needs neither its marginal nor its forward
            self.growths.append(0.0)
            return ObservedLeg(CONSTANT, 0.0, fixings.known[leg])
        if count > 1:
            self.findings[Variable("scale", leg)] = places["scales"] + leg
        marginal, time = self._law(leg, is_averaged=count > 1)
        share = self._by_row(sum((self._shares[run] for run in runs[1:]), self._shares[runs[0]]))
        scale = share * self._by_row(self._found[places["scales"] + leg])
        self.growths.append(growth := self._by_row(self._found[places["growths"] + leg]))
        return ObservedLeg(marginal, time, growth * price, fixings.known[leg], share, scale)

    def _law(self, leg: int, is_averaged: bool) -> tuple[Marginal, Values]:
        """A leg's marginal in each row, and the time at which its law is taken."""
        fixings, places, runs = self.fixings, self._places, self.fixings.runs_of(leg)
        times = self._found[places["times"] + runs.start : places["times"] + runs.stop]
        marginal, case_of = fixings.marginals[runs[-1]], fixings.case_of
        if len(runs) > 1 and not fixings.has_one_law[leg]:
            laws = []
            for place, run in enumerate(runs):
                self.findings[Variable("time", leg, place)] = places["times"] + run
                self.findings[Variable("weight", leg, place)] = places["weights"] + run
                weights = self._found[places["weights"] + run]
                laws.append(RunLaw(fixings.marginals[run], times[place], weights))
                _check_times(fixings.marginals[run], np.nan_to_num(times[place]))
            blend = Blend(laws, 0.0 if case_of is None else case_of.astype(float))
            return blend, self._by_row(times.max(axis=0))
        if is_averaged:
            self.findings[Variable("time", leg)] = places["times"] + runs[-1]
        if fixings.has_one_law[leg]:
            kind = Normal if marginal.compiled.linear else Lognormal
            marginal = kind(self._by_row(self._found[places["vols"] + leg]))
        elif marginal.shape:
            arrays = array_parameters(marginal).items()
            marginal = with_parameters(marginal, {k: self._by_row(x) for k, x in arrays})
        return marginal, self._by_row(times[-1])


def _check_times(marginal: Marginal, times: Array) -> None:
    if marginal.compiled.safe_expiry < np.inf:
        marginal.check_expiry(times.item() if times.size == 1 else times)


def observed_at_expiry(marginals: Sequence[Marginal], terms: Terms) -> list[ObservedLeg]:
    """Legs that each have one fixing, at expiry."""
    legs, expiry = zip(marginals, terms.forwards, strict=True), terms.expiry
    return [ObservedLeg(marginal, expiry, forward) for marginal, forward in legs]
