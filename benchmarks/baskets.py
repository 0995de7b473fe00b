"""A 3:2:1 crack spread, beside QuantLib's Choi engine and beside a spread on two legs."""

from functools import partial

import numpy as np
import QuantLib as ql

import spreadcy as sc
from benchmarks import peers, workloads
from benchmarks.timing import afresh, print_table, race, rounds, worst_error

FORWARDS, WEIGHTS, VOLS, STRIKE = (2.105, 2.52, 76.4), (84, 42, -3), (0.35, 0.32, 0.33), 54.0
MATRIX = [[1.0, 0.8, 0.85], [0.8, 1.0, 0.88], [0.85, 0.88, 1.0]]
MARKET, VINE = sc.Market(FORWARDS, workloads.RATE), sc.Vine.from_correlations(MATRIX)


def crack(model, method=None):
    return model.price(sc.BasketOption(STRIKE, 1.0, WEIGHTS), MARKET, method)


def quantlib():
    ql.Settings.instance().evaluationDate, rates = peers.TODAY, peers.curve(workloads.RATE)
    processes = [
        ql.BlackScholesMertonProcess(ql.makeQuoteHandle(forward), rates, rates, peers.flat_vol(vol))
        for forward, vol in zip(FORWARDS, VOLS, strict=True)
    ]
    engine = ql.ChoiBasketEngine(processes, ql.Matrix(MATRIX))

    def price(_):
        payoff = ql.AverageBasketPayoff(
            ql.PlainVanillaPayoff(ql.Option.Call, STRIKE), ql.Array([*map(float, WEIGHTS)])
        )
        option = ql.BasketOption(payoff, ql.EuropeanExercise(peers.TODAY + 365))
        option.setPricingEngine(engine)
        return option.NPV()

    return price


def run(seconds: float) -> None:
    model = sc.BasketModel([*map(sc.Lognormal, VOLS)], VINE)
    pricers = {"spreadcy": lambda _: crack(model), "QuantLib ChoiBasketEngine": quantlib()}
    exact = crack(model, sc.Adaptive(1e-11))
    errors = {name: worst_error(pricer, exact) for name, pricer in pricers.items()}
    calls = {name: afresh(pricer) for name, pricer in pricers.items()}
    print_table("One 3:2:1 crack on lognormal legs", race(rounds(calls), seconds), errors)

    two = workloads.HESTON
    legs = two.leg1, two.leg2, sc.Heston(0.05, 1.8, 0.045, 0.35, -0.6)
    chain = sc.SpreadOption(np.asarray(workloads.STRIKES), 1.0)
    gumbels = sc.Vine(sc.Gumbel(2.4), sc.Gumbel(2.9), sc.Gumbel(1.6))
    calls = {
        "100 strikes on two legs": partial(two.price, chain, workloads.MARKET),
        "one 3:2:1, under a Gaussian vine": partial(crack, sc.BasketModel(legs, VINE)),
        "the same under three Gumbel copulas": partial(crack, sc.BasketModel(legs, gumbels)),
    }
    print_table("Heston legs, with their laws at hand", race(rounds(calls), seconds))
