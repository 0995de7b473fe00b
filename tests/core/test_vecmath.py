"""The math of csrc/ against mpmath, from the subnormals to the infinities.

With VECMATH_DRIVER set to a command that runs vecmath_driver.c, that build is tested instead.
"""

import os
import shlex
import subprocess

import mpmath as mp
import numpy as np
import pytest

from spreadcy._core import core
from tests.checks import assert_close

RNG = np.random.default_rng(0)
TINY, HUGE = 5e-324, np.finfo(float).max
SPECIAL = np.array([0.0, -0.0, TINY, -TINY, 1, -1, -2, HUGE, -HUGE, np.inf, -np.inf, np.nan])


def apply(name, first, second=0.0):
    pairs = np.stack(np.broadcast_arrays(np.atleast_1d(first), second), axis=1).astype(float)
    if driver := os.environ.get("VECMATH_DRIVER"):
        command = [*shlex.split(driver), name]
        return np.frombuffer(subprocess.check_output(command, input=pairs.tobytes()))
    result = np.empty(len(pairs))
    core.apply_elementwise(name, pairs[:, 0].copy(), pairs[:, 1].copy(), result)
    return result


def sizes(low=TINY, high=HUGE, count=1500):
    """Spread evenly over the exponents, with both ends."""
    exponents = RNG.uniform(np.log2(low), np.log2(high), count)
    return np.append(np.exp2(exponents).clip(low, high), [low, high])


def signed(values):
    return np.append(values, -values)


def around(points):
    """The doubles next to each point, where a reduction changes its branch."""
    points = np.array(points, float)[:, None]
    return (points + np.spacing(points) * np.arange(-2, 3)).ravel()


@mp.workdps(40)
def exact(function, *arguments):
    return np.array(
        [float(function(*map(mp.mpf, point))) for point in zip(*arguments, strict=True)]
    )


def assert_ulps(actual, expected, ulps):
    finite = np.isfinite(expected)
    assert np.array_equal(actual[~finite], expected[~finite])
    spacing = np.spacing(np.minimum(np.abs(expected), HUGE / 1.5))
    assert_close(actual[finite], expected[finite], atol=(ulps * spacing)[finite])


EXPONENTS = np.concatenate(
    [
        signed(sizes(high=1e4)),
        RNG.uniform(-750, 712, 1500),
        RNG.uniform(-2, 2, 1500),
        around([709.782712893384, -708.3964185322641, -745.1332191019411, -40, -37.43]),
        around(np.log(2) * np.arange(-3.5, 4)),
    ]
)
NEAR_ONE = np.append(RNG.uniform(0.5, 2, 1500), around([0.5, 0.5**0.5, 1, 2**0.5, 2]))
# These leave out the special cases, and so hold only in a range.
QUICK = {
    "quick_exp": (mp.exp, EXPONENTS[(EXPONENTS >= -700) & (EXPONENTS <= 709)], 1),
    "quick_expm1": (mp.expm1, EXPONENTS[np.abs(EXPONENTS) <= 700], 2),
    "quick_log": (mp.log, np.append(sizes(2.0**-1022), NEAR_ONE), 1),
}
ONE_ARGUMENT = {
    "exp": (mp.exp, EXPONENTS, 1),
    "expm1": (mp.expm1, EXPONENTS, 2),
    "log": (mp.log, np.concatenate([sizes(), NEAR_ONE, around([2.0**-1022])]), 1),
    "log1p": (
        mp.log1p,
        np.concatenate([sizes(), -sizes(high=0.999), sizes(2e-16, 1) - 1, NEAR_ONE - 1]),
        2,
    ),
}


@pytest.mark.parametrize("name", ONE_ARGUMENT | QUICK)
def test_exponentials_and_logarithms(name):
    function, points, ulps = (ONE_ARGUMENT | QUICK)[name]
    assert_ulps(apply(name, points), exact(function, points), ulps)


@pytest.mark.parametrize("name", ONE_ARGUMENT)
def test_special_values_are_those_of_libm(name):
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(SPECIAL)
    np.testing.assert_allclose(apply(name, SPECIAL), expected, rtol=3e-16, equal_nan=True)


def test_the_logarithm_of_one_plus_a_share():
    share = np.concatenate([sizes(1e-100, 1), RNG.uniform(0, 1, 1500), around([2**0.5 - 1]), [0]])
    whole = sizes(1e-150, 1e150, share.size - 2)
    expected = exact(lambda part, whole: mp.log1p(part / whole), share * whole, whole)
    assert_ulps(apply("log1p_share", share * whole, whole), expected, 3)


@pytest.mark.parametrize("name", ["sin", "cos"])
def test_sine_and_cosine(name):
    near = signed(
        np.concatenate([sizes(high=1e6), sizes(1, 1e6), around(np.arange(9) * np.pi / 4)])
    )
    assert_close(apply(name, near), exact(getattr(mp, name), near), atol=2.3e-16)
    small, far = signed(sizes(high=0.78)), signed(sizes(1e6, 9.9e14))
    assert_ulps(apply(name, small), exact(getattr(mp, name), small), 1)
    assert_close(apply(name, far), exact(getattr(mp, name), far), atol=np.spacing(np.abs(far)))
    assert np.isnan(apply(name, signed(np.append(sizes(1e15), [np.inf, np.nan])))).all()


def test_atan2():
    x = RNG.permutation(signed(np.append(sizes(), sizes(0.1, 10))))
    y = RNG.permutation(signed(np.append(sizes(), sizes(0.1, 10))))
    assert_ulps(apply("atan2", y, x), exact(mp.atan2, y, x), 3)
    y, x = (grid.ravel() for grid in np.meshgrid(SPECIAL, SPECIAL))
    actual, expected = apply("atan2", y, x), np.arctan2(y, x)
    np.testing.assert_allclose(actual, expected, rtol=3e-16, atol=TINY, equal_nan=True)
    assert np.array_equal(np.signbit(actual[expected == 0]), np.signbit(expected[expected == 0]))


def test_normal_cdf():
    x = np.append(signed(sizes(high=50)), RNG.uniform(-39, 9, 3000))
    assert_ulps(apply("normal_cdf", x), exact(mp.ncdf, x), 6 + x * x * (x < 0))
    ends = apply("normal_cdf", [-np.inf, -HUGE, 0, HUGE, np.inf, np.nan])
    assert np.array_equal(ends, [0, 0, 0.5, 1, 1, np.nan], equal_nan=True)


def test_normal_quantile():
    p = np.concatenate([sizes(high=0.49), RNG.uniform(0, 0.5, 500), 0.5 - sizes(1e-16, 0.1, 200)])
    z = apply("normal_quantile", p, 1 - p)
    # One step of Newton's method, in 40 digits, from a start that is this near leaves nothing.
    assert_ulps(z, exact(lambda z, p: z - (mp.ncdf(z) - p) / mp.npdf(z), z, p), 8)
    assert np.array_equal(apply("normal_quantile", 1 - p, p), -z)
    ends = np.array([0, 0.5, 1, np.nan, -0.1, 1.1])
    expected = [-np.inf, 0, np.inf, np.nan, np.nan, np.nan]
    assert np.array_equal(apply("normal_quantile", ends, 1 - ends), expected, equal_nan=True)


@pytest.mark.parametrize(
    "name", [*ONE_ARGUMENT, "sin", "cos", "atan2", "normal_cdf", "normal_quantile"]
)
def test_a_vector_loop_and_its_remainder_give_the_same_bits(name):
    p = RNG.uniform(size=19)
    assert apply(name, p, 1 - p).tolist() == [apply(name, x, 1 - x)[0] for x in p]


@pytest.mark.parametrize("stray", [np.nan, np.inf, -TINY, 1 + 3e-16])
def test_all_within_finds_one_stray_value_anywhere(stray):
    inside = np.linspace(0, 1, 19)
    assert core.all_within(inside, 0, 1)
    for place in range(inside.size):
        assert not core.all_within(np.where(np.arange(19) == place, stray, inside), 0, 1)
