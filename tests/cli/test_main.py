import os
import subprocess
import sys
from pathlib import Path

import pytest

import spreadcy as sc
from spreadcy.cli import main
from tests.io.samples import write_sample


def run_process(*arguments, stdout=subprocess.PIPE, **environment):
    return subprocess.run(
        [sys.executable, "-m", "spreadcy", *arguments],
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | environment,
        cwd=Path(sc.__file__).parents[1],
    )


def only_error(capsys):
    output, errors = capsys.readouterr()
    assert output == ""
    (line,) = errors.splitlines()
    assert line.startswith("spreadcy: error: ")
    return line


def test_version_names_the_code_path():
    assert run_process("--version").stdout == f"spreadcy {sc.__version__} ({sc.code_path()})\n"
    assert run_process("--version", SPREADCY_BASELINE="1").stdout.endswith("(baseline)\n")


def test_the_process_exits_with_the_status():
    assert run_process("price", "absent.toml").returncode == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "required: COMMAND"),
        (["prise"], "prise"),
        (["price"], "required: FILE (see 'spreadcy price --help')"),
        (["price", "a.toml", "--format", "xml"], "xml"),
        (["price", "absent.toml"], "absent.toml: cannot be read"),
    ],
)
def test_bad_arguments(arguments, message, capsys):
    assert main(arguments) == 2
    assert message in only_error(capsys)


def test_shapes_that_do_not_broadcast(tmp_path, capsys):
    assert main(["price", str(write_sample(tmp_path, "[110, 100]", "[110, [1, 2, 3]]"))]) == 2
    assert "broadcast" in only_error(capsys)


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (sc.AccuracyError("two\n  lines"), 1, "two lines"),
        (MemoryError(), 1, "out of memory"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_failures_while_pricing(error, status, message, tmp_path, capsys, monkeypatch):
    def fail(*_):
        raise error

    monkeypatch.setattr(sc.CopulaModel, "evaluate", fail)
    assert main(["price", str(write_sample(tmp_path))]) == status
    assert only_error(capsys).endswith(message)


@pytest.mark.skipif(os.name != "posix", reason="a closed pipe is another error on Windows")
def test_a_closed_pipe_is_quiet(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        process = run_process("price", str(write_sample(tmp_path)), stdout=pipe)
    assert (process.returncode, process.stderr) == (1, "")
