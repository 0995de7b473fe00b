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


@pytest.mark.parametrize("index", [130, 202])
def test_a_shift_weighs_a_contract_that_fixes_only_today(index):
    shares = one_path_sweep.shares_of(one_path_sweep.against_rebuilt_markets, 0, index)
    assert max(share for name, share in shares.items() if name.endswith(".shift")) <= 1
