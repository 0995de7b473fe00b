"""Work that needs its own process: a peak of memory, or the code path not chosen at import."""

import os
import re
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from pathlib import Path
from unittest.mock import patch

import spreadcy as sc


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_megabytes() -> float:
    """On Linux, getrusage would include the peak of the process that started this one."""
    if sys.platform == "linux":
        return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


@contextmanager
def other_path(name: str = "baseline"):
    """Yields a function that calls another in a process on a narrower code path."""
    variable = {"baseline": "SPREADCY_BASELINE", "avx2": "SPREADCY_NO_AVX512"}[name]
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        with patch.dict(os.environ, {variable: "1"}):
            assert pool.submit(sc.code_path).result() == name
        yield lambda function, *arguments: pool.submit(function, *arguments).result()
