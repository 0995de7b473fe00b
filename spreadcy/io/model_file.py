"""The sections of a model file, to and from JSON and TOML."""

import json
import os
import re
import tomllib
from collections.abc import Mapping
from typing import Any

from .._base.arrays import brief
from .._base.checks import instance, whole
from .._base.errors import InputError, quietly
from ..baskets import BasketModel
from ..market import MarketData
from ..pricing import CopulaModel
from . import plain
from .atomic import write_bytes
from .text import Path, decode

VERSION = 1
MAX_BYTES = 64 * 2**20
MAX_TOML = 4 * 2**20  # characters; tomllib needs far more time and memory than json does
SECTIONS = (*plain.MODEL_PARTS, "market", "option", "method", "leg3", "legs")
# tomllib needs memory quadratic in the number of parts of a dotted key.
_ENDLESS_KEY = re.compile(
    r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){64}"""
)


def dumps(model: CopulaModel | BasketModel | MarketData) -> str:
    """Describe a model, or a day's market, as JSON, from which `loads` rebuilds it to the bit.

    Parameters
    ----------
    model : CopulaModel, BasketModel or MarketData
        It must hold no `CustomMarginal`, which is code.

    Returns
    -------
    str
        An object with the keys ``version``, ``leg1``, ``leg2`` and ``copula``; for a basket's
        model or a market, the version and its arguments.

    Raises
    ------
    InputError
        If `loads` would refuse the text, as over 64 MiB or nested more than 16 deep.

    Examples
    --------
    >>> model = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.25), sc.Gaussian(0.8))
    >>> sc.loads(sc.dumps(model)) == model
    True
    """
    is_market = isinstance(model, MarketData)
    if not (is_market or isinstance(model, BasketModel)):
        instance("model", model, CopulaModel, "a CopulaModel")
    sections = plain.to_plain(model)
    text = _json(sections)
    # A marginal or a copula that is nested too deep could not be read back.
    if is_market:
        with quietly():
            names_alone: dict[str, Any] = {name: {} for name in sections["fixings"]}
            plain.build_market_data(sections | {"fixings": names_alone})
    else:
        plain.build_model(sections)
    return text


def loads(text: str | bytes) -> Any:
    """Build the model that a text describes. Nothing in the text is ever executed.

    Parameters
    ----------
    text : str or bytes
        What `dumps` returned, or the content of any model file, in JSON or TOML. A market, an
        option and a method in it are passed over.

    Returns
    -------
    CopulaModel, BasketModel or MarketData
        A `BasketModel` if the text has the key ``legs`` or ``leg3``, and a `MarketData` if it has
        ``today``.

    Raises
    ------
    InputError
        For any fault, such as a format version newer than this release reads.
    """
    if not isinstance(text, str | bytes):
        raise InputError(f"text must be the content of a model file; got {brief(text)}")
    _check_length("text", text, MAX_BYTES)
    sections = parse(text if isinstance(text, str) else decode(text))
    if "today" in sections and "leg1" not in sections:
        return plain.build_market_data(sections)
    plain.check_keys(sections, SECTIONS, plain.parts_wanted(sections))
    return plain.build_model(sections)


def parse(text: str, name: str = "") -> dict[str, Any]:
    """The sections of a JSON or TOML text, once its version is checked."""
    text = text.lstrip("\ufeff")
    # No TOML file starts with a brace, and any other that is named as JSON is meant to be JSON.
    is_json = text.lstrip().startswith("{") or (name.lower().endswith(".json") and "=" not in text)
    if not is_json:
        _check_length("the TOML", text, MAX_TOML)
        if _ENDLESS_KEY.search(text):
            raise InputError("a dotted key is nested too deep")
    try:
        sections: dict[str, Any] = (
            json.loads(text, object_pairs_hook=_unique) if is_json else tomllib.loads(text)
        )
    except RecursionError:
        raise InputError("a value is nested too deep") from None
    except ValueError as error:  # bad syntax, or an integer too long for int()
        message = f"not valid {'JSON' if is_json else 'TOML'}: {error}"
        if place := re.search(r"line (\d+),? column [\d (char]+\)$", message):
            line = text.split("\n")[int(place[1]) - 1]
            message += f": {line[:80]!r}"
        raise InputError(message) from None
    version = whole("version", sections.pop("version", VERSION), 1, 1_000_000)
    if version > VERSION:
        raise InputError(
            f"format version {version} is newer than this release reads ({VERSION}); "
            "upgrade spreadcy"
        )
    return sections


def write_sections(path: Path, sections: Mapping[str, Any]) -> None:
    """Write a model file: TOML if the name ends in ``.toml``, and otherwise JSON."""
    spell = _toml if os.fspath(path).lower().endswith(".toml") else _json
    write_bytes(path, spell(sections).encode())


def _check_length(name: str, text: str | bytes, limit: int) -> None:
    if len(text) > limit:
        raise InputError(f"{name} is longer than the limit of {limit:,} characters")


def _unique(pairs: list[tuple[str, object]]) -> dict[str, object]:
    table = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {brief(key)} is repeated")
        table[key] = value
    return table


def _json(sections: Mapping[str, Any]) -> str:
    text = json.dumps({"version": VERSION, **sections}, indent=2) + "\n"
    # Saved on Windows, each line is a byte longer.
    _check_length("the JSON", text.replace("\n", "\r\n"), MAX_BYTES)
    return text


def _toml(sections: Mapping[str, Any]) -> str:
    lines = [f"version = {VERSION}"]
    for name, table in sections.items():
        lines += ["", f"[{name}]", *(f"{key} = {_inline(item)}" for key, item in table.items())]
    text = "\n".join(lines) + "\n"
    _check_length("the TOML", text, MAX_TOML)
    return text


def _inline(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_inline(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return json.dumps(value)  # TOML spells names and finite numbers as JSON does
