"""The names that a table of shocks may use, and what each of them moves in a pair."""

from collections import defaultdict
from typing import Any

from ..pairs import Pair, Pairs
from ..positions import OWN_PARAMETERS
from ..rolls import OF


def _in_columns(pair: Pair) -> dict[str, str]:
    """The parameters of a pair that are columns of `Positions`, as a lognormal's vol is, each
    with that column's name."""
    return {
        f"{part}.{parameter}": column
        for column, (part, parameter, kinds) in OWN_PARAMETERS.items()
        if isinstance(getattr(pair, part), kinds) and part not in pair.absent
    }


def add_parameters(targets: dict[str, list[str]], name: str, pair: Pair | None) -> None:
    if pair:
        in_columns = _in_columns(pair)
        for parameter in pair.parameters():
            factor = pair.factor(name, parameter)
            names = [factor] if pair.roll else [f"{name}.{parameter}", factor]
            for own in dict.fromkeys(names):
                targets.setdefault(own, []).append(in_columns.get(parameter, parameter))


def targets_of(pairs: Pairs, code: int) -> dict[str, list[str]]:
    """What the name of each underlying and of its vols moves in one pair: columns of `Positions`,
    or parameters such as "leg1.vol.0"."""
    targets: defaultdict[str, list[str]] = defaultdict(list)
    pair, curves = pairs.found[code], pairs.curves
    if pair is None:
        return targets
    in_columns = _in_columns(pair)
    # Each underlying, with the name of its price, the prefix of its parameters, and its marginal.
    legs: list[Any] = [
        (
            underlying,
            f"price{leg[-1]}",
            f"{leg}.",
            None if leg in pair.absent else getattr(pair, leg),
        )
        for leg, underlying in zip(("leg1", "leg2"), pairs.underlyings(code), strict=False)
    ]
    if pair.roll:
        legs = [
            (x, f"{x}{OF}price", f"{x}{OF}", pair.roll.marginals.get(x)) for x in pair.roll.prices
        ]
    legs += [(curves[underlying], *rest) for underlying, *rest in legs if underlying in curves]
    for underlying, price, _, _ in legs:
        targets[underlying].append(price)
    for underlying, _, prefix, marginal in (own for own in legs if own[-1] is not None):
        vols = (prefix + own for own in marginal.vol_names())
        targets[f"{underlying}.vol"] += [in_columns.get(own, own) for own in vols]
    return targets
