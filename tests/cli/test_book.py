"""``spreadcy book``."""

import csv
import json
from pathlib import Path

import pytest

import spreadcy as sc
from spreadcy.cli import main
from tests.checks import assert_close
from tests.reference import PAPER_MARKET, paper_model

MODEL = paper_model("Heston", "Gumbel")
COMMAND = "book trades.csv --model examples/brent_wti.toml"


def price(strike, expiry, kind="call", market=PAPER_MARKET):
    return MODEL.price(sc.SpreadOption(strike, expiry, kind), market)


def book(text, capsys, *flags):
    Path("trades.csv").write_text(text, encoding="utf-8")
    status = main([*COMMAND.split(), *flags])
    output, errors = capsys.readouterr()
    return status, output, errors


@pytest.mark.parametrize(
    "text",
    [
        "id,kind,strike,expiry,quantity\n007,call,2.5,0.25,1500\nB,put,5,0.5,-20\n",
        "Positions\nTrade ID;Type;Strike;Maturity;Qty;Desk\n"
        "007;C;2,5;0,25;1.500,0;x\nB;P;5;0,5;(20);y\n",
    ],
)
def test_a_book_is_read_and_summed(run, capsys, text):
    status, output, _ = book(text, capsys, "--format", "json")
    result = json.loads(output)
    assert status == 0 and [trade["id"] for trade in result["trades"]] == ["007", "B"]
    expected = 1500 * price(2.5, 0.25) - 20 * price(5, 0.5, "put")
    assert_close(result["totals"]["first/second"]["value"], expected, rtol=1e-7)


@pytest.mark.parametrize("bad", ["B,abc,0.5,1", "B,5,-1,1", "B,5,0.5,", "B,5,0.5,1,000", "B,0.5,1"])
def test_a_bad_trade_keeps_its_row_and_fails_the_command(run, capsys, bad):
    status, output, errors = book(f"id,strike,expiry,quantity\nA,5,1,2\n{bad}\nC,6,1,3\n", capsys)
    first, spoilt, _, total = csv.DictReader(output.splitlines())
    assert status == 1 and "1 of 3 trades" in errors and errors.count("\n") == 1
    assert spoilt["problem"] and not spoilt["value"] and not first["problem"]
    assert total["problem"] == "1 left out"
    assert_close(float(total["value"]), 2 * price(5, 1) + 3 * price(6, 1), rtol=1e-7)


def test_an_id_is_never_a_formula(run, capsys):
    _, output, _ = book("id,strike,expiry,quantity\n=1+1,5,1,-2\n@x,5,1,1\n-A1,5,1,1\n", capsys)
    rows = list(csv.DictReader(output.splitlines()))
    assert [row["id"] for row in rows] == ["'=1+1", "'@x", "'-A1", "TOTAL"]
    assert rows[0]["quantity"] == "-2.0"


def test_expiries_may_be_dates(run, capsys):
    text = "strike,expiry\n5,2026-03-15\n6,2026-05-27\n"
    assert "--today" in book(text, capsys)[2]
    _, output, _ = book(text, capsys, "--today", "2026-01-01", "--format", "json")
    assert_close(json.loads(output)["trades"][0]["price"], price(5, 0.2), rtol=1e-7)


def test_scenarios(run, capsys):
    Path("shocks.csv").write_text("date,first,second\n2026-01-02,1%,0\n2026-01-03,0,5%\n")
    flags = "--scenarios", "shocks.csv", "--format", "json", "--workers", "2"
    result = json.loads(book("strike,expiry\n5,1\n", capsys, *flags)[1])
    moved = sc.Market(([50.52 * 1.01, 50.52], [44.76, 44.76 * 1.05]))
    assert_close(result["pnl"], price(5, 1, market=moved) - price(5, 1), atol=1e-9)
    assert result["VaR 99.0%"] == -result["pnl"][1]
    assert result["scenario"] == ["2026-01-02", "2026-01-03"]
    assert book("strike,expiry\n5,1\n", capsys, *flags, "--absolute")[0] == 2


def test_sides_are_honoured_and_doubts_are_noted(run, capsys):
    text = "Trade,Side,CP,Strike,Expiry,Qty,Desk\nA,Sell,P,5,0.5,100,x\nB,Buy,C,5,16,0,x\n"
    status, output, errors = book(text, capsys, "--format", "json")
    assert status == 0 and "1 column: Desk" in errors and "read as years" in errors
    assert_close(json.loads(output)["trades"][0]["value"], -100 * price(5, 0.5, "put"), rtol=1e-7)
