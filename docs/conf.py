"""Sphinx's settings for the manual: `sphinx-build docs build/manual`."""

import inspect
import re
import typing

from docutils import nodes

import spreadcy

project, release = "spreadcy", spreadcy.__version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "sphinx-mathjax-offline",  # so that formulas are typeset with no network
]
html_theme, html_title = "furo", "spreadcy"
html_show_copyright = False
html_static_path, html_css_files = ["_static"], ["manual.css"]
templates_path = exclude_patterns = ["_templates"]

myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
nb_execution_mode, nb_execution_raise_on_error, nb_execution_timeout = "force", True, 300
copybutton_exclude = ".linenos, .gp, .go"

# The docstrings give the types in words, which read better than the annotations.
autodoc_typehints, autodoc_member_order, default_role = "none", "bysource", "py:obj"
napoleon_use_param = napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]

# The members that users call are those that the package promises. The others are what a new model
# supplies to it. A class's docstring already lists its plain attributes.
with open("../tests/public_names.txt", encoding="utf-8") as lines:
    calls = [line.removeprefix("result ").partition("(")[0] for line in lines if "(" in line]
autosummary_context = {
    "promised": calls,
    # The members that all copulas or all marginals share are shown once, on their base's page.
    "bases": {
        name: base.__name__
        for name in spreadcy.__all__
        for base in (spreadcy.Copula, spreadcy.Marginal)
        if base in getattr(getattr(spreadcy, name), "__mro__", ())[1:]
    },
    # Only the package builds these, so their constructors are not shown.
    "results": "Marginal Copula Distribution Valuation Greeks Fit ModelFit Calibration Filtered "
    "SmileFit ParameterMap BookValue Scenarios Explanation Quotes",
}


def link_the_result(app, what, name, item, options, lines):
    """A function that returns one of the package's own classes links to it."""
    returned = inspect.get_annotations(item).get("return") if inspect.isfunction(item) else None
    kind = typing.get_origin(returned) or returned
    is_own = inspect.isclass(kind) and kind.__module__.startswith("spreadcy")
    if is_own and "Returns" not in item.__doc__:
        end = lines.index("") if "" in lines else len(lines)  # of the first paragraph
        lines[end:end] = ["", f"The result's class is :class:`~spreadcy.{kind.__name__}`."]


def name_the_classes(app, what, name, item, options, signature, returned):
    """A default that is a class is shown by its name."""
    return signature and re.sub(r"<class '[\w.]*\.(\w+)'>", r"\1", signature), returned


def keep_numbers_whole(app, doctree, docname):
    """Keep the browser from breaking a line inside a number such as 1e-9 or 24 ms."""
    for text in list(doctree.findall(nodes.Text)):
        if isinstance(text.parent, (nodes.paragraph, nodes.strong)):
            pieces = re.split(r"([\d.]+e-\d+|[\d.,]+ (?:µs|ms|s|MB)\b)", text)
            text.parent.replace(
                text,
                [
                    nodes.inline(text=piece, classes=["number"]) if i % 2 else nodes.Text(piece)
                    for i, piece in enumerate(pieces)
                ],
            )


def setup(app):
    app.connect("autodoc-process-docstring", link_the_result)
    app.connect("autodoc-process-signature", name_the_classes)
    app.connect("doctree-resolved", keep_numbers_whole)
