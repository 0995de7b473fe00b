"""Random rolling averages whose contracts have different smiles, with prices by quasi-Monte Carlo.

Each fixing has its own contract's law, and the fixings' normal scores are Brownian on their
contracts' clocks. A case has the form of a line of `data/roll_smiles.jsonl`.

`python -m tests.roll_draws 25` prints each kind's largest gap, as a share of the forwards that are
still to fix.
"""

import json
import sys
from typing import NamedTuple

import numpy as np
from scipy.stats import norm, qmc

import spreadcy as sc
from tests.curve_draws import DAY, MONTH, ONE_YEAR

# The gap that is allowed to each kind of trade, as a share of its scale.
SHARES = {"one_leg": 7e-4, "crack": 2.5e-4, "brent_wti": 2.5e-4, "gas_year": 3e-3}
KINDS = tuple(SHARES)
CONTRACTS = 20
# A smile's quotes are at these deviations from the forward, and at these multiples of its vol.
QUOTED_SCORES = np.array([-1.5, -0.7, 0.0, 0.7, 1.5])
AT_THE_MONEY = 2
SHAPES = {
    "flat": [1.0, 1.0, 1.0, 1.0, 1.01],
    "put skew": [1.25, 1.09, 1.0, 0.97, 1.02],
    "call skew": [0.96, 0.96, 1.0, 1.09, 1.22],
    "smile": [1.16, 1.05, 1.0, 1.01, 1.1],
}
WINTER = (11, 12, 1, 2, 3)
STRUCK_SCORES = np.array([-1.7, -0.8, 0.0, 0.8, 1.7])
TABULATED_SCORES = np.linspace(-6, 6, 601)
REPLICATES = 8


class Curve(NamedTuple):
    prices: tuple[float, float]  # the range of the first forward
    last_day: int  # of the month before the contract's own
    weight: int


CURVES = {
    "CL": Curve((55, 95), 20, 1),
    "BZ": Curve((60, 98), 14, 1),
    "RB": Curve((2, 3), 27, 42),
    "NG": Curve((2.5, 5), 26, 1),
}
PAIRS = {"one_leg": "CL", "crack": "RB/CL", "brent_wti": "BZ/CL", "gas_year": "NG"}
CORRELATIONS = {"crack": (0.6, 0.9), "brent_wti": (0.88, 0.96)}


class Fixing(NamedTuple):
    curve: str
    amount: float  # its mean's part in the spread
    time: float
    last_trade: float
    smile: sc.Surface
    vol: float  # at the money, at the option's expiry
    option_expiry: float

    def variance(self, times):
        """Its contract's clock."""
        decay, expiry = self.smile.decay, self.option_expiry
        early = expiry * np.expm1(2 * decay * times) / np.expm1(2 * decay * expiry)
        return self.vol**2 * np.where(times < expiry, early, times)


def years(today, days):
    return (np.asarray(days, "datetime64[D]") - np.datetime64(today)) / ONE_YEAR


def fixings_of(data, trade):
    """The fixings to come, and the part of the spread that is known."""
    table = {column: np.array(cells) for column, cells in data["contracts"].items()}
    today, start, end = map(
        np.datetime64, (data["today"], trade["average_start"], trade["average_end"])
    )
    fixings, known = [], 0.0
    weights = trade.get("weight1", 1), -trade.get("weight2", 1)
    for curve, weight in zip(trade["pair"].split("/"), weights, strict=False):
        days = np.arange(start, end + DAY, DAY)
        days = days[np.is_busday(days, holidays=data["holidays"].get(f"{curve}*", []))]
        past = [data["fixings"][curve][str(day)] for day in days[days < today]]
        known += weight * sum(past) / days.size
        names = table["name"][table["curve"] == curve]
        last_trades = years(today, table["last_trade"][table["curve"] == curve])
        sheet = data["marginals"][f"{curve}*"]
        for time in years(today, days[days >= today]):
            i = np.searchsorted(last_trades, time)
            (expiry,), strikes, vols = (sheet[key][i] for key in ("expiry", "strike", "vol"))
            smile = sc.Surface(expiry, strikes, vols, decay=sheet["decay"])
            amount = weight * data["forwards"][names[i]] / days.size
            fixings.append(
                Fixing(curve, amount, time, last_trades[i], smile, vols[AT_THE_MONEY], expiry)
            )
    return fixings, known


def score_covariance(data, fixings):
    """Of the fixings' Brownian motions, each on its own contract's clock."""
    times = np.array([fixing.time for fixing in fixings])
    clocks = np.array([fixing.variance(np.minimum(times, fixing.time)) for fixing in fixings])
    curves, last_trades = np.array([(x.curve, x.last_trade) for x in fixings], object).T
    apart = np.abs(np.subtract.outer(last_trades, last_trades)).astype(float)
    decays = np.array([[data["correlation_decay"][curve]] for curve in curves])
    across = next((copula["rho"] for copula in data["copulas"].values()), 0.0)
    correlations = np.where(curves[:, np.newaxis] == curves, np.exp(-decays * apart), across)
    return correlations * np.sqrt(clocks * clocks.T)


def principal_root(covariance, amounts):
    """A root of the scores' correlations, whose first column follows the spread's linear part."""
    linear = covariance @ amounts
    linear /= np.sqrt(amounts @ linear)
    values, vectors = np.linalg.eigh(covariance - np.outer(linear, linear))
    rest = np.fliplr(vectors * np.sqrt(values.clip(0)))
    return np.column_stack([linear, rest]) / np.sqrt(np.diag(covariance))[:, np.newaxis]


def simulated_prices(data, trade, strikes, paths=2**13, seed=0):
    """The price at each strike, and the largest of their standard errors."""
    fixings, known = fixings_of(data, trade)
    known += sum(fixing.amount for fixing in fixings if not fixing.time)
    fixings = [fixing for fixing in fixings if fixing.time]
    amounts = np.array([fixing.amount for fixing in fixings])
    root = principal_root(score_covariance(data, fixings), amounts)
    ranks = norm.cdf(TABULATED_SCORES)
    quantiles = [np.log(x.smile.distribution(x.time, 1.0).ppf(ranks)) for x in fixings]
    random, straddles = np.random.default_rng(seed), []
    for _ in range(REPLICATES):
        points = qmc.Sobol(root.shape[1], seed=random).random(paths)
        scores = root @ norm.ppf(points.clip(1e-12)).T
        logs = [np.interp(z, TABULATED_SCORES, q) for z, q in zip(scores, quantiles, strict=True)]
        spreads = known + amounts @ np.exp(logs)
        straddles.append(np.abs(np.subtract.outer(strikes, spreads)).mean(axis=1))
    sign = -1 if trade.get("kind") == "put" else 1
    discount = np.exp(-data["rate"] * years(data["today"], trade["expiry"]))
    prices = discount * (np.array(straddles) + sign * (known + amounts.sum() - strikes)) / 2
    return prices.mean(axis=0), prices.std(axis=0, ddof=1).max() / np.sqrt(REPLICATES)


def book_prices(data, trade, strikes):
    book = sc.Book.from_market_data(trade | {"strike": strikes}, sc.loads(json.dumps(data)))
    value = book.value(greeks=False)
    assert not value.left_out, value.left_out
    return value.trades["price"]


def draw_curve(random, curve, today, decay):
    """Its contracts' columns, their forwards, and their sheet of vols."""
    months = today.astype("datetime64[M]") + np.arange(1, CONTRACTS + 1) * MONTH
    last = (months - MONTH).astype("datetime64[D]") + (CURVES[curve].last_day - 1) * DAY
    last = np.busday_offset(last, 0, "backward")
    expiries = years(today, last)
    forwards = random.uniform(*CURVES[curve].prices)
    forwards *= 1 + random.uniform(-0.008, 0.004) * np.arange(CONTRACTS)
    vols = random.uniform(0.22, 0.35) + 0.14 * np.exp(-2 * expiries)
    shapes = random.choice([*SHAPES.values()], CONTRACTS)
    if curve == "NG":
        is_winter = np.isin([month.item().month for month in months], WINTER)
        forwards *= np.where(is_winter, random.uniform(1.1, 1.3), 1.0)
        vols *= np.where(is_winter, random.uniform(1.6, 2.0), 1.4)
        shapes = np.where(is_winter[:, np.newaxis], SHAPES["call skew"], SHAPES["flat"])
    sheet = {
        "model": "Surface",
        "expiry": expiries[:, np.newaxis].tolist(),
        "strike": np.exp(np.outer(vols * np.sqrt(expiries), QUOTED_SCORES)).tolist(),
        "vol": (vols[:, np.newaxis] * shapes).tolist(),
        "decay": decay,
    }
    names = [f"{curve} {month}" for month in months]
    columns = {"name": names, "curve": [curve] * CONTRACTS, "last_trade": [*map(str, last)]}
    return columns, dict(zip(names, forwards.tolist(), strict=True)), sheet


def draw_case(kind, seed):
    """A market, and a put on it that lacks only its strike. Some months have begun to fix."""
    random = np.random.default_rng([seed, KINDS.index(kind)])
    this_month = np.datetime64("2026-01") + random.integers(12) * MONTH
    today = np.busday_offset(this_month + random.integers(3, 9) * DAY, 0, "forward")
    first = this_month + random.integers(0, 7) * MONTH
    start = first.astype("datetime64[D]")
    end = (first + (12 if kind == "gas_year" else 1) * MONTH).astype("datetime64[D]") - DAY
    curves, decay = PAIRS[kind].split("/"), random.uniform(0.2, 1.2)
    data = {"today": str(today), "rate": random.uniform(0, 0.05), "holidays": {}, "copulas": {}}
    data |= {key: {} for key in ("forwards", "marginals", "fixings", "correlation_decay")}
    data["contracts"] = {"name": [], "curve": [], "last_trade": []}
    past = np.arange(start, today, DAY)
    for curve in curves:
        columns, forwards, data["marginals"][f"{curve}*"] = draw_curve(random, curve, today, decay)
        for column, cells in columns.items():
            data["contracts"][column] += cells
        data["forwards"] |= forwards
        data["correlation_decay"][curve] = random.uniform(0.03, 0.3)
        data["fixings"][curve] = {
            str(day): forwards[columns["name"][0]] * random.uniform(0.97, 1.03)
            for day in past[np.is_busday(past)]
        }
    if kind in CORRELATIONS:
        copula = {"family": "Gaussian", "rho": random.uniform(*CORRELATIONS[kind])}
        data["copulas"]["{}*/{}*".format(*curves)] = copula
    trade = {"pair": PAIRS[kind], "kind": "put", "weight1": CURVES[curves[0]].weight}
    return data, trade | {"average_start": str(start), "average_end": str(end), "expiry": str(end)}


def gap(kind, seed, paths=2**13):
    """The largest gap over five strikes, and the simulation's error, as shares of the scale."""
    data, trade = draw_case(kind, seed)
    fixings, known = fixings_of(data, trade)
    amounts = np.array([fixing.amount for fixing in fixings])
    width = np.sqrt(amounts @ score_covariance(data, fixings) @ amounts)
    strikes = known + amounts.sum() + STRUCK_SCORES * width
    prices, error = simulated_prices(data, trade, strikes, paths, seed)
    scale = sum(abs(fixing.amount) for fixing in fixings if fixing.time)
    return np.abs(book_prices(data, trade, strikes) - prices).max() / scale, error / scale


if __name__ == "__main__":
    for kind, allowed in SHARES.items():
        gaps, errors = np.array([gap(kind, seed) for seed in range(int(sys.argv[1]))]).T
        worst = gaps.argmax()
        print(
            f"{kind:10} {gaps[worst]:8.1e} of {allowed:.1e} at seed {worst}, "
            f"with an error of {errors[worst]:.0e}; median gap {np.median(gaps):.1e}"
        )
