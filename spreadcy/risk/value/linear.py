"""Swaps and futures, which pay their legs less the strike. They need no model."""

from typing import Any

import numpy as np

from ..._base.arrays import Array
from ..positions import CONTRACTS, NO_ROLL, Positions
from .roll_risk import Points


def expected_legs(positions: Positions) -> list[Array]:
    """The mean of each leg as it will be observed, with the part that is known."""
    legs = []
    for side, leg in enumerate(positions.legs):
        mean = _plain_exposure(positions, leg) * positions.columns.get(f"price{leg}", 0.0)
        for place in np.unique(positions["roll"][positions["roll"] != NO_ROLL]).tolist():
            mean = np.where(positions["roll"] == place, positions.rolls[place].to_come(side), mean)
        legs.append(positions[f"known{leg}"] + mean)
    return legs


def linear_prices(group: Positions) -> Array:
    legs = zip(_weights(group), expected_legs(group), strict=False)
    return np.asarray(_discount(group) * (sum(x * leg for x, leg in legs) - group["strike"]))


def linear_greeks(group: Positions) -> tuple[dict[str, Any], Points]:
    """The Greeks of swaps and futures that are not zero, and their deltas by contract."""
    price, discount, points = linear_prices(group), _discount(group), Points()
    is_swap = _is_swap(group)
    greeks = {"price": price, "theta": is_swap * group["short_rate"] * price}
    greeks["rho"] = is_swap * -group["payment"] * price
    for side, (leg, signed) in enumerate(zip("123", _weights(group), strict=False)):
        weight = discount * signed
        delta = weight * _plain_exposure(group, leg)
        shares = group.roll.shares(side) if group.roll else {}
        for name, share in shares.items():
            points.append(("delta", name, weight * share))
            delta = delta + weight * share
        greeks[f"delta{leg}"] = delta
        if group["is_spot"][0]:  # a spot price grows to its forward
            exposure = delta * group[f"price{leg}"]
            greeks["theta"] = greeks["theta"] - (group["rate"] - group[f"yield{leg}"]) * exposure
            greeks["rho"] = greeks["rho"] + group["expiry"] * exposure
    return greeks, points


def _weights(group: Positions) -> list[Array]:
    """Each leg's weight, which is negative if the leg is subtracted."""
    signs = group.roll.signs if group.roll and group.roll.signs else (1.0, -1.0)
    return [sign * group[f"weight{leg}"] for leg, sign in enumerate(signs, 1)]


def _is_swap(group: Positions) -> bool:
    return bool(CONTRACTS[group["contract"][0]] == "swap")


def _discount(group: Positions) -> Any:
    """A swap's discount factor. A future is settled every day, so its gain is not discounted."""
    return np.exp(-group["rate"] * group["payment"]) if _is_swap(group) else 1.0


def _plain_exposure(positions: Positions, leg: str) -> Any:
    """The derivative of a leg's mean by its quoted price, for the trades that have no roll."""
    if leg == "3":
        return 0.0
    shares = np.array([*(own.shares.sum() for own in positions.schedules), 1.0])
    carry = positions["is_spot"] * (positions["rate"] - positions[f"yield{leg}"])
    return shares[positions[f"schedule{leg}"]] * np.exp(carry * positions["expiry"])
