import dataclasses
import json
import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

import spreadcy as sc
from spreadcy.estimation import histories
from spreadcy.io.pricing_file import read_pricing_file
from tests.io.samples import DOWNLOADS, needs_downloads

A, B = "examples/simulated_a.csv", "examples/simulated_b.csv"
QUICK = f"fit {A} {B} --marginal lognormal --copula Gaussian"


def test_two_commands_go_from_histories_to_prices(run):
    output = run(f"fit {A} {B} --plot fit.png")
    assert "the join dropped 6 dates" in output
    assert "not of prices at expiry" in output
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")
    first, second = sc.read_prices(A), sc.read_prices(B)
    model, option, market, _ = read_pricing_file("model.json")
    assert isinstance(model.leg1, sc.HestonNandi)
    assert isinstance(model.copula, sc.Gumbel)  # the family that made the files
    assert market.forward == (first.prices[-1], second.prices[-1])
    assert option.strike[0] < np.subtract(*market.forward) < option.strike[-1]
    rows = json.loads(run("price model.json --format json"))
    assert [row["price"] for row in rows] == model.price(option, market).tolist()


def test_legs_use_their_own_dates_and_the_copula_the_common_ones(run):
    run(f"{QUICK} --marginal VarianceGamma --weights 2 1 --start 2022-01-01 -o m.toml")
    model, option, *_ = read_pricing_file("m.toml")
    histories = [sc.read_prices(path, start="2022-01-01") for path in (A, B)]
    common = (history.returns() for history in sc.join_prices(*histories))
    assert model.leg1 == sc.fit_marginal(sc.Lognormal, histories[0].returns()).model
    assert isinstance(model.leg2, sc.VarianceGamma)
    assert model.copula == sc.fit_copula(sc.Gaussian, *common).model
    assert option.weights == (2, 1)


@pytest.mark.parametrize(("days", "year"), [(1, 365), (7, 52), (30, 12)])
def test_the_dates_give_the_periods_per_year(run, days, year):
    for path in (A, B):
        prices = sc.read_prices(path).prices[:60]
        dates = np.datetime64("2020-01-01") + np.arange(60) * np.timedelta64(days, "D")
        Path(path).write_text("\n".join(map("{},{}".format, dates, prices)))
    assert f"{year} periods a year" in run(QUICK)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (f"-o ./{A}", "is an input"),
        (f"--plot {B}", "is an input"),
        ("-o model.csv", "must end in .json or .toml"),
        ("-o absent/model.json", "folder does not exist"),
        ("--copula Gumble", "did you mean 'Gumbel'"),
        ("--copula Mixture", "StudentT"),
        ("--column Settle --column Last", f"{B}: column = 'Last'"),
        ("--end 2021-01-08", f"{A}: returns must be"),
        ("--start 1/2/2022", "must be a date"),
        ("--sheet a --sheet b --sheet c", "twice for one each"),
    ],
)
def test_bad_flags(run, flags, message):
    assert message in run(f"{QUICK} {flags}", status=2)
    assert not Path("model.json").exists()


@pytest.mark.parametrize("flags", ["--copula student-t", "--copula Clayton --rotation 180"])
@pytest.mark.slow
def test_t_and_rotated_copulas(run, flags):
    run(f"fit {A} {B} --marginal lognormal {flags} -o m.toml --plot fit.svg")
    x, y = (history.returns() for history in sc.join_prices(sc.read_prices(A), sc.read_prices(B)))
    family, rotation = (sc.Clayton, 180) if "180" in flags else (sc.StudentT, 0)
    expected = sc.fit_copula(family, x, y, rotation=rotation)
    assert read_pricing_file("m.toml").model.copula == expected.model
    assert expected.name in Path("fit.svg").read_text(encoding="utf-8")
    assert "needs --copula" in run(f"fit {A} {B} --rotation 90", status=2)


def test_a_failed_fit_writes_no_model(run, monkeypatch):
    def failing(*arguments, **settings):
        return dataclasses.replace(sc.fit_copula(*arguments, **settings), status="failed")

    monkeypatch.setattr(histories, "fit_copula", failing)
    assert "the fit failed" in run(QUICK, status=1)
    assert not Path("model.json").exists()


def test_a_missing_extra_is_named(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "spreadcy[plot]" in run(f"{QUICK} --plot fit.png", status=1)


def test_the_examples_are_what_their_script_writes(run, tmp_path):
    runpy.run_path("examples/simulate_inputs.py")["main"](tmp_path)
    written = {path.name: path.read_text() for path in tmp_path.glob("*.csv")}
    assert written == {path.name: path.read_text() for path in Path("examples").glob("simul*.csv")}


def test_the_commands_in_the_docs_run(run):
    page = (Path(__file__).parents[2] / "docs" / "commands.md").read_text(encoding="utf-8")
    commands = re.findall(r"^spreadcy (.*)$", page, re.MULTILINE)
    assert commands
    for command in commands:
        assert run(re.sub(r" --plot \S+", "", command))


@needs_downloads
@pytest.mark.parametrize(
    ("first", "second", "forward"),
    [
        ("brent_2017_2020.csv", "wti_2017_2020.csv", (50.52, 44.76)),
        ("wheat_2016_2022.csv", "corn_2016_2022.csv", (902, 684)),
    ],
)
def test_downloads(run, first, second, forward):
    run("fit", DOWNLOADS / first, DOWNLOADS / second)
    assert read_pricing_file("model.json").market.forward == forward
    prices = [row["price"] for row in json.loads(run("price model.json --format json"))]
    assert prices == sorted(prices, reverse=True)
    assert prices[-1] > 0


def test_a_bad_price_after_the_last_common_date_is_not_used(run):
    with open("examples/simulated_a.csv", "a") as file:
        file.write("2024-01-05,-37.63\n")
    run("fit examples/simulated_a.csv examples/simulated_b.csv --marginal Lognormal --copula Frank")
    assert min(read_pricing_file("model.json").market.forward) > 0
