"""Rolling averages whose contracts have different smiles, against simulated paths."""

import json

import numpy as np
import pytest

from tests import roll_draws
from tests.checks import assert_close
from tests.reference import DATA

CASES = [*map(json.loads, (DATA / "roll_smiles.jsonl").read_text().splitlines())]
QUICK_PATHS = 2**12


def group_of(case):
    return case["group"]


@pytest.mark.parametrize("case", CASES, ids=group_of)
def test_reference_prices(case):
    share = roll_draws.SHARES["crack" if "/" in case["trade"]["pair"] else "one_leg"]
    prices = roll_draws.book_prices(case["data"], case["trade"], case["strikes"])
    assert_close(prices, case["prices"], share * case["scale"])


@pytest.mark.parametrize("case", CASES[:3], ids=group_of)
def test_the_simulation_meets_the_reference(case):
    strikes = np.array(case["strikes"])
    prices, error = roll_draws.simulated_prices(case["data"], case["trade"], strikes, 2**12)
    assert error < 1e-5 * case["scale"]
    assert_close(prices, case["prices"], 4 * np.hypot(error, case["stderr"]))


@pytest.mark.parametrize(
    ("kind", "seed"),
    [("one_leg", 0), ("one_leg", 1), ("crack", 0), ("crack", 1), ("brent_wti", 0), ("gas_year", 0)],
)
def test_random_smiles_against_simulated_paths(kind, seed):
    gap, error = roll_draws.gap(kind, seed, QUICK_PATHS)
    assert error < 0.1 * roll_draws.SHARES[kind]
    assert gap <= roll_draws.SHARES[kind] + 3 * error
