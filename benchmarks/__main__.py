"""Time spreadcy beside its peers, in one run. The ratio is each time over the first row's."""

import argparse
import importlib
import platform
import sys
from importlib import metadata

import spreadcy as sc

SECTIONS = (
    "desk",
    "listed_desk",
    "pricing",
    "baskets",
    "kernels",
    "corners",
    "fitting",
    "greeks",
    "surfaces",
    "risk",
    "reading",
    "scaling",
)
PEERS = ("NumPy", "SciPy", "QuantLib", "PyFENG", "arch", "pyvinecopulib")


def main() -> None:
    """Print the tables of the chosen sections."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="*", choices=SECTIONS, default=SECTIONS)
    parser.add_argument("--seconds", type=float, default=1.0, help="time to spend on each row")
    parser.add_argument("--plot", metavar="FILE.png", help="also draw error against time")
    arguments = parser.parse_args()
    try:
        versions = [f"{name} {metadata.version(name)}" for name in PEERS]
    except metadata.PackageNotFoundError as error:
        sys.exit(f'{error}. Install the peers with: pip install -e ".[bench]"')
    print(f"spreadcy {sc.__version__} ({sc.code_path()})", *versions, sep=", ", end="; ")
    print(f"Python {platform.python_version()} on {platform.machine()}")
    for section in arguments.only:
        importlib.import_module(f"benchmarks.{section}").run(arguments.seconds)
    if arguments.plot:
        importlib.import_module("benchmarks.frontier").draw(arguments.plot, arguments.seconds)


if __name__ == "__main__":
    main()
