"""A slice of the sweep of listed trades. `python -m tests.one_path_sweep` runs more of it."""

import pytest

from tests import one_path_sweep

# One case on each of the sweep's days, which is enough to meet each shape and marginal too.
CASES = range(len(one_path_sweep.DAYS))


@pytest.mark.parametrize("index", CASES, ids=[*one_path_sweep.DAYS])
@pytest.mark.parametrize("check", one_path_sweep.CHECKS)
def test_a_listed_trade_has_one_answer(check, index):
    shares = one_path_sweep.shares_of(check, 0, index)
    assert len(shares) > 10
    assert {name: share for name, share in shares.items() if not share <= 1} == {}
