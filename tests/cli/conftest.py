import shlex
import shutil
from pathlib import Path

import pytest

from spreadcy.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    """Run a command in an empty folder with a copy of the examples, and give what it prints."""
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)

    def run(command, *paths, status=0):
        assert main([*shlex.split(command), *map(str, paths)]) == status, capsys.readouterr().err
        output, errors = capsys.readouterr()
        assert bool(errors) == bool(status)
        return errors or output

    return run
