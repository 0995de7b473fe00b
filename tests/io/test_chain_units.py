"""Option chains: each word and unit is used, refused or named."""

import random

import pandas as pd
import pytest

import spreadcy as sc
from tests.checks import assert_close
from tests.io.samples import write
from tests.io.test_quotes import CHAIN, chain
from tests.io.test_vol_sheets import tables_of


def read(tmp_path, text, **options):
    return sc.read_quotes(write(tmp_path, text.replace("|", "\n")), **options)


@pytest.mark.parametrize(
    ("text", "field", "right", "named"),
    [
        ("Strike ($/bbl),Call (c/bbl)|90,450", "price", [4.5], "converted"),
        ("Strike,Call (cents)|90,450", "price", [450], "'cents'"),
        ("Strike,Call (stale)|90,4", "price", [4], "'stale'"),
        ("Strike,Call,IV|90,4,650%|95,2,600%", "implied_vol", [6.5, 6], ""),
        ("Strike,Call,IV|90,4,35|95,2,34%", "implied_vol", [0.35, 0.34], "percentages"),
        ("Strike,Call,IV (%)|90,4,4|95,2,3%", "implied_vol", [0.04, 0.03], ""),
        ("Strike,Call,IV (bp)|90,4,3500", "implied_vol", [0.35], ""),
        ("Strike,Call,Expiry|90,4,3M|90,5,4Y", "expiry", [0.25, 4], ""),
        ("Strike,Call,Expiry (weeks)|90,4,2", "expiry", [14 / 365], ""),
        ("Strike,Call,Volume (000s)|90,4,2", "volume", [2000], ""),
        ("Strike,Type,Price|90,Digital Call,4", "price", [4], "'digital'"),
        ("Strike,Call,Broker|90,4,Acme|90,4.1,Zeta", "price", [4, 4.1], "'Broker'"),
        ("Strike,Call,Listed|90,4,2024-01-02|95,2,2024-06-14", "price", [4, 2], "'Listed'"),
        ("Strike,Call,Last Trade Date|90,4,2025-01-02|95,2,2025-01-14", "price", [4, 2], "Date'"),
    ],
)
def test_units_and_words(tmp_path, text, field, right, named):
    quotes = read(tmp_path, text)
    assert_close(getattr(quotes, field), right, rtol=1e-14)
    assert named in " ".join(quotes.notes)


def test_strikes_in_cents_need_their_scale(tmp_path):
    text = "Strike (cents),Call ($)|9000,4.5"
    with pytest.raises(sc.InputError, match=r"strike.scale"):
        read(tmp_path, text)
    quotes = read(tmp_path, text, strike_scale=0.01)
    assert (chain(quotes), quotes.notes) == ({(90, "call", 4.5)}, ())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Strike (%),Call|90,4", "not a unit of price"),
        ("Strike,Call|90,4%", "not a unit of price"),
        ("Strike ($),Call (EUR)|90,4", "in one unit"),
        ("Strike ($/bbl),Call ($/gal)|90,4", "in one unit"),
        ("Commodity,Strike,Call|Oil,90,4|Gas,3,0.2", "two products"),
        ("X,Strike,Call|A,90,4|B,90,7", "'X' holds 'A' and 'B'"),
        ("Symbol,Strike,Price|AA250221C00090000,90,4|BB250221C00095000,95,2", "two products"),
        ("Trade date,Strike,Call|2025-01-14,90,4|2025-01-15,95,2", "two dates"),
        ("X,Strike,Call|2025-01-14,90,4|2025-01-15,90,4.1", "two dates"),
        ("Updated,Strike,Call|2025-01-14,90,4|2025-01-15,90,4.1", "two dates"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(sc.InputError, match=message):
        read(tmp_path, text)


def frame():
    return pd.DataFrame(sorted(CHAIN), columns=["Strike", "Type", "Price"])


def test_levels_of_an_index():
    indexed = frame().set_index(["Strike", "Type"])
    sides = indexed.assign(Bid=indexed["Price"] - 1, Ask=indexed["Price"] + 1)[["Bid", "Ask"]]
    for table in (indexed, indexed.unstack(), sides.unstack(), sides.unstack().swaplevel(axis=1)):
        assert chain(sc.read_quotes(table)) == CHAIN


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_other_libraries(tmp_path, library):
    for source in tables_of(library, frame().to_dict("list"), tmp_path / "chain.parquet"):
        assert chain(sc.read_quotes(source)) == CHAIN


def test_a_decorated_chain_is_right_or_refused(tmp_path):
    rng, read_count = random.Random(22), 0
    for _ in range(300):
        word = rng.choice(["", "", "Asian", "binary"])
        remark = rng.choice(["", "", "", "stale", "%", "kbbl"])
        extra = rng.choice(["Trader", "Shift"])
        money, cents = rng.choice([("", 1), (" ($)", 1), (" (USD/bbl)", 1), (" in cents", 100)])
        vol_unit, vol = rng.choice([("", "0.3"), ("", "30"), (" (%)", "30%"), (" bp", "3000")])
        time, expiry = rng.choice([("Days", 73), ("Expiry", "73d"), ("Expiry (yrs)", 0.2)])
        price = f"Price{money}" + f" ({remark})" * bool(remark)
        rows = [["Strike ($)", "Type", price, f"IV{vol_unit}", time, extra]]
        for strike, kind, value in CHAIN:
            rows.append([strike, f"{word} {kind}", value * cents, vol, expiry, rng.choice("xyz")])
        order = rng.sample(range(6), 6)
        text = "|".join(",".join(str(row[at]) for at in order) for row in rows)
        try:
            quotes = read(tmp_path, text)
        except sc.InputError:
            assert remark, text
            continue
        assert chain(quotes) == CHAIN, text
        assert_close([quotes.implied_vol, quotes.expiry], [[0.3] * 4, [0.2] * 4], rtol=1e-14)
        assert all(x in " ".join(quotes.notes) for x in (word.lower(), remark, extra)), text
        read_count += 1
    assert read_count > 150
