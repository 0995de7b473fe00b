"""Where tasks run: in this thread, on a pool of threads, or on the caller's executor."""

import itertools
import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, TypeVar

from .._base.checks import whole

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

T = TypeVar("T")
K = TypeVar("K")


class Cluster(Protocol):
    """What a Dask client offers."""

    def get_executor(self) -> Any: ...


Workers: TypeAlias = "int | Executor | Cluster | None"

MAX_THREADS = 1024
IN_FLIGHT = 256  # on an executor, whose size is unknown


def in_order(
    function: Callable[..., T], tasks: Iterable[tuple[K, tuple[Any, ...]]], workers: Workers
) -> Generator[tuple[K, T], None, None]:
    """Each task's key and result, in the order given, with only a few tasks in memory at a time."""
    executor: Any = getattr(workers, "get_executor", lambda: workers)()
    if hasattr(executor, "submit"):
        yield from _through(executor, function, iter(tasks), IN_FLIGHT)
    elif workers is None or (threads := whole("workers", workers, 1, MAX_THREADS)) == 1:
        yield from ((key, function(*arguments)) for key, arguments in tasks)
    else:
        from concurrent.futures import ThreadPoolExecutor

        pool, finished = ThreadPoolExecutor(threads, "spreadcy"), False
        try:
            yield from _through(pool, function, iter(tasks), 4 * threads)
            finished = True
        finally:
            pool.shutdown(wait=finished, cancel_futures=True)  # Ctrl-C does not wait


def _call(token: bytes, function: Callable[..., T], *arguments: object) -> T:
    """Call `function`. The token makes every call different, since Dask takes equal calls for one
    task: two runs would cancel each other's work, and a retry would get the first error again."""
    return function(*arguments)


def _through(
    executor: "Executor",
    function: Callable[..., T],
    tasks: Iterator[tuple[K, tuple[Any, ...]]],
    window: int,
) -> Iterator[tuple[K, T]]:
    """Run tasks on an executor, with at most `window` of them submitted at a time."""

    def submit(arguments: tuple[Any, ...]) -> "Future[T]":
        return executor.submit(_call, os.urandom(16), function, *arguments)

    submitted = ((key, arguments, submit(arguments)) for key, arguments in tasks)
    pending = deque(itertools.islice(submitted, window))
    try:
        while pending:
            key, arguments, future = pending[0]
            if future.exception() is not None:
                # Dask's executor fails a sound task whose worker dies as the result is fetched.
                # Tasks have no side effects, and a true error comes back the second time.
                future = submit(arguments)
                pending[0] = key, arguments, future  # so that an interrupt cancels it too
            yield key, future.result()
            pending.popleft()
            pending.extend(itertools.islice(submitted, 1))
    finally:
        for *_, future in pending:
            future.cancel()
