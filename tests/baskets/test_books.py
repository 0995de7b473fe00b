"""Trades on three legs, in a dated book."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import spreadcy as sc
from tests.baskets.test_prices import CRACK, LOGNORMAL, MARKET, MIXED, SMILE, by_name
from tests.checks import assert_close

NAMES = "RB Jul25", "HO Jul25", "CL Jul25"
PAIRS = {"RB*/HO*": sc.Gaussian(0.8), "RB*/CL*": sc.Gaussian(0.85), "HO*/CL*": sc.Gaussian(0.88)}
FORWARDS = dict(zip(NAMES, MARKET.forward, strict=True))
DATA = sc.MarketData(
    "2025-01-15", FORWARDS, dict(zip(NAMES, LOGNORMAL.legs, strict=True)), PAIRS, 0.04
)
TRADE = {"pair": ["RB Jul25 + HO Jul25/CL Jul25"], "strike": 55.0, "expiry": "2025-06-10"}
TRADE |= {"weight1": 84, "weight2": 42, "weight3": 3, "quantity": 10}
OPTION = replace(CRACK, expiry=0.4)
ENDS = {"May25": "2025-04-22", "Jun25": "2025-05-20", "Jul25": "2025-06-20"}
CURVES = sc.MarketData(
    "2025-01-15",
    {
        f"{name[:2]} {month}": price * (1 - 0.01 * place)
        for name, price in FORWARDS.items()
        for place, month in enumerate(ENDS)
    },
    {"RB*": sc.Lognormal(0.35), "HO*": sc.Lognormal(0.32), "CL*": SMILE},
    PAIRS,
    0.04,
    contracts={
        "name": [f"{name[:2]} {month}" for name in NAMES for month in ENDS],
        "curve": [name[:2] for name in NAMES for _ in ENDS],
        "last_trade": [*ENDS.values()] * 3,
    },
    correlation_decay={"RB": 0.1, "HO": 0.1, "CL": 0.1},
)
ROLLING = TRADE | {"pair": ["RB + HO/CL"], "expiry": "2025-05-30", "average_start": "2025-05-01"}
ROLLING |= {"average_end": "2025-05-30"}


def book(trades=TRADE, data=DATA):
    return sc.Book.from_market_data(trades, data)


def test_a_trade_has_the_risk_of_its_basket():
    value, expected = book().value(), by_name(LOGNORMAL.greeks(OPTION, MARKET))
    assert_close(value.trades["price"], [expected.pop("price")], 1e-7)
    for name in expected.keys() - {"dependence"}:
        assert value.trades[name][0] == pytest.approx(10 * expected[name], rel=1e-4), name
    assert_close(
        [value.deltas[x] for x in NAMES], [10 * expected[f"delta{i}"] for i in "123"], 1e-4
    )


def test_any_vine_may_be_given_under_the_three_names():
    data = replace(DATA, copulas={"/".join(NAMES): MIXED.copula})
    expected = replace(LOGNORMAL, copula=MIXED.copula).price(OPTION, MARKET)
    assert_close(book(data=data).value(greeks=False).trades["price"], [expected], 1e-7)
    assert sc.loads(sc.dumps(data)) == data


@pytest.mark.parametrize(
    ("copula", "words"),
    [(sc.Gumbel(2), "give a Vine"), (sc.Gaussian(-0.5), "no correlation matrix")],
)
def test_pairs_that_make_no_vine_are_refused(copula, words):
    value = book(data=replace(DATA, copulas=PAIRS | {"RB*/HO*": copula})).value()
    assert words in value.trades["problem"][0] and np.isnan(value.trades["price"][0])


@pytest.mark.parametrize("leg", [sc.Lognormal(0.35), MIXED.legs[0], SMILE])
def test_a_rolling_basket_with_an_idle_leg_has_the_risk_of_a_rolling_spread(leg):
    data = replace(CURVES, marginals={**CURVES.marginals, "RB*": leg})
    spread = ROLLING | {"pair": ["RB/CL"], "weight2": 3, "strike": -50}
    del spread["weight3"]
    expected = book(spread, data).value()
    found = book(ROLLING | {"weight2": 1e-9, "strike": -50}, data).value()
    assert_close(found.trades["price"], expected.trades["price"], 1e-6)
    assert_close(found.trades["theta"], expected.trades["theta"], rtol=1e-3)
    ladder = expected.ladder()
    assert_close(found.ladder().loc[ladder.index].to_numpy(), ladder.to_numpy(), 1e-4, 1e-3)


@pytest.mark.parametrize(("trade", "data"), [(TRADE, DATA), (ROLLING, CURVES)])
def test_a_swap_is_a_call_less_a_put(trade, data):
    trades = trade | {"pair": trade["pair"] * 3, "kind": ["call", "put", "swap"]}
    hedged = book(trades | {"quantity": [1, -1, -1]}, data)
    value = hedged.value()
    assert_close(value.trades["value"].sum(), 0, 2e-6)
    assert_close([*value.deltas.values()], 0, 2e-4)
    assert_close(hedged.scenarios({"HO*": [0.1, -0.1], "rate": [0, 0.01]}).pnl, 0, 4e-6)


@pytest.mark.parametrize(("trade", "data"), [(TRADE, DATA), (ROLLING, CURVES)])
def test_risk_by_contract_and_by_parameter_is_that_of_a_rebuilt_market(trade, data):
    def worth(**changes):
        return book(trade, replace(data, **changes)).value(greeks=False).trades["value"].sum()

    value = book(trade, data).value()
    for name, delta in value.deltas.items():
        step = 1e-4 * data.forwards[name]
        up, down = (
            worth(forwards={**data.forwards, name: data.forwards[name] + x}) for x in (step, -step)
        )
        assert delta == pytest.approx((up - down) / (2 * step), rel=1e-4), name
    up, down = (worth(copulas=PAIRS | {"HO*/CL*": sc.Gaussian(0.88 + x)}) for x in (1e-3, -1e-3))
    by_rho = [x for name, x in value.sensitivities.items() if "HO" in name and "/CL" in name]
    assert sum(by_rho) == pytest.approx((up - down) / 2e-3, rel=1e-4)
    shocked = book(trade, data).scenarios({"CL*": [0.05]}).pnl
    moved = {name: x * (1.05 if "CL" in name else 1) for name, x in data.forwards.items()}
    assert_close(shocked, [worth(forwards=moved) - worth()], 1e-5)


@pytest.mark.parametrize("by", ["revaluation", "greeks"])
def test_a_day_is_explained_beside_trades_on_fewer_legs(by):
    others = {"pair": ["CL Jul25", "RB Jul25/CL Jul25"], "kind": ["future", "call"]}
    others |= {"strike": [75, 12], "weight1": [1, 42], "expiry": "2025-06-10", "quantity": 1}
    trades = pd.concat([pd.DataFrame(TRADE | {"kind": "call"}), pd.DataFrame(others)])
    trades = trades.fillna({"weight2": 1}).reset_index(drop=True)
    later = replace(
        DATA, today="2025-01-16", forwards=dict(zip(NAMES, (2.12, 2.49, 76.5), strict=True))
    )
    before, after = (book(trades, data).value() for data in (DATA, later))
    change = after.trades["value"] - before.trades["value"]
    explained = book(trades).explain(later, by=by)
    assert_close(explained.trades["total"], change, 1e-6)
    if by == "greeks":
        assert np.abs(explained.trades["unexplained"]).sum() < 0.01 * np.abs(change).sum()
    ladder = before.ladder()
    assert_close(np.sum(ladder["delta"]), sum(before.deltas.values()), 1e-9)
