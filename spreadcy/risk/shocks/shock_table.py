"""A table of shocks, checked, and turned into moves of a book's factors."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._base.arrays import Places, brief, check_size, flat
from ..._base.checks import NON_NEGATIVE, Domain
from ..._base.errors import InputError, warn
from ..._input.frames import library_of
from ..._input.vocabulary import listing, words_in
from ..._parameters import parameters_of
from ...market.patterns import Keys, is_pattern
from ..factors import HAVE_A_CORRELATION, HAVE_A_VOL, NONE, Entry, Factors
from ..pairs import Pairs
from ..positions import Pruned
from .headings import checked_columns, headings_of
from .moves import RANGES, Moves, PartMoves, kind_of

Headings = tuple[str, ...]  # of the columns whose sum moves one price or parameter


class Site(NamedTuple):
    """A marginal or a copula as one pair has it. Two pairs may share one, and yet shock it
    differently."""

    pair: int
    entry: Entry
    # What starts the names of its parameters: its key and, in a plain pair, such as "A/B.leg1".
    prefixes: tuple[str, ...]
    decays: tuple[str, ...] = ()  # the names of a copula's decay


class ShockTable:
    """Reads a table of shocks against a book's market. `moves` are its result, and apply to
    `factors`: that market, with a copy of a marginal or a copula for each way it is shocked."""

    def __init__(
        self,
        table: Any,
        pairs: Pairs,
        factors: Factors,
        relative: bool,
        ignores_unused: bool,
        clips: bool,
    ) -> None:
        if not (len(table.keys()) if hasattr(table, "keys") else library_of(table)):
            raise InputError(f"shocks must be a DataFrame or a dict of columns; got {brief(table)}")
        self.pairs, self.factors = pairs, factors
        self._words = {tuple(words_in(heading)) for heading in headings_of(table)}
        self._starts = {words[:end] for words in self._words for end in range(len(words))}
        self._has_aliases = any({"leg1", "leg2", "copula"} & {*words} for words in self._words)
        legs, (joints, joint_of) = self._marginal_sites(), self._copula_sites()
        prices, named = self._names(legs, joints)
        known = named | dict.fromkeys(("rate", "days"))
        self.columns = checked_columns(table, known, prices, relative, ignores_unused)
        self.count = len(next(iter(self.columns.values())))
        check_size("the P&L by pair", self.count * len(pairs.names))
        # An underlying that is called "rate" or "days" keeps its name.
        general = {k: self.columns[k] for k in ("rate", "days") if k in self.columns.keys() - named}
        rate, days = (general.get(name, np.zeros(self.count)) for name in ("rate", "days"))
        days = flat(NON_NEGATIVE.values("shocks['days']", days), (self.count,))
        patterns = [name for name in self.columns if name not in named and is_pattern(name)]
        self._patterns = {
            ending: Keys((x for x in patterns if x.endswith(".vol") == bool(ending)), "shocks")
            for ending in ("", ".vol")
        }
        self._sums: dict[Headings, int] = {(): 0}
        self._parts: dict[tuple[str, int], PartMoves] = {}
        by_row = self._moves_of_underlyings(legs) | self._moves_of_links(joints, joint_of)
        by_row["fx"] = self._sum_places([self._given(name) for name in factors.currencies])
        self._check_all_used({*general}, ignores_unused)
        sums = [sum((self.columns[x] for x in each), np.zeros(self.count)) for each in self._sums]
        self.moves = Moves(np.column_stack(sums), by_row, self._parts, rate, days, relative, clips)

    def _marginal_sites(self) -> list[Site | None]:
        """One for each source; None where its pair is not in the book."""
        sites: list[Site | None] = [None]
        places = self.factors.underlyings.marginal[1:].tolist()
        for (pair, leg, _), place in zip(self.factors.sources[1:], places, strict=False):
            entry = self.factors.marginals[place]
            prefixes = self._prefixes(pair, entry, f"leg{leg + 1}")
            sites.append(Site(pair, entry, prefixes) if self.pairs.each[pair].is_modelled else None)
        return sites

    def _copula_sites(self) -> tuple[list[Site | None], Places]:
        """One for each copula and decay that a pair has, and which of them each link has."""
        factors, links = self.factors, self.factors.links
        examples, site_of = factors.distinct_links
        sites: list[Site | None] = []
        for link in examples.tolist():
            pair, entry = factors.pair_of(links.first[link]), factors.copulas[links.copula[link]]
            decay = factors.decay_names[links.decay_name[link]]
            # Under its pair's name, a copula that decays or is reversed is the `base` of another.
            part = "copula" + ".base" * (bool(decay) + (len(entry.order) == 2))
            decays = (decay, *self._aliases(pair, "copula.decay")) if decay else ()
            site = Site(pair, entry, self._prefixes(pair, entry, part), decays)
            sites.append(site if pair >= 0 and self.pairs.each[pair].is_modelled else None)
        return sites, site_of

    def _prefixes(self, pair: int, entry: Entry, part: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys([entry.key, *self._aliases(pair, part)])) if entry.key else ()

    def _aliases(self, pair: int, part: str) -> tuple[str, ...]:
        """A plain pair's own name for a part of its model, if some heading starts with its name. A
        large book has too many parameters to list them for every pair."""
        name = self.pairs.names[pair] if pair >= 0 else ""
        is_named = self._has_aliases and name and tuple(words_in(name)) in self._starts
        return (f"{name}.{part}",) if is_named and self.pairs.each[pair].is_plain else ()

    def _names(
        self, legs: Sequence[Site | None], joints: Sequence[Site | None]
    ) -> tuple[set[str], dict[str, None]]:
        """The names of prices, and all the names that a column may have."""
        curves, names = self.factors.curves, []
        for source, site in zip(self.factors.sources, legs, strict=True):
            if site:
                own = [source.name, *([curves[source.name]] if source.name in curves else [])]
                names += own + [f"{name}.vol" for name in own if site.entry.key]
        sites = [site for site in (*legs, *joints) if site]
        models = {prefix: site.entry.model for site in sites for prefix in site.prefixes}
        names += [x for prefix, model in models.items() for x in parameters_of(model, f"{prefix}.")]
        names += [name for site in sites for name in site.decays]
        prices = {*self.factors.names, *curves, *curves.values()}
        return prices, dict.fromkeys([*names, *self.factors.currencies])

    def _given(self, *names: str) -> Headings:
        return tuple(name for name in names if name in self.columns)

    def _headings_for(self, name: str, ending: str) -> Headings:
        """The columns that move an underlying's price or, with the ending ".vol", its vols: its own
        or else a pattern's, and its curve's."""
        own = name + ending
        key = own if own in self.columns else self._patterns[ending].key_for(own)
        curve = self.factors.curves.get(name)
        return (*([key] if key else []), *(self._given(curve + ending) if curve else ()))

    def _sum_place(self, headings: Headings) -> int:
        return self._sums.setdefault(headings, len(self._sums))

    def _sum_places(self, each: Sequence[Headings]) -> Places:
        return np.array([*map(self._sum_place, each)], np.intp)

    def _moves_of_underlyings(self, sites: Sequence[Site | None]) -> dict[str, Places]:
        factors, prices, vols = self.factors, [], []
        for source, site in zip(factors.sources, sites, strict=True):
            prices.append(self._headings_for(source.name, "") if site else ())
            vols.append(self._headings_for(source.name, ".vol") if site and site.entry.key else ())
        source_of = factors.underlyings.source
        columns = self._split("marginal", sites, vols, source_of)
        return {"price": self._sum_places(prices)[source_of], "vol": columns}

    def _moves_of_links(self, sites: Sequence[Site | None], site_of: Places) -> dict[str, Places]:
        no_vols: list[Headings] = [()] * len(sites)
        columns = self._split("copula", sites, no_vols, site_of)
        decays = self._sum_places([self._given(*site.decays) if site else () for site in sites])
        return {"correlation": columns, "decay": decays[site_of]}

    def _split(
        self, column: str, sites: Sequence[Site | None], vols: Sequence[Headings], site_of: Places
    ) -> Places:
        """Give each way in which a "marginal" or a "copula" is shocked a copy of its own. Return
        each row's shock to the vol or the correlation, for those are columns of the factors."""
        field = f"{column}s"
        entries, known = [*self.factors.values_of(field)], dict[Any, tuple[int, int]]()
        results = []  # for each site, its copy or NONE, and that shock
        for site, of_vols in zip(sites, vols, strict=True):
            key = site and (site.prefixes, site.entry.order, of_vols)
            if site and key not in known:
                moves = self._parameter_moves(site, of_vols)
                first = NONE
                if isinstance(model := site.entry.model, HAVE_A_VOL + HAVE_A_CORRELATION):
                    first = moves.pop(next(iter(model.domains)), NONE)
                known[key] = len(entries) if moves else NONE, first
                if moves:
                    names, columns = zip(*moves.items(), strict=True)
                    self._parts[field, len(entries)] = PartMoves(names, columns, site.pair)
                    entries.append(site.entry)
            results.append(known.get(key, (NONE, NONE)))
        copies, shocks = np.array(results, np.intp)[site_of].T
        places = np.where(copies == NONE, self.factors.values_of(column), copies)
        self.factors = self.factors.with_values(**{field: entries, column: places})
        return np.asarray(shocks)

    def _parameter_moves(self, site: Site, of_vols: Headings) -> dict[str, int]:
        """Each parameter that moves at a site, with its column among the sums."""
        model = site.entry.model
        vol_names = {*model.vol_names()} if of_vols else set()
        if of_vols and not vol_names:
            pair = self.pairs.names[site.pair]
            raise InputError(
                f"shocks[{of_vols[0]!r}]: that leg of {pair!r} has no vols; move its parameters"
            )
        moves = {}
        for name in parameters_of(model):
            headings = self._given(*(f"{prefix}.{name}" for prefix in site.prefixes))
            if headings := (*headings, *(of_vols if name in vol_names else ())):
                moves[name] = self._sum_place(headings)
        return moves

    def _check_all_used(self, general: set[str], ignores_unused: bool) -> None:
        used = general.union(*self._sums)
        unused = [name for name in self.columns if name not in used]
        if unused and ignores_unused:
            warn(listing("shocks: passed over {} that no trade uses", unused, "column"))
        elif unused:
            raise InputError(
                f"shocks[{min(unused)!r}] moves nothing: a pattern is for prices or for vols"
            )


def range_faults(moves: Moves, part: Pruned, pairs: Pairs) -> Iterator[str]:
    """A message for each parameter of some positions that a scenario takes out of its range. An
    exchange rate that falls to 0 is refused."""
    factors, moves = part.factors, moves.of_part(part)
    for place, column in enumerate(moves.by_row.get("fx", ())):
        whole = 1.0 if moves.relative else factors.fx[place]
        if (falls := np.flatnonzero(moves.table[:, column] <= -whole)).size:
            name = factors.currencies[place]
            raise InputError(f"scenario {falls[0]}: the rate of {name!r} must stay above 0")
    lowest, highest = moves.table.min(axis=0), moves.table.max(axis=0)

    def fault(pair: int, name: str, domain: Domain, value: float, column: int) -> str:
        moved = value + moves.table[:, column]
        row = np.argmax((moved < domain.least) | (moved > domain.most))
        where = f"scenario {row}, on {pairs.names[pair]!r}"
        return f"{where}: {name} = {moved[row]:.15g} is outside its range {domain}"

    named = {}
    for moved in [x for kind in RANGES for x in moves.by_row if kind_of(x) == kind]:
        values, columns, kind = factors.values_of(moved), moves.by_row[moved], kind_of(moved)
        domain = RANGES[kind]
        rows = part.positions.rows_behind(factors, moved) if kind != moved else range(values.size)
        least, most = values + lowest[columns], values + highest[columns]
        is_out = (least < domain.least) | (most > domain.most)
        for row in np.flatnonzero(is_out).tolist():
            pair, name = _column_parameter(factors, kind, rows[row])
            if name not in named:
                named[name] = fault(pair, name, domain, values[row], columns[row])
    yield from named.values()
    for (field, place), (names, part_columns, pair) in moves.parts.items():
        entry = factors.values_of(field)[place]
        known = parameters_of(entry.model)
        for name, column in zip(names, part_columns, strict=True):
            value, domain, _ = known[name]
            if value + lowest[column] < domain.least or value + highest[column] > domain.most:
                yield fault(pair, f"{entry.key}.{name}", domain, value, column)


def _column_parameter(factors: Factors, kind: str, row: int) -> tuple[int, str]:
    """The pair and the name of the parameter in one row of a column of the factors."""
    underlyings, links = factors.underlyings, factors.links
    pair = factors.pair_of(row if kind == "vol" else links.first[row])
    if kind == "vol":
        return pair, f"{factors.marginals[underlyings.marginal[row]].key}.sigma"
    if kind == "decay":
        return pair, factors.decay_names[links.decay_name[row]]
    return pair, f"{factors.copulas[links.copula[row]].key}.rho"
