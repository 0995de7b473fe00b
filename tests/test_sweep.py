"""A slice of the random sweep. `python -m tests.sweep` runs all of it."""

import pytest

from tests.sweep import sweep


@pytest.mark.parametrize("seed", range(4))
def test_random_inputs_are_priced_soundly_or_refused(seed):
    (usual, extreme), failures = sweep(250, seed)
    assert failures == []
    assert usual["refused"] == 0
    assert extreme["sound"] > 0.9 * extreme.total()
