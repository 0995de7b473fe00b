"""A user's own characteristic function: its prices, and what is said of a wrong one."""

import numpy as np
import pytest

import spreadcy as sc
from tests.checks import assert_close, assert_refused, scale
from tests.models import HESTON, users_heston


def black(u, t):
    return np.exp(-0.045 * t * (u * u + 1j * u))


@pytest.mark.parametrize("payoff", ["vanilla", "asset1"])
def test_a_users_heston_prices_as_the_built_in_one(payoff):
    option = sc.SpreadOption([-20, 0, 5, 30], [[1 / 365], [0.5], [5]], payoff=payoff)
    market = sc.Market((100, 95), 0.03)
    own, built_in = (
        sc.CopulaModel(leg, leg, sc.Clayton(2)).price(option, market)
        for leg in (sc.CustomMarginal(users_heston, HESTON), sc.Heston(**HESTON))
    )
    assert_close(own, built_in, atol=1e-9 * scale(option, market))


FAULTS = {
    "at u = 0": lambda u, t: 2 * black(u, t),
    "not a martingale": lambda u, t: np.exp(-0.045 * t * u * u),
    "conjugate": lambda u, t: black(u, t) * np.exp(0.1 * u.real),
    "at most 1": lambda u, t: 1 / black(u, t),
    "does not decay": lambda u, t: (0.5 ** (1j * u) + 1.5 ** (1j * u)) / 2,
    "complex u": lambda u, t: black(u.real, t),
    "shape": lambda u, t: 1.0,
    "result": lambda u, t: "cf",
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_wrong_function_is_told_its_fault(fault):
    assert_refused(lambda: sc.CustomMarginal(FAULTS[fault]).distribution(1.0), fault)


def test_code_is_never_written_to_a_model_file():
    model = sc.CopulaModel(sc.CustomMarginal(black), sc.Lognormal(0.2), sc.Gumbel(2))
    assert_refused(lambda: sc.dumps(model), "CustomMarginal")


def test_parameters_must_fit_the_function():
    assert_refused(lambda: sc.CustomMarginal(users_heston, {"v0": 0.1}), "kappa")
    assert_refused(lambda: sc.CustomMarginal(black, {"sigma": 0.1}), "sigma")
