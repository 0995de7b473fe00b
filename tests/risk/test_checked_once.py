"""A market's long parts are read once, and a user's own mappings are always checked."""

import copy
import datetime
import pickle
from dataclasses import replace
from types import MappingProxyType

import numpy as np
import pytest

import spreadcy as sc
from spreadcy._input import dates
from tests.checks import assert_refused

TODAY = datetime.date(2025, 1, 15)
PAST = [TODAY - datetime.timedelta(days) for days in range(50, 0, -1)]


def rows(count, kind=dict):
    return [
        kind(name=f"CL {i}", curve="CL", last_trade=TODAY + datetime.timedelta(i))
        for i in range(count)
    ]


def market(**fields):
    given = {"fixings": {"CL 1": dict.fromkeys(PAST, 75.0)}, "holidays": PAST, "contracts": rows(9)}
    return sc.MarketData(TODAY, {"CL 1": 76.0}, {"CL*": sc.Lognormal(0.3)}, {}, **given | fields)


@pytest.mark.parametrize("count", [20, 200])
def test_each_cell_of_a_list_of_contracts_is_read_once(count):
    reads = []

    class Row(dict):
        def get(self, key, default=None):
            reads.append(key)
            return super().get(key, default)

    assert market(contracts=rows(count, Row)).contracts["name"][-1] == f"CL {count - 1}"
    assert len(reads) <= 3 * count


def test_a_column_may_first_appear_in_a_later_row():
    first, second = rows(2)
    contracts = market(contracts=[first, second | {"option_expiry": PAST[-1]}]).contracts
    assert contracts["option_expiry"] == (TODAY, PAST[-1])


@pytest.mark.parametrize("holidays", [PAST, {"CL*": PAST}])
def test_a_replaced_market_reads_only_its_new_dates(holidays, monkeypatch):
    data, read, day_or_none = market(holidays=holidays), [], dates.day_or_none
    monkeypatch.setattr(dates, "day_or_none", lambda x: read.append(str(x)) or day_or_none(x))
    moved = replace(data, forwards={"CL 1": 77.0})
    assert read == ["2025-01-15"]
    assert replace(moved, forwards={"CL 1": 76.0}) == data
    read.clear()
    more = replace(data, fixings={**data.fixings, "CL 2": {"2024-06-03": 70}})
    assert read == ["2025-01-15", "2024-06-03"]
    assert more.fixings == {
        "CL 1": dict.fromkeys(PAST, 75),
        "CL 2": {datetime.date(2024, 6, 3): 70},
    }


def test_a_users_read_only_mappings_are_checked_and_copied():
    prices, columns = {"2025-01-14": 75}, {"name": ["A"], "curve": "CL", "last_trade": "2025-02-20"}
    fields = {"fixings": {"A": MappingProxyType(prices)}, "contracts": MappingProxyType(columns)}
    data = market(**fields)
    prices["2025-01-14"], columns["last_trade"] = np.inf, "soon"
    assert data.fixings == {"A": {PAST[-1]: 75.0}}
    assert data.contracts["last_trade"] == (datetime.date(2025, 2, 20),)
    assert_refused(lambda: market(fixings=fields["fixings"]), "outside its range")
    assert_refused(lambda: market(contracts=fields["contracts"]), "must be a date")


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda x: x.copy(), lambda x: x | {}]
)
def test_a_changed_copy_of_checked_fixings_is_checked(duplicate):
    prices = duplicate(market().fixings["CL 1"])
    prices[PAST[0]] = np.inf
    assert_refused(lambda: market(fixings={"CL 1": prices}), "outside its range")


@pytest.mark.parametrize(
    ("method", "arguments"),
    [
        ("__setitem__", ("name", 1)),
        ("__delitem__", ("name",)),
        ("__ior__", ({"name": 1},)),
        ("clear", ()),
        ("pop", ("name",)),
        ("popitem", ()),
        ("setdefault", ("other", 1)),
        ("update", ({"name": 1},)),
    ],
)
def test_the_shared_parts_cannot_be_changed(method, arguments):
    data = market()
    for part in (data.fixings["CL 1"], data.contracts):
        with pytest.raises((TypeError, AttributeError)):
            getattr(part, method)(*arguments)
    assert data == market()


@pytest.mark.parametrize("holidays", [PAST, {"CL*": PAST}])
def test_a_pickle_holds_plain_values(holidays):
    data = market(holidays=holidays)
    assert b"Checked" not in pickle.dumps(data)
    assert pickle.loads(pickle.dumps(data)) == sc.loads(sc.dumps(data)) == data
