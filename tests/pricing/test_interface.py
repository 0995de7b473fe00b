"""Contracts, markets and models as objects: broadcasting, independence, refusals."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import spreadcy as sc
from tests.checks import assert_close, assert_refused, assert_value_object

MODEL = sc.CopulaModel(
    sc.Heston(0.04, 1.5, 0.04, 0.3, -0.7), sc.VarianceGamma(0.2, 0.1, -0.1), sc.Gumbel(2.9)
)
MODELS = {
    "smooth": MODEL,
    "kinked": sc.CopulaModel(
        sc.HestonNandi(2.3e-6, 2.9e-6, 0.85, 184.25), sc.Lognormal(0.2), sc.Frank(500)
    ),
    "lognormal": sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.2), sc.Gaussian(0.5)),
}
OPTION = sc.SpreadOption(5.0, 0.5)
MARKET = sc.Market(forward=(100.0, 90.0), rate=0.03)
METHODS = [sc.Adaptive(), sc.Midpoint(50), sc.Simpson(50), sc.MonteCarlo(200, seed=1)]

each_method = pytest.mark.parametrize("method", METHODS, ids=repr)


@pytest.mark.parametrize(
    ("value", "field"),
    [
        (MODEL, "copula"),
        (sc.SpreadOption(-2.5, 0.5, "put", (42, 1), "cash"), "strike"),
        (MARKET, "rate"),
        (sc.Market(spot=(100, 90), rate=0.03, dividend=(0.01, 0.02)), "spot"),
        *zip(METHODS, ["tol", "n", "n", "paths"], strict=True),
    ],
    ids=lambda value: type(value).__name__,
)
def test_is_a_value(value, field):
    assert_value_object(value, field)


def test_arrays_are_copied_and_frozen():
    strikes, forwards = np.array([0.0, 5.0]), np.array([100.0, 101.0])
    option, market = sc.SpreadOption(strikes, 0.5), sc.Market(forward=(forwards, 90))
    before = MODEL.price(option, market)
    strikes[:] = forwards[:] = np.nan
    assert MODEL.price(option, market).tolist() == before.tolist()
    with pytest.raises(ValueError, match="read-only"):
        option.strike[0] = 1.0


@each_method
def test_scalars_give_floats_and_sequences_give_arrays(method):
    result = MODEL.evaluate(OPTION, MARKET, method)
    assert {type(x) for x in (result.price, result.error, *result.interval)} == {float}
    assert MODEL.price(OPTION, MARKET, method) == result.price
    for strikes in [5.0], [], np.ones((2, 1, 3), dtype=int):
        result = MODEL.evaluate(sc.SpreadOption(strikes, 0.5), MARKET, method)
        shapes = {x.shape for x in (result.price, result.error, *result.interval)}
        assert shapes == {np.shape(strikes)}


def test_pandas_series_give_an_array():
    strikes = pytest.importorskip("pandas").Series([0.0, 5.0], index=["b", "a"])
    prices = MODEL.price(sc.SpreadOption(strikes, 0.5), MARKET)
    assert type(prices) is np.ndarray
    assert prices[1] == MODEL.price(OPTION, MARKET)


@each_method
@pytest.mark.parametrize("payoff", ["vanilla", "asset2"])
@pytest.mark.parametrize("name", MODELS)
def test_every_field_broadcasts_and_no_price_depends_on_its_batch(name, payoff, method):
    def price(strike, expiry, kind, weight, spot, rate, dividend):
        option = sc.SpreadOption(strike, expiry, kind, (1.0, weight), payoff)
        market = sc.Market(spot=(spot, 90.0), rate=rate, dividend=(0.01, dividend))
        return MODELS[name].price(option, market, method)

    fields = (
        [-120.0, -5.0, 0.0, 8.0, 60.0],
        [[0.5], [0.0], [0.05]],
        ["call", "put", "call", "put", "call"],
        [[[1.0]], [[1.1]]],
        [[100.0], [95.0], [105.0]],
        [0.0, 0.01, 0.02, 0.03, -0.01],
        [[[0.0]], [[0.04]]],
    )
    batch = price(*fields)
    assert batch.shape == (2, 3, 5)
    assert batch.ravel().tolist() == [price(*scalars) for scalars in np.broadcast(*fields)]


def test_no_price_depends_on_the_thread_or_on_what_came_before():
    def price(expiry):
        return MODEL.price(sc.SpreadOption(5.0, expiry), MARKET)

    expiries = np.linspace(0.3, 0.9, 150).tolist()
    with ThreadPoolExecutor(4) as pool:
        threaded = list(pool.map(price, expiries))
    MODEL.price(sc.SpreadOption(5.0, expiries[-3:]), MARKET, sc.Adaptive(1e-12))
    assert [price(expiry) for expiry in reversed(expiries)] == threaded[::-1]


def test_spot_grows_to_the_forward_and_the_rate_discounts():
    spot = sc.Market(spot=(100, 90), rate=0.05, dividend=(0.01, 0.08))
    futures = sc.Market(forward=(100 * np.exp(0.02), 90 * np.exp(-0.015)))
    expected = np.exp(-0.025) * MODEL.price(OPTION, futures)
    assert_close(MODEL.price(OPTION, spot), expected, rtol=1e-12)


@each_method
@pytest.mark.parametrize(
    ("payoff", "call", "put"),
    [
        ("vanilla", [5, 0, 0], [0, 0, 5]),
        ("cash", [1, 0.5, 0], [0, 0.5, 1]),
        ("asset1", [100, 50, 0], [0, 50, 100]),
        ("asset2", [90, 45, 0], [0, 45, 90]),
    ],
)
def test_expiry_day_pays_the_payoff(payoff, call, put, method):
    option = sc.SpreadOption([5, 10, 15], 0, [["call"], ["put"]], payoff=payoff)
    assert_close(MODEL.price(option, MARKET, method), [call, put], atol=1e-12)


@pytest.mark.parametrize("name", MODELS)
def test_remote_strikes_leave_the_intrinsic_value(name):
    strikes = np.array([-1e12, -1e4, 1e4, 1e12])
    option = sc.SpreadOption(strikes, 0.5, [["call"], ["put"]])
    prices = MODELS[name].price(option, sc.Market(forward=(100, 90)))
    assert prices.min() >= 0
    assert_close(prices, np.maximum([10 - strikes, strikes - 10], 0), atol=1e-9 * np.abs(strikes))


def price_on(**market):
    return MODEL.price(sc.SpreadOption([0, 1, 2], 0.5), sc.Market(**market))


REFUSALS = [
    (lambda: sc.SpreadOption(np.nan, 1), "strike nan"),
    (lambda: sc.SpreadOption([1, np.inf], 1), "strike inf"),
    (lambda: sc.SpreadOption("five", 1), "strike five"),
    (lambda: sc.SpreadOption(5, -0.25), "expiry -0.25"),
    (lambda: sc.SpreadOption(5, [1, np.nan]), "expiry nan"),
    (lambda: sc.SpreadOption(5, 1, "straddle"), "kind straddle call put"),
    (lambda: sc.SpreadOption(5, 1, ["call", "pot"]), "kind pot"),
    (lambda: sc.SpreadOption(5, 1, payoff="binary"), "payoff binary cash asset1"),
    (lambda: sc.SpreadOption(5, 1, weights=(1, -1.5)), "weights -1.5"),
    (lambda: sc.SpreadOption(5, 1, weights=(1, 0)), "weights 0"),
    (lambda: sc.SpreadOption(5, 1, weights=(1, 2, 3)), "weights"),
    (lambda: MODEL.price(sc.SpreadOption([1, 2, 3], [1, 2]), MARKET), "strike expiry (3,) (2,)"),
    (lambda: sc.Market(), "forward spot"),
    (lambda: sc.Market(forward=(1, 2), spot=(1, 2)), "forward spot"),
    (lambda: sc.Market(forward=100), "forward 100"),
    (lambda: sc.Market(forward=(100, np.nan)), "forward nan"),
    (lambda: sc.Market(forward=(100, 90), rate=np.nan), "rate nan"),
    (lambda: sc.Market(forward=(100, 90), dividend=(0.01, 0)), "dividend"),
    (lambda: sc.Market(spot=(100, 90), dividend=(0, np.inf)), "dividend inf"),
    (lambda: price_on(forward=(20, -37.63)), "forward -37.63 Normal"),
    (lambda: price_on(spot=(-1.5, 20)), "spot -1.5 Normal"),
    (lambda: price_on(forward=([1, 2], 3)), "forward (3,) (2,)"),
    (lambda: price_on(spot=(100, 90), rate=1e4), "rate"),
    (lambda: sc.CopulaModel(MODEL.leg1, MODEL.copula, MODEL.copula), "leg2 Gumbel"),
    (lambda: sc.CopulaModel(MODEL.leg1, MODEL.leg2, 0.5), "copula 0.5"),
    (lambda: MODEL.price(MARKET, OPTION), "option"),
    (lambda: MODEL.price(OPTION, MARKET, "midpoint"), "method midpoint"),
]


@pytest.mark.parametrize(("call", "words"), REFUSALS, ids=[words for _, words in REFUSALS])
def test_bad_input_is_named(call, words):
    assert_refused(call, *words.split())


def test_errors_extend_the_built_in_ones():
    assert issubclass(sc.InputError, ValueError)
    assert issubclass(sc.AccuracyError, ArithmeticError)


@pytest.mark.parametrize(
    "call",
    [
        lambda m: m.price(sc.SpreadOption(-1e300, 1), sc.Market((55, 50)), sc.MonteCarlo(99, 0)),
        lambda m: m.price(sc.SpreadOption(4, 1), sc.Market((1.7e308, 50)), sc.MonteCarlo(99, 0)),
        lambda m: m.price(
            sc.SpreadOption(4, 1, weights=(1e308, 1)), sc.Market((55, 50)), sc.Simpson(9)
        ),
        lambda m: m.greeks(sc.SpreadOption(0, 1, payoff="cash"), sc.Market((1e-300, 1e-300))),
        lambda m: sc.Book(
            {"strike": 4, "expiry": 1, "quantity": 1e99}, m, sc.Market((55, 50))
        ).scenarios({"first": 1e280}),
    ],
)
def test_an_overflow_is_an_error_and_not_a_result(call):
    with pytest.raises(sc.AccuracyError):
        call(sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.2), sc.Gaussian(0.5)))
