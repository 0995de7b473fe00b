"""An invented desk at real size: what a night's valuation costs, in passes.

Four commodities have 36 futures months each, and each month has its own smile of nine quotes. Of
the trades, 40% are on monthly averages, 30% are calendar spreads and 30% are European. A *pass* is
the time that QuantLib's Kirk engine takes to price as many options once, which is what a desk pays
for an approximate revaluation.
"""

import timeit
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import QuantLib as ql

import spreadcy as sc
from benchmarks import peers
from benchmarks.timing import Round, print_table, race
from spreadcy._core import core
from tests.risk.listed_desk import (
    CROSS,
    CURVES,
    DAY,
    DELTAS,
    MONTH,
    RATE,
    SMILE,
    TODAY,
    TRADES,
    first_day,
    forward,
)

MONTHS = np.datetime64("2025-03") + np.arange(36) * MONTH
COPULAS = {
    "RB*/CL*": sc.Gaussian(0.85),
    "RB*/BZ*": sc.Gaussian(0.86),
    "HO*/BZ*": sc.Gaussian(0.89),
    "CL*/CL*": sc.Gaussian(0.99),
    "RB*/RB*": sc.Gaussian(0.97),
    "HO*/HO*": sc.Gaussian(0.98),
    "BZ*/CL*": sc.StudentT(0.95, 5),
    "HO*/CL*": sc.StudentT(0.88, 5),
    "BZ*/BZ*": sc.StudentT(0.99, 5),
}
ROUNDS = 3


def name(curve: str, month: int) -> str:
    return f"{curve} {MONTHS[month]}"


def option_expiry(curve: str, month: int) -> np.datetime64:
    return np.busday_offset(first_day(MONTHS[month]), -11 if curve == "CL" else -4, "forward")


def market(days: int = 0, move: float = 0.0, vol_move: float = 0.0) -> sc.MarketData:
    """The market `days` later, with prices up by the share `move` and vols up by `vol_move`."""
    today, forwards, marginals, fixings = TODAY + days * DAY, {}, {}, {}
    past = [day for day in np.arange(np.datetime64("2025-01-01"), today) if np.is_busday(day)]
    for curve, (_, vol, _) in CURVES.items():
        for month in range(MONTHS.size):
            years = (option_expiry(curve, month) - today).astype(int) / 365
            vols = vol * (0.72 + 0.28 * np.exp(-month / 12)) + SMILE + vol_move
            forwards[name(curve, month)] = forward(curve, month) * (1 + move)
            marginals[name(curve, month)] = sc.Surface.from_deltas(years, DELTAS, vols, decay=0.3)
        fixings[name(curve, 0)] = {
            day.item(): forward(curve, 0) * (1 + 0.01 * np.sin(i)) for i, day in enumerate(past)
        }
    return sc.MarketData(today.item(), forwards, marginals, COPULAS, rate=RATE, fixings=fixings)


def trade(rng: np.random.Generator) -> dict[str, Any]:
    draw, first, (a, b) = rng.random(), rng.integers(MONTHS.size), CROSS[rng.integers(len(CROSS))]
    second, start, end = first, None, None
    if draw < 0.4:
        start = str(first_day(MONTHS[first] - 2 * MONTH))
        expiry = end = str(np.busday_offset(first_day(MONTHS[first] - MONTH) - DAY, 0, "backward"))
    elif draw < 0.7:
        a = b = [*CURVES][rng.integers(len(CURVES))]
        gap = rng.choice([1, 1, 1, 2, 3, 6, 12])
        first = rng.integers(MONTHS.size - gap)
        second, expiry = first + gap, str(option_expiry(a, first))
    else:
        expiry = str(min(option_expiry(a, first), option_expiry(b, first)))
    spread = CURVES[a].weight * forward(a, first) - CURVES[b].weight * forward(b, second)
    return {
        "pair": f"{name(a, first)}/{name(b, second)}",
        "kind": str(rng.choice(["call", "put"])),
        "strike": round(4 * (spread + rng.normal(0, 0.7 if a == b else 2.5))) / 4,
        "quantity": 1000 * int(rng.integers(-99, 100) or 1),
        "weight1": CURVES[a].weight,
        "weight2": CURVES[b].weight,
        "expiry": expiry,
        "average_start": start,
        "average_end": end,
    }


def trades(count: int = TRADES, seed: int = 0) -> dict[str, list[Any]]:
    rng = np.random.default_rng(seed)
    rows = [trade(rng) for _ in range(count)]
    return {column: [row[column] for row in rows] for column in rows[0]}


def with_bespoke_dates(table: dict[str, list[Any]], seed: int = 2) -> dict[str, list[Any]]:
    """Each trade expires, or its average begins, some days earlier than is usual."""
    rng, table = np.random.default_rng(seed), {name: [*cells] for name, cells in table.items()}
    for row, start in enumerate(table["average_start"]):
        column = "average_start" if start else "expiry"
        day = np.datetime64(table[column][row])
        room = int((day - TODAY).astype(int))
        table[column][row] = str(day - rng.integers(max(min(room, 300), 1)) * DAY)
    return table


def shocks(
    table: dict[str, list[Any]], count: int = 250, vols: bool = True, seed: int = 1
) -> dict[str, np.ndarray]:
    """A column for each month that the trades use; with `vols`, one for its smile too."""
    rng, columns = np.random.default_rng(seed), {}
    used = {leg for pair in table["pair"] for leg in pair.split("/")}
    level, vol_level = 0.015 * rng.standard_t(5, count), rng.normal(0, 0.008, count)
    for curve in CURVES:
        shift, slope = level + rng.normal(0, 0.006, count), rng.normal(0, 0.003, count)
        for month in range(MONTHS.size):
            if (leg := name(curve, month)) in used:
                columns[leg] = shift * np.exp(-month / 40) + slope * np.exp(-month / 4)
                if vols:
                    columns[f"{leg}.vol"] = vol_level * np.exp(-month / 12)
    return columns


def kirk_pass(count: int = TRADES) -> Round:
    """The best of five. The options are built once, and a quote moves so that each is repriced."""
    ql.Settings.instance().evaluationDate = peers.TODAY
    quotes, rates = (ql.SimpleQuote(80.0), ql.SimpleQuote(76.0)), peers.curve(RATE)
    legs = (
        ql.BlackScholesMertonProcess(ql.QuoteHandle(quote), rates, rates, peers.flat_vol(0.3))
        for quote in quotes
    )
    engine, options = ql.KirkEngine(*legs, 0.9), []
    for i in range(count):
        payoff = ql.SpreadBasketPayoff(ql.PlainVanillaPayoff(ql.Option.Call, i % 40 / 4))
        options.append(ql.BasketOption(payoff, ql.EuropeanExercise(peers.TODAY + 30 + i % 1000)))
        options[-1].setPricingEngine(engine)

    def reprice() -> float:
        quotes[0].setValue(81.0 if quotes[0].value() == 80.0 else 80.0)
        return sum(option.NPV() for option in options)

    return lambda _: min(timeit.repeat(reprice, number=1, repeat=5))


def cold(prepare: Callable[[], Callable[[], object]]) -> Round:
    """A round of one call, on objects that `prepare` has just built and with no law cached."""

    def one_call(_: float) -> float:
        call = prepare()
        core.clear_caches()
        return timeit.timeit(call, number=1)

    return one_call


def run(seconds: float, count: int = TRADES) -> None:
    table = trades(count)
    build = partial(sc.Book.from_market_data, table)

    def all_risk(data: sc.MarketData) -> object:
        return build(data).value(progress=False).sensitivities

    def each_scenario(number: int, vols: bool, workers: int = 1) -> Round:
        """With its share of the work that a run does once, such as today's prices."""
        number = max(number * count // TRADES, 1)
        moves = shocks(table, number, vols)
        whole = cold(
            lambda: partial(build(market()).scenarios, moves, workers=workers, progress=False)
        )
        return lambda budget: whole(budget) / number

    rivals = {
        "a pass of QuantLib's KirkEngine": kirk_pass(count),
        "Book.from_market_data": cold(lambda: partial(build, market())),
        "Book.value(), with all Greeks": cold(lambda: partial(build(market()).value, None, False)),
        "built and valued, with a vega to each quote": cold(lambda: partial(all_risk, market())),
        "each of 250 scenarios of prices": each_scenario(250, False),
        "each of 56 scenarios of prices and vols": each_scenario(56, True),
        "the same on two threads": each_scenario(56, True, 2),
    }
    print_table(
        f"A desk of {count:,} trades; the ratio is in passes", race(rivals, seconds, ROUNDS)
    )
