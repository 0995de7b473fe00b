"""Each recipe in examples/models, against a model that it contains and its own dynamics."""

import runpy
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import spreadcy as sc
from tests.checks import assert_close

FOLDER = Path(__file__).parents[1] / "examples" / "models"
STRIKES, PATHS, DAYS = np.array([0.8, 0.9, 1.0, 1.1, 1.2]), 200_000, 42
EXPIRY = DAYS / 252


@cache
def recipe(name):
    return SimpleNamespace(**runpy.run_path(str(FOLDER / f"{name}.py")))


def changed(name, **values):
    leg = recipe(name).LEG
    parameters = dict(leg.parameters) | values
    return sc.CustomMarginal(leg.function, parameters), SimpleNamespace(**parameters)


def assert_same_law(leg, other, expiry=0.37, atol=1e-11):
    assert_close(*(x.distribution(expiry).call(STRIKES) for x in (leg, other)), atol=atol)


def assert_prices_like(leg, log_returns):
    paid = np.maximum(STRIKES[:, None] - np.exp(log_returns), 0)
    errors = paid.std(axis=1) / PATHS**0.5
    assert np.all(np.abs(leg.distribution(EXPIRY).put(STRIKES) - paid.mean(axis=1)) < 4 * errors)


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.py")), ids=lambda path: path.stem)
def test_each_script_prices_a_spread(path, capsys):
    runpy.run_path(str(path), run_name="__main__")
    prices = [float(word) for word in capsys.readouterr().out.strip("[]\n").split()]
    assert prices[0] > 5 > prices[1] > prices[2] > 0


def test_mixed_tempered_stable_contains_variance_gamma():
    leg, p = changed("mixed_tempered_stable", alpha=2.0)
    assert_same_law(leg, sc.VarianceGamma(p.sigma, p.nu, p.theta))


def test_mixed_tempered_stable_is_cgmy_on_a_gamma_clock():
    """Its characteristic function is the mean of CGMY's, over the clock."""
    from scipy import special, stats

    leg, p = changed("mixed_tempered_stable")
    unit_variance = special.gamma(2 - p.alpha) * (p.up ** (p.alpha - 2) + p.down ** (p.alpha - 2))
    cgmy = sc.CGMY(p.sigma**2 / unit_variance, p.down, p.up, p.alpha)
    own_drift = np.angle(cgmy.cf(1e-4, 1.0)) / 1e-4
    clock = stats.gamma(0.5 / p.nu, scale=p.nu)

    def moment(z):
        per_year = np.log(cgmy.cf(-1j * z, 1.0)) + z * (p.theta - own_drift)
        return clock.expect(lambda time: np.exp(per_year * time), complex_func=True)

    assert_close(leg.cf(3.0, 0.5), moment(3j) / moment(1.0) ** 3j, atol=1e-7)


def test_tempered_stable_garch_with_inverse_gaussian_shocks():
    (leg, p), rng = changed("tempered_stable_garch", alpha=0.5), np.random.default_rng(0)
    h, total = np.full(PATHS, p.h0), 0.0
    for _ in range(DAYS):
        mean = 2 * p.tempering * h
        shock = rng.wald(mean, mean**3 / h)
        total += mean**2 / h * (np.sqrt(1 + 2 * h / mean) - 1) - shock
        h = p.omega + p.beta * h + p.reaction * shock / (2 * p.tempering)
    assert_prices_like(leg, total)


def test_tempered_stable_garch_with_steady_variance_is_one_side_of_cgmy():
    from scipy.special import gamma

    leg, p = changed("tempered_stable_garch", omega=4e-4, h0=4e-4, beta=0.0, reaction=0.0)
    activity = 252 * p.h0 * p.tempering ** (2 - p.alpha) / gamma(2 - p.alpha)
    assert_same_law(leg, sc.CGMY(activity, p.tempering, 1e9, p.alpha), atol=1e-9)


def test_barndorff_nielsen_shephard():
    (leg, p), rng = changed("barndorff_nielsen_shephard"), np.random.default_rng(0)
    owners = np.repeat(np.arange(PATHS), rng.poisson(p.intensity * EXPIRY, PATHS))
    sizes, left = rng.exponential(p.jump_mean, owners.size), rng.uniform(0, EXPIRY, owners.size)
    variance = p.v0 * -np.expm1(-p.kappa * EXPIRY) / p.kappa
    variance += np.bincount(owners, sizes * -np.expm1(-p.kappa * left) / p.kappa, PATHS)
    drift = p.intensity * EXPIRY * (1 - 1 / (1 - p.leverage * p.jump_mean))
    jumps = p.leverage * np.bincount(owners, sizes, PATHS)
    assert_prices_like(leg, rng.normal(drift + jumps - variance / 2, variance**0.5))


def test_hawkes_jumps_contain_mertons():
    leg, p = changed("hawkes_jumps", excitation=0.0, intensity=2.0, baseline=2.0)
    assert_same_law(leg, sc.Merton(p.sigma, 2.0, p.jump_mean, p.jump_std))


def test_hawkes_jumps():
    """Each jump breeds others at its own decaying rate, which gives exact paths."""
    (leg, p), rng = changed("hawkes_jumps"), np.random.default_rng(0)

    def bred(owners, born, size):
        expected = size * -np.expm1(-p.kappa * (EXPIRY - born)) / p.kappa
        parent = np.repeat(np.arange(owners.size), rng.poisson(expected))
        wait = -np.log1p(-rng.random(parent.size) * expected[parent] * p.kappa / size) / p.kappa
        return np.bincount(owners, expected, PATHS), owners[parent], born[parent] + wait

    paths = np.arange(PATHS)
    integral, owners, born = bred(paths, np.zeros(PATHS), p.intensity - p.baseline)
    steady = np.repeat(paths, rng.poisson(p.baseline * EXPIRY, PATHS))
    owners, born = np.r_[owners, steady], np.r_[born, rng.uniform(0, EXPIRY, steady.size)]
    integral, counts = integral + p.baseline * EXPIRY, 0
    while owners.size:
        counts += np.bincount(owners, minlength=PATHS)
        more, owners, born = bred(owners, born, p.excitation)
        integral += more
    drift = -integral * np.expm1(p.jump_mean + p.jump_std**2 / 2) - p.sigma**2 * EXPIRY / 2
    deviation = np.sqrt(p.sigma**2 * EXPIRY + counts * p.jump_std**2)
    assert_prices_like(leg, rng.normal(drift + counts * p.jump_mean, deviation))


def test_heston_nandi_pq_contains_the_first_order():
    leg, p = changed("heston_nandi_pq", beta2=0.0, alpha2=0.0, carried2=0.0)
    assert_same_law(leg, sc.HestonNandi(p.omega, p.alpha1, p.beta1, p.gamma1, h0=p.h0))


def test_heston_nandi_pq():
    (leg, p), rng = changed("heston_nandi_pq"), np.random.default_rng(0)
    h, carried, total = p.h0, p.carried2, 0.0
    for _ in range(DAYS):
        e, root = rng.standard_normal(PATHS), np.sqrt(h)
        total += root * e - h / 2
        h, carried = (
            p.omega + p.beta1 * h + p.alpha1 * (e - p.gamma1 * root) ** 2 + carried,
            p.beta2 * h + p.alpha2 * (e - p.gamma2 * root) ** 2,
        )
    assert_prices_like(leg, total)


@pytest.mark.parametrize(("nu", "atol"), [(0.1, 1e-6), (0.001, 1e-11)])
def test_the_mixture_of_normals_tends_to_variance_gamma(nu, atol):
    mixture = recipe("variance_gamma_mixture").variance_gamma_mixture(0.3, nu, -0.2, 0.5)
    assert_same_law(mixture, sc.VarianceGamma(0.3, nu, -0.2), 0.5, atol)
