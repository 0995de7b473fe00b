"""What spreadcy does to the process that hosts it: as little as it can."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import spreadcy as sc
from tests import models

WORK = """
import spreadcy as sc
model = sc.CopulaModel(sc.Heston(0.04, 1.5, 0.04, 0.3, -0.7), sc.Lognormal(0.2), sc.Gumbel(2))
model.greeks(sc.SpreadOption([5, 1e6], 1), sc.Market((110, 100))).theta
"""
STATE = """
import os, signal, sys, threading, warnings
import numpy as np

def state(tiny=5e-324, half_ulp=2.0**-53):
    return (
        (tiny + tiny).hex(),  # zero, if subnormals are flushed
        (1.0 + half_ulp, -1.0 - half_ulp, 1.0 + 1.5 * half_ulp),  # the rounding mode
        np.longdouble(1) + np.finfo(np.longdouble).eps > 1,  # the x87 unit's precision
        np.geterr(), np.get_printoptions(), list(warnings.filters), warnings.showwarning,
        dict(os.environ), signal.getsignal(signal.SIGINT), threading.active_count(),
    )
"""


def run(code):
    return subprocess.check_output([sys.executable, "-c", code], text=True)


def test_importing_and_pricing_load_only_numpy():
    report = "\nprint(*{name.partition('.')[0] for name in sys.modules})"
    before = run("import sys, numpy.random" + report).split()
    after = run("import sys" + WORK + report).split()
    added = set(after) - set(before) - sys.stdlib_module_names
    assert {name for name in added if "cython" not in name} == {"spreadcy"}


def test_no_floating_point_or_warning_state_changes():
    before, after = run(STATE + "print(state())" + WORK + "print(state())").splitlines()
    assert before == after


@pytest.mark.parametrize("leg", models.MARGINALS, ids=models.name)
@pytest.mark.parametrize("method", [None, sc.Midpoint(50), sc.MonteCarlo(1000, 0)], ids=models.name)
def test_a_host_may_ask_numpy_to_raise(leg, method):
    model = sc.CopulaModel(leg, sc.Lognormal(0.2), models.COPULAS[-1])
    option, market = sc.SpreadOption([5, 1e6], models.EXPIRY), sc.Market((110, 100))
    with np.errstate(all="raise"):
        strict = model.price(option, market, method)
    assert np.array_equal(strict, model.price(option, market, method))


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    model = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.2), sc.Gaussian(0.5))
    value = sc.Book({"strike": 5, "expiry": 1}, model, sc.Market((110, 100))).value()
    with pytest.raises(ImportError, match=r"spreadcy\[data\]"):
        value.to_pandas()


@pytest.mark.skipif(sc.code_path() != "avx512", reason="this is not the AVX-512 build")
def test_the_two_wide_builds_give_the_same_bits(monkeypatch):
    code = """
import spreadcy as sc
from tests.models import COPULAS, EXPIRY, MARGINALS
option, market = sc.SpreadOption(range(-9, 20), EXPIRY), sc.Market((55, 50))
pairs = [*zip(MARGINALS, COPULAS + COPULAS), (MARGINALS[0], sc.Gaussian(0.9))]
print(sc.code_path())
print([sc.CopulaModel(leg, MARGINALS[0], c).price(option, market).tolist() for leg, c in pairs])
"""
    monkeypatch.chdir(Path(__file__).parents[1])
    widest = run(code).splitlines()
    monkeypatch.setenv("SPREADCY_NO_AVX512", "1")
    assert run(code).splitlines() == ["avx2", widest[1]]


def test_a_progress_bar_leaves_the_start_method_open():
    code = """
import multiprocessing, spreadcy as sc
model = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.2), sc.Gaussian(0.5))
sc.Book({"strike": [5], "expiry": [1]}, model, sc.Market((80, 75))).value(progress=True)
print(multiprocessing.get_start_method(allow_none=True))
"""
    assert run(code).strip() == "None"
