"""Two columns of legs name a trade's pair, unless a sole model has another name."""

import pandas as pd
import pytest

import spreadcy as sc

MODEL = sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.25), sc.Gaussian(0.8))
MARKET = sc.Market(forward=(55, 50))
PLAIN = {"strike": [4, 5, 6], "expiry": [0.25, 0.5, 1]}
LEGS = {"Leg 1": ["brent", "dubai", ""], "Leg 2": ["wti"] * 3}


@pytest.fixture(params=["dict", "file"])
def trades(request, tmp_path):
    pd.DataFrame(PLAIN | LEGS).to_csv(tmp_path / "trades.csv", index=False)
    return PLAIN | LEGS if request.param == "dict" else sc.read_trades(tmp_path / "trades.csv")


@pytest.mark.parametrize(
    ("models", "markets"), [(MODEL, MARKET), ({"a/b": MODEL}, MARKET), (MODEL, {"a/b": MARKET})]
)
def test_a_sole_model_that_the_legs_do_not_name_serves_every_trade(trades, models, markets):
    with pytest.warns(sc.InputWarning, match="passed over the columns '[Ll]eg ?1' and"):
        value = sc.Book(trades, models, markets).value()
    assert not value.left_out
    assert value.totals == sc.Book(PLAIN, models, markets).value().totals


def test_legs_that_name_the_model_are_used(trades):
    value = sc.Book(trades, {"brent/wti": MODEL}, MARKET).value()
    assert [*value.left_out] == [1, 2]


def test_legs_that_were_asked_for_are_used():
    book = sc.Book(PLAIN | LEGS, {"a/b": MODEL}, MARKET, columns={"Leg 1": "leg1", "Leg 2": "leg2"})
    assert [*book.value().left_out] == [0, 1, 2]
