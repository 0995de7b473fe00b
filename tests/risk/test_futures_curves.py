"""Contracts, nearby legs and calendars in a dated book."""

import json
import pickle
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import spreadcy as sc
from tests import curve_draws
from tests.checks import assert_close, assert_refused
from tests.closed_forms import call, spread_call
from tests.reference import DATA

CASES = [*map(json.loads, (DATA / "curve_prices.jsonl").read_text().splitlines())]
SHARES = {"calendar": 1e-9, "staggered": 1e-9, **curve_draws.SHARES}
TODAY = np.datetime64("2025-01-15")
CONTRACTS = pd.DataFrame(
    [
        ("CL Feb25", "CL", "2025-01-21", "2025-01-16", 77.3),
        ("CL Mar25", "CL", "2025-02-20", "2025-02-14", 76.4),
        ("CL Apr25", "CL", "2025-03-20", "2025-03-17", 75.5),
        ("CL May25", "CL", "2025-04-22", "2025-04-16", 74.8),
        ("RB Feb25", "RB", "2025-01-31", "2025-01-28", 2.10),
        ("RB Mar25", "RB", "2025-02-14", "2025-02-11", 2.12),
        ("RB Apr25", "RB", "2025-03-31", "2025-03-26", 2.16),
    ],
    columns=["name", "curve", "last_trade", "option_expiry", "forward"],
)
FORWARDS = dict(zip(CONTRACTS["name"], CONTRACTS.pop("forward"), strict=True))
MONTHS = {"CL": ["2025-02-14", "2025-03-17", "2025-04-16"], "RB": ["2025-02-11", "2025-03-26"]}
VOLS = {
    "CL": np.array([[0.39, 0.36, 0.37], [0.35, 0.325, 0.33], [0.33, 0.305, 0.31]]),
    "RB": np.array([[0.40, 0.38, 0.39], [0.36, 0.345, 0.35]]),
}
FEBRUARY = {"average_start": "2025-02-01", "average_end": "2025-02-28", "expiry": "2025-02-28"}
JANUARY = {"average_start": "2025-01-02", "average_end": "2025-01-31", "expiry": "2025-01-31"}
CRACK = {"pair": "RB/CL", "weight1": 42, "strike": 13.5, **FEBRUARY}
CALENDAR = {"pair": "CL Mar25/CL Apr25", "strike": 1.0, "expiry": "2025-02-14"}


def smiles(curve, vols=None):
    dates = np.array(MONTHS[curve])[:, np.newaxis]
    vols = VOLS[curve] if vols is None else vols
    return sc.Surface(dates, [0.85, 1.0, 1.15], vols, decay=0.6, today=TODAY)


DESK = sc.MarketData(
    TODAY,
    FORWARDS,
    {"CL*": smiles("CL"), "RB*": smiles("RB")},
    {"RB*/CL*": sc.Gaussian(0.8)},
    0.04,
    contracts=CONTRACTS,
    correlation_decay={"CL": 0.06, "RB": 0.1},
)
FLAT = replace(DESK, marginals={"CL*": sc.Lognormal(0.33), "RB*": sc.Lognormal(0.36)}, rate=0.0)


def book(trade, data=DESK):
    return sc.Book.from_market_data({name: [x] for name, x in trade.items()}, data)


def price(trade, data=DESK):
    value = book(trade, data).value()
    assert not value.left_out
    return value.trades["price"][0]


def problem(trade, data=DESK):
    with warnings.catch_warnings(action="ignore"):
        return book(trade, data).value().trades["problem"][0]


def on(day, data=DESK):
    """A later day at unchanged quotes, with each contract fixed at its forward since today."""
    past = pd.bdate_range(data.today, day, inclusive="left")
    past = past[past < pd.Timestamp(day)]
    fixings = {name: pd.Series(forward, past) for name, forward in data.forwards.items()}
    return replace(data, today=day, fixings=fixings)


def years(day):
    return (np.asarray(day, "datetime64[D]") - TODAY) / np.timedelta64(365, "D")


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["group"])
def test_reference_prices(case):
    allowed = (
        SHARES.get(case["group"], curve_draws.USUAL_SHARE) * case["scale"] + 4 * case["stderr"]
    )
    assert_close(price(case["trade"], sc.loads(json.dumps(case["data"]))), case["price"], allowed)


def test_each_month_has_its_own_vol():
    expiries, vols = [years("2025-02-14"), years("2025-03-17")], [0.4, 0.3]
    data = replace(FLAT, marginals={"CL*": sc.Surface(expiries, 1, vols)})
    rho, variances = np.exp(-0.06 * 28 / 365), np.square(vols) * expiries[0]
    data = replace(data, copulas={"CL*/CL*": sc.Gaussian(0.99)})
    covariance = 0.99 * rho * np.sqrt(variances.prod())
    assert_close(price(CALENDAR, data), spread_call((76.4, 75.5), 1, variances, covariance), 1e-7)
    vegas = book(CALENDAR, data).value().sensitivities
    assert vegas["CL*.vol.0"] > 1
    assert vegas["CL*.vol.1"] < -1


def test_one_surface_without_contracts_is_warned_of():
    data = replace(
        DESK, contracts=None, correlation_decay=None, copulas={"CL*/CL*": sc.Gaussian(0.9)}
    )
    with pytest.warns(sc.InputWarning, match="give contracts.*CL Mar25/CL Apr25"):
        book(CALENDAR, data)


def test_a_marginal_or_a_copula_of_its_own_is_used_as_it_is():
    own = {"CL Mar25": sc.Lognormal(0.4), "CL Apr25": sc.Surface([0.05, 0.2], 1, [0.3, 0.3])}
    copulas = {"CL Apr25/CL Mar25": sc.Gaussian(0.9)}
    data = replace(DESK, marginals={**DESK.marginals, **own}, copulas=copulas, rate=0.0)
    variances = np.array([0.16, 0.09]) * 30 / 365
    expected = spread_call((76.4, 75.5), 1, variances, 0.9 * 0.12 * 30 / 365)
    assert_close(price(CALENDAR, data), expected, 1e-7)


@pytest.mark.parametrize(
    ("leg", "day", "name"),
    [
        ("CL", "2025-01-21", "CL Feb25"),
        ("CL", "2025-01-22", "CL Mar25"),
        ("CL#2", "2025-01-21", "CL Mar25"),
        ("CL#2", "2025-01-22", "CL Apr25"),
    ],
)
def test_a_nearby_leg_rolls_after_the_last_trading_day(leg, day, name):
    value = book({"pair": leg, "strike": 76, "expiry": day}, FLAT).value()
    assert_close(value.trades["price"], call(FORWARDS[name], 76, 0.33**2 * years(day)), 1e-7)
    assert [own for own, delta in value.deltas.items() if delta] == [name]


def test_a_curve_that_runs_out_leaves_the_trade_out():
    late = {"average_start": "2025-04-01", "average_end": "2025-04-30", "expiry": "2025-04-30"}
    assert "'RB' has no contract for 2025-04-01" in problem(CRACK | late)
    assert "'CL#3' has no contract for 2025-02-21" in problem(CRACK | {"pair": "RB/CL#3"})


def test_past_prices_are_the_legs_own_or_else_its_contracts():
    later = on("2025-02-03", FLAT)
    trade = {"pair": "CL", "strike": 70, "payment": "2025-02-10", **JANUARY}
    trade["average_start"] = "2025-01-20"  # two days on February, and then eight on March
    assert_close(price(trade, later), (2 * 77.3 + 8 * 76.4) / 10 - 70, 1e-12)
    own = replace(later, fixings={**later.fixings, "CL": {"2025-01-31": 86.4}})
    assert_close(price(trade, own), price(trade, later) + 1, 1e-12)


def test_a_rolling_crack_through_its_month():
    days = pd.bdate_range("2025-01-29", "2025-02-28")
    markets = [on(day) for day in days]
    books = [book(CRACK, data) for data in markets]
    values = [own.value() for own in books]
    prices = np.array([value.trades["price"][0] for value in values])
    for i in range(len(days) - 1):
        change = books[i].explain(markets[i + 1])
        assert_close(change.total, prices[i + 1] - prices[i], 1e-9)
        assert_close(change.by_cause["time"], change.total, 1e-9)
        scenario = books[i].scenarios({"days": [(days[i + 1] - days[i]).days]})
        assert_close(scenario.pnl, change.total, 1e-9)
    # RB rolls after 14 February and CL after the 20th. Neither step stands out from its neighbours.
    steps = pd.Series(np.diff(prices), days[:-1])
    assert_close(steps["2025-02-20"], (steps["2025-02-19"] + steps["2025-02-24"]) / 2, 0.03)
    assert_close(steps["2025-02-14"], (steps["2025-02-07"] + steps["2025-02-21"]) / 2, 0.05)
    for day, value in zip(days, values, strict=True):
        near, far = (value.deltas.get(name, 0.0) for name in ("CL Mar25", "CL Apr25"))
        left = pd.bdate_range(max(day, pd.Timestamp("2025-02-03")), "2025-02-28")
        if day < days[-1]:
            assert_close(near / (near + far), np.mean(left <= "2025-02-20"), 0.03)
            assert (near == 0) == (day > pd.Timestamp("2025-02-20"))


TRADES = {
    "crack": CRACK,
    "calendar": CALENDAR,
    "second nearby": {"pair": "CL/CL#2", "strike": 0.9, "kind": "put", **FEBRUARY},
    "one leg": {"pair": "CL", "strike": 75, **FEBRUARY},
    "nearby and named": {"pair": "CL/CL May25", "strike": 1, "payoff": "cash", **FEBRUARY},
}


@pytest.mark.parametrize("day", ["2025-01-15", "2025-02-10"])
@pytest.mark.parametrize("name", TRADES)
def test_risk_equals_bumps_of_the_market(name, day):
    trade, data = TRADES[name], on(day)
    value = book(trade, data).value()

    def slope(moved, step):
        return (price(trade, moved(step)) - price(trade, moved(-step))) / (2 * step)

    for own, forward in FORWARDS.items():

        def with_forward(step, own=own, forward=forward):
            return replace(data, forwards=FORWARDS | {own: forward + step})

        assert_close(value.deltas.get(own, 0), slope(with_forward, 2e-5 * forward), 1e-5, 2e-5)
    for curve, vols in VOLS.items():
        for quote in range(vols.size):

            def with_quote(step, curve=curve, vols=vols, quote=quote):
                moved = vols + step * (np.arange(vols.size) == quote).reshape(vols.shape)
                legs = {**data.marginals, f"{curve}*": smiles(curve, moved)}
                return replace(data, marginals=legs)

            vega = value.sensitivities.get(f"{curve}*.vol.{quote}", 0)
            assert_close(vega, slope(with_quote, 2e-5), 2e-4, 2e-4)

        def with_decay(step, curve=curve):
            decays = dict(data.correlation_decay)
            return replace(data, correlation_decay=decays | {curve: decays[curve] + step})

        factor = f"{curve}.correlation_decay"
        assert_close(value.sensitivities.get(factor, 0), slope(with_decay, 1e-4), 1e-5, 1e-4)


@pytest.mark.parametrize("name", TRADES)
def test_scenarios_and_explanations_equal_new_markets(name):
    trade, data = TRADES[name], on("2025-02-05")
    own, before = book(trade, data), price(trade, data)
    lifted = {**data.marginals, "CL*": smiles("CL", VOLS["CL"] + 0.02)}
    dearer = {k: x * (1.05 if k.startswith("CL") else 1) for k, x in FORWARDS.items()}
    moves = {
        "CL*": (0.05, "prices", {"forwards": dearer}),
        "CL*.vol": (0.02, "volatility", {"marginals": lifted}),
        "CL.correlation_decay": (0.1, "dependence", {"correlation_decay": {"CL": 0.16, "RB": 0.1}}),
        "rate": (0.01, "rates", {"rate": 0.05}),
    }
    for factor, (shock, cause, fields) in moves.items():
        later = replace(data, **fields)
        change = price(trade, later) - before
        assert_close(own.scenarios({factor: [shock]}).pnl, change, 1e-7)
        assert_close(own.explain(later).by_cause[cause], change, 1e-7)


@pytest.mark.parametrize("name", TRADES)
def test_theta_is_the_limit_of_days(name):
    own = book(TRADES[name])
    pnl = own.scenarios({"days": [0.001, 0.002]}).pnl
    assert_close(own.value().trades["theta"], (4 * pnl[0] - pnl[1]) * 365 / 0.002, 1e-4, 1e-4)


def test_a_book_is_its_trades_one_by_one():
    table = pd.DataFrame([*TRADES.values(), CRACK | {"strike": 12}, CRACK | {"pair": "RB/CL#2"}])
    table = table.fillna({"weight1": 1, "kind": "call", "payoff": "vanilla"})
    whole = sc.Book.from_market_data(table, DESK)
    value = pickle.loads(pickle.dumps(whole)).value(2)
    alone = [sc.Book.from_market_data(table[i : i + 1], DESK).value() for i in table.index]
    assert_close(value.trades["price"], [own.trades["price"][0] for own in alone], 1e-12)
    for name, delta in value.deltas.items():
        assert_close(delta, sum(own.deltas.get(name, 0) for own in alone), 1e-9)


def test_a_rolling_crack_in_the_other_order():
    turned = CRACK | {"pair": "CL/RB", "weight1": 1, "weight2": 42, "strike": -13.5, "kind": "put"}
    assert_close(price(turned), price(CRACK), 1e-6)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", curve_draws.KINDS)
def test_random_curves_against_simulated_paths(kind, seed):
    assert curve_draws.gap(kind, seed)[0] <= SHARES.get(kind, curve_draws.USUAL_SHARE)


def test_each_leg_has_its_own_calendar():
    days = pd.date_range("2025-01-06", "2025-01-12")
    power, gas = pd.Series([40.0] * 5 + [26.0] * 2, days), pd.Series([3.0, 3, 4, 3, 3], days[:5])
    trade = {"pair": "PJM/NG", "strike": 0, "weight2": 7, "expiry": "2025-01-15"}
    trade |= {"average_start": "2025-01-06", "average_end": "2025-01-12"}
    data = sc.MarketData(TODAY, {}, {}, {}, fixings={"PJM": power, "NG": gas})
    with pytest.warns(sc.InputWarning, match="'PJM' skips 2 days.*2025-01-11"):
        assert_close(price(trade, data), 40 - 7 * 3.2, 1e-12)
    data = replace(data, every_day=["PJM*"])
    assert_close(price(trade, data), 36 - 7 * 3.2, 1e-12)
    closed = replace(data, holidays={"NG*": ["2025-01-08"]})
    with pytest.warns(sc.InputWarning, match="'NG' skips .*2025-01-08"):
        assert_close(price(trade, closed), 36 - 7 * 3, 1e-12)


def test_a_surface_with_dates():
    expiries = years(MONTHS["CL"])[:, np.newaxis]
    assert smiles("CL") == sc.Surface(expiries, [0.85, 1.0, 1.15], VOLS["CL"], decay=0.6)
    dated = sc.Surface.from_deltas(MONTHS["CL"], 0.25, [0.3, 0.31, 0.32], today=TODAY)
    assert dated == sc.Surface.from_deltas(expiries[:, 0], 0.25, [0.3, 0.31, 0.32])
    assert_refused(lambda: sc.Surface(MONTHS["CL"], 1, 0.3), "today")


def test_a_market_round_trips():
    data = replace(DESK, holidays={"CL*": ["2025-01-20"]}, every_day="PJM*")
    data = replace(data, rate=0.0, zero_rates={"2025-06-01": 0.04})
    assert sc.loads(sc.dumps(data)) == pickle.loads(pickle.dumps(data)) == data != DESK
    assert price(CRACK, on("2025-02-05", sc.loads(sc.dumps(data)))) == price(
        CRACK, on("2025-02-05", data)
    )


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"contracts": CONTRACTS.drop(columns="curve")}, "no column 'curve'"),
        ({"contracts": pd.concat([CONTRACTS, CONTRACTS[:1]])}, "twice"),
        ({"contracts": CONTRACTS.assign(option_expiry="2025-03-01")}, "after its last_trade"),
        ({"contracts": CONTRACTS.assign(last_trade="soon")}, "last_trade of 'CL Feb25'"),
        ({"correlation_decay": {"Cl": 0.1}}, "CL"),
        ({"correlation_decay": {"CL": -0.1}}, "correlation_decay"),
        ({"contracts": None}, "needs contracts"),
    ],
)
def test_bad_curves_are_refused(fields, words):
    assert_refused(lambda: replace(DESK, **fields), words)


@pytest.mark.parametrize(
    ("lacking", "trade", "words"),
    [
        ("CL Mar25", CRACK, "before 'CL Apr25'"),
        ("CL Apr25", {"pair": "CL#2", "strike": 75, "expiry": "2025-02-05"}, "before 'CL May25'"),
        ("CL Feb25", {"pair": "CL", "strike": 75, **JANUARY}, "before 'CL Mar25'"),
    ],
)
def test_a_missing_month_is_warned_of(lacking, trade, words):
    past = pd.bdate_range("2025-01-02", "2025-01-14")
    data = replace(DESK, fixings={name: pd.Series(76.0, past) for name in FORWARDS})
    with pytest.warns(sc.InputWarning, match=f"'CL' seem to lack a month {words}"):
        book(trade, replace(data, contracts=CONTRACTS[CONTRACTS["name"] != lacking]))


def test_an_expired_month_may_go_if_the_leg_has_its_own_fixings():
    fixings = {"CL": pd.Series(76.0, pd.bdate_range("2025-01-02", "2025-01-22"))}
    data = replace(FLAT, today="2025-01-23", fixings=fixings, contracts=CONTRACTS[1:])
    with warnings.catch_warnings(action="error"):
        forward = price({"pair": "CL", "strike": 0, **JANUARY}, data)
    assert_close(forward, (15 * 76 + 7 * 76.4) / 22, 1e-9)


@pytest.mark.parametrize("fields", [{"holidays": {"Cl*": ["2025-02-17"]}}, {"every_day": ["Cl*"]}])
def test_a_calendar_for_no_name_is_warned_of(fields):
    with pytest.warns(sc.InputWarning, match="no name matches.*Cl"):
        book(CALENDAR, replace(DESK, **fields))


@pytest.mark.parametrize("name", TRADES)
def test_a_curves_name_shocks_all_its_contracts(name):
    by_name, by_pattern = (
        book(TRADES[name]).scenarios({key: [0.03], f"{key}.vol": [0.01]}) for key in ("CL", "CL*")
    )
    assert by_name.pnl == by_pattern.pnl != 0


def test_a_curve_that_has_only_its_fixings_left():
    fixings = {name: {"2025-01-14": 2.1} for name in ("CL", "RB")}
    data = replace(DESK, contracts=CONTRACTS[CONTRACTS["curve"] == "CL"], fixings=fixings)
    assert sc.loads(sc.dumps(data)) == data
    assert_refused(lambda: replace(data, contracts=None), "needs contracts")
