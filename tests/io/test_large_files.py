"""Whatever `dumps` writes can be opened."""

from dataclasses import replace

import numpy as np
import pytest

import spreadcy as sc
from spreadcy.io import model_file
from spreadcy.io.plain import to_plain
from tests.checks import assert_refused

MODEL = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.25), sc.Gaussian(0.8))
DATA = sc.MarketData("2025-01-15", {"A": 80, "B": 75}, {"*": MODEL.leg1}, {"A/B": MODEL.copula})


def test_seventy_histories_of_ten_years(tmp_path):
    days = np.busday_offset("2025-01-14", -np.arange(2610)).tolist()
    prices = np.random.default_rng(0).uniform(50, 100, (70, len(days))).tolist()
    fixings = {f"C{i}": dict(zip(days, row, strict=True)) for i, row in enumerate(prices)}
    data, path = replace(DATA, fixings=fixings), tmp_path / "market.json"
    path.write_text(text := sc.dumps(data))
    assert len(text) > 4 * 2**20
    assert sc.loads(text) == sc.read_market_data(path) == data


def test_two_surfaces_of_the_most_quotes():
    expiry, moneyness = np.meshgrid(np.arange(1, 401) / 73, np.linspace(-1, 1, 50))
    forward = 80 * np.exp(-expiry / 30)
    strike = forward * np.exp(0.3 * moneyness * np.sqrt(expiry))
    leg = sc.Surface(expiry, strike, 0.3 + expiry / 700, forward)
    model = replace(MODEL, leg1=leg, leg2=leg)
    text = sc.dumps(model)
    assert len(text) > 4 * 2**20 and sc.loads(text) == model


@pytest.mark.parametrize("value", [MODEL, DATA], ids=["model", "market"])
def test_what_is_too_long_to_read_is_not_written(monkeypatch, value):
    text = sc.dumps(value).replace("\n", "\r\n")
    monkeypatch.setattr(model_file, "MAX_BYTES", len(text))
    assert sc.loads(text) == sc.loads(sc.dumps(value)) == value
    monkeypatch.setattr(model_file, "MAX_BYTES", len(text) - 1)
    assert_refused(lambda: sc.dumps(value), "limit")
    assert_refused(lambda: sc.loads(text), "limit")


def test_toml_has_a_lower_limit(tmp_path):
    assert_refused(lambda: sc.loads("#" * (4 * 2**20 + 1)), "TOML", "limit")
    sections = to_plain(MODEL) | {"option": {"strike": [1 / 3] * 250_000}}
    assert_refused(lambda: model_file.write_sections(tmp_path / "a.toml", sections), "limit")


def test_a_market_that_is_nested_too_deep_to_read_is_not_written():
    leg = MODEL.leg1
    for _ in range(20):
        leg = sc.Shifted(leg, 1)
    data = replace(DATA, marginals={"*": leg})
    assert_refused(lambda: sc.dumps(data), "nested")
