"""The samples in the README and the docs run, and print what the pages show."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import spreadcy as sc
from spreadcy.cli import main
from tests.test_package import public

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def samples(*languages):
    """One test case for each page that has such samples: its list of (language, code)."""
    fence = re.compile(rf"^```({'|'.join(languages)})\n(.*?)^```$", re.MULTILINE | re.DOTALL)
    found = {page.name: fence.findall(page.read_text(encoding="utf-8")) for page in PAGES}
    return [pytest.param(blocks, id=name) for name, blocks in found.items() if blocks]


@pytest.fixture(autouse=True)
def in_checkout(monkeypatch):
    monkeypatch.chdir(ROOT)


@pytest.mark.parametrize("blocks", samples("python", "pycon"))
@pytest.mark.slow
def test_python(blocks):
    names = {}  # a page's samples build on each other
    for language, code in blocks:
        if language == "python":
            exec(code, names)
        else:
            session = doctest.DocTestParser().get_doctest(code, names, "sample", None, 0)
            failed, attempted = doctest.DocTestRunner(verbose=False).run(session, clear_globs=False)
            assert attempted and not failed
            names = session.globs


@pytest.mark.parametrize("blocks", samples("console"))
def test_commands(blocks, capsys):
    def words(text):
        # Error estimates are near rounding, so they differ between code paths.
        return re.sub(r"\b\d\.\de[-+]\d\d$", "", text, flags=re.MULTILINE).split()

    for _, code in blocks:
        command, shown = code.split("\n", 1)
        assert main(shlex.split(command.removeprefix("$ spreadcy"))) == 0
        assert words(capsys.readouterr().out) == words(shown)


@pytest.mark.parametrize(
    "blocks", [x for x in samples("sh") if x.id in ("commands.md", "dated.md")]
)
@pytest.mark.slow
def test_shell_samples(blocks, tmp_path, monkeypatch, capsys):
    """Those of the other pages install the package, or run the examples of test_examples.py."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    for _, code in blocks:
        for command in code.splitlines():
            assert main(shlex.split(command.removeprefix("spreadcy"))) == 0, command
            assert capsys.readouterr().out


@pytest.mark.parametrize("blocks", samples("toml"))
def test_pricing_files(blocks, tmp_path):
    path = tmp_path / "sample.toml"
    for _, code in blocks:
        path.write_text(code, encoding="utf-8")
        assert main(["price", str(path)]) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


DOCUMENTED = {
    getattr(item, "__qualname__", name): item.__doc__
    for name, item in public()
    if ">>>" in item.__doc__
}


@pytest.mark.parametrize("name", DOCUMENTED)
def test_the_example_in_a_docstring(name):
    names = {"np": np, "sc": sc}
    session = doctest.DocTestParser().get_doctest(DOCUMENTED[name], names, name, None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(session)
    assert attempted and not failed


def test_the_api_reference_lists_every_public_name():
    assert {*sc.__all__} <= {*(ROOT / "docs" / "api.rst").read_text(encoding="utf-8").split()}
