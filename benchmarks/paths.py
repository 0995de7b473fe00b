"""The code path is chosen once, at import, so the other one needs its own process."""

import os
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from unittest.mock import patch


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def on_baseline_path(function, *arguments):
    with patch.dict(os.environ, SPREADCY_BASELINE="1"):
        return in_new_process(function, *arguments)
