"""The tutorial's code runs, with no warning, and does what its text says."""

import json
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

DOCS = Path(__file__).parents[1] / "docs"


@pytest.mark.slow
def test_the_tutorial(monkeypatch):
    monkeypatch.chdir(DOCS)
    plt.switch_backend("agg")
    names = {}
    for cell in json.loads(Path("tutorial.ipynb").read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    plt.close("all")
    assert names["fit"].daily_copulas[0].name == "Gumbel"
    assert not names["value"].left_out
    assert names["hedged"].std() < 0.1 * names["scenarios"].pnl.std()
