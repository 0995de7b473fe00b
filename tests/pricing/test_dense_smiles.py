"""Vegas by quote, on smiles with many close strikes."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import spreadcy as sc
from spreadcy.pricing import kernel

MARKET = sc.Market((100, 96))
EXPIRIES = (0.25, 0.5, 1.0)


@pytest.fixture(autouse=True)
def _no_differences_of_prices(monkeypatch):
    """Each would fit the smile again, dozens of times."""
    monkeypatch.setattr(kernel, "by_differences", lambda *given: pytest.fail(str(given[2])))


def surface(count, expiries, quote):
    """A skewed smile, with its strikes within 20% of a forward of 100."""
    strikes = np.linspace(0.8, 1.2, count)
    vols = np.tile(0.3 - 0.1 * np.log(strikes) + 0.3 * np.log(strikes) ** 2, (len(expiries), 1))
    vols *= 100 if quote == "normal" else 1
    return sc.Surface(np.array(expiries)[:, None], 100 * strikes, vols, 100, quote=quote)


def model_of(leg):
    return sc.CopulaModel(leg, sc.Lognormal(0.3), sc.Gaussian(0.8))


def by_quote(sensitivities):
    return np.array([x for name, x in sensitivities.items() if ".vol." in name])


@pytest.mark.parametrize("quote", ["black", "normal"])
@pytest.mark.parametrize(
    ("count", "expiries", "expiry"),
    [
        (30, EXPIRIES, 0.4),
        (60, EXPIRIES, 0.1),
        (90, EXPIRIES, 0.5),
        (90, EXPIRIES, 1.5),
        (150, EXPIRIES, 0.4),
        (200, (0.05,), 0.05),  # the outer quotes move the far tails most here
        (200, (0.5,), 0.3),
    ],
)
def test_the_quotes_vegas_are_those_of_a_rebuilt_surface(count, expiries, expiry, quote):
    leg, option = surface(count, expiries, quote), sc.SpreadOption(5, expiry)
    vegas = by_quote(model_of(leg).sensitivities(option, MARKET)).reshape(leg.vol.shape)
    place, later = np.meshgrid(np.linspace(-1, 1, count), np.arange(len(expiries)))
    for shape in (1.0 + 0.0 * place, place, place**2 + later):
        move = 1e-5 * leg.vol.mean() * shape
        up, down = (
            model_of(replace(leg, vol=vols)).price(option, MARKET, sc.Adaptive(1e-12))
            for vols in (leg.vol + move, leg.vol - move)
        )
        # That is 1e-6 of the vega.
        assert (vegas * move).sum() == pytest.approx(0.5 * (up - down), abs=1e-10)


@pytest.mark.parametrize("quote", ["black", "normal"])
@pytest.mark.parametrize("count", [90, 150, 200])
def test_the_quotes_vegas_sum_to_the_vega(count, quote):
    """With 150 quotes, a kernel's centre lies within a step of one of them."""
    model, option = model_of(surface(count, (3.0,), quote)), sc.SpreadOption(5, 3.0)
    vegas = by_quote(model.sensitivities(option, MARKET))
    assert abs(vegas.sum() - model.greeks(option, MARKET).vega1) < 1e-8 * np.abs(vegas).sum()


@pytest.mark.parametrize("quote", ["black", "normal"])
@pytest.mark.parametrize(("count", "place"), [(60, 41), (90, 20)])
def test_a_quoted_option_has_its_whole_vega_on_its_own_quote(count, place, quote):
    leg = surface(count, (73 / 365,), quote)
    strike, vol, root = leg.strike[place], leg.vol[0, place], np.sqrt(73 / 365)
    data = sc.MarketData("2025-01-01", {"CL": 100}, {"CL": leg}, {})
    trade = {"pair": ["CL"], "kind": "call", "strike": strike, "expiry": "2025-03-15"}
    vegas = by_quote(sc.Book.from_market_data(trade, data).value().sensitivities)
    if quote == "black":
        vega = 100 * root * norm.pdf(np.log(100 / strike) / (vol * root) + 0.5 * vol * root)
    else:
        vega = root * norm.pdf((100 - strike) / (vol * root))
    assert vegas.size == count
    # The fit lets a quote give way a little to its neighbours, by more the closer they are.
    assert np.abs(vegas - vega * np.eye(count)[place]).max() < 1e-3 * vega
    assert vegas.sum() == pytest.approx(vega, rel=1e-6)


@pytest.mark.parametrize("quote", ["black", "normal"])
@pytest.mark.parametrize(("count", "place"), [(150, 100), (200, 101)])
def test_one_quotes_vega_is_that_of_a_rebuilt_surface(count, place, quote):
    """Quotes so close give way to each other, and past 160 they share the fit's terms."""
    leg = surface(count, (73 / 365,), quote)
    trade = {"pair": ["CL"], "kind": "call", "strike": leg.strike[place], "expiry": "2025-03-15"}
    data = sc.MarketData("2025-01-01", {"CL": 100}, {"CL": leg}, {})
    vega = sc.Book.from_market_data(trade, data).value().sensitivities[f"CL.vol.{place}"]
    step = 1e-8 * leg.vol[0, place]  # a longer one would bend the density too much
    up, down = (
        replace(leg, vol=leg.vol + move * np.eye(count)[place])
        .distribution(expiry=73 / 365, forward=100)
        .call(leg.strike[place])
        for move in (step, -step)
    )
    assert vega == pytest.approx((up - down) / (2 * step), rel=1e-4)
