"""Which of a table's first rows is its header, among titles, remarks and data."""

import itertools
from collections.abc import Callable, Sequence

from ..._input.units import key_of
from .dates import is_date
from .numbers import is_number


def is_value(cell: str) -> bool:
    return cell != "" and (is_number(cell) or is_date(cell))


def _is_title(row: Sequence[str], below: Sequence[str], is_known: Callable[[str], bool]) -> bool:
    """Whether a row as full as a grid's header is a title, such as "As of, 2025-01-15"."""
    dates = sum(map(is_date, row))
    if dates > 1 or sum(map(is_value, row)) > dates:
        return False
    names, names_below = (any(is_known(key_of(cell)) for cell in own) for own in (row, below))
    is_wider = any(below[max(at for at, cell in enumerate(row, 1) if cell) :])
    return (names_below and not names) or bool(dates and (names_below or is_wider or not below[0]))


def find_header(
    rows: dict[int, Sequence[str]], is_known: Callable[[str], bool], may_hold_numbers: bool
) -> int:
    """The header's place in the sheet, or -1 if the table has none."""
    if may_hold_numbers:  # as a grid's does: then it is the first row that is nearly full
        filled = {at: sum(map(bool, row)) for at, row in rows.items()}
        least = max(max(filled.values()) - 1, 2)
        full = [at for at, count in filled.items() if count >= least]
        for at, below in itertools.pairwise(full):
            if not _is_title(rows[at], rows[below], is_known):
                return at
        return full[-1] if full else -1
    counts: dict[int, int] = {}
    for at, row in rows.items():
        counts[at] = sum(map(is_value, {*row[:50]} if len({*row} - {""}) == 1 else row[:50]))
        # A title may hold a date and a number too, but not a run of such rows.
        if len(counts) >= 3 and min([*counts.values()][-3:]) > 1:
            break
    above = [at for at, count in counts.items() if count < 2]
    scores = {at: sum(is_known(key_of(cell)) for cell in {*rows[at]}) for at in above}
    if any(scores.values()):
        return max(above, key=lambda at: (scores[at], -counts[at], len(rows[at]), -at))
    wordy = [at for at in above if not counts[at] and len({*rows[at][1:]} - {"", rows[at][0]})]
    return wordy[-1] if wordy else -1
