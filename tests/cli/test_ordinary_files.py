"""The commands, on files that are sound but easy to misread."""

import io
import json
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from spreadcy.cli import main
from tests.checks import assert_close
from tests.io.test_trades import FILES

BOOK = "--model brent/wti=model.toml --today 2025-01-15 --format table"
FIT = "other_leg.csv --marginal Lognormal --copula Gaussian -o out.json"


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    shutil.copytree(FILES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def run(command, status=0):
        assert main(shlex.split(command)) == status
        return "".join(capsys.readouterr())

    return run


def fitted_sigma():
    return json.loads(Path("out.json").read_text())["leg1"]["sigma"]


@pytest.mark.parametrize(
    "name, flag",
    [
        ("quantity_unit", "--columns 'Volume bbl=quantity'"),
        ("kind_in_product", "--columns 'Product=kind'"),
    ],
)
def test_a_refusal_names_the_flag_that_settles_it(run, name, flag):
    assert flag in run(f"book {name}.csv {BOOK}", status=2)
    assert "-2,820.11" in run(f"book {name}.csv {BOOK} {flag}")


@pytest.mark.parametrize(
    "arguments, hint",
    [("nearly_all_dropped.csv", "units"), ("mid_tick_puts.csv --forward 8 7", "forward")],
)
def test_no_model_is_written_when_most_quotes_are_dropped(run, arguments, hint):
    said = run(f"calibrate model.toml {arguments} --leg 1 --expiry 0.25 -o out.json", status=2)
    assert "most quotes were dropped" in said and hint in said.splitlines()[-1]
    assert not Path("out.json").exists()


def test_the_default_tick_is_the_markets(run):
    said = run("calibrate model.toml mid_tick_puts.csv --leg 1 --expiry 0.5 -o out.json")
    assert "tick of 0.05, kept 30 of 30" in said
    assert_close(fitted_sigma(), 0.4, atol=1e-3)


def test_weekend_rows_that_change_a_fit_are_reported(run):
    said = run(f"fit sunday_rows.csv {FIT}")
    assert "1.16 with the weekend rows, and 0.267 without" in said and "--weekends drop" in said
    run(f"fit sunday_rows.csv {FIT} --weekends drop")
    assert_close(fitted_sigma(), 0.27, atol=0.005)


def test_a_negative_price_can_be_skipped(run):
    assert "--skip" in run(f"fit one_negative_inside.csv {FIT}", status=2)
    run(f"fit one_negative_inside.csv {FIT} --skip 2024-02-05")
    assert 0.2 < fitted_sigma() < 0.35


def test_a_json_file_is_judged_as_json(run):
    assert "not valid JSON" in run("price comment.json", status=2)


@pytest.mark.parametrize("name", ["Łódź-1", "東京-2"])
def test_csv_is_written_as_utf8(run, monkeypatch, name):
    Path("t.csv").write_text(f"id,strike,expiry\n{name},5,1\n", encoding="utf-8")
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert main(shlex.split("book t.csv --model model.toml --format csv")) == 0
    stream.flush()
    assert name.encode() in stream.buffer.getvalue()
