"""The three price tables of Berton and Mercuri."""

import os
import pickle
import subprocess
import sys
from collections import Counter
from functools import cache
from pathlib import Path

import pytest

import spreadcy as sc
from tests.checks import assert_close, scale
from tests.reference import PAPER, PAPER_CHAIN, PAPER_MARKET, paper_model, table

CELLS = table("paper_tables")
FORMULA = [cell for cell in CELLS if cell.table == "monte_carlo"]
SCALE = scale(PAPER_CHAIN, PAPER_MARKET)

# The paper prints three decimals, and the inputs that it leaves out were fitted.
TOLERANCE = {
    ("monte_carlo", ""): 0.001,
    ("midpoint", 500): 0.0025,
    ("midpoint", 10_000): 0.0015,
    ("midpoint", 100_000): 0.0015,
    ("simpson", 100_000): 0.0015,
}
# The integrand is unbounded at 1 and the paper does not give Simpson's end points, so these
# columns cannot be reproduced.
UNREPRODUCIBLE = {("simpson", 500), ("simpson", 10_000)}
# With no printed figure to match, a coarse rule must be no further from the true price than the
# paper's sound cells in that column are.
QUADRATURE_ERROR = {("midpoint", 500): 0.0135, ("simpson", 500): 0.12, ("simpson", 10_000): 0.007}


@cache
def chain(marginal, family, rule, n):
    rules = {"midpoint": sc.Midpoint, "simpson": sc.Simpson}
    method = rules[rule](int(n)) if n else None
    return paper_model(marginal, family).price(PAPER_CHAIN, PAPER_MARKET, method)


def ours(cell):
    return chain(cell.model, cell.copula, cell.table, cell.n)[PAPER["strikes"].index(cell.strike)]


def name(cell):
    return f"{cell.table}-{cell.model}-{cell.copula}-{cell.n or 0:g}-{cell.strike:g}"


def test_only_the_known_errata_are_excused():
    assert len(CELLS) == 420
    assert Counter((c.table, c.model, c.copula, c.erratum) for c in CELLS if c.erratum) == {
        ("midpoint", "VarianceGamma", "Plackett", "repeats the Gumbel block"): 15,
        ("midpoint", "Heston", "Gumbel", "misprint of 0.830"): 1,
        ("simpson", "HestonNandi", "Frank", "repeats the Clayton block"): 15,
    }


@pytest.mark.parametrize(
    "cell",
    [pytest.param(cell, marks=pytest.mark.slow) if cell.n == 100_000 else cell for cell in CELLS],
    ids=name,
)
def test_cell(cell):
    column = cell.table, cell.n
    if cell.erratum or column in UNREPRODUCIBLE:
        assert_close(ours(cell), cell.converged, atol=(TOLERANCE | QUADRATURE_ERROR)[column])
    else:
        assert_close(ours(cell), cell.printed, atol=TOLERANCE[column])


@pytest.mark.parametrize("cell", FORMULA, ids=name)
def test_default_method_is_converged(cell):
    assert_close(ours(cell), cell.converged, atol=1e-9 * (sum(PAPER["forward"]) + cell.strike))
    assert cell.mc_low <= ours(cell) <= cell.mc_high


def test_baseline_code_path_is_converged():
    script = (
        "import pickle, sys\n"
        "models, option, market = pickle.load(sys.stdin.buffer)\n"
        "pickle.dump([model.price(option, market) for model in models], sys.stdout.buffer)"
    )
    pairs = list(dict.fromkeys((cell.model, cell.copula) for cell in FORMULA))
    output = subprocess.check_output(
        [sys.executable, "-c", script],
        input=pickle.dumps(([paper_model(*pair) for pair in pairs], PAPER_CHAIN, PAPER_MARKET)),
        env=os.environ | {"SPREADCY_BASELINE": "1"},
        cwd=Path(sc.__file__).parents[1],
    )
    expected = [[c.converged for c in FORMULA if (c.model, c.copula) == pair] for pair in pairs]
    assert_close(pickle.loads(output), expected, atol=1e-9 * SCALE)
