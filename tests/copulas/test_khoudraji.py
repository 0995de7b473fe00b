"""Khoudraji's copula, against its definition, reference prices and a skewed chain."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import kendalltau

import spreadcy as sc
from tests.checks import assert_close, assert_refused, scale
from tests.marginals.test_surface import FIRST, MARKET, SECOND
from tests.plain_integral import plain_price
from tests.pricing.test_slopes import OPTION, OTHER, assert_agrees

CASES = (Path(__file__).parents[1] / "data" / "khoudraji.jsonl").read_text().splitlines()
BASES = [
    sc.Gaussian(0.9),
    sc.StudentT(-0.4, 4),
    sc.Rotated(sc.Clayton(3), 90),
    sc.Mixture([sc.Gumbel(3), sc.Rotated(sc.Gumbel(2), 180)], [1, 2]),
    sc.Rotated(sc.Khoudraji(sc.Frank(9), 0.5, 0.9), 270),
]
U, V = np.meshgrid([1e-4, 0.05, 0.3, 0.6, 0.99], [2e-3, 0.2, 0.5, 0.93])


@pytest.mark.parametrize("base", BASES, ids=repr)
def test_the_functions_follow_from_the_definition(base):
    copula, h = sc.Khoudraji(base, 0.6, 0.85), 1e-6
    assert_close(copula.cdf(U, V), U**0.4 * V**0.15 * base.cdf(U**0.6, V**0.85), atol=2e-15)
    for slope, function, (du, dv) in [
        (copula.h1, copula.cdf, (h * U, 0)),
        (copula.h2, copula.cdf, (0, h * V)),
        (copula.pdf, copula.h1, (0, h * V)),
    ]:
        change = function(U + du, V + dv) - function(U - du, V - dv)
        assert_close(slope(U, V), change / (2 * (du + dv)), atol=2e-6, rtol=1e-5)
    assert_close(copula.h1(U, copula.hinv1(U, V)), V, atol=1e-11)
    assert_close(copula.h2(copula.hinv2(U, V), V), U, atol=1e-11)


@pytest.mark.parametrize("base", BASES[2:], ids=repr)
def test_a_quarter_turn_exchanges_the_legs(base):
    copula = sc.Khoudraji(base, 0.6, 0.85)
    assert_close(sc.Rotated(copula, 90).cdf(U, V), V - copula.cdf(V, 1 - U), atol=2e-15)


def test_tau_is_that_of_marshall_and_olkin_and_of_a_sample():
    assert_close(sc.Khoudraji(sc.Comonotonic(), 0.6, 0.85).tau, 0.51 / (1.45 - 0.51), atol=2e-5)
    copula = sc.Khoudraji(sc.Gumbel(4), 0.6, 0.85)
    assert_close(copula.tau, kendalltau(*copula.sample(20_000, 0).T)[0], atol=0.015)


@pytest.mark.parametrize("line", range(len(CASES)))
def test_reference_prices(line):
    case = json.loads(CASES[line])
    model = sc.loads(json.dumps({part: case[part] for part in ("leg1", "leg2", "copula")}))
    option = sc.SpreadOption(case["strike"], case["expiry"], case["kind"], case["weights"])
    market = sc.Market(case["forward"], case["rate"])
    assert_close(model.price(option, market), case["price"], atol=1e-9 * scale(option, market))


@pytest.mark.parametrize("base", [sc.Comonotonic(), sc.Gaussian(0.9999), sc.Countermonotonic()])
@pytest.mark.parametrize("strike", [-12, -4, 0, 3])
def test_a_sharp_base_agrees_with_the_plain_integral(base, strike):
    model = sc.CopulaModel(OTHER, sc.Lognormal(0.3), sc.Rotated(sc.Khoudraji(base, 0.9, 0.95), 180))
    option = sc.SpreadOption(strike, 0.5)
    right, bound = plain_price(model, option, MARKET)
    assert_close(model.price(option, MARKET), right, atol=1e-9 * scale(option, MARKET) + bound)


def test_a_gamma_that_the_nodes_cannot_find_is_refused():
    model = sc.CopulaModel(OTHER, OTHER, sc.Khoudraji(sc.Comonotonic(), 0.9, 0.7))
    greeks = model.greeks(OPTION, MARKET)
    assert 0 < greeks.delta1 < 1
    with pytest.raises(sc.AccuracyError, match="gamma11"):
        _ = greeks.gamma11


@pytest.mark.slow
@pytest.mark.parametrize("powers", [(0.7, 0.9), (1, 0.8), (1, 1)])
def test_its_sensitivities(powers):
    model = sc.CopulaModel(OTHER, sc.Lognormal(0.2), sc.Khoudraji(sc.Frank(8), *powers))
    assert_agrees(model, OPTION, ("copula", "leg2"))


@pytest.mark.slow
def test_it_follows_a_skew_in_spread_quotes():
    strikes = np.array([-10, -8, -6, -5, -4, -3, -2, -1, 0, 2])
    quotes = [0.18, 0.30, 0.55, 0.78, 1.12, 0.65, 0.34, 0.17, 0.08, 0.02]
    option = sc.SpreadOption(strikes, 0.5, np.where(strikes < -4, "put", "call"))
    start = sc.CopulaModel(FIRST, SECOND, sc.Khoudraji(sc.Gaussian(0.95), 0.95, 0.95))
    with pytest.warns(sc.FitWarning, match="bound"):
        fit = sc.calibrate(start, option, MARKET, quotes, ["copula"])
    assert fit.free == ("copula.base.rho", "copula.a", "copula.b") and fit.rmse <= 0.035


def test_bad_parameters():
    assert_refused(lambda: sc.Khoudraji(sc.Gumbel(2), 0, 1), "Khoudraji a")
    assert_refused(lambda: sc.Khoudraji(sc.Gumbel(2), 1, 1.1), "Khoudraji b")
    assert_refused(lambda: sc.Khoudraji(0.9, 1, 1), "Khoudraji base")
