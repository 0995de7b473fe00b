"""What every marginal must do. A new model joins with a line in `models` and a twin."""

import inspect
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given
from scipy.special import ndtr

import spreadcy as sc
from spreadcy.marginals import Marginal
from spreadcy.marginals.distribution import UnitLaw
from tests import models, strategies, twins
from tests.checks import assert_close, assert_follows, assert_refused, assert_value_object

EXAMPLES = [
    *models.MARGINALS,
    sc.VarianceGamma(0.288, 0.00325, -1.17),
    sc.Heston(0.0175, 1.5768, 0.0398, 0.5751, -0.5711),
    sc.Heston(0.1516, 0.4475, 0.02482, 2.112e-5, 0.9042),
    sc.HestonNandi(0.0, 7.081e-6, 0.914, 96.505, lam=-0.418, h0=5.97e-4),
    sc.HestonNandi(1e-4, 5e-5, 0.7, -40.0, lam=1.0, h0=2e-3, periods_per_year=52),
    sc.CGMY(0.4, 6, 9, 1.0),
    sc.Shifted(sc.Lognormal(0.4), -20),
]
EXPIRY, FORWARD = models.EXPIRY, 50.0
LEVELS = ndtr(np.linspace(-5, 5, 41))


@pytest.fixture(params=EXAMPLES, ids=models.name)
def leg(request):
    return request.param


@pytest.fixture
def law(leg):
    return leg.distribution(EXPIRY, FORWARD)


def parameters(leg):
    return {name: getattr(leg, name) for name in inspect.signature(type(leg)).parameters}


def lowest_price(leg):
    return -np.inf if isinstance(leg, sc.Normal) else -getattr(leg, "shift", 0.0)


def variable(leg, s, forward=FORWARD):
    """The function of the price that `cf` describes."""
    low = lowest_price(leg)
    return s - forward if low == -np.inf else np.log((s - low) / (forward - low))


def lasting(leg, expiry):
    return replace(leg, expiry=expiry) if isinstance(leg, sc.Smile) else leg


def test_every_marginal_has_an_example():
    public = [getattr(sc, name) for name in sc.__all__]
    classes = {item for item in public if inspect.isclass(item) and issubclass(item, Marginal)}
    assert set(map(type, models.MARGINALS)) == classes - {Marginal}


def test_is_a_value(leg):
    field = next(iter(parameters(leg)))
    if isinstance(leg, sc.CustomMarginal):  # no repr rebuilds a function
        assert {pickle.loads(pickle.dumps(leg))} == {leg}
    else:
        assert_value_object(leg, field)


@pytest.mark.parametrize("bad", [np.nan, np.inf, "high"])
def test_every_parameter_must_be_a_finite_number(leg, bad):
    for name in parameters(leg):
        spoilt = parameters(leg) | {name: bad}
        assert_refused(lambda spoilt=spoilt: type(leg)(**spoilt), name, str(bad))


@pytest.mark.parametrize("expiry", [1 / 365, 0.25, 1.1])
def test_cf_matches_its_twin(leg, expiry):
    leg, u = lasting(leg, expiry), [-3.0, 1e-6, 0.5, 8.0, 40.0, 500.0]
    assert_close(leg.cf(u, expiry), [twins.cf(leg, x, expiry) for x in u], atol=1e-13)


def test_cf_is_one_at_the_origin_and_on_expiry_day(leg):
    assert_close([leg.cf(0.0, EXPIRY), leg.cf(7.0, 0.0)], 1, atol=1e-15)


@pytest.mark.parametrize("u", [1.0, 6.0])
def test_density_transforms_back_to_the_cf(leg, law, u):
    edges = law.ppf(ndtr(np.linspace(-7, 7, 57)))
    transform = twins.integrate(lambda s: np.exp(1j * u * variable(leg, s)) * law.pdf(s), edges)
    assert_close(transform, twins.cf(leg, u, EXPIRY), atol=1e-10)


def test_cdf_is_gil_pelaez_formula(leg, law):
    if isinstance(leg, sc.VarianceGamma):  # its cf decays as a power: make that a high one
        leg = replace(leg, nu=min(leg.nu, 0.05))
        law = leg.distribution(EXPIRY, FORWARD)
    for s in law.ppf(LEVELS[::8]):
        expected = twins.gil_pelaez(lambda u: leg.cf(u, EXPIRY), variable(leg, s))
        assert_close(law.cdf(s), expected, atol=1e-13)


def test_cdf_integrates_the_density(law):
    s = law.ppf(LEVELS)
    for stop in 10, 20, 40:
        mass = twins.integrate(law.pdf, s[: stop + 1])
        assert_close(law.cdf(s[stop]) - law.cdf(s[0]), mass, atol=1e-11)


def test_cdf_rises_and_sf_completes_it(law):
    s = FORWARD * (1 + np.sinh(np.linspace(-8, 8, 4001)))
    cdf, sf = law.cdf(s), law.sf(s)
    assert np.all((cdf >= 0) & (cdf <= 1) & (sf >= 0) & (sf <= 1) & (law.pdf(s) >= 0))
    assert np.diff(cdf).min() >= -2e-14
    assert_close(cdf + sf, 1, atol=2e-14)


def test_ends_of_the_support(leg, law):
    s = [lowest_price(leg) - 1, lowest_price(leg), np.inf]
    assert law.cdf(s).tolist() == [0, 0, 1]
    assert law.sf(s).tolist() == [1, 1, 0]
    assert law.pdf(s).tolist() == [0, 0, 0]
    assert law.ppf([0.0, 1.0]).tolist() == s[1:]


def test_cdf_undoes_ppf(law):
    assert_close(law.cdf(law.ppf(LEVELS)), LEVELS, atol=1e-13)


def test_vanillas_integrate_the_distribution(law):
    s = law.ppf(LEVELS[5:30])
    assert_close(law.put(s[-1]) - law.put(s[0]), twins.integrate(law.cdf, s), atol=1e-11 * FORWARD)
    assert_close(law.call(s) - law.put(s), FORWARD - s, atol=1e-12 * FORWARD)


def test_vanillas_at_strikes_below_the_support(leg, law):
    strikes = max(lowest_price(leg), -1e4) - np.array([5.0, 0.0])
    assert_close(law.call(strikes), FORWARD - strikes, rtol=1e-14)
    assert law.put(strikes).tolist() == [0, 0]


def test_forward_only_scales_or_moves_the_law(leg, law):
    other = leg.distribution(EXPIRY, 80.0).ppf(LEVELS)
    assert_close(variable(leg, law.ppf(LEVELS)), variable(leg, other, 80.0), 1e-14, rtol=1e-14)


def test_expiry_day_is_a_point_mass(leg):
    law = leg.distribution(0.0, FORWARD)
    assert law.cdf([49.9, 50.1]).tolist() == [0, 1]
    assert law.ppf(0.3) == FORWARD
    assert_close(law.call([45.0, 55.0]), [5, 0], atol=1e-13)


@pytest.mark.parametrize("name", ["cdf", "sf", "pdf", "ppf", "call", "put"])
def test_functions_keep_shape_and_refuse_nan(law, name):
    function = getattr(law, name)
    x = np.linspace(0.1, 0.9, 6).reshape(3, 2).T * (1 if name == "ppf" else 2 * FORWARD)
    assert function(x).tolist() == [[function(value) for value in row] for row in x.tolist()]
    assert isinstance(function(0.5), float)
    assert function([]).shape == (0,)
    assert_refused(lambda: function([0.5, np.nan]), "nan")


def test_bad_arguments_are_refused(leg, law):
    assert_refused(lambda: leg.distribution(-0.5), "expiry", "-0.5")
    too_low = lowest_price(leg) - 3.5
    assert_refused(lambda: leg.distribution(EXPIRY, too_low), "forward", str(too_low))
    assert_refused(lambda: leg.cf(1.0, -0.5), "expiry", "-0.5")
    assert_refused(lambda: leg.cf(np.nan, EXPIRY), "u", "nan")
    assert_refused(lambda: law.ppf(1.5), "1.5")


def test_rvs_is_seeded_and_follows_the_law(law):
    assert isinstance(law.rvs(random_state=1), float)
    assert law.rvs((2, 3), random_state=1).shape == (2, 3)
    assert law.rvs(5, random_state=1).tolist() == law.rvs(5, random_state=1).tolist()
    assert_follows(law.rvs(4000, random_state=1), law.cdf)


@pytest.mark.parametrize("expiry", [0.01, EXPIRY])
def test_own_dynamics_agree_with_the_inverted_law(leg, expiry):
    leg, low = lasting(leg, expiry), lowest_price(leg)
    unit = UnitLaw(leg, expiry)
    x = unit.simulate(30_000, np.random.default_rng(2)) + unit.law.centre
    s = FORWARD + x if low == -np.inf else low + (FORWARD - low) * np.exp(x)
    assert_follows(s, leg.distribution(expiry, FORWARD).cdf)
    assert_close(s.mean(), FORWARD, atol=4 * s.std() / np.sqrt(s.size))


@given(strategies.marginals, strategies.expiries, strategies.between(-1.5, 1.5))
def test_ppf_undoes_cdf(leg, expiry, z):
    law = leg.distribution(expiry, FORWARD)
    deviation = 2.5 * law.call(FORWARD) / FORWARD  # Black's at-the-money rule of thumb
    s = FORWARD * np.exp(z * deviation)
    assert_close(law.ppf(law.cdf(s)), s, rtol=1e-9)


@given(strategies.marginals, strategies.expiries)
@example(sc.VarianceGamma(0.443, 0.4810549903022061, 0.096), 0.25)  # a heavy upper tail
def test_mean_is_the_forward(leg, expiry):
    law = leg.distribution(expiry, FORWARD)
    s = law.ppf(ndtr(np.linspace(-6, 6, 49)))
    mean = s[0] - law.put(s[0]) + twins.integrate(law.sf, s) + law.call(s[-1])
    assert_close(mean, FORWARD, rtol=1e-9)
