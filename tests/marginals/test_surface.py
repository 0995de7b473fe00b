"""A surface of quoted vols, against smiles in closed form and against Black's formula."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import spreadcy as sc
from spreadcy._parameters import with_parameters
from tests import twins
from tests.checks import assert_close, assert_refused
from tests.plain_integral import plain_price, unit

EXPIRIES = [1 / 52, 1 / 12, 0.5, 2, 10]
MARKET = sc.Market((71, 75), 0.04)
DELTAS = [0.9, 0.75, 0.5, 0.25, 0.1]
FIRST = sc.Surface.from_deltas(0.5, DELTAS, [0.355, 0.322, 0.3, 0.296, 0.312])
SECOND = sc.Surface.from_deltas(0.5, DELTAS, [0.333, 0.303, 0.285, 0.283, 0.3])
TWO = sc.Surface.from_deltas([[0.25], [1]], DELTAS, [FIRST.vol + 0.05, SECOND.vol], decay=0.8)
RATES = sc.Surface(
    2, [-0.01, 0, 0.01, 0.02], [0.0066, 0.006, 0.0062, 0.0071], 0.002, quote="normal"
)


def ssvi(x, expiry):
    """Gatheral and Jacquier (2014), with the power law."""
    variance, rho = 0.09 * expiry, -0.5
    k = x * 0.9 / (variance**0.45 * (1 + variance) ** 0.55)
    return np.sqrt(0.5 * variance * (1 + rho * k + np.sqrt((k + rho) ** 2 + 1 - rho**2)) / expiry)


def sabr(x, expiry):
    """Hagan and others (2002), with beta = 1."""
    alpha, rho, nu = 0.3, -0.3, 0.6 / max(expiry, 0.1) ** 0.4
    z = -nu / alpha * np.where(x, x, 1e-7)
    level = alpha * (1 + (rho * nu * alpha / 4 + (2 - 3 * rho**2) * nu**2 / 24) * expiry)
    return level * z / np.log((np.sqrt(1 - 2 * rho * z + z * z) + z - rho) / (1 - rho))


def vols_of(leg, expiry, strikes, forward=1.0, quote="black"):
    law, is_call = leg.distribution(expiry, forward), np.greater(strikes, forward)
    prices = np.where(is_call, law.call(strikes), law.put(strikes))
    kinds = np.where(is_call, "call", "put")
    return sc.implied_vol(prices, strikes, expiry, forward, kind=kinds, quote=quote)


@pytest.mark.parametrize("expiry", EXPIRIES)
@pytest.mark.parametrize("smile", [ssvi, sabr])
def test_a_smile_is_met_at_its_quotes_and_between_them(smile, expiry):
    x = 0.3 * expiry**0.5 * np.linspace(-2.4, 2.4, 81)
    surface = sc.Surface(expiry, 50 * np.exp(x[::10]), smile(x[::10], expiry), 50)
    errors = vols_of(surface, expiry, 80 * np.exp(x), 80) - smile(x, expiry)
    assert_close(errors[::10], 0, atol=1e-6)
    assert_close(errors[::10], surface.residuals, atol=1e-10)
    assert_close(errors, 0, atol=2e-3)


@pytest.mark.parametrize(("vol", "expiry"), [(0.8, 5), (0.3, 0.5), (0.02, 0.01)])
def test_a_flat_smile_is_blacks_law(vol, expiry):
    strikes = np.exp(vol * expiry**0.5 * np.linspace(-3, 3, 25))
    surface = sc.Surface(expiry, strikes[4:21:4], vol)
    for time in (expiry, 0.9 * expiry, 1.2 * expiry):
        assert_close(vols_of(surface, time, strikes), vol, rtol=1e-3)
    smile = sc.fit_smile(strikes[4:21:4], expiry, 1, vols=[vol] * 5).model
    assert_close(vols_of(smile, expiry, strikes[4:21]), vol, rtol=1e-3)


def test_normal_vols_allow_any_sign():
    assert_close(vols_of(RATES, 2, RATES.strike - 0.02, -0.018, "normal"), RATES.vol, atol=1e-9)
    law = RATES.distribution(0.7, -0.01)
    assert_close(law.call(-1.0), 0.99, atol=1e-14)
    assert_close(law.cdf(law.ppf([1e-6, 0.3, 0.99])), [1e-6, 0.3, 0.99], atol=1e-12)


def test_deltas_are_those_of_calls():
    deviation = FIRST.vol * 0.5**0.5
    assert_close(norm.cdf(deviation / 2 - np.log(FIRST.strike) / deviation), DELTAS, atol=1e-14)


@pytest.mark.parametrize("expiry", [1e-9, 0.1, 0.25, 0.6, 1, 30])
def test_the_law_has_its_mean_and_is_continuous_in_time(expiry):
    strikes = 1 + expiry**0.5 * np.array([-0.15, 0, 0.2])
    laws = [TWO.distribution(expiry * factor) for factor in (1 - 1e-8, 1 + 1e-8)]
    assert_close(laws[0].call(strikes), laws[1].call(strikes), rtol=1e-6)
    scores = np.linspace(-7.5, 7.5, 3001)
    mean = laws[0].ppf(norm.cdf(scores)) @ norm.pdf(scores) * 0.005
    assert_close([mean, TWO.cf(-1j, expiry).real], 1, atol=2e-5 if expiry > 1 else 1e-7)
    assert (laws[0].pdf(laws[0].ppf(norm.cdf(scores[600:-600]))) > 0).all()


def test_one_quote_an_expiry_is_a_lognormal_term_structure():
    surface = sc.Surface([0.5, 1], 1, [0.5, 0.3], decay=0.7)  # the total variance falls
    times = np.array([0, 0.2, 0.5, 0.75, 1, 3])
    early = 0.125 * np.expm1(1.4 * 0.2) / np.expm1(0.7)
    variances = np.array([0, early, 0.125, 0.1075, 0.09, 0.27])
    plain = sc.Lognormal(np.sqrt(variances / np.maximum(times, 1e-9)))
    option = sc.SpreadOption(-3, times)
    found, right = (
        sc.CopulaModel(leg, sc.Lognormal(0.3), sc.Gaussian(0.8)).price(option, MARKET)
        for leg in (surface, plain)
    )
    assert_close(found, right, atol=1e-13)
    assert_close(surface.distribution(0.2).call(1.1), twins.black(1, 1.1, early**0.5)[0], 1e-15)


@pytest.mark.parametrize("payoff", ["vanilla", "cash", "asset1"])
@pytest.mark.parametrize(
    ("legs", "forward", "strike"),
    [
        ((TWO, FIRST), (71, 75), -3),
        ((sc.Shifted(TWO, 30), sc.Heston(0.09, 2, 0.07, 0.4, -0.5)), (-5, 20), -24),
        ((RATES, RATES), (0.004, -0.002), 0.005),
    ],
)
def test_spreads_agree_with_the_plain_integral_and_a_simulation(legs, forward, strike, payoff):
    model, market = sc.CopulaModel(*legs, sc.Gumbel(3)), sc.Market(forward, 0.02)
    option = sc.SpreadOption(strike, 0.6, payoff=payoff)
    right, bound = plain_price(model, option, market)
    assert_close(model.price(option, market), right, atol=1e-9 * unit(option, market) + bound)
    simulated = model.evaluate(option, market, sc.MonteCarlo(20_000, 1))
    assert abs(simulated.price - right) < 4 * simulated.error


@pytest.mark.parametrize("expiry", [0.1, 0.6, 1])
@pytest.mark.parametrize("leg", [TWO, RATES, sc.Surface([0.25, 1], 1, [0.4, 0.3])])
def test_vegas_by_quote_are_differences_and_add_up(leg, expiry):
    other, size = (RATES, 0.01) if leg is RATES else (FIRST, 70)
    model = sc.CopulaModel(leg, other, sc.Gaussian(0.8))
    option, market = sc.SpreadOption(0.05 * size, expiry), sc.Market((size, 0.97 * size))
    found = {k: v for k, v in model.sensitivities(option, market).items() if "leg1" in k}
    assert [*found] == [f"leg1.vol.{i}" for i in range(leg.vol.size)]
    for (name, vega), vol in zip(found.items(), leg.vol.ravel(), strict=True):
        down, up = (
            with_parameters(model, {name: vol * factor}).price(option, market, sc.Adaptive(1e-11))
            for factor in (1 - 2e-5, 1 + 2e-5)
        )
        assert_close(vega, (up - down) / (4e-5 * vol), atol=1e-8 * size / vol, rtol=1e-6)
    greeks = model.greeks(option, market)
    assert_close(sum(found.values()), greeks.vega1, rtol=1e-6)
    aged = sc.CopulaModel(*(replace(x, expiry=x.expiry - 1e-6) for x in (leg, other)), model.copula)
    sooner = aged.price(replace(option, expiry=expiry - 1e-6), market, sc.Adaptive(1e-11))
    assert_close(greeks.theta, (sooner - greeks.price) / 1e-6, atol=1e-3 * size, rtol=1e-4)


def test_a_price_is_smooth_in_a_quote():
    def prices(x):
        quotes = {"strike": [56, 63, 72, 83, 95], "expiry": 0.5, "forward": 71}
        vols = [0.355, 0.322, x, 0.296, 0.312]
        legs = sc.Surface(**quotes, vol=vols), sc.fit_smile(**quotes, vols=vols).model
        models = (sc.CopulaModel(leg, SECOND, sc.Gaussian(0.9)) for leg in legs)
        return [model.price(sc.SpreadOption(-4, 0.5), MARKET) for model in models]

    table = np.array([prices(x) for x in np.arange(0.30115, 0.30122, 1e-5)])
    assert np.abs(np.diff(table, 2, axis=0)).max() < 1e-7


def test_a_smaller_tick_fits_no_worse():
    x = np.linspace(-0.5, 0.5, 11)
    fits = (sc.fit_smile(np.exp(x), 0.5, 1, vols=ssvi(x, 0.5), tick=t) for t in (1e-4, 1e-6, 1e-8))
    errors = [np.abs(fit.residuals).max() for fit in fits]
    assert errors[0] >= errors[1] >= 0.99 * errors[2] and errors[2] < 1e-8


def test_a_real_surface_is_met_wherever_it_is_free_of_arbitrage():
    path = Path(__file__).parents[1] / "data" / "dax_vols.csv"
    days, strike, forward, _, vol = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    with pytest.warns(sc.FitWarning, match=r"misses \d+ quotes.*strike \d+ at expiry"):
        surface = sc.Surface(days / 365, strike, vol, forward)
    sound = 0
    for own in (days == day for day in np.unique(days)):
        calls = twins.black(forward[own], strike[own], vol[own] * np.sqrt(days[own] / 365))[0]
        if (np.diff(np.diff(calls) / np.diff(strike[own])) > 0).all():
            sound += 1
            assert_close(surface.residuals[own], 0, atol=1e-6)
    assert sound == 3 and np.abs(surface.residuals).max() < 0.004
    model = sc.CopulaModel(surface, FIRST, sc.Gumbel(2))
    assert (np.diff(model.price(sc.SpreadOption(0, [0.01, 0.3, 1.5, 5]), MARKET)) > 0).all()


def test_it_is_a_marginal_like_any_other():
    model = sc.CopulaModel(TWO, RATES, sc.Khoudraji(sc.Gumbel(2), 0.9, 0.8))
    assert sc.loads(sc.dumps(model)) == pickle.loads(pickle.dumps(model)) == model
    assert len(repr(TWO)) < 120
    model = replace(model, leg2=FIRST)
    book = sc.Book({"strike": [-3], "expiry": [0.5]}, {"a/b": model}, {"a/b": MARKET})
    vega = model.sensitivities(sc.SpreadOption(-3, 0.5), MARKET)["leg2.vol.2"]
    assert_close(book.scenarios({"a/b.leg2.vol.2": [1e-5]}).pnl, 1e-5 * vega, rtol=1e-3)
    assert book.value().vegas["a"] > 0


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: sc.Surface(0, 1, 0.3), ["expiry"]),
        (lambda: sc.Surface(1, [-1, 1], 0.3), ["strike", "normal"]),
        (lambda: sc.Surface(1, [1, 2], [0.3, 0]), ["vol[1]"]),
        (lambda: sc.Surface(1, [1, 2], [0.3] * 3), ["broadcast"]),
        (lambda: sc.Surface(1, [], 0.3), ["quotes"]),
        (lambda: sc.Surface(1, 1, 0.3, quote="bachelier"), ["quote"]),
        (lambda: sc.Surface.from_deltas(1, [-0.25, 0.25], 0.3), ["delta", "put"]),
    ],
)
def test_bad_quotes(make, words):
    assert_refused(make, *words)


@pytest.mark.parametrize("seed", range(12))
def test_grossly_noisy_quotes_still_give_a_law(seed):
    rng = np.random.default_rng(seed)
    scores = np.sort(rng.uniform(-8, 8, 30)) / (1 + 15 * (seed % 2))
    vols = 0.4 * np.exp(0.01 * scores**2 + 0.05 * rng.normal(size=30))
    with pytest.warns(sc.FitWarning, match="arbitrage"):
        surface = sc.Surface(1, np.exp(0.4 * scores), vols)
    assert np.median(np.abs(surface.residuals)) < 0.03
    assert_close(surface.cf(-1j, 1).real, 1, atol=1e-12)


@pytest.mark.parametrize("u", [100 - 100j, -90j, 92, 1e4, 1e20])
def test_the_cf_holds_far_out(u):
    """One quote makes a lognormal, whose terms here are near the ends of floating point."""
    exact = np.exp(-0.045 * (u * u + 1j * u))
    assert abs(sc.Surface(1, 100, 0.3, 100).cf(u, 1) - exact) <= 1e-11 * abs(exact)


def test_the_cf_of_normal_quotes_has_no_correction():
    surface = sc.Surface(1, 100, 30, 100, quote="normal")
    assert_close(surface.cf([0.05, -1j], 1).real, np.exp([-1.125, 450]), rtol=1e-12)
