"""Options on sums, maxima and minima of up to three legs."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import spreadcy as sc
from spreadcy.cli import main
from tests import basket_sweep
from tests.checks import assert_close, assert_refused
from tests.reference import DATA, _build, table

MATRIX = np.array([[1, 0.8, 0.85], [0.8, 1, 0.88], [0.85, 0.88, 1]])
VOLS = np.array([0.35, 0.32, 0.33])
GAUSSIAN = sc.Vine.from_correlations(MATRIX)
LOGNORMAL = sc.BasketModel([*map(sc.Lognormal, VOLS)], GAUSSIAN)
SMILE = sc.Surface(0.5, [0.7, 0.85, 1, 1.2, 1.4], [0.39, 0.355, 0.33, 0.335, 0.35])
MIXED = sc.BasketModel(
    (sc.Heston(0.12, 2, 0.11, 0.4, -0.5), sc.NIG(20, -2, 2), SMILE),
    sc.Vine(sc.Gumbel(2.5), sc.StudentT(0.8, 6), sc.Frank(3)),
)
CRACK = sc.BasketOption(55, 0.5, (84, 42, -3))
MARKET = sc.Market((2.1, 2.5, 76), 0.04)
CORRECTED = {("deelstra_1", -90): (38.5281407398, 1e-10)}  # see data/README.md
LINES = (DATA / "basket_prices.jsonl").read_text().splitlines()


def by_name(greeks):
    return greeks.to_pandas().iloc[0].to_dict()


@pytest.mark.parametrize("line", range(len(LINES)))
def test_reference_prices(line):
    case = SimpleNamespace(**json.loads(LINES[line]))
    copulas = [_build(own, "family") for own in case.copulas]
    joint = sc.Vine(*copulas) if len(copulas) == 3 else next(iter(copulas), None)
    model = sc.BasketModel([_build(leg, "model") for leg in case.legs], joint)
    option = sc.BasketOption(case.strike, case.expiry, case.weights, case.kind, on=case.on)
    scale = np.abs(case.weights) @ np.abs(case.forward) + abs(case.strike)
    assert_close(model.price(option, sc.Market(case.forward, case.rate)), case.price, 1e-9 * scale)


def test_published_lognormal_baskets():
    for row in table("baskets"):
        names = "spots", "weights", "vols", "yields", "corr"
        spots, weights, vols, yields, matrix = (json.loads(getattr(row, x)) for x in names)
        joint = sc.Vine.from_correlations(matrix) if len(spots) == 3 else sc.Gaussian(matrix[0][1])
        option = sc.BasketOption(row.K, row.T, weights, "call" if row.cp > 0 else "put")
        market = sc.Market(spot=spots, dividend=yields, rate=row.r)
        price = sc.BasketModel([*map(sc.Lognormal, vols)], joint).price(option, market)
        expected, error = CORRECTED.get((row.set, row.K), (row.check, row.check_err))
        assert_close(price, expected, error + 1e-9 * (np.abs(weights) @ spots))


def test_published_options_on_the_minimum_and_the_maximum():
    for row in table("min_max"):
        legs = sc.Lognormal(row.vol1), sc.Lognormal(row.vol2)
        option = sc.BasketOption(row.K, row.T, (1, 1), row.kind, on=row.on)
        market = sc.Market(spot=(row.S1, row.S2), dividend=(row.q1, row.q2), rate=row.r)
        price = sc.BasketModel(legs, sc.Gaussian(row.rho)).price(option, market)
        assert_close(price, row.check, 1e-9 * (row.S1 + row.S2 + row.K))


def test_a_narrow_peak_is_not_missed_where_two_rules_agree_by_chance():
    garch = sc.HestonNandi(
        9.182145213810567e-05, 6.932415439505015e-08, 0.07008989628266049, -2537.4977047955413
    )
    nig = sc.NIG(11.44213044213577, -0.6804603257423747, 0.008753870482821823)
    legs, copula = (replace(garch, h0=0.0077062270166566365), nig), sc.Gumbel(1.151409010935554)
    strikes, expiry = -17.144704348688524 + np.linspace(-10, 10, 2001), 0.6251622775207231
    market = sc.Market((112.76025831372891, 67.14263807457081))
    first, second = 0.8868372731266144, 1.4893665615124732
    spread = sc.SpreadOption(strikes, expiry, "put", (first, second))
    expected = sc.CopulaModel(*legs, copula).price(spread, market, sc.Adaptive(1e-11))
    basket = sc.BasketOption(strikes, expiry, (first, -second), "put")
    assert_close(sc.BasketModel(legs, copula).price(basket, market), expected, 2e-7)


@pytest.mark.parametrize("alpha", [1.6, 1.6909, 2])
def test_one_leg_with_a_very_heavy_tail_keeps_all_of_it(alpha):
    leg, strikes = sc.NIG(alpha, 0.3387, 0.1198), np.linspace(80, 120, 101)
    found = sc.BasketModel([leg]).price(sc.BasketOption(strikes, 0.268, [1]), sc.Market([100]))
    assert_close(found, leg.distribution(0.268, 100).call(strikes), 2e-7)


def test_a_heavy_tail_on_a_sold_leg_is_kept_or_refused():
    legs = sc.Lognormal(0.02), sc.Shifted(sc.CGMY(1e-4, 1.4, 1.5, -1.2), 4000)
    spread, market = sc.SpreadOption(0, 0.01, "put", (1, 2)), sc.Market((100, 50))
    expected = sc.CopulaModel(*legs, sc.Independence()).price(spread, market, sc.Adaptive(1e-10))
    option = sc.BasketOption([0.0], 0.01, (1, -2), "put")
    assert_close(sc.BasketModel(legs, sc.Independence()).price(option, market), expected, 2e-7)
    three = sc.BasketModel((*legs, sc.Normal(0)), sc.Vine(*[sc.Independence()] * 3))
    with pytest.raises(sc.AccuracyError):
        three.price(replace(option, weights=(1, -2, 1)), sc.Market((100, 50, 0)))


def test_one_leg_has_the_digital_and_the_vega_of_its_own_law():
    spiky, strikes = sc.Merton(0.02, 2, -0.936, 0.0054), np.linspace(20, 180, 400)
    digital, market = sc.BasketOption(strikes, 2.3, [1], payoff="cash"), sc.Market([100])
    expected = spiky.distribution(2.3, 100).sf(strikes)
    assert_close(sc.BasketModel([spiky]).price(digital, market), expected, 1e-9)
    heston = MIXED.legs[0]
    spread = sc.CopulaModel(heston, sc.Normal(0), sc.Independence())
    vega = spread.greeks(sc.SpreadOption(90, 1), sc.Market((100, 0))).vega1
    assert_close(
        sc.BasketModel([heston]).greeks(sc.BasketOption(90, 1, [1]), market).vega1, vega, 1e-4
    )


def test_a_slice_of_the_sweep():
    (usual, _), failures = basket_sweep.sweep(20)
    assert failures == [] and usual["refused"] == 0


@pytest.mark.parametrize("matrix", [MATRIX, np.ones((3, 3))], ids=["loose", "perfectly tied"])
def test_normal_legs_at_negative_prices_have_bacheliers_price(matrix):
    vols, weights, forwards = np.array([9, 7, 20]), np.array([1, 2, -0.5]), (-5, 12, -30)
    model = sc.BasketModel([*map(sc.Normal, vols)], sc.Vine.from_correlations(matrix))
    whole = sc.Normal(np.sqrt((vols * weights) @ matrix @ (vols * weights)))
    expected = whole.distribution(0.5, weights @ forwards).call([25, 34, 50])
    option = sc.BasketOption([25, 34, 50], 0.5, weights)
    assert_close(model.price(option, sc.Market(forwards)), expected, 1e-7)


@pytest.mark.parametrize("payoff", ["vanilla", "cash"])
@pytest.mark.parametrize("on", ["sum", "max", "min"])
def test_monte_carlo_agrees(on, payoff):
    option = CRACK if on == "sum" else sc.BasketOption(78, 0.5, (36, 31, 1), on=on)
    option = replace(option, payoff=payoff, kind=["call", "put"])
    simulated = MIXED.evaluate(option, MARKET, sc.MonteCarlo(100_000, seed=1))
    assert_close(MIXED.price(option, MARKET), simulated.price, 4 * simulated.error)


def test_parameters_and_contracts_broadcast():
    def price(vol, strike):
        model = replace(LOGNORMAL, legs=(*LOGNORMAL.legs[:2], sc.Lognormal(vol)))
        return model.greeks(replace(CRACK, strike=strike), MARKET)

    together = price([[0.2], [0.4]], [50, 55, 60])
    for name in ("price", "delta3", "gamma13", "vega3", "theta", "dependence"):
        alone = [[getattr(price(vol, x), name) for x in (50, 55, 60)] for vol in (0.2, 0.4)]
        assert_close(getattr(together, name), alone, 1e-6)


@pytest.mark.parametrize("fixings", [None, (sc.Average([0.4, 0.45, 0.5]), 0.3)])
def test_the_risk_of_two_legs_is_that_of_a_spread(fixings):
    legs, copula = MIXED.legs[::2], sc.Gaussian(0.8)
    market = sc.Market(spot=(2.1, 76), dividend=(0.01, 0.03), rate=0.04)
    basket = sc.BasketOption(11, 0.5, (42, -1), fixings=fixings), market
    spread = sc.SpreadOption(11, 0.5, weights=(42, 1), fixings=fixings), market
    ours, theirs = sc.BasketModel(legs, copula), sc.CopulaModel(*legs, copula)
    found = by_name(ours.greeks(*basket)) | ours.sensitivities(*basket)
    expected = by_name(theirs.greeks(*spread)) | theirs.sensitivities(*spread)
    assert found.keys() == expected.keys()
    for name, value in expected.items():
        assert found[name] == pytest.approx(value, rel=2e-5, abs=2e-6), name


def test_lognormal_greeks_meet_the_black_scholes_equation():
    greeks, forwards = LOGNORMAL.greeks(CRACK, MARKET), np.array(MARKET.forward)
    pairs = [[f"gamma{min(i, j)}{max(i, j)}" for j in (1, 2, 3)] for i in (1, 2, 3)]
    gammas = np.array([[getattr(greeks, name) for name in row] for row in pairs])
    by_pair = gammas * MATRIX * np.outer(forwards * VOLS, forwards * VOLS)
    assert_close(greeks.theta, 0.04 * greeks.price - by_pair.sum() / 2, 1e-4)
    vegas = [greeks.vega1, greeks.vega2, greeks.vega3]
    assert_close(vegas, 0.5 * by_pair.sum(axis=1) / VOLS, 1e-4)
    assert_close(greeks.rho, -0.5 * greeks.price, 1e-9)
    assert_close(LOGNORMAL.sensitivities(CRACK, MARKET)["leg3.sigma"], greeks.vega3, 1e-9)


def test_an_average_on_three_legs_agrees_with_simulated_paths():
    times = np.linspace(0.42, 0.5, 6)
    steps = np.diff(times, prepend=0)[:, None]
    shocks = np.random.default_rng(1).multivariate_normal(np.zeros(3), MATRIX, (200_000, 6))
    logs = np.cumsum(VOLS * np.sqrt(steps) * shocks - VOLS**2 * steps / 2, axis=1)
    paths = np.exp(logs) * MARKET.forward * CRACK.weights
    cracks = paths[:, :, :2].mean(axis=1).sum(axis=1) + paths[:, 2, 2]
    payoffs = np.maximum(cracks - 55, 0) - 0.5 * (cracks - np.dot(MARKET.forward, CRACK.weights))
    option = replace(CRACK, fixings=(sc.Average(times), sc.Average(times), times[2]))
    error = payoffs.std() / payoffs.size**0.5
    assert_close(LOGNORMAL.price(option, MARKET), np.exp(-0.02) * payoffs.mean(), 4 * error)


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (lambda: sc.BasketOption(1, 1, (1, 1, 1, 1)), "one to three legs"),
        (lambda: sc.BasketModel([SMILE] * 4), "one, two or three marginals"),
        (lambda: sc.BasketOption(1, 1, (1, -1), on="max"), "weights"),
        (lambda: sc.BasketModel(MIXED.legs, sc.Gaussian(0.5)), "a Vine"),
        (lambda: MIXED.price(CRACK, sc.Market((1, 2))), "must agree"),
        (lambda: MIXED.price(replace(CRACK, fixings=(0.3, None, None)), MARKET), "a t vine"),
        (lambda: MIXED.price(CRACK, MARKET, sc.Midpoint(100)), "Adaptive or MonteCarlo"),
        (
            lambda: sc.Vine.from_correlations([[1, 0.9, 0.9], [0.9, 1, 0], [0.9, 0, 1]]),
            "correlation matrix",
        ),
    ],
)
def test_refusals(action, words):
    with pytest.raises(sc.InputError, match=words):
        action()


def test_a_spread_refuses_a_market_of_three_prices():
    model = sc.CopulaModel(SMILE, SMILE, sc.Gaussian(0.5))
    assert_refused(lambda: model.price(sc.SpreadOption(1, 0.5), MARKET), "a pair")


def test_files_and_the_command(tmp_path, capsys):
    assert sc.loads(sc.dumps(MIXED)) == MIXED
    sections = json.loads(sc.dumps(MIXED))
    sections["market"] = {"forward": MARKET.forward, "rate": 0.04}
    sections["option"] = {"strike": 55, "expiry": 0.5, "weights": CRACK.weights}
    (tmp_path / "crack.json").write_text(json.dumps(sections))
    assert main(["price", str(tmp_path / "crack.json"), "--format", "csv"]) == 0
    header, row = capsys.readouterr().out.splitlines()
    printed = dict(zip(header.split(","), row.split(","), strict=True))
    assert_close(float(printed["price"]), MIXED.price(CRACK, MARKET), 1e-9)
