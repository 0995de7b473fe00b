"""Damaged files, for every reader: `python -m tests.io.fuzz [SECONDS [SEED]]`.

A reader must give a sound result or raise InputError. Where a command goes on to price what it has
read, AccuracyError will do too.
"""

import contextlib
import datetime
import io
import json
import random
import re
import shutil
import sys
import tempfile
import time
import warnings
import zipfile
from collections import Counter
from pathlib import Path

import numpy as np

import spreadcy as sc
from spreadcy.cli import main
from tests.io import test_prices, test_quotes
from tests.io.samples import SAMPLE, write, write_workbook

EXAMPLES = Path(__file__).parents[2] / "examples"
MODELS = (Path(__file__).parent / "files" / "every_model_v1.jsonl").read_text().splitlines()
NUMBERS = b"0 -0.0 -1 1 2 1e-320 1e-300 1e-30 1e-9 1e9 1e30 1e300 1.7e308 -1e300 nan inf".split()
SCRAPS = [
    *(bytes([byte]) for byte in b"\n\r\t\0\xff\"',;.-/ 09e%([{}]=#<"),
    *(word.encode() for word in ("", "1e999", "9" * 30, "null", "\u0663", 'sep="\n', "0000", "²")),
]


def damaged(content, rng):
    if content.startswith(b"PK") and rng.random() < 0.9:
        return damaged_inside(content, rng)
    data = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        at, choice = rng.randrange(len(data) + 1), rng.random()
        numbers = [found.span() for found in re.finditer(rb"-?\d[\d.]*(e-?\d+)?", bytes(data))]
        if choice < 0.4 and numbers:
            data[slice(*rng.choice(numbers))] = rng.choice(NUMBERS)
        elif choice < 0.5:
            data[at:at] = data[rng.randrange(len(data) + 1) :][: rng.randint(1, 40)]
        else:
            data[at : at + rng.choice((0, 1, 1, 8))] = rng.choice(SCRAPS)
    return bytes(data)


def damaged_inside(workbook, rng):
    """Damage to the archive itself would seldom get past its checksums."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as old, zipfile.ZipFile(result, "w") as new:
        victim = rng.choice([*old.namelist(), *["xl/worksheets/sheet1.xml"] * 20])
        for name in old.namelist():
            new.writestr(name, damaged(old.read(name), rng) if name == victim else old.read(name))
    return result.getvalue()


def check_prices(path):
    history = sc.read_prices(path)
    assert np.isfinite(history.prices).all() and (np.diff(history.dates).astype(int) > 0).all()


def check_quotes(path):
    quotes = sc.read_quotes(path, today="2024-01-01")
    assert np.isfinite([quotes.strike, quotes.price]).all()


def check_surface(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sc.FitWarning)  # damage can put arbitrage in the quotes
        assert np.isfinite(sc.read_surface(path, today="2025-01-15").vol).all()


def check_market(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sc.FitWarning)
        data = sc.read_market_data(path)
        assert sc.loads(sc.dumps(data)) == data


def check_forwards(path):
    market = path.with_name("market_of_forwards.toml")
    market.write_text(f'today = 2025-01-15\nforwards = "{path.name}"\n[marginals]\n[copulas]\n')
    assert np.isfinite([*sc.read_market_data(market).forwards.values()]).all()


def check_model(path):
    model = sc.loads(path.read_bytes())
    assert sc.loads(sc.dumps(model)) == model


def command(*words):
    """A check that the command, given the file last, prints only finite numbers."""

    def check(path):
        output, errors = io.StringIO(), io.StringIO()
        with contextlib.redirect_stdout(output), contextlib.redirect_stderr(errors):
            status = main([*map(str, words), str(path), "--format", "json"])
        json.dumps(json.loads(output.getvalue() or "0"), allow_nan=False)
        if status:
            raise sc.InputError(errors.getvalue())

    return check


def targets(folder):
    """For each reader, its check and the sound files to start from."""
    rows = [["Date", "Close"], [datetime.date(2024, 3, 11), 50.5], ["2024-03-12", 51]]
    workbook = write_workbook(folder, Prices=rows).read_bytes()
    rest = {"market": {"spot": [55, 50], "rate": 0.05}, "option": {"strike": 4, "expiry": 0.4}}
    requests = [json.dumps(json.loads(model) | rest) for model in MODELS]
    trades, model = EXAMPLES / "trades.csv", f"--model=brent/wti={EXAMPLES / 'brent_wti.toml'}"
    dated = "Type;Strike;Maturity;Qty;Rate;Forward1;Weight2\nC;2,5;14/03/2024;1.500,0;5%;51;1\n"
    quotes = [*test_quotes.LAYOUTS.values(), "Strike,Call,Expiry,IV\n90,4,14/03/2024,30%\n"]
    shutil.copytree(EXAMPLES / "desk", folder, dirs_exist_ok=True)  # for a market to point to
    files = Path(__file__).parent / "files" / "desk"
    sheets = [path.read_bytes() for path in sorted(files.glob("0[256]_*.csv"))]
    markets = [path.read_text() for path in sorted((EXAMPLES / "desk").glob("*.toml"))]
    forwards = [
        (files / f"{name}.csv").read_text() for name in ("03_settle_price", "12_product_month")
    ]
    return {
        "surfaces": (check_surface, [*sheets, (files / "12_transposed.csv").read_text()]),
        "markets": (check_market, markets),
        "forwards": (check_forwards, [*forwards, (EXAMPLES / "desk" / "forwards.csv").read_text()]),
        "prices": (check_prices, test_prices.LAYOUTS.values()),
        "workbook": (check_prices, [workbook]),
        "quotes": (check_quotes, quotes),
        "model": (check_model, [*MODELS, SAMPLE]),
        "pricing": (command("price"), [*requests, SAMPLE, SAMPLE + 'payoff = "cash"\n']),
        "trades": (command("book", model, "--today=2024-01-01"), [trades.read_text(), dated]),
        "shocks": (
            command("book", trades, model, "--scenarios"),
            [(EXAMPLES / "shocks.csv").read_text()],
        ),
    }


def outcomes(check, samples, folder, rng):
    """Without end, "read", "refused", or the fault with the file that shows it."""
    samples = [text if isinstance(text, bytes) else text.encode() for text in samples]
    while True:
        data = damaged(rng.choice(samples), rng)
        try:
            check(write(folder, data))
            yield "read"
        except sc.InputError:
            yield "refused"
        except Exception as error:
            yield f"{error!r}: {data!r}"


if __name__ == "__main__":
    seconds, seed = (*map(int, sys.argv[1:]), *(300, 0)[len(sys.argv) - 1 :])
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", sc.InputWarning)
    faults = set()
    with tempfile.TemporaryDirectory() as scratch:
        readers = targets(Path(scratch))
        for name, target in readers.items():
            counts, deadline = Counter(), time.monotonic() + seconds / len(readers)
            for outcome in outcomes(*target, Path(scratch), random.Random(seed)):
                counts[outcome] += 1
                if time.monotonic() > deadline:
                    break
            print(f"{name}: {counts.pop('read', 0):,} read, {counts.pop('refused', 0):,} refused")
            faults |= {f"{name}: {fault}" for fault in counts}
    sys.exit("\n".join(sorted(faults)) or None)
