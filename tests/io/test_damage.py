"""A damaged file gives a sound result or `InputError`, and nothing else."""

import random

import numpy as np
import pytest

import spreadcy as sc
from tests.io import test_prices, test_quotes
from tests.io.samples import SAMPLE, write
from tests.io.test_model_file import VERSION_1

SCRAPS = [
    *(bytes([byte]) for byte in b"\n\r\t\0\xff\"',;.-/ 09e%([{}"),
    *(word.encode() for word in ("", "1e999", "9" * 30, "null", "\u0663", 'sep="\n', "0000", "²")),
]


def damaged(texts, count):
    rng = random.Random(0)
    for text in rng.choices(list(texts), k=count):
        data = bytearray(text if isinstance(text, bytes) else text.encode())
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(data) + 1)
            data[at : at + rng.choice((0, 1, 1, 8))] = rng.choice(SCRAPS)
        yield bytes(data)


def prices_are_sound(path):
    history = sc.read_prices(path)
    return np.isfinite(history.prices).all() and (np.diff(history.dates).astype(int) > 0).all()


def quotes_are_sound(path):
    quotes = sc.read_quotes(path)
    return np.isfinite([quotes.strike, quotes.price]).all()


def model_is_sound(path):
    model = sc.loads(path.read_bytes())
    return sc.loads(sc.dumps(model)) == model


@pytest.mark.parametrize(
    ("is_sound", "texts"),
    [
        (prices_are_sound, test_prices.LAYOUTS.values()),
        (quotes_are_sound, test_quotes.LAYOUTS.values()),
        (model_is_sound, [VERSION_1, SAMPLE]),
    ],
)
def test_damaged_files(tmp_path, is_sound, texts, count=400):
    refused = 0
    for data in damaged(texts, count):
        try:
            assert is_sound(write(tmp_path, data)), data
        except sc.InputError:
            refused += 1
    assert 0 < refused < count
