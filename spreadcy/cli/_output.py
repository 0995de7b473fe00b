"""What commands put out: named columns as a table, CSV or JSON; notes; pictures; model files."""

import csv
import io
import json
import sys
from collections.abc import Iterable, Mapping
from typing import Any

from .._base.errors import AccuracyError
from .._base.extras import import_extra
from .._display.reports import Columns, table_lines
from .._input.advice import with_flags
from ..estimation.results import FAILED, FitOutcome
from ..io.atomic import write_bytes
from ..io.model_file import write_sections

FORMATS = ("table", "csv", "json")


def print_columns(columns: Columns, form: str, specs: Mapping[str, str]) -> None:
    """Print `columns` in one of `FORMATS`.

    A table rounds each column by its format in `specs`. CSV and JSON keep every digit.
    """
    rows = zip(*columns.values(), strict=True)
    if form == "csv":
        if isinstance(sys.stdout, io.TextIOWrapper):  # it is for a file, whatever the console uses
            sys.stdout.reconfigure(encoding="utf-8")
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerows(map(_inert, row) for row in [columns, *rows])
    elif form == "json":
        print(json.dumps([dict(zip(columns, row, strict=True)) for row in rows], indent=2))
    else:
        print(*table_lines(columns, dict.fromkeys(columns, ".8g") | dict(specs)), sep="\n")


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"  note: {with_flags(note)}")


def save_model(path: str, sections: Mapping[str, Any], fits: Iterable[FitOutcome[Any]]) -> int:
    """Write the model file, unless a fit behind it failed, and return the exit status."""
    if any(fit.status == FAILED for fit in fits):
        raise AccuracyError(f"the fit failed, so {path} was not written; its notes say why")
    write_sections(path, sections)
    print(f"wrote {path}")
    return 0


def new_figure(width: float, height: float) -> Any:
    """A Matplotlib figure that needs no display, and leaves pyplot alone."""
    return import_extra("matplotlib.figure", "plot").Figure((width, height), layout="constrained")


def save_figure(figure: Any, path: str) -> None:
    picture = io.BytesIO()
    figure.savefig(picture, format=path.rpartition(".")[2].lower(), dpi=120)
    write_bytes(path, picture.getvalue())
    print(f"wrote {path}")


def _inert(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell
