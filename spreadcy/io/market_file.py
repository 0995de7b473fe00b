"""One day's market as a file, which holds its forwards, vols and fixings or points to them."""

import os

import numpy as np

from .._errors import InputError, naming, warn
from ..pricing import MarketData
from . import plain
from .model_file import MAX_BYTES, parse
from .prices import read_prices
from .pricing_file import with_surfaces_read
from .table import read_table
from .text import Path, read_text

_FORWARDS = ("forward", "settlement", "settle", "price", "close", "last")


def read_market_data(path: Path) -> MarketData:
    """Read a market file, in JSON or TOML.

    Parameters
    ----------
    path : str or path-like
        Its keys are the arguments of `MarketData`. The forwards, a `Surface` and each history of
        fixings may be the name of another file, from this one's folder.
    """
    text, folder = read_text(path, MAX_BYTES), os.path.dirname(path)
    with naming(path):
        sections = parse(text, os.fspath(path))
        plain.check_keys(sections, plain.MARKET_KEYS, plain.MARKET_KEYS[:4])
        if isinstance(sections["forwards"], str):
            sections["forwards"] = _read_forwards(os.path.join(folder, sections["forwards"]))
        for name, leg in plain.table_in(sections, "marginals").items():
            if isinstance(leg, dict) and "file" in leg:
                leg.setdefault("today", str(sections["today"]))
            sections["marginals"][name] = with_surfaces_read(leg, path, f"marginals.{name}")
        for name, history in plain.table_in(sections, "fixings").items():
            if isinstance(history, str):
                sections["fixings"][name] = read_prices(os.path.join(folder, history))
        return plain.build_market_data(sections)


def _read_forwards(path: str) -> dict[str, float]:
    """The names are in the first column that does not hold the prices."""
    table = read_table(path, _FORWARDS.__contains__)
    with naming(path):
        table.check_widths()
        found = table.named(_FORWARDS) or [1] * (len(table.header) == 2)
        if len(found) != 1 or len(table.header) < 2:
            raise InputError("must have a column of names, and one that is named 'forward'")
        table.drop_totals(lambda _: False)
        table.drop_remarks(found)
        names, prices = table.text(int(found == [0])), table.numbers(found[0])
        for i in np.flatnonzero(np.isnan(prices)).tolist():
            raise table.fault(i, found[0], "a number")
        if len({*names}) < len(names):
            raise InputError("has one name twice")
    for note in table.notes:
        warn(f"{path}: {note}")
    return dict(zip(names, prices.tolist(), strict=True))
