"""Fits to the paper's own data, against values from independent tools."""

import numpy as np
import pytest

import spreadcy as sc
from tests.checks import assert_close
from tests.io.samples import DOWNLOADS, needs_downloads

pytestmark = needs_downloads


def history(name):
    return sc.read_prices(DOWNLOADS / f"{name}.csv")


@pytest.mark.parametrize(
    ("name", "garch", "gamma_clock", "nu", "theta", "sigma"),
    [
        ("brent_2017_2020", 2031.804, 2066.327, 0.92816, -0.004862, 0.017494),
        ("wti_2017_2020", 2054.653, 2078.865, 0.81757, -0.004693, 0.018150),
    ],
)
def test_marginals_reach_the_best_likelihoods(name, garch, gamma_clock, nu, theta, sigma):
    returns = history(name).returns()
    assert_close(sc.fit_marginal(sc.HestonNandi, returns).loglik, garch, atol=0.01)
    fit = sc.fit_marginal(sc.VarianceGamma, returns)
    assert_close(fit.loglik, gamma_clock, atol=0.01)
    daily = [fit.model.nu * 252, fit.model.theta / 252, fit.model.sigma / 252**0.5]
    assert_close(daily, [nu, theta, sigma], rtol=1e-3)


@pytest.mark.parametrize(
    ("family", "method", "expected"),
    [
        (sc.Gumbel, "likelihood", [3.7743]),
        (sc.Clayton, "likelihood", [4.1720]),
        (sc.Frank, "likelihood", [14.3078]),
        (sc.Gaussian, "likelihood", [0.9191]),
        (sc.StudentT, "likelihood", [0.9248, 3.29]),
        (sc.Plackett, "cross_product", [60.59]),
    ],
)
def test_copulas_match(family, method, expected):
    brent, wti = sc.join_prices(history("brent_2017_2020"), history("wti_2017_2020"))
    fit = sc.fit_copula(family, brent.returns(), wti.returns(), method=method)
    assert fit.observations == 773
    assert_close([getattr(fit.model, name) for name in family.domains], expected, rtol=1e-3)


def liquid_wti_quotes():
    """Out of the money, and worth five ticks. Parity puts the future at 92.85."""
    quotes = sc.read_quotes(DOWNLOADS / "wti_options_2012-10-01.csv", strike_scale=0.01)
    keep = ((quotes.kind == "call") == (quotes.strike > 92.85)) & (quotes.price >= 0.05)
    return quotes.strike[keep], quotes.kind[keep], quotes.price[keep]


def test_heston_calibrates_to_a_real_chain():
    strike, kind, price = liquid_wti_quotes()
    start, free = sc.Heston(0.1, 2, 0.1, 0.5, -0.3), ["v0", "sigma", "rho"]
    result = sc.calibrate_marginal(start, strike, 43 / 365, 92.85, price, free, kind=kind)
    # The optimum of QuantLib 1.44's AnalyticHestonEngine under SciPy's least_squares.
    found = [result.model.v0, result.model.sigma, result.model.rho, result.rmse]
    assert_close(found, [0.1095634, 1.515788, -0.177360, 0.0564346], rtol=1e-4)
    assert result.converged


@pytest.mark.filterwarnings("ignore:1 quotes are missed")
def test_a_smile_reprices_a_real_chain_to_about_a_tick():
    strike, kind, price = liquid_wti_quotes()
    law = sc.fit_smile(strike, 43 / 365, 92.85, prices=price, kind=kind).model.distribution(
        43 / 365, 92.85
    )
    assert_close(np.where(kind == "call", law.call(strike), law.put(strike)), price, atol=0.011)
    assert np.diff(law.call(np.linspace(20, 250, 921)), 2).min() > -1e-12
    assert law.pdf(np.linspace(40, 200, 641)).min() > 0
