"""A book is the sum of its trades, priced one by one."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import spreadcy as sc
from spreadcy.pricing.greeks import GREEKS
from spreadcy.risk.scenarios import Scenarios
from tests.checks import assert_close, assert_refused
from tests.models import counting_leg
from tests.risk.books import MARKETS, MODELS, book, price_shocks, trades

MODEL, MARKET = MODELS["brent/wti"], MARKETS["brent/wti"]


def one_by_one(table):
    for trade in pd.DataFrame(table).itertuples():
        yield trade, sc.SpreadOption(trade.strike, trade.expiry, trade.kind)


def test_rows_and_totals():
    value = sc.Book(pd.DataFrame(trades(30)), MODELS, MARKETS).value()
    rows = value.to_pandas()
    for trade, option in one_by_one(trades(30)):
        greeks = MODELS[trade.pair].greeks(option, MARKETS[trade.pair])
        row = rows.loc[trade.Index]
        assert (row.id, row.price, row.problem) == (trade.id, greeks.price, "")
        assert all(row[name] == trade.quantity * getattr(greeks, name) for name in GREEKS[1:])
    sums = rows.groupby("pair")[["value", "delta1", "delta2", "theta"]].sum()
    assert_close(pd.DataFrame(value.totals).T[sums.columns].to_numpy(), sums.to_numpy(), rtol=1e-12)
    brent = sums.delta1["brent/wti"] + sums.delta2["gasoil/brent"]
    assert_close(value.deltas["brent"], brent, rtol=1e-12)


def test_a_trade_may_have_its_own_forwards_weights_and_payoff():
    table = {"strike": 4, "expiry": 1, "forward1": [np.nan, 45], "weight1": [None, 2]}
    value = sc.Book(table | {"payoff": ["cash", "vanilla"]}, MODEL, MARKET).value()
    expected = [
        MODEL.price(sc.SpreadOption(4, 1, payoff="cash"), MARKET),
        MODEL.price(sc.SpreadOption(4, 1, weights=(2, 1)), sc.Market((45, 75), 0.04)),
    ]
    assert_close(value.trades["price"], expected, atol=2e-7)


@pytest.mark.parametrize(
    ("column", "cell", "word"),
    [
        ("strike", "abc", "strike"),
        ("strike", np.nan, "missing"),
        ("expiry", -1, "expiry"),
        ("expiry", 1e4, "overflow"),
        ("kind", "cal", "did you mean 'call'"),
        ("pair", "brent/wit", "did you mean 'brent/wti'"),
        ("quantity", None, "missing"),
        ("forward2", -37.63, "Normal"),
    ],
)
def test_a_bad_trade_is_left_out_and_the_rest_stand(column, cell, word):
    table = {name: list(cells) for name, cells in trades(12).items()} | {"forward2": [None] * 12}
    row = table["pair"].index("brent/wti")
    rest = sc.Book({k: v[:row] + v[row + 1 :] for k, v in table.items()}, MODELS, MARKETS)
    table[column][row] = cell
    spoilt = sc.Book(table, MODELS, MARKETS)
    value = spoilt.value()
    assert list(value.left_out) == [row] and np.isnan(value.trades["value"][row])
    assert word in value.trades["problem"][row] or "limit" in value.left_out[row]
    assert sum(total["left_out"] for total in value.totals.values()) == 1
    assert value.deltas == rest.value().deltas
    scenarios = spoilt.scenarios(price_shocks(3))
    assert list(scenarios.left_out) == [row]
    assert_close(scenarios.pnl, rest.scenarios(price_shocks(3)).pnl, rtol=1e-13)


def test_each_law_is_built_once():
    built = []
    model = replace(MODEL, leg1=counting_leg(built))
    table = trades(200, expiries=(0.123, 0.456)) | {"pair": "brent/wti"}
    shocks = {"brent": price_shocks(20)["brent"]}
    sc.Book(table, model, MARKET).scenarios(shocks, chunk_size=3)
    assert len(built) == 2


def test_a_bad_table_is_refused():
    assert_refused(lambda: sc.Book({"strike": [1]}, MODEL, MARKET), "expiry")
    assert_refused(lambda: sc.Book({"strike": [1], "expiry": [1, 2]}, MODEL, MARKET), "length")
    assert_refused(
        lambda: sc.Book({"strike": 1, "expiry": 1, "quantty": 5}, MODEL, MARKET), "quantity"
    )
    assert_refused(lambda: sc.Book(trades(9), MODEL, MARKET), "2 pairs")
    assert_refused(lambda: sc.Book(trades(9), MODELS, {"brent/wti": MARKET}), "gasoil/brent")
    assert sc.Book({"strike": [], "expiry": []}, MODEL, MARKET).value().totals == {}


@pytest.mark.parametrize("relative", [True, False])
def test_scenarios_revalue_in_full(relative):
    shocks = price_shocks(4) | {"brent/wti.copula.theta": np.array([0, 0.5, -1, 0.5])}
    expected = np.zeros(4)
    for trade, option in one_by_one(trades(15)):
        model, market = MODELS[trade.pair], MARKETS[trade.pair]
        quoted = "forward" if market.spot is None else "spot"
        for i in range(4):
            prices = np.array(getattr(market, quoted))
            moves = [shocks[name][i] for name in trade.pair.split("/")]
            moved = replace(
                market, **{quoted: prices + moves * (prices if relative else np.ones(2))}
            )
            copula = sc.Gumbel(2.9 + shocks["brent/wti.copula.theta"][i])
            shocked = replace(model, copula=copula) if model is MODEL else model
            expected[i] += trade.quantity * (
                shocked.price(option, moved) - model.price(option, market)
            )
    result = book(15).scenarios(pd.DataFrame(shocks), relative=relative)
    assert_close(result.pnl, expected, atol=1e-10)


def test_a_scenario_with_no_price_is_named():
    assert_refused(lambda: book(9).scenarios({"wti": [0, 0.1, -1.5, 0]}), "scenario 2", "brent/wti")
    assert_refused(lambda: book(9).scenarios({"brent/wti.copula.theta": [0, -2]}), "scenario 1")
    assert_refused(lambda: book(9).scenarios({"brnt": [0.1]}), "did you mean 'brent'")
    assert_refused(lambda: book(9).scenarios({"wti": [0, 0], "brent": [0, 0, 0]}), "shape")


def test_var_and_expected_shortfall():
    result = Scenarios(np.random.default_rng(0).permutation(-np.arange(1.0, 101.0)), {}, {})
    assert (result.var(0.9), result.var(0.975), result.var(0.999)) == (90, 98, 100)
    assert_close(result.expected_shortfall(0.9), 95.5, rtol=1e-14)
    assert_close(result.expected_shortfall(0.975), (100 + 99 + 98 / 2) / 2.5, rtol=1e-14)


def test_the_progress_bar_shows_when_asked(capsys):
    book(5).scenarios(price_shocks(4))
    assert capsys.readouterr().err == ""
    book(5).scenarios(price_shocks(4), progress=True)
    assert "/20" in capsys.readouterr().err


def test_a_side_signs_the_quantity():
    table = {"strike": 4, "expiry": 1, "Qty": [2, 3, -4, 5], "Buy/Sell": ["B", "Sell", "sell", "x"]}
    value = sc.Book(table | {"desk": "oil", "rating": "B"}, MODEL, MARKET).value()
    assert value.trades["quantity"][:2].tolist() == [2, -3]
    assert list(value.left_out) == [2, 3]


@pytest.mark.parametrize(
    ("column", "cells", "meant"),
    [("Lots", [1, 2], "quantity"), ("flag", ["P", "C"], "kind"), ("way", ["Buy", "Sell"], "side")],
)
def test_a_default_never_stands_in_for_a_column_under_another_name(column, cells, meant):
    table = {"strike": [4, 5], "expiry": 1, column: cells}
    assert_refused(lambda: sc.Book(table, MODEL, MARKET), column, meant)
    assert not sc.Book(table | {meant: cells}, MODEL, MARKET).value().left_out


def test_shocks_in_percent_are_told_so():
    assert_refused(lambda: book(3).scenarios({"brent": [10, -10]}), "scenario 1", "fractions")
