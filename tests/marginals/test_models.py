"""Each model against published vanillas, closed forms and the inputs that break other pricers."""

import numpy as np
import pytest
from scipy import stats

import spreadcy as sc
from tests import twins
from tests.checks import assert_close, assert_follows, assert_refused
from tests.reference import table


def rows(name):
    return pytest.mark.parametrize("row", table(name), ids=lambda row: f"{row.set}-{row.K:g}")


def assert_vanilla(leg, row, expiry, rate, dividend=0.0):
    forward = row.S * np.exp((rate - dividend) * expiry)
    law = leg.distribution(expiry, forward)
    price = np.exp(-rate * expiry) * (law.call if row.cp > 0 else law.put)(row.K)
    assert price >= 0
    assert_close(price, row.recomputed, atol=1e-9 * (forward + row.K))


# As (v0, kappa, theta, sigma, rho, T). Part of each forward comes from prices that overflow.
REFUSED_HESTON_LAWS = {
    (1e-4, 0.1, 0.25, 3, 0.95, 10),
    (1e-4, 0.01, 1e-4, 3, 0.95, 10),
    (1, 0.01, 0.25, 3, 0.95, 10),
    (0.0025, 0.1, 1e-4, 3, 0.1, 30),
}


@rows("heston")
def test_heston_table(row):
    leg = sc.Heston(row.v0, row.kappa, row.theta, row.sigma, row.rho)
    try:
        assert_vanilla(leg, row, row.T, row.r, row.q)
    except sc.AccuracyError as error:
        assert row.set.startswith("andersen_lake_"), "only the extreme rows may be refused"
        assert (row.v0, row.kappa, row.theta, row.sigma, row.rho, row.T) in REFUSED_HESTON_LAWS
        assert "prices that overflow" in str(error)


@rows("variance_gamma")
def test_variance_gamma_table(row):
    assert_vanilla(sc.VarianceGamma(row.sigma, row.nu, row.theta), row, row.T, row.r, row.q)


@rows("levy_bates")
def test_levy_and_bates_table(row):
    model = {"cgmy": sc.CGMY, "nig": sc.NIG, "merton": sc.Merton, "bates": sc.Bates}[row.model]
    names = {"lam": "intensity", "mu_j": "jump_mean", "sigma_j": "jump_std", "sigma_v": "sigma"}
    pairs = (item.split("=") for item in row.params.split(";"))
    leg = model(**{names.get(name, name): float(value) for name, value in pairs})
    assert_vanilla(leg, row, row.T, row.r, row.q)


def test_inverse_gaussian_garch_agrees_with_its_recursion():
    w, b, c, a, eta, h0, n = 1e-5, -0.45, 4e-6, 1e5, -2e-3, 4e-4, 100_000
    rng, h, log_return = np.random.default_rng(0), np.full(n, h0), 0
    for _ in range(20):
        delta = h / eta**2
        y = stats.invgauss.rvs(1 / delta, scale=delta**2, random_state=rng)
        log_return += eta * y - delta * (1 - np.sqrt(1 - 2 * eta))
        h = w + b * h + c * y + a * h**2 / y
    law = sc.InverseGaussianGarch(w, b, c, a, eta, h0).distribution(20 / 252)
    assert_follows(np.exp(log_return), law.cdf)
    strikes = np.array([0.8, 0.9, 1.0, 1.1])
    puts = np.maximum(strikes[:, None] - np.exp(log_return), 0)
    assert_close(law.put(strikes), puts.mean(axis=1), atol=4 * puts.std(axis=1) / n**0.5)


@rows("heston_nandi")
def test_heston_nandi_table(row):
    leg = sc.HestonNandi(row.omega, row.alpha, row.beta, row.gamma, vars(row)["lambda"], row.h_next)
    expiry, rate = row.n_days / 252, row.r_daily * 252
    if row.quantity == "price":
        assert_vanilla(leg, row, expiry, rate)
        return
    # A call is homogeneous in spot and strike, so its delta and gamma follow from the law.
    discount = np.exp(-rate * expiry)
    law = leg.distribution(expiry, row.S / discount)
    delta = discount * (law.call(row.K) + row.K * law.sf(row.K)) / row.S - (row.cp < 0)
    gamma = discount * (row.K / row.S) ** 2 * law.pdf(row.K)
    assert_close({"delta": delta, "gamma": gamma}[row.quantity], row.recomputed, atol=1e-9)


@pytest.mark.parametrize(
    ("leg", "strike", "expiry", "rate", "expected"),
    [
        (sc.Heston(0.02482, 0.4475, 0.02482, 1e-9, 0.9042), 100, 1, 0, 6.278588),
        (sc.Heston(0.02482, 0.4475, 0.02482, 0.0, 0.9042), 100, 1, 0, 6.278588),
        (sc.Heston(0.0175, 1.5768, 0.0398, 0.5751, -0.5711), 100, 10, 0, 22.318946),
        (sc.Heston(0.04, 1.5, 0.04, 0.3, -0.7), 100, 0.02, 0.05, 1.177516),
        (sc.Heston(0.04, 1.5, 0.04, 0.3, -0.7), 200, 1 / 365, 0.05, 0.0),
        (sc.VarianceGamma(0.12, 0.2, -0.14), 98, 9 / 360, 0, 2.246793),
    ],
    ids=["tiny vol of vol", "no vol of vol", "branch cut", "a week", "a day, far out", "cusp"],
)
def test_hard_calls(leg, strike, expiry, rate, expected):
    growth = np.exp(rate * expiry)
    price = leg.distribution(expiry, 100 * growth).call(strike) / growth
    assert price >= 0
    assert_close(price, expected, atol=5e-7)


def test_heston_with_an_infinite_second_moment():
    """The price is that of Lewis's formula in mpmath."""
    price = sc.Heston(0.04, 0.5, 0.04, 1.0, 0.9).distribution(2.0, 100.0).call(100.0)
    assert_close(price, 7.093514219097962, atol=1e-9 * 200)


@pytest.mark.parametrize(
    ("leg", "expiry"),
    [
        (sc.Heston(0.04, 0.5, 0.04, 1.0, -0.9), 30.0),
        (sc.Heston(0.04, 0.5, 0.04, 1.0, 0.9), 2.0),
        (sc.Heston(1e-4, 0.01, 1.0, 3.0, 0.95), 10.0),
        (sc.Heston(0.04, 1.0, 0.09, 0.5, -1.0), 1.0),
        (sc.Heston(0.04, 1e-8, 0.09, 1e-8, 0.5), 1.0),
        (sc.Heston(0.04, 50.0, 0.09, 1e-9, 0.5), 1e-6),
        (sc.Heston(0.04, 2.0, 0.09, 0.0, 0.5), 1.0),
        (sc.VarianceGamma(0.2, 1e-10, -0.3), 1.0),
        (sc.VarianceGamma(0.2, 5.0, -0.3), 1e-4),
        (sc.VarianceGamma(1e-4, 0.5, 1.9), 1.0),
        *((sc.CGMY(0.5, 4, 1.01, y), 1.0) for y in (0, 1e-9, 1 - 1e-9, 1.99)),
        (sc.CGMY(0.5, 4, 3, -3), 1.0),
        (sc.NIG(1e6, -3, 9e4), 1.0),
        (sc.HestonNandi(0.0, 1e-5, 0.5, 223.0, h0=1e-4), 2.0),
        (sc.HestonNandi(1e-6, 1e-3, 0.1, 5.0, h0=1e-6), 0.25),
    ],
    ids=str,
)
def test_cf_at_extreme_parameters(leg, expiry):
    u = [1e-9, 0.3, 2.0, 25.0, 1e3, 1e5]
    expected = [twins.cf(leg, x, expiry) for x in u]
    # The phase grows with u, and so does its rounding error.
    assert_close(leg.cf(u, expiry), expected, atol=1e-13 + 1e-15 * np.array(u))


def test_lognormal_keeps_relative_accuracy_in_both_tails():
    law = sc.Lognormal(0.4).distribution(2.25, 80.0)
    expected = stats.lognorm(0.6, scale=80 * np.exp(-0.18))
    s = 80 * np.exp(0.6 * np.linspace(-30, 30, 61))
    for name in "cdf", "sf", "pdf":
        assert_close(getattr(law, name)(s), getattr(expected, name)(s), rtol=1e-11)
    p = [1e-200, 1e-20, 1e-3, 0.5, 1 - 1e-12]
    assert_close(law.ppf(p), expected.ppf(p), rtol=1e-12)


@pytest.mark.parametrize(
    "leg",
    [
        sc.Lognormal(0.3),
        sc.Heston(0.09, 1.0, 0.09, 0.0, 0.0),
        sc.VarianceGamma(0.3, 1e-13, 0.0),
        sc.HestonNandi(0.09 / 252, 0.0, 0.0, 0.0),
        sc.Merton(0.3, 0.0, -0.1, 0.2),
    ],
    ids=repr,
)
@pytest.mark.parametrize("expiry", [0.001, 0.7])
def test_constant_variance_gives_black(leg, expiry):
    strikes, law = np.array([40.0, 99.0, 100.0, 102.0, 250.0]), leg.distribution(expiry, 100.0)
    call, exercised = twins.black(100.0, strikes, 0.3 * np.sqrt(expiry))
    assert_close(law.call(strikes), call, atol=1e-9)
    assert_close(law.sf(strikes), exercised, atol=1e-10)


def test_heston_from_physical_moves_only_the_drift_of_variance():
    leg = sc.Heston.from_physical(0.04, 1.5, 0.06, 0.3, -0.7, 0.5)
    assert_close(
        [leg.v0, leg.kappa, leg.theta, leg.sigma, leg.rho], [0.04, 2, 0.045, 0.3, -0.7], rtol=1e-15
    )


def test_heston_nandi_is_continuous_across_a_period_boundary():
    leg = sc.HestonNandi(2.3e-6, 2.9e-6, 0.85, 184.25)
    calls = [leg.distribution((10 + step) / 252).call(1.0) for step in (-1e-7, 0, 1e-7)]
    assert_close(calls, calls[1], rtol=1e-7)


@pytest.mark.parametrize(
    ("model", "arguments", "words"),
    [
        (sc.Lognormal, [-0.2], ["sigma", "-0.2"]),
        (sc.Heston, [-0.04, 1, 0.04, 0.3, 0], ["v0", "-0.04", "[0, inf)"]),
        (sc.Heston, [0.04, -1.5, 0.04, 0.3, 0], ["kappa", "-1.5"]),
        (sc.Heston, [0.04, 1, -0.05, 0.3, 0], ["theta", "-0.05"]),
        (sc.Heston, [0.04, 1, 0.04, -0.3, 0], ["sigma", "-0.3"]),
        (sc.Heston, [0.04, 1, 0.04, 0.3, 1.2], ["rho", "1.2", "[-1, 1]"]),
        (sc.Heston.from_physical, [0.04, 1, 0.04, 0.3, 0, -2.5], ["lam", "-2.5"]),
        (sc.VarianceGamma, [0.2, -0.1, 0], ["nu", "-0.1"]),
        (sc.VarianceGamma, [0.5, 2.5, 0.6], ["martingale", "nu", "2.5"]),
        (sc.HestonNandi, [-0.001, 1e-6, 0.8, 100], ["omega", "-0.001"]),
        (sc.HestonNandi, [1e-6, -0.001, 0.8, 1], ["alpha", "-0.001"]),
        (sc.HestonNandi, [1e-6, 1e-6, 0.8, 100, 0, -0.001], ["h0", "-0.001"]),
        (sc.HestonNandi, [1e-6, 1e-5, 0.9, 200], ["h0"]),  # no stationary variance to start from
        (sc.NIG, [5, 4.5, 1], ["beta", "4.5"]),
        (sc.CGMY, [1, 5, 0.9, 0.5], ["M", "0.9"]),
        (sc.CGMY, [1, 5, 5, 2.5], ["Y", "2.5"]),
        (sc.Merton, [0.2, -1.5, 0, 0.1], ["intensity", "-1.5"]),
        (sc.InverseGaussianGarch, [1e-6, 0.5, 1e-6, 1, 0], ["eta"]),
        (sc.InverseGaussianGarch, [1e-6, -0.5, 1e-6, 1, -0.01], ["b", "-0.5"]),
        (sc.Normal, [-2.5], ["sigma", "-2.5"]),
        (sc.Smile, [1, [1, 1], [0], [0.1]], ["length"]),
    ],
)
def test_parameters_out_of_range(model, arguments, words):
    assert_refused(lambda: model(*arguments), *words)
