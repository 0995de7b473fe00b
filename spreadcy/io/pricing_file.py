"""The TOML file that describes a model, a market and the options to price."""

import os
import re
import tomllib
from typing import Any, NamedTuple

from .._errors import InputError
from ..pricing import Adaptive, CopulaModel, Market, Method, SpreadOption
from . import plain
from .text import read_text

MAX_BYTES = 4 * 2**20
_REQUIRED = (*plain.MODEL_PARTS, "market", "option")
# tomllib needs memory quadratic in the number of parts of a dotted key.
_ENDLESS_KEY = re.compile(
    r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){64}"""
)


class PricingRequest(NamedTuple):
    """Everything that one call of `CopulaModel.evaluate` needs."""

    model: CopulaModel
    option: SpreadOption
    market: Market
    method: Method


def read_pricing_file(path: str | os.PathLike[str]) -> PricingRequest:
    """Read a pricing file.

    Parameters
    ----------
    path : str or path-like
        A TOML file with the sections ``leg1``, ``leg2``, ``copula``, ``market``, ``option`` and,
        optionally, ``method``.

    Returns
    -------
    PricingRequest
        The objects that the file describes.

    Raises
    ------
    InputError
        For any fault. The message names the file, and the section or the line.
    """
    text = read_text(path, MAX_BYTES)
    try:
        sections = _parse(text)
        plain.check_keys(sections, (*_REQUIRED, "method"), _REQUIRED)
        method = sections.get("method")
        return PricingRequest(
            plain.build_model(sections),
            plain.build(SpreadOption, sections["option"], "option"),
            plain.build(Market, sections["market"], "market"),
            Adaptive() if method is None else plain.build_named("name", method, "method"),
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse(text: str) -> dict[str, Any]:
    if _ENDLESS_KEY.search(text):
        raise InputError("a dotted key is nested too deep")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("a value is nested too deep") from None
    except ValueError as error:  # TOMLDecodeError, or an integer too long for int()
        message = f"not valid TOML: {error}"
        if place := re.search(r"at line (\d+)", message):
            line = text.split("\n")[int(place[1]) - 1]
            message += f": {line[:80]!r}"
        raise InputError(message) from None
