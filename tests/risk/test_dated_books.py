"""How dated trades find their copulas and fixings, and how time passes for a book."""

import tracemalloc
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import spreadcy as sc
from spreadcy.cli import main
from tests.checks import assert_close, assert_refused
from tests.closed_forms import call, call_theta, spread_call

TODAY, DAY = np.datetime64("2025-01-15"), np.timedelta64(1, "D")
BZ, CL, APRIL = "BZ Mar25", "CL Mar25", "CL Apr25"
DESK = sc.MarketData(
    TODAY,
    {BZ: 80.3, CL: 76.4, APRIL: 75.55},
    {"BZ*": sc.Lognormal(0.3), "CL*": sc.Lognormal(0.32)},
    {"BZ*/CL*": sc.Gaussian(0.96), "CL*/CL*": sc.Gaussian(0.995)},
)
TRADE = {"pair": f"{BZ}/{CL}", "strike": 4, "expiry": "2025-02-14"}
ITSELF = {"pair": f"{CL}/{CL}", "strike": 0}
JANUARY = {"average_start": "2025-01-02", "average_end": "2025-01-31", "expiry": "2025-01-31"}
YEARS = 30 / 365
SPREAD_VOL = np.sqrt(0.3**2 + 0.32**2 - 2 * 0.96 * 0.3 * 0.32)
SKEWED = sc.Khoudraji(sc.Gumbel(6), 0.98, 0.85)


def book(data=DESK, **columns):
    return sc.Book.from_market_data(TRADE | columns, data)


def prices(data=DESK, **columns):
    value = book(data, **columns).value()
    assert not value.left_out
    return value.trades["price"]


def brent_wti(forwards=(80.3, 76.4), years=YEARS, vol1=0.3):
    variances = vol1**2 * years, 0.32**2 * years
    return spread_call(forwards, 4, variances, 0.96 * vol1 * 0.32 * years)


def with_copulas(more):
    return replace(DESK, copulas={**DESK.copulas, **more})


def both_orders(first, second, strike):
    """One contract, written twice."""
    pairs = [f"{first}/{second}", f"{second}/{first}"]
    return {"pair": pairs, "strike": [strike, -strike], "kind": ["call", "put"]}


def assert_left_out_for_its_copula(data, trades):
    left_out = book(data, **trades).value().left_out
    assert [*left_out] == [0, 1] and all("copula" in reason for reason in left_out.values())


# An underlying is perfectly tied to itself


@pytest.mark.parametrize(
    "copulas", [DESK.copulas, {}, {"CL*/CL*": SKEWED}, {f"{CL}/{CL}": sc.Gaussian(0.5)}]
)
def test_an_underlying_less_itself_is_nothing(copulas):
    trades = ITSELF | {"strike": [0, -1, 1, 1], "kind": ["call", "call", "call", "put"]}
    assert_close(prices(replace(DESK, copulas=copulas), **trades), [0, 1, 0, 1], 1e-6)


def test_it_stays_nothing_on_heston_legs_and_as_the_market_moves():
    data = replace(DESK, marginals={"CL*": sc.Heston(0.1, 2, 0.1, 0.5, -0.3)})
    own = book(data, **ITSELF)
    assert_close(own.value().trades["price"], 0, 1e-6)
    assert_close(own.scenarios({CL: [0.1, -0.1], "days": [0, 5]}).pnl, 0, 1e-6)
    change = own.explain(replace(data, today=TODAY + 2 * DAY, forwards={CL: 80}))
    assert not change.left_out
    assert_close([*change.by_cause.values()], 0, 1e-6)


def test_unlike_weights_on_one_underlying_make_an_option_on_it():
    trade = ITSELF | {"weight1": 2, "weight2": 1, "strike": 75}
    assert_close(prices(**trade), call(76.4, 75, 0.32**2 * YEARS), 1e-6)


def test_a_strike_that_is_set_by_the_same_underlying():
    forward_start = call(76.4, 76.4, 0.32**2 * 21 / 365)
    assert_close(prices(**ITSELF, fixing2="2025-01-24"), forward_start, 1e-6)
    days = pd.bdate_range("2025-02-03", "2025-02-14")
    average = sc.Average((days - pd.Timestamp(TODAY)).days / 365)
    tied = sc.CopulaModel(sc.Lognormal(0.32), sc.Lognormal(0.32), sc.Gaussian(1))
    right = tied.price(sc.SpreadOption(0, YEARS, fixings=(None, average)), sc.Market((76.4, 76.4)))
    assert_close(prices(**ITSELF, average_start2=days[0], average_end2=days[-1]), right, 1e-6)


def test_a_trades_own_forwards_or_correlation_untie_it():
    nan = np.nan
    own = {"forward1": [77, 77, nan, nan], "forward2": [76, 77, nan, nan]}
    found = prices(**ITSELF, **own, correlation=[nan, nan, 0.9, nan])
    apart = 2 * 0.32**2 * YEARS
    assert_close(found, [call(77, 76, 0.005 * apart), 0, call(76.4, 76.4, 0.1 * apart), 0], 1e-6)


# A pair's copula does not depend on the order in which it is written


@pytest.mark.parametrize(
    ("copulas", "trades"),
    [
        ({"CL*/CL*": SKEWED}, both_orders(CL, APRIL, 5)),
        ({"*/*": sc.Rotated(sc.Clayton(2), 90)}, both_orders(BZ, CL, 4)),
        ({"*25/*25": sc.Mixture([SKEWED, sc.Gaussian(0.9)], [1, 1])}, both_orders(BZ, APRIL, 4)),
    ],
)
def test_an_asymmetric_copula_whose_pattern_fits_both_orders_is_refused(copulas, trades):
    assert_left_out_for_its_copula(replace(DESK, copulas=copulas), trades)


def test_an_exact_name_gives_an_asymmetric_copula_its_order():
    data = with_copulas({"CL*/CL*": SKEWED, f"{CL}/{APRIL}": SKEWED})
    model = sc.CopulaModel(sc.Lognormal(0.32), sc.Lognormal(0.32), SKEWED)
    right = model.price(sc.SpreadOption(5, YEARS), sc.Market((76.4, 75.55)))
    assert_close(prices(data, **both_orders(CL, APRIL, 5)), right, 1e-6)


def test_a_symmetric_mixture_may_fit_both_orders():
    data = with_copulas({"CL*/CL*": sc.Mixture([sc.Gaussian(0.99), sc.Gaussian(0.5)], [1, 1])})
    variance = 0.32**2 * YEARS
    parts = [spread_call((76.4, 75.55), 1, (variance,) * 2, x * variance) for x in (0.99, 0.5)]
    assert_close(prices(data, **both_orders(CL, APRIL, 1)), np.mean(parts), 1e-6)


@pytest.mark.parametrize("key", ["CL*/*", "CL*/BZ*", "*/BZ Mar??"])
def test_two_patterns_that_disagree_are_refused_in_either_order(key):
    assert_left_out_for_its_copula(with_copulas({key: sc.Gaussian(0.5)}), both_orders(BZ, CL, 4))


def test_two_exact_names_that_disagree_are_refused():
    data = with_copulas({f"{BZ}/{CL}": sc.Gaussian(0.9), f"{CL}/{BZ}": sc.Gaussian(0.5)})
    assert_left_out_for_its_copula(data, both_orders(BZ, CL, 4))


@pytest.mark.parametrize(
    "more",
    [
        {"CL*/BZ*": sc.Gaussian(0.96)},
        {"CL*/*": sc.Gaussian(0.5), f"{BZ}/{CL}": sc.Gaussian(0.96)},
        {"BZ*/CL*": sc.Gaussian(0.5), f"{CL}/{BZ}": sc.Gaussian(0.96)},
    ],
    ids=["patterns that agree", "a name", "a reversed name"],
)
def test_keys_that_leave_no_doubt_give_one_price(more):
    assert_close(prices(with_copulas(more), **both_orders(BZ, CL, 4)), brent_wti(), 1e-6)


# Only * and ? are wildcards

TTF = "TTF [EUR] Mar25"
BRACKETS = sc.MarketData(
    TODAY,
    {TTF: 80.3, "CL[1]": 76.4, "CL1": 76.4},
    {"TTF [EUR]*": sc.Lognormal(0.3), "CL[1]": sc.Lognormal(0.32)},
    {"TTF [EUR]*/CL*": sc.Gaussian(0.96)},
)


def test_brackets_in_a_key_are_plain_characters():
    value = book(BRACKETS, pair=[f"{TTF}/CL[1]", f"{TTF}/CL1"]).value()
    assert_close(value.trades["price"][0], brent_wti(), 1e-6)
    assert [*value.left_out] == [1] and "marginal" in value.left_out[1]


def test_brackets_in_a_shock_are_plain_characters():
    shocks = {"TTF [EUR]*": [0.05, 0, 0], "TTF [EUR]*.vol": [0, 0.02, 0], "CL[?]": [0, 0, 0.01]}
    moved = [brent_wti((80.3 * 1.05, 76.4)), brent_wti(vol1=0.32), brent_wti((80.3, 76.4 * 1.01))]
    pnl = book(BRACKETS, pair=f"{TTF}/CL[1]").scenarios(shocks).pnl
    assert_close(pnl, np.subtract(moved, brent_wti()), 1e-6)
    assert_refused(lambda: book().scenarios({"[BC]*": [0.1]}), "[BC]*")


# No step sees a fixing from the future


def with_history(today, last):
    days = pd.bdate_range("2025-01-02", "2025-01-31")
    rise = pd.Series(np.arange(days.size) - 9.0, days)[: str(last)]
    return replace(DESK, today=today, fixings={BZ: 80.3 + 0.5 * rise, CL: 76.4 - 0.1 * rise})


@pytest.mark.parametrize("days", [1, 7, 20])
def test_a_full_history_explains_as_one_that_is_cut_at_each_day(days):
    later, end = TODAY + days * DAY, "2025-01-31"
    full, cut = (book(with_history(TODAY, x), **JANUARY, strike=3.5) for x in (end, TODAY))
    found, right = full.explain(with_history(later, end)), cut.explain(with_history(later, later))
    assert not found.left_out and not right.left_out
    assert_close([*found.by_cause.values()], [*right.by_cause.values()], 1e-9)
    assert_close(full.scenarios({"days": [days]}).pnl, right.by_cause["time"], 1e-6)


def test_a_single_fixing_that_passes_is_at_the_old_forward_until_prices_move():
    data = replace(DESK, fixings={CL: {"2025-01-20": 70.0}})
    change = book(data, fixing2="2025-01-20").explain(replace(data, today="2025-01-22"))
    before = spread_call(
        (80.3, 76.4), 4, (0.09 * YEARS, 0.32**2 * 5 / 365), 0.96 * 0.3 * 0.32 * 5 / 365
    )
    rolled, after = call(80.3, np.array([76.4, 70]) + 4, 0.09 * 23 / 365)
    found = change.by_cause["time"], change.by_cause["prices"]
    assert_close(found, [rolled - before, after - rolled], 1e-6)


@pytest.mark.parametrize("blank", [pd.NA, None, np.nan], ids=str)
def test_a_blank_among_fixings_is_skipped(blank):
    data = replace(DESK, fixings={CL: {"2025-01-13": blank, "2025-01-14": 75.0}})
    assert data == replace(DESK, fixings={CL: {"2025-01-14": 75.0}})
    value = book(data, fixing2=["2025-01-14", "2025-01-13"]).value()
    assert_close(value.trades["price"][0], call(80.3, 79, 0.09 * YEARS), 1e-6)
    assert "no fixing" in value.left_out[1]


def test_a_frame_of_nullable_fixings_is_read():
    days = pd.to_datetime(["2025-01-13", "2025-01-14"])
    frame = pd.DataFrame({BZ: [80.5, None], CL: [None, 75.0]}, days, dtype="Float64")
    known = {BZ: {"2025-01-13": 80.5}, CL: {"2025-01-14": 75.0}}
    assert replace(DESK, fixings=frame) == replace(DESK, fixings=known)


# A curve of discount factors

CURVE = {str(TODAY + 90 * DAY): np.exp(-0.02 * 90 / 365), str(TODAY + 365 * DAY): np.exp(-0.05)}


def discount(days):
    return np.exp(np.interp(days, [0, 90, 365], [0, -0.02 * 90 / 365, -0.05]))


def test_a_known_payment_earns_the_short_rate():
    known = {BZ: {"2025-01-10": 180.0}, CL: {"2025-01-10": 80.0}}
    data = replace(DESK, rate=CURVE, fixings=known)
    cash = book(data, strike=0, expiry="2025-01-10", payment=str(TODAY + 5 * 365 * DAY))
    value = 100 * np.exp(-0.25)
    carry = value * np.expm1(0.02 * 30 / 365)
    assert_close(carry, 0.128, 5e-4)
    assert_close(cash.value().trades["price"], value, 1e-6)
    assert_close(cash.explain(replace(data, today=TODAY + 30 * DAY)).by_cause["time"], carry, 1e-6)
    assert_close(cash.scenarios({"days": [30]}).pnl, carry, 1e-6)
    assert_close(cash.value().trades["theta"], 0.02 * value, rtol=1e-5)


@pytest.mark.parametrize("days", [1, 30, 120])
def test_a_live_option_rolls_down_the_curve(days):
    data = replace(DESK, rate=CURVE)
    option = book(data, strike=0, expiry=str(TODAY + 200 * DAY), payment=str(TODAY + 250 * DAY))
    before, after = call(80.3, 76.4, SPREAD_VOL**2 * np.array([200, 200 - days]) / 365)
    right = discount(250) * (after / discount(days) - before)
    later = replace(data, today=TODAY + days * DAY, rate=0.03)
    assert_close(option.explain(later).by_cause["time"], right, 1e-6)
    assert_close(option.scenarios({"days": [days]}).pnl, right, 1e-6)
    theta = discount(250) * (0.02 * before + call_theta(80.3, 76.4, SPREAD_VOL, 200 / 365))
    assert_close(option.value().trades["theta"], theta, rtol=1e-5)


@pytest.mark.parametrize(
    "rates",
    [
        {"2025-02-14": 0.043},
        {"2025-04-15": 0.043, "2026-01-15": 0.041, "2030-01-15": 0.039},
        pd.Series([0.02, 0.05], pd.to_datetime(["2025-07-15", "2027-01-15"])),
    ],
    ids=["one", "falling", "a Series"],
)
def test_rates_are_not_taken_for_discount_factors(rates):
    assert_refused(lambda: replace(DESK, rate=rates), "zero_rates")


def test_the_command_refuses_rates_for_discount_factors(tmp_path, capsys):
    market, trades = tmp_path / "market.json", tmp_path / "trades.csv"
    text = sc.dumps(replace(DESK, rate={"2025-02-14": 0.9965}))
    market.write_text(text.replace("0.9965", "0.043"))
    trades.write_text(f"pair,strike,expiry\n{BZ}/{CL},4,2025-02-14\n")
    assert main(["book", str(trades), "--market", str(market)]) == 2
    assert "zero_rates" in capsys.readouterr().err


def test_a_small_factor_for_a_distant_date_is_a_discount_factor():
    data = replace(DESK, rate={"2055-01-15": 0.25})
    assert_close(prices(data, payment="2055-01-15"), 0.25 * brent_wti(), 1e-6)


# The shock "days"


def test_fixings_that_pass_are_at_the_scenarios_prices():
    deep = book(strike=-40, fixing2=[None, "2025-02-13"])
    result = deep.scenarios({BZ: [0.1, 0], CL: [0, 0.1], "days": [40, 40]}, by_trade=True)
    assert_close(result.by_trade, [[8.03, 8.03], [-7.64, -7.64]], 1e-6)


@pytest.mark.parametrize("days", [1, 3, 40])
def test_todays_fixing_is_at_todays_price(days):
    shocks = {BZ: [0.1], "days": [days]}
    five_days = book(strike=-40, average_start="2025-01-15", average_end="2025-01-21")
    assert_close(five_days.scenarios(shocks).pnl, 8.03 * 4 / 5, 1e-6)
    assert_close(book(strike=-40, fixing1="2025-01-15").scenarios(shocks).pnl, 0, 1e-6)


def test_days_pass_for_averages_with_their_own_forwards():
    average = {"average_start": "2025-01-16", "average_end": "2025-02-14"}
    shocks = {"days": [1, 10, 40], CL: [0, 0.01, -0.01]}
    found = book(**average, forward1=[80, 81]).scenarios(shocks, by_trade=True)
    markets = (replace(DESK, forwards={BZ: forward, CL: 76.4}) for forward in (80, 81))
    right = [book(data, **average).scenarios(shocks).pnl for data in markets]
    assert not found.left_out
    assert_close(found.by_trade.T, right, 1e-6)


def test_a_single_fixing_passes_at_each_trades_own_forward():
    forwards = np.array([75.0, 77.0])
    own = book(fixing2="2025-01-20", forward2=forwards)
    after = own.value().trades["price"] + own.scenarios({"days": [10]}, by_trade=True).by_trade[0]
    assert_close(after, call(80.3, forwards + 4, 0.09 * 20 / 365), 1e-6)


# The payment of a plain book

MODEL = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.32), sc.Gaussian(0.96))


@pytest.mark.parametrize(
    ("expiry", "payment", "today"),
    [("2025-02-14", ["2025-08-22", "2025-02-14"], TODAY), (YEARS, [219 / 365, YEARS], None)],
    ids=["dates", "years"],
)
def test_a_plain_book_discounts_to_its_payments(expiry, payment, today):
    trades, market = TRADE | {"expiry": expiry, "payment": payment}, sc.Market((80.3, 76.4), 0.05)
    with warnings.catch_warnings():
        warnings.simplefilter("error", sc.InputWarning)
        found = sc.Book(trades, MODEL, market, today=today).value().trades
    years = np.array([219 / 365, YEARS])
    right = np.exp(-0.05 * years) * brent_wti()
    assert_close([found["price"], found["rho"]], [right, -years * right], 1e-6)


def test_a_plain_book_takes_blank_payments_and_leaves_out_early_ones():
    trades = pd.DataFrame(TRADE | {"payment": pd.to_datetime(["2026-01-15", None, "2025-02-13"])})
    plain = sc.Book(trades, MODEL, sc.Market((80.3, 76.4)), today=TODAY)
    result = plain.scenarios({"rate": [0.05]}, by_trade=True)
    assert_close(result.by_trade[0, :2], np.expm1(-0.05 * np.array([1, YEARS])) * brent_wti(), 1e-6)
    assert [*result.left_out] == [2] and "payment" in result.left_out[2]


# Work is in proportion to what the trades use


@pytest.mark.parametrize(
    "dates", [{}, {"average_start": "2025-12-01", "average_end": "2026-01-30"}], ids=["one", "many"]
)
def test_explain_makes_no_fixings_for_forwards_that_no_trade_uses(dates):
    def explained(data):
        own, later = book(data, expiry="2026-02-13", **dates), replace(data, today="2026-01-15")
        tracemalloc.start()
        try:
            return own.explain(replace(later, fixings=past)), tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    days = pd.bdate_range("2025-12-01", "2026-01-14")
    past = {name: pd.Series(DESK.forwards[name], days) for name in (BZ, CL)}
    unused = {f"X {i}": 50.0 for i in range(1000)}
    small, least = explained(DESK)
    large, peak = explained(replace(DESK, forwards={**DESK.forwards, **unused}))
    assert not large.left_out and large.by_cause == small.by_cause
    assert peak < least + 3_000_000  # a year of fixings for each would take over 13 MB


def with_more_keys(argument, template, count):
    given = getattr(DESK, argument)
    more = dict.fromkeys(map(template.format, range(count)), next(iter(given.values())))
    return replace(DESK, **{argument: {**given, **more}})


@pytest.mark.parametrize(("argument", "key"), [("marginals", "X{} *"), ("copulas", "X{} ?/CL*")])
def test_patterns_have_a_limit(argument, key):
    too_many = with_more_keys(argument, key, 9_999)  # beside the desk's two
    assert_refused(lambda: book(too_many), "limit")
    assert_close(prices(with_more_keys(argument, key, 2_000)), brent_wti(), 1e-6)


@pytest.mark.parametrize(("argument", "key"), [("marginals", "X{}"), ("copulas", "X{}/Y")])
def test_exact_names_do_not_count_towards_it(argument, key):
    assert_close(prices(with_more_keys(argument, key, 12_000)), brent_wti(), 1e-6)


# Where a leg has nothing left to fix, and where a trade is left out


def test_a_trade_on_a_surface_with_no_fixing_after_today():
    known = {BZ: {"2025-01-10": 75.0}, CL: {"2025-01-10": 70.0}}
    data = replace(
        DESK, marginals={"*": sc.Surface(0.5, [0.9, 1.1], 0.3)}, fixings=known, rate=0.04
    )
    trade = book(data, strike=2, expiry="2025-01-10", payment="2025-01-20").value().trades
    right = 3 * np.exp(-0.04 * 5 / 365)
    assert_close([trade["price"][0], trade["theta"][0]], [right, 0.04 * right], 1e-12)


def test_a_pair_that_is_left_out_takes_no_part_in_a_scenario():
    data = replace(
        DESK,
        forwards={**DESK.forwards, "H": 3.0},
        marginals={**DESK.marginals, "H": sc.Heston(0.09, 2, 0.09, 0.5, 0)},
    )
    both, one = (
        book(data, pair=pairs).scenarios({"*.vol": [0.1]})
        for pairs in ([f"{BZ}/{CL}", f"H/{CL}"], [f"{BZ}/{CL}"])
    )
    assert both.pnl == one.pnl and [*both.by_pair] == [f"{BZ}/{CL}"] and [*both.left_out] == [1]


def test_a_trade_with_its_own_discount_factor_only_ages_in_an_unchanged_market():
    own = book(DESK, discount=0.99)
    change = own.explain(replace(DESK, today=TODAY + 3 * DAY))
    assert change.total == change.by_cause["time"] == own.scenarios({"days": [3]}).pnl[0]


def test_a_move_of_the_market_does_not_change_whether_legs_are_tied():
    own = book(DESK, pair=f"{CL}/{CL}", strike=0, forward1=76.4)
    change = own.explain(replace(DESK, forwards={**DESK.forwards, CL: 76.41}))
    assert change.by_cause["dependence"] == 0 and -0.01 < change.by_cause["prices"] < 0
