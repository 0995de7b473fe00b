"""Contracts, calendars and curves of rates in the files beside a market file."""

import datetime
import warnings
from dataclasses import replace
from pathlib import Path

import pytest

import spreadcy as sc
from tests.checks import assert_close, assert_refused

DESK = Path(__file__).parents[2] / "examples" / "desk"
FIRST_FORMAT = Path(__file__).parent / "files" / "market_v1"
FEB20, FEB14, MAR20 = (datetime.date(2025, *day) for day in ((2, 20), (2, 14), (3, 20)))
CONTRACTS = {
    "name": ("CL Mar25", "CL Apr25"),
    "curve": ("CL", "CL"),
    "last_trade": (FEB20, MAR20),
    "option_expiry": (FEB14, MAR20),
}
LISTED = "Name,Curve,Last Trade,Option Expiry\nCL Mar25,CL,2025-02-20,2025-02-14\n"
LISTED += "CL Apr25,CL,2025-03-20,\n"
PRICED = "Name,Curve,Last Trade,Settle\nCL Mar25,CL,2025-02-20,76\nCL Apr25,CL,2025-03-20,75\n"


@pytest.fixture
def read(tmp_path):
    def read(lines, table="", **arguments):
        (tmp_path / "a.csv").write_text(table)
        for key in ("forwards", "marginals", "copulas"):
            lines += f"\n{key} = {{}}" * (key not in lines)
        (tmp_path / "day.toml").write_text(f"today = 2025-01-15\n{lines}")
        with warnings.catch_warnings(action=arguments.pop("action", "error")):
            return sc.read_market_data(tmp_path / "day.toml", **arguments)

    return read


@pytest.mark.parametrize(
    "table",
    [
        "Contract,Curve,Last Trade,Option Expiry,Settle\n"
        "CL Mar25,CL,2025-02-20,2025-02-14,76.4\nCL Apr25,CL,2025-03-20,,75.5\n",
        "curve;month;forward;last_trade;option_expiry\n"
        "CL;Apr25;75,5;20.03.2025;20.03.2025\nCL;Mar25;76,4;20.02.2025;14.02.2025\n",
        "name,curve,last_trade,option_expiry,forward\n"
        "CL Mar25,CL,2/20/25,2/14/25,76.4\nCL Apr25,CL,3/20/25,3/20/25,75.5\n",
    ],
)
def test_a_table_of_forwards_may_carry_its_contracts(read, table):
    data = read('forwards = "a.csv"', table)
    assert (data.forwards, data.contracts) == ({"CL Mar25": 76.4, "CL Apr25": 75.5}, CONTRACTS)


def test_a_contract_with_no_price_still_holds_its_place_in_the_curve(read):
    with pytest.warns(sc.InputWarning, match="no price.*CL Mar25"):
        data = read('forwards = "a.csv"', PRICED.replace(",76", ","), action="default")
    assert (data.forwards, data.contracts["name"]) == ({"CL Apr25": 75}, CONTRACTS["name"])


def test_a_last_trade_with_no_curve_is_only_named(read):
    with pytest.warns(sc.InputWarning, match="passed over.*Last Trade"):
        table = "Name,Last Trade,Settle\nA,2025-01-15,76\nB,2025-01-15,75\n"
        assert read('forwards = "a.csv"', table, action="default").contracts is None


@pytest.mark.parametrize(
    "lines",
    [
        'contracts = "a.csv"',
        'contracts = [{name = "CL Apr25", curve = "CL", last_trade = 2025-03-20},'
        '{name = "CL Mar25", curve = "CL", last_trade = 2025-02-20, option_expiry = 2025-02-14}]',
        'contracts = {name = ["CL Mar25", "CL Apr25"], curve = "CL", '
        "last_trade = [2025-02-20, 2025-03-20], option_expiry = [2025-02-14, 2025-03-20]}",
    ],
)
def test_contracts_by_themselves(read, lines):
    assert read(lines, LISTED).contracts == CONTRACTS


@pytest.mark.parametrize(
    "table",
    [
        "2025-02-14\n2025-02-20\n",
        "Date\n20/02/2025\n14/02/2025\n",
        'Holiday,Date\nOne,"Feb 14, 2025"\nTwo,"Feb 20, 2025"\n',
    ],
)
def test_holidays_from_a_file(read, table):
    assert read('holidays = "a.csv"', table).holidays == (FEB14, FEB20)
    named = read('holidays = {"CL*" = "a.csv", "BZ*" = [2025-02-14]}', table)
    assert named.holidays == {"CL*": (FEB14, FEB20), "BZ*": (FEB14,)}


@pytest.mark.parametrize(
    ("key", "table", "expected"),
    [
        ("zero_rates", "Date,Rate\n2025-02-20,0.04\n2025-03-20,0.05\n", [0.04, 0.05]),
        ("zero_rates", "Date,Zero (%)\n2025-02-20,0.4\n2025-03-20,5\n", [0.004, 0.05]),
        ("zero_rates", "Date;Yield\n20.02.2025;400bp\n20.03.2025;5,0%\n", [0.04, 0.05]),
        ("rate", "Date,Discount Factor\n2025-02-20,0.996\n2025-03-20,0.99\n", [0.996, 0.99]),
    ],
)
def test_a_curve_from_a_file(read, key, table, expected):
    curve = getattr(read(f'{key} = "a.csv"', table), key)
    assert [*curve] == [FEB20, MAR20]
    assert_close([*curve.values()], expected, 1e-15)


@pytest.mark.parametrize(
    ("lines", "table", "words"),
    [
        ('zero_rates = "a.csv"', "Date,DF\n2025-02-20,0.98\n", "belongs under rate"),
        ('zero_rates = "a.csv"', "Date,Rate\n2025-02-20,0.04\n2025-02-20,0.05\n", "twice"),
        ('rate = "a.csv"', "Date,Rate\n2025-02-20,0.04\n", "belongs under zero_rates"),
        ('holidays = "a.csv"', "Date\n01/02/2025\n03/04/2025\n", "date_order"),
        ('holidays = "a.csv"', "From,To\n2025-02-14,2025-02-20\n", "one column of dates"),
        ('contracts = "a.csv"', "Name,Settle\nA,1\n", "name, curve and last_trade"),
        ('contracts = "a.csv"', LISTED.replace("2025-02-14", "soon"), "soon"),
        ('forwards = "a.csv"', PRICED.replace("2025-03-20", ""), "last_trade of 'CL Apr25'"),
        ('forwards = "a.csv"\ncontracts = {name = "A"}', PRICED, "twice"),
    ],
)
def test_faults(read, lines, table, words):
    assert_refused(lambda: read(lines, table), words)


def test_a_surface_with_dates_takes_the_markets_day(read):
    surface = '{model = "Surface", expiry = [2025-02-14, 2025-03-20], strike = 1, vol = [0.3, 0.4]}'
    data = read(f"marginals = {{A = {surface}}}")
    assert data.marginals["A"] == sc.Surface([30 / 365, 64 / 365], 1, [0.3, 0.4])
    assert sc.loads(sc.dumps(data)) == data


def test_the_example_desk_rolls_and_has_a_smile_for_each_month():
    with warnings.catch_warnings(action="error"):
        data, trades = sc.read_market_data(DESK / "day1.toml"), sc.read_trades(DESK / "trades.csv")
        value = sc.Book.from_market_data(trades, data).value()
        assert value.sensitivities["CL.correlation_decay"] < 0  # the calendar spread is sold
    assert value.deltas["CL Feb25"] < 0 < value.deltas["RB Feb25"]


def test_files_of_the_first_format_open_whole():
    first, second = (sc.read_market_data(FIRST_FORMAT / f"day{day}.toml") for day in (1, 2))
    assert (len(first.forwards), first.forwards["RB Mar25"], second.rate) == (7, 2.105, 0.044)
    assert (len(first.fixings["CL Mar25"]), len(first.holidays), len(first.rate)) == (9, 2, 2)
    with pytest.warns(sc.InputWarning, match="give contracts"):
        book = sc.Book.from_market_data(sc.read_trades(FIRST_FORMAT / "trades.csv"), first)
    assert not book.explain(second).left_out


def test_a_sheet_of_dates_ages_with_its_market():
    data = sc.read_market_data(DESK / "day1.toml")
    book = sc.Book.from_market_data(sc.read_trades(DESK / "trades.csv"), data)
    assert book.explain(replace(data, today="2025-01-16")).by_cause["volatility"] == 0


def test_quotes_that_have_expired_are_left_out_of_a_sheet():
    with pytest.warns(sc.InputWarning, match="not after today.*2025-02-14"):
        surface = sc.read_surface(DESK / "wti_vols.csv", today="2025-02-14")
    assert_close(surface.vol, [0.345, 0.32, 0.325, 0.335, 0.31, 0.315], 1e-15)
    assert_refused(lambda: sc.read_surface(DESK / "wti_vols.csv", today="2025-04-16"), "not ahead")
