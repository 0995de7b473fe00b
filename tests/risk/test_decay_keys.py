"""The keys of `correlation_decay`, which name one curve or two."""

import pickle

import pytest

import spreadcy as sc
from tests.checks import assert_refused

CURVES = ("BZ", "CL", "EUR/USD")
MARKET_FILE = """
today = 2025-01-15
forwards = { "BZ Mar25" = 80, "CL Mar25" = 76 }
marginals = { "*" = { model = "Lognormal", sigma = 0.3 } }
copulas = {}
correlation_decay = { CL = 0.1, "BZ / CL" = 0.06 }

[contracts]
name = ["BZ Mar25", "CL Mar25"]
curve = ["BZ", "CL"]
last_trade = [2025-01-31, 2025-02-20]
"""


def market(decays):
    names = [f"{curve} Mar25" for curve in CURVES]
    return sc.MarketData(
        "2025-01-15",
        dict.fromkeys(names, 80.0),
        {"*": sc.Lognormal(0.3)},
        {},
        fixings={"HO": {"2025-01-14": 2.5}},
        contracts={"name": names, "curve": CURVES, "last_trade": "2025-02-20"},
        correlation_decay=decays,
    )


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("BZ/CL", "BZ/CL"),
        (" CL / BZ ", "CL/BZ"),
        ("HO/CL", "HO/CL"),  # the first is known only by its fixings
        ("EUR/USD", "EUR/USD"),  # one curve, as neither side is a curve
    ],
)
def test_a_key_is_kept_without_spaces_and_round_trips(given, kept):
    data = market({"CL": 0.1, given: 0.06})
    assert data.correlation_decay == {"CL": 0.1, kept: 0.06}
    assert sc.loads(sc.dumps(data)) == pickle.loads(pickle.dumps(data)) == data
    assert data != market({"CL": 0.1, given: 0.07})


def test_a_market_file_takes_a_key_for_two_curves(tmp_path):
    (tmp_path / "day.toml").write_text(MARKET_FILE)
    assert sc.read_market_data(tmp_path / "day.toml").correlation_decay == {
        "CL": 0.1,
        "BZ/CL": 0.06,
    }


@pytest.mark.parametrize(
    ("decays", "words"),
    [
        ({"CL/CL": 0.1}, "names one curve twice"),
        ({"BZ / BZ": 0.1}, "goes under 'BZ'"),
        ({"BZ/CL": 0.1, "CL/BZ": 0.1}, "both 'BZ/CL' and 'CL/BZ'"),
        ({"BZ/CL": 0.1, "BZ /CL": 0.2}, "both 'BZ/CL' and 'BZ /CL'"),
        ({"BZ/Cl": 0.1}, "did you mean 'CL'"),
        ({"BZ Mar25/CL": 0.1}, "'BZ Mar25' is not one of"),
        ({"BZ/": 0.1}, "one curve, or two"),
        ({"BZ/CL/HO": 0.1}, "one curve, or two"),
        ({"BZ/CL": -0.1}, "outside its range"),
    ],
)
def test_a_bad_key_is_refused(decays, words):
    assert_refused(lambda: market(decays), words)
