"""One day's market as a file, which holds its forwards, vols and fixings or points to them."""

import datetime
import os
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from .._base.checks import one_of
from .._base.errors import InputError
from .._input.advice import naming
from ..market import MarketData
from . import plain
from .dated_lists import read_curve, read_holidays
from .forwards import Futures, read_futures
from .model_file import MAX_BYTES, parse
from .prices import read_prices
from .pricing_file import with_surfaces_read
from .tables.dates import ORDERS, is_date
from .tables.numbers import MARKS, is_number
from .text import Path, read_text


def read_market_data(
    path: Path, *, date_order: str | None = None, decimal: str | None = None
) -> MarketData:
    """Read a market file, in JSON or TOML.

    Parameters
    ----------
    path : str or path-like
        Its keys are the arguments of `MarketData`. The forwards, the contracts, the rates, a
        `Surface`, a calendar and a history of fixings may each be in another file, which is named
        from this one's folder.
    date_order, decimal : str, optional
        As for `read_prices`. They serve each of those files that could be read in two ways.

    Warns
    -----
    InputWarning
        Naming whatever those files' readers passed over or doubted.
    """
    given = {"date_order": (date_order, ORDERS), "decimal": (decimal, MARKS)}
    doubts = {name: one_of(name, *given[name]) for name in given if given[name][0] is not None}
    text, folder = read_text(path, MAX_BYTES), os.path.dirname(path)

    def read(reader: Callable[..., Any], entry: Any, where: str) -> Any:
        """Read an entry that points to a file: by its name, or by a table of ``file`` and the
        reader's arguments."""
        is_name = isinstance(entry, str) and not (is_date(entry) or is_number(entry))
        entry = {"file": entry} if is_name else entry
        if not (isinstance(entry, dict) and isinstance(entry.get("file"), str)):
            return entry
        arguments = {key: item for key, item in entry.items() if key != "file"}
        of_file = partial(reader, os.path.join(folder, entry["file"]))
        return _settled(lambda own: plain.build(of_file, own | arguments, where), doubts)

    with naming(path):
        sections = parse(text, os.fspath(path))
        plain.check_keys(sections, plain.MARKET_KEYS, plain.MARKET_KEYS[:4])
        _read_futures(sections, read)
        for key in {"rate", "zero_rates"} & {*sections}:
            sections[key] = read(partial(read_curve, key), sections[key], key)
        holidays = sections["holidays"] = read(
            read_holidays, sections.get("holidays", ()), "holidays"
        )
        if isinstance(holidays, dict):
            for name, calendar in holidays.items():
                holidays[name] = read(read_holidays, calendar, f"holidays.{name}")
        for name, leg in plain.table_in(sections, "marginals").items():
            with_files = partial(
                _with_files_read, leg, path, f"marginals.{name}", sections["today"]
            )
            sections["marginals"][name] = _settled(with_files, doubts)
        for name, history in plain.table_in(sections, "fixings").items():
            sections["fixings"][name] = read(read_prices, history, f"fixings.{name}")
        return plain.build_market_data(sections)


def _read_futures(sections: dict[str, Any], read: Callable[..., Any]) -> None:
    """Replace the files of forwards and of contracts by what they hold."""
    listed = read(partial(read_futures, False), sections.get("contracts"), "contracts")
    sections["contracts"] = listed.contracts if isinstance(listed, Futures) else listed
    priced = read(partial(read_futures, True), sections["forwards"], "forwards")
    if isinstance(priced, Futures):
        sections["forwards"] = priced.forwards
        if priced.contracts and sections["contracts"] not in (None, priced.contracts):
            raise InputError("contracts are given twice: the table of forwards has them too")
        sections["contracts"] = priced.contracts or sections["contracts"]


def _settled(read: Callable[[dict[str, str]], Any], doubts: Mapping[str, str]) -> Any:
    """Read a file as it is and, only if that fails, with the arguments that settle doubts. They may
    be meant for another file, such as the trades."""
    try:
        return read({})
    except InputError as error:
        if not (wanted := {name: x for name, x in doubts.items() if f"{name}=" in str(error)}):
            raise
    rest = {name: value for name, value in doubts.items() if name not in wanted}
    return _settled(lambda others: read(wanted | others), rest)


def _with_files_read(leg: Any, beside: Path, where: str, today: Any, own: dict[str, str]) -> Any:
    def with_defaults(table: Any, depth: int) -> Any:
        if not isinstance(table, dict) or depth > plain.MAX_DEPTH:
            return table
        if "base" in table:
            return table | {"base": with_defaults(table["base"], depth + 1)}
        if "file" in table:
            return {"today": str(today), **own, **table}
        has_dates = table.get("model") == "Surface" and _holds_a_date(table.get("expiry"))
        return {"today": str(today), **table} if has_dates else table

    return with_surfaces_read(with_defaults(leg, 0), beside, where)


def _holds_a_date(expiry: Any) -> bool:
    while isinstance(expiry, list) and expiry:
        expiry = expiry[0]
    return isinstance(expiry, str | datetime.date)
