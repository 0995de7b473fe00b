"""The example desk has one value, in whichever local format its tables are saved."""

import csv
import datetime
import re
import shutil
from functools import partial
from pathlib import Path

import openpyxl
import pytest

import spreadcy as sc
from tests.checks import assert_close

DESK = Path(__file__).parents[2] / "examples" / "desk"
MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905
DATE = re.compile(r"\d{4}-\d\d-\d\d")
NUMBER = re.compile(r"[-+]?\d*\.?\d+([eE][-+]?\d+)?")


def save_text(rows, path, date, separator=",", decimal="."):
    def local(cell):
        if DATE.fullmatch(cell):
            day = datetime.date.fromisoformat(cell)
            return date.format(day, month=MONTHS[day.month - 1])
        return cell.replace(".", decimal) if NUMBER.fullmatch(cell.removesuffix("%")) else cell

    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=separator).writerows(map(local, row) for row in rows)


def save_workbook(rows, path):
    def stored(cell):
        if DATE.fullmatch(cell):
            return datetime.date.fromisoformat(cell)
        return float(cell) if NUMBER.fullmatch(cell) else cell or None

    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([*map(stored, row)])
    book.save(path)


FORMATS = {
    "American": (partial(save_text, date="{0.month}/{0.day}/{0.year}"), ".csv", "mdy", None),
    "German": (
        partial(save_text, date="{0:%d.%m.%Y}", separator=";", decimal=","),
        ".csv",
        "dmy",
        ",",
    ),
    "British": (partial(save_text, date="{0.day}-{month}-{0:%y}"), ".csv", "dmy", None),
    "workbook": (save_workbook, ".xlsx", None, None),
}


def value_of(folder, suffix=".csv", **doubts):
    data = sc.read_market_data(folder / "day1.toml", **doubts)
    trades = sc.read_trades(folder / f"trades{suffix}", **doubts)
    return sc.Book.from_market_data(trades, data).value()


@pytest.mark.parametrize("name", FORMATS)
def test_the_desk_in_a_local_format(tmp_path, name):
    save, suffix, date_order, decimal = FORMATS[name]
    market = Path(shutil.copy(DESK / "day1.toml", tmp_path))
    market.write_text(market.read_text("utf-8").replace(".csv", suffix), "utf-8")
    for path in DESK.glob("*.csv"):
        rows = csv.reader(path.read_text("utf-8").splitlines())
        save(rows, tmp_path / f"{path.stem}{suffix}")
    found, right = (
        value_of(tmp_path, suffix, date_order=date_order, decimal=decimal),
        value_of(DESK),
    )
    assert not right.left_out
    assert not found.left_out
    assert_close(found.trades["value"], right.trades["value"], rtol=1e-13)
