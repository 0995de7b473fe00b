"""An invented oil desk whose trades are written as they are listed.

Four curves have 40 months each, and each curve has one sheet of vols, with nine quotes for each
month. Averages are on the first nearby future, which rolls inside the month, and each exchange has
its own holidays.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

import spreadcy as sc


class Curve(NamedTuple):
    price: float
    vol: float
    weight: int


TODAY, RATE = np.datetime64("2025-01-15"), 0.043
DAY, MONTH = np.timedelta64(1, "D"), np.timedelta64(1, "M")
MONTHS = np.datetime64("2025-02") + np.arange(40) * MONTH
CURVES = {
    "CL": Curve(76.4, 0.33, 1),
    "BZ": Curve(80.3, 0.31, 1),
    "RB": Curve(2.105, 0.35, 42),
    "HO": Curve(2.52, 0.32, 42),
}
CROSS = [("BZ", "CL"), ("RB", "CL"), ("HO", "CL"), ("RB", "BZ"), ("HO", "BZ")]
DELTAS = [0.95, 0.9, 0.75, 0.65, 0.5, 0.35, 0.25, 0.1, 0.05]
SMILE = np.array([0.075, 0.05, 0.02, 0.01, 0, -0.003, 0, 0.018, 0.035])
COPULAS = {
    "RB*/CL*": sc.Gaussian(0.85),
    "HO*/CL*": sc.Gaussian(0.88),
    "RB*/HO*": sc.Gaussian(0.82),
    "RB*/BZ*": sc.Gaussian(0.86),
    "BZ*/CL*": sc.StudentT(0.95, 5),
    "HO*/BZ*": sc.StudentT(0.89, 5),
}
CORRELATION_DECAY = {"CL": 0.06, "BZ": 0.05, "RB": 0.15, "HO": 0.1}
NEW_YORK = ("01-01", "01-20", "02-17", "05-26", "07-04", "09-01", "11-27", "12-25")
LONDON = ("01-01", "04-18", "12-25")
# Each style's share of the trades.
MIX = {
    "rolling crack": 0.28,
    "rolling one leg": 0.12,
    "calendar": 0.2,
    "european": 0.1,
    "american one leg": 0.1,
    "rolling 3:2:1": 0.04,
    "rolling swap": 0.1,
    "future": 0.06,
}
TWO_LEGS = {style: share for style, share in MIX.items() if style != "rolling 3:2:1"}
TRADES = 5000


def name(curve: str, month: int) -> str:
    return f"{curve} {MONTHS[month]}"


def forward(curve: str, month: int) -> float:
    return CURVES[curve].price * (0.88 + 0.12 * np.exp(-month / 11))


def barrel_price(curve: str, month: int) -> float:
    return CURVES[curve].weight * forward(curve, month)


def first_day(month: np.datetime64) -> np.datetime64:
    return month.astype("datetime64[D]")


def last_weekday(month: np.datetime64) -> np.datetime64:
    return np.busday_offset(first_day(month + MONTH) - DAY, 0, "backward")


def last_trade(curve: str, month: int) -> np.datetime64:
    if curve == "CL":
        return np.busday_offset(first_day(MONTHS[month] - MONTH) + 24 * DAY, -3, "backward")
    return last_weekday(MONTHS[month] - (2 if curve == "BZ" else 1) * MONTH)


def option_expiry(curve: str, month: int) -> np.datetime64:
    return np.busday_offset(last_trade(curve, month), -3)


def listed(curve: str, today: np.datetime64 = TODAY) -> list[int]:
    return [month for month in range(MONTHS.size) if last_trade(curve, month) >= today]


def holidays(curve: str) -> list[str]:
    days = LONDON if curve == "BZ" else NEW_YORK
    return [f"{year}-{day}" for year in range(2025, 2029) for day in days]


def sheet(curve: str, today: np.datetime64, vol_move: float) -> sc.Surface:
    months = [month for month in listed(curve) if option_expiry(curve, month) > TODAY + 3 * DAY]
    levels = CURVES[curve].vol * (0.72 + 0.28 * np.exp(-np.array(months) / 12))
    dates = [[str(option_expiry(curve, month))] for month in months]
    vols = levels[:, np.newaxis] + SMILE + vol_move
    return sc.Surface.from_deltas(dates, DELTAS, vols, decay=0.3, today=str(today))


def fixings(curve: str, today: np.datetime64) -> dict[Any, float]:
    past = np.arange(np.datetime64("2025-01-01"), today, DAY)
    return {
        day.item(): forward(curve, 0) * (1 + 0.01 * np.sin(i))
        for i, day in enumerate(past)
        if np.is_busday(day, holidays=holidays(curve))
    }


def market(days: int = 0, move: float = 0.0, vol_move: float = 0.0) -> sc.MarketData:
    """The market `days` later, with prices up by the share `move` and vols up by `vol_move`."""
    today = TODAY + days * DAY
    contracts = [(curve, month) for curve in CURVES for month in listed(curve, today)]
    return sc.MarketData(
        today.item(),
        {name(*contract): forward(*contract) * (1 + move) for contract in contracts},
        {f"{curve}*": sheet(curve, today, vol_move) for curve in CURVES},
        COPULAS,
        rate=RATE,
        fixings={curve: fixings(curve, today) for curve in CURVES},
        holidays={f"{curve}*": holidays(curve) for curve in CURVES},
        contracts={
            "name": [name(*contract) for contract in contracts],
            "curve": [curve for curve, _ in contracts],
            "last_trade": [str(last_trade(*contract)) for contract in contracts],
            "option_expiry": [str(option_expiry(*contract)) for contract in contracts],
        },
        correlation_decay=CORRELATION_DECAY,
    )


def monthly_average(month: int) -> dict[str, str]:
    """The dates of an average that ends before the contracts of `month` do."""
    averaged = MONTHS[month] - 3 * MONTH
    start, end = str(first_day(averaged)), str(last_weekday(averaged))
    return {"average_start": start, "average_end": end, "expiry": end}


def trade(rng: np.random.Generator, style: str) -> dict[str, Any]:
    month = rng.integers(2, 36)
    a, b = CROSS[rng.integers(len(CROSS))]
    one = [*CURVES][rng.integers(len(CURVES))]
    row: dict[str, Any] = {"kind": str(rng.choice(["call", "put"])), "exercise": "european"}
    row |= {"weight1": CURVES[a].weight, "weight2": CURVES[b].weight, "weight3": None}
    row |= {"average_start": None, "average_end": None}
    level, width = barrel_price(a, month) - barrel_price(b, month), 2.5
    if "rolling" in style:
        row |= {"pair": f"{a}/{b}", **monthly_average(month)}
    if "one leg" in style or style == "future":
        row["pair"] = one if "rolling" in style else name(one, month)
        row |= {"weight1": CURVES[one].weight, "weight2": None}
        level, width = barrel_price(one, month), 8.0
    if style == "rolling 3:2:1":
        row |= {"pair": "RB + HO/CL", "weight1": 28, "weight2": 14, "weight3": 1}
        level = 28 * forward("RB", month) + 14 * forward("HO", month) - forward("CL", month)
    elif style == "rolling swap":
        row["kind"] = "swap"
    elif style == "future":
        row |= {"kind": "future", "expiry": str(last_trade(one, month))}
    elif style == "american one leg":
        row |= {"exercise": "american", "expiry": str(option_expiry(one, month))}
    elif style == "european":
        row["pair"] = f"{name(a, month)}/{name(b, month)}"
        row["expiry"] = str(min(option_expiry(a, month), option_expiry(b, month)))
    elif style == "calendar":
        back = min(month + rng.choice([1, 1, 1, 2, 3, 6, 12]), MONTHS.size - 1)
        row["pair"] = f"{name(one, month)}/{name(one, back)}"
        row["expiry"] = str(np.busday_offset(last_trade(one, month), -1))
        row |= {"weight1": CURVES[one].weight, "weight2": CURVES[one].weight}
        level, width = CURVES[one].weight * (forward(one, month) - forward(one, back)), 0.7
    row["strike"] = round(4 * (level + rng.normal(0, width))) / 4
    row["quantity"] = 1000 * int(rng.integers(-99, 100) or 1)
    return row


def trades(
    count: int = TRADES, seed: int = 0, mix: Mapping[str, float] = MIX
) -> dict[str, list[Any]]:
    rng = np.random.default_rng(seed)
    styles = rng.choice([*mix], count, p=np.array([*mix.values()]) / sum(mix.values()))
    rows = [trade(rng, style) for style in styles]
    return {column: [row[column] for row in rows] for column in rows[0]}


def shocks(count: int = 250, vols: bool = True, seed: int = 1) -> dict[str, np.ndarray]:
    """A column for each future, used or not; with `vols`, one for each curve's sheet too."""
    rng, columns = np.random.default_rng(seed), {}
    level, vol_level = 0.015 * rng.standard_t(5, count), rng.normal(0, 0.008, count)
    for curve in CURVES:
        shift, slope = level + rng.normal(0, 0.006, count), rng.normal(0, 0.003, count)
        for month in listed(curve):
            columns[name(curve, month)] = shift * np.exp(-month / 40) + slope * np.exp(-month / 4)
        if vols:
            columns[f"{curve}*.vol"] = vol_level + rng.normal(0, 0.002, count)
    return columns


def long_crack(days: int) -> dict[str, list[Any]]:
    """One rolling crack, averaged over so many weekdays."""
    start = np.datetime64("2025-02-03")
    end = str(np.busday_offset(start, days - 1))
    row = {"pair": "RB/CL", "weight1": 42, "strike": 11.5}
    row |= {"average_start": str(start), "average_end": end, "expiry": end}
    return {column: [cell] for column, cell in row.items()}


def unused_shocks(columns: int, count: int) -> dict[str, np.ndarray]:
    """Columns for the futures of a curve that the desk does not trade."""
    return {f"NG {column}": np.full(count, 0.01) for column in range(columns)}
