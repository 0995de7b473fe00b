"""What people call the columns of their tables, and the words that they put in them.

Prices, quotes, trades and shocks all read these, in a file or in a DataFrame.
"""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

DAYS_PER_YEAR = 365

# The names that a field goes by in any table, best first.
SHARED_NAMES = {
    "strike": "strike strikeprice strikes exerciseprice k",
    "kind": "kind optiontype opttype callput putcall cp cpflag pc right type",
    "expiry": "expiry expiration expirydate expirationdate expdate exp maturity maturitydate "
    "optionexpiry years t timetoexpiry timetomaturity",
    "days": "days dte daystoexpiry daystoexpiration daystomaturity expirydays",
}
KINDS = {
    "call": ("call calls kaufoption", "c ce cap"),
    "put": ("put puts verkaufsoption", "p pe floor"),
}
SIDES = {
    "buy": ("buy buys bought purchase purchased long kauf achat compra", "b l bot bto btc + 1"),
    "sell": (
        "sell sells sold sale short write written verkauf vente venta venda",
        "s sld sto stc - -1",
    ),
}
# How the months begin in English, German, French, Spanish, Italian, Portuguese and Dutch.
MONTHS = (
    "jan|ene|gen", "fe[bv]", "mar|mr[zt]|maa", "a[pvb]r", "ma[yig]|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "se[pt]", "o[ckut]t", "nov", "d[ei][cz]",
)  # fmt: skip
_MONTH = re.compile(
    r"(?P<year>(?:19|20)\d\d) ?m?(?P<month>\d\d?|[a-z]{3,10})"
    r"|(?P<first>[a-z]{3,10}|\d\d?(?= \d{4})) ?(?P<last>(?:19|20)?\d\d)",
    re.ASCII,
)
# An option's symbol has C or P between its date and its strike, or straight after its strike.
_SYMBOL = re.compile(r"(?:\d[ _]?([cp])[ _]?\d[\d.]*|\d ?([cp])e?)$")


def words_in(text: object) -> list[str]:
    """The words of a text, in lower case and without accents. A capital starts a word, as in
    "openInterest"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(text))
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", spaced.casefold()))
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFC", bare))


def ranked(names: Mapping[str, str]) -> dict[str, tuple[str, int]]:
    """Map each heading to the field that it means, and to its rank in that field's list of
    headings."""
    return {key: (field, n) for field, keys in names.items() for n, key in enumerate(keys.split())}


def kind_in(cell: object) -> str | None:
    """The kind, "call" or "put", that a cell says as a word, a letter or a symbol; or None."""
    if found := _one_meaning(cell, KINDS):
        return found
    symbol = _SYMBOL.search(str(cell).lower())
    return {"c": "call", "p": "put"}[symbol[1] or symbol[2]] if symbol else None


def side_in(cell: object) -> str | None:
    """The side, "buy" or "sell", that a cell such as "Sell to Open" says; or None."""
    return _one_meaning(f"{cell:g}" if isinstance(cell, float) else cell, SIDES)


def month_in(cell: str) -> str | None:
    """The month in a cell such as "Feb25" or "02/2025", written as "2025-02"; or None."""
    if not (parts := _MONTH.fullmatch(" ".join(words_in(cell)))):
        return None
    year, month = parts["year"] or parts["last"], parts["month"] or parts["first"]
    named = (n for n, start in enumerate(MONTHS, 1) if re.match(start, month))
    number = int(month) if month.isdigit() else next(named, 0)
    year = f"20{year}" if len(year) == 2 else year
    return f"{year}-{number:02}" if 1 <= number <= 12 else None


def _one_meaning(cell: object, meanings: Mapping[str, tuple[str, str]]) -> str | None:
    """The one meaning that a cell has, or None. Each meaning has words that count anywhere in a
    cell, and codes that count only as the whole of it."""
    words, whole = {*words_in(cell)}, str(cell).strip().lower().removeprefix("+") or cell
    found = [
        meaning
        for meaning, (anywhere, alone) in meanings.items()
        if words & {*anywhere.split()} or whole in alone.split()
    ]
    return found[0] if len(found) == 1 else None


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def listing(template: str, items: Any, noun: str = "row") -> str:
    """A note that counts `items` at the ``{}`` of `template`, and shows the first few."""
    count = counted(len(items), noun)
    more = f" and {len(items) - 5:,} more" if len(items) > 5 else ""
    return f"{template.replace('{}', count, 1)}: {', '.join(map(str, items[:5]))}{more}"
