"""Each leg's variance clock, and what passing time does to a surface."""

import csv
import gc
import tracemalloc
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtri

import spreadcy as sc
from spreadcy.cli import main
from tests.checks import assert_close, assert_refused
from tests.closed_forms import call, call_theta, spread_call
from tests.true_average import with_warning

TODAY, DAY = np.datetime64("2025-01-15"), np.timedelta64(1, "D")
WEEKLY = sc.Average(np.arange(1, 53) / 52)
SKEW = [0.8, 0.9, 1, 1.1, 1.2], [0.36, 0.325, 0.3, 0.295, 0.305]
NOTHING = sc.Normal(0.0)


def alone(leg):
    """At a second forward of 0, a spread option on this model is an option on `leg`."""
    return sc.CopulaModel(leg, NOTHING, sc.Independence())


def market_of(leg, forward, days=0):
    legs = {"A": leg, "B": NOTHING}
    return sc.MarketData(
        TODAY + days * DAY, {"A": forward, "B": 0}, legs, {"A/B": sc.Independence()}
    )


def call_on(data, strike, days):
    trade = {"pair": "A/B", "strike": [strike], "expiry": str(TODAY + days * DAY)}
    return sc.Book.from_market_data(trade, data)


def samuelson(vol, quoted, decay, time):
    return vol**2 * quoted * np.expm1(2 * decay * time) / np.expm1(2 * decay * quoted)


def mean_variance(heston, time):
    gap = heston.v0 - heston.theta
    return heston.theta * time - gap * np.expm1(-heston.kappa * time) / heston.kappa


def at_the_money_vol(leg, time):
    return 2 * ndtri((1 + leg.distribution(time, 1.0).call(1.0)) / 2) / np.sqrt(time)


def average_put(leg, average=WEEKLY, strike=1.0):
    option = sc.SpreadOption(strike, average.times[-1], "put", fixings=(average, None))
    return alone(leg).price(option, sc.Market((1, 0)))


# Legs that fix apart


def test_legs_that_fix_apart_share_the_variance_of_a_term_structure():
    leg = sc.Surface([0.25, 0.5], 1, [0.5, 0.38])
    option = sc.SpreadOption(0, 0.5, fixings=(None, 0.25))
    price = sc.CopulaModel(leg, leg, sc.Gaussian(1)).price(option, sc.Market((100, 100)))
    assert_close(price, call(100, 100, 0.38**2 * 0.5 - 0.5**2 * 0.25), 1e-6)
    assert_close(price, 3.928, 5e-4)


def test_a_dated_trade_on_rising_vols_whose_first_leg_fixes_early():
    times, vols = np.array([73, 292]) / 365, np.array([0.2, 0.45])
    legs = {"A": sc.Surface(times, 1, vols), "B": sc.Surface(times, 1, 0.8 * vols)}
    data = sc.MarketData(TODAY, {"A": 80, "B": 75}, legs, {"A/B": sc.Gaussian(0.9)})
    trades = {"pair": "A/B", "strike": [3, 3], "kind": ["call", "put"]}
    trades |= {"fixing1": str(TODAY + 73 * DAY), "expiry": str(TODAY + 292 * DAY)}
    early, late = vols**2 * times
    right = spread_call((80, 75), 3, (early, 0.64 * late), 0.9 * 0.8 * early)
    prices = sc.Book.from_market_data(trades, data).value().trades["price"]
    assert_close(prices, [right, right - 2], 1e-6)


def test_a_calendar_spread_with_decay():
    legs = sc.Surface(1, 1, 0.35, decay=1), sc.Surface(13 / 12, 1, 0.34, decay=1)
    option = sc.SpreadOption(2, 13 / 12, fixings=(1, None))
    price = sc.CopulaModel(*legs, sc.Gaussian(0.98)).price(option, sc.Market((80, 78)))
    covariance = 0.98 * 0.35 * np.sqrt(samuelson(0.34, 13 / 12, 1, 1))
    assert_close(price, spread_call((80, 78), 2, (0.35**2, 0.34**2 * 13 / 12), covariance), 1e-6)
    assert_close(price, 5.175, 5e-4)


def test_both_legs_fix_before_their_quotes_with_decay():
    legs = sc.Surface(2, 1, 0.5, decay=0.7), sc.Surface(1.5, 1, 0.4, decay=0.7)
    strikes = np.array([0, 4, 9])
    option = sc.SpreadOption(strikes, 1.25, fixings=(1.2, 0.6))
    prices = sc.CopulaModel(*legs, sc.Gaussian(0.85)).price(option, sc.Market((60, 55)))
    first, second = samuelson(0.5, 2, 0.7, np.array([0.6, 1.2])), samuelson(0.4, 1.5, 0.7, 0.6)
    covariance = 0.85 * np.sqrt(first[0] * second)
    right = [spread_call((60, 55), k, (first[1], second), covariance) for k in strikes]
    assert_close(prices, right, 1e-6)


def test_heston_legs_whose_variance_falls_fix_apart():
    leg, option = sc.Heston(0.25, 4, 0.09, 0.01, 0), sc.SpreadOption(0, 1, fixings=(None, 0.5))
    price = sc.CopulaModel(leg, leg, sc.Gaussian(1)).price(option, sc.Market((100, 100)))
    assert_close(price, call(100, 100, mean_variance(leg, 1) - mean_variance(leg, 0.5)), 5e-3)
    assert_close(price, 8.87, 1e-2)


def test_heston_legs_whose_variance_rises_fix_apart():
    leg = sc.Heston(0.02, 1.5, 0.2, 0.01, 0)
    option = sc.SpreadOption(2, 1.5, fixings=(0.4, None))
    greeks = sc.CopulaModel(leg, leg, sc.Gaussian(0.9)).greeks(option, sc.Market((80, 76)))
    early, late = mean_variance(leg, 0.4), mean_variance(leg, 1.5)
    down, price, up = (
        spread_call((f, 76), 2, (early, late), 0.9 * early) for f in (79.9, 80, 80.1)
    )
    assert_close([greeks.price, greeks.delta1], [price, (up - down) / 0.2], rtol=1e-3)


@pytest.mark.parametrize("fixings", [(None, 0.5), (0.25, None), (WEEKLY, WEEKLY)])
def test_price_bounds_refuse_fixings(fixings):
    legs, option = (sc.Lognormal(0.3), sc.Lognormal(0.3)), sc.SpreadOption(0, 1, fixings=fixings)
    assert_refused(lambda: sc.price_bounds(*legs, option, sc.Market((100, 100))), "fixings")


@pytest.mark.parametrize(
    ("rhos", "weights", "time"), [((0.95, 0.2), (0.7, 0.3), 0.49), ((1, -0.6), (0.5, 0.5), 0.8)]
)
def test_each_part_of_a_mixture_is_weakened_by_the_overlap(rhos, weights, time):
    copula = sc.Mixture([sc.Gaussian(rho) for rho in rhos], weights)
    model = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.4), copula)
    price = model.price(sc.SpreadOption(3, 1, fixings=(None, time)), sc.Market((80, 75)))
    parts = [spread_call((80, 75), 3, (0.09, 0.16 * time), rho * 0.12 * time) for rho in rhos]
    assert_close(price, np.dot(weights, parts), 1e-6)


@pytest.mark.parametrize(("theta", "overlap"), [(6, 0.7), (2.5, 0.9)])
def test_the_base_of_a_khoudraji_is_weakened_by_the_overlap(theta, overlap):
    def price(vol2, theta, fixings):
        copula = sc.Khoudraji(sc.Gumbel(theta), 0.98, 0.85)
        model = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(vol2), copula)
        return model.price(sc.SpreadOption([0, 5], 1, fixings=fixings), sc.Market((80, 75)))

    tau = 2 / np.pi * np.arcsin(overlap * np.sin(np.pi / 2 * (1 - 1 / theta)))
    together = price(0.4 * overlap, 1 / (1 - tau), None)
    assert_close(price(0.4, theta, (None, overlap**2)), together, 1e-6)


# A surface's quotes keep their dates, strikes and vols


def test_theta_at_a_quoted_expiry_is_blacks_despite_decay():
    model = alone(sc.Surface(1, 1, 0.3, decay=0.6))
    theta = model.greeks(sc.SpreadOption(70, 1), sc.Market((70, 0))).theta
    assert_close(theta, call_theta(70, 70, 0.3, 1), rtol=1e-5)
    assert_close(theta, -4.14, 5e-3)


@pytest.mark.parametrize("shift", [0, 20])
def test_theta_at_each_quote_of_a_smile_is_blacks(shift):
    moneyness, vols = map(np.array, SKEW)
    leg = sc.Surface([[0.25], [0.75]], moneyness, [vols + 0.08, vols])
    model = alone(sc.Shifted(leg, shift) if shift else leg)
    strikes = (70 + shift) * moneyness
    theta = model.greeks(sc.SpreadOption(strikes - shift, 0.75), sc.Market((70, 0))).theta
    assert_close(theta, call_theta(70 + shift, strikes, vols, 0.75), rtol=1e-3)


def test_theta_of_a_leg_that_fixes_at_a_quoted_expiry_is_blacks():
    model = alone(sc.Surface([0.25, 0.5], 1, [0.5, 0.4], decay=0.6))
    option = sc.SpreadOption(72, 0.8, fixings=(0.5, None))
    theta = model.greeks(option, sc.Market((70, 0))).theta
    assert_close(theta, call_theta(70, 72, 0.4, 0.5), rtol=1e-4)


def falling_vols(days):
    leg = sc.Surface((np.array([30, 61, 91]) - days) / 365, 1, [0.9, 0.55, 0.45])
    return market_of(leg, 100, days)


A_DAYS_DECAY = call(100, 100, 0.55**2 * 60 / 365) - call(100, 100, 0.55**2 * 61 / 365)


def test_an_unchanged_sheet_loses_to_time_alone():
    book = call_on(falling_vols(0), 100, 61)
    change = book.explain(falling_vols(1))
    assert_close([change.by_cause["time"], change.total], A_DAYS_DECAY, 1e-6)
    assert_close(change.by_cause["volatility"], 0, 1e-6)
    assert_close(book.scenarios({"days": [1]}).pnl, A_DAYS_DECAY, 1e-6)
    assert_close(book.value().trades["theta"], call_theta(100, 100, 0.55, 61 / 365), rtol=1e-5)


def test_the_command_explains_an_unchanged_sheet_by_time(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for days in (0, 1):
        (tmp_path / f"{days}.json").write_text(sc.dumps(falling_vols(days)))
    (tmp_path / "trades.csv").write_text(f"pair,strike,expiry\nA/B,100,{TODAY + 61 * DAY}\n")
    assert main(["book", "trades.csv", "--market", "0.json", "--explain", "1.json"]) == 0
    row = next(csv.DictReader(capsys.readouterr().out.splitlines()))
    assert_close([float(row["time"]), float(row["volatility"])], [A_DAYS_DECAY, 0], 1e-5)


@pytest.mark.parametrize("shift", [0, 15])
@pytest.mark.parametrize("days", [7, 30, 45], ids=["a week", "to an expiry", "past an expiry"])
def test_a_sheet_by_delta_keeps_its_strikes_and_drops_expired_quotes(days, shift):
    dates, vols = np.array([[30], [120]]), np.array([[0.6, 0.55, 0.58], [0.44, 0.4, 0.42]])
    sheet = sc.Surface.from_deltas(dates / 365, [0.75, 0.5, 0.25], vols)
    live = dates.ravel() > days
    aged = sc.Surface((dates[live] - days) / 365, sheet.strike[live], vols[live])
    now, later = (sc.Shifted(leg, shift) if shift else leg for leg in (sheet, aged))
    strike = (60 + shift) * sheet.strike[1, 2]
    book = call_on(market_of(now, 60), strike - shift, 120)
    after, before = call(60 + shift, strike, 0.42**2 * np.array([120 - days, 120]) / 365)
    change = book.explain(market_of(later, 60, days)).by_cause
    assert_close([change["time"], change["volatility"]], [after - before, 0], 1e-5)
    assert_close(book.scenarios({"days": [days]}).pnl, after - before, 1e-5)


def test_days_age_the_surface_of_a_plain_book():
    model = alone(sc.Surface(1, 1, 0.3, decay=0.6))
    book = sc.Book({"strike": [70], "expiry": [1]}, {"A/B": model}, sc.Market((70, 0)))
    days = np.array([1, 73, 200])
    right = call(70, 70, 0.09 * (1 - days / 365)) - call(70, 70, 0.09)
    assert_close(book.scenarios({"days": days}).pnl, right, 1e-6)


# A surface keeps its at-the-money variance


@pytest.mark.parametrize("time", [1 / 365, 1 / 12, 0.5, 3])
def test_a_skew_keeps_its_at_the_money_vol(time):
    assert_close(at_the_money_vol(sc.Surface(1, *SKEW), time), 0.3, 1e-4)


@pytest.mark.parametrize("time", [0.02, 0.5, 1])
def test_a_gas_smile_keeps_its_at_the_money_vol(time):
    leg = sc.Surface(0.25, [0.5, 0.75, 1, 1.5, 2.5], [1.3, 1.34, 1.41, 1.54, 1.72])
    assert_close(at_the_money_vol(leg, time), 1.41, 5e-4)


def test_a_skew_with_decay_prices_at_samuelsons_variance():
    times = np.array([0.1, 0.4, 0.9])
    prices = alone(sc.Surface(1, *SKEW, decay=0.8)).price(
        sc.SpreadOption(70, times), sc.Market((70, 0))
    )
    assert_close(prices, call(70, 70, samuelson(0.3, 1, 0.8, times)), rtol=3e-4)


@pytest.mark.parametrize(
    ("expiries", "levels", "shape"),
    [
        ((1 / 52, 1), (0.9, 0.6), [0.85, 0.91, 1, 1.12, 1.25]),
        ((0.1, 2), (0.35, 0.45), [1.3, 1.14, 1, 0.92, 0.9]),
    ],
    ids=["calls bid", "puts bid"],
)
def test_the_variance_between_two_steep_smiles_is_linear_in_time(expiries, levels, shape):
    variances = np.square(levels) * expiries
    strikes = np.exp(np.outer(np.sqrt(variances), [-1.2, -0.6, 0, 0.6, 1.2]))
    leg = sc.Surface(np.c_[[*expiries]], strikes, np.outer(levels, shape))
    times = np.linspace(*expiries, 12)
    vols = [at_the_money_vol(leg, time) for time in times]
    assert_close(vols, np.sqrt(np.interp(times, expiries, variances) / times), rtol=3e-4)


# Averages on heavy tails


def test_an_average_near_the_explosion_of_hestons_third_moment():
    """The value is from simulated paths. The moment explodes within the year from sigma 1.2876."""
    sigmas = 1.28 + 0.004 * np.arange(5)
    prices = [average_put(sc.Heston(0.36, 2, 0.36, sigma, 0.5)) for sigma in sigmas]
    assert_close(prices, 0.1372, 2e-3)
    assert_close(np.diff(prices, 2), 0, 1e-5)


def test_a_two_year_average_is_smooth_in_the_vol_of_variance():
    monthly, sigmas = sc.Average(np.arange(1, 25) / 12), np.linspace(0.5, 1.3, 33)
    prices = [average_put(sc.Heston(0.25, 1.5, 0.25, x, 0.4), monthly, 0.9) for x in sigmas]
    assert_close(np.diff(prices, 2), 0, 3e-4)


def test_an_average_on_a_gas_smile_lies_within_the_bounds_of_any_martingale():
    leg = sc.Surface.from_deltas(1, [0.9, 0.75, 0.5, 0.25, 0.1], [0.85, 0.9, 1, 1.15, 1.35])
    puts = [leg.distribution(time, 1.0).put(1.0) for time in WEEKLY.times]
    assert puts[0] < average_put(leg) < np.mean(puts)


def with_input_warnings(compute):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", sc.InputWarning)
        return compute(), [x for x in caught if issubclass(x.category, sc.InputWarning)]


def test_averages_at_very_high_vols_are_right_or_warn():
    """The value is from simulated paths."""
    model = sc.CopulaModel(sc.Lognormal(1.5), sc.Lognormal(1.2), sc.Gaussian(0.95))
    option = sc.SpreadOption(2, 1, fixings=(WEEKLY, WEEKLY))
    price, warned = with_input_warnings(lambda: model.price(option, sc.Market((80, 78))))
    assert warned or abs(price - 9.914) < 0.05


def test_so_are_their_greeks_on_surfaces_in_the_other_order():
    model = sc.CopulaModel(sc.Surface(1, 1, 1.2), sc.Surface(1, 1, 1.5), sc.Gaussian(0.95))
    option = sc.SpreadOption(-2, 1, "put", fixings=(WEEKLY, WEEKLY))
    price, warned = with_input_warnings(lambda: model.greeks(option, sc.Market((78, 80))).price)
    assert warned or abs(price - 9.914) < 0.05


def test_an_average_at_an_ordinary_vol_does_not_warn():
    assert not with_input_warnings(lambda: average_put(sc.Lognormal(0.35)))[1]


# Work and memory


@pytest.mark.parametrize("count", [250, 2500])
def test_daily_fixings_of_a_garch_leg_with_a_steady_variance(count):
    days, variance = sc.Average(np.arange(1, count + 1) / 252), 0.15**2 / 252
    leg = sc.HestonNandi(0.2 * variance, 0, 0.8, 0, h0=variance)
    assert_close(average_put(leg, days), average_put(sc.Lognormal(0.15), days), 1e-6)


def test_the_work_on_an_average_grows_no_faster_than_its_fixings():
    def points_asked_for(count):
        sizes = []

        def cf(u, expiry):
            sizes.append(np.size(u))
            return np.exp(-0.045 * expiry * u * (u + 1j))

        average = sc.Average(np.arange(1, count + 1) / count)
        price = average_put(sc.CustomMarginal(cf), average)
        assert_close(price, average_put(sc.Lognormal(0.3), average), 1e-6)
        return sum(sizes)

    assert points_asked_for(2500) <= 12 * points_asked_for(250)


@pytest.mark.parametrize(
    ("copula", "size", "read"),
    [
        (sc.Gaussian(0.8), 200_000, lambda model, *terms: model.greeks(*terms).vega1),
        (sc.Gaussian(0.8), 200_000, lambda model, *terms: model.sensitivities(*terms)),
        (sc.Gumbel(3), 40_000, lambda model, *terms: model.greeks(*terms).theta),
    ],
    ids=["vega", "sensitivities", "theta under Gumbel"],
)
def test_a_model_lets_go_of_a_large_derivative_pass(copula, size, read):
    model = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.25), copula)
    option, market = sc.SpreadOption(np.linspace(0, 10, size), 0.5), sc.Market((80, 75))
    read(model, replace(option, strike=5), market)  # so that its laws are already cached
    tracemalloc.start()
    try:
        read(model, option, market)
        gc.collect()
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert held < 8 * size


@pytest.mark.parametrize(
    ("leg", "start", "warns"),
    [
        (sc.VarianceGamma(0.3, 0.5, -0.3), 0, True),  # 12% off a simulation, at the money
        (sc.Merton(0.4, 4, 0.5, 0.3), 0, True),  # 8%
        (sc.VarianceGamma(0.3, 0.05, -0.3), 0.08, False),  # 0.5%
        (sc.Merton(0.3, 1, -0.1, 0.1), 0, False),  # 0.4%
    ],
)
def test_an_average_whose_variance_comes_from_rare_jumps_warns(leg, start, warns):
    month = sc.Average(start + np.arange(1, 22) / 252)
    option = sc.SpreadOption(0, month.times[-1], fixings=(None, month))
    model = sc.CopulaModel(sc.Lognormal(0.3), leg, sc.Gumbel(2))
    assert with_warning(model.greeks, option, sc.Market((1, 1)))[1] == warns


@pytest.mark.parametrize("copula", [sc.Gaussian(1), sc.Comonotonic()], ids=repr)
def test_like_averages_under_perfect_dependence_keep_their_greeks(copula):
    times = np.arange(1, 6) / 50 + 0.1
    option = sc.SpreadOption(2, 0.25, fixings=[sc.Average(times)] * 2)
    market = sc.Market(spot=(72, 70), rate=0.05, dividend=(0.01, 0.2))
    greeks = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.3), copula).greeks(option, market)
    # It is all but certain to be exercised, so it is worth its discounted forward.
    first, second = 72 * np.exp(0.04 * times).mean(), 70 * np.exp(-0.15 * times).mean()
    theta = np.exp(-0.0125) * (0.05 * (first - second - 2) - 0.04 * first - 0.15 * second)
    assert_close([greeks.theta, greeks.vega1], [theta, 0], atol=1e-6)
