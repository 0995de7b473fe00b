"""Where time passes in a book: for theta, for a scenario's days, and for an explanation.

A marginal is aged when it is priced, by `marginals/ageing.py`, from the `age` that is set here.
"""

from dataclasses import replace

import numpy as np

from ..contracts.average import AT_EXPIRY, NOTHING_TO_COME, rolled_schedule, time_left
from .positions import Positions


def at_later_date(positions: Positions, years: float) -> Positions:
    """The same trades at a later date, in a market that has not changed.

    Today's fixings become known, at today's prices. A fixing that falls between the two dates gets
    a time of 0, so it takes whatever price a scenario then sets. A trade that is paid meanwhile is
    worth that cash.
    """
    if not years:
        return positions
    columns = dict(positions.columns)
    later = [rolled_schedule(schedule, years) for schedule in positions.schedules]
    due = np.array([*(share for share, _ in later), 0.0])
    rolls = [roll.rolled(years) for roll in positions.rolls]
    on_rolls = np.array([*(fixed for fixed, _ in rolls), (0.0,) * 3])[columns["roll"]].T
    if "known3" in columns:
        columns["known3"] = columns["known3"] + on_rolls[2]
    for leg, on_roll in zip("12", on_rolls[:2], strict=True):
        columns[f"option_expiry{leg}"] = columns[f"option_expiry{leg}"] - years
        places = columns[f"schedule{leg}"]
        expires = (places == AT_EXPIRY) & (columns["expiry"] == 0.0)
        fixed = np.where(expires, 1.0, due[places]) * columns[f"price{leg}"]
        columns[f"known{leg}"] = columns[f"known{leg}"] + fixed + on_roll
        columns[f"schedule{leg}"] = np.where(expires, len(later), places)
    columns |= {name: time_left(columns[name], years) for name in ("expiry", "payment")}
    schedules = [*(schedule for _, schedule in later), NOTHING_TO_COME]
    moved = replace(positions, columns=columns, schedules=schedules, age=positions.age + years)
    moved = replace(moved, rolls=[roll for _, roll in rolls])
    return moved.on_curve(positions.curve.rolled(years)) if positions.curve else moved
