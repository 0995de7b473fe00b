"""What two quoted smiles cost to build and to price on, beside Heston legs and QuantLib."""

from functools import partial

import numpy as np
import QuantLib as ql

import spreadcy as sc
from benchmarks import peers, workloads
from benchmarks.timing import afresh, print_table, race, rounds, worst_error
from benchmarks.workloads import MARKET, RATE, SPOTS

RHO = 0.8
# Gatheral's raw SVI at one year, which QuantLib has too: a, b, sigma, rho and m.
SMILES = (0.05, 0.12, 0.3, -0.5, 0.0), (0.04, 0.1, 0.3, -0.3, 0.0)


def svi(x, a, b, sigma, rho, m):
    return np.sqrt(a + b * (rho * (x - m) + np.sqrt((x - m) ** 2 + sigma**2)))


def model_of(x, factor=1.0):
    legs = (sc.Surface(1.0, np.exp(x), factor * svi(x, *smile)) for smile in SMILES)
    return sc.CopulaModel(*legs, sc.Gaussian(RHO))


def quantlib(strikes):
    ql.Settings.instance().evaluationDate = peers.TODAY
    processes, curve = [], peers.curve(RATE)
    for forward, smile in zip(SPOTS, SMILES, strict=True):
        section = ql.SviSmileSection(1.0, forward, smile)
        surface = ql.PiecewiseBlackVarianceSurface(
            peers.TODAY, [peers.TODAY + 365], [section], peers.DAY_COUNT
        )
        market = ql.makeQuoteHandle(forward), curve, curve
        processes.append(
            ql.BlackScholesMertonProcess(*market, ql.BlackVolTermStructureHandle(surface))
        )
    engine = ql.GaussianCopulaSpreadEngine(*processes, RHO)
    return peers.spread_calls(engine, strikes, 1)


def compare_legs_and_copulas(seconds):
    chain, heston = sc.SpreadOption(workloads.STRIKES, 1.0), workloads.HESTON
    legs, smiles = (heston.leg1, heston.leg2), model_of(np.linspace(-0.8, 0.8, 9))
    tied = sc.CopulaModel(smiles.leg1, smiles.leg2, sc.Gaussian(0.99))
    models = {"Heston legs under Gumbel": heston, "smiles at 0.8": smiles, "smiles at 0.99": tied}
    bases = {"Gumbel": sc.Gumbel(3), "Gaussian": sc.Gaussian(0.87), "t": sc.StudentT(0.87, 5)}
    skewed = {
        f"Khoudraji on a {name}": sc.CopulaModel(*legs, sc.Khoudraji(base, 0.9, 0.7))
        for name, base in bases.items()
    }
    for rivals in models, skewed:
        calls = {name: partial(model.price, chain, MARKET) for name, model in rivals.items()}
        print_table("100 strikes, with their laws at hand", race(rounds(calls), seconds))


def run(seconds: float) -> None:
    nine, option = np.linspace(-0.8, 0.8, 9), sc.SpreadOption(5.0, 1.0)

    calls = {
        "Heston legs under Gumbel": afresh(lambda f: workloads.new_heston(f).price(option, MARKET)),
        "two nine-quote smiles, built": afresh(lambda f: model_of(nine, f).price(option, MARKET)),
        "with a vega by quote": afresh(lambda f: model_of(nine, f).sensitivities(option, MARKET)),
    }
    print_table("One option, cold", race(rounds(calls), seconds))

    # The errors are from the whole SVI smiles, which 121 quotes stand for.
    market, chain = sc.Market(SPOTS, RATE), sc.SpreadOption(workloads.STRIKES, 1.0)
    exact = model_of(np.linspace(-3.5, 2.5, 121)).price(chain, market)
    pricers = {
        "spreadcy, from nine quotes a leg, built": lambda f: model_of(nine, f).price(chain, market),
        "QuantLib GaussianCopulaSpreadEngine": quantlib(workloads.STRIKES),
    }
    errors = {name: worst_error(pricer, exact) for name, pricer in pricers.items()}
    calls = {name: afresh(pricer) for name, pricer in pricers.items()}
    print_table("100 strikes on two smiles", race(rounds(calls), seconds), errors)
    compare_legs_and_copulas(seconds)
