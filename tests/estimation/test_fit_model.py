"""From two histories to a model that prices like the daily one."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import spreadcy as sc
from spreadcy.cli import main
from tests.checks import assert_close, assert_refused
from tests.estimation.simulate import GARCH
from tests.io.samples import DOWNLOADS, needs_downloads

pytestmark = pytest.mark.filterwarnings("ignore::spreadcy.FitWarning")

EXAMPLES = Path(__file__).parents[2] / "examples"
A, B = (sc.read_prices(EXAMPLES / f"simulated_{leg}.csv") for leg in "ab")
DAYS = np.busday_offset("2021-01-04", np.arange(750))
SHOCKS = stats.norm.ppf(sc.Clayton(3).sample(DAYS.size, 0)).T


def fresh_spreads(fit, days, paths=150_000):
    """A plain simulation of the daily model, with new draws each day."""
    rng, legs = np.random.default_rng(1), [leg.model for leg in fit.legs]
    totals, h = np.zeros((2, paths)), [getattr(leg, "h0", None) for leg in legs]
    for _ in range(days):
        for i, level in enumerate(fit.daily_copulas[0].model.sample(paths, rng).T):
            leg = getattr(legs[i], "base", legs[i])
            if isinstance(leg, sc.HestonNandi):
                z, gamma = stats.norm.ppf(level), leg.gamma + leg.lam + 0.5
                totals[i] += h[i] ** 0.5 * z - h[i] / 2
                h[i] = leg.omega + leg.beta * h[i] + leg.alpha * (z - gamma * h[i] ** 0.5) ** 2
            else:
                move = leg.distribution(1 / 252).ppf(level)
                totals[i] += move - 1 if isinstance(leg, sc.Normal) else np.log(move)
    first, second = (
        forward + total
        if isinstance(leg, sc.Normal)
        else (forward - leg.lowest_price) * np.exp(total) + leg.lowest_price
        for leg, forward, total in zip(legs, fit.market.forward, totals, strict=True)
    )
    return first - second


def assert_prices_like(model, market, spreads, days):
    """Within 1% at the money, and 3% one deviation away."""
    forward = np.subtract(*market.forward)
    spreads = spreads - spreads.mean() + forward
    for side, allowed in ((-1, 0.03), (0, 0.01), (1, 0.03)):
        strike, sign = forward + side * spreads.std(), side or 1
        option = sc.SpreadOption(strike, days / 252, "call" if sign > 0 else "put")
        simulated = np.maximum(sign * (spreads - strike), 0).mean()
        assert_close(model.price(option, market), simulated, rtol=allowed)


@pytest.mark.slow
@pytest.mark.parametrize("marginal", [sc.HestonNandi, (sc.VarianceGamma, sc.Normal), sc.Shifted])
def test_the_model_prices_like_the_daily_one(marginal):
    fit = sc.fit_model(A, B, 10 / 252, marginal=marginal)
    assert_prices_like(fit.model, fit.market, fresh_spreads(fit, 10), 10)


@pytest.mark.slow
def test_heston_legs_price_like_the_garch_that_they_come_from():
    heston, garch = (sc.fit_model(A, B, marginal=kind) for kind in (sc.Heston, sc.HestonNandi))
    assert isinstance(heston.model.leg2, sc.Heston)
    assert_close(*(fit.model.price(fit.option, fit.market) for fit in (heston, garch)), rtol=0.02)


@needs_downloads
@pytest.mark.slow
def test_brent_and_wti_from_file_to_price(tmp_path):
    paths = [str(DOWNLOADS / f"{name}_2017_2020.csv") for name in ("brent", "wti")]
    assert main(["fit", *paths, "-o", str(tmp_path / "model.json")]) == 0
    fit, written = sc.fit_model(*map(sc.read_prices, paths)), (tmp_path / "model.json").read_text()
    assert json.loads(sc.dumps(fit.model)).items() <= json.loads(written).items()
    assert_prices_like(fit.model, fit.market, fresh_spreads(fit, 63, 100_000), 63)


def test_gaussian_days_on_lognormal_legs_keep_their_correlation():
    fit = sc.fit_model(A, B, 0.1, marginal=sc.Lognormal, copula=sc.Gaussian)
    assert_close(fit.model.copula.rho, fit.daily_copulas[0].model.rho, atol=1e-3)
    again = pickle.loads(pickle.dumps(fit))
    assert again.model == sc.fit_model(A, B, 0.1, marginal=sc.Lognormal, copula=sc.Gaussian).model


def test_the_copula_is_that_of_the_innovations():
    """Variances that move apart weaken the dependence of the raw returns."""
    other, histories = sc.HestonNandi(1e-6, 1.2e-5, 0.7, -150.0), []
    for leg, shocks in zip((GARCH, other), SHOCKS, strict=True):
        h, returns = 2e-4, []
        for z in shocks:
            returns.append(h**0.5 * z)
            h = leg.omega + leg.beta * h + leg.alpha * (z - leg.gamma * h**0.5) ** 2
        histories.append(sc.PriceHistory(DAYS, 50 * np.exp(np.cumsum(returns))))
    truth = sc.fit_copula(sc.Clayton, *SHOCKS).model.theta
    matched, raw = (
        sc.fit_model(*histories, 0.02, copula=sc.Clayton, match=match).daily_copulas[0].model.theta
        for match in ("family", "none")
    )
    assert abs(matched - truth) < 0.4 * (truth - raw)  # the filter is itself an estimate


@pytest.mark.parametrize("match", ["family", "none"])
def test_a_copula_that_is_held_back_owns_up_to_its_gap(match):
    with pytest.warns(sc.FitWarning, match="off the daily model"):
        fit = sc.fit_model(A, B, marginal=sc.Lognormal, copula=sc.Gumbel, match=match)
    assert isinstance(fit.model.copula, sc.Gumbel) and 'match="any"' in fit.summary()
    assert (fit.model.copula == fit.daily_copulas[0].model) == (match == "none")


@pytest.mark.parametrize("flags", ["Normal", "Shifted", "Lognormal --shift 100"])
def test_power_prices_below_zero_go_from_file_to_price(flags, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    days = np.datetime64("2021-01-01") + np.arange(DAYS.size)
    power, gas = 1.5 * SHOCKS[0].cumsum(), 30 * np.exp(0.01 * SHOCKS[1].cumsum())
    for name, prices in (("power", power - power.min() - 20), ("gas", gas)):
        Path(f"{name}.csv").write_text("\n".join(map("{},{:.2f}".format, days, prices)))
    assert main(["fit", "power.csv", "gas.csv"]) == 2
    assert "Normal or a Shifted" in capsys.readouterr().err
    assert main(f"fit power.csv gas.csv --expiry 5/365 --marginal {flags}".split()) == 0
    sections = json.loads(Path("model.json").read_text())
    assert main(["price", "model.json"]) == 0
    model = sc.loads(json.dumps(sections))
    # One day at the money is worth the day's deviation over the root of 2 pi.
    level = float(np.mean(power - power.min() - 20))
    assert_close(model.leg1.distribution(1 / 365, level).call(level), 1.5 * 0.3989, rtol=0.15)


@needs_downloads
@pytest.mark.parametrize("marginal", [sc.Normal, sc.Shifted])
def test_wti_through_april_2020(marginal):
    wti = sc.read_prices(DOWNLOADS / "formats" / "nasdaq_wti_negative.csv")
    brent = sc.PriceHistory(wti.dates, 40 + np.cumsum(0.5 * np.resize(SHOCKS[0], wti.dates.size)))
    fit = sc.fit_model(brent, wti, marginal=(sc.Normal, marginal))
    assert wti.prices.min() == -37.63 > fit.model.leg2.lowest_price
    assert np.all(np.diff(fit.model.price(fit.option, fit.market)) < 0)


def test_normal_is_fitted_to_changes_of_price():
    history = sc.PriceHistory(DAYS, SHOCKS[0].cumsum())
    for data in (history, np.diff(history.prices)):
        sigma = sc.fit_marginal(sc.Normal, data).model.sigma
        assert_close(sigma, np.std(SHOCKS[0][1:]) * 252**0.5, rtol=1e-12)


def test_prices_that_revert_are_noted():
    fit = sc.fit_marginal(sc.Normal, sc.PriceHistory(DAYS, 30 + 10 * SHOCKS[0]))
    assert any("revert" in note for note in fit.notes)


def test_bad_input_is_refused():
    assert_refused(lambda: sc.fit_model(A.prices, B), "read_prices")
    assert_refused(lambda: sc.fit_model(A, B, 0), "expiry")
    assert_refused(lambda: sc.fit_model(A, B, marginal=sc.NIG), "calibrate_marginal")
    assert_refused(lambda: sc.fit_model(A, B, marginal=[sc.Normal] * 3), "pair")
    assert_refused(lambda: sc.fit_model(A, B, rotation=90), "copula")
    assert_refused(lambda: sc.fit_marginal(sc.Shifted, A.returns()), "PriceHistory")
    assert_refused(lambda: sc.PriceHistory(DAYS[[0, 0]], [1, 2]), "twice")
    assert_refused(lambda: sc.PriceHistory(DAYS, [1, 2]), "one price a date")


@pytest.mark.parametrize("weekmask", ["Sun Mon Tue Wed Thu", "Mon Tue Wed", "1111111"])
@pytest.mark.parametrize("size", [745, 746])
def test_any_working_week_gives_the_years_variance(weekmask, size):
    dates = np.busday_offset("2018-01-01", np.arange(size), weekmask=weekmask)
    history = sc.PriceHistory(dates, SHOCKS[0][:size].cumsum())
    years = (dates[-1] - dates[0]).astype(int) / 365.25
    expected = np.sqrt(np.sum(np.diff(history.prices) ** 2) / years)
    assert_close(sc.fit_marginal(sc.Normal, history).model.sigma, expected, rtol=0.02)


def test_legs_of_unlike_frequency():
    sparse = sc.PriceHistory(B.dates[::10], B.prices[::10])
    wrong, right = (
        sc.fit_model(A, sparse, marginal=sc.Lognormal, copula=sc.Gaussian, periods_per_year=year)
        for year in (26, (252, 26))
    )
    assert "but the fit counts 26" in " ".join(wrong.notes)
    assert_close(right.model.leg1.sigma, A.returns()[:740].std() * 252**0.5, rtol=0.01)


def test_prices_on_a_coarse_tick_are_not_taken_for_stale():
    rounded = sc.PriceHistory(A.dates, A.prices.round())
    assert "stale" not in sc.fit_marginal(sc.Lognormal, rounded).summary()


def test_a_spread_that_cannot_move_is_refused():
    assert_refused(lambda: sc.fit_model(A, A, marginal=sc.Lognormal), "move as one")
    assert_refused(lambda: sc.fit_model(A, B, shift=-50), "must be above")
