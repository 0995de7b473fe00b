"""A model for each trade: parameters that broadcast, with the bits of the scalar call."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

import spreadcy as sc
from spreadcy._core import core
from spreadcy._parameters import parameters_of, with_parameters
from spreadcy.pricing.greeks import GREEKS
from tests.checks import assert_close, assert_refused
from tests.models import COPULAS, EXPIRY, MARGINALS, counting_leg, name

BASE = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.35), sc.Gaussian(0.6))
MODELS = [  # but for the Surface, each of whose quotes is one number
    *(pytest.param(replace(BASE, leg1=leg), id=name(leg)) for leg in MARGINALS[:-1]),
    *(pytest.param(replace(BASE, copula=copula), id=name(copula)) for copula in COPULAS),
]
MARKET = sc.Market(spot=(55, 50), rate=0.03, dividend=(0.01, 0.02))
FACTORS = [1.0, 0.98, 1.0, 0.99]


def lognormal(vol1, vol2, rho):
    return sc.CopulaModel(sc.Lognormal(vol1), sc.Lognormal(vol2), sc.Gaussian(rho))


@pytest.mark.parametrize("model", MODELS)
def test_every_parameter_broadcasts(model):
    strikes = [[-3.0], [6.0]]
    for key, (value, *_) in parameters_of(model).items():
        many = with_parameters(model, {key: np.multiply(value, FACTORS)})
        each = [with_parameters(model, {key: value * factor}) for factor in FACTORS]
        expected = [[m.price(sc.SpreadOption(k, EXPIRY), MARKET) for m in each] for (k,) in strikes]
        assert many.price(sc.SpreadOption(strikes, EXPIRY), MARKET).tolist() == expected, key


@pytest.mark.parametrize("payoff", ["vanilla", "asset2"])
@pytest.mark.parametrize(
    "method", [None, sc.Midpoint(20), sc.Simpson(20), sc.MonteCarlo(100, seed=1)], ids=name
)
def test_every_method_takes_arrays_of_different_shapes(method, payoff):
    def evaluate(v0, shift, weight, expiry):
        first = sc.Shifted(sc.Heston(v0, 1.5, 0.04, 0.3, -0.7), shift)
        copula = sc.Mixture([sc.Gumbel(2), sc.Gaussian(0.5)], [weight, 0.5])
        option = sc.SpreadOption(4, expiry, payoff=payoff)
        result = sc.CopulaModel(first, sc.Lognormal(0.2), copula).evaluate(option, MARKET, method)
        return np.stack([result.price, result.error], axis=-1)

    fields = [0.04, 0.09, 0.04], [[0.0], [30.0]], [0.0, 0.5, 2.0], [[[0.5]], [[0.0]]]
    expected = [evaluate(*map(float, scalars)).tolist() for scalars in np.broadcast(*fields)]
    assert evaluate(*fields).reshape(-1, 2).tolist() == expected


@pytest.mark.parametrize("payoff", ["vanilla", "cash"])
@pytest.mark.parametrize("first", [sc.Lognormal, lambda x: sc.Merton(x, 1, -0.1, 0.1)])
def test_greeks_and_sensitivities_broadcast(first, payoff):
    def risk(vol, rho, strike):
        model = sc.CopulaModel(first(vol), sc.Lognormal(0.3), sc.Gaussian(rho))
        option = sc.SpreadOption(strike, 0.5, payoff=payoff)
        greeks = model.greeks(option, MARKET)
        return [
            *(getattr(greeks, n) for n in GREEKS),
            *model.sensitivities(option, MARKET).values(),
        ]

    fields = [0.2, 0.4], [[0.3], [0.9]], [-2.0, 7.0]
    expected = [risk(*map(float, scalars)) for scalars in np.broadcast(*fields)]
    assert np.reshape(risk(*fields), (-1, 4)).T.tolist() == expected


def random_book(size, seed):
    rng = np.random.default_rng(seed)
    vol1, vol2, expiry = np.exp(rng.uniform(np.log(0.03), np.log(1.5), (3, size)))
    strike = rng.choice([-1, 0, 1, 1], size) * np.exp(rng.uniform(-3, 5, size))
    second = 100 * np.exp(rng.normal(0, 0.4, size))
    return vol1, vol2, np.tanh(rng.uniform(-2, 2.5, size)), strike, expiry, second


@pytest.mark.parametrize("payoff", ["vanilla", "cash", "asset1"])
def test_a_lognormal_book_has_the_bits_of_each_trade_alone(payoff):
    def price(vol1, vol2, rho, strike, expiry, second):
        option = sc.SpreadOption(strike, expiry, payoff=payoff)
        return lognormal(vol1, vol2, rho).price(option, sc.Market((100, second), 0.02))

    book = np.array(random_book(600, 0))
    book[0, ::50], book[1, 1::50], book[2, 2::50], book[4, 3::50] = 0, 0, 1, 0  # other rules
    assert price(*book).tolist() == [price(*trade) for trade in book.T.tolist()]


@pytest.mark.parametrize("tol", [1e-4, 1e-7, 1e-9, 1e-12])
def test_a_lognormal_book_meets_its_tolerance(tol):
    """Against Black's formula on a fine grid, conditioned on the leg that keeps B + K positive."""
    vol1, vol2, rho, strike, expiry, second = random_book(1500, 1)
    flip, z = strike < 0, np.linspace(-12, 13, 3001)[:, np.newaxis]
    a, b = np.where(flip, second, 100), np.where(flip, 100, second)
    sd_a, sd_b = np.where(flip, [vol2, vol1], [vol1, vol2]) * np.sqrt(expiry)
    forward = a * np.exp(rho * sd_a * (z - 0.5 * rho * sd_a))
    barrier, deviation = (
        b * np.exp(sd_b * (z - 0.5 * sd_b)) + abs(strike),
        sd_a * np.sqrt(1 - rho**2),
    )
    d2 = np.log(forward / barrier) / deviation - 0.5 * deviation
    weights = np.exp(-0.5 * z * z) / np.exp(-0.5 * z * z).sum()
    resolved = sd_b / deviation < 60
    expected = {"vanilla": forward * ndtr(d2 + deviation) - barrier * ndtr(d2), "cash": ndtr(d2)}
    for payoff, values in expected.items():
        option = sc.SpreadOption(strike, expiry, np.where(flip, "put", "call"), payoff=payoff)
        model, market = lognormal(vol1, vol2, rho), sc.Market((100, second))
        result = model.evaluate(option, market, sc.Adaptive(tol))
        gap = np.abs(result.price - (weights * values).sum(axis=0))
        assert resolved.mean() > 0.95 and np.all(gap[resolved] <= result.error[resolved])


@pytest.mark.parametrize("tol", [1e-6, 1e-9, 1e-12])
@pytest.mark.parametrize("copula", [sc.Clayton(6.5), sc.Frank(25), sc.Gumbel(1.5)], ids=name)
def test_a_cold_chain_has_the_bits_of_each_cold_strike(copula, tol):
    """A long call tabulates more nodes ahead than a short one does."""
    legs = sc.Heston(0.04, 1.5, 0.04, 0.3, -0.7), sc.VarianceGamma(0.3, 0.02, -0.2)
    model, strikes = sc.CopulaModel(*legs, copula), np.linspace(-30, 60, 19)

    def cold_price(strike):
        core.clear_caches()
        return model.price(sc.SpreadOption(strike, 1.0), MARKET, sc.Adaptive(tol))

    assert cold_price(strikes).tolist() == [cold_price(strike) for strike in strikes]


def test_each_law_is_built_once_however_many_there_are():
    built, expiries = [], np.tile(np.linspace(0.1, 2, 1200), 2)
    model = sc.CopulaModel(counting_leg(built, [[0.2], [0.3]]), sc.Lognormal(0.2), COPULAS[-1])
    model.price(sc.SpreadOption(np.repeat([-5, 5], 1200), expiries), MARKET)
    assert len(built) == len(set(built)) == 2400


def test_implied_dependence_takes_each_trades_own_vols():
    vols, rhos, option = [0.2, 0.3, 0.5], [0.3, 0.6, 0.9], sc.SpreadOption(4, 1)
    prices = lognormal(vols, 0.3, rhos).price(option, MARKET)
    implied = sc.implied_dependence(lognormal(vols, 0.3, 0), option, MARKET, prices)
    assert_close(implied, rhos, atol=1e-7)


def test_a_model_with_arrays_is_a_value():
    vols = np.array([0.2, 0.3])
    copula = sc.Mixture([sc.Gumbel([2, 3]), sc.Frank(1)], [[1, 2], 1])
    model = sc.CopulaModel(sc.Shifted(sc.Lognormal(vols), [[1], [2]]), sc.Normal(3), copula)
    vols[:] = np.nan
    twins = (
        pickle.loads(pickle.dumps(model)),
        eval(repr(model), vars(sc)),
        sc.loads(sc.dumps(model)),
    )
    assert all(twin == model and hash(twin) == hash(model) for twin in twins)
    assert model != replace(model, leg2=sc.Normal([3, 3]))
    assert not twins[0].leg1.base.sigma.flags.writeable


def test_no_rows_give_no_prices():
    for leg in sc.Lognormal([]), sc.NIG(15, -5, []):
        assert replace(BASE, leg1=leg).price(sc.SpreadOption(1, 1), MARKET).shape == (0,)


MANY, OPTION = sc.Lognormal([0.2, 0.3]), sc.SpreadOption([1, 2, 3], 1)
REFUSALS = [
    (lambda: sc.Lognormal([0.2, -0.1]), "sigma[1] -0.1"),
    (lambda: sc.Heston([0.1, 0.2], 1, [0.1, 0.2, 0.3], 0.3, 0), "v0 theta (2,) (3,)"),
    (lambda: sc.VarianceGamma(0.2, [0.1, 2], 0.6), "theta[1] 0.6 nu"),
    (lambda: sc.NIG([15, 3], -5, 1), "beta[1] -5.0"),
    (lambda: sc.HestonNandi(1e-6, 1e-6, [0.8, 1.1], 10), "HestonNandi[1] stationary"),
    (lambda: sc.Mixture([sc.Frank(1), sc.Frank(2)], [[1, 0], [1, 0]]), "zero"),
    (lambda: sc.CopulaModel(MANY, MANY, sc.Gumbel([1, 2, 3])), "leg1.sigma copula.theta"),
    (lambda: replace(BASE, leg1=MANY).price(OPTION, MARKET), "strike leg1.sigma (3,) (2,)"),
    (
        lambda: replace(BASE, leg1=sc.Shifted(MANY, [50, 5])).price(
            sc.SpreadOption(1, 1), sc.Market((-10, 5))
        ),
        "forward[0][1] -10.0 shift",
    ),
    (lambda: MANY.distribution(1), "distribution sigma"),
    (lambda: sc.Shifted(MANY, 1).cf(1, 1), "cf base.sigma"),
    (lambda: sc.Gumbel([2, 3]).cdf(0.5, 0.5), "theta"),
    (lambda: sc.Rotated(sc.Gaussian([0.1, 0.2]), 90).tau, "tau base.rho"),
    (lambda: sc.calibrate(replace(BASE, leg2=MANY), OPTION, MARKET, 1), "calibrate leg2.sigma"),
    (lambda: sc.calibrate_marginal(MANY, 1, 1, 1, 0.1), "calibrate_marginal sigma"),
    (lambda: sc.Book({"strike": 1, "expiry": 1}, replace(BASE, leg1=MANY), MARKET), "leg1.sigma"),
    (lambda: sc.Adaptive([1e-6, 1e-9]), "tol"),
]


@pytest.mark.parametrize(("call", "words"), REFUSALS, ids=[words for _, words in REFUSALS])
def test_bad_arrays_are_named(call, words):
    assert_refused(call, *words.split())


def test_a_law_out_of_reach_names_its_own_parameters():
    model = replace(BASE, leg2=sc.Lognormal([0.2, 2.9]), copula=sc.Gumbel(2))
    with pytest.raises(sc.AccuracyError, match=r"Lognormal\(sigma=2.9\) at expiry 100"):
        model.price(sc.SpreadOption(1, [1, 100]), sc.Market((55, 50)))
