"""A slice of the random sweep. `python -m tests.sweep` runs all of it."""

import pytest

from tests.sweep import PLAIN_EVERY, Draw, check, check_plainly, sweep


@pytest.mark.parametrize("seed", range(4))
def test_random_inputs_are_priced_soundly_or_refused(seed):
    (usual, extreme), failures = sweep(250, seed)
    assert failures == []
    assert usual["refused"] == 0
    assert extreme["sound"] > 0.9 * extreme.total()


@pytest.mark.parametrize("seed", range(4))
def test_random_inputs_agree_with_the_plain_integral(seed):
    too_coarse = {(1, 63), (1, 105), (3, 63)}  # the plain integral's bound exceeds the tolerance
    for index in range(0, 250, PLAIN_EVERY):
        outcome = check_plainly(*Draw(seed, index).case())
        assert outcome == "judged" or (outcome == "too coarse" and (seed, index) in too_coarse)


@pytest.mark.parametrize(
    ("seed", "index"),
    [(0, 29477), (0, 53365), (0, 58582), (1, 27649), (1, 68902), (1, 98063)],
    ids=["mixture", "wide law", "moments small by chance", "rounding", "range", "narrow jumps"],
)
def test_cases_that_strain_the_error_estimates(seed, index):
    assert check(*Draw(seed, index).case()) == "sound"
