"""A book does not change when the table that it was built from does."""

import numpy as np
import pandas as pd
import pytest

import spreadcy as sc
from tests.risk.test_market_data import DATA, MARKET, MODEL

COLUMNS = {
    "id": np.array([7, 8]),
    "pair": np.array(["A Apr/B Apr", "A May/B Apr"], object),
    "strike": np.array([4.0, 5.0]),
    "quantity": np.array([10, -20]),
    "forward1": np.array([81.0, 82.0]),
    "expiry": np.array(["2025-03-31", "2025-04-30"], "datetime64[ns]"),
}
TABLES = {
    "arrays": lambda: {name: cells.copy() for name, cells in COLUMNS.items()},
    "lists": lambda: {name: [*cells] for name, cells in COLUMNS.items()},
    "series": lambda: {name: pd.Series(cells, copy=True) for name, cells in COLUMNS.items()},
    "frame": lambda: pd.DataFrame(COLUMNS, copy=True),
}


def overwrite_first_row(table):
    for name, cells in COLUMNS.items():
        if isinstance(table, pd.DataFrame):
            table.loc[0, name] = cells[1]
        else:
            table[name][0] = cells[1]


@pytest.mark.parametrize("kind", TABLES)
def test_the_same_market_explains_nothing_after_the_table_is_edited(kind):
    table = TABLES[kind]()
    book = sc.Book.from_market_data(table, DATA)
    before = book.value().to_pandas()
    overwrite_first_row(table)
    change = book.explain(DATA)
    assert not change.left_out and not change.trades["total"].any()
    assert book.value().to_pandas().equals(before)


@pytest.mark.parametrize("kind", TABLES)
def test_a_plain_book_keeps_its_scenarios(kind):
    table = TABLES[kind]()
    book = sc.Book(table, dict.fromkeys(COLUMNS["pair"], MODEL), MARKET, today=DATA.today)
    shocks = {"B Apr": [0.05], "days": [3]}
    before = book.scenarios(shocks).pnl
    overwrite_first_row(table)
    assert book.scenarios(shocks).pnl == before
