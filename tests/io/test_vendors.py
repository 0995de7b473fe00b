"""Option chains and energy histories as vendors publish them. The numbers are invented."""

import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import xlwt

import spreadcy as sc
from tests.checks import assert_close
from tests.io.test_trades import FILES, workbook, written

CALLS, PUTS = [11.15, 7.55, 4.78, 2.83, 1.57], [1.15, 2.55, 4.78, 7.83, 11.57]


@pytest.mark.parametrize(
    "name, options, prices, source",
    [
        ("premium_is_dollars", {"forward": 80}, CALLS + PUTS, "Last"),
        ("cboe", {"today": "2025-03-21"}, CALLS + PUTS, "middle"),
        ("cme_cab", {"strike_scale": 0.01}, CALLS, "Settle"),
        ("yfinance_calls", {"today": "2025-03-21"}, CALLS, "middle"),
        ("zero_bid", {}, PUTS, "middle"),
        ("ltp", {}, CALLS + PUTS, "LTP"),
    ],
)
def test_a_published_chain(name, options, prices, source):
    quotes = sc.read_quotes(FILES / f"{name}.csv", **options)
    assert_close(quotes.price, prices, atol=1e-12)
    assert_close(quotes.strike[:5], [70, 75, 80, 85, 90], atol=1e-12)
    assert quotes.kind[0] == ("put" if prices == PUTS else "call")
    assert source in quotes.price_column and source in " ".join(quotes.notes)
    if "today" in options:
        assert_close(quotes.expiry * 365, 91, atol=1e-9)


CHAINS = {
    "Barchart": "Strike,Last,Bid,Ask,Volume,Type\n"
    "70.00C,11.15s,N/A,N/A,3,Call\n75.00C,7.55s,N/A,N/A,3,Call\n70.00P,1.15s,N/A,N/A,3,Put\n"
    "75.00P,2.55s,N/A,N/A,3,Put\nDownloaded from Barchart.com as of 03-21-2025\n",
    "NSE": "CALLS,,PUTS\n,OI,IV,LTP,BID,ASK,STRIKE,BID,ASK,LTP,IV,OI,\n"
    ',"1,200",30.1,11.00,11.10,11.20,70.00,1.10,1.20,1.30,30.2,15,\n'
    ",-,30.1,7.00,7.50,7.60,75.00,2.50,2.60,-,30.2,15,\n",
    "symbols": "symbol,strike,lastPrice\nAB250620C00070000,70,11.15\nAB250620C00075000,75,7.55\n"
    "AB250620P00070000,70,1.15\nAB250620P00075000,75,2.55\n",
    "contract value": "Type,Strike,Value,Bid,Ask\nC,70,1115,11.1,11.2\nC,75,755,7.5,7.6\n"
    "P,70,115,1.1,1.2\nP,75,255,2.5,2.6\n",
    "zero prices": "Type,Strike,Settle\nC,70,11.15\nC,75,7.55\nC,80,0\nP,70,1.15\nP,75,2.55\n"
    "P,20,cab\n",
}


@pytest.mark.parametrize("text", CHAINS.values(), ids=CHAINS)
def test_one_chain_in_other_shapes(tmp_path, text):
    quotes = sc.read_quotes(written(tmp_path, text))
    assert ([*quotes.strike], [*quotes.kind]) == ([70, 75] * 2, ["call"] * 2 + ["put"] * 2)
    assert_close(quotes.price, CALLS[:2] + PUTS[:2], atol=1e-12)


def test_grains_are_quoted_in_eighths(tmp_path):
    text = "Strike,Type,Settle\n440,Call,25'4\n450,Call,18'7\n500,Call,'3\n"
    assert [*sc.read_quotes(written(tmp_path, text)).price] == [25.5, 18.875, 0.375]


def test_what_is_not_a_chain_of_that_kind_is_refused(tmp_path):
    with pytest.raises(sc.InputError, match="holds calls"):
        sc.read_quotes(FILES / "yfinance_calls.csv", kind="put")
    with pytest.raises(sc.InputError, match=r"Pillar.*grid of volatilities"):
        sc.read_quotes(FILES / "smile_by_delta.csv")


@pytest.mark.parametrize("name, days", [("Expiry", (7, 14)), ("Maturity", (3, 10))])
def test_whole_expiries_that_may_be_days_get_a_note(tmp_path, name, days):
    text = f"Strike,Type,Price,{name}\n70,C,11,{days[0]}\n70,C,12,{days[1]}\n"
    assert "years" in " ".join(sc.read_quotes(written(tmp_path, text)).notes)


def test_the_readers_take_a_frame():
    frame = pd.read_csv(FILES / "yfinance_calls.csv")
    assert_close(sc.read_quotes(frame).price, CALLS, atol=1e-12)
    frame = pd.read_csv(FILES / "other_leg.csv", index_col=0, parse_dates=True)
    assert np.array_equal(sc.read_prices(frame[::-1]).prices, frame["Settle"])


def quarter_hours(folder):
    stamps = pd.date_range("2024-03-13", periods=192, freq="15min")
    prices = np.repeat([40, 43], 96) + np.tile([-45.5, 45.5], 96)
    rows = [
        f"{t:%d.%m.%Y %H:%M};{p}".replace(".5", ",5") for t, p in zip(stamps, prices, strict=True)
    ]
    return written(folder, "\n".join(["Zeit;Preis", *rows]))


def test_a_day_of_power_prices_has_a_mean(tmp_path):
    for path in (FILES / "entsoe_interval.csv", FILES / "hourly.csv", quarter_hours(tmp_path)):
        history = sc.read_prices(path, duplicates="mean")
        assert history.dates.astype(str).tolist() == ["2024-03-13", "2024-03-14"]
        assert_close(history.prices, [40, 43], atol=0.005)
        with pytest.raises(sc.InputError, match=r'hourly.*duplicates="mean"'):
            sc.read_prices(path)


@pytest.mark.parametrize("form", [None, "%Y-%m", "%m/%Y", "%YM%m", "%B %Y"])
def test_a_monthly_history(tmp_path, form):
    months, prices = pd.date_range("2023-01", periods=12, freq="MS"), np.arange(31, 43) / 10
    path = FILES / "month_year.csv"
    if form:
        rows = [f"{month:{form}},{price}" for month, price in zip(months, prices, strict=True)]
        path = written(tmp_path, "\n".join(["Month,Price", *rows]))
    history = sc.read_prices(path)
    assert np.array_equal(history.dates, months) and np.array_equal(history.prices, prices)


def test_weekends_and_chosen_dates_can_be_left_out():
    history = sc.read_prices(FILES / "sunday_rows.csv", weekends="drop")
    assert history.dates.size == 50 and np.is_busday(history.dates).all()
    history = sc.read_prices(FILES / "one_negative_inside.csv", skip=["2024-02-05"])
    assert history.prices.min() > 0 and np.datetime64("2024-02-05") not in history.dates


def test_a_turkish_history():
    assert [*sc.read_prices(FILES / "turkish.csv").prices] == [83.25, 84.25, 85.25]


@pytest.mark.parametrize("in_1904", [False, True])
def test_an_old_workbook(tmp_path, in_1904):
    book = xlwt.Workbook()
    book.dates_1904 = in_1904
    book.add_sheet("Contents").write(0, 0, "Click a tab")
    sheet, as_date = book.add_sheet("Data 1"), xlwt.easyxf(num_format_str="mmm dd, yyyy")
    for at, name in enumerate(["Date", "Spot Price FOB (Dollars per Barrel)"]):
        sheet.write(2, at, name)
    for i, day in enumerate(pd.bdate_range("2024-03-11", periods=3)):
        sheet.write(3 + i, 0, day, as_date)
        sheet.write(3 + i, 1, 80.25 + i)
    book.save(tmp_path / "old.xls")
    history = sc.read_prices(tmp_path / "old.xls")
    assert (str(history.dates[0]), [*history.prices]) == ("2024-03-11", [80.25, 81.25, 82.25])


def test_a_text_history_needs_no_extra():
    blocked = "import sys; sys.modules.update(pandas=None, openpyxl=None); import spreadcy as sc"
    code = f"{blocked}; print(sc.read_prices(sys.argv[1]).prices.size)"
    assert (
        subprocess.check_output([sys.executable, "-c", code, FILES / "sunday_rows.csv"]).strip()
        == b"59"
    )


def test_reading_workbooks_leaves_the_warning_filters_alone(tmp_path, monkeypatch):
    path = workbook(tmp_path / "a.xlsx", ["Date", "Close"], ["2024-03-11", 80], ["2024-03-12", 81])
    before = [*warnings.filters]
    with monkeypatch.context() as patch, ThreadPoolExecutor(2) as pool:
        patch.setattr(warnings, "catch_warnings", None)
        histories = [*pool.map(sc.read_prices, [path] * 8)]
    assert warnings.filters == before and all([*h.prices] == [80, 81] for h in histories)
