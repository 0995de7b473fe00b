"""A model file that also describes a market and the options to price."""

import os
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

from .._base.errors import InputError
from .._input.advice import naming
from ..baskets import BasketModel
from ..contracts import BasketOption, SpreadOption
from ..marginals import Surface
from ..market import Market
from ..pricing import Adaptive, CopulaModel, Method
from . import plain
from .model_file import MAX_BYTES, SECTIONS, parse
from .text import Path, read_text
from .vol_sheets.surfaces import read_surface

Overrides = Mapping[str, Mapping[str, object]]

# A new quote of one kind retires the keys that belong to the other.
_RETIRES = {"forward": ("spot", "dividend"), "spot": ("forward",)}


class PricingRequest(NamedTuple):
    """Everything that one call of a model's `evaluate` needs."""

    model: Any  # a CopulaModel with a SpreadOption, or a BasketModel with a BasketOption
    option: Any
    market: Market
    method: Method


def read_pricing_file(path: Path, overrides: Overrides | None = None) -> PricingRequest:
    """Read a model file with its option, its market and its method.

    `overrides` has, by section, keys that add to the file's or replace them.
    """
    sections = read_sections(path, overrides or {})
    with naming(path):
        require_sections(sections, "market", "option")
        method = sections.get("method")
        model, option = plain.build_model(sections), plain.table_in(sections, "option")
        if "on" in option and isinstance(model, CopulaModel):
            model = BasketModel((model.leg1, model.leg2), model.copula)
        contract: Any = BasketOption if isinstance(model, BasketModel) else SpreadOption
        return PricingRequest(
            model,
            plain.build(contract, option, "option"),
            plain.build(Market, sections["market"], "market"),
            Adaptive() if method is None else plain.build_named("name", method, "method"),
        )


def require_sections(sections: Mapping[str, object], *names: str) -> None:
    """Check that a file has a model, the named sections and nothing unknown."""
    if all(part in sections for part in plain.parts_wanted(sections)):
        plain.check_keys(sections, SECTIONS, ())
        for name in names:
            if name not in sections:
                raise InputError(f"missing section {name!r}")
    plain.check_keys(sections, SECTIONS, (*plain.parts_wanted(sections), *names))


def with_surfaces_read(leg: object, beside: Path, where: str) -> object:
    """A leg's table, with the quotes in place of a `Surface`'s ``file``, or of its ``delta``."""
    if not isinstance(leg, dict) or where.count(".") > plain.MAX_DEPTH:
        return leg
    if leg.get("model") == "Surface" and {"file", "delta"} & {*leg}:
        arguments = {key: item for key, item in leg.items() if key != "model"}
        make: Any = Surface.from_deltas
        if "file" in arguments:
            name = os.path.join(os.path.dirname(beside), str(arguments.pop("file")))
            make = partial(read_surface, name)
        return plain.to_plain(plain.build(make, arguments, where))
    if "base" in leg:
        return leg | {"base": with_surfaces_read(leg["base"], beside, f"{where}.base")}
    return leg


def read_sections(path: Path, overrides: Overrides) -> dict[str, Any]:
    """A file's sections as plain data, with `overrides` laid over them."""
    text = read_text(path, MAX_BYTES)
    with naming(path):
        sections = parse(text, os.fspath(path))
        for leg in {"leg1", "leg2", "leg3"} & {*sections}:
            sections[leg] = with_surfaces_read(sections[leg], path, leg)
        if isinstance(legs := sections.get("legs"), list):
            sections["legs"] = [with_surfaces_read(leg, path, "legs") for leg in legs]
    for name, changes in overrides.items():
        table = sections.get(name, {})
        if changes and isinstance(table, dict):
            retired = {old for key in changes for old in _RETIRES.get(key, ())}
            sections[name] = {k: v for k, v in table.items() if k not in retired} | dict(changes)
    return sections
