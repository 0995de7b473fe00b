import json
from pathlib import Path

import numpy as np
import pytest

import spreadcy as sc
from spreadcy.io.pricing_file import read_pricing_file
from tests.io.samples import DOWNLOADS, SAMPLE, needs_downloads

TRUTH = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.2), sc.Gaussian(0.8))
STRIKES = np.arange(0.0, 21.0, 5.0)
COMMAND = "calibrate start.toml quotes.csv"
RHO = f"{COMMAND} --expiry 1/2 --free copula.rho"


def write_quotes(strikes, calls, puts):
    rows = map("{},{},{}".format, strikes, calls, puts)
    Path("quotes.csv").write_text("\n".join(["Strike,Call,Put", *rows]))


def spread_prices(market, weights=(1, 1)):
    return TRUTH.price(sc.SpreadOption(STRIKES, 0.5, [["call"], ["put"]], weights), market)


def result():
    return read_pricing_file("calibrated.json")


@pytest.fixture(autouse=True)
def files(run):
    Path("start.toml").write_text(SAMPLE)
    write_quotes(STRIKES, *spread_prices(sc.Market((110, 100))))


def test_the_written_model_reprices_the_quotes(run):
    assert "parity" not in run(f"{RHO} --plot fit.svg")
    assert result().model.leg1 == TRUTH.leg1
    assert "<svg" in Path("fit.svg").read_text(encoding="utf-8")
    prices = [row["price"] for row in json.loads(run("price calibrated.json --format json"))]
    assert prices == pytest.approx(spread_prices(sc.Market((110, 100)))[0], abs=1e-6)


def test_nested_models_and_a_negative_forward(run):
    def model(theta):
        copula = sc.Mixture([sc.StudentT(0.8, 4), sc.Rotated(sc.Gumbel(theta), 90)], [1, 1])
        return sc.CopulaModel(sc.Normal(20), sc.Shifted(sc.Lognormal(0.3), 100), copula)

    option, market = sc.SpreadOption(STRIKES, 0.5, [["call"], ["put"]]), sc.Market((-30, -37.63))
    write_quotes(STRIKES, *model(2).price(option, market))
    Path("start.toml").write_text(sc.dumps(model(1.3)))
    run(f"{COMMAND} --expiry 1/2 --forward -30 -37.63 --free copula.copulas.1.base.theta")
    assert result().model.copula.copulas[1].base.theta == pytest.approx(2, abs=1e-4)


def test_spots_rates_and_weights(run):
    Path("start.toml").write_text(SAMPLE.replace("forward = [110,", "spot = [55,"))
    write_quotes(STRIKES, *spread_prices(sc.Market(spot=(55, 100), rate=0.1), (2, 1)))
    assert "kept 10 of 10" in run(f"{RHO} --rate 0.1 --weights 2 1")
    assert result().model.copula.rho == pytest.approx(0.8, abs=1e-6)


def test_a_bad_quote_is_dropped_and_named(run):
    prices = spread_prices(sc.Market((110, 100)))
    prices[0, 2] += 2.0
    write_quotes(STRIKES, *prices)
    assert "dropped the call at strike 10" in run(RHO)
    assert result().model.copula.rho == pytest.approx(0.8, abs=1e-6)
    assert "calibrated to 10 quotes" in run(f"{RHO} --no-filter")
    assert "calibrated to 5 quotes" in run(f"{RHO} --no-filter --otm")


def test_bounds(run):
    assert "on a bound" in run(f"{RHO} --bounds copula.rho=:0.6")
    assert result().model.copula.rho == pytest.approx(0.6)


def test_parity_shows_up_a_wrong_forward(run):
    assert "put the underlying at 10, not 11" in run(f"{RHO} --forward 111 100")


def test_one_leg_with_strikes_in_cents(run):
    law, strikes = sc.Lognormal(0.45).distribution(0.5, 92.0), 82 + STRIKES
    write_quotes(100 * strikes, law.call(strikes), law.put(strikes))
    command = f"{COMMAND} --leg 2 --forward 92 --expiry 0.5 --free leg2.sigma"
    assert "--strike-scale" in run(command, status=2)
    run(f"{command} --strike-scale 0.01")
    model, _, market, _ = result()
    assert (model.leg1, market.forward) == (TRUTH.leg1, (110, 92))
    assert model.leg2.sigma == pytest.approx(0.45, abs=1e-6)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "give --expiry"),
        ("--expiry 1/0", "is not years"),
        ("--expiry 1 -o start.toml", "is an input"),
        ("--expiry 1 --forward 110", "two legs' forwards"),
        ("--expiry 1 --free copula.roh", "copula.rho"),
        ("--expiry 1 --bounds copula.rho=1", "NAME=LOW:HIGH"),
        ("--expiry 1 --moneyness 5 6", "no quote is left"),
    ],
)
def test_bad_flags(run, flags, message):
    assert message in run(f"{COMMAND} {flags}", status=2)


@needs_downloads
def test_a_real_chain(run):
    flags = "--leg 2 --forward 92.44 --expiry 43/365 --strike-scale 0.01 --otm"
    output = run(f"calibrate {flags} start.toml", DOWNLOADS / "wti_options_2012-10-01.csv")
    assert "put the underlying at 92.85" in output
    assert 0.29 < result().model.leg2.sigma < 0.33  # the file's own, near the money
