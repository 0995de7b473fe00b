"""The code path is chosen once, at import, so the other one needs its own process."""

import os
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from unittest.mock import patch

import spreadcy as sc


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


@contextmanager
def baseline_path():
    """Yields a function that calls another in a process on the baseline path."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        with patch.dict(os.environ, SPREADCY_BASELINE="1"):
            assert pool.submit(sc.code_path).result() == "baseline"
        yield lambda function, *arguments: pool.submit(function, *arguments).result()
