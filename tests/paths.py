"""Simulated paths of one or two legs, which share no formula with the pricing code.

Each leg is a martingale that one Brownian motion drives, and two legs' drivers are correlated. The
package supplies only the parameters and, for a smile, the law at each time.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr
from scipy.stats import kendalltau

import spreadcy as sc

STEPS = 256  # the least number of Euler's steps up to the last fixing
LOCAL_STRIKES = 400  # the points at which a local variance is tabulated


class Noise:
    """Random numbers for each path. If antithetic, the second half mirrors the first."""

    def __init__(self, paths, seed=0, antithetic=True):
        self.paths, self.rng, self.antithetic = paths, np.random.default_rng(seed), antithetic

    def normals(self):
        if not self.antithetic:
            return self.rng.standard_normal(self.paths)
        half = self.rng.standard_normal(self.paths // 2)
        return np.concatenate([half, -half])

    def estimate(self, payoffs, controls):
        """The mean of each row of payoffs, and its standard error. Each control has a mean of 0."""
        payoffs, controls = np.atleast_2d(payoffs, controls)
        if self.antithetic:
            payoffs, controls = (sum(np.hsplit(rows, 2)) / 2 for rows in (payoffs, controls))
        controls = controls[controls.std(axis=1) > 1e-10]  # mirroring cancels a linear one
        centred = payoffs - payoffs.mean(axis=1, keepdims=True)
        payoffs = payoffs - np.linalg.lstsq(controls.T, centred.T, rcond=None)[0].T @ controls
        return payoffs.mean(axis=1), payoffs.std(axis=1) / payoffs.shape[1] ** 0.5


def unshifted(leg):
    return leg.base if isinstance(leg, sc.Shifted) else leg


def is_brownian(leg):
    """Whether the price, or its logarithm, is a Brownian motion on some clock."""
    leg = unshifted(leg)
    if isinstance(leg, sc.Surface):
        return np.unique(leg.expiry).size == leg.vol.size
    return isinstance(leg, sc.Lognormal | sc.Normal)


def total_variance(leg, times):
    """The variance of a Brownian leg up to each time, by the documented formula."""
    leg, times = unshifted(leg), np.asarray(times, float)
    if not isinstance(leg, sc.Surface):
        return leg.sigma**2 * times
    order = np.argsort(np.ravel(leg.expiry))
    expiries, vols = np.ravel(leg.expiry)[order], leg.vol.ravel()[order]
    first, rate = expiries[0], 2 * leg.decay
    share = np.expm1(rate * times) / np.expm1(rate * first) if rate else times / first
    early, late = vols[0] ** 2 * first * share, vols[-1] ** 2 * times
    between = np.interp(times, expiries, vols**2 * expiries)
    return np.select([times < first, times > expiries[-1]], [early, late], between)


# Each walk yields, at every time of the grid after 0, the price over its forward. For a normal leg
# it yields the price less its forward. It takes one array of `drivers` for each step.


def brownian_walk(leg, grid, drivers, noise):
    variances, move = total_variance(leg, grid), 0.0
    for (before, after), z in zip(pairwise(variances), drivers, strict=False):
        move = move + np.sqrt(after - before) * z
        yield move if leg.lowest_price == -np.inf else np.exp(move - after / 2)


def heston_walk(leg, grid, drivers, noise):
    """Euler's scheme with full truncation, under which the price is an exact martingale."""
    price, variance = 1.0, leg.v0
    for step, z in zip(np.diff(grid), drivers, strict=False):
        own = leg.rho * z + (1 - leg.rho**2) ** 0.5 * noise.normals()
        spent = np.maximum(variance, 0) * step
        deviation = np.sqrt(spent)
        price = price * np.exp(deviation * z - spent / 2)
        variance = variance + leg.kappa * (leg.theta * step - spent) + leg.sigma * deviation * own
        yield price


def variance_gamma_walk(leg, grid, drivers, noise):
    """The steps are exact. Each leg has a gamma clock of its own."""
    price, drift = 1.0, np.log1p(-leg.nu * (leg.theta + leg.sigma**2 / 2)) / leg.nu
    for step, z in zip(np.diff(grid), drivers, strict=False):
        clock = noise.rng.gamma(step / leg.nu, leg.nu, noise.paths)
        price = price * np.exp(drift * step + leg.theta * clock + leg.sigma * np.sqrt(clock) * z)
        yield price


def local_vol_walk(leg, grid, drivers, noise):
    """Dupire's diffusion through the leg's own laws, from a first step that is drawn exactly.

    Where those laws allow calendar arbitrage, the local variance is held at zero.
    """
    laws = (leg.distribution(time, 1.0) for time in grid[1:])
    before = next(laws)
    scores = np.linspace(-6, 6, 2001)
    logs = np.interp(next(drivers), scores, np.log(before.ppf(ndtr(scores))))
    yield np.exp(logs)
    for after, z in zip(laws, drivers, strict=False):
        nodes = np.linspace(*np.log(after.ppf([1e-7, 1 - 1e-7])), LOCAL_STRIKES)
        strikes = np.exp(nodes)
        density = (before.pdf(strikes) + after.pdf(strikes)) / 2
        gained = np.maximum(after.call(strikes) - before.call(strikes), 0)
        variances = 2 * gained / (strikes**2 * density)
        nearest = np.clip((logs - nodes[0]) / (nodes[1] - nodes[0]) + 0.5, 0, LOCAL_STRIKES - 1)
        deviation = np.sqrt(variances)[nearest.astype(np.intp)]
        logs, before = logs + deviation * (z - deviation / 2), after
        yield np.exp(logs)


def walk_of(leg):
    """The leg's walk, or None if it has no paths here, as when its total variance falls."""
    leg = unshifted(leg)
    if not is_brownian(leg):
        walks = {sc.Heston: heston_walk, sc.VarianceGamma: variance_gamma_walk}
        return local_vol_walk if isinstance(leg, sc.Surface) else walks.get(type(leg))
    quoted = np.sort(np.ravel(getattr(leg, "expiry", [])))
    return brownian_walk if np.all(np.diff(total_variance(leg, quoted)) >= 0) else None


def grid_for(legs, times):
    """Time 0 and the given times, with finer steps between them where a walk is not exact."""
    times, walks = np.union1d(times, 0.0), {*map(walk_of, legs)}
    if walks <= {brownian_walk, variance_gamma_walk}:
        return times
    # The steps are shortest at first, where a smile is narrowest and its local vol steepest.
    fine = times[-1] * np.linspace(0, 1, STEPS + 1) ** (2 if local_vol_walk in walks else 1)
    return np.union1d(times, fine[np.abs(fine[:, None] - times).min(axis=1) > 1e-9])


def joint_walk(legs, rho, grid, noise):
    """Each time of the grid after 0, with what the legs' walks yield there."""
    drivers = [None] * len(legs)  # of the current step, from which each walk takes its own

    def own_drivers(k):
        while True:
            yield drivers[k]

    walks = [
        walk_of(leg)(unshifted(leg), grid, own_drivers(k), noise) for k, leg in enumerate(legs)
    ]
    for time in grid[1:]:
        z = noise.normals()
        drivers[:] = z, *(rho * z + (1 - rho**2) ** 0.5 * noise.normals() for _ in legs[1:])
        yield time, *map(next, walks)


def price_from(leg, forward, walked):
    if leg.lowest_price == -np.inf:
        return forward + walked
    return leg.lowest_price + (forward - leg.lowest_price) * walked


class Observed(NamedTuple):
    """What a contract sees of one leg: a known amount, and shares of its prices to come."""

    leg: sc.Marginal
    known: float
    times: np.ndarray
    shares: np.ndarray
    forwards: np.ndarray  # to each time

    @property
    def mean(self):
        return self.known + self.shares @ self.forwards

    def part_at(self, time, walked):
        """What the fixings at this time add on each path."""
        rows = np.flatnonzero(self.times == time)
        return sum(self.shares[i] * price_from(self.leg, self.forwards[i], walked) for i in rows)


def observed_legs(model, option, market):
    """The two legs of a single contract."""
    sides = []
    for k, leg in enumerate((model.leg1, model.leg2)):
        fixing = option.fixings[k] if option.fixings else None
        if not isinstance(fixing, sc.Average):
            fixing = sc.Average([option.expiry if fixing is None else fixing])
        times, past = np.array(fixing.times, float), len(fixing.fixed)
        shares = np.array(fixing.weights or np.ones(past + times.size))
        shares = shares / shares.sum()
        carry = market.rate - market.dividend[k] if market.spot else 0.0
        forwards = (market.spot or market.forward)[k] * np.exp(carry * times)
        known = shares[:past] @ np.array(fixing.fixed, float)
        sides.append(Observed(leg, known, times, shares[past:], forwards))
    return sides


def simulate(sides, rho, noise, grid=None, also_at=None):
    """Each side's observed price on every path, and what the walks yield at the time `also_at`."""
    legs, seen = [side.leg for side in sides], None
    if grid is None:
        grid = grid_for(legs, np.concatenate([[also_at or 0.0], *(side.times for side in sides)]))
    totals = [
        np.full(noise.paths, side.known + (side.shares * side.forwards)[side.times == 0].sum())
        for side in sides
    ]
    for time, *walked in joint_walk(legs, rho, grid, noise):
        for total, side, own in zip(totals, sides, walked, strict=True):
            total += side.part_at(time, own)
        seen = walked if time == also_at else seen
    return totals, seen


def average_of(leg, times, noise, grid=None):
    """The mean of one leg's prices at these times on every path, for a forward of 1."""
    ones = np.ones(len(times))
    side = Observed(leg, 0.0, np.asarray(times, float), ones / ones.size, ones)
    return simulate([side], 0.0, noise, grid)[0][0]


def shared_times(first, second):
    """For each pair of fixings, the time up to which both legs move, and the pair's weight."""
    times = np.minimum.outer(first.times, second.times)
    return times[times > 0], np.outer(first.shares, second.shares)[times > 0]


def brownian_correlation(sides, rho):
    """The correlation that two Brownian legs really have, averaged over their shared times.

    It is less than that of the drivers unless the two variances grow in proportion.
    """
    times, weights = shared_times(*sides)
    grid = np.union1d(np.concatenate([side.times for side in sides]), 0.0)
    first, second = (total_variance(side.leg, grid) for side in sides)
    shared = np.append(0, np.cumsum(np.sqrt(np.diff(first) * np.diff(second))))
    at = np.searchsorted(grid, times)
    return float(min(weights @ shared[at] / (weights @ np.sqrt(first * second)[at]), 1) * rho)


class Simulated(NamedTuple):
    """A contract's paths, with the model that describes them best."""

    model: sc.CopulaModel  # the given legs, under a Gaussian copula with their real correlation
    prices: list  # of the two observed legs, on each path
    means: list
    noise: Noise
    shape_gap: float = 0.0  # that model's own gap on plain options, in units of price

    def value(self, option, market):
        """The option's price at each of its strikes, and their standard errors."""
        (first, second), (w1, w2) = self.prices, option.weights
        margin = w1 * first - w2 * second - np.reshape(option.strike, (-1, 1))
        margin *= 1 if option.kind == "call" else -1
        paid = {"vanilla": margin, "cash": 1.0, "asset1": first, "asset2": second}[option.payoff]
        controls = [price - mean for price, mean in zip(self.prices, self.means, strict=True)]
        mean, error = self.noise.estimate(paid * (margin > 0), controls)
        discount = np.exp(-market.rate * (option.payment or option.expiry))
        return discount * mean, discount * error

    def strikes(self, weights):
        """Five strikes, from two deviations below the spread's mean to two above."""
        spread = weights[0] * self.prices[0] - weights[1] * self.prices[1]
        return spread.mean() + spread.std() * np.arange(-2, 3)


def simulate_contract(legs, rho, option, market, noise):
    """The paths of a contract's legs, whose drivers have the correlation `rho`.

    A copula joins prices, and not drivers. So the model takes the correlation that the prices have
    at the mean shared time, as sin(pi tau / 2). Unless both legs are Brownian, their copula is not
    quite Gaussian, and `shape_gap` is what that costs an option that has no fixings.
    """
    model = sc.CopulaModel(*legs, sc.Gaussian(rho))
    sides = observed_legs(model, option, market)
    means, (times, weights) = [side.mean for side in sides], shared_times(*sides)
    if not times.size or all(map(is_brownian, legs)):
        real = brownian_correlation(sides, rho) if times.size else rho
        prices = simulate(sides, rho, noise)[0]
        return Simulated(sc.CopulaModel(*legs, sc.Gaussian(real)), prices, means, noise)
    time = round(float(np.average(times, weights=weights)), 7)
    prices, walked = simulate(sides, rho, noise, also_at=time)
    real = np.sin(np.pi / 2 * kendalltau(*walked).statistic)
    model = sc.CopulaModel(*legs, sc.Gaussian(real))
    forwards = [side.forwards.mean() for side in sides]
    plain = Simulated(model, [*map(price_from, legs, forwards, walked)], forwards, noise)
    european = sc.SpreadOption(plain.strikes(option.weights), time, "put", option.weights)
    futures = sc.Market(forwards)
    gaps = model.price(european, futures) - plain.value(european, futures)[0]
    return Simulated(model, prices, means, noise, np.abs(gaps).max())
