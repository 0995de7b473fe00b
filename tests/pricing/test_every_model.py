"""Every marginal and every copula works with everything that takes a model."""

import json
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import spreadcy as sc
from spreadcy._parameters import parameters_of, with_parameters
from spreadcy.cli import main
from spreadcy.io.model_file import write_sections
from spreadcy.io.plain import to_plain
from tests import twins
from tests.checks import assert_close
from tests.models import COPULAS, EXPIRY, MARGINALS, name

BASE = sc.CopulaModel(sc.NIG(20, -3, 1.2), sc.Lognormal(0.35), sc.Gumbel(2))
MODELS = [
    *(pytest.param(replace(BASE, leg2=leg), id=name(leg)) for leg in MARGINALS),
    *(pytest.param(replace(BASE, copula=copula), id=name(copula)) for copula in COPULAS),
]
OPTION, MARKET, SCALE = sc.SpreadOption(4, EXPIRY), sc.Market((55, 50)), 109
TIGHT = sc.Adaptive(1e-12)
every_model = pytest.mark.parametrize("model", MODELS)


def slope(function, step):
    """The five-point rule."""
    return np.dot([1, -8, 8, -1], [function(k * step) for k in (-2, -1, 1, 2)]) / (12 * step)


@every_model
def test_every_method_meets_plain_quadrature(model):
    expected, left_out = twins.spread_call(model, 4, EXPIRY, MARKET.forward)
    assert_close(model.price(OPTION, MARKET), expected, atol=1e-9 * SCALE + left_out)
    for rule in sc.Midpoint(2000), sc.Simpson(2000):
        assert_close(model.price(OPTION, MARKET, rule), expected, atol=SCALE / 2000)
    simulated = model.evaluate(OPTION, MARKET, sc.MonteCarlo(10_000, seed=1))
    assert_close(simulated.price, expected, atol=4 * simulated.error)


@every_model
def test_digitals_are_slopes_of_the_vanilla(model):
    def price(strike=4, weights=(1, 1), payoff="vanilla"):
        return model.price(sc.SpreadOption(strike, EXPIRY, "call", weights, payoff), MARKET, TIGHT)

    assert_close(price(payoff="cash"), slope(lambda h: price(4 - h), 0.01), atol=1e-7)
    assert_close(price(payoff="asset1"), slope(lambda h: price(4, (1 + h, 1)), 2e-4), atol=1e-5)
    assert_close(price(payoff="asset2"), slope(lambda h: price(4, (1, 1 - h)), 2e-4), atol=1e-5)


@every_model
def test_greeks_and_books(model):
    def moved(h):
        market = sc.Market((55, 50 + h))
        return [model.price(OPTION, market, TIGHT), model.greeks(OPTION, market).delta2]

    def later(h):
        legs = model.leg1, model.leg2
        aged = [replace(x, expiry=x.expiry - h) if isinstance(x, sc.Surface) else x for x in legs]
        return sc.CopulaModel(*aged, model.copula).price(
            sc.SpreadOption(4, EXPIRY - h), MARKET, TIGHT
        )

    greeks = model.greeks(OPTION, MARKET)
    assert_close([greeks.delta2, greeks.gamma22], slope(moved, 0.01), atol=1e-6)
    assert_close(greeks.theta, slope(later, 2e-4), atol=1e-5)
    rows = sc.Book({"strike": [4], "expiry": EXPIRY, "quantity": 3}, model, MARKET).value()
    assert_close(rows.to_pandas().delta2[0], 3 * greeks.delta2, rtol=1e-14)


@every_model
def test_sensitivities(model):
    found = model.sensitivities(OPTION, MARKET)
    assert list(found) == list(parameters_of(model))
    for key, (value, *_) in list(parameters_of(model).items())[3:]:

        def moved(h, key=key, value=value):
            return with_parameters(model, {key: value * (1 + h)}).price(OPTION, MARKET, TIGHT)

        assert_close(value * found[key], slope(moved, 1e-4), atol=1e-5, rtol=1e-5)


@pytest.mark.parametrize("copula", [c for c in COPULAS if parameters_of(c)], ids=name)
def test_a_price_implies_the_first_parameter(copula):
    truth = replace(BASE, copula=copula)
    key, (value, *_) = next(iter(parameters_of(copula).items()))
    start = with_parameters(truth, {f"copula.{key}": 0.8 * value})
    implied = sc.implied_dependence(start, OPTION, MARKET, truth.price(OPTION, MARKET))
    assert_close(implied, value, rtol=1e-5)


@pytest.mark.parametrize("leg", MARGINALS, ids=name)
def test_calibration_recovers_a_parameter(leg):
    truth, option = replace(BASE, leg2=leg), sc.SpreadOption([0, 5, 10], EXPIRY)
    key, (value, *_) = next(iter(parameters_of(leg, "leg2.").items()))
    start = with_parameters(truth, {key: 1.1 * value})
    result = sc.calibrate(start, option, MARKET, truth.price(option, MARKET), [key])
    assert_close(parameters_of(result.model)[key].value, value, rtol=1e-3)


def test_a_mixture_follows_a_correlation_skew():
    def model(theta, weight):
        copula = sc.Mixture([sc.Clayton(theta), sc.Rotated(sc.Clayton(1.5), 90)], [weight, 0.2])
        return sc.CopulaModel(sc.Lognormal(0.35), sc.Lognormal(0.3), copula)

    truth, strikes = model(6, 0.8), np.linspace(285, 475, 5)
    option, market = sc.SpreadOption(strikes, 0.25), sc.Market((1050, 670))
    quotes = [twins.spread_call(truth, strike, 0.25, market.forward)[0] for strike in strikes]
    skew = sc.implied_dependence(replace(truth, copula=sc.Gaussian(0)), option, market, quotes)
    assert skew[0] - skew[-1] > 0.1
    free = ["copula.copulas.0.theta", "copula.weights.0"]
    assert_close(sc.calibrate(model(2, 2), option, market, quotes, free).residuals, 0, atol=0.01)


@pytest.mark.parametrize("suffix", ["json", "toml"])
@pytest.mark.parametrize("model", [m for m in MODELS if m.id != "CustomMarginal"])
def test_model_files_and_the_price_command(model, suffix, tmp_path, capsys):
    path = tmp_path / f"model.{suffix}"
    write_sections(path, to_plain(model) | {"market": to_plain(MARKET), "option": to_plain(OPTION)})
    assert sc.loads(path.read_text()) == sc.loads(sc.dumps(model)) == model
    assert main(["price", str(path), "--format", "json"]) == 0
    assert json.loads(capsys.readouterr().out)[0]["price"] == model.price(OPTION, MARKET)


def test_the_figure_compares_copulas_at_one_tau(tmp_path):
    script = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "copula_figure.py"))
    assert_close([copula.tau for copula in script["COPULAS"].values()], 0.6, atol=1e-9)
    script["draw"](tmp_path / "figure.png")
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
