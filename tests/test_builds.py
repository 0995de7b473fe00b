"""Which compiled module is chosen at import, out of those that were built."""

import os
import shutil
import subprocess
import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import pytest

import spreadcy as sc

EVERY_BUILD = ("baseline", "avx2", "avx512")
PROCESSORS = {"old": (False, False), "avx2": (True, False), "avx512": (True, True)}


def chosen(folder, built, processor, platform="linux", setting=None):
    """Import the loader beside stand-ins for the compiled modules, so any machine will do."""
    package = folder / "loader"
    package.mkdir(exist_ok=True)
    shutil.copy(Path(sc.__file__).parent / "_core" / "__init__.py", package)
    flags = "has_avx2, has_avx512 = lambda: {}, lambda: {}".format(*PROCESSORS[processor])
    (package / "cpu.py").write_text(flags)
    for name in built:
        (package / f"{name}.py").touch()
    code = f"import sys; sys.platform = {platform!r}; import loader; print(loader.CODE_PATH)"
    settings = {k: v for k, v in os.environ.items() if not k.startswith("SPREADCY_")}
    settings |= {setting: "1"} if setting else {}
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, cwd=folder, env=settings, capture_output=True, text=True)
    return (done.stdout or done.stderr).splitlines()[-1]


@pytest.mark.parametrize(
    ("built", "processor", "expected"),
    [
        (["baseline"], "avx2", "baseline"),
        (["baseline"], "avx512", "baseline"),
        (["baseline", "avx2"], "avx512", "avx2"),
        (["baseline", "avx512"], "avx2", "baseline"),
        (["baseline", "avx512"], "avx512", "avx512"),
        (EVERY_BUILD, "old", "baseline"),
        (EVERY_BUILD, "avx2", "avx2"),
        (EVERY_BUILD, "avx512", "avx512"),
    ],
)
def test_the_widest_build_that_exists_and_runs_is_chosen(tmp_path, built, processor, expected):
    assert chosen(tmp_path, built, processor) == expected


@pytest.mark.parametrize(
    ("setting", "expected"), [("SPREADCY_NO_AVX512", "avx2"), ("SPREADCY_BASELINE", "baseline")]
)
def test_a_setting_narrows_the_choice(tmp_path, setting, expected):
    assert chosen(tmp_path, EVERY_BUILD, "avx512", setting=setting) == expected


@pytest.mark.parametrize(("built", "expected"), [(EVERY_BUILD, "avx2"), (["baseline"], "baseline")])
def test_macos_never_runs_avx512(tmp_path, built, expected):
    assert chosen(tmp_path, built, "avx512", "darwin") == expected


@pytest.mark.parametrize("name", ["avx2", "avx512"])
def test_a_damaged_build_is_not_passed_over(tmp_path, name):
    (tmp_path / "loader").mkdir()
    (tmp_path / "loader" / f"{name}{EXTENSION_SUFFIXES[-1]}").write_text("cut short")
    error = chosen(tmp_path, ["baseline"], name)
    assert error.startswith("ImportError") and name in error
