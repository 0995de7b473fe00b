"""Hedges, one-leg options, American trades and currencies, in one book and its reports."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spreadcy as sc
from spreadcy.cli import main
from tests.checks import assert_close, assert_refused
from tests.closed_forms import call

FOLDER = Path(__file__).parents[2] / "examples" / "desk"
DAY1, DAY2 = (sc.read_market_data(FOLDER / f"day{day}.toml") for day in (1, 2))
TRADES = pd.read_csv(FOLDER / "trades.csv")
FORWARDS = {"CL Mar25": 76.0, "BZ Mar25": 80.0, "TTF": 48.0}
BARE = sc.MarketData("2025-01-15", FORWARDS, {}, {}, 0.05)
DATA = replace(BARE, marginals={"*": sc.Lognormal(0.3)}, copulas={"*/*": sc.Gaussian(0.9)})
ONE = {"pair": ["CL Mar25"], "strike": 70.0, "expiry": "2025-03-29", "quantity": 10}
YEARS = 0.2


def book(trades, data=DATA):
    return sc.Book.from_market_data(trades, data)


def halfway(share):
    """The second day's market, with only a share of each move."""

    def between(start, end):
        return start + share * (end - start)

    forwards = {name: between(x, DAY2.forwards[name]) for name, x in DAY1.forwards.items()}
    fixings = {
        curve: {
            day: price if day < DAY1.today else between(DAY1.forwards[f"{curve} Feb25"], price)
            for day, price in own.items()
        }
        for curve, own in DAY2.fixings.items()
    }
    crude = DAY2.marginals["CL*"]
    marginals = {"BZ*": sc.Lognormal(between(0.3, 0.31))}
    marginals["CL*"] = replace(crude, vol=crude.vol + 0.005 * share)
    return replace(
        DAY2,
        forwards=forwards,
        fixings=fixings,
        marginals={**DAY2.marginals, **marginals},
        copulas={**DAY2.copulas, "BZ*/CL*": sc.Gaussian(between(0.96, 0.955))},
    )


@pytest.mark.parametrize(("kind", "discount"), [("future", 1), ("swap", np.exp(-0.01))])
def test_a_linear_trade_is_in_closed_form_and_needs_no_model(kind, discount):
    trades = ONE | {"pair": ["CL Mar25", "BZ Mar25/CL Mar25"], "kind": kind}
    value, is_swap = book(trades, BARE).value(), kind == "swap"
    expected = 10 * discount * np.array([6, -66])
    assert_close(value.trades["value"], expected, 1e-12)
    assert_close([*value.deltas.values()], [10 * discount, 0], 1e-12)
    assert_close(value.trades["rho"], -YEARS * expected * is_swap, 1e-12)
    assert_close(value.trades["theta"], 0.05 * expected * is_swap, 1e-12)
    assert value.sensitivities == {} and not any(value.trades["gamma11"])
    pnl = book(trades, BARE).scenarios({"BZ*": [0.1, 0], "rate": [0, 0.01]}).pnl
    assert_close(pnl, [80 * discount, expected.sum() * np.expm1(-0.002) * is_swap], 1e-10)


def test_a_swap_is_a_call_less_a_put():
    for row in TRADES.iloc[[2, 4, 5]].to_dict("records"):
        trades = pd.DataFrame([row] * 3).assign(kind=["call", "put", "swap"], quantity=[1, -1, -1])
        value = book(trades, DAY1).value()
        assert_close(
            value.to_pandas().select_dtypes(float)[["value", "theta", "rho"]].sum(), 0, 1e-6
        )
        assert_close(value.ladder().to_numpy(), 0, 2e-4)
        assert_close(book(trades, DAY1).explain(DAY2).total, 0, 1e-6)
        assert_close(book(trades, DAY1).scenarios({"CL*": [0.1], "days": [9]}).pnl, 0, 1e-6)


def test_a_swap_on_spot_prices():
    market = sc.Market(spot=(80, 75), rate=0.05, dividend=(0.02, 0.01))
    trades = {"kind": ["call", "put", "swap"], "strike": 3, "expiry": 1, "quantity": [1, -1, -1]}
    model = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.2), sc.Gaussian(0.5))
    (totals,) = sc.Book(trades, model, market).value().totals.values()
    assert_close([totals[name] for name in ("value", "delta1", "delta2", "theta", "rho")], 0, 1e-6)


def test_an_option_on_one_leg_is_blacks_and_needs_no_copula():
    value = book(ONE | {"kind": "call"}, replace(DATA, copulas={})).value()
    assert_close(value.trades["price"], np.exp(-0.01) * call(76, 70, 0.09 * YEARS), 1e-7)
    assert [*value.deltas] == [*value.vegas] == ["CL Mar25"]
    assert value.sensitivities == {"*.sigma": pytest.approx(value.vegas["CL Mar25"])}
    assert "two underlyings" in book(ONE | {"kind": "call", "weight2": 42}).value().left_out[0]


@pytest.mark.parametrize(("pair", "second"), [("BZ Mar25/CL Mar25", 76), ("BZ Mar25", 0)])
def test_an_american_trade_is_the_american_option(pair, second):
    strike = 86 - second
    trades = ONE | {"pair": [pair], "kind": "put", "strike": strike, "exercise": "American"}
    legs = sc.Lognormal(0.3), sc.Lognormal(0.3) if second else sc.Normal(0)
    option = sc.SpreadOption(strike, YEARS, "put", exercise="american")
    greeks = sc.CopulaModel(*legs, sc.Gaussian(0.9)).greeks(option, sc.Market((80, second), 0.05))
    value = book(trades).value()
    for name in ("delta1", "gamma11", "theta", "rho", "vega1"):
        assert_close(value.trades[name], 10 * getattr(greeks, name), 1e-5)
    assert_close(value.trades["price"], greeks.price, 1e-7)
    paid = book(trades).scenarios({"days": [100]}).pnl
    assert_close(paid, 10 * (6 - greeks.price), 1e-6)
    for change in ({"payoff": "cash"}, {"payment": "2025-04-01"}, {"fixing1": "2025-03-01"}):
        assert "American" in book(trades | change).value().left_out[0]


@pytest.mark.parametrize(
    ("words", "price"),
    [
        ({"Type": "Futures", "Trade Price": 70}, 6),
        ({"Type": "FUT", "Side": "Buy", "Price": 70, "Strike": 0}, 6),
        ({"Product": "WTI Swap", "Fixed Price": 70}, 6 * np.exp(-0.01)),
        ({"Type": "Forward", "Strike": 70, "Style": "American"}, 6 * np.exp(-0.01)),
        ({"Type": "Call", "Product": "Futures", "Strike": 700, "Trade Price": 1}, 0),
    ],
)
def test_the_usual_words(words, price, tmp_path):
    table = pd.DataFrame([{"Underlying": "CL Mar25", "Expiry": "2025-03-29", **words}])
    table.to_csv(tmp_path / "trades.csv", index=False)
    for trades in (table, sc.read_trades(tmp_path / "trades.csv")):
        assert_close(book(trades).value().trades["price"], price, 1e-9)


def test_a_book_hedged_by_its_ladder_has_only_its_gammas_left():
    ladder = book(TRADES, DAY1).value().ladder()
    assert [*ladder.index[:5]] == ["BZ Mar25", "BZ Apr25", "BZ May25", "CL Feb25", "CL Mar25"]
    futures = {"pair": ladder.index, "kind": "future", "strike": 0, "weight1": 1}
    futures = pd.DataFrame(futures | {"quantity": -ladder["delta"].to_numpy()})
    hedged = book(pd.concat([TRADES, futures], ignore_index=True), DAY1)
    assert_close(hedged.value().ladder()["delta"], 0, 1e-8)
    for name, gamma in ladder["gamma"].items():
        move = 5e-4 * DAY1.forwards[name]
        up, down = hedged.scenarios({name: [move, -move]}, relative=False).pnl
        assert_close([up, down], 0.5 * gamma * move**2, rtol=0.02)


def test_the_greeks_explain_an_ordinary_day():
    desk, left = book(TRADES, DAY1), []
    for later in (DAY2, halfway(1), halfway(0.5)):
        change = desk.explain(later, by="greeks")
        causes = ["delta", "gamma", "vega", "dependence", "theta", "rho", "unexplained"]
        assert [*change.by_cause] == causes and not change.left_out
        assert_close(change.total, desk.explain(later).total, 1e-7)
        left.append(np.abs(change.trades["unexplained"]).sum())
        assert left[-1] < 0.02 * np.abs(change.trades["total"]).sum()
    # What is left is of second order in the moves, once no time passes beside them.
    left = []
    for later in (halfway(1), halfway(0.5)):
        same_day = replace(later, today=DAY1.today, fixings=DAY1.fixings)
        left.append(np.abs(desk.explain(same_day, by="greeks").trades["unexplained"]).sum())
    assert left[0] > 3 * left[1]
    value = desk.value()
    moves = {name: DAY2.forwards[name] - x for name, x in DAY1.forwards.items()}
    expected = sum(delta * moves[name] for name, delta in value.deltas.items())
    change = desk.explain(
        replace(
            DAY1,
            forwards=DAY2.forwards,
            marginals=halfway(1).marginals | {"CL*": DAY1.marginals["CL*"]},
        ),
        by="greeks",
    )
    assert_close(change.by_cause["delta"], expected, 0.01)
    assert_close(change.by_cause["vega"], 0.01 * value.sensitivities["BZ*.sigma"], 0.01)
    assert change.by_cause["theta"] == change.by_cause["rho"] == 0


def test_currencies_are_summed_only_at_their_rates():
    trades = ONE | {"pair": ["CL Mar25", "TTF"], "kind": "call", "currency": ["USD", "eur"]}
    trades["strike"] = [70, 45]
    assert_refused(lambda: book(trades), "EUR and USD", "fx=")
    data = replace(DATA, fx={"EUR": 1.08, "USD": 1})
    assert sc.loads(sc.dumps(data)) == data
    own, value = book(trades | {"currency": "USD"}).value(), book(trades, data).value()
    assert value.trades["price"].tolist() == own.trades["price"].tolist()
    for name in ("value", "delta1", "gamma11", "vega1", "theta"):
        assert_close(value.trades[name], own.trades[name] * [1, 1.08], rtol=1e-14)
    euros = own.trades["value"][1]
    assert_close(value.deltas["EUR"], euros, rtol=1e-14)
    assert_close(value.sensitivities["*.sigma"], sum(value.vegas.values()), rtol=1e-7)
    assert_close(book(trades, data).scenarios({"EUR": [0.1]}).pnl, 0.108 * euros, 1e-10)
    later = replace(data, fx={"EUR": 1.1, "USD": 1})
    assert_close(book(trades, data).explain(later).by_cause["prices"], 0.02 * euros, 1e-10)
    by_greeks = book(trades, data).explain(later, by="greeks").by_cause
    assert_close(by_greeks["delta"], 0.02 * euros, 1e-8)
    assert "no rate for 'eur'" in book(trades, replace(data, fx={"USD": 1})).value().left_out[1]
    assert_refused(lambda: book(trades, data).scenarios({"EUR": [0, -1]}), "scenario 1", "EUR")


def test_values_alone():
    desk = book(TRADES, DAY1)
    value = desk.value(greeks=False)
    assert [*value.trades] == ["id", "pair", "quantity", "price", "value", "problem"]
    assert_close(value.trades["value"], desk.value().trades["value"], 2e-3)
    assert "<table" in value._repr_html_()
    assert_refused(value.ladder, "greeks=False")


def test_one_file_of_scenarios_serves_every_day():
    desk = book(TRADES, DAY1)
    shocks = {"CL*": [0.1, 0], "HO Mar25": [0.1, 0.2], "NG*.vol": [0, 0.1]}
    assert_refused(lambda: desk.scenarios(shocks), "HO Mar25")
    with pytest.warns(sc.InputWarning, match="2 columns") as caught:
        found = desk.scenarios(shocks, unused="ignore")
    assert len(caught) == 1 and found.pnl.tolist() == desk.scenarios({"CL*": [0.1, 0]}).pnl.tolist()
    shocks = {"BZ*/CL*.rho": [0.1, 0], "RB*/CL*.theta": [0, -5], "BZ*.vol": [0, -0.5]}
    assert_refused(lambda: desk.scenarios(shocks), "clip=True")
    with pytest.warns(sc.InputWarning, match="within range") as caught:
        found = desk.scenarios(shocks, clip=True)
    ends = {"BZ*/CL*.rho": [1 - 0.96, 0], "RB*/CL*.theta": [0, -2], "BZ*.vol": [0, -0.3]}
    assert len(caught) == 1
    assert_close(found.pnl, desk.scenarios(ends).pnl, 1e-2)
    with pytest.warns(sc.InputWarning, match="within range"):
        assert np.isfinite(desk.scenarios({"CL*.vol": [-0.9]}, clip=True).pnl).all()


def test_the_command(capsys, tmp_path):
    def printed(*flags):
        command = ["book", f"{FOLDER}/trades.csv", "--market", f"{FOLDER}/day1.toml", *flags]
        assert main(command) == 0
        return capsys.readouterr().out

    desk = book(TRADES, DAY1)
    table = printed("--format", "table", "--plot", str(tmp_path / "ladder.png"))
    assert table.count("TOTAL") == 1 and "underlying" in table and not re.search(r"\de[-+]", table)
    assert f"{sum(desk.value().trades['value']):,.2f}" in table
    assert (tmp_path / "ladder.png").stat().st_size > 1000
    assert printed().count("TOTAL") == TRADES["pair"].nunique()
    rows = json.loads(printed("--ladder", "--format", "json"))
    assert rows == desk.value().ladder().reset_index().to_dict("records")
    assert "delta1" not in printed("--no-greeks", "--format", "table")
    by_greeks = json.loads(
        printed("--explain", f"{FOLDER}/day2.toml", "--by", "greeks", "--format", "json")
    )
    assert by_greeks["gamma"] == desk.explain(DAY2, by="greeks").by_cause["gamma"]
    (tmp_path / "shocks.csv").write_text("NG*,BZ*/CL*.rho\n0.1,0.5\n")
    assert "VaR" in printed(
        "--scenarios", str(tmp_path / "shocks.csv"), "--unused", "ignore", "--clip"
    )
