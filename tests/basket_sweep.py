"""A seeded sweep of baskets: `python -m tests.basket_sweep [COUNT [SEED]]`.

Each case checks one identity between prices that take different routes, to within the errors that
they report. Even cases are ones that a market could show, and odd ones are extreme.
"""

import sys
import warnings
from collections import Counter
from dataclasses import replace

import numpy as np

import spreadcy as sc
from tests.sweep import Draw, TiedSmiles


class BasketDraw(Draw):
    def setting(self, count):
        """Legs, forwards, positive weights, an expiry and a strike of about their size."""
        expiry, weights = self.log((0.02, 2), (1e-4, 8)), [self.log((0.3, 3)) for _ in range(count)]
        legs, forwards = zip(*(self.leg(100 / weight) for weight in weights), strict=True)
        if self.even((0, 1)) < 0.15:
            legs = (TiedSmiles.surface(self, 0.3, expiry), *legs[1:])
            forwards = (abs(forwards[0]) + 1, *forwards[1:])
        return [*legs], np.array(forwards), np.array(weights), expiry

    def option(self, level, expiry, weights, is_slow=False, **others):
        # A rule can fail by chance at a few strikes, so the quicker cases have many.
        count = 4 if len(weights) == 3 or is_slow else 100
        strike = level + 40 * self.rng.uniform(-1, 1, count) * expiry**0.5
        return sc.BasketOption(strike, expiry, weights, self.pick("call", "put"), **others)

    def payoff(self):
        return self.pick("vanilla", "vanilla", "cash")

    def vine(self):
        return sc.Vine(self.copula(), self.copula(), self.copula())

    def opposite_weights_are_a_spread(self):
        legs, forwards, (first, second), expiry = self.setting(2)
        copula, market, payoff = self.copula(), sc.Market(forwards, 0.03), self.payoff()
        option = self.option(forwards @ [first, -second], expiry, (first, -second), payoff=payoff)
        spread = sc.SpreadOption(option.strike, expiry, option.kind, (first, second), payoff)
        return [sc.BasketModel(legs, copula).evaluate(option, market)], [
            sc.CopulaModel(*legs, copula).evaluate(spread, market)
        ]

    def a_constant_leg_moves_the_strike(self):
        legs, forwards, weights, expiry = self.setting(2)
        weights, vine = weights * [1, self.pick(1, -1)], self.vine()
        option = self.option(forwards @ weights, expiry, weights, True, payoff=self.payoff())
        third = replace(option, strike=option.strike - 14, weights=[*weights, -2])
        model = sc.BasketModel([*legs, self.pick(sc.Normal(0), sc.Lognormal(0))], vine)
        return [model.evaluate(third, sc.Market([*forwards, 7]))], [
            sc.BasketModel(legs, vine.c12).evaluate(option, sc.Market(forwards))
        ]

    def the_order_does_not_matter(self):
        legs, forwards, weights, expiry = self.setting(3)
        legs = self.pick(legs, [sc.Lognormal(self.volatility()) for _ in legs])
        forwards = forwards if all(x.lowest_price for x in legs) else np.abs(forwards) + 1
        factors = self.rng.normal(size=(3, 3)) + self.even((0, 4)) * self.rng.normal(size=3)
        matrix, df = np.corrcoef(np.hstack([factors, -factors])), self.pick(None, self.log((3, 20)))
        on = self.pick("sum", "sum", "sum", "max", "min")
        weights = weights * [self.pick(1, -1) if on == "sum" else 1 for _ in legs]
        level = getattr(np, on)(weights * forwards)
        option = self.option(level, expiry, weights, payoff=self.payoff(), on=on)

        def priced(order):
            vine = sc.Vine.from_correlations(matrix[np.ix_(order, order)], df)
            model = sc.BasketModel([legs[i] for i in order], vine)
            return [
                model.evaluate(replace(option, weights=weights[order]), sc.Market(forwards[order]))
            ]

        return priced([0, 1, 2]), priced(self.pick([1, 2, 0], [2, 0, 1], [2, 1, 0]))

    def the_extremes_add_up_to_the_legs(self):
        legs, forwards, weights, expiry = self.setting(2)
        option = self.option(100, expiry, weights, payoff=self.payoff())
        model, market = sc.BasketModel(legs, self.copula()), sc.Market(forwards)
        return [model.evaluate(replace(option, on=on), market) for on in ("max", "min")], [
            sc.BasketModel([leg]).evaluate(replace(option, weights=[weight]), sc.Market([forward]))
            for leg, weight, forward in zip(legs, weights, forwards, strict=True)
        ]

    def a_tighter_price_agrees(self):
        legs, forwards, weights, expiry = self.setting(3)
        weights = weights * [self.pick(1, -1) for _ in legs]
        option, model = (
            self.option(weights @ forwards, expiry, weights),
            sc.BasketModel(legs, self.vine()),
        )
        tols = self.pick(1e-5, 1e-7, 1e-9), 2e-11
        return ([model.evaluate(option, sc.Market(forwards), sc.Adaptive(tol))] for tol in tols)


IDENTITIES = [
    BasketDraw.opposite_weights_are_a_spread,
    BasketDraw.a_constant_leg_moves_the_strike,
    BasketDraw.the_order_does_not_matter,
    BasketDraw.the_extremes_add_up_to_the_legs,
    BasketDraw.a_tighter_price_agrees,
]


def sweep(count=2000, seed=0, every=1):
    """The outcomes of the market cases and of the extreme ones, and the failures."""
    outcomes, failures = (Counter(), Counter()), []
    for index in range(0, count, every):
        identity = IDENTITIES[index % len(IDENTITIES)]
        try:
            left, right = identity(BasketDraw(seed, index))
        except sc.AccuracyError:
            outcomes[index % 2]["refused"] += 1
            continue
        gap = abs(sum(x.price for x in left) - sum(x.price for x in right))
        excess = np.max(gap - sum(x.error for x in (*left, *right)))
        outcomes[index % 2]["sound" if excess <= 0 else "WRONG"] += 1
        failures += [(index, identity.__name__, excess)] * (not excess <= 0)
    return outcomes, failures


if __name__ == "__main__":
    warnings.simplefilter("ignore", sc.InputWarning)
    (usual, extreme), wrong = sweep(*map(int, sys.argv[1:]))
    print(*wrong, f"market: {dict(usual)}", f"extreme: {dict(extreme)}", sep="\n")
    sys.exit(bool(wrong))
