"""Every word, unit and column of a blotter is used, refused or named, in a file or in Python."""

import datetime
import random
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import spreadcy as sc
from tests.checks import assert_close

DESK = Path(__file__).parent / "files" / "desk"
DATA = sc.read_market_data(DESK / "market.toml")
PLAIN = {"Pair": "BZ Mar25/CL Mar25", "Strike": 4, "Expiry": "2025-02-14", "Qty": 5000}
AVERAGE = {"Pair": "BZ Apr25/CL Apr25", "Strike": 4, "Expiry": "2025-02-28", "Qty": 10000}
CALL, PUT, DIGITAL, ASIAN = 3672.0, 4170.2, 2399.0, 6814.9
silent = pytest.mark.filterwarnings("error::spreadcy.InputWarning")


def value_of(trades, **options):
    return sc.Book.from_market_data(trades, DATA, **options).value()


def total_of(value):
    assert not value.left_out
    return value.trades["value"].sum()


def row(base, changes):
    """One trade. A column whose cell is None is taken away."""
    return pd.DataFrame([{name: x for name, x in (base | changes).items() if x is not None}])


def saved(folder, frame, formats=None):
    if formats is None:
        frame.to_csv(folder / "table.csv", index=False)
        return folder / "table.csv"
    book = openpyxl.Workbook()
    for cells in ([*frame], *frame.to_numpy(object).tolist()):
        book.active.append(cells)
    for name, column in zip(frame, book.active.iter_cols(min_row=2), strict=True):
        for cell in column:
            cell.number_format = formats.get(name, cell.number_format)
    book.save(folder / "table.xlsx")
    return folder / "table.xlsx"


@pytest.fixture(params=["file", "python"])
def valued(request, tmp_path):
    if request.param == "python":
        return value_of
    return lambda frame, **options: value_of(sc.read_trades(saved(tmp_path, frame), **options))


@silent
@pytest.mark.parametrize(
    "name, right",
    [
        ("01_action.csv", 11182.3),
        ("10_avg_start_date.csv", ASIAN),
        ("10_feb25.xlsx", ASIAN),
        ("14_date_order.csv", 8976.3),
    ],
)
def test_a_desk_file_has_its_right_value(name, right):
    assert_close(total_of(value_of(sc.read_trades(DESK / name))), right, atol=0.05)


def test_a_type_may_say_the_side_and_the_payoff():
    value = value_of(sc.read_trades(DESK / "01_short_put.csv"))
    assert_close(value.trades["value"][:2], [-PUT, DIGITAL], atol=0.05)
    assert [*value.left_out] == [2] and "knock-out" in value.left_out[2]


def test_a_strike_in_cents_needs_the_unit_of_the_forwards():
    path = DESK / "07_cents.csv"
    assert "columns={'Strike': 'strike'}" in value_of(sc.read_trades(path)).left_out[0]
    with pytest.warns(sc.InputWarning, match="as it stands.*¢"):
        assert sc.read_trades(path, columns={"Strike": "strike"})["strike"][0] == 50


@silent
@pytest.mark.parametrize(
    "changes, right",
    [
        ({"Type": "Short Put"}, -PUT),
        ({"Type": "Short Put", "Qty": -5000}, -PUT),
        ({"Type": "Put", "Qty": -5000}, -PUT),
        ({"Type": "BZ/CL European Put Option"}, PUT),
        ({"Side": "Sold Put"}, -PUT),
        ({"Side (B/S)": "S", "Type": "P"}, -PUT),
        ({"Action": "Sell to Close", "Type": "Put"}, -PUT),
        ({"Payoff": "Short Digital Call"}, -DIGITAL),
        ({"Payoff": "Cash-or-Nothing"}, DIGITAL),
        ({"Exercise": "European Put"}, PUT),
        ({"Style": "Binary"}, DIGITAL),
        ({"Kind": "C", "Type": "Digital"}, DIGITAL),
        ({"Kind": "P", "Description": "Short Put"}, -PUT),
        ({"Side": "B", "Action": "Buy", "Product": "Digital Call"}, DIGITAL),
        ({"Qty": None, "Qty (kbbl)": 5}, CALL),
        ({"Qty": None, "Quantity ('000)": 5}, CALL),
        ({"Qty": None, "Qty ('000)": 5, "Multiplier": 1000}, CALL),
        ({"Qty": None, "Qty (kbbl)": "5 kbbl"}, CALL),
        ({"Qty": "5k"}, CALL),
        ({"Rate (bp)": 430}, CALL),
        ({"Rate (%)": "4.3%", "Vol1 (vol pts)": 30}, CALL),
        ({"Strike": None, "Strike ($/bbl)": 4}, CALL),
        ({"Strike": None, "Strike (c/bbl)": 400, "Fwd1 ($)": 80.3, "Fwd2 ($)": 76.4}, CALL),
        ({"Pair": None, "Leg 1": "BZ Mar25", "Leg 2": "CL Mar25"}, CALL),
        ({"Pair": None, "Underlying (2)": "CL Mar25", "Underlying (1)": "BZ Mar25"}, CALL),
        ({"Pair": None, "Short Leg": "CL Mar25", "Long Leg": "BZ Mar25"}, CALL),
        (AVERAGE | {"Averaging Month": "Feb25", "Style": "Asian"}, ASIAN),
        (AVERAGE | {"Pricing Period": "2025-02", "Type": "Asian Call"}, ASIAN),
        (AVERAGE | {"Avg Month": "2025-02-01"}, ASIAN),
        (AVERAGE | {"Avg From": "Feb-25", "Avg To": "February 2025"}, ASIAN),
    ],
    ids=str,
)
def test_all_that_a_row_says_is_used(valued, changes, right):
    assert_close(total_of(valued(row(PLAIN, changes))), right, atol=0.05)


@pytest.mark.parametrize(
    "changes, reason",
    [
        ({"Type": "Shout Call"}, "shout"),
        ({"Side": "Buy Up-and-Out"}, "and-out"),
        ({"Style": "European Barrier"}, "barrier"),
        ({"Type": "Call", "Description": "Brent/WTI Knock-in Call"}, "knock-in"),
        ({"Type": "Short Put", "Side": "Buy"}, "side is both"),
        ({"Type": "Call", "Action": "Buy Put"}, "kind is both"),
        ({"Type": "Digital Call", "Payoff": "vanilla"}, "payoff is both"),
        ({"Type": "Long Put", "Qty": -5000}, "negative"),
        ({"Style": "Asian"}, "Asian"),
        ({"Type": "Swaption"}, "swaption"),
        ({"Type": "C", "Product": "Brent Barrier"}, "barrier"),
        ({"Qty": "5000 bbl/day"}, "bbl/day"),
        ({"Avg Month": "2025-02-10"}, "must be a month"),
        ({"Pair": None, "Leg 1": "BZ Mar25", "Leg 2": "ZZ"}, "ZZ"),
    ],
    ids=str,
)
def test_what_is_not_understood_leaves_its_trade_out(valued, changes, reason):
    assert reason in valued(row(PLAIN, changes)).left_out[0]


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"Strike": None, "Strike (c/bbl)": 400}, "c/bbl.*columns="),
        ({"Strike": None, "Strike (%)": 100}, "not a unit of price"),
        ({"Qty": None, "Qty (bbl/day)": 100}, "bbl/day.*multiplier"),
        ({"Averaging Window": "2025-02-03"}, "Averaging Window.*columns="),
    ],
    ids=str,
)
def test_a_heading_that_cannot_be_applied_is_refused(valued, changes, message):
    with pytest.raises(sc.InputError, match=message):
        valued(row(PLAIN, changes))


@pytest.mark.parametrize(
    "changes, note",
    [
        ({"Qty": None, "Qty (bbl/day)": 250, "Multiplier": 20}, "count the days"),
        ({"Qty": None, "Qty (lots)": 5000}, "lots"),
        ({"Strike": None, "Strike (indicative)": 4}, "indicative"),
        ({"Type": "Call", "Description": "Arb Call"}, "arb"),
        ({"Type": "Call", "Comment": "hedges the short put", "Side": "Buy"}, "Comment"),
    ],
    ids=str,
)
def test_what_is_passed_over_is_named(valued, changes, note):
    with pytest.warns(sc.InputWarning, match=note):
        assert_close(total_of(valued(row(PLAIN, changes))), CALL, atol=0.05)


def test_a_month_that_ends_on_a_weekend_ends_on_its_last_weekday(valued):
    may = AVERAGE | {"Expiry": "2025-05-30"}
    right = total_of(value_of(may | {"average_start": "2025-05-01", "average_end": "2025-05-30"}))
    assert total_of(valued(row(may, {"Avg Month": "May25"}))) == right


def test_the_formats_of_a_workbook_count_once(tmp_path):
    first = datetime.datetime(2025, 2, 1)
    frame = row(AVERAGE, {"Rate (%)": 0.043, "Vol1": 0.3, "Averaging Month": first})
    formats = {"Rate (%)": "0.0%", "Vol1": "0%", "Averaging Month": "mmm-yy", "Expiry": "mmm-yy"}
    value = value_of(sc.read_trades(saved(tmp_path, frame, formats)))
    assert_close(total_of(value), ASIAN, atol=0.05)
    trades = sc.read_trades(saved(tmp_path, row(PLAIN, {"Expiry": first}), formats))
    assert "only a month" in value_of(trades).left_out[0]


@pytest.mark.parametrize(
    "name, cell, years",
    [("Expiry (months)", 6, 0.5), ("Expiry", "6M", 0.5), ("Tenor (wks)", 2, 14 / 365)],
)
def test_an_expiry_may_be_in_months_or_weeks(tmp_path, name, cell, years):
    model = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.25), sc.Gaussian(0.9))
    market, frame = sc.Market((80, 75)), row({"Strike": 5}, {name: cell})
    for trades in (frame, sc.read_trades(saved(tmp_path, frame))):
        total = total_of(sc.Book(trades, model, market).value())
        assert_close(total, model.price(sc.SpreadOption(5, years), market), rtol=1e-8)


def test_one_column_settles_the_order_of_dates(tmp_path):
    def read(changes):
        return sc.read_trades(saved(tmp_path, row(PLAIN, {"Expiry": "03/04/2025"} | changes)))

    assert str(read({"Payment": "03/14/2025"})["expiry"][0]) == "2025-03-04"
    assert str(read({"Trade Date": "14/01/2025"})["expiry"][0]) == "2025-04-03"
    assert str(read({"Payment (dd/mm/yyyy)": "05/04/2025"})["expiry"][0]) == "2025-04-03"
    with pytest.raises(sc.InputError, match="date_order="):
        read({"Payment": "05/04/2025"})
    with pytest.raises(sc.InputError, match=r"'Payment'.*mdy.*'Expiry'"):
        read({"Expiry": "28/02/2025", "Payment": "03/14/2025"})


@silent
@pytest.mark.parametrize("levels", [["Type"], ["Qty"], ["Pair", "Type", "Qty"]])
def test_the_levels_of_an_index_are_columns(levels):
    frame = row(PLAIN, {"Type": "Put"})
    for drop in (True, False):
        value = value_of(indexed := frame.set_index(levels, drop=drop))
        assert_close(total_of(value), PUT, atol=0.05)
        assert value.to_pandas().index.equals(indexed.index)


@silent
@pytest.mark.parametrize("index", [["a"], [7], pd.DatetimeIndex(["2025-01-02"], name="Booked")])
def test_an_index_of_labels_changes_nothing(index):
    assert_close(total_of(value_of(row(PLAIN, {}).set_axis(index))), CALL, atol=0.05)


@silent
@pytest.mark.parametrize("library, maker", [("polars", "DataFrame"), ("pyarrow", "table")])
def test_a_book_takes_the_tables_of_other_libraries(library, maker):
    trade = PLAIN | {"Type": "Short Put", "Expiry": datetime.date(2025, 2, 14)}
    table = getattr(pytest.importorskip(library), maker)({k: [x] for k, x in trade.items()})
    for trades in (table, sc.read_trades(table), {name: table[name] for name in trade}):
        assert_close(value_of(trades).to_pandas()["value"], [-PUT], atol=0.05)


def decorated(rng):
    """A trade in plain form, the same with decorations, and those that cannot be understood."""
    side, kind = rng.choice(["buy", "sell"]), rng.choice(["call", "put"])
    payoff = rng.choice(["vanilla", "cash"])
    plain = PLAIN | {"side": side, "kind": kind, "payoff": payoff, "rate": 0.05}
    words = [rng.choice({"buy": ["Long", "Bought", "Buy"], "sell": ["Short", "SOLD"]}[side])]
    words += [kind.title()]
    words += ["Digital"] * (payoff == "cash") + rng.sample(["European", "Option", "Spread"], 1)
    strange = rng.sample(["Shout", "Barrier", "Zork", "Bermudan"], rng.random() < 0.3)
    names = rng.sample(["Type", "Action", "Payoff", "Exercise", "Description"], rng.randint(1, 3))
    table = {"Pair": PLAIN["Pair"], "Expiry": PLAIN["Expiry"]}
    for word in words + strange:
        name = rng.choice(names)
        table[name] = f"{table.get(name, '')} {word}".strip()
    for options in (
        [("Qty", 5000), ("Qty (kbbl)", 5), ("Qty", "5k"), ("Qty (bbl)", "5 kbbl"), ("Qty k", 5)],
        [("Strike", 4), ("Strike $/bbl", 4), ("Strike", "400c"), ("Strike [USc]", 400)],
        [("Rate", "5%"), ("Rate %", 5), ("Rate (bp)", 500), ("Rate (%)", "5%"), ("Rate", "500bp")],
        [("Trader", "Ann"), ("Premium", 1.25), ("Notes", "vs short call"), ("Book", "Asian")],
    ):
        table.update([rng.choice(options)])
    return plain, pd.DataFrame([dict(rng.sample([*table.items()], len(table)))]), strange


def test_a_decoration_is_understood_refused_or_named(valued):
    rng, valued_rightly = random.Random(22), 0
    for _ in range(200):
        plain, frame, strange = decorated(rng)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                value = valued(frame)
            except sc.InputError:
                continue
        if value.left_out:
            continue
        notes = " ".join(str(note.message) for note in caught).lower()
        named = [str(frame[name][0]).lower() for name in frame if name.lower() in notes]
        assert all(word.lower() in " ".join([notes, *named]) for word in strange), frame.T
        is_right = np.isclose(total_of(value), total_of(value_of(plain)), rtol=1e-9)
        assert is_right or any(word in " ".join(named) for word in ("short", "sold", "digital")), (
            frame.T
        )
        valued_rightly += is_right
    assert valued_rightly > 30
