"""What joins the contracts and the legs of a group's trades."""

from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np

from ..._base.arrays import Array, Places, distinct_codes
from ..._base.errors import InputError
from ..._base.lazy import lazy
from ..._parameters import parameters_of, with_parameters
from ...copulas import Independence, Vine
from ...copulas.rotated import Exchanged
from ...copulas.vine import ROUNDING, common_degrees, degrees_of
from ...copulas.weakened_vine import Pairwise, is_correlation_matrix, nearest_correlations
from ...pricing.bumps import Variable
from ...pricing.fixings import Dependence, Directions, correlation_rates, pair_correlations
from ..factors import HAVE_A_CORRELATION, NO_FACTOR, NONE, Entry, Factors
from .groups import Group

NO_VINE = (
    "the copulas of its three pairs are not all Gaussian, nor all t with one df, so they make no "
    'vine: give a Vine under its legs\' names, as "A/B/C"'
)


class GroupDependence:
    """The links of a group's cases, with a row for each two runs as in `Fixings`.

    Two legs are joined by the copula of their last contracts. With `clips`, correlations that no
    legs can have are replaced by the nearest that they can, and `is_held` says so. Otherwise they
    are refused.
    """

    def __init__(self, group: Group, factors: Factors, clips: bool) -> None:
        self.group, self.factors, self.clips, self.is_held = group, factors, clips, False
        self._second, self._first = np.tril_indices(group.leg_of.size, -1)
        first, second = group.underlyings[self._first], group.underlyings[self._second]
        self.links = factors.link_between(first, second)
        self.live_legs = tuple(filter(group.is_live, range(len(group.legs))))
        lasts = [group.runs_of(leg)[-1] for leg in self.live_legs]
        # The rows that join each two live legs.
        self.main_rows = [two * (two - 1) // 2 + one for one, two in combinations(lasts, 2)]

    @lazy
    def correlations(self) -> Array:
        """The correlation, sin(pi tau / 2), of each link's copula."""
        given = self.factors.links.correlation[..., self.links]

        def of_entry(entry: Entry) -> Array:
            return entry.by_pair_of_legs(np.array(pair_correlations(entry.model)))

        table = np.where(np.isnan(given), self._by_link(of_entry), given)
        if (has_own := self.factors.links.has_own_correlation[self.links]).any():
            examples = self.group.trades.take(self.group.cases[0])
            own = examples.or_own(self.factors, "correlation12", np.nan)
            return np.where(has_own, own[..., np.newaxis, :], table)
        return table

    @lazy
    def attenuations(self) -> Array:
        links = self.factors.links
        return np.exp(-links.decay[..., self.links] * links.years[self.links])

    def of_legs(self) -> tuple[Dependence, tuple[int, ...]]:
        """The copula or the vine of each trade, and the legs that it joins."""
        if not self.main_rows:
            if self.group.is_spread:
                return Independence(), (0, 1)
            return None, self.live_legs or (0,)
        entry = self.factors.copulas[self.factors.links.copula[self.links[self.main_rows[0], 0]]]
        if isinstance(entry.model, Vine):
            return self._copula(self.main_rows[0]), entry.order
        if len(self.main_rows) == 3:
            return self._pairwise(), self.live_legs
        copula = self._copula(self.main_rows[0])
        return Exchanged(copula) if entry.order else copula, self.live_legs

    def check_implied(self, overlaps: Callable[[int, int], Array]) -> None:
        """Refuse a market whose contracts' correlations imply one above 1 between two averages, or
        three that make no matrix. `overlaps` gives those of two legs, for every case in turn.

        The rule for averages can itself pass 1 by a little, under perfect dependence. That is no
        fault of the market, so the contracts' own matrix must be invalid too.
        """
        weakened = self.correlations * self.attenuations
        pairs = [*combinations(self.live_legs, 2)]
        implied = [
            self.correlations[..., row, :] * overlaps(*pair).reshape(-1, weakened.shape[-1])
            for row, pair in zip(self.main_rows, pairs, strict=True)
        ]
        is_over = np.abs(implied).max(axis=0) > 1.0 + ROUNDING
        if len(pairs) == 3:
            is_over |= ~is_correlation_matrix(*implied)
        entries = np.broadcast_to(weakened, (len(is_over), *weakened.shape[-2:]))
        for scenario, case in np.argwhere(is_over).tolist():
            if self._is_a_matrix(entries[scenario, :, case], case):
                continue
            if not self.clips:
                values = [float(each[scenario, case]) for each in implied]
                raise InputError(self._implied_fault(values, pairs, case))
            self.is_held = True
            return

    def factors_of_copula(self, copula: Dependence) -> list[tuple[Variable | None, Places]]:
        """Each parameter of the legs' copula, with the factor that it is in each case. The variable
        is None where the price has no derivative by that factor."""
        table = self._factor_table[self.main_rows]  # by pair of legs, case and parameter
        if not isinstance(copula, Pairwise):
            indices = range(len(parameters_of(copula)))
            return [(Variable("copula", index=index), table[0, :, index]) for index in indices]
        each: list[tuple[Variable | None, Places]]
        each = [(Variable("copula", index=pair), table[pair, :, 0]) for pair in range(3)]
        if copula.df is not None:  # the three must have one df, so it can move only in all
            degrees, shared = table[:, :, 1], table[:, :, 1].max(axis=0)
            is_shared = ((degrees == shared) | (degrees == NO_FACTOR)).all(axis=0)
            each.append((Variable("copula", index=3), np.where(is_shared, shared, NO_FACTOR)))
            each += [(None, np.where(is_shared, NO_FACTOR, row)) for row in degrees]
        return each

    def first_factor(self) -> Places:
        """The factor that the Greek `dependence` is by, in each case: the first parameter of the
        legs' copulas or, failing that, their decay."""
        first = np.full(self.links.shape[-1], NO_FACTOR)
        for row in reversed(self.main_rows):
            has_decay = self.factors.links.years[self.links[row]] > 0.0
            first = np.where(has_decay, self._decay_factors[row], first)
            parameters = self._factor_table[row, :, 0]
            first = np.where(parameters == NO_FACTOR, first, parameters)
        return first

    @lazy
    def directions(self) -> tuple[Directions, Places]:
        """How each factor of a case moves its correlations and their attenuations; and a table of
        those factors, with a row for each direction and a column for each case."""
        links, width = self.factors.links, self._factor_table.shape[-1]

        def rates_of(entry: Entry) -> Array:
            rates = correlation_rates(entry.model)
            return np.pad(entry.by_pair_of_legs(rates), ((0, width - len(rates)), (0, 0))).T

        decay_rates = -links.years[self.links] * self.attenuations
        rates = np.dstack([self._by_link(rates_of), decay_rates])
        factors = np.dstack([self._factor_table, self._decay_factors])
        row, case, place = np.nonzero((rates != 0.0) & (factors != NO_FACTOR))
        examples, codes = distinct_codes([case, factors[row, case, place]])
        rank = np.arange(examples.size) - case[examples].searchsorted(case[examples])
        count = int(rank.max(initial=-1)) + 1
        table = np.zeros((count, 2, *self.links.shape))
        by_rank = np.full((count, rates.shape[1]), NO_FACTOR)
        table[rank[codes], (place == width).astype(int), row, case] = rates[row, case, place]
        by_rank[rank[codes], case] = factors[row, case, place]
        variables = (Variable("correlations", index=index) for index in range(count))
        return {x: (both[0], both[1]) for x, both in zip(variables, table, strict=True)}, by_rank

    def _entries(self, links: Places) -> tuple[list[Entry], Places]:
        """The distinct copulas of some links, and which of them each link has."""
        places = self.factors.links.copula[links].ravel()
        examples, codes = distinct_codes([places])
        entries = [self.factors.copulas[place] for place in places[examples].tolist()]
        return entries, codes.reshape(links.shape)

    def _by_link(self, compute: Callable[[Entry], Array]) -> Array:
        """Spread over the links what `compute` gives for a copula: a row for each pair of legs."""
        entries, codes = self._entries(self.links)
        pair = np.clip(self.group.leg_of[self._first] + self.group.leg_of[self._second] - 1, 0, 2)
        return np.asarray(np.array([*map(compute, entries)])[codes, pair[:, np.newaxis]])

    def _copula(self, row: int) -> Any:
        """The copulas of one row of links, which are of one kind, as one with arrays."""
        group, (entries, codes) = self.group, self._entries(self.links[row])
        model, values = entries[0].model, {}
        each = [parameters_of(entry.model) for entry in entries]
        for name in each[0] if len(entries) > 1 else ():
            values[name] = group.by_trade(np.array([own[name].value for own in each])[codes])
        if isinstance(model, HAVE_A_CORRELATION):
            rho = group.by_trade(self.factors.links.correlation[..., self.links[row]])
            values["rho"] = group.trades.or_own(self.factors, "correlation12", rho)
        return with_parameters(model, values)

    def _pairwise(self) -> Pairwise:
        rhos = [self.correlations[..., row, :] for row in self.main_rows]
        attenuations = [self.attenuations[..., row, :] for row in self.main_rows]
        try:
            df = common_degrees([*map(self._degrees, self.main_rows)])
        except InputError:
            raise InputError(NO_VINE) from None
        weakened = np.broadcast_arrays(*(x * y for x, y in zip(rhos, attenuations, strict=True)))
        is_valid = is_correlation_matrix(*weakened)
        if not is_valid.all() and self.clips:
            self.is_held, nearest = True, nearest_correlations(*weakened)
            for pair in range(3):
                held = np.clip(nearest[pair] / attenuations[pair], -1.0, 1.0)
                rhos[pair] = np.where(is_valid, rhos[pair], held)
            attenuations = [np.zeros(is_valid.shape)] * 3  # so that they are not checked again
        elif not is_valid.all():
            where = tuple(np.argwhere(~is_valid)[0])
            names = ", ".join("/".join(self._names(row, where[-1])) for row in self.main_rows)
            one, two, three = (values[where] for values in weakened)
            raise InputError(
                f"the correlations of {names} are {one:g}, {two:g} and {three:g}, which make no "
                "correlation matrix"
            )
        numbers = *rhos, df, *attenuations
        return Pairwise(*(x if x is None else self.group.by_trade(x) for x in numbers))

    def _degrees(self, row: int) -> Array | None:
        """As `degrees_of`, for one row of links. A perfect dependence that decays is Gaussian."""
        entries, codes = self._entries(self.links[row])
        if degrees_of(entries[0].model) is not None:
            return np.asarray(np.array([degrees_of(entry.model) for entry in entries])[codes])
        has_decay = self.factors.links.years[self.links[row, 0]] > 0.0
        return np.full(codes.shape, np.inf) if has_decay else None

    @lazy
    def _factor_table(self) -> Places:
        """The factor that each parameter of each link's copula is, along a last axis."""
        (entries, codes), places = self._entries(self.links), self.factors.parameter_places
        names = [entry.parameter_names() for entry in entries]
        by_entry = np.full((len(entries), max(2, *map(len, names))), NO_FACTOR)
        for row, own in zip(by_entry, names, strict=True):
            row[: len(own)] = [places[name] for name in own]
        table: Places = by_entry[codes]
        table[..., 0] += len(places) * self.factors.links.has_own_correlation[self.links]
        return table

    @lazy
    def _decay_factors(self) -> Places:
        places = self.factors.parameter_places
        by_key = np.array([places.get(name, NO_FACTOR) for name in self.factors.decay_names])
        return np.asarray(by_key[self.factors.links.decay_name[self.links]])

    def _is_a_matrix(self, correlations: Array, case: int) -> bool:
        """Whether the correlations of one case's runs are positive semidefinite."""
        matrix = np.eye(self.group.leg_of.size)
        matrix[self._second, self._first] = np.where(self.links[:, case] == NONE, 0.0, correlations)
        is_live = self.group.shares[:, case] > 0.0
        return bool(np.linalg.eigvalsh(matrix[np.ix_(is_live, is_live)])[0] >= -ROUNDING)

    def _names(self, row: int, case: int) -> list[str]:
        underlyings = self.group.underlyings[[self._first[row], self._second[row]], case]
        return [self.factors.names[name] for name in self.factors.name_of[underlyings]]

    def _implied_fault(self, implied: list[float], pairs: list[tuple[int, int]], case: int) -> str:
        worst = int(np.argmax(np.abs(implied)))
        names = self._names(self.main_rows[worst], case)
        curves = [self.factors.curves.get(name, name) for name in names]
        fault = f"a correlation of {implied[worst]:.4g} between two legs"
        if abs(implied[worst]) <= 1.0 + ROUNDING:
            fault = "correlations between the legs that make no correlation matrix"
        advice, link = "lower the legs' correlation", self.links[self.main_rows[worst], case]
        if curves[0] != curves[1] and not self.factors.links.has_own_correlation[link]:
            verb = "raise the" if self.factors.links.decay_name[link] else "give a"
            advice = f"{verb} correlation_decay under the key {'/'.join(curves)!r}, or {advice}"
        return (
            f"the market implies {fault}, as the months of one leg are less correlated with each "
            f"other than with those of another: {advice}"
        )
