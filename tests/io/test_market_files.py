"""The files that a market file points to: its forwards and its histories of fixings."""

import datetime
import random
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import spreadcy as sc
from spreadcy.cli import main
from tests.checks import assert_refused

FILES = Path(__file__).parent / "files" / "desk"
CURVE = {"CL Mar25": 76.4, "CL Apr25": 75.55, "BZ Mar25": 80.3}


def noting(read, *arguments, **options):
    """The result, and the text of all the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = read(*arguments, **options)
    return result, " ".join(str(warning.message) for warning in caught)


def market_with(folder, forwards="{}", rest=""):
    path = folder / "market.toml"
    path.write_text(f"today = 2025-01-15\nforwards = {forwards}\n[marginals]\n[copulas]\n{rest}")
    return path


def forwards_in(folder, text, entry='"table.csv"', **options):
    (folder / "table.csv").write_text(text, "utf-8")
    data, notes = noting(sc.read_market_data, market_with(folder, entry), **options)
    return dict(data.forwards), notes


def test_a_settlement_beats_the_last_trade():
    data, notes = noting(sc.read_market_data, FILES / "03_settle_price.toml")
    assert data.forwards == {"CL Mar25": 76.4, "CL Apr25": 75.55} and "'Last'" in notes


def test_a_product_and_a_month_make_a_name():
    assert noting(sc.read_market_data, FILES / "12_product_month.toml")[0].forwards == CURVE


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Close,PX_SETTLE\nCL Mar25,1,76.4\nCL Apr25,2,75.55\nBZ Mar25,3,80.3",
        "Date,Contract,Settle\n2025-01-15,CL Mar25,76.4\n2025-01-15,CL Apr25,75.55\n"
        "2025-01-15,BZ Mar25,80.3",
        ",Future,Price\n0,CL Mar25,76.4\n1,CL Apr25,75.55\n2,BZ Mar25,80.3",
        "Exchange,Contract Month,Commodity,Settle\nNYMEX,Mar25,CL,76.4\nNYMEX,Apr25,CL,75.55\n"
        "ICE,Mar25,BZ,80.3",
        "Product,Contract,Settle\nCL,CL Mar25,76.4\nCL,CL Apr25,75.55\nBZ,BZ Mar25,80.3",
        "Product,Contract,Settle\nCL,Mar25,76.4\nCL,Apr25,75.55\nBZ,Mar25,80.3",
        "Product,Month,Expiry,Settle\nCL,Mar25,2025-02-20,76.4\nCL,Apr25,2025-03-20,75.55\n"
        "BZ,Mar25,2025-01-31,80.3",
        "CL Mar25,76.4\nCL Apr25,75.55\nBZ Mar25,80.3",
    ],
)
def test_layouts_of_forwards(tmp_path, text):
    assert forwards_in(tmp_path, text)[0] == CURVE


def test_a_month_is_not_dropped_from_products_that_stand_once(tmp_path):
    found, _ = forwards_in(tmp_path, "Product,Month,Settle\nCL,Mar25,76.4\nBZ,Apr25,80.3")
    assert found == {"CL Mar25": 76.4, "BZ Apr25": 80.3}
    found, notes = forwards_in(tmp_path, "Name,Month,Settle\nwti,Mar25,76.4\nbrent,Apr25,80.3")
    assert found == {"wti": 76.4, "brent": 80.3} and "'Month'" in notes


def test_months_that_a_spreadsheet_has_made_into_dates(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Product", "Delivery", "Settle"])
    for product, month, price in [("CL", 3, 76.4), ("CL", 4, 75.55), ("BZ", 3, 80.3)]:
        book.active.append([product, datetime.datetime(2025, month, 1), price])
        book.active.cell(book.active.max_row, 2).number_format = "mmm-yy"
    book.save(tmp_path / "table.xlsx")
    assert sc.read_market_data(market_with(tmp_path, '"table.xlsx"')).forwards == CURVE


@pytest.mark.parametrize("blank", ["", "#N/A", "-"])
def test_a_blank_costs_only_its_own_row(tmp_path, blank):
    found, notes = forwards_in(tmp_path, f"Contract,Settle\nCL Mar25,76.4\nCL Apr25,{blank}")
    assert found == {"CL Mar25": 76.4} and "CL Apr25" in notes


def test_two_days_of_forwards_are_never_merged(tmp_path):
    text = "Date,Contract,Settle\n2025-01-14,CL Mar25,76.2\n2025-01-15,CL Mar25,76.4"
    assert_refused(lambda: forwards_in(tmp_path, text), "twice", "CL Mar25")


def test_what_settles_a_doubt_reaches_the_files(tmp_path, capsys):
    right, market = {"NG Mar25": 3.412, "NG Apr25": 3.35}, FILES / "11_decimal.toml"
    assert_refused(lambda: sc.read_market_data(market), "decimal")
    assert sc.read_market_data(market, decimal=",").forwards == right
    text = (FILES / "11_decimal.csv").read_text()
    assert forwards_in(tmp_path, text, '{file = "table.csv", decimal = ","}')[0] == right
    # One that is in no doubt is left alone, as the option may be meant for the trades.
    assert forwards_in(tmp_path, "Contract,Settle\nRB,2.105", decimal=",")[0] == {"RB": 2.105}
    command = ["book", str(FILES / "call.csv"), "--market", str(market)]
    assert main(command) == 2 and "--decimal" in capsys.readouterr().err
    assert main([*command, "--decimal", ","]) == 1 and "no forward" in capsys.readouterr().err


def test_a_history_takes_the_arguments_of_its_reader(tmp_path):
    (tmp_path / "past.csv").write_text("Date;A;B\n02/01/2025;1,250;7\n03/01/2025;1,500;8")
    right = {datetime.date(2025, 1, 2): 1.25, datetime.date(2025, 1, 3): 1.5}
    market = market_with(tmp_path, rest='[fixings]\nA = {file = "past.csv", column = "A"}')
    assert_refused(lambda: sc.read_market_data(market), "date_order")
    assert sc.read_market_data(market, date_order="dmy", decimal=",").fixings["A"] == right


def test_the_notes_on_a_history_reach_the_user():
    assert (
        "not positive: 2025-01-13" in noting(sc.read_market_data, FILES / "09_zero_fixing.toml")[1]
    )
    history = sc.PriceHistory(["2025-01-14"], [76.0], ("a doubt",))
    assert "a doubt" in noting(sc.MarketData, "2025-01-15", {}, {}, {}, fixings={"A": history})[1]


def test_rates_by_date_are_refused_as_discount_factors_and_taken_as_zero_rates(tmp_path):
    assert_refused(lambda: sc.read_market_data(FILES / "08_zero_rates.toml"), "zero_rates")
    text = (FILES / "08_zero_rates.toml").read_text().replace("\nrate =", "\nzero_rates =")
    (tmp_path / "market.toml").write_text(text)
    data = sc.read_market_data(tmp_path / "market.toml")
    value = sc.Book.from_market_data(sc.read_trades(FILES / "call.csv"), data).value()
    assert round(value.trades["value"][0], 1) == 7343.9 and sc.loads(sc.dumps(data)) == data


UNITS = ["$/bbl", "USD", "c/gal", "cents", "%", "bp", "000", "prev", "indicative", "EUR/MWh"]
PLAIN_UNITS = ("$/bbl", "USD", "EUR/MWh")
SIGNS = ["${}", "{} USD", "{}¢", "{}%", "{}k", "{} est", "{} c/gal", "{}*"]
EXTRAS = {"Source": "ICE", "Unit": "c/gal", "Status": "stale", "Open": "3", "Factor": "42"}


@pytest.mark.parametrize("seed", range(150))
def test_a_decorated_table_of_prices_is_right_or_refused_or_its_decoration_is_named(tmp_path, seed):
    rng, is_history = random.Random(seed), seed % 2
    keys = ["2025-01-10", "2025-01-13", "2025-01-14"] if is_history else [*CURVE]
    columns = {"Date" if is_history else "Contract": keys}
    heading, cells, named = "Settle", [*map(str, CURVE.values())], []
    if rng.random() < 0.4:
        heading += f" ({(unit := rng.choice(UNITS))})"
        named += [unit] * (unit not in PLAIN_UNITS)
    if rng.random() < 0.4:
        sign, rows = rng.choice(SIGNS), rng.choice([[1], [0, 1, 2]])
        cells = [sign.format(cell) if i in rows else cell for i, cell in enumerate(cells)]
        named += [sign.format("").strip()] * (sign not in SIGNS[:2])
    for extra in rng.sample([*EXTRAS], rng.randrange(3)):
        columns[extra] = [EXTRAS[extra]] * 3
        named.append(extra)
    order = [*(columns | {heading: cells}).items()]
    rng.shuffle(order)
    pd.DataFrame(dict(order)).to_csv(tmp_path / "table.csv", index=False, sep=rng.choice(",;\t"))
    entry = ("{}", '[fixings]\nA = "table.csv"') if is_history else ('"table.csv"',)
    try:
        data, notes = noting(sc.read_market_data, market_with(tmp_path, *entry))
    except sc.InputError:
        assert len(named) or cells != [*map(str, CURVE.values())]
        return
    found = data.fixings["A"] if is_history else data.forwards
    assert {str(key): x for key, x in found.items()} == dict(zip(keys, CURVE.values(), strict=True))
    assert all(decoration in notes for decoration in named), notes


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_tables_of_other_libraries_and_parquet_files(tmp_path, library):
    module = pytest.importorskip(library)
    make = module.DataFrame if library == "polars" else module.table
    days = [datetime.date(2025, 1, day) for day in (10, 13, 14)]
    history = make({"Date": days, "A": [76.4, None, 80.3]})
    right = {days[0]: 76.4, days[2]: 80.3}
    forwards = make({"name": [*CURVE], "forward": [*CURVE.values()]})
    for fixings in (history, {"A": history}, {"A": sc.read_prices(history)}):
        data = sc.MarketData("2025-01-15", forwards, {}, {}, fixings=fixings)
        assert data.forwards == CURVE and data.fixings["A"] == right
    for name, table in {"forwards": forwards, "past": history}.items():
        if library == "polars":
            table.write_parquet(tmp_path / f"{name}.parquet")
        else:
            pytest.importorskip("pyarrow.parquet").write_table(table, tmp_path / f"{name}.parquet")
    market = market_with(tmp_path, '"forwards.parquet"', '[fixings]\nA = "past.parquet"')
    assert sc.read_market_data(market) == data
    (tmp_path / "past.parquet").write_bytes(b"PAR1 not one PAR1")
    assert_refused(lambda: sc.read_market_data(market), "Parquet")


def test_the_levels_of_an_index_are_columns(tmp_path):
    dates = pd.to_datetime(["2025-01-10", "2025-01-13", "2025-01-14"])
    frame = pd.DataFrame({"Symbol": "CL", "Date": dates, "Close": [*CURVE.values()]})
    frame = frame.set_index(["Symbol", "Date"])
    frame.to_parquet(tmp_path / "past.parquet")
    for history in map(sc.read_prices, (frame, tmp_path / "past.parquet")):
        assert np.array_equal(history.dates, dates) and history.prices.tolist() == [*CURVE.values()]
        assert "'Symbol'" in history.notes[0]
    months = pd.Series([*CURVE.values()], pd.MultiIndex.from_tuples(map(str.split, CURVE)))
    assert sc.MarketData("2025-01-15", months, {}, {}).forwards == CURVE
