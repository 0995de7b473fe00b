"""Swaps and futures, which pay their legs less the strike. They need no model."""

from typing import Any

import numpy as np

from .._arrays import Array
from .positions import CONTRACTS, NO_ROLL, Positions
from .roll_risk import Points


def shares_to_come(positions: Positions, leg: str) -> Array:
    """The share of one leg that each trade has still to fix, unless it is on nearby legs."""
    shares = np.array([*(own.shares.sum() for own in positions.schedules), 1.0])
    return np.asarray(shares[positions[f"schedule{leg}"]])


def expected_legs(positions: Positions) -> list[Array]:
    """The mean of each leg as it will be observed, with the part that is known."""
    legs = []
    for side, leg in enumerate("12"):
        mean = shares_to_come(positions, leg) * positions[f"price{leg}"] * _growth(positions, leg)
        for place in np.unique(positions["roll"][positions["roll"] != NO_ROLL]).tolist():
            mean = np.where(positions["roll"] == place, positions.rolls[place].to_come(side), mean)
        legs.append(positions[f"known{leg}"] + mean)
    return legs


def linear_prices(group: Positions) -> Array:
    first, second = expected_legs(group)
    margin = group["weight1"] * first - group["weight2"] * second - group["strike"]
    return np.asarray(_discount(group) * margin)


def linear_greeks(group: Positions) -> tuple[dict[str, Any], Points]:
    """Those that are not zero."""
    price, discount, points = linear_prices(group), _discount(group), Points()
    is_swap = _is_swap(group)
    greeks = {"price": price, "theta": is_swap * group["short_rate"] * price}
    greeks["rho"] = is_swap * -group["payment"] * price
    for side, (leg, sign) in enumerate(zip("12", (1.0, -1.0), strict=True)):
        weight = sign * discount * group[f"weight{leg}"]
        delta = weight * shares_to_come(group, leg) * _growth(group, leg)
        for name, share in group.roll.shares(side).items() if group.roll else ():
            points.append(("delta", name, weight * share))
            delta = delta + weight * share
        greeks[f"delta{leg}"] = delta
        if group["is_spot"][0]:  # a spot price grows to its forward
            exposure = delta * group[f"price{leg}"]
            greeks["theta"] = greeks["theta"] - (group["rate"] - group[f"yield{leg}"]) * exposure
            greeks["rho"] = greeks["rho"] + group["expiry"] * exposure
    return greeks, points


def _is_swap(group: Positions) -> bool:
    return bool(CONTRACTS[group["contract"][0]] == "swap")


def _discount(group: Positions) -> Any:
    """A future is settled every day, so its gain is not discounted."""
    return np.exp(-group["rate"] * group["payment"]) if _is_swap(group) else 1.0


def _growth(group: Positions, leg: str) -> Any:
    if not group["is_spot"].any():
        return 1.0
    return np.exp(group["is_spot"] * (group["rate"] - group[f"yield{leg}"]) * group["expiry"])
