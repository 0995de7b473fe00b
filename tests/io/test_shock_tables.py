"""A shock's unit is applied once or refused, and its name is matched whole."""

import random
import warnings

import pandas as pd
import pytest

import spreadcy as sc
from tests.checks import assert_close
from tests.io.test_blotters import DATA, DESK, saved, silent

BOOK = sc.Book.from_market_data(sc.read_trades(DESK / "call.csv"), DATA)
MODEL = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.25), sc.Gaussian(0.9))


def book_on(*pairs):
    trades = {"pair": pairs, "strike": 5, "expiry": 1}
    return sc.Book(trades, dict.fromkeys(pairs, MODEL), sc.Market((80, 75)))


@pytest.fixture(params=["file", "python"])
def pnl_of(request, tmp_path):
    def pnl(shocks, relative=True, book=BOOK):
        table = pd.DataFrame([{"scenario": "a"} | shocks])
        if request.param == "file":
            table = sc.read_shocks(saved(tmp_path, table), relative=relative)
        return book.scenarios(table, relative=relative).pnl

    return pnl


def test_dollars_are_amounts():
    path = DESK / "04_dollar_shocks.csv"
    with pytest.raises(sc.InputError, match=r"relative=False.*--absolute"):
        sc.read_shocks(path)
    shocks = sc.read_shocks(path, relative=False)
    assert [*shocks] == ["scenario", "BZ*", "CL*"]
    assert_close(BOOK.scenarios(shocks, relative=False).pnl, [4161], atol=0.5)
    with pytest.raises(sc.InputError, match="relative=False"):
        BOOK.scenarios(shocks)


@silent
def test_a_row_of_numbers_is_a_scenario():
    assert sc.read_shocks(DESK / "15_scenario_mean.csv")["scenario"] == ["Quiet", "Mean", "Stress"]


def test_only_a_total_without_numbers_is_skipped(tmp_path):
    frame = pd.DataFrame({"Name": ["Total collapse", "Sum", "Total"], "BZ*": ["-50%", "1%", ""]})
    with pytest.warns(sc.InputWarning, match="line 4"):
        assert [*sc.read_shocks(saved(tmp_path, frame))["BZ*"]] == [-0.5, 0.01]


def test_a_scenario_with_the_name_of_a_total_is_checked_like_any_other(tmp_path):
    frame = pd.DataFrame({"Name": ["Mean", "Total"], "BZ*": [0.1, 0.2], "CL*": [0.1, 0.2]})
    with pytest.warns(sc.InputWarning, match="line 3 as a scenario"):
        assert sc.read_shocks(saved(tmp_path, frame))["scenario"] == ["Mean", "Total"]
    with pytest.raises(sc.InputError, match=r"line 2.*write 0"):
        sc.read_shocks(saved(tmp_path, frame.assign(**{"CL*": [None, 0.2]})))


@silent
def test_brackets_that_hold_no_unit_are_in_the_name():
    shocks = sc.read_shocks(DESK / "16_bracket_in_name.csv")
    assert book_on("Brent (Dated)/Brent").scenarios(shocks).pnl[0] > 0
    with pytest.raises(sc.InputError, match=r"Brent \(Dated\)"):
        book_on("Brent/WTI").scenarios(shocks)


@silent
@pytest.mark.parametrize("relative", [True, False])
@pytest.mark.parametrize("name", ["TTF [EUR]", "TTF (front month)", "TTF (p)", "TTF 3.5%"])
def test_a_name_that_ends_like_a_unit_can_be_moved(pnl_of, name, relative):
    book = book_on(f"{name}/TTF")
    right = book_on("a/b").scenarios({"a": [0.1]}, relative=relative).pnl
    assert pnl_of({name: 0.1}, relative, book) == right
    assert not relative or pnl_of({f"{name} (%)": 10}, relative, book) == right


@silent
@pytest.mark.parametrize(
    "shocks, plain, relative",
    [
        ({"BZ* (%)": 5}, {"BZ*": 0.05}, True),
        ({"BZ* %": 5}, {"BZ*": 0.05}, True),
        ({"bz mar25 (% change)": 5}, {"BZ*": 0.05}, True),
        ({"*": 0.05}, {"BZ*": 0.05, "CL*": 0.05}, True),
        ({"BZ* (USD/bbl)": 0.5}, {"BZ*": 0.5}, False),
        ({"CL*.vol (vol pts)": 2}, {"CL*.vol": 0.02}, True),
        ({"CL*.vol (%)": 2, "BZ*": 1}, {"CL*.vol": 0.02, "BZ*": 1}, False),
        ({"Rate (bp)": 25}, {"rate": 0.0025}, False),
        ({"BZ*/CL*.rho (%)": -2}, {"BZ*/CL*.rho": -0.02}, False),
        ({"days (weeks)": 2}, {"days": 14}, True),
        ({"Days": 3}, {"days": 3}, True),
    ],
    ids=str,
)
def test_a_unit_is_applied_once(pnl_of, shocks, plain, relative):
    assert_close(pnl_of(shocks, relative), BOOK.scenarios(plain, relative=relative).pnl, rtol=1e-12)


@pytest.mark.parametrize(
    "shocks, relative, message",
    [
        ({"BZ* ($/bbl)": 0.5}, True, "relative=False"),
        ({"BZ Mar25 USD": 0.5}, True, "relative=False"),
        ({"BZ* (%)": 5}, False, "amounts"),
        ({"BZ* (c/bbl)": 50}, False, "units of the forwards"),
        ({"BZ* (vol pts)": 2}, True, r"\.vol"),
        ({"rate ($)": 2}, True, "fraction"),
        ({"days (%)": 2}, True, "time"),
        ({"BZ Mar25*x": 0.1}, True, "not one of"),
        ({"BZ Mar25 (spot)": 0.1}, True, "not one of"),
        ({"BZ*": 0.1, "BZ* (%)": 10}, True, "once|two columns"),
    ],
    ids=str,
)
def test_what_cannot_be_applied_is_refused(pnl_of, shocks, relative, message):
    with pytest.raises(sc.InputError, match=message):
        pnl_of(shocks, relative)


@silent
def test_units_in_cells_and_formats_count_once(tmp_path):
    cells = {"BZ* (%)": 0.05, "CL*.vol": "2 vol pts", "rate": "25bp", "days": "1w"}
    shocks = sc.read_shocks(saved(tmp_path, pd.DataFrame([cells]), {"BZ* (%)": "0%"}))
    right = {"BZ*": 0.05, "CL*.vol": 0.02, "rate": 0.0025, "days": 7}
    assert {name: values[0] for name, values in shocks.items()} == right


@silent
def test_an_index_holds_shocks_or_labels():
    frame = pd.DataFrame({"BZ*": [0.1, -0.1], "days": [1, 5]})
    right = BOOK.scenarios(frame).pnl
    dates = pd.date_range("2025-01-02", periods=2, name="As of")
    for table in (
        frame.set_index("days"),
        frame.set_index("days", drop=False),
        frame.set_index([dates, "days"]),
        frame.set_axis([0.5, 0.7]),
    ):
        assert_close(BOOK.scenarios(table).pnl, right, rtol=0)
    with pytest.warns(sc.InputWarning, match="Gas"):
        BOOK.scenarios(frame.set_axis(pd.Index([0.5, 0.7], name="Gas")))


@silent
@pytest.mark.parametrize("library, maker", [("polars", "DataFrame"), ("pyarrow", "table")])
def test_scenarios_take_the_tables_of_other_libraries(library, maker):
    table = getattr(pytest.importorskip(library), maker)({"Name": ["a", "b"], "BZ* (%)": [5, -5]})
    for shocks in (table, sc.read_shocks(table)):
        assert_close(BOOK.scenarios(shocks).pnl, BOOK.scenarios({"BZ*": [0.05, -0.05]}).pnl, rtol=0)


FRACTIONS = [("", 1), ("%", 100), ("bp", 1e4), ("pct", 100)]


def test_a_decoration_is_understood_refused_or_named(pnl_of):
    rng, understood = random.Random(22), 0
    for _ in range(200):
        relative = rng.random() < 0.5
        plain = {"BZ*": 0.04, "CL*.vol": 0.02, "rate": 0.01, "days": 7}
        plain = dict(rng.sample([*plain.items()], 2))
        units = {
            "BZ*": FRACTIONS if relative else [("", 1), ("USD/bbl", 1), ("cents", 100)],
            "CL*.vol": [*FRACTIONS, ("vol pts", 100)],
            "rate": FRACTIONS,
            "days": [("", 1), ("weeks", 1 / 7)],
        }
        shocks, strange = {}, []
        for name, value in plain.items():
            unit, scale = rng.choice(units[name])
            if rng.random() < 0.15:
                unit, scale = rng.choice(["ticks", "sigmas", "kbbl"]), 3
                strange.append(unit)
            heading = rng.choice(["{} ({})", "{} [{}]", "{} {}"]).format(name, unit)
            place, number = rng.choice(["heading", "cell", "both"]), round(value * scale, 9)
            cell = f"{number:g} {unit}" if unit and place != "heading" else number
            shocks[heading if unit and place != "cell" else name] = cell
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                pnl = pnl_of(shocks, relative)
            except sc.InputError:
                continue
        if not any(name in str(note.message) for note in caught for name in shocks):
            assert not strange, shocks
            assert_close(pnl, BOOK.scenarios(plain, relative=relative).pnl, rtol=1e-9)
            understood += 1
    assert understood > 30


@pytest.mark.parametrize("cell", ["25bp", "0.25%", "0.0025"])
def test_a_row_called_total_is_a_scenario_in_any_unit(tmp_path, cell):
    (tmp_path / "shocks.csv").write_text(f"scenario,brent\nTotal,{cell}\nup,1%\n")
    shocks = sc.read_shocks(tmp_path / "shocks.csv")
    assert (shocks["scenario"], [*shocks["brent"]]) == (["Total", "up"], [0.0025, 0.01])
