"""The risk of a trade on nearby legs, by contract and by parameter.

Its model is that of its last contracts. Each contract, and each correlation between two, also acts
on the price through the legs' times, their scales and their overlap.
"""

from collections import defaultdict
from typing import Any

import numpy as np

from ..._base.arrays import Array
from ..._parameters import parameters_of
from ...copulas.weakened import correlation_derivative
from ...pricing import CopulaModel
from ...pricing.bumps import LEGS, parameter_bump, vol_bump
from ...pricing.derivatives import Derivatives
from ..pairs import factor_of
from ..rolls import Roll

Points = list[tuple[str, str, Array]]  # "delta" or "vega", a contract, and each trade's amount


def by_contract(roll: Roll, derivatives: Derivatives, greeks: dict[str, Array]) -> Points:
    """Each contract's delta and vega. `greeks`, which are those of the model of the last contracts,
    are changed to the trade's own: a leg's delta and vega are the sums over its contracts."""
    cases, points = _cases(derivatives), Points()
    count, shares = len(cases.contracts), [own.schedule.shares.sum() for own in cases.contracts]
    rates = [cases.by_price(i) for i in range(count)]
    rates += [cases.by_bump(i, vol_bump(own.leg)) for i, own in enumerate(cases.contracts)]
    linked = derivatives.through_fixings(np.reshape(rates, (2 * count, *cases.found.shape)))
    for side in (0, 1):
        own = [i for i, contract in enumerate(cases.contracts) if contract.side == side]
        delta, vega, whole = f"delta{side + 1}", f"vega{side + 1}", sum(shares[i] for i in own)
        deltas = [greeks[delta] * (shares[i] / whole) + linked[i] for i in own]
        vegas = [linked[count + i] + (greeks[vega] if i == own[-1] else 0.0) for i in own]
        for kind, name, amounts in (("delta", delta, deltas), ("vega", vega, vegas)):
            points += [
                (kind, cases.contracts[i].name, x) for i, x in zip(own, amounts, strict=True)
            ]
            greeks[name] = sum(amounts, np.zeros(derivatives.rows.size))
    if derivatives.dependence:
        factor = _factor(roll, roll.last_link(), derivatives.dependence.partition(".")[2])
        rates = cases.by_correlations(_correlation_rates(roll)[factor])
        greeks["dependence"] = (
            greeks["dependence"] + derivatives.through_fixings(rates[np.newaxis])[0]
        )
    return points


def by_factor(roll: Roll, model: CopulaModel, derivatives: Derivatives) -> dict[str, Array]:
    """The derivative by each parameter of the market, under the market's own name for it."""
    cases = _cases(derivatives)
    owners = {LEGS[own.side]: own.name for own in cases.contracts} | {"copula": roll.last_link()}
    found: defaultdict[str, Array] = defaultdict(lambda: np.zeros(derivatives.rows.size))
    for name in derivatives.parameters:
        part, _, own = name.partition(".")
        if part in owners:
            found[_factor(roll, owners[part], own)] += derivatives.by(model, name)
    moved = [
        (_factor(roll, own.name, name), cases.by_bump(i, parameter_bump(own.leg, name, parameter)))
        for i, own in enumerate(cases.contracts)
        for name, parameter in parameters_of(own.leg).items()
    ]
    moved += [(name, cases.by_correlations(x)) for name, x in _correlation_rates(roll).items()]
    rates = np.reshape([rates for _, rates in moved], (len(moved), *cases.found.shape))
    for (factor, _), row in zip(moved, derivatives.through_fixings(rates), strict=True):
        found[factor] += row
    return found


def _cases(derivatives: Derivatives) -> Any:
    assert derivatives.observation is not None
    return derivatives.observation.cases


def _factor(roll: Roll, owner: Any, parameter: str) -> str:
    return factor_of(owner, roll.aliases[owner], parameter)


def _correlation_rates(roll: Roll) -> dict[str, Array]:
    """By each parameter of the copulas, the derivative of the contracts' matrix of correlations."""
    rates: defaultdict[str, Array] = defaultdict(lambda: np.zeros((len(roll.fixings),) * 2))
    for i, j, key in roll.links():
        for name, parameter in parameters_of(roll.copulas[key]).items():
            matrix = rates[_factor(roll, key, name)]
            matrix[i, j] = matrix[j, i] = correlation_derivative(roll.copulas[key], name, parameter)
    return rates
