"""Random chains on the laws that strain the trapezoid rule: `python -m tests.chain_sweep [COUNT]`.

A peak far out in a tail is missed only where a strike happens to put it between two nodes, which
the sweep of single contracts would seldom see. So each case here is 40 strikes at six tolerances,
against a much tighter price. Even cases are wide laws, and odd ones have rare, large jumps. It also
draws what the other sweep leaves out: quoted smiles, and Khoudraji's copula. Every third case is
instead a pair of smiles under strong dependence.
"""

import sys
import warnings
from collections import Counter

import numpy as np

import spreadcy as sc
from tests.plain_integral import unit
from tests.sweep import Draw

TOLERANCES = 1e-5, 1e-6, 3e-7, 1e-7, 1e-8, 1e-9
TIGHT = sc.Adaptive(5e-12)
FAMILIES = sc.Gumbel, sc.Gaussian, sc.Clayton, sc.Frank, sc.Plackett


class ChainDraw(Draw):
    """`extreme` here means rare jumps, and so a shorter expiry."""

    def merton(self):
        intensity, mean = self.log((0.1, 8), (1e-4, 1)), self.even((-0.8, 0.4), (-1, 2))
        return sc.Merton(self.log((0.03, 0.5)), intensity, mean, self.log((0.02, 0.5)))

    def smile(self, vol, expiry):
        score = np.linspace(-2, 2, 7)
        vols = vol * (1 + self.even((-0.08, 0.04)) * score + self.even((0, 0.02)) * score**2)
        quoted = expiry * self.pick(1, 1, 1.5, 0.7)
        return sc.Surface(quoted, np.exp(score * vol * quoted**0.5), vols)

    def chain_leg(self, expiry):
        if self.even((0, 1)) < 0.5:
            return self.merton()
        vol = self.log((0.15, 0.9))
        variance = vol * vol
        return self.pick(
            lambda: sc.Lognormal(vol),
            lambda: sc.VarianceGamma(vol, self.log((0.02, 0.4)), self.even((-0.3, 0.1))),
            lambda: sc.Heston(
                variance, self.log((0.5, 4)), variance, self.log((0.1, 0.8)), self.even((-0.9, 0.2))
            ),
            lambda: self.smile(vol, expiry),
        )()

    def case(self):
        expiry = self.even((0.3, 8), (0.1, 2))
        copula = self.pick(*FAMILIES).from_tau(self.even((0.02, 0.7)))
        if self.even((0, 1)) < 0.15:
            copula = sc.Khoudraji(copula, self.even((0.2, 1)), self.even((0.2, 1)))
        model = sc.CopulaModel(self.chain_leg(expiry), self.chain_leg(expiry), copula)
        strikes = self.pick(0.2, 1) * self.rng.uniform(-1.6, 1.6, 40)
        market = sc.Market((1, self.even((0.5, 1.5))))
        payoff = self.pick("vanilla", "vanilla", "vanilla", "cash", "asset1", "asset2")
        return model, sc.SpreadOption(strikes, expiry, payoff=payoff), market


class SmileDraw(ChainDraw):
    """Two smiles, at the correlations that spreads have: up to 0.999."""

    def case(self):
        expiry, vol, rho = self.log((0.02, 3)), self.log((0.15, 0.6)), 1 - self.log((1e-3, 0.5))
        legs = [self.smile(vol * self.even((0.8, 1.25)), expiry) for _ in range(2)]
        gumbel = sc.Gumbel.from_tau(2 / np.pi * np.arcsin(rho))
        copula = self.pick(sc.Gaussian(rho), sc.StudentT(rho, self.log((3, 10))), gumbel)
        second = self.even((0.7, 1.1))
        strikes = 1 - second + self.pick(0.1, 1) * vol * expiry**0.5 * self.rng.uniform(-2, 2, 40)
        payoff = self.pick("vanilla", "vanilla", "vanilla", "cash", "asset1", "asset2")
        option = sc.SpreadOption(strikes, expiry, payoff=payoff)
        return sc.CopulaModel(*legs, copula), option, sc.Market((1, second))


def check_chain(model, option, market):
    """Count the prices, and those that are off by more than their error or their tolerance."""
    try:
        tight = model.evaluate(option, market, TIGHT)
    except sc.AccuracyError:
        return Counter({"chains refused when tight": 1})
    scale, counts = unit(option, market), Counter()
    for tol in TOLERANCES:
        loose = model.evaluate(option, market, sc.Adaptive(tol))
        gap = np.abs(loose.price - tight.price) - tight.error
        counts["prices"] += gap.size
        counts["over the reported error"] += int(np.sum(gap > loose.error))
        counts["over the tolerance"] += int(np.sum(gap > tol * scale))
    return +counts


if __name__ == "__main__":
    warnings.simplefilter("ignore", sc.InputWarning)
    total = Counter()
    for index in range(int(sys.argv[1]) if sys.argv[1:] else 20_000):
        case = (SmileDraw if index % 3 == 2 else ChainDraw)(0, index).case()
        total += (counts := check_chain(*case))
        if counts["over the reported error"]:
            print(f"case {index}: {dict(counts)}: {case[0]} at expiry {case[1].expiry}")
    print(dict(total))
    sys.exit(total["over the tolerance"] > 0)
