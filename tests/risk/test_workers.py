"""The same bits wherever the work runs, and good manners in a host process."""

import os
import subprocess
import sys
import threading
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.checks import UNDER_ASAN
from tests.risk.books import book, price_shocks

BOOK = book(60)
SHOCKS = price_shocks(150) | {"brent/wti.leg2.sigma": [0.0, 0.01, -0.02] * 50}
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and POSIX signals")


def bits(workers, chunk_size=None):
    pnl = BOOK.scenarios(SHOCKS, workers=workers, chunk_size=chunk_size).pnl
    value = BOOK.value(workers)
    return pnl.tobytes(), value.trades["theta"].tobytes(), value.totals


@pytest.fixture(scope="module")
def expected():
    return bits(None)


@pytest.mark.parametrize(("workers", "chunk_size"), [(1, 1), (2, None), (2, 7), (5, 1000)])
def test_threads_and_chunks(expected, workers, chunk_size):
    before = threading.active_count()
    assert bits(workers, chunk_size) == expected
    assert threading.active_count() <= before


def test_any_executor(expected):
    with ThreadPoolExecutor(3) as pool:
        assert bits(pool, 11) == expected


class LosesResults(Executor):
    """Fails the submissions whose numbers it is given."""

    def __init__(self, *lost):
        self.lost, self.count = lost, 0

    def submit(self, function, *arguments):
        future, self.count = Future(), self.count + 1
        if self.count in self.lost:
            future.set_exception(OSError("lost"))
        else:
            future.set_result(function(*arguments))
        return future


def test_a_lost_result_is_asked_for_once_more(expected):
    assert bits(LosesResults(1, 3), 11) == expected
    with pytest.raises(OSError, match="lost"):
        bits(LosesResults(*range(10_000)), 11)


def fails_once(path):
    if not path.exists():
        path.touch()
        raise OSError("lost")
    return "done"


@pytest.mark.filterwarnings("ignore")  # Dask's own, about its scheduler
@pytest.mark.slow
def test_dask_keeps_equal_tasks_apart(tmp_path):
    """Its executor would take a retry for the task that failed, and another run's for ours."""
    from spreadcy.risk.workers import in_order

    distributed = pytest.importorskip("distributed")
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        assert [*in_order(fails_once, [(0, (tmp_path / "tried",))], client)] == [(0, "done")]
        tasks = [(i, (16,)) for i in range(3)]
        abandoned, kept = (in_order(os.urandom, tasks, client) for _ in range(2))
        draws = [next(abandoned), next(kept)]
        abandoned.close()
        assert len({draw for _, draw in (*draws, *kept)}) == 4


class KillsAWorker(Executor):
    """Passes tasks on, and kills a worker while they are in its queue."""

    def __init__(self, client, after):
        self.executor, self.left = client.get_executor(pure=False), after
        self.victim = min(client.run(os.getpid).values())

    def submit(self, function, *arguments):
        future = self.executor.submit(function, *arguments)
        self.left -= 1
        if self.left == 0:
            future.add_done_callback(lambda _: os.kill(self.victim, 9))
        return future


@pytest.mark.filterwarnings("ignore")  # Dask's own, about its lost worker
@pytest.mark.slow
def test_dask_with_a_worker_killed(expected):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        cluster.get_client() as client,
    ):
        assert bits(client, 50) == expected
        executor = KillsAWorker(client, after=20)
        assert bits(executor, 4) == expected
        assert executor.victim not in client.run(os.getpid, on_error="ignore").values()


def run(code):
    prelude = "import numpy as np, spreadcy as sc\nfrom tests.risk.books import *\n"
    prelude += "model, market = MODELS['brent/wti'], MARKETS['brent/wti']\n"
    command = [sys.executable, "-c", prelude + code]
    return subprocess.check_output(command, cwd=Path(__file__).parents[2], text=True, timeout=200)


@posix_only
@pytest.mark.skipif(UNDER_ASAN, reason="a child can inherit the lock of ASan's allocator")
def test_a_child_forked_beside_a_busy_thread_prices_alike():
    output = run("""
import os, threading, warnings
warnings.simplefilter("ignore", DeprecationWarning)
def busy():
    for i in range(10**9):
        model.greeks(sc.SpreadOption(5, 1 + i * 1e-6), market).theta
threading.Thread(target=busy, daemon=True).start()
theta = lambda: model.greeks(sc.SpreadOption(5, 0.7), market).theta
expected = theta()
for _ in range(20):
    if (child := os.fork()) == 0:
        os._exit(theta() != expected)
    print(os.waitpid(child, 0)[1], flush=True)
os._exit(0)
""")
    assert output.split() == ["0"] * 20


@posix_only
@pytest.mark.parametrize(
    "call",
    [
        "sharp.price(sc.SpreadOption(np.full(5_000_000, 5.0), 0.01), market)",
        "model.price(sc.SpreadOption(np.ones(100), 1), market, sc.Midpoint(10**8))",
        "model.price(sc.SpreadOption(5, 1), market, sc.MonteCarlo(10**10))",
        "book(3000).scenarios(price_shocks(200_000), workers=2)",
    ],
)
def test_an_interrupt_ends_a_call_that_would_run_for_many_minutes(call):
    output = run(f"""
import os, signal
sharp = sc.CopulaModel(sc.VarianceGamma(0.3, 0.5, 0), sc.VarianceGamma(0.2, 0.4, 0), sc.Frank(900))
signal.signal(signal.SIGALRM, signal.default_int_handler)
signal.setitimer(signal.ITIMER_REAL, 0.5)
try:
    {call}
except KeyboardInterrupt:
    print("interrupted")
""")
    assert output == "interrupted\n"
