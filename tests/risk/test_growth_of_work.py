"""Work that must not grow with a book, counted in calls. The benchmarks have the times."""

import sys
from collections import Counter

import pytest

import spreadcy as sc
from spreadcy._core import core
from tests.risk import listed_desk

MARKET = listed_desk.market()


def python_calls(work):
    """The calls of Python's functions and of built-in ones."""
    events, before = Counter(), sys.getprofile()

    def count(frame, event, argument):
        events[event] += 1

    sys.setprofile(count)
    try:
        work()
    finally:
        sys.setprofile(before)
    return events["call"] + events["c_call"]


def core_calls(work):
    """The calls of each function of the core that observes or prices."""
    calls = Counter()

    def counted(name, function):
        def call(*arguments, **keywords):
            calls[name] += 1
            return function(*arguments, **keywords)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in dir(core):
            if name.startswith(("price", "observe")):
                patch.setattr(core, name, counted(name, getattr(core, name)))
        work()
    return calls


WHOLE_DESK = listed_desk.trades(2000, mix=listed_desk.TWO_LEGS)
# Every style of trade and both families of copula, on fewer pairs, dates and contracts.
PART_OF_DESK = listed_desk.trades(200, mix=listed_desk.TWO_LEGS)
WORK = {
    "prices": lambda book: book.value(greeks=False),
    "greeks": lambda book: book.value(),
    "sensitivities": lambda book: book.value().sensitivities,
    "ladder": lambda book: book.value().ladder(),
    "scenarios of prices": lambda book: book.scenarios({"CL*": [0.01, -0.02], "BZ*": [0.02, 0]}),
    "scenarios of vols": lambda book: book.scenarios({"CL*.vol": [0.01, -0.01]}),
    "scenarios of days": lambda book: book.scenarios({"days": [1]}),
}


def test_the_whole_desk_has_far_more_pairs_and_dates_than_its_part():
    for column in "pair", "expiry":
        assert len({*WHOLE_DESK[column]}) > 1.5 * len({*PART_OF_DESK[column]})


@pytest.mark.parametrize("name", WORK)
def test_calls_to_the_core_do_not_grow_with_the_book(name):
    def calls(table):
        return core_calls(lambda: WORK[name](sc.Book.from_market_data(table, MARKET))).total()

    assert 0 < calls(WHOLE_DESK) <= calls(PART_OF_DESK)


@pytest.mark.parametrize("terms", [{}, {"pair": ["CL"], "weight1": [1], "strike": [75]}])
def test_calls_do_not_grow_faster_than_an_averages_days(terms):
    def greeks(days):
        table = listed_desk.long_crack(days) | terms
        return lambda: sc.Book.from_market_data(table, MARKET).value().ladder()

    assert 0 < core_calls(greeks(120)).total() <= core_calls(greeks(30)).total()
    assert python_calls(greeks(120)) <= 4 * python_calls(greeks(30))


@pytest.mark.parametrize("suffix", ["", ".vol"])
def test_an_unused_column_of_shocks_costs_little(suffix):
    book = sc.Book.from_market_data(PART_OF_DESK, MARKET)

    def calls(columns):
        unused = {name + suffix: x for name, x in listed_desk.unused_shocks(columns, 1).items()}
        with pytest.warns(sc.InputWarning, match="NG 0"):
            return python_calls(lambda: book.scenarios({"CL*": [0.01]} | unused, unused="ignore"))

    few = calls(10)
    assert (calls(20) - few) / 10 < 1000


@pytest.mark.parametrize("part", [" + ", "CL + "], ids=["bare", "between names"])
def test_a_pair_of_many_plus_signs_is_refused_at_once(part):
    def refuse(count):
        table = {"pair": [part * count + "CL"], "kind": "call", "strike": 1, "expiry": "2025-06-16"}
        assert [*sc.Book.from_market_data(table, MARKET).value().left_out] == [0]

    assert python_calls(lambda: refuse(400)) <= 4 * python_calls(lambda: refuse(100))
