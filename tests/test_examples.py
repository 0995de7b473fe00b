"""The examples are the paper's case, and print its figures."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

from spreadcy.io.plain import to_plain
from spreadcy.io.pricing_file import read_pricing_file
from tests.reference import PAPER_CHAIN, PAPER_MARKET, paper_model

EXAMPLES = Path(__file__).parents[1] / "examples"


def test_brent_wti_holds_the_papers_inputs():
    model, option, market, _ = read_pricing_file(EXAMPLES / "brent_wti.toml")
    assert model == paper_model("Heston", "Gumbel")
    assert to_plain((option, market)) == to_plain((PAPER_CHAIN, PAPER_MARKET))


@pytest.mark.slow
def test_paper_tables_sets_our_prices_beside_the_papers(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(EXAMPLES / "paper_tables.py"), run_name="__main__")
    output = capsys.readouterr().out
    pairs = re.findall(r"(\*?)(\d\.\d{3}) +(\d\.\d{4,})", output)
    assert len(pairs) == 420
    gaps = [abs(float(paper) - float(ours)) for erratum, paper, ours in pairs if not erratum]
    assert len(gaps) == 420 - 31
    # Only the coarse Simpson columns, 110 sound cells, may differ visibly.
    assert np.sort(gaps)[-111] < 0.0025
    assert output.count("Erratum") == 3
    assert len(re.findall(r"\[\d\.\d{3}, \d\.\d{3}\]", output)) == 2 * 60


@pytest.mark.slow
def test_parameter_map_prints_both_tables(capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", ["parameter_map.py", "--draws=14", "--paths=500"])
    runpy.run_path(str(EXAMPLES / "parameter_map.py"), run_name="__main__")
    output = capsys.readouterr().out
    assert len(re.findall(r"\(\d+\.\d{3}\)", output)) == 81 and "rel. error, I" in output
