"""Blotters and shocks as people keep them. A default never stands in for what the table says."""

import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import spreadcy as sc
from tests.checks import assert_close

FILES = Path(__file__).parent / "files" / "ordinary"
MODEL = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.25), sc.Gaussian(0.9))
MARKET, TODAY = sc.Market((80, 75)), "2025-01-15"
TOTAL = -2820.11
TRADES = {"kind": ["call", "put", "call"], "strike": [5, 4, 7], "expiry": [156 / 365] * 3}
QUANTITY = [1000, -2000, -500]
silent = pytest.mark.filterwarnings("error::spreadcy.InputWarning")


def value_of(trades, **options):
    return sc.Book(trades, MODEL, MARKET, **options).value()


def total_of(trades, **options):
    value = value_of(trades, **options)
    assert not value.left_out
    return value.trades["value"].sum()


def written(folder, text):
    (folder / "table.csv").write_text(text, encoding="utf-8")
    return folder / "table.csv"


@pytest.mark.parametrize(
    "name, columns",
    [
        ("side_action", None),
        ("quantity_unit", {"Volume bbl": "quantity"}),
        ("kind_in_product", {"Product": "kind"}),
        ("counterparty_total", None),
        ("excel_serial", None),
        ("expiration_date", None),
    ],
)
def test_one_book_written_in_many_ways(name, columns):
    path = FILES / f"{name}.csv"
    assert_close(total_of(sc.read_trades(path, today=TODAY, columns=columns)), TOTAL, atol=0.005)
    frame = pd.read_csv(path, dtype=str)
    assert_close(total_of(sc.read_trades(frame, today=TODAY, columns=columns)), TOTAL, atol=0.005)
    if columns:
        with pytest.raises(sc.InputError, match=rf"{next(iter(columns))}.*columns=.*ignore="):
            sc.read_trades(path, today=TODAY)


@pytest.mark.parametrize(
    "field, name, cells",
    [
        ("quantity", "Barrels", QUANTITY),
        ("quantity", "Menge", QUANTITY),
        ("side", "Zz", ["Bought", "Sold", "Sold"]),
        ("side", "Flow", ["B", "S", "S"]),
        ("kind", "Description", ["WTI-Brent Call", "WTI-Brent Put", "WTI-Brent Call"]),
        ("kind", "X", ["C", "P", "C"]),
    ],
)
def test_a_column_is_known_by_its_content(field, name, cells):
    trades = TRADES | {"quantity": np.abs(QUANTITY) if field == "side" else QUANTITY}
    trades.pop(field, None)
    with pytest.raises(sc.InputError, match=name):
        total_of(trades | {name: cells})
    assert_close(total_of(trades | {name: cells}, columns={name: field}), TOTAL, atol=0.005)
    assert total_of(trades | {name: cells}, ignore=[name]) == total_of(trades)


@pytest.mark.parametrize("name", ["bid", "mid", "uid", "Trader", "Premium", "Trade Date", "Desk"])
def test_a_harmless_column_is_named_and_never_refused(name):
    cells = {"Trader": ["a", "b", "c"], "Trade Date": ["2025-01-02"] * 3, "Desk": ["oil"] * 3}
    trades = TRADES | {"id": ["a", "b", "c"], name: cells.get(name, [1.5, 2.25, 3.1])}
    with pytest.warns(sc.InputWarning, match=name):
        assert_close(total_of(trades | {"quantity": QUANTITY}), TOTAL, atol=0.005)


@silent
@pytest.mark.parametrize("name", ["heat_rate", "fwd_front", "conversion"])
def test_a_column_that_may_matter_is_never_passed_in_silence(name):
    with pytest.raises((sc.InputError, sc.InputWarning), match=name):
        total_of(TRADES | {"quantity": QUANTITY, name: [7.5, 8, 9]})


@pytest.mark.parametrize("short, name", [("w1", "weight1"), ("fwd1", "forward1")])
def test_a_short_name_is_understood(short, name):
    assert total_of(TRADES | {short: [70, 80, 90]}) == total_of(TRADES | {name: [70, 80, 90]})


@silent
def test_a_plain_table_gives_no_warning():
    assert_close(total_of(pd.DataFrame(TRADES | {"quantity": QUANTITY})), TOTAL, atol=0.005)


@pytest.mark.parametrize("column, given", [("weight1", 42), ("weight2", 7.5)])
def test_a_blank_weight_leaves_a_trade_out(column, given):
    value = value_of({"strike": [5, 5], "expiry": [1, 1], column: [given, np.nan]})
    assert [*value.left_out] == [1] and column in value.left_out[1]


@pytest.mark.parametrize("name, style", [("exercise", "Bermudan"), ("Style", "Bermudan")])
def test_bermudan_exercise_is_left_out(name, style):
    value = value_of({"strike": [5, 5], "expiry": [1, 1], name: ["European", style]})
    assert [*value.left_out] == [1] and style in value.left_out[1]


@pytest.mark.parametrize("column, given", [("payoff", "cash"), ("rate", 0.05)])
def test_a_blank_that_takes_a_default_is_named(column, given):
    with pytest.warns(sc.InputWarning, match=column):
        value = value_of({"strike": [5, 5], "expiry": [1, 1], column: [given, None]})
    assert_close(value.trades["price"][1], MODEL.price(sc.SpreadOption(5, 1), MARKET), rtol=1e-9)


def test_a_trade_has_its_own_vols_and_multiplier():
    own = {"vol1": [0.5], "correlation": [0.2], "multiplier": [1000], "quantity": [3]}
    model = sc.CopulaModel(sc.Lognormal(0.5), MODEL.leg2, sc.Gaussian(0.2))
    price = model.price(sc.SpreadOption(5, 1), MARKET)
    assert_close(total_of({"strike": [5], "expiry": [1]} | own), 3000 * price, rtol=1e-9)


def test_a_counterparty_called_total_trades_and_a_total_does_not(tmp_path):
    text = "name;Strike;Expiry (days);Qty\nTOTAL SA;5;365;2\nSubtotal Ltd;5;365;1\nTotal;;;3\n"
    trades = sc.read_trades(written(tmp_path, text))
    assert_close(total_of(trades), 3 * MODEL.price(sc.SpreadOption(5, 1), MARKET), rtol=1e-9)


@pytest.mark.parametrize(
    "expiry", ["2025-06-20", datetime.date(2025, 6, 20), pd.Timestamp("2025-06-20")]
)
def test_a_book_takes_dated_expiries(expiry):
    trades = pd.DataFrame(TRADES | {"quantity": QUANTITY, "expiry": [expiry] * 3})
    assert_close(total_of(trades, today=TODAY), TOTAL, atol=0.005)
    with pytest.raises(sc.InputError, match="today"):
        total_of(trades)


def workbook(path, *rows, merge=None, epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for row in rows:
        book.active.append(row)
    if merge:
        book.active.merge_cells(merge)
    book.save(path)
    return path


def test_a_formula_that_was_never_computed_is_refused_by_cell(tmp_path):
    rows = ["strike", "expiry", "quantity"], [5, 1, 3], [6, 1, "=10*2"]
    with xlsxwriter.Workbook(tmp_path / "zero.xlsx") as book:
        sheet = book.add_worksheet()
        for i, row in enumerate(rows):
            sheet.write_row(i, 0, row)
    for path in (workbook(tmp_path / "none.xlsx", *rows), tmp_path / "zero.xlsx"):
        with pytest.raises(sc.InputError, match=r"C3.*formula"):
            sc.read_trades(path)


@pytest.mark.parametrize("merge, row", [("C2:C3", [6, 0.5, None]), ("B2:B3", [6, None, 20])])
def test_merged_cells_are_filled(tmp_path, merge, row):
    rows = ["strike", "expiry", "quantity"], [5, 0.5, 20], row
    trades = sc.read_trades(workbook(tmp_path / "a.xlsx", *rows, merge=merge))
    assert ([*trades["quantity"]], [*trades["expiry"]]) == ([20, 20], [0.5, 0.5])


def test_day_numbers_count_from_the_epoch_of_the_workbook(tmp_path):
    day = 45828 - 1462
    path = workbook(tmp_path / "a.xlsx", ["strike", "expiry"], [5, day], epoch=CALENDAR_MAC_1904)
    assert [*sc.read_trades(path, today=TODAY)["expiry"]] == [156 / 365]
    rows = ["Date", "Close"], [day - 1, 80], [day, 81]
    history = sc.read_prices(workbook(tmp_path / "b.xlsx", *rows, epoch=CALENDAR_MAC_1904))
    assert str(history.dates[-1]) == "2025-06-20"


def test_shocks_are_read_as_other_tables_are(tmp_path):
    book = sc.Book(TRADES, {"brent/wti": MODEL}, {"brent/wti": MARKET})
    right = book.scenarios({"brent": [-0.1, 0.1], "wti": [-0.08, 0.08]}).pnl
    text = "Stress tests\nName;BRENT (%);Wti\ndown;-10,0;-8%\nup;10,0;8%\nSource: risk desk\n"
    for path in (FILES / "header_case.csv", written(tmp_path, text)):
        shocks = sc.read_shocks(path)
        assert shocks["scenario"] == ["down", "up"]
        assert_close(book.scenarios(shocks).pnl, right, rtol=1e-12)
    with pytest.raises(sc.InputError, match="line 3: 'wti' is empty"):
        sc.read_shocks(FILES / "empty_cell.csv")
    with pytest.raises(sc.InputError, match=r"line 3: 'abc' in 'brent'"):
        sc.read_shocks(written(tmp_path, "brent,wti\n0.1,0.1\nabc,0.2\n"))
    with pytest.warns(sc.InputWarning, match="Windows-1252"):
        sc.read_shocks(FILES / "cp1251.csv")
    assert sc.read_shocks(FILES / "cp1251.csv", encoding="cp1251")["scenario"] == ["Спад", "Рост"]
