"""Random trades on lognormal futures curves, with prices by quasi-Monte Carlo.

`python -m tests.curve_draws 200` prints each kind's largest gap, beyond four standard errors.
"""

import sys

import numpy as np
from scipy.stats import norm, qmc

import spreadcy as sc

# The gap that is allowed to each kind of trade, as a share of its scale.
SHARES = {"second_nearby": 2e-5, "month_against_next": 2e-5, "average_strike": 1e-4}
USUAL_SHARE = 5e-6
KINDS = ("roll", "part_fixed", "every_day", "one_leg", *SHARES)
MONTHS = 12
DAY, MONTH, ONE_YEAR = np.timedelta64(1, "D"), np.timedelta64(1, "M"), np.timedelta64(365, "D")


def draw_curves(random, today):
    """By curve: its contracts' last days, option expiries, forwards and vols, and its decays."""
    months = (today.astype("datetime64[M]") + np.arange(1, MONTHS + 1) * MONTH).astype(
        "datetime64[D]"
    )
    # With one decay the curves' vols stay in proportion, so a copula has one meaning at all times.
    curves, decay = {}, random.uniform(0, 0.8)
    for name, level, day in (("CL", random.uniform(55, 95), 19), ("RB", random.uniform(2, 3), 26)):
        last = np.append(months[0] + (day - 31) * DAY, months + day * DAY).clip(today + DAY)
        expiry = np.maximum(last - 4 * DAY, today + DAY)
        vols = random.uniform(0.25, 0.35) + 0.12 * np.exp(-2 * (expiry - today) / ONE_YEAR)
        forwards = level * (1 + random.uniform(-0.01, 0.01) * np.arange(MONTHS + 1))
        curves[name] = {"last": last, "expiry": expiry, "vols": vols, "forwards": forwards}
        curves[name] |= {"decay": decay, "apart": random.uniform(0.02, 0.1)}
    return curves


def draw_legs(random, kind, today):
    """The pair, and each leg as its weight, curve, days, and the place of each day's contract."""
    ahead = 0 if kind == "part_fixed" else random.integers(1, 7)
    month = today.astype("datetime64[M]") + ahead * MONTH

    def days(month):
        every = np.arange(month, month + MONTH, dtype="datetime64[D]")
        return every if kind == "every_day" else every[np.is_busday(every)]

    own = days(month)
    return {
        "one_leg": ("CL", [(1, "CL", own, 0)]),
        "second_nearby": ("CL/CL#2", [(1, "CL", own, 0), (-1, "CL", own, 1)]),
        "month_against_next": ("CL/CL", [(1, "CL", own, 0), (-1, "CL", days(month + MONTH), 0)]),
        "average_strike": ("CL 9/CL 9", [(1, "CL", own[-1:], None), (-1, "CL", own, None)]),
    }.get(kind, ("RB/CL", [(42, "RB", own, 0), (-1, "CL", own, 0)]))


def market(today, curves, rho, past, is_daily):
    rows = [
        (f"{name} {i}", name, own["last"][i], own["expiry"][i], own["forwards"][i])
        for name, own in curves.items()
        for i in range(MONTHS + 1)
    ]
    names, *columns, forwards = zip(*rows, strict=True)
    surfaces = {
        f"{name}*": sc.Surface(own["expiry"], 1, own["vols"], decay=own["decay"], today=today)
        for name, own in curves.items()
    }
    return sc.MarketData(
        today,
        dict(zip(names, forwards, strict=True)),
        surfaces,
        {"RB*/CL*": sc.Gaussian(rho)},
        fixings=past,
        contracts={"name": names}
        | dict(zip(("curve", "last_trade", "option_expiry"), columns, strict=True)),
        every_day=["*"] if is_daily else None,
        correlation_decay={name: own["apart"] for name, own in curves.items()},
    )


def joint_law(today, curves, rho, legs):
    """Each fixing to come: its amount in the spread, and the covariances of their logarithms."""
    rows = []
    for weight, name, days, rank in legs:
        own = curves[name]
        for day in days[days >= today]:
            i = 9 if rank is None else np.searchsorted(own["last"], day) + rank
            expiry, last, time = (
                (x - today) / ONE_YEAR for x in (own["expiry"][i], own["last"][i], day)
            )
            # The vol at time t is level * exp(decay * t), which averages to the quote at expiry.
            decay = own["decay"]
            level = own["vols"][i] * np.sqrt(2 * decay * expiry / np.expm1(2 * decay * expiry))
            amount = weight * own["forwards"][i] / days.size
            rows.append((amount, name == "CL", time, last, level, decay, own["apart"]))
    amounts, is_crude, times, last, levels, decays, apart = np.array(rows).T
    within = np.exp(-apart * np.abs(np.subtract.outer(last, last)))
    tied = np.where(np.equal.outer(is_crude, is_crude), within, rho)
    rates = np.add.outer(decays, decays)
    shared = np.expm1(rates * np.minimum.outer(times, times)) / rates
    return amounts, tied * np.outer(levels, levels) * shared


def simulated_call(amounts, covariance, strike, random):
    """The mean and its standard error. The first coordinate follows the spread's linear part."""
    along = covariance @ amounts / np.sqrt(amounts @ covariance @ amounts)
    values, vectors = np.linalg.eigh(covariance - np.outer(along, along))
    root = np.column_stack([along, (vectors * np.sqrt(values.clip(0)))[:, ::-1]])
    means = []
    for _ in range(8):
        normals = norm.ppf(qmc.Sobol(root.shape[1], seed=random).random(2**13).clip(1e-12))
        spreads = np.exp(normals @ root.T - np.diag(covariance) / 2) @ amounts
        # Half of a straddle has tails that cancel, and parity gives the rest.
        means.append((np.abs(spreads - strike).mean() + amounts.sum() - strike) / 2)
    return np.mean(means), np.std(means, ddof=1) / np.sqrt(8)


def gap(kind, seed):
    """How far the book's price is beyond four standard errors, as a share of the trade's scale."""
    random = np.random.default_rng([seed, KINDS.index(kind)])
    today = np.datetime64("2026-01", "M") + random.integers(12) * MONTH
    today = np.busday_offset(today + random.integers(5, 15) * DAY, 0, "forward")
    curves, rho = draw_curves(random, today), random.uniform(0.6, 0.9)
    pair, legs = draw_legs(random, kind, today)
    past, known, scale = {}, 0.0, 0.0
    for weight, name, days, _ in legs:
        first = curves[name]["forwards"][0]
        past[name] = {day: first * random.uniform(0.97, 1.03) for day in days[days < today]}
        known += weight * sum(past[name].values()) / days.size
        scale += abs(weight) * first
    amounts, covariance = joint_law(today, curves, rho, legs)
    width = np.sqrt(amounts @ covariance @ amounts)
    strike = known + amounts.sum() + random.uniform(-1, 1) * width
    trade = {"pair": pair, "strike": strike, "weight1": legs[0][0]}
    trade["expiry"] = max(days[-1] for _, _, days, _ in legs)
    for leg, (_, _, days, _) in enumerate(legs, 1):
        trade |= {f"average_start{leg}": days[0], f"average_end{leg}": days[-1]}
    data = market(today, curves, rho, past, kind == "every_day")
    value = sc.Book.from_market_data({k: [x] for k, x in trade.items()}, data).value()
    mean, error = simulated_call(amounts, covariance, strike - known, random)
    scale += abs(strike)
    return (abs(value.trades["price"][0] - mean) - 4 * error) / scale, error / scale


if __name__ == "__main__":
    for kind in KINDS:
        gaps, errors = np.array([gap(kind, seed) for seed in range(int(sys.argv[1]))]).T
        allowed = SHARES.get(kind, USUAL_SHARE)
        print(f"{kind:20} {gaps.max():9.1e} of {allowed:.0e}; median error {np.median(errors):.0e}")
