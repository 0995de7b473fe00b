"""The one formatter of tables: as text for a terminal, and as HTML for a notebook."""

import html
import math
from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.extras import import_extra

MOST_ROWS, END_ROWS = 20, 5  # a notebook shows only the two ends of a longer table, as pandas does
MOST_COLUMNS = 9  # a wider table is cut into blocks, so that it fits the page of a laptop

# As the format of a column: thousands separators, no exponent, and one number of decimals.
MONEY = "money"

Columns = Mapping[str, Any]


class Report(NamedTuple):
    """A result as a table, with its title and its footer."""

    title: str
    columns: Columns  # of one length
    formats: Mapping[str, str] = {}  # by column, where it is not six digits
    footer: Sequence[str] = ()
    shown: Sequence[str] = ()  # in a notebook, if not all the columns
    summary: "Report | None" = None  # a table of totals, which comes first
    labels: Mapping[str, Any] = {}  # in a notebook, the columns that say which contract each row is


class Reported:
    """A result that has a one-line `repr`, shows as a table in a notebook, and converts to pandas.

    Declare a dataclass that inherits this with ``repr=False``.
    """

    @abstractmethod
    def _report(self) -> Report: ...

    def __repr__(self) -> str:
        return f"<{self._report().title}>"

    def _repr_html_(self) -> str:
        return as_html(self._report())

    def to_pandas(self) -> Any:
        """The result's whole table, as a DataFrame. It needs the extra ``data``."""
        return as_frame(self._report().columns)


def money(amount: float) -> str:
    """An amount as text, with thousands separators and no exponent. It is given to the cent, or
    to six digits if that is finer."""
    return format(amount, _money_format([amount]))


def _money_format(values: Iterable[Any]) -> str:
    sizes = [abs(x) for x in values if isinstance(x, float) and math.isfinite(x)]
    largest = max(sizes, default=0.0)
    digits = math.floor(math.log10(largest)) + 1 if largest >= 1e-9 else 4
    return f"z,.{min(max(6 - digits, 2), 8)}f"


def _formats(columns: Columns, formats: Mapping[str, str]) -> dict[str, str]:
    wanted = ((name, formats[name]) for name in columns.keys() & formats.keys())
    return {name: _money_format(columns[name]) if x == MONEY else x for name, x in wanted}


def notes_as_footer(notes: Sequence[str]) -> list[str]:
    return [f"note: {note}" for note in notes]


def table_lines(columns: Columns, formats: Mapping[str, str]) -> list[str]:
    """A table as lines of text, with words aligned to the left and numbers to the right."""
    aligned, formats = [], _formats(columns, formats)
    for name, values in columns.items():
        cells = [name, *(_cell(value, formats.get(name)) for value in values)]
        pad = str.ljust if _is_text(values) else str.rjust
        width = max(map(len, cells))
        aligned.append([pad(cell, width) for cell in cells])
    return ["  ".join(line).rstrip() for line in zip(*aligned, strict=True)]


def as_text(report: Report) -> str:
    return "\n  ".join([report.title, *table_lines(report.columns, report.formats), *report.footer])


def as_html(report: Report) -> str:
    """A report as HTML. All text is escaped, since ids, names and notes come from users' files."""
    columns = {**report.labels, **{x: report.columns[x] for x in report.shown or report.columns}}
    count, names = len(next(iter(columns.values()), ())), [*columns]
    keys = names[: len(report.labels) or 1]  # every block starts with these
    others = np.array(names[len(keys) :], object)
    blocks = np.array_split(others, math.ceil(others.size / (MOST_COLUMNS - len(keys))) or 1)
    footer = [f"{count:,} rows; to_pandas() gives them all"] if count > MOST_ROWS else []
    return "\n".join(
        [
            '<div class="tex2jax_ignore mathjax_ignore">',  # or a dollar sign would start a formula
            f"<p><strong>{html.escape(report.title)}</strong></p>",
            *([as_html(report.summary)] if report.summary else []),
            *(
                _html_table(
                    {name: columns[name] for name in (*keys, *block)}, report.formats, count
                )
                for block in blocks
            ),
            f"<p><small>{'<br/>'.join(map(html.escape, (*footer, *report.footer)))}</small></p>",
            "</div>",
        ]
    )


def _html_table(columns: Columns, formats: Mapping[str, str], count: int) -> str:
    formats, ends = _formats(columns, formats), [*range(END_ROWS), None, *range(-END_ROWS, 0)]
    sides = {name: "left" if _is_text(x[:MOST_ROWS]) else "right" for name, x in columns.items()}

    def line(tag: str, cells: Mapping[str, str]) -> str:
        each = (
            f'<{tag} style="text-align: {sides[name]}">{html.escape(text)}</{tag}>'
            for name, text in cells.items()
        )
        return f"<tr>{''.join(each)}</tr>"

    def cells(row: int | None) -> dict[str, str]:
        if row is None:
            return dict.fromkeys(columns, "…")
        return {name: _cell(x[row], formats.get(name)) for name, x in columns.items()}

    head = line("th", {name: name for name in columns})
    body = [line("td", cells(row)) for row in (range(count) if count <= MOST_ROWS else ends)]
    return f'<table class="dataframe"><thead>{head}</thead><tbody>{"".join(body)}</tbody></table>'


def as_frame(columns: Columns, given: Any = None) -> Any:
    """The columns as a DataFrame, with the index and the other columns of the user's own
    DataFrame if one was `given`."""
    index = None if given is None else given.index
    frame = import_extra("pandas", "data").DataFrame(dict(columns), index)
    if given is None:
        return frame
    for name in given.columns:
        if name not in frame.columns:
            frame[name] = given[name].array
    return frame


def _is_text(values: Sequence[Any]) -> bool:
    return all(value is None or isinstance(value, str) for value in values)


def _cell(value: object, spec: str | None) -> str:
    """A value as the text of a cell, which is blank for None or NaN."""
    if isinstance(value, float):
        return "" if np.isnan(value) else format(value, spec or ".6g")
    return "" if value is None else str(value)
