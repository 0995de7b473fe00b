"""A slice of the fuzzing. `python -m tests.io.fuzz` runs for longer."""

import random
from itertools import islice

import pytest

from tests.io.fuzz import outcomes, targets


@pytest.mark.parametrize(
    "reader",
    [
        *("prices", "workbook", "quotes", "model", "pricing", "trades", "shocks"),
        *("surfaces", "markets", "forwards"),
    ],
)
@pytest.mark.slow
def test_a_damaged_file_is_read_soundly_or_refused(tmp_path, reader):
    results = outcomes(*targets(tmp_path)[reader], tmp_path, random.Random(0))
    assert set(islice(results, 400)) == {"read", "refused"}
