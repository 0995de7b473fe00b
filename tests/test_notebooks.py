"""Reprs, tables and pictures."""

import warnings
import xml.etree.ElementTree as ET
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import spreadcy as sc
from tests.checks import assert_close

EXAMPLES = Path(__file__).parents[1] / "examples"
HOSTILE, COUNT = "<script>&\"'", 500
MODEL = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.25), sc.Gaussian(0.8))
OPTION, MARKET = sc.SpreadOption(np.linspace(0, 10, COUNT), 0.5), sc.Market((55, 50))
STRIKES, VOLS = [80, 90, 100, 110, 120], [0.34, 0.31, 0.3, 0.3, 0.31]


@cache
def results():
    """By name: each result, and the number of rows in its table."""
    a, b = (sc.read_prices(EXAMPLES / f"simulated_{leg}.csv") for leg in "ab")
    pair = f"{HOSTILE}/b"
    data = sc.MarketData(
        "2025-01-15", {HOSTILE: 55, "b": 50}, {"*": MODEL.leg1}, {"*": MODEL.copula}
    )
    trades = {"id": HOSTILE, "pair": pair, "strike": OPTION.strike, "expiry": "2025-06-01"}
    book, calls = sc.Book.from_market_data(trades, data), [21, 13, 7.5, 4, 2]
    later = replace(data, today="2025-01-16", forwards={HOSTILE: 54, "b": 50})
    with warnings.catch_warnings(action="ignore", category=sc.FitWarning):
        return {
            "valuation": (MODEL.evaluate(OPTION, MARKET), COUNT),
            "greeks": (MODEL.greeks(OPTION, MARKET), COUNT),
            "value": (book.value(), COUNT),
            "scenarios": (book.scenarios({"b": np.linspace(-0.1, 0.1, 30)}), 30),
            "explanation": (book.explain(later), COUNT),
            "history": (replace(a, source=HOSTILE, notes=(HOSTILE,)), a.dates.size),
            "quotes": (sc.read_quotes(EXAMPLES / "simulated_quotes.csv"), 36),
            "marginal": (sc.fit_marginal(sc.HestonNandi, a), 6),
            "copula": (sc.fit_copula(sc.Frank, a.returns()[:99], b.returns()[:99]), 1),
            "model": (sc.fit_model(a, b, 0.02, copula=sc.Gaussian), 7),
            "calibration": (sc.calibrate_marginal(MODEL.leg1, STRIKES, 0.5, 100, calls), 1),
            "filter": (sc.filter_quotes(calls, STRIKES, 0.5, 100), 5),
            "smile": (sc.fit_smile(STRIKES, 0.5, 100, vols=VOLS), 5),
        }


PLOTTED = ["scenarios", "explanation", "marginal", "copula", "model", "calibration", "smile"]


@pytest.mark.parametrize(
    "name", [*PLOTTED, "valuation", "greeks", "value", "history", "quotes", "filter"]
)
def test_a_result_is_short_safe_and_whole(name):
    result, rows = results()[name]
    assert len(repr(result)) < (700 if name == "greeks" else 250) and "\n" not in repr(result)
    page = ET.fromstring(f"<body>{result._repr_html_()}</body>")  # so every tag is our own
    assert {tag.tag for tag in page.iter()} >= {"table", "th", "td"}
    assert len(page.findall(".//table")[-1].findall("tbody/tr")) == (rows if rows <= 20 else 11)
    assert (HOSTILE in "".join(page.itertext())) == (
        name in ("value", "scenarios", "explanation", "history")
    )
    assert len(result.to_pandas()) == rows


def test_inputs_sum_up_their_long_arrays():
    many = sc.CopulaModel(sc.Lognormal(np.linspace(0.1, 0.5, COUNT)), MODEL.leg2, MODEL.copula)
    assert "sigma=<500 values from 0.1 to 0.5>" in repr(many)
    for value in (OPTION, results()["smile"][0].model, sc.Average(OPTION.strike)):
        assert len(repr(value)) < 250


@pytest.mark.parametrize("name", PLOTTED)
def test_a_result_draws_on_the_axes_that_it_is_given(name):
    ax = Figure().subplots()
    assert results()[name][0].plot(ax) is ax
    assert ax.has_data() and ax.get_title() and ax.get_ylabel()


def test_the_waterfall_ends_at_the_total():
    change = results()["explanation"][0]
    *_, last, total = change.plot(Figure().subplots()).patches
    assert_close([last.get_y() + last.get_height(), total.get_height()], change.total, rtol=1e-12)


@pytest.mark.parametrize(("quote", "unit"), [("black", 1), ("normal", 100)])
def test_a_surfaces_line_passes_through_its_quotes(quote, unit):
    surface = sc.Surface(0.5, STRIKES, unit * np.array(VOLS), 100, quote=quote)
    line, dots, _ = surface.plot(Figure().subplots()).lines
    assert_close(np.interp(dots.get_xdata(), *line.get_data()), surface.vol, rtol=1e-3)


@pytest.mark.parametrize("copula", [sc.Rotated(sc.Clayton(2), 90), sc.Comonotonic()], ids=repr)
def test_a_copula_draws_new_axes_with_or_without_a_density(copula):
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    x, y = copula.plot().collections[0].get_offsets().T
    plt.close()
    assert np.corrcoef(x, y)[0, 1] * copula.tau > 0.25


def test_a_wide_table_comes_in_blocks_that_each_name_their_rows():
    model = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.25), sc.Gaussian(0.8))
    greeks = model.greeks(sc.SpreadOption([4, 6], 0.5, ["call", "put"]), sc.Market((55, 50)))
    names = []
    for table in ET.fromstring(greeks._repr_html_()).findall("table"):
        head, *rows = ([cell.text for cell in row] for row in table.iter("tr"))
        assert head[:2] == ["strike", "kind"] and len(head) <= 9
        assert [row[:2] for row in rows] == [["4", "call"], ["6", "put"]]
        names += head[2:]
    assert names == [*greeks.to_pandas()]
