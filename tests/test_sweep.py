"""A slice of the random sweep. `python -m tests.sweep` runs all of it."""

import pytest

from tests import greek_sweep
from tests.chain_sweep import TOLERANCES, ChainDraw, SmileDraw, check_chain
from tests.sweep import PLAIN_EVERY, Draw, TiedSmiles, check, check_arrays, check_plainly, sweep

# By (seed, index), the only cases that may be refused. Rounding differs between code paths,
# so a listed case may also be priced.
REFUSALS = {
    (0, 9): "refused at 1e-12",  # on the baseline path
    (0, 97): "refused at 1e-12",
    (0, 151): "refused at 1e-12",
    (0, 213): "refused at 1e-12",
    (2, 119): "refused at 1e-12",  # on the baseline path, where its error is just over that
    (2, 137): "refused",
    (2, 171): "refused at 1e-12",
    (2, 173): "refused",  # on the baseline path
    (2, 179): "refused at 1e-12",
    (2, 201): "refused at 1e-12",  # its error is 1.1e-12
    (3, 169): "refused at 1e-12",
    (3, 231): "refused at 1e-12",  # its error is 1.1e-12, under a shift of 20 times the scale
}


@pytest.mark.parametrize("seed", range(4))
def test_random_inputs_are_priced_soundly_or_refused(seed):
    outcomes = []

    def recorded(*case):
        outcomes.append(check(*case))
        return outcomes[-1]

    (usual, extreme), failures = sweep(250, seed, recorded)
    assert failures == []
    assert usual["refused"] == 0
    assert extreme["sound"] > 0.9 * extreme.total()
    refusals = {(seed, i): outcome for i, outcome in enumerate(outcomes) if outcome != "sound"}
    assert refusals.items() - REFUSALS.items() == set()


@pytest.mark.parametrize("seed", range(4))
def test_random_inputs_agree_with_the_plain_integral(seed):
    too_coarse = {(1, 63), (1, 105), (3, 63)}  # the plain integral's bound exceeds the tolerance
    for index in range(0, 250, PLAIN_EVERY):
        outcome = check_plainly(*Draw(seed, index).case())
        assert outcome == "judged" or (outcome == "too coarse" and (seed, index) in too_coarse)


def test_random_models_with_arrays_have_the_bits_of_each_row():
    (usual, extreme), failures = sweep(150, 0, check_arrays)
    assert failures == [] and usual == extreme == {"same": 75}


def test_random_prices_on_closely_tied_smiles_are_sound():
    (usual, extreme), failures = sweep(120, 0, draws=TiedSmiles)
    assert failures == [] and usual["refused"] == extreme["refused"] == 0


def test_random_greeks_on_closely_tied_smiles_are_sound():
    (usual, extreme), failures = greek_sweep.sweep(8, 0, greek_sweep.smile_case)
    assert failures == [] and min(usual["sound"], extreme["sound"]) > 40


def test_random_chains_on_wide_and_spiky_laws_are_within_their_errors():
    for index in range(60):
        assert check_chain(*ChainDraw(0, index).case()) == {"prices": 40 * len(TOLERANCES)}, index


def test_random_chains_on_closely_tied_smiles_are_within_their_errors():
    for index in range(2, 60, 3):
        assert check_chain(*SmileDraw(0, index).case()) == {"prices": 40 * len(TOLERANCES)}, index


@pytest.mark.parametrize(
    ("seed", "index"),
    [(0, 29477), (0, 53365), (0, 58582), (1, 27649), (1, 68902), (1, 98063)],
    ids=["mixture", "wide law", "moments small by chance", "rounding", "range", "narrow jumps"],
)
def test_cases_that_strain_the_error_estimates(seed, index):
    assert check(*Draw(seed, index).case()) == "sound"
