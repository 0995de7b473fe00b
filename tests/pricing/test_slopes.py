"""Derivatives from the nodes, against differences of an integral that shares none of them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import spreadcy as sc
from spreadcy._parameters import parameters_of, with_parameters
from spreadcy.pricing.derivatives import TIME, node_derivatives
from spreadcy.pricing.valuation import rows_for
from tests import greek_sweep, models
from tests.checks import assert_close
from tests.plain_integral import plain_price, unit
from tests.pricing.test_greeks import richardson

MARKET, OPTION = sc.Market((55, 50), 0.03), sc.SpreadOption(4, models.EXPIRY)
OTHER = sc.Heston(0.09, 2, 0.07, 0.4, -0.5)
ON_BOUNDS = [
    sc.Lognormal(0),
    sc.Normal(0),
    sc.Heston(0, 2, 0.09, 0.3, 0.2),
    sc.Heston(0.04, 0, 0.04, 0, -1),
    sc.Merton(0.2, 0, -0.3, 0.2),
    sc.HestonNandi(0, 7e-6, 0, 96.5, h0=6e-4),
]


def lognormal(first, second, rho):
    return sc.CopulaModel(sc.Lognormal(first), sc.Lognormal(second), sc.Gaussian(rho))


def assert_agrees(model, option, part):
    found, size = model.sensitivities(option, MARKET), unit(option, MARKET)
    for name, (value, domain, _) in parameters_of(model).items():
        if not name.startswith(part):
            continue
        typical = value if domain.least > 0 == domain.low else max(abs(value), domain.typical)
        step = 2e-3 * typical / (300 if "Inverse" in models.name(model.leg1) else 1)
        sides = (
            (1, 0) if value - step < domain.low else (-1, 0) if value == domain.high else (1, -1)
        )

        def moved(h, name=name, value=value):
            return plain_price(with_parameters(model, {name: value + h}), option, MARKET)[0]

        assert_close(found[name], richardson(moved, step, sides)[0], 1e-8 * size / typical, 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("leg", models.MARGINALS + ON_BOUNDS, ids=models.name)
def test_every_parameter_of_every_marginal(leg):
    assert_agrees(sc.CopulaModel(leg, OTHER, sc.Frank(5)), OPTION, "leg1")


@pytest.mark.slow
@pytest.mark.parametrize(
    "copula",
    [*models.COPULAS, sc.Gumbel(1), sc.Clayton(0), sc.Mixture([sc.Gumbel(2), sc.Frank(3)], [0, 1])],
    ids=repr,
)
def test_every_parameter_of_every_copula(copula):
    model = sc.CopulaModel(OTHER, sc.Lognormal(0.2), copula)
    assert_agrees(model, replace(OPTION, strike=-3), ("copula", "leg2"))


@pytest.mark.slow
@pytest.mark.parametrize("payoff", ["cash", "asset1", "asset2"])
@pytest.mark.parametrize(("strike", "kind"), [(-3, "call"), (6, "put")])
def test_every_parameter_of_a_digital(payoff, strike, kind):
    model = sc.CopulaModel(sc.Shifted(sc.Lognormal(0.2), 20), sc.NIG(15, -5, 0.9), sc.Clayton(2))
    assert_agrees(model, sc.SpreadOption(strike, 0.4, kind, (1.1, 1), payoff), "")


@pytest.mark.parametrize("leg", models.MARGINALS, ids=models.name)
def test_the_nodes_need_no_differences_of_prices(leg):
    model = sc.CopulaModel(leg, OTHER, models.COPULAS[-2])
    # The variance of that model is a small difference of its other parameters.
    names = [TIME] if "Inverse" in models.name(leg) else [TIME, *parameters_of(model)]
    assert np.isfinite(node_derivatives(model, rows_for(model, OPTION, MARKET), names)).all()


@pytest.mark.parametrize("leg", [OTHER, sc.VarianceGamma(0.3, 0.4, -0.2)], ids=models.name)
def test_a_vega_is_by_the_at_the_money_vol_of_a_stretched_leg(leg):
    law = leg.distribution(0.4, 1)
    x = np.log(law.ppf(norm.cdf(scores := np.linspace(-7.5, 7.5, 30_001))))
    mass = norm.pdf(scores) * (scores[1] - scores[0])
    other = sc.Lognormal(0.2).distribution(0.4, 50)

    def vol_and_price(h):
        grown = np.exp((1 + h) * x) / (mass @ np.exp((1 + h) * x))
        vol = 2 * norm.ppf((1 + mass @ np.maximum(grown - 1, 0)) / 2) / 0.4**0.5
        return np.array([vol, mass @ other.put(55 * grown - 4)])

    by_vol, by_price = vol_and_price(1e-3) - vol_and_price(-1e-3)
    model = sc.CopulaModel(leg, sc.Lognormal(0.2), sc.Independence())
    assert_close(model.greeks(OPTION, sc.Market((55, 50))).vega1, by_price / by_vol, rtol=1e-4)


def test_the_closed_forms_are_those_of_the_nodes():
    option = sc.SpreadOption([-20, 0, 4, 30], [[0.02], [3]], "put", (1.2, 1))
    plain = lognormal(0.4, 0.3, 0.7)
    general = replace(plain, leg1=sc.Shifted(plain.leg1, 0))
    for name in ("theta", "dependence", "vega1", "vega2"):
        first, second = (getattr(m.greeks(option, MARKET), name) for m in (plain, general))
        assert_close(first, second, atol=1e-7, rtol=1e-7)


def test_results_do_not_depend_on_what_was_asked_before():
    model = sc.CopulaModel(OTHER, sc.Lognormal(0.2), sc.Gumbel(2))
    option = replace(OPTION, strike=[1.0, 4.0])
    alone = replace(model).sensitivities(option, MARKET)
    model.greeks(option, MARKET).vega2[:] = 0
    model.sensitivities(option, MARKET)["leg1.v0"][:] = 0
    after = model.sensitivities(option, MARKET)
    assert all(np.array_equal(alone[name], after[name]) for name in alone)


def test_gammas_under_perfect_dependence_at_a_tie():
    model = sc.CopulaModel(sc.Normal(20), sc.Normal(20), sc.Gaussian(-1))
    strikes = np.arange(-30, 51, 2)
    gammas = model.greeks(sc.SpreadOption(strikes, 1), sc.Market((100, 90))).gamma11
    assert_close(gammas, norm.pdf(strikes, 10, 40), rtol=1e-7)


def test_the_greeks_of_a_digital_on_a_constant_leg():
    model = sc.CopulaModel(sc.Normal(10), sc.Normal(0), sc.Gaussian(0))
    greeks = model.greeks(sc.SpreadOption(1, 1, payoff="cash"), sc.Market((2, 0)))
    assert_close(
        [greeks.delta2, greeks.gamma22], [-norm.pdf(0.1) / 10, -norm.pdf(0.1) / 1e3], 0, 1e-7
    )


@pytest.mark.parametrize("deviations", [0, 3])
def test_the_gamma_of_a_digital_on_a_very_narrow_spread(deviations):
    width = 0.3 * (2e-6 * 0.25) ** 0.5
    forward = 100 * np.exp(deviations * width)
    d = deviations
    option = sc.SpreadOption(0, 0.25, payoff="cash")
    gamma = lognormal(0.3, 0.3, 0.999999).greeks(option, sc.Market((forward, 100))).gamma11
    assert_close(gamma, -norm.pdf(d) * (d + width) / (forward * width) ** 2, rtol=1e-6)


def test_an_infinite_greek_costs_only_itself():
    model, market = lognormal(0.3, 0.3, 1), sc.Market((100, 100))
    greeks = model.greeks(sc.SpreadOption(0, 1), market)
    with pytest.raises(sc.AccuracyError, match="dependence is infinite or undefined"):
        _ = greeks.dependence
    assert "dependence=nan" in repr(greeks) and abs(greeks.delta1 - 0.5) < 1e-9
    book = sc.Book({"strike": [0, -5], "expiry": [1, 1]}, model, market)
    value = book.value()
    (total,) = value.totals.values()
    assert (total["trades"], total["left_out"], total["missing"]) == (2, 0, 1)
    assert_close([total["value"], total["dependence"]], [5, 0], atol=1e-6)
    assert np.isnan(value.trades["dependence"][0]) and "dependence" in value.trades["problem"][0]
    assert value.left_out == book.scenarios({"first": [0.01]}).left_out == {}


def test_a_book_has_vegas():
    model = lognormal(0.3, 0.2, 0.5)
    trades = {"strike": [0, 0], "expiry": [1, 1], "quantity": [3, -1]}
    value = sc.Book(trades, {"a/b": model}, {"a/b": sc.Market((55, 50))}).value()
    peak = 55 * norm.pdf(np.log(1.1) / 0.07**0.5 + 0.07**0.5 / 2) / 0.07**0.5
    assert_close([value.vegas["a"], value.vegas["b"]], [2 * peak * 0.2, 2 * peak * 0.05], rtol=1e-8)
    assert [*value.trades][-3:] == ["problem", "vega1", "vega2"]


@pytest.mark.parametrize(("forward", "strike"), [((50.52, 44.76), 5.76), ((80.1, 75), 5.1)])
@pytest.mark.parametrize("method", [None, sc.MonteCarlo(10, 0)], ids=models.name)
def test_a_tie_in_decimals_on_expiry_day(forward, strike, method):
    option = sc.SpreadOption(strike, 0, ["call", "put"], payoff="cash")
    assert [*lognormal(0.3, 0.3, 0.5).price(option, sc.Market(forward), method)] == [0.5, 0.5]


def test_the_interval_of_a_negative_price_is_whole():
    model = sc.CopulaModel(sc.Lognormal(0.3), sc.Normal(30), sc.Gaussian(0.5))
    option, market = sc.SpreadOption(60, 0.25, payoff="asset2"), sc.Market((25.57, -37.63))
    found = model.evaluate(option, market, sc.MonteCarlo(2000, 0))
    assert_close(
        np.array(found.interval) - found.price, 1.96 * found.error * np.array([-1, 1]), rtol=1e-4
    )


@pytest.mark.parametrize("formula", [sc.kirk, sc.bjerksund_stensland])
def test_an_approximation_has_no_jump(formula):
    option = sc.SpreadOption(np.arange(-60, -45, 0.002), 1)
    prices = formula(option, sc.Market((110, 100), 0.03), 0.5, 0.4, 0.7)
    assert np.abs(np.diff(prices)).max() < 0.0021


def test_a_heavy_upper_tail_blocks_only_what_needs_it():
    heavy, market = sc.Heston(0.36, 1, 0.25, 2, 0.7), sc.Market((100, 50))
    law = heavy.distribution(4, 100)
    assert_close([law.put(100), law.call(100)], 38.75486586, atol=1e-8)
    option = sc.SpreadOption(50, 4, ["put", "call"])
    constant = sc.CopulaModel(heavy, sc.Lognormal(0), sc.Frank(2))
    assert_close(constant.price(option, market), 38.75486586, atol=2e-7)
    # With independent legs, the spread's put is the mean of one leg's puts.
    scores, weights = np.polynomial.hermite_e.hermegauss(60)
    strikes = 50 * np.exp(0.4 * scores - 0.08)
    light = sc.CopulaModel(sc.Lognormal(0.2), heavy, sc.Independence())
    price = light.price(sc.SpreadOption(0, 4), sc.Market((50, 100)))
    assert_close(price, weights @ law.put(strikes) / weights.sum(), atol=1.5e-7)
    both = sc.CopulaModel(heavy, heavy, sc.Frank(2))
    for model, method in ((both, None), (light, sc.Midpoint(9)), (light, sc.MonteCarlo(9))):
        with pytest.raises(sc.AccuracyError, match="too heavy"):
            model.price(option, market, method)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 3])
def test_a_slice_of_the_sweep(seed):
    (usual, extreme), failures = greek_sweep.sweep(30, seed)
    assert failures == []
    assert usual["sound"] > 0.7 * usual.total() and extreme["sound"] > 0.6 * extreme.total()


@pytest.mark.slow
def test_the_theta_of_a_digital_next_to_perfect_dependence():
    assert greek_sweep.check(*greek_sweep.case(1, 113))["theta"] == "sound"


@pytest.mark.parametrize("forward", [1e-3, 100, 7e7])
@pytest.mark.parametrize("distance", [5.5, 5.84, 6.2])
@pytest.mark.parametrize("copula", [sc.Gumbel(15701), sc.Gaussian(1 - 1e-8)])
def test_a_digital_finds_a_sharp_ridge_far_out_in_any_units(copula, distance, forward):
    """Against a constant leg the copula cannot matter, and Black's formula gives the vega."""
    sigma, expiry = 0.6, 0.0018
    deviation = sigma * np.sqrt(expiry)
    model = sc.CopulaModel(sc.Lognormal(sigma), sc.Lognormal(0), copula)
    market = sc.Market((forward, forward * np.exp(distance * deviation - deviation**2 / 2)))
    found = model.sensitivities(sc.SpreadOption(0, expiry, "put", payoff="cash"), market)
    exact = -np.exp(-(distance**2) / 2) / np.sqrt(2 * np.pi) * (distance - deviation) / sigma
    assert_close(found["leg1.sigma"], exact, atol=1e-8 / sigma)
