"""Time spreadcy's two code paths and its peers, side by side, on one thread."""

import argparse
import json
import os
import platform
import subprocess
import sys
from importlib import metadata

import spreadcy as sc
from benchmarks.timing import Measurement, measure
from benchmarks.workloads import own_pricers

TIGHT = sc.Adaptive(tol=1e-12)


def main() -> None:
    """Print one table for each workload."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--seconds", type=float, default=1.0, help="time to spend on each row")
    parser.add_argument("--only-spreadcy", metavar="TITLE", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    pricers = own_pricers()
    exact = {title: pricer(1.0) for title, pricer in own_pricers(TIGHT).items()}

    def own_row(title):
        return f"spreadcy, {sc.code_path()}", measure(
            pricers[title], exact[title], arguments.seconds
        )

    if arguments.only_spreadcy:
        print(json.dumps(own_row(arguments.only_spreadcy)))
        return
    try:
        from benchmarks.peers import peers
    except ModuleNotFoundError as error:
        sys.exit(f'{error}. Install the peers with: pip install -e ".[bench]"')

    versions = [f"{name} {metadata.version(name)}" for name in ("NumPy", "QuantLib", "PyFENG")]
    print(f"spreadcy {sc.__version__} ({sc.code_path()})", *versions, sep=", ", end="; ")
    print(f"Python {platform.python_version()} on {platform.machine()}")
    print(f"Ratio: time over the first row's. Error: the worst, against spreadcy's {TIGHT}.")
    for title in pricers:
        rows = [own_row(title)]
        if sc.code_path() != "baseline":
            rows.append(_baseline_row(title, arguments.seconds))
        for name, pricer, right in peers(title, exact):
            rows.append((name, measure(pricer, right, arguments.seconds)))
        _print_table(title, rows)


def _baseline_row(title: str, seconds: float) -> tuple[str, Measurement]:
    # The code path is chosen once, at import, so the other one needs its own process.
    command = [sys.executable, "-m", "benchmarks", f"--seconds={seconds}", "--only-spreadcy", title]
    output = subprocess.check_output(command, env=os.environ | {"SPREADCY_BASELINE": "1"})
    name, numbers = json.loads(output)
    return name, Measurement(*numbers)


def _print_table(title: str, rows: list[tuple[str, Measurement]]) -> None:
    print(f"\n{title:<46}{'time, us':>12}{'ratio':>9}{'error':>10}")
    first = rows[0][1].seconds
    for name, (seconds, error) in rows:
        print(f"  {name:<44}{seconds * 1e6:>12,.1f}{seconds / first:>9.2f}{error:>10.1e}")


if __name__ == "__main__":
    main()
