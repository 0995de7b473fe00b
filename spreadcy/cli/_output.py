"""Named columns, printed as an aligned table for people or as CSV or JSON for programs."""

import csv
import json
import sys
from collections.abc import Mapping, Sequence
from typing import Any

FORMATS = ("table", "csv", "json")

Columns = Mapping[str, Sequence[Any]]


def print_columns(columns: Columns, form: str, specs: Mapping[str, str]) -> None:
    """Print `columns` in one of `FORMATS`.

    A table rounds each column by its format in `specs`. CSV and JSON keep every digit.
    """
    rows = zip(*columns.values(), strict=True)
    if form == "csv":
        csv.writer(sys.stdout, lineterminator="\n").writerows([columns, *rows])
    elif form == "json":
        print(json.dumps([dict(zip(columns, row, strict=True)) for row in rows], indent=2))
    else:
        cells = [_aligned(name, values, specs.get(name)) for name, values in columns.items()]
        for line in zip(*cells, strict=True):
            print(*line, sep="  ")


def _aligned(name: str, values: Sequence[Any], spec: str | None) -> list[str]:
    cells = [name, *(x if isinstance(x, str) else format(x, spec or ".8g") for x in values)]
    width = max(map(len, cells))
    return [cell.rjust(width) for cell in cells]
