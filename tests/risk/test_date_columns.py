"""A year, a month or a week is not a date, in whatever form it comes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import spreadcy as sc
from tests.checks import assert_refused
from tests.risk.test_market_data import DATA, MARKET, MODEL, PLAIN, value_of

DAY = np.datetime64("2026-03-12")
FORMS = {
    "scalar": lambda unit: np.datetime64(DAY, unit),
    "array": lambda unit: np.array([DAY]).astype(f"datetime64[{unit}]"),
    "list": lambda unit: [np.datetime64(DAY, unit)],
    "periods": lambda unit: pd.Series([pd.Period(str(DAY), unit)]),
}
ENDS = [f"average_{end}{leg}" for end in ("start", "end") for leg in ("", "1", "2")]


@pytest.mark.parametrize("unit", "YMW")
@pytest.mark.parametrize("form", FORMS)
def test_a_span_of_days_leaves_its_trade_out(form, unit):
    cells = FORMS[form](unit)
    for field in ("expiry", "payment", "fixing1", "fixing2", *ENDS):
        reason = value_of(PLAIN | {field: cells}).left_out[0]
        assert reason.startswith(field) and "must be a date" in reason
    plain = sc.Book(PLAIN | {"expiry": cells}, MODEL, MARKET, today=DATA.today)
    assert "expiry" in plain.value().left_out[0]


@pytest.mark.parametrize("unit", "YMW")
def test_a_span_of_days_is_refused_as_an_argument(unit):
    assert_refused(lambda: replace(DATA, today=FORMS["scalar"](unit)), "must be a date")
    assert_refused(lambda: replace(DATA, holidays=FORMS["array"](unit)), "must be a date")
    assert_refused(lambda: sc.PriceHistory(FORMS["array"](unit), [80.0]), "must be a date")


@pytest.mark.parametrize("unit", ["D", "h", "s", "ns"])
def test_days_and_time_stamps_are_dates(unit):
    price = value_of(PLAIN | {"expiry": str(DAY)}).trades["price"]
    for form in FORMS.values():
        assert value_of(PLAIN | {"expiry": form(unit)}).trades["price"] == price


def test_a_blank_among_months_is_a_blank():
    trades = PLAIN | {"strike": [4, 4], "payment": np.array(["NaT", "2025-05"], "datetime64[M]")}
    assert [*value_of(trades).left_out] == [1]
