"""The short test of an installed wheel: `python -m tests.wheel`. It needs none of the extras.

What can differ between platforms is the compiled core. So this checks it against the independent
prices and the paper, on every build that the processor can run, and then runs two commands.
"""

import os
import subprocess
import sys
import tempfile

import spreadcy as sc

TESTS = [f"tests/pricing/test_{name}.py" for name in ("reference", "paper", "greeks")]
BUILDS = {"avx512": {}, "avx2": {"SPREADCY_NO_AVX512": "1"}, "baseline": {"SPREADCY_BASELINE": "1"}}


def run(*arguments, **variables):
    subprocess.run([sys.executable, "-m", *arguments], env=os.environ | variables, check=True)


if __name__ == "__main__":
    for build in [*BUILDS][[*BUILDS].index(sc.code_path()) :]:
        run("pytest", "-m", "not slow", *TESTS, **BUILDS[build])
    with tempfile.TemporaryDirectory() as folder:
        model = os.path.join(folder, "model.json")
        histories = (f"examples/simulated_{leg}.csv" for leg in "ab")
        run("spreadcy", "fit", *histories, "--expiry", "0.25", "-o", model)
        run("spreadcy", "price", model)
