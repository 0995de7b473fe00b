"""A trade has one price and one set of Greeks, however it is written and whatever is beside it."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import spreadcy as sc
from tests import roll_draws
from tests.checks import assert_close
from tests.closed_forms import spread_call
from tests.risk.test_futures_curves import CRACK as ROLLING_CRACK
from tests.risk.test_futures_curves import DESK, FEBRUARY, FLAT, TODAY, on, years

TIGHT = sc.Adaptive(1e-11)
DEFAULTS = {"kind": "call", "quantity": 1}


def book(data, *trades, method=None):
    rows = [DEFAULTS | trade for trade in trades]
    columns = dict.fromkeys(column for row in rows for column in row)
    table = {column: [row.get(column) for row in rows] for column in columns}
    return sc.Book.from_market_data(table, data, method)


def price(data, trade, method=None):
    value = book(data, trade, method=method).value(greeks=False)
    assert not value.left_out
    return value.trades["price"][0]


def first_row(value, columns):
    return {name: value.trades[name][0] for name in columns if name not in ("id", "problem")}


def average(start, end):
    return {"average_start": start, "average_end": end, "expiry": end}


def with_copulas(data, copulas):
    return replace(data, copulas={**data.copulas, **copulas})


# One fixing in twenty on the next contract


def gas(march_vols):
    """March last trades on 27 February, and April has no smile."""
    names, last_trades = ["NG Mar25", "NG Apr25"], ["2025-02-27", "2025-03-27"]
    sheet = {"model": "Surface", "expiry": [[years(day)] for day in last_trades], "decay": 0.01}
    sheet |= {"strike": [[0.7, 0.85, 1.0, 1.2, 1.45]] * 2, "vol": [march_vols, [0.7] * 5]}
    return {
        "today": str(TODAY),
        "forwards": dict.fromkeys(names, 4.0),
        "marginals": {"NG*": sheet},
        "copulas": {},
        "rate": 0.0,
        "holidays": {},
        "contracts": {"name": names, "curve": ["NG", "NG"], "last_trade": last_trades},
        "correlation_decay": {"NG": 0.1},
    }


WINGS = {
    "call": (gas([0.68, 0.68, 0.7, 0.77, 0.86]), 5.5, 4),
    "put": (gas([0.85, 0.76, 0.7, 0.68, 0.68]), 2.9, 0),
}


@pytest.mark.parametrize("kind", WINGS)
def test_one_fixing_on_a_flat_smile_hardly_moves_a_wing(kind):
    data, strike, _ = WINGS[kind]
    trades = [
        {"pair": "NG", "kind": kind, **average("2025-02-01", f"2025-02-{day}")} for day in (27, 28)
    ]
    short, whole = (roll_draws.book_prices(data, trade, [strike]) for trade in trades)
    simulated, _ = roll_draws.simulated_prices(data, trades[1], np.array([strike]), 2**11)
    assert_close(whole, short, rtol=0.1)
    assert_close(whole, simulated, 4.0 * roll_draws.SHARES["one_leg"])


@pytest.mark.parametrize("kind", WINGS)
def test_a_wings_vega_stays_with_the_contract_that_fixes_most(kind):
    data, strike, quote = WINGS[kind]
    trade = {"pair": "NG", "kind": kind, "strike": strike, **FEBRUARY}
    vegas = book(sc.loads(json.dumps(data)), trade).value().sensitivities
    march, april = vegas[f"NG*.vol.{quote}"], vegas[f"NG*.vol.{quote + 5}"]
    assert march > 5 * abs(april)


# A variance that falls

FALLING = sc.Surface(
    [[0.25], [0.5], [0.75]],
    [0.8, 1, 1.2],
    [[0.62, 0.5, 0.44], [0.28, 0.3, 0.36], [0.33, 0.35, 0.42]],
)
FALLING_LEGS = FALLING, sc.Lognormal(0.3)
FALLING_MARKET = sc.MarketData(
    TODAY, {"A": 50, "B": 50}, dict(zip("AB", FALLING_LEGS, strict=True)), {"A/B": sc.Gaussian(0.5)}
)
SPRING = average("2025-04-01", "2025-07-15")
SPRING_FIXINGS = [sc.Average(years(pd.bdate_range("2025-04-01", "2025-07-15")))] * 2


def basket_put(strike, weights):
    put = sc.BasketOption(strike, years("2025-07-15"), weights, "put", fixings=SPRING_FIXINGS)
    return sc.BasketModel(FALLING_LEGS, sc.Gaussian(0.5)).price(put, sc.Market((50, 50)))


@pytest.mark.parametrize("pair", ["A + B", "B + A"])
def test_a_sum_on_a_falling_variance_has_one_price(pair):
    in_a_book = price(FALLING_MARKET, {"pair": pair, "kind": "put", "strike": 85, **SPRING})
    assert_close(in_a_book, 1.558, 5e-4)
    assert_close(in_a_book, basket_put(85, (1, 1)), 1e-6)


@pytest.mark.parametrize("pair", ["A/B", "X/B"], ids=["named", "nearby"])
def test_a_spread_on_a_falling_variance_has_one_price(pair):
    data = replace(
        FALLING_MARKET, contracts={"name": ["A"], "curve": "X", "last_trade": "2026-01-20"}
    )
    in_a_book = price(data, {"pair": pair, "kind": "put", "strike": -8, **SPRING})
    assert_close(in_a_book, basket_put(-8, (1, -1)), 1e-6)


# Correlation that decays across two curves

MONTHS = pd.date_range("2025-02-01", "2026-02-01", freq="MS")
CRUDES = pd.DataFrame(
    {"name": f"{curve} {month:%b%y}", "curve": curve, "last_trade": month - pd.Timedelta(days=11)}
    for curve in ("BZ", "CL")
    for month in MONTHS
)
YEAR = average("2025-02-01", "2025-12-31")
BRENT_WTI = {
    "BZ/CL": {"pair": "BZ/CL", "strike": 4, **YEAR},
    "CL/BZ": {"pair": "CL/BZ", "strike": -4, "kind": "put", **YEAR},
}
# Each is an option on June's Brent less September's WTI, whose last trading days are 92 days apart.
JUNE_SEPTEMBER = {
    "named": {"pair": "BZ Jun25/CL Sep25", "strike": 4, "expiry": "2025-05-15"},
    "turned": {"pair": "CL Sep25/BZ Jun25", "strike": -4, "kind": "put", "expiry": "2025-05-15"},
    "nearby": {"pair": "BZ/CL#4", "strike": 4, "expiry": "2025-05-15"},
}


def crudes(decays):
    forwards = {name: 80.0 if name.startswith("BZ") else 76.0 for name in CRUDES["name"]}
    marginals, copulas = {"*": sc.Lognormal(0.32)}, {"BZ*/CL*": sc.Gaussian(0.96)}
    return sc.MarketData(
        TODAY, forwards, marginals, copulas, contracts=CRUDES, correlation_decay=decays
    )


def june_september(decay, rho=0.96):
    variance = 0.32**2 * years("2025-05-15")
    return spread_call(
        (80, 76), 4, (variance, variance), rho * np.exp(-decay * 92 / 365) * variance
    )


@pytest.mark.parametrize("order", BRENT_WTI)
def test_a_market_that_implies_a_correlation_above_one_is_not_priced(order):
    value = book(crudes({"BZ": 0.3, "CL": 0.3}), BRENT_WTI[order]).value(greeks=False)
    assert np.isnan(value.trades["price"][0])
    assert "correlation_decay" in value.left_out[0]
    assert "BZ/CL" in value.left_out[0] or order in value.left_out[0]


@pytest.mark.parametrize("key", BRENT_WTI)
@pytest.mark.parametrize("order", BRENT_WTI)
def test_one_decay_within_and_across_curves_is_valid(order, key):
    assert_close(price(crudes({"BZ": 0.3, "CL": 0.3, key: 0.3}), BRENT_WTI[order]), 1.6413, 2e-3)


@pytest.mark.parametrize("key", BRENT_WTI)
@pytest.mark.parametrize("shape", JUNE_SEPTEMBER)
def test_decay_across_curves_weakens_two_contracts_by_their_gap(shape, key):
    assert_close(price(crudes({key: 0.06}), JUNE_SEPTEMBER[shape]), june_september(0.06), 1e-6)


@pytest.mark.parametrize("shape", JUNE_SEPTEMBER)
def test_decay_across_curves_is_a_factor(shape):
    held, factor = book(crudes({"BZ/CL": 0.06}), JUNE_SEPTEMBER[shape]), "BZ/CL.correlation_decay"
    slope = (june_september(0.0601) - june_september(0.0599)) / 2e-4
    change = june_september(0.16) - june_september(0.06)
    assert_close(held.value().sensitivities[factor], slope, rtol=1e-5)
    assert_close(held.scenarios({factor: [0.1]}).pnl, change, 1e-6)
    assert_close(held.explain(crudes({"BZ/CL": 0.16})).by_cause["dependence"], change, 1e-6)


@pytest.mark.parametrize("name", ["BZ Jun25/CL Sep25", "CL Sep25/BZ Jun25"])
@pytest.mark.parametrize("shape", JUNE_SEPTEMBER)
def test_a_copula_under_the_pairs_own_name_does_not_decay(shape, name):
    data = with_copulas(crudes({"BZ/CL": 0.06}), {name: sc.Gaussian(0.9)})
    assert_close(price(data, JUNE_SEPTEMBER[shape]), june_september(0.0, 0.9), 1e-6)


@pytest.mark.parametrize(
    ("decays", "shocks"),
    [
        ({"BZ": 0.3, "CL": 0.3, "BZ/CL": 0.3}, {"BZ/CL.correlation_decay": [0, -0.3]}),
        ({"BZ": 0.03, "CL": 0.03}, {f"{x}.correlation_decay": [0, 0.27] for x in ("BZ", "CL")}),
    ],
    ids=["less across", "more within"],
)
def test_a_scenario_that_implies_a_correlation_above_one_needs_clipping(decays, shocks):
    held = book(crudes(decays), BRENT_WTI["BZ/CL"])
    with pytest.raises(sc.InputError, match="scenario"):
        held.scenarios(shocks)
    with pytest.warns(sc.InputWarning) as caught:
        pnl = held.scenarios(shocks, clip=True).pnl
    assert len(caught) == 1
    # At a correlation of 1 the option is worth 0.292.
    assert_close(held.value(greeks=False).trades["price"] + pnl[1], 0.292, 2e-3)
    assert_close(pnl[0], 0, 1e-9)


# The ladder's gamma

BASIS = replace(
    FLAT,
    forwards=dict.fromkeys(FLAT.forwards, 0.0),
    marginals={"CL*": sc.Surface(0.25, [-1, 0, 1], [2.3, 2.0, 2.2], 0, quote="normal")},
)
ROLLING_CALL = {"pair": "CL", "strike": 76, **FEBRUARY}
ROLLING_SPREAD = {"pair": "CL/CL May25", "strike": 1.5, **FEBRUARY}
FAR_AWAY = {"strike": 999_999}
GAMMA_BOOKS = {
    "a call on a basis": (BASIS, [ROLLING_CALL | {"strike": 0}]),
    "a put on a basis": (BASIS, [ROLLING_CALL | {"strike": 0, "kind": "put"}]),
    "beside a far call": (FLAT, [ROLLING_CALL, ROLLING_CALL | FAR_AWAY]),
    "beside a far spread": (DESK, [ROLLING_SPREAD, ROLLING_SPREAD | FAR_AWAY]),
}


@pytest.mark.parametrize("name", GAMMA_BOOKS)
def test_the_ladders_gamma_is_the_bump_of_a_rebuilt_market(name):
    data, trades = GAMMA_BOOKS[name]
    value, step = book(data, *trades).value(), 0.02
    assert not any(totals["missing"] for totals in value.totals.values())
    for contract in "CL Mar25", "CL Apr25":
        down, here, up = (
            price(replace(data, forwards={**data.forwards, contract: forward}), trades[0])
            for forward in data.forwards[contract] + np.array([-step, 0, step])
        )
        assert_close(value.ladder()["gamma"][contract], (up - 2 * here + down) / step**2, rtol=2e-3)


# Three legs

PRICES = {"RB": 2.1, "HO": 2.5, "CL": 76.0}
RHOS = {"RB/HO": 0.8, "RB/CL": 0.85, "HO/CL": 0.88}
GAUSSIAN = sc.MarketData(
    TODAY, PRICES, {"*": sc.Lognormal(0.33)}, {pair: sc.Gaussian(x) for pair, x in RHOS.items()}
)
STUDENT = replace(GAUSSIAN, copulas={pair: sc.StudentT(x, 5) for pair, x in RHOS.items()})
CRACK = {"pair": "RB + HO/CL", "weight1": 28, "weight2": 14, "weight3": 1}
CRACK |= {"strike": 18, "expiry": "2025-06-16"}
TURNED_CRACK = CRACK | {"pair": "HO + RB/CL", "weight1": 14, "weight2": 28}


@pytest.mark.parametrize(
    "vine",
    [
        sc.Vine.from_correlations([[1, 0.5, 0.6], [0.5, 1, 0.6], [0.6, 0.6, 1]]),
        sc.Vine(sc.Gumbel(1.5), sc.Clayton(1.5), sc.Frank(2)),
    ],
    ids=["Gaussian", "Archimedean"],
)
def test_a_vine_beside_the_pairs_gives_one_price_or_none(vine):
    data = with_copulas(GAUSSIAN, {"RB/HO/CL": vine})
    option = sc.BasketOption(18, years("2025-06-16"), (28, 14, -1))
    model = sc.BasketModel([sc.Lognormal(0.33)] * 3, vine)
    expected = model.price(option, sc.Market([*PRICES.values()]))
    value = book(data, CRACK, TURNED_CRACK).value(greeks=False)
    assert_close(value.trades["price"][0], expected, 1e-6)
    if 1 in value.left_out:
        assert "RB/HO/CL" in value.left_out[1]
    else:
        assert_close(value.trades["price"][1], expected, 1e-6)


AS_ONE_PRODUCT = with_copulas(GAUSSIAN, {"RB/HO": sc.Gaussian(1.0), "HO/CL": sc.Gaussian(0.85)})


@pytest.mark.parametrize(
    ("data", "undefined"),
    [(STUDENT, ["RB/HO.df", "RB/CL.df", "HO/CL.df"]), (AS_ONE_PRODUCT, ["RB/CL.rho", "HO/CL.rho"])],
    ids=["one df of three", "a singular matrix"],
)
def test_a_derivative_that_does_not_exist_leaves_the_others(data, undefined):
    """Three copulas make no vine once any of these parameters has moved alone."""
    gas_call = {"pair": "NG", "strike": 4, "expiry": "2025-06-16"}
    marginals = dict.fromkeys([*PRICES, "NG"], sc.Lognormal(0.33))
    data = replace(data, forwards=PRICES | {"NG": 4.0}, marginals=marginals)
    sensitivities = book(data, CRACK, gas_call).value().sensitivities
    assert np.isnan([sensitivities[name] for name in undefined]).all()
    for leg, trade in ("CL", CRACK), ("NG", gas_call):
        down, up = (
            price(replace(data, marginals=marginals | {leg: sc.Lognormal(vol)}), trade)
            for vol in (0.329, 0.331)
        )
        assert_close(sensitivities[f"{leg}.sigma"], (up - down) / 0.002, rtol=1e-3)


@pytest.mark.parametrize(
    ("leg", "rest"),
    [
        (1, {"pair": "HO/CL", "weight1": 14, "weight2": 1, "strike": 18 - 28 * 2.1}),
        (2, {"pair": "RB/CL", "weight1": 28, "weight2": 1, "strike": 18 - 14 * 2.5}),
        (3, {"pair": "RB + HO", "weight1": 28, "weight2": 14, "strike": 18 + 76.0}),
    ],
    ids=[*PRICES],
)
def test_a_basket_with_a_fixed_leg_is_priced_on_the_others(leg, rest):
    data, dates = on("2025-01-23", STUDENT), average("2025-01-16", "2025-01-31")
    ends = {f"average_end{i}": "2025-01-22" if i == leg else "2025-01-31" for i in (1, 2, 3)}
    crack = CRACK | {"average_start": "2025-01-16", "expiry": "2025-01-31", **ends}
    assert_close(price(data, crack), price(data, rest | dates), 1e-6)


@pytest.mark.parametrize(
    "dates",
    [
        {"average_start": "2025-05-01", "average_end1": "2025-05-30", "average_end2": "2025-05-20"},
        {
            "average_end": "2025-05-30",
            "average_start1": "2025-05-01",
            "average_start2": "2025-05-12",
        },
    ],
    ids=["two ends", "two starts"],
)
def test_two_legs_need_no_dates_for_a_third(dates):
    trade = {"pair": "RB/CL", "weight1": 42, "weight2": 1, "strike": 12, "expiry": "2025-05-30"}
    value = book(GAUSSIAN, trade | dates, CRACK).value(greeks=False)
    assert not value.left_out
    assert value.trades["price"][0] == price(GAUSSIAN, trade | dates)


@pytest.mark.parametrize(
    "terms", [{}, {"kind": "put"}, {"strike": 17.79}], ids=["call", "put", "near the money"]
)
def test_a_basket_has_no_gamma_on_expiry_day(terms):
    value = book(replace(GAUSSIAN, today="2025-06-16"), CRACK | terms).value()
    gammas = [row[0] for name, row in value.trades.items() if name.startswith("gamma")]
    assert gammas == [0] * 6
    assert value.ladder()["gamma"].tolist() == [0] * 3


@pytest.mark.parametrize("other", [{"weight1": 84}, {"weight3": 3, "kind": "put"}], ids=str)
def test_a_basket_has_the_same_bits_beside_another(other):
    alone, beside = book(GAUSSIAN, CRACK).value(), book(GAUSSIAN, CRACK, CRACK | other).value()
    assert first_row(beside, alone.trades) == first_row(alone, alone.trades)


@pytest.mark.parametrize(("name", "column"), [("RB", "fixing1"), ("HO", "fixing2")])
def test_the_picture_shows_futures_beside_a_leg_that_has_fixed(name, column):
    swap = CRACK | {"kind": "swap", column: "2025-01-16"}
    futures = {"pair": name, "kind": "future", "strike": 2, "weight1": 1, "quantity": 1000}
    value = book(on("2025-01-20", GAUSSIAN), futures, swap).value()
    bars = value.plot(Figure().subplots()).patches
    assert_close(max(bar.get_height() for bar in bars), 1000 * 0.01 * PRICES[name], 1e-9)


# A trade's own correlation

OWN_CORRELATION = {"pair": "CL Mar25/CL Apr25", "strike": 1, "expiry": "2025-02-14"}
OWN_CORRELATION |= {"correlation": 0.9}
MONTH_TO_MONTH = {"t": sc.StudentT(0.98, 5), "Gaussian": sc.Gaussian(0.98)}


@pytest.mark.parametrize(("family", "shock"), [("t", "rho"), ("t", "df"), ("Gaussian", "rho")])
def test_a_trades_own_correlation_is_shocked_as_without_decay(family, shock):
    data = with_copulas(FLAT, {"CL*/CL*": MONTH_TO_MONTH[family]})
    shocks = {f"CL*/CL*.{shock}": [0.01 if shock == "rho" else 2.0]}
    decayed, plain = (
        book(market, OWN_CORRELATION).scenarios(shocks).pnl
        for market in (data, replace(data, correlation_decay=None))
    )
    assert abs(plain) > 1e-3
    assert_close(decayed, plain, 1e-7)


@pytest.mark.parametrize("family", MONTH_TO_MONTH)
@pytest.mark.parametrize(
    "trade", [OWN_CORRELATION, ROLLING_CRACK | {"correlation": 0.7}], ids=["calendar", "crack"]
)
def test_every_sensitivity_is_a_shock(trade, family):
    held = book(with_copulas(FLAT, {"CL*/CL*": MONTH_TO_MONTH[family]}), trade, method=TIGHT)
    sensitivities = held.value().sensitivities
    assert "CL*/CL*.rho" in sensitivities
    for name, slope in sensitivities.items():
        down, up = held.scenarios({name: [-1e-4, 1e-4]}).pnl
        assert_close(slope, (up - down) / 2e-4, 1e-5, 1e-4)


@pytest.mark.parametrize(
    ("pair", "copula"),
    [("RB/CL", sc.Gaussian(0.8)), ("RB/CL May25", sc.StudentT(0.8, 5))],
    ids=["both nearby", "one nearby"],
)
def test_a_trades_own_correlation_joins_its_nearby_legs(pair, copula):
    trade = ROLLING_CRACK | {"pair": pair}
    own = price(with_copulas(DESK, {"RB*/CL*": copula}), trade | {"correlation": 0.6})
    assert_close(own, price(with_copulas(DESK, {"RB*/CL*": replace(copula, rho=0.6)}), trade), 1e-7)


# Clipping


def clipped(held, shocks):
    with pytest.raises(sc.InputError):
        held.scenarios(shocks)
    with pytest.warns(sc.InputWarning) as caught:
        pnl = held.scenarios(shocks, clip=True).pnl
    assert len(caught) == 1
    return pnl


@pytest.mark.parametrize("pair", ["RB/CL", "HO/CL"])
def test_clipping_keeps_a_baskets_correlations_possible(pair):
    small, large = clipped(book(GAUSSIAN, CRACK), {f"{pair}.rho": [0.02, 0.2]})
    moved = with_copulas(GAUSSIAN, {pair: sc.Gaussian(RHOS[pair] + 0.02)})
    before = price(GAUSSIAN, CRACK)
    assert_close(small, price(moved, CRACK) - before, 1e-6)
    assert -before < large < small


@pytest.mark.parametrize("data", [FLAT, DESK], ids=["lognormal", "smiles"])
@pytest.mark.parametrize("contract", ["CL Mar25", "CL Apr25"])
def test_clipping_may_take_one_contract_of_a_roll_to_no_vol(contract, data):
    (pnl,) = clipped(book(data, ROLLING_CALL), {f"{contract}.vol": [-1.0]})
    still = replace(data, marginals={**data.marginals, contract: sc.Lognormal(1e-6)})
    assert_close(pnl, price(still, ROLLING_CALL) - price(data, ROLLING_CALL), 0.03)


def test_the_copula_of_one_name_with_itself_is_a_parameter_though_the_legs_are_tied():
    data = sc.MarketData(
        "2025-01-15", {"A": 80}, {"A": sc.Lognormal(0.3)}, {"A/A": sc.Gaussian(0.9)}
    )
    trade = {"pair": ["A/A"], "strike": 0, "fixing2": "2025-02-14", "expiry": "2025-03-14"}
    book = sc.Book.from_market_data(trade, data)
    assert book.value().sensitivities["A/A.rho"] == 0
    assert book.scenarios({"A/A.rho": [-0.1]}).pnl == 0


# Legs that have all fixed

SETTLED = {"RB": 88.0, "HO": 95.0, "CL": 76.0}
PAYOFFS_AT_ZERO = {"RB/CL": 12, "RB + HO/CL": 107, "RB + HO": 183, "CL": 76}


@pytest.mark.parametrize("kind", ["swap", "call"])
@pytest.mark.parametrize("order", [1, -1])
def test_fixed_trades_of_different_forms_keep_their_own_legs(kind, order):
    days = np.arange("2025-01-02", "2025-01-04", dtype="datetime64[D]").tolist()
    names = [f"{curve} Mar25" for curve in SETTLED]
    data = sc.MarketData(
        TODAY,
        dict.fromkeys(names, 80.0),
        {"*": sc.Lognormal(0.3)},
        {"*/*": sc.Gaussian(0.8)},
        fixings={curve: dict.fromkeys(days, fixed) for curve, fixed in SETTLED.items()},
        contracts={"name": names, "curve": [*SETTLED], "last_trade": "2025-02-20"},
    )
    terms = average(*days) | {"kind": kind, "strike": 0, "payment": "2025-01-20"}
    pairs = [*PAYOFFS_AT_ZERO][::order]
    value = book(data, *(terms | {"pair": pair} for pair in pairs)).value()
    assert_close(value.trades["price"], [PAYOFFS_AT_ZERO[pair] for pair in pairs], 1e-7)


def test_a_rolling_leg_with_no_vol_owns_up_to_having_no_vega():
    data = replace(FLAT, marginals={"RB*": sc.Lognormal(0), "CL*": sc.Lognormal(0.3)})
    value = book(data, ROLLING_CRACK).value()
    assert np.isnan(value.trades["vega1"][0]) and np.isfinite(value.trades["vega2"][0])
    assert value.totals[ROLLING_CRACK["pair"]]["missing"] == 1
