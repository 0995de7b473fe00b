"""The tables of pandas, Polars and Arrow, as named columns. No library is imported for this."""

from typing import Any

import numpy as np


def library_of(table: object) -> str:
    """The library that a table or a column is from: "pandas", "polars", "pyarrow" or, for any
    other value, ""."""
    if hasattr(table, "iloc"):
        return "pandas"
    libraries = {kind.__module__.partition(".")[0] for kind in type(table).__mro__}
    return next(iter(libraries & {"polars", "pyarrow"}), "")


def named_columns(table: Any) -> list[tuple[Any, Any]]:
    """Each column's name, with its cells as an array, a Series or a list.

    The levels of a pandas index come first, unless it only counts rows. A level with no name has
    the name "", and a name with several levels is a tuple.
    """
    library = library_of(table)
    if library == "polars":
        table = table.collect() if hasattr(table, "collect") else table
        series = table.get_columns() if hasattr(table, "get_columns") else [table]
        return [
            (own.name or "value", _cells(own.to_list, own.dtype.is_numeric(), own))
            for own in series
        ]
    if library == "pyarrow":
        if not hasattr(table, "column_names"):
            return [("value", table.to_pylist())]
        named = zip(table.column_names, table.columns, strict=True)
        return [
            ("" if name.startswith("__index_level_") else name, _arrow_cells(own))
            for name, own in named
        ]
    table = table.to_frame(table.name or "value") if table.ndim == 1 else table
    levels = map(table.index.get_level_values, range(table.index.nlevels))
    index = [
        ("" if level.name is None else level.name, level.to_series())
        for level in levels
        if level.name is not None or level.dtype.kind not in "iu" or table.index.nlevels > 1
    ]
    return [*index, *table.items()]


def _arrow_cells(column: Any) -> Any:
    is_numeric = str(column.type).startswith(("int", "uint", "float", "double"))
    return _cells(column.to_pylist, is_numeric, column)


def _cells(to_list: Any, is_numeric: bool, column: Any) -> Any:
    """The cells of a Polars or an Arrow column. A null is NaN among numbers, and elsewhere None."""
    cells = np.asarray(column) if is_numeric else None
    return cells if cells is not None and cells.dtype.kind in "fiu" else to_list()
