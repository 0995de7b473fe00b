"""Dated trades on named underlyings, and why their value changes."""

import pickle
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spreadcy as sc
from spreadcy.cli import main
from tests.checks import assert_close, assert_refused
from tests.pricing.test_slopes import lognormal

DESK = Path(__file__).parents[2] / "examples" / "desk"
DAYS = pd.bdate_range("2025-03-03", "2025-03-31").drop("2025-03-17")
DATA = sc.MarketData(
    "2025-02-28",
    {"A Apr": 80, "A May": 79, "B Apr": 75},
    {"A*": sc.Lognormal(0.3), "A May": sc.Lognormal(0.28), "B*": sc.Lognormal(0.25)},
    {"A*/B*": sc.Gaussian(0.8), "A*/A*": sc.Gaussian(0.99)},
    0.04,
    holidays=["2025-03-17"],
)
PLAIN = {"pair": "A Apr/B Apr", "strike": [4], "expiry": "2025-03-31"}
AVERAGE = PLAIN | {"average_start": "2025-03-01", "average_end": "2025-03-31"}
MODEL, MARKET = lognormal(0.3, 0.25, 0.8), sc.Market((80, 75), 0.04)


def value_of(trades, data=DATA):
    return sc.Book.from_market_data(trades, data).value()


def on(day, data=DATA):
    past = DAYS[day > DAYS]
    fixings = {name: pd.Series(float(price), past) for name, price in data.forwards.items()}
    return replace(data, today=day, fixings=fixings)


def test_dates_become_the_contracts_that_they_describe():
    times = (DAYS - pd.Timestamp("2025-03-12")).days / 365
    legs = [sc.Average(times[times >= 0], [price] * sum(times < 0)) for price in (80, 75)]
    trades = AVERAGE | {"payment": "2025-04-04"}
    option = sc.SpreadOption(4, 19 / 365, fixings=legs, payment=23 / 365)
    assert_close(
        value_of(trades, on(pd.Timestamp("2025-03-12"))).trades["price"],
        MODEL.price(option, MARKET),
        1e-12,
    )
    option = sc.SpreadOption(4, 31 / 365, fixings=(None, 10 / 365))
    assert_close(
        value_of(PLAIN | {"fixing2": "2025-03-10"}).trades["price"],
        MODEL.price(option, MARKET),
        1e-12,
    )
    curve = replace(DATA, rate={"2025-03-15": 0.999, "2025-04-14": 0.99})
    factor = 0.999 * (0.99 / 0.999) ** (16 / 30)
    right = MODEL.price(sc.SpreadOption(4, 31 / 365), sc.Market((80, 75), discount=factor))
    for value in (value_of(PLAIN, curve), value_of(PLAIN | {"discount": factor})):
        assert_close(value.trades["price"], right, atol=1e-8)


def test_risk_comes_by_futures_month_and_by_parameter():
    value = value_of(
        {"pair": ["A Apr/A May", "A Apr/B Apr"], "strike": [1, 4], "expiry": "2025-03-31"}
    )
    calendar, other = (
        model.greeks(sc.SpreadOption(strike, 31 / 365), sc.Market(forward, 0.04))
        for model, strike, forward in [
            (lognormal(0.3, 0.28, 0.99), 1, (80, 79)),
            (MODEL, 4, (80, 75)),
        ]
    )
    assert_close(
        [*value.deltas.values()],
        [calendar.delta1 + other.delta1, calendar.delta2, other.delta2],
        1e-12,
    )
    assert_close(value.sensitivities["A*.sigma"], calendar.vega1 + other.vega1, 1e-12)
    assert_close(value.sensitivities["A*/B*.rho"], other.dependence, 1e-12)


@pytest.mark.parametrize(
    "copula", [sc.Khoudraji(sc.Gumbel(4), 0.9, 0.6), sc.Rotated(sc.Clayton(2), 90)]
)
def test_a_reversed_pair_has_the_legs_exchanged(copula):
    trades = {"pair": ["A Apr/B Apr", "B Apr/A Apr"], "strike": [4, -4], "kind": ["call", "put"]}
    prices = value_of(PLAIN | trades, replace(DATA, copulas={"A*/B*": copula})).trades["price"]
    assert_close(prices[0], prices[1], atol=2e-7)


@pytest.mark.parametrize(
    ("trade", "change", "reason"),
    [
        ({"pair": "A Jun/B Apr"}, {}, "no forward for 'A Jun'"),
        ({}, {"marginals": {"A*": sc.Lognormal(0.3)}}, "no marginal for 'B Apr'"),
        ({}, {"copulas": {}}, "no copula for 'A Apr/B Apr'"),
        ({}, {"marginals": {"A*": MODEL.leg1, "*Apr": MODEL.leg2}}, "more than one pattern"),
        (AVERAGE, {"today": "2025-03-05"}, "no fixing of 'A Apr' on 2025-03-03"),
        ({"average_start": "2025-03-03"}, {}, "only one end"),
        ({"fixing1": "2025-04-01"}, {}, "after expiry"),
        ({"payment": "2025-03-30"}, {}, "before expiry"),
        ({}, {"today": "2025-04-01"}, "paid on 2025-03-31"),
        ({"pair": "A Apr"}, {}, "two underlyings"),
    ],
)
def test_a_trade_that_lacks_something_is_left_out(trade, change, reason):
    assert reason in value_of(PLAIN | trade, replace(DATA, **change)).left_out[0]


def test_a_plain_book_does_not_take_an_average_for_a_european():
    value = sc.Book(AVERAGE, MODEL, MARKET, today="2025-02-28").value()
    assert "from_market_data" in value.left_out[0]


def test_an_average_decays_to_its_payoff_and_each_day_is_explained():
    trades, values = AVERAGE | {"payment": "2025-04-01"}, []
    days = [*DAYS, pd.Timestamp("2025-04-01"), pd.Timestamp("2025-04-03")]
    markets = [on(day, replace(DATA, rate=0.0)) for day in days]
    for today, tomorrow in zip(markets, markets[1:], strict=False):  # noqa: RUF007
        change = sc.Book.from_market_data(trades, today).explain(tomorrow)
        values.append(change.trades["before"][0])
        assert change.total == change.by_cause["time"] <= 1e-12 and not change.left_out
    assert_close(values[-1], 1, atol=1e-12)
    assert np.diff(values).min() > -0.1 and np.diff(values).max() < 1e-9


def test_each_cause_is_a_revaluation():
    later = replace(
        DATA,
        today="2025-03-07",
        forwards={"A Apr": 82, "B Apr": 76},
        marginals={"A*": sc.Lognormal(0.35), "B*": MODEL.leg2},
        copulas={"A*/B*": sc.Gaussian(0.7)},
        rate=0.05,
    )
    frame = pd.DataFrame(PLAIN | {"quantity": 10, "desk": "oil"}, index=["mine"])
    change = sc.Book.from_market_data(frame, DATA).explain(later)
    option, moved = sc.SpreadOption(4, 24 / 365), sc.Market((82, 76), 0.04)
    steps = [
        MODEL.price(sc.SpreadOption(4, 31 / 365), MARKET),
        MODEL.price(option, MARKET),
        MODEL.price(option, moved),
        lognormal(0.35, 0.25, 0.8).price(option, moved),
        lognormal(0.35, 0.25, 0.7).price(option, moved),
        lognormal(0.35, 0.25, 0.7).price(option, sc.Market((82, 76), 0.05)),
    ]
    assert_close(
        [*change.by_cause.values(), change.total],
        10 * np.append(np.diff(steps), steps[-1] - steps[0]),
        1e-11,
    )
    assert change.to_pandas().loc["mine", "desk"] == "oil"
    assert_refused(lambda: sc.Book.from_market_data(PLAIN, later).explain(DATA), "before")


def test_scenarios_move_curves_vols_the_rate_and_the_date():
    trades = {"pair": ["A Apr/B Apr", "A Apr/A May"], "strike": [4, 1], "expiry": "2025-03-31"}
    book = sc.Book.from_market_data(trades, DATA)
    shocks = {"A*": [0.1], "A May": [0.05], "A*.vol": [0.02], "rate": [0.01], "days": [7]}
    moved = replace(
        DATA,
        today="2025-03-07",
        forwards={"A Apr": 88, "A May": 82.95, "B Apr": 75},
        marginals={**DATA.marginals, "A*": sc.Lognormal(0.32), "A May": sc.Lognormal(0.3)},
        rate=0.05,
    )
    result = book.scenarios(shocks, by_trade=True)
    assert_close(result.by_trade[0], book.explain(moved).trades["total"], atol=1e-7)
    assert_close(result.pnl, result.by_trade.sum(), atol=1e-12)
    average = sc.Book.from_market_data(AVERAGE, DATA)
    assert_close(
        average.scenarios({"days": [11]}).pnl,
        average.explain(on(pd.Timestamp("2025-03-11"))).total,
        1e-9,
    )
    assert_refused(lambda: book.scenarios({"A*.vol": [0, -0.4]}), "scenario 1", "sigma")
    assert_refused(lambda: book.scenarios({"C*": [0.1]}), "C*")


def test_the_example_desk(capsys):
    first, second = (sc.read_market_data(DESK / f"day{day}.toml") for day in (1, 2))
    assert sc.loads(sc.dumps(first)) == pickle.loads(pickle.dumps(first)) == first != second
    trades = sc.read_trades(DESK / "trades.csv")
    book = sc.Book.from_market_data(trades, first)
    before, after, change = book.value(), value_of(trades, second), book.explain(second)
    assert not any(before.trades["problem"])
    assert_close(change.trades["total"], after.trades["value"] - before.trades["value"], atol=1e-3)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        for workers in (2, pool):
            assert book.explain(second, workers).by_cause == change.by_cause
            assert book.value(workers).totals == before.totals
    command = ["book", f"{DESK}/trades.csv", "--market", f"{DESK}/day1.toml"]
    assert main([*command, "--explain", f"{DESK}/day2.toml", "--format", "table"]) == 0
    assert f"{change.total:.6g}" in capsys.readouterr().out.splitlines()[-1]
    assert main([*command, "--scenarios", f"{DESK}/shocks.csv"]) == 0


def test_an_underlying_may_be_called_rate():
    pnl = [
        sc.Book({"strike": [4], "expiry": [1]}, {f"{x}/b": MODEL}, MARKET).scenarios({x: [0.1]}).pnl
        for x in ("a", "rate")
    ]
    assert pnl[0] == pnl[1]


def test_a_dated_book_with_no_trades_has_no_pnl():
    book = sc.Book.from_market_data({"strike": [], "expiry": [], "pair": []}, DATA)
    assert book.scenarios({"days": [7, 14]}).pnl.tolist() == [0, 0]
