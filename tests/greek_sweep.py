"""A seeded sweep of Greeks and sensitivities: `python -m tests.greek_sweep [COUNT [SEED]]`.

Each must agree with extrapolated differences of tight prices (a gamma, of deltas) or be refused.
A third of the cases are ties and symmetries. As many again are closely tied smiles, with a vega to
each quote. One whose differences do not settle is not judged.
"""

import sys
import warnings
from collections import Counter
from dataclasses import replace

import numpy as np

import spreadcy as sc
from spreadcy._parameters import parameters_of, with_parameters
from spreadcy.marginals.ageing import aged
from spreadcy.pricing.greeks import flat_greek
from tests.plain_integral import unit
from tests.sweep import Draw, TiedSmiles

TIGHT = sc.Adaptive(1e-11)


def settled_slope(function, step, below, above, allowed):
    """The derivative at 0, if two extrapolations agree to a tenth of what `allowed` gives for it.

    Both sides are taken apart where there is room, so that a kink or a narrow peak is not judged.
    """
    here, sides = function(0), [side for side, room in ((1, above), (-1, below)) if room > step]
    slopes = []
    for side in sides:
        row = [(function(h) - here) / h for h in side * step / 2.0 ** np.arange(5)]
        for order in (1, 2, 3):
            row = [b + (b - a) / (2**order - 1) for a, b in zip(row, row[1:], strict=False)]  # noqa: RUF007
        slopes += row
    return np.mean(slopes) if slopes and np.ptp(slopes) < 0.1 * allowed(slopes[0]) else None


def tied(draw, model, option, market):
    (w1, w2), (f1, f2) = option.weights, market.forward
    tie = draw.pick("equal legs", "perfect", "no vol", "no forward", "at the centres")
    perfect = draw.pick(sc.Gaussian(1), sc.Gaussian(-1), sc.StudentT(1, 4), sc.Comonotonic())
    if tie in ("equal legs", "at the centres"):
        leg = draw.pick(model.leg1, sc.Normal(0.2 * abs(f1) + 1))
        model = sc.CopulaModel(leg, leg, draw.pick(model.copula, perfect))
        f2, w2 = f1 * draw.pick(1, 0.9), w1
    elif tie == "perfect":
        model = replace(model, copula=perfect)
    elif tie == "no vol":
        model = replace(model, leg2=sc.Lognormal(0) if f2 > 0 else sc.Normal(0))
    else:
        model, f2 = replace(model, leg2=sc.Normal(0.2 * abs(f1) + 1)), 0.0
    at = w1 * f1 - w2 * f2
    strike = at if tie == "at the centres" else draw.pick(at, 0, at - 0.1 * w1 * f1, option.strike)
    return model, replace(option, strike=strike, weights=(w1, w2)), sc.Market((f1, f2), market.rate)


def comparisons(model, option, market):
    """For each derivative: its name, how to get it, and what `settled_slope` needs."""
    greeks, size = model.greeks(option, market), unit(option, market)
    scale, (f1, f2) = unit(replace(option, payoff="vanilla"), market), market.forward
    if not scale:
        return

    def within(floor):
        return lambda slope: 1e-6 * abs(slope) + floor

    for k, (leg, weight) in enumerate(zip((model.leg1, model.leg2), option.weights, strict=True)):
        room, reach = market.forward[k] - leg.lowest_price, scale / weight

        def at(h, k=k):
            return sc.Market((f1 + h * (k == 0), f2 + h * (k == 1)), market.rate)

        steps = 1e-2 * min(option.expiry**0.5, 1) * min(room, reach), room, np.inf
        delta, gamma = f"delta{k + 1}", f"gamma{k + 1}{k + 1}"
        floor = 1e-7 * size / reach
        yield (
            delta,
            greeks,
            lambda h, at=at: model.price(option, at(h), TIGHT),
            steps,
            within(floor),
        )
        yield (
            gamma,
            greeks,
            lambda h, at=at, delta=delta: getattr(model.greeks(option, at(h), TIGHT), delta),
            steps,
            within(10 * floor / reach),
        )

    def later(h):
        older = replace(model, leg1=aged(model.leg1, h), leg2=aged(model.leg2, h))
        return older.price(replace(option, expiry=option.expiry - h), market, TIGHT)

    start = max(leg.smooth_span(option.expiry)[0] for leg in (model.leg1, model.leg2))
    ahead = option.expiry - start
    # A step that is a small part of one GARCH period would show only the prices' rounding.
    step = min(0.02 * option.expiry, 0.5 * ahead)
    yield "theta", greeks, later, (step, 0, ahead), within(1e-8 * size / option.expiry)
    for name, (value, domain, _) in parameters_of(model).items():
        typical = abs(value) if domain.least > 0 == domain.low else max(abs(value), domain.typical)

        def moved(h, name=name, value=value):
            return with_parameters(model, {name: value + h}).price(option, market, TIGHT)

        steps = [5e-3 * typical, value - domain.low, domain.high - value]
        if model.leg1 is model.leg2:  # there may be a kink, which only both sides would show
            steps[0] = min(steps[0], 0.5 * (min(steps[1:]) or np.inf))
        yield name, None, moved, steps, within(1e-8 * size / typical)


def check(model, option, market):
    """The outcome for each derivative."""
    try:
        todo = [*comparisons(model, option, market)]
    except sc.AccuracyError:
        return {"price": "refused"}
    outcomes, slopes = {}, model._derivatives(option, market)
    for name, greeks, function, steps, allowed in todo:
        found = (flat_greek(greeks, name) if greeks else slopes.by(model, name)).item()
        try:
            right = None if np.isnan(found) else settled_slope(function, *steps, allowed)
        except (sc.AccuracyError, sc.InputError):
            right = None
        outcomes[name] = (
            "refused" if np.isnan(found) else "not judged" if right is None else "sound"
        )
        if right is not None and not abs(found - right) <= allowed(right):
            outcomes[name] = f"WRONG by {abs(found - right) / allowed(right):.3g}: {found}, {right}"
    return outcomes


def case(seed, index):
    draw = Draw(seed, index)
    drawn = draw.case()[:3]
    return tied(draw, *drawn) if index % 3 == 0 else drawn


def smile_case(seed, index):
    return TiedSmiles(seed, index).case()[:3]


def sweep(count=2000, seed=0, case=case):
    """The outcomes of the market cases and of the extreme ones, and the failures."""
    tallies, failures = (Counter(), Counter()), []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sc.InputWarning)
        for index in range(count):
            for name, outcome in check(*case(seed, index)).items():
                tallies[index % 2][outcome.split(" by")[0]] += 1
                failures += [(seed, index, name, outcome)] * outcome.startswith("WRONG")
    return tallies, failures


if __name__ == "__main__":
    wrong = []
    for draw in (case, smile_case):
        tallies, failures = sweep(*map(int, sys.argv[1:]), case=draw)
        print(*failures, f"market: {dict(tallies[0])}", f"extreme: {dict(tallies[1])}", sep="\n")
        wrong += failures
    sys.exit(bool(wrong))
