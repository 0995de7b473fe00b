"""The shape of the package: its public names, their docstrings, and the direction of imports."""

import ast
import inspect
import re
from pathlib import Path

import pytest

import spreadcy as sc

LAYERS = [{"_core"}, {"marginals", "copulas"}, {"pricing"}, {"io", "risk", "estimation"}, {"cli"}]
# A name may join this file, and may never leave it or lose an argument.
PROMISED = (Path(__file__).parent / "public_names.txt").read_text().splitlines()


def public():
    for name in sc.__all__:
        yield name, (item := getattr(sc, name))
        if inspect.isclass(item) and not issubclass(item, Exception):
            for member, value in inspect.getmembers(item):
                if not member.startswith("_") and (callable(value) or isinstance(value, property)):
                    yield f"{name}.{member}", value


def arguments(item):
    if not callable(item) or (inspect.isclass(item) and issubclass(item, Exception)):
        return []
    return [name for name in inspect.signature(item).parameters if name != "self"]


def test_the_public_names_are_those_promised():
    assert [f"{name}({', '.join(arguments(item))})" for name, item in public()] == PROMISED


@pytest.mark.parametrize("name", dict(public()))
def test_a_docstring_describes_every_argument(name):
    item = dict(public())[name]
    assert item.__doc__
    section = inspect.getdoc(item).partition("Parameters\n----------\n")[2]
    described = re.findall(r"\w+", " ".join(re.findall(r"^\w[\w, ]*", section, re.MULTILINE)))
    assert set(arguments(item)) <= set(described)


def test_imports_point_one_way():
    level = {package: i for i, layer in enumerate(LAYERS) for package in layer}
    files = list(Path(sc.__file__).parent.glob("*/*.py"))
    assert {path.parent.name for path in files} == set(level)
    for path in files:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == 2 and node.module:
                target = node.module.partition(".")[0]
                assert level.get(target, -1) < level[path.parent.name], (path, target)
