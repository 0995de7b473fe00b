import re

import pytest

import spreadcy as sc
from tests.io.samples import DOWNLOADS, needs_downloads, write, write_workbook

CHAIN = {(90.0, "call", 4.5), (95.0, "call", 2.0), (90.0, "put", 1.5), (95.0, "put", 4.0)}
LONG = "type,strike,settlement\nC,90,4.5\nC,95,2\nP,90,1.5\nP,95,4\n"
LAYOUTS = {
    "long": LONG,
    "titles and totals": f"WTI options\n\n{LONG}Total,370,12\nSettlements are final",
    "semicolons": LONG.replace(",", ";").replace(".", ","),
    "bid and ask": "Strike,Put/Call,Last,Bid,Ask\n90,Call,9,4,5\n95,Call,9,1,3\n90,Put,9,1,2\n"
    "95,Put,9,4,4\n99,Put,9,5,4\n99,Call,9,0,0",
    "wide": "Strike,Calls,Puts\n90,4.5,1.5\n95,2,4\n99,-,",
    "wide bids": "Call Bid,Call Ask,Strike,bid_put,ask_put\n4,5,90,1,2\n1,3,95,3,5",
    "banner": "Puts,,,Calls,\nBid,Ask,Strike,Bid,Ask\n1,2,90,4,5\n3,5,95,1,3",
}


def chain(quotes):
    return set(zip(quotes.strike, quotes.kind, quotes.price, strict=True))


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(tmp_path, text):
    assert chain(sc.read_quotes(write(tmp_path, text))) == CHAIN


def test_workbook(tmp_path):
    path = write_workbook(tmp_path, Chain=[["Strike", "Kind", "Price"], *CHAIN])
    assert chain(sc.read_quotes(path)) == CHAIN


def test_optional_columns(tmp_path):
    text = "Strike,Model,Days,Weight,Volume,Open Int,IV\n-2.5,4,73,2,1.5K,7,30%\n0,,73,1,0,0,0%"
    quotes = sc.read_quotes(write(tmp_path, text), kind="put", column="Model")
    assert chain(quotes) == {(-2.5, "put", 4)}
    found = quotes.expiry, quotes.weight, quotes.volume, quotes.open_interest, quotes.implied_vol
    assert [float(values[0]) for values in found] == [0.2, 2, 1500, 7, 0.3]
    assert quotes.notes == ("skipped 1 quote with no price: line 3",)


def test_volatility_in_percent_with_no_sign(tmp_path):
    quotes = sc.read_quotes(write(tmp_path, "Strike,Call,IV (%)\n90,4,30"))
    assert quotes.implied_vol.tolist() == [0.3]


def test_kind_selects(tmp_path):
    assert sc.read_quotes(write(tmp_path, LONG), kind="put").price.tolist() == [1.5, 4]


@pytest.mark.parametrize(
    ("name", "cell"), [("Expiry", "0.2"), ("Expiry (days)", "73"), ("Expiration", "14/03/2024")]
)
def test_expiries(tmp_path, name, cell):
    path = write(tmp_path, f"Strike,Call,{name}\n90,4,{cell}")
    assert sc.read_quotes(path, today="2024-01-01").expiry.tolist() == [0.2]


@pytest.mark.parametrize("forward", [92.0, (150.0, 58.0)])
def test_strikes_in_cents(tmp_path, forward):
    path = write(tmp_path, LONG.replace("90", "9000").replace("95", "9500"))
    with pytest.raises(sc.InputError, match=r"different units.*--strike-scale"):
        sc.read_quotes(path, forward=forward)
    assert chain(sc.read_quotes(path, forward=forward, strike_scale=0.01)) == CHAIN


FAULTS = [
    ("Level,Price\n90,4", "no column named strike"),
    ("Strike,Price\n90,4", "give kind (--kind)"),
    ("Strike,Kind,Bid\n90,C,4", "no column of prices"),
    ("Strike,Kind,Price\n90,straddle,4", "line 2: 'straddle' is not call"),
    ("Strike,Call\n90,4\n9S,2", "line 3: '9S' in 'Strike' is not a number"),
    ("Bid,Ask,Strike,Bid,Ask\n1,2,90,4,5", "name them 'Call Bid' and 'Put Bid'"),
    ("Strike,Call,Expiry\n90,4,2024-03-14", "today (--today)"),
    ("Strike,Call,Expiry\n90,4,43", "must be named 'days'"),
    ("Strike,Call,Expiry (months)\n90,4,3", "must be in years or days"),
]


@pytest.mark.parametrize(("text", "message"), FAULTS, ids=[fault[1] for fault in FAULTS])
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(sc.InputError, match=re.escape(message)):
        sc.read_quotes(write(tmp_path, text))


@needs_downloads
def test_a_real_chain():
    path = DOWNLOADS / "wti_options_2012-10-01.csv"
    with pytest.raises(sc.InputError, match="different units"):
        sc.read_quotes(path, forward=92.44)
    quotes = sc.read_quotes(path, forward=92.44, strike_scale=0.01)
    assert (quotes.price.size, quotes.strike[0], quotes.kind[-1]) == (332, 50, "put")


def test_a_spreadsheets_error_is_no_strike(tmp_path):
    quotes = sc.read_quotes(write(tmp_path, LONG + "C,#DIV/0!,3\n"))
    assert chain(quotes) == CHAIN
    assert quotes.notes == ("skipped 1 row with no strike: line 6",)
