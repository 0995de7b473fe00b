"""A progress bar for long runs."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from .._base.extras import import_extra


@contextmanager
def progress_bar(total: int, unit: str, shown: bool | None) -> Iterator[Callable[[int], object]]:
    """Show a progress bar, by default only on a terminal, and yield the function that advances
    it."""
    if shown is None:
        shown = sys.stderr is not None and sys.stderr.isatty() and find_spec("tqdm") is not None
    if not shown:
        yield lambda _: None
        return

    class Bar(import_extra("tqdm", "progress").tqdm):  # type: ignore[misc]
        monitor_interval = 0  # or tqdm starts a thread

    Bar.set_lock(threading.RLock())  # its own is one for processes, which fixes how they start
    with Bar(total=total, unit=unit, leave=False) as bar:
        yield bar.update
