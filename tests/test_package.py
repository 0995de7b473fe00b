"""The shape of the package: its public names, their docstrings, and the direction of imports."""

import ast
import graphlib
import inspect
import re
from pathlib import Path

import pytest

import spreadcy as sc

LAYERS = [
    *({name} for name in ("_core", "_base")),
    {"_display", "_input", "_parameters"},
    {"marginals", "copulas"},
    {"contracts", "market"},
    *({name} for name in ("pricing", "baskets")),
    {"io", "risk", "estimation"},
    {"cli"},
]
RESULTS = [
    *(sc.Distribution, sc.Valuation, sc.Greeks, sc.BookValue, sc.Scenarios, sc.PriceHistory),
    *(sc.Quotes, sc.Fit, sc.Calibration, sc.Filtered, sc.SmileFit, sc.ParameterMap),
    *(sc.Explanation, sc.ModelFit),
]
# A name may join this file, and may never leave it or lose an argument.
PROMISED = (Path(__file__).parent / "public_names.txt").read_text().splitlines()


# What a new model or method supplies, as docs/development.md lists it. It is not a promise.
EXTENSION_INTERFACE = {
    *("check", "check_expiry", "compile", "own_parameters", "with_own_parameters"),
    *("lowest_price", "simulate", "smooth_span", "parts", "draw_other", "parameter_at"),
    *("kendall_tau", "spearman_rho", "integrate", "prices", "prices_and_errors"),
    *("first_variance", "mean_reversion", "period_fractions", "recursion", "safe_expiry"),
    *("start_paths", "compile_nearby", "compiles_as_it_is", "weakened", "vol_names"),
    *("with_vols", "older", "quoted_expiries"),
}


def public():
    for name in sc.__all__:
        yield name, (item := getattr(sc, name))
        if inspect.isclass(item) and not issubclass(item, Exception):
            for member, value in inspect.getmembers(item):
                is_public = not member.startswith("_") and member not in EXTENSION_INTERFACE
                if is_public and (callable(value) or isinstance(value, property)):
                    yield f"{name}.{member}", value


def result_members():
    """A line for each attribute and method of what the public functions return."""
    for kind in RESULTS:
        annotated = {name for base in kind.__mro__ for name in inspect.get_annotations(base)}
        for member in sorted(annotated | set(dir(kind))):
            value = getattr(kind, member, None)
            if not member.startswith("_"):
                call = f"({', '.join(arguments(value))})" if inspect.isfunction(value) else ""
                yield f"result {kind.__name__}.{member}{call}"


def promises():
    return [f"{name}({', '.join(arguments(item))})" for name, item in public()] + [
        *result_members()
    ]


def arguments(item):
    if not callable(item) or (inspect.isclass(item) and issubclass(item, Exception)):
        return []
    if item in RESULTS and item is not sc.PriceHistory:  # only the package builds these
        return []
    return [name for name in inspect.signature(item).parameters if name != "self"]


def test_the_public_names_are_those_promised():
    assert promises() == PROMISED


@pytest.mark.parametrize("name", dict(public()))
def test_a_docstring_describes_every_argument(name):
    item = dict(public())[name]
    assert item.__doc__
    section = inspect.getdoc(item).partition("Parameters\n----------\n")[2]
    described = re.findall(r"\w+", " ".join(re.findall(r"^\w[\w, ]*", section, re.MULTILINE)))
    assert set(arguments(item)) <= set(described)


def test_imports_point_one_way():
    level = {package: i for i, layer in enumerate(LAYERS) for package in layer}
    inside = {path: tree for path, tree in sources().items() if len(path.parts) > 1}
    assert {path.parts[0] for path in inside} == set(level)
    for path, tree in inside.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.level == len(path.parts) and node.module:
                assert level[node.module.partition(".")[0]] < level[path.parts[0]], path


def sources():
    root = Path(sc.__file__).parent
    return {
        path.relative_to(root): ast.parse(path.read_text("utf-8")) for path in root.rglob("*.py")
    }


def test_no_module_imports_itself_through_others():
    imported = {}
    for path, tree in sources().items():
        relative = [n for n in ast.walk(tree) if isinstance(n, ast.ImportFrom) and n.level]
        imported[path] = {
            path.parents[n.level - 1] / f"{n.module.replace('.', '/')}.py"
            for n in relative
            if n.module
        }
    assert len(list(graphlib.TopologicalSorter(imported).static_order())) >= len(imported)


def test_no_module_uses_an_underscored_member_that_it_does_not_define():
    named_tuples = {"_replace", "_fields", "_asdict"}
    for path, tree in sources().items():
        nodes = list(ast.walk(tree))
        own = {getattr(node, "name", None) or getattr(node, "id", None) for node in nodes}
        for node in nodes:
            if isinstance(node, ast.Attribute) and re.match(r"_[a-z]", node.attr):
                on_self = getattr(node.value, "id", None) in ("self", "cls")
                assert on_self or node.attr in own | named_tuples, (path, node.attr)
