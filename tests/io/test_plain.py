import json
from dataclasses import dataclass, field

import pytest

import spreadcy as sc
from spreadcy.io import plain
from spreadcy.marginals import MARGINALS
from tests.reference import spread_cases


def through_json(value):
    return json.loads(json.dumps(plain.to_plain(value)))


def test_models_options_and_markets_round_trip():
    for _, model, option, market, _ in spread_cases():
        assert plain.build_model(through_json(model)) == model
        assert plain.build(sc.SpreadOption, through_json(option), "option") == option
        assert plain.build(sc.Market, through_json(market), "market") == market


@pytest.mark.parametrize("method", [sc.Adaptive(1e-6), sc.Simpson(500), sc.MonteCarlo(1000)])
def test_methods_round_trip(method):
    assert plain.build_named("name", through_json(method), "method") == method


def test_none_is_left_out():
    assert "h0" not in plain.to_plain(sc.HestonNandi(1e-6, 1e-6, 0.9, 100.0))


@dataclass(frozen=True)
class Holder:
    leg: object
    copulas: tuple = ()
    derived: float = field(default=0.0, init=False)


def test_a_new_class_may_hold_others(monkeypatch):
    monkeypatch.setitem(MARGINALS, "Holder", Holder)
    holder = Holder(Holder(sc.Lognormal(0.2)), (sc.Gumbel(2.0), sc.Gaussian(0.5)))
    table = through_json(holder)
    assert table == {
        "model": "Holder",
        "leg": {"model": "Holder", "leg": {"model": "Lognormal", "sigma": 0.2}, "copulas": []},
        "copulas": [{"family": "Gumbel", "theta": 2.0}, {"family": "Gaussian", "rho": 0.5}],
    }
    assert plain.build_named("model", table, "leg1") == holder
    table["leg"]["leg"]["sigma"] = -1
    with pytest.raises(sc.InputError, match=r"^\[leg1\.leg\.leg\] .*sigma"):
        plain.build_named("model", table, "leg1")
