"""A user's file passes `mypy --strict`."""

import doctest
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
USER = """
from typing import assert_type

import numpy as np
from distributed import Client
from numpy.typing import NDArray


def value(book: sc.Book, client: Client) -> tuple[sc.BookValue, sc.Scenarios]:
    return book.value(workers=client), book.scenarios({"a": [0.1]}, workers=client)


def fits(history: sc.PriceHistory, quotes: sc.Quotes) -> sc.Marginal:
    x = history.returns()
    assert_type(sc.fit_marginal(sc.Heston, x), sc.Fit[sc.Heston])
    assert_type(sc.fit_copula(sc.Gumbel, x, x).model, sc.Gumbel)
    assert_type(sc.fit_model(history, history).model, sc.CopulaModel)
    result = sc.calibrate_marginal(brent, quotes.strike, 0.5, 70, quotes.price)
    assert_type(result, sc.Calibration[sc.Heston])
    return result.model


copula: sc.Copula = model.copula
law: sc.Distribution = brent.distribution(0.5)
valuation: sc.Valuation = model.evaluate(option, market)
typed: sc.Greeks = greeks
delta: float = greeks.delta1
prices: NDArray[np.float64] = each.price(option, market)
"""


@pytest.mark.slow
def test_the_readme_and_the_exported_types(tmp_path):
    pytest.importorskip("mypy")  # it comes with the extra "lint", after which .ci/run runs this
    blocks = re.findall(r"```pycon\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)
    examples = doctest.DocTestParser().get_examples("\n".join(blocks))
    (tmp_path / "user.py").write_text("".join(example.source for example in examples) + USER)
    # Other packages' own code is not under test, and an old NumPy's stubs differ.
    flags = ["--strict", "--config-file=", "--follow-imports=silent", f"--cache-dir={tmp_path}"]
    command = [sys.executable, "-m", "mypy", *flags, str(tmp_path / "user.py")]
    checked = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout
