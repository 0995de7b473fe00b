"""Input past a stated limit is refused before it can take much memory."""

import io
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

import spreadcy as sc
from spreadcy.cli import main
from tests.checks import UNDER_ASAN
from tests.io.samples import SAMPLE, write

HEADROOM = 512 * 2**20
MODEL = sc.CopulaModel(sc.HestonNandi(1e-6, 3e-6, 0.85, 180), sc.Lognormal(0.2), sc.Gumbel(2))
MARKET, ROW = sc.Market((110, 100)), np.ones(100_000)


def workbook_bomb():
    content = io.BytesIO()
    with (
        zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/sharedStrings.xml", "w") as part,
    ):
        for _ in range(257):
            part.write(b" " * 2**20)
    return content.getvalue()


def nested(wrap, core, depth=5000):
    for _ in range(depth):
        core = wrap(core)
    return core


def command(folder, text, *flags):
    if main(["price", str(write(folder, text, "model.toml")), *flags]) == 2:
        raise sc.InputError("the command has printed its reason")


PAST_A_LIMIT = {
    "array": lambda _: sc.SpreadOption(np.broadcast_to(1.0, 10**10), 1),
    "range": lambda _: sc.SpreadOption(range(10**10), 1),
    "lists": lambda _: sc.SpreadOption([[1.0] * 10**5] * 10**5, 1),
    "list of arrays": lambda _: sc.SpreadOption([ROW] * 10**5, 1),
    "kinds": lambda _: sc.SpreadOption(1, 1, [["call"] * 10**5] * 10**5),
    "broadcast": lambda _: MODEL.price(sc.SpreadOption(ROW, 1), sc.Market((ROW[:, None], 1))),
    "formula": lambda _: sc.kirk(sc.SpreadOption(ROW, 1), MARKET, ROW[:, None], 0.2, 0.5),
    "copula": lambda _: MODEL.copula.cdf(ROW, ROW[:, None]),
    "sample": lambda _: MODEL.copula.sample(10**8 + 1),
    "rvs": lambda _: MODEL.leg1.distribution(1).rvs((10**5, 10**5)),
    "n": lambda _: sc.Simpson(10**8 + 1),
    "paths": lambda _: sc.MonteCarlo(10**10 + 1),
    "GARCH steps": lambda _: MODEL.price(sc.SpreadOption(1, 100_001 / 252), MARKET),
    "daily steps": lambda _: sc.DailyCopulaModel(MODEL.leg1, MODEL.leg1, MODEL.copula).price(
        sc.SpreadOption(1, 1e9), MARKET
    ),
    "mixture": lambda _: sc.Mixture([MODEL.copula] * 65, [1] * 65),
    "rotations": lambda _: nested(lambda base: sc.Rotated(base, 90), MODEL.copula),
    "mixtures": lambda _: nested(lambda base: sc.Mixture([base, base], [1, 0]), MODEL.copula),
    "shifts": lambda _: nested(lambda base: sc.Shifted(base, 1), MODEL.leg2),
    "returns": lambda _: sc.fit_marginal(sc.HestonNandi, np.arange(10**6 + 1)),
    "smile": lambda _: sc.fit_smile(np.arange(1, 5002), 1, 100, vols=np.full(5001, 0.3)),
    "chain": lambda _: sc.filter_quotes(np.ones(2001), 100 + np.arange(2001), 1, 100),
    "trades": lambda _: sc.Book({"strike": range(10**10), "expiry": 1}, MODEL, MARKET),
    "trade array": lambda _: sc.Book(
        {"strike": np.broadcast_to(1.0, 10**10), "expiry": 1}, MODEL, MARKET
    ),
    "endless file": lambda _: sc.read_prices("/dev/zero"),
    "rows": lambda folder: sc.read_prices(write(folder, "1,2\n" * 15_000_000)),
    "columns": lambda folder: sc.read_prices(write(folder, "12," * 20_000_000)),
    "cells": lambda folder: sc.read_prices(write(folder, ("12," * 1900 + "\n") * 11_000)),
    "workbook": lambda folder: sc.read_prices(write(folder, workbook_bomb(), "book.xlsx")),
    "model file": lambda _: sc.loads(" " * (4 * 2**20 + 1)),
    "JSON file": lambda _: sc.loads('{"leg1": [' + "[]," * (2**26 // 3) + "[]]}"),
    "JSON nesting": lambda _: sc.loads('{"leg1": ' + "[" * 10**6),
    "TOML nesting": lambda _: sc.loads("leg1 = " + "{a = " * 10**5),
    "dotted key": lambda _: sc.loads("a" + ".a" * 10**6 + " = 1"),
    "printed rows": lambda folder: command(
        folder, SAMPLE, "--strike", *["1"] * 5000, "--expiry", *["1"] * 5000
    ),
}


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's")
@pytest.mark.skipif(UNDER_ASAN, reason="ASan maps terabytes")
def test_each_limit_holds_under_a_memory_cap(tmp_path):
    child = [sys.executable, "-m", "tests.test_limits", tmp_path]
    output = subprocess.check_output(child, cwd=Path(__file__).parents[1], text=True, timeout=300)
    assert output.splitlines() == [f"{name}: InputError" for name in PAST_A_LIMIT]


if __name__ == "__main__":
    import resource

    mapped = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (mapped + HEADROOM, mapped + HEADROOM))
    for name, call in PAST_A_LIMIT.items():
        try:
            call(Path(sys.argv[1]))
            print(f"{name}: accepted")
        except Exception as error:
            print(f"{name}: {type(error).__name__}", flush=True)
