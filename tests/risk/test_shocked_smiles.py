"""Scenarios of vols on a book whose trades share their smiles."""

import pickle
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest

import spreadcy as sc
from tests.checks import assert_close, assert_refused
from tests.closed_forms import call
from tests.risk.test_futures_curves import CALENDAR, CRACK, DESK, FEBRUARY, VOLS, on, smiles

TRADES = pd.DataFrame(
    [
        CALENDAR,
        CALENDAR | {"strike": 0.5, "expiry": "2025-01-20"},
        CALENDAR | {"pair": "CL Apr25/CL May25", **FEBRUARY},
        CRACK | {"pair": "RB Apr25/CL Apr25"},
        CRACK,
    ]
).fillna({"weight1": 1})
SHOCKS = {
    "CL*": [0.01, -0.02, 0.0, 0.03, 0.01],
    "CL*.vol": [0.02, -0.01, 0.0, 0.01, 0.02],
    "RB*.vol": [0.0, 0.01, 0.03, -0.02, 0.0],
    "days": [0, 0, 0, 7, 7],
}
ONE_SMILE = replace(
    DESK,
    contracts=None,
    correlation_decay=None,
    copulas={"RB*/CL*": sc.StudentT(0.8, 5), "CL*/CL*": sc.Gaussian(0.99)},
)


@pytest.mark.parametrize("data", [DESK, ONE_SMILE])
def test_each_scenario_is_a_new_market(data):
    trades = TRADES if data.contracts else TRADES[:4]
    book = sc.Book.from_market_data(trades, data)
    shocks = SHOCKS | {"CL*": [0.01, -0.02, 0.03, 0.0, 0.0]}
    found = book.scenarios(shocks, by_trade=True).by_trade
    for pnl, (move, crude, gasoline, days) in zip(found, pd.DataFrame(shocks).values, strict=True):
        legs = {"CL*": smiles("CL", VOLS["CL"] + crude), "RB*": smiles("RB", VOLS["RB"] + gasoline)}
        forwards = {k: x * (1 + move * k.startswith("CL")) for k, x in data.forwards.items()}
        later = replace(data, marginals=legs, forwards=forwards)
        later = on(np.datetime64(data.today) + np.timedelta64(int(days), "D"), later)
        assert_close(pnl, book.explain(later).trades["total"], 2e-7)


def test_the_bits_depend_on_neither_chunks_nor_workers():
    book = pickle.loads(pickle.dumps(sc.Book.from_market_data(TRADES, DESK)))
    expected = book.scenarios(SHOCKS).pnl.tolist()
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        for workers, chunk_size in ((None, 1), (2, 2), (pool, 3)):
            found = book.scenarios(SHOCKS, workers=workers, chunk_size=chunk_size)
            assert found.pnl.tolist() == expected


def test_a_fault_names_its_scenario():
    book = sc.Book.from_market_data(TRADES[:1], DESK)
    shocks = {"CL*.vol": [0.01, 0.02, 0.01], "CL*": [0, 0, -1.5]}
    assert_refused(lambda: book.scenarios(shocks), "scenario 2", "CL Mar25/CL Apr25")
    assert_refused(lambda: book.scenarios({"CL*.vol": [0, 90]}), "scenario 1", "Surface")


@pytest.mark.parametrize("vol", [0.05, 0.3, 0.7, 1.5])
@pytest.mark.parametrize("expiry", [1e-4, 0.3, 2])
def test_a_law_before_its_quotes_is_that_of_its_kernels(vol, expiry):
    """Its table is stretched from the quoted one. The kernels are lognormals, in closed form."""
    scores = np.array([-1.5, -0.5, 0, 0.5, 1.5])
    leg = sc.Surface(2, np.exp(scores * vol), vol * (1 - 0.03 * scores + 0.02 * scores**2))
    weights, centres, widths = leg.compiled.kernels(expiry)
    strikes = np.exp(np.linspace(-5, 5, 11) * vol * expiry**0.5)
    forwards = np.exp(centres + widths**2 / 2)
    expected = [weights @ call(forwards, strike, widths**2) for strike in strikes]
    assert_close(leg.distribution(expiry, 1).call(strikes), expected, 1e-12)
