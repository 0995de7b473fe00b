import csv
import json

import numpy as np
import pytest

import spreadcy as sc
from spreadcy.cli import main
from tests.io.samples import write_sample

MODEL = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.2), sc.Gaussian(0.5))
MARKET = sc.Market(forward=(110, 100))
PRICES = MODEL.price(sc.SpreadOption([0, 5], 1), MARKET).tolist()
COLUMNS = ["kind", "strike", "expiry", "price", "error"]


@pytest.fixture
def price(tmp_path, capsys):
    def run(form, *edit, **extra):
        assert main(["price", str(write_sample(tmp_path, *edit, **extra)), "--format", form]) == 0
        output, errors = capsys.readouterr()
        assert errors == ""
        return json.loads(output) if form == "json" else output.splitlines()

    return run


def test_table(price):
    *heading, names, first, second = price("table")
    assert heading[2] == f"copula  {MODEL.copula}"
    assert names.split() == COLUMNS
    assert second.split()[:4] == ["call", "5", "1", f"{PRICES[1]:.5f}"]
    assert len(names) == len(first) == len(second)


def test_table_keeps_the_digits_of_small_prices(price):
    shown = price("table", "[110, 100]", "[1.1e-4, 1e-4]")[-2].split()[3]
    assert float(shown) == pytest.approx(PRICES[0] * 1e-6, rel=1e-6)


def test_csv_keeps_every_digit(price):
    rows = list(csv.DictReader(price("csv")))
    assert list(rows[0]) == COLUMNS
    assert [float(row["price"]) for row in rows] == PRICES


def test_json_keeps_every_digit(price):
    rows = price("json")
    assert list(rows[0]) == COLUMNS
    assert [row["price"] for row in rows] == PRICES


def test_one_option(price):
    assert [row["price"] for row in price("json", "[0, 5]", "5")] == PRICES[1:]


def test_no_options(price):
    assert price("table", "[0, 5]", "[]")[-1].split() == COLUMNS


def test_each_row_of_a_grid_shows_its_own_inputs(price):
    rows = price("json", "[110, 100]", "[110, [[90], [100]]]", extra='kind = ["call", "put"]')
    assert len(rows) == 4
    for row in rows:
        option = sc.SpreadOption(row["strike"], row["expiry"], row["kind"])
        assert row["price"] == MODEL.price(option, sc.Market(forward=(110, row["forward2"])))


@pytest.mark.parametrize("name", ["Midpoint", "Simpson"])
def test_the_papers_rules(price, name):
    rows = price("json", extra=f'[method]\nname = "{name}"\nn = 500')
    expected = MODEL.price(sc.SpreadOption([0, 5], 1), MARKET, getattr(sc, name)(500))
    assert [row["price"] for row in rows] == expected.tolist()
    assert np.isfinite([row["error"] for row in rows]).all()


def test_monte_carlo_adds_its_interval(price):
    rows = price("json", extra='[method]\nname = "MonteCarlo"\npaths = 20000\nseed = 1')
    for row, exact in zip(rows, PRICES, strict=True):
        assert row["low"] < row["price"] < row["high"]
        assert abs(row["price"] - exact) < 4 * row["error"]


def test_flags_supply_the_option_and_the_market(run, tmp_path):
    (tmp_path / "m.json").write_text(sc.dumps(MODEL))
    assert "give --forward" in run("price m.json", status=2)
    flags = "--forward 110 100 --strike -5 0 5 --expiry 1/2 1 --kind call put --format json"
    rows = json.loads(run(f"price m.json {flags}"))
    assert len(rows) == 12
    for row in rows:
        option = sc.SpreadOption(row["strike"], row["expiry"], row["kind"])
        assert row["price"] == MODEL.price(option, MARKET)


def test_flags_override_the_file(run, tmp_path):
    flags = "--spot 55 100 --rate 0.05 --weights 2 1 --payoff cash --format json"
    rows = json.loads(run(f"price {flags}", write_sample(tmp_path)))
    option = sc.SpreadOption([0, 5], 1, weights=(2, 1), payoff="cash")
    expected = MODEL.price(option, sc.Market(spot=(55, 100), rate=0.05))
    assert [row["price"] for row in rows] == expected.tolist()
