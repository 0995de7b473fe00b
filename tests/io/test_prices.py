import csv
import datetime
import re

import numpy as np
import pytest

import spreadcy as sc
from spreadcy.io import rows
from tests.io.samples import DOWNLOADS, needs_downloads, write, write_workbook

DATES = ["2024-03-01", "2024-03-13"]
PRICES = [1234.5, 1240.25]
PLAIN = "Date,Close\n2024-03-01,1234.5\n2024-03-13,1240.25\n"


def content(history):
    return history.dates.astype(str).tolist(), history.prices.tolist()


def dated(*dates):
    return "Date;Close\n" + "".join(f"{date};{n}\n" for n, date in enumerate(dates, 50))


def priced(*prices):
    return "Date;Close\n" + "".join(f"2024-03-{n};{x}\n" for n, x in enumerate(prices, 11))


LAYOUTS = {
    "newest first": '\ufeff"Date","Price","Open"\n"Mar 13, 2024","1,240.25","1"\n'
    '"Mar 01, 2024","1,234.50","2"',
    "footer": "Time,Open,Latest\n2024-03-01,1,1234.5\n2024-03-13,2,1240.25\nDownloaded 04-06-2026",
    "titles": "Crude, daily\nAs of,2024-03-14\n\nDay,Dollars per Barrel\n03/13/2024,1240.25\n"
    "03/1/2024,1234.5",
    "dot for missing": "DATE,VALUE\n2024-02-29,.\n2024-03-01,1234.5\n2024-03-13,1240.25",
    "null rows": "Date,Close,Adj Close\n2024-03-01,1,1234.5\n2024-03-03,null,null\n"
    "2024-03-13,2,1240.25",
    "resaved": "Date,Price,Vol.,\n13-Mar-24,1240.25,-,\n1-Mar-24,1234.5,2.1K,",
    "Italian": '"Data","Ultimo","Var. %"\n"13.03.2024","1.240,25","0,4%"\n'
    '"01.03.2024","1.234,50","-0,1%"',
    "spaces and dollars": "Date, Close/Last\n03/13/2024, $1240.25\n03/01/2024, $1234.5",
    "settlement": "Date,Last,Settle\n2024-03-01,1,1234.5\n2024-03-13,2,1240.25",
    "three headers": "Price,Close,High\nTicker,X=F,X=F\nDate,,\n2024-03-01,1234.5,1\n"
    "2024-03-13,1240.25,2",
    "no header": "2024-03-01,1234.5\n2024-03-13,1240.25",
    "unknown names": "Päivä;Hinta\n1.3.2024;1 234,5\n13.3.2024;1\u202f240,25",
    "code page": "Date;Clôture\r\n01/03/2024;1234,5 €\r\n13/03/2024;1240,25 €".encode("cp1252"),
    "UTF-16 tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "declared separator": "sep=|\n" + PLAIN.replace(",", "|"),
    "aligned": PLAIN.replace(",", "   "),
    "saved as one column": '"Date,Close"\n"2024-03-01,1234.5"\n"2024-03-13,""1,240.25"""\n',
    "pasted twice": PLAIN + PLAIN + "Total,4949.5",
    "an index and an expiry": ",Date,Expiry,Close\n0,2024-03-01,2024-06-20,1234.5\n"
    "1,2024-03-13,2024-06-20,1240.25",
}


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(tmp_path, text):
    assert content(sc.read_prices(write(tmp_path, text))) == (DATES, PRICES)


@pytest.mark.parametrize(
    "dates",
    [
        ("20240301", "20240313"),
        ("2024/3/1 0:00", "2024/3/13 0:00"),
        ("2024-03-01T23:30:00-05:00", "2024-03-13 00:00:00.000Z"),
        ("3/1/2024 4:00:00 PM", "3/13/2024 4:00:00 PM"),
        ("Friday, March 1st, 2024", "Wed 13 Mar 2024"),
        ("1. März 2024", "13 de marzo de 2024"),
        ("01MAR2024", "13MAR2024"),
        ("2024年3月1日", "2024년 3월 13일"),
        ("45352", "45364"),
        ("1709251200", "1710288000000"),
    ],
    ids=lambda dates: dates[0],
)
def test_spellings_of_dates(tmp_path, dates):
    assert content(sc.read_prices(write(tmp_path, dated(*dates))))[0] == DATES


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("(37.63)", -37.63),
        ("37,63-", -37.63),
        ("\u221237.63", -37.63),
        ("-$37.63", -37.63),
        ("CHF 1'234.50", 1234.5),
        ("1,23,456.5", 123456.5),
        ("1.234.567", 1234567),
        ("0,125", 0.125),
        ("1.5E+2", 150),
    ],
)
def test_spellings_of_numbers(tmp_path, cell, value):
    assert sc.read_prices(write(tmp_path, priced(cell))).prices.tolist() == [value]


def test_other_columns_or_bare_commas_decide_the_decimal_mark(tmp_path):
    for text, value in [
        ('Datum,Zuletzt,+/- %\n2024-03-01,"2.619","0,5%"', 2619),
        ("Date;Close;Open\n2024-03-01;2.619;2.6", 2.619),
        ("Date,Close\n2024-03-01,2.619", 2.619),
    ]:
        assert sc.read_prices(write(tmp_path, text)).prices.tolist() == [value]


def test_the_order_of_rows_decides_day_or_month(tmp_path):
    days = [datetime.date(2024, month, day) for month in (1, 2) for day in range(5, 11)]
    for form in ("%d/%m/%Y", "%m/%d/%Y"):
        path = write(tmp_path, dated(*(day.strftime(form) for day in days)))
        assert sc.read_prices(path).dates.tolist() == days


DOUBTS = [
    (
        dated("01/03/2024", "02/03/2024"),
        "date_order",
        "mdy",
        (["2024-01-03", "2024-02-03"], [50, 51]),
    ),
    (dated("24/03/01", "24/03/13"), "date_order", "ymd", (DATES, [50, 51])),
    (priced("1,234"), "decimal", ".", (["2024-03-11"], [1234])),
    (priced("110'165"), "decimal", ".", (["2024-03-11"], [110165])),
    (priced("1.234"), "decimal", ",", (["2024-03-11"], [1234])),
    ("Date,Brent,WTI\n2024-03-01,80,75", "column", "wti", (DATES[:1], [75])),
    ("Date,Close,Close\n2024-03-01,80,75", "column", 3, (DATES[:1], [75])),
    (dated(*DATES, DATES[1]), "duplicates", "last", (DATES, [50, 52])),
    (dated(DATES[1], *DATES[::-1]), "duplicates", "last", (DATES, [52, 50])),
    (dated(*DATES, DATES[1]), "duplicates", "first", (DATES, [50, 51])),
]


@pytest.mark.parametrize(("text", "option", "value", "expected"), DOUBTS)
def test_a_doubt_names_the_option_that_settles_it(tmp_path, text, option, value, expected):
    path = write(tmp_path, text)
    with pytest.raises(sc.InputError, match=rf"{option} \(--{option.replace('_', '-')}\)"):
        sc.read_prices(path)
    assert content(sc.read_prices(path, **{option: value})) == expected


def test_series_side_by_side(tmp_path):
    path = write(
        tmp_path, "A Comdty,3/1/2024,16,,B Comdty,3/4/2024,12\n,3/13/2024,17,,,3/14/2024,13"
    )
    with pytest.raises(sc.InputError, match="several series side by side, with no header"):
        sc.read_prices(path)
    assert content(sc.read_prices(path, date_column=2, column=3)) == (DATES, [16, 17])


FAULTS = [
    ("", "is empty"),
    ("Date,Close\n", "no rows"),
    ("Close,Open\n1,2\n", "no column of dates"),
    (dated("Jan 2024", "Feb 2024"), "no column of dates"),
    ("Date,Volume\n2024-03-01,5", "choose with column"),
    (dated("2024-02-28", "2024-02-30"), "line 3: '2024-02-30' is not a date"),
    (dated("13/01/2024", "01/14/2024"), "line 3: '01/14/2024' is not a date in the order dmy"),
    (dated("2024-11-03", "2024-12-03", "13/03/2024"), "day and month swapped"),
    (priced("50.5", "5O.6"), "line 3: '5O.6' in 'Close' is not a number"),
    (priced("458-2"), "line 2: '458-2' in 'Close' is not a number"),
    (priced("50.5", "50,6"), "as the decimal mark"),
    (priced("50.5", "1.2%"), "'1.2%' in 'Close' is not a number"),
    (priced("50.5", "1e999"), "is not a number"),
    (priced("$50.5", "€50.6"), "mixes currencies"),
    ("Date,Close\n2024-03-01,1,234.5\n", "line 2: has 3 cells under a header of 2"),
    ('Date,Close,Note\n2024-03-01,5,"a\n2024-03-04,6,b\n', "line 2: is not valid CSV"),
    ("<!DOCTYPE html><html>", "HTML"),
    (b"\xd0\xcf\x11\xe0\0\0", "save it as .xlsx"),
    (b"PK\x03\x04 cut short", "not a readable .xlsx"),
]


@pytest.mark.parametrize(("text", "message"), FAULTS, ids=[fault[1] for fault in FAULTS])
def test_faults_are_named(tmp_path, text, message):
    path = write(tmp_path, text)
    with pytest.raises(sc.InputError, match=f"^{re.escape(str(path))}: .*{re.escape(message)}"):
        sc.read_prices(path)


def test_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(rows, "MAX_ROWS", 2)
    with pytest.raises(sc.InputError, match="limit of 2 rows"):
        sc.read_prices(write(tmp_path, PLAIN))


def test_encoding(tmp_path):
    path = write(tmp_path, "Дата;Откр.;Цена\n2024-03-01;1;2".encode("cp1251"))
    assert sc.read_prices(path, encoding="cp1251").prices.tolist() == [2]
    with pytest.raises(sc.InputError, match="not a known text encoding"):
        sc.read_prices(path, encoding="hex")


def test_workbook(tmp_path):
    table = [["Crude"], [], [None, "Date", "Settle"]]
    table += [[None, datetime.datetime(2024, 3, 1, 17), 1234.5], [None, DATES[1], "1240.25"]]
    assert content(sc.read_prices(write_workbook(tmp_path, About=[["Notes"]], Data=table))) == (
        DATES,
        PRICES,
    )
    path = write_workbook(tmp_path, A=table, B=[["Date", "Close"], [45352, 1.234], [45364, 2]])
    with pytest.raises(sc.InputError, match="--sheet"):
        sc.read_prices(path)
    assert content(sc.read_prices(path, sheet="B")) == (DATES, [1.234, 2])


def test_notes_give_the_dates(tmp_path):
    text = priced(50, "n/a", -3, 50, 500, 510) + "2024-03-11;50\n2024-06-03;500\nSource: none"
    history = sc.read_prices(write(tmp_path, text))
    assert history.notes == (
        "skipped 1 row with no date: line 10",
        "skipped 1 row with no price: 2024-03-12",
        "kept one row for 1 duplicate date: 2024-03-11",
        "1 row on a weekend: 2024-03-16",
        "1 row with a price that is not positive: 2024-03-13",
        "1 row where the price moves over 3-fold: 2024-03-15",
        "1 row after a long gap: 2024-06-03",
    )


def test_a_short_row_is_noted(tmp_path):
    path = write(tmp_path, "Date,Close,Volume\n2024-03-01,5.5,100\n2024-03-04,6")
    assert "1 row with fewer cells than the header: line 3" in sc.read_prices(path).notes


def test_returns_name_the_date_of_a_negative_price(tmp_path):
    path = write(tmp_path, priced(50, 55, -37.63))
    with pytest.raises(sc.InputError, match=r"2024-03-13 is -37\.63"):
        sc.read_prices(path).returns()
    assert sc.read_prices(path, end="2024-03-12").returns() == pytest.approx([np.log(1.1)])
    assert sc.read_prices(path, start=datetime.date(2024, 3, 12)).prices.tolist() == [55, -37.63]


def test_join(tmp_path):
    def history(*prices):
        return sc.read_prices(write(tmp_path, priced(*prices)))

    first, second = sc.join_prices(history(5, 6, "", 8), history(4, "", 6, 7))
    assert content(first) == (["2024-03-11", "2024-03-14"], [5, 8])
    assert content(second) == (["2024-03-11", "2024-03-14"], [4, 7])
    assert re.fullmatch("the join dropped 1 date .*: 2024-03-12", first.notes[-1])
    with pytest.raises(sc.InputError, match="share no date"):
        sc.join_prices(history(5), history("", 6))


@needs_downloads
def test_downloads():
    with open(DOWNLOADS / "expected.csv", encoding="utf-8") as file:
        _, *expected = csv.reader(file)
    assert expected
    for name, count, first, opening, last, closing in expected:
        dates, prices = content(sc.read_prices(DOWNLOADS / name))
        assert (len(dates), dates[0], dates[-1]) == (int(count), first, last), name
        # The list has 92.69000244140624 where its file has ...625: one unit in the last place.
        ends = [float(opening), float(closing)]
        np.testing.assert_array_max_ulp([prices[0], prices[-1]], ends, maxulp=1)
    with pytest.raises(sc.InputError, match="several series side by side, with no header"):
        sc.read_prices(DOWNLOADS / "formats/bloomberg_bdh_blocks.csv")
    with pytest.raises(sc.InputError, match="2020-04-20"):
        sc.read_prices(DOWNLOADS / "formats/nasdaq_wti_negative.csv").returns()


@needs_downloads
def test_brent_and_wti_join_by_date():
    histories = (sc.read_prices(DOWNLOADS / f"{name}_2017_2020.csv") for name in ("brent", "wti"))
    x, y = (history.returns() for history in sc.join_prices(*histories))
    assert (x.size, round(np.corrcoef(x, y)[0, 1], 2)) == (773, 0.92)


@pytest.mark.parametrize(
    "text",
    [
        "Date,Price,\n2020-01-02,1,234.5\n2020-01-03,1,240.0\n",
        "Date,Price,\n2020-01-02,52,19\n2020-01-03,52,4\n",
        "Date,Price,Note\n2020-01-02,998.5\n2020-01-03,1,240.0\n",
        "Date,Price,Note\n2020-01-02,1,034.5\n2020-01-03,1,240.0\n",
    ],
)
def test_a_number_cut_at_its_comma_is_refused(tmp_path, text):
    (path := tmp_path / "prices.csv").write_text(text)
    with pytest.raises(sc.InputError, match="one number or two"):
        sc.read_prices(path)


def test_a_named_month_may_follow_a_short_year_when_told(tmp_path):
    path = write(tmp_path, "Date,Close\n24-Mar-15,1\n24-Mar-18,2\n")
    dates = sc.read_prices(path, date_order="ymd").dates
    assert dates.astype(str).tolist() == ["2024-03-15", "2024-03-18"]
