"""Vol sheets as desks keep them: each word and unit is used, refused or named."""

import contextlib
import random
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spreadcy as sc
from tests.checks import assert_close
from tests.io.test_trades import workbook, written

DESK = Path(__file__).parent / "files" / "desk"
VOLS = np.array([[0.33, 0.3, 0.31], [0.32, 0.29, 0.3]])
BY_STRIKE = sc.Surface([[0.25], [1]], [72, 80, 88], VOLS, 80)
BY_DELTA = sc.Surface.from_deltas([[0.25], [1]], [0.75, 0.5, 0.25], VOLS)


def read(source, **options):
    """The surface, and the text of all that was said of it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        surface = sc.read_surface(source, **{"today": "2025-01-15"} | options)
    return surface, "\n".join(str(x.message) for x in caught if x.category is sc.InputWarning)


def points(surface):
    fields = np.broadcast_arrays(surface.expiry, surface.strike, surface.vol, surface.forward)
    return np.array(sorted(zip(*map(np.ravel, fields), strict=True)))


def assert_same(found, right):
    assert_close(points(found), points(right), rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "field", "right"),
    [
        ("02_percent_format.xlsx", "vol", [0.35, 0.33]),
        ("02_one_percent_cell.csv", "vol", [0.35, 0.34, 0.33]),
        ("05_volume.csv", "vol", [0.33, 0.32]),
        ("06_percent_strikes.csv", "strike", [1.89, 2.1, 2.31, 1.98, 2.2, 2.42]),
        ("06_tenor_months.csv", "expiry", np.repeat([1, 3, 6], 3) / 12),
        ("12_transposed.csv", "vol", [0.355, 0.33, 0.34, 0.345, 0.32, 0.325]),
        ("12_transposed.csv", "expiry", np.repeat([1, 2], 3) / 12),
    ],
)
def test_a_desks_file(name, field, right):
    surface, said = read(DESK / name)
    assert_close(getattr(surface, field), right, rtol=1e-14)
    assert "'Vol.'" in said if "volume" in name else not said


def test_a_desks_puts_products_and_normal_vols():
    assert round(read(DESK / "05_put_deltas.csv")[0].strike[0], 3) == 0.790
    with pytest.raises(sc.InputError, match=r"'Product' holds .* two products"):
        read(DESK / "05_two_products.csv")
    with pytest.raises(sc.InputError, match='quote="normal"'):
        read(DESK / "06_normal_vol.csv")
    assert [*read(DESK / "06_normal_vol.csv", quote="normal")[0].vol] == [18.5, 19, 20]


def lines(text):
    return text.replace("|", "\n")


def listed(header, places):
    cells = zip(np.repeat(["3M", "1Y"], 3), places * 2, (100 * VOLS).round().ravel(), strict=True)
    return "|".join([header, *(f"{when},{place},{vol:g}" for when, place, vol in cells)])


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("Tenor,25 Put,ATM,25d Call|3Mo,33,30%,31|1Yr,3200bp,29 vol pts,30", ""),
        ("Tenor,25P Vol,ATM Vol,25C Vol|3M,33,30,31|1Y,32,29,30", ""),
        ("Tenor,25P,ATM,25C,Note|3M,33,30,31,put skew bid|1Y,32,29,30,", "'Note'"),
        ("Expiry (months),P25,ATMF,C25|3,33,30,31|12,32,29,30", ""),
        ("Expiry\\Delta,75,50,25|3M,33,30,31|1Y,32,29,30", ""),
        ("Expiry / Put Delta,25%,ATM,75%|3M,33,30,31|1Y,32,29,30", ""),
        ("Vol (bp),25P,ATM,25C|3M,3300,3000,3100|1Y,3200,2900,3000", ""),
        ("Delta\\Tenor (M),3,12|75,33,32|50,30,29|25,31,30", ""),
        ("WTI,2025-01-15|,3M,1Y|25P,33,32|ATM,30,29|25C,31,30", "line 1"),
        ("As of,2025-01-15,close|Delta,3M,12M|25P,33,32|ATM,30,29|25C,31,30", "line 1"),
        ("Side,Delta,3M,1Y|Put,25,33,32|,ATM,30,29|Call,25,31,30", ""),
        ("Desk,Delta,3M,1Y|Oil,25P,33,32|Oil,ATM,30,29|Oil,25C,31,30", "'Desk'"),
        ("Tenor,25P,ATM,25C,25RR|3M,33,30,31,-2|1Y,32,29,30,-2", "'25RR'"),
        ("Tenor,Ends,25P,ATM,25C|3M,2025-04-15,33,30,31|1Y,2026-01-15,32,29,30", "'Ends'"),
        ("Tenor,Product,25P,ATM,25C|3M,CLK5,33,30,31|1Y,CL Feb26,32,29,30", "'Product'"),
        ("Tenor,Broker,25P,ATM,25C|3M,Acme,33,30,31|1Y,Zeta,32,29,30", "'Broker'"),
        (listed("Tenor,Delta,Vol", ["25P", "ATM", "25C"]), ""),
        (listed("Tenor,C/P,Delta,Vol", ["P,-0.25", "C,0.5", "C,0.25"]), ""),
        (listed("Tenor,Wing,Delta,Vol", ["Put,25%", "ATM,50%", "Call,25%"]), ""),
        (listed("Tenor,Type,Delta,Vol", ["American put,25", "Call,50", "Call,25"]), "american"),
        (listed("Tenor,Delta (put),Black Vol", [25, 50, 75]), ""),
    ],
)
def test_sheets_by_delta(tmp_path, text, named):
    surface, said = read(written(tmp_path, lines(text)))
    assert_same(surface, BY_DELTA)
    assert named in said if named else not said


@pytest.mark.parametrize(
    "text",
    [
        "Expiry\\Strike,72,80,88|3M,33,30,31|1Y,32,29,30",
        "Expiry\\Strike,3M,1Y|72,33,32|80,30,29|88,31,30",
        "Expiry\\Moneyness,0.9,1,1.1|3M,33,30,31|1Y,32,29,30",
        "Expiry\\Strike (%),90,100,110|3M,33,30,31|1Y,32,29,30",
        "Tenor,90%,ATM,110%|3M,33,30,31|1Y,32,29,30",
        "Tenor,$72,$80,$88|3M,33,30,31|1Y,32,29,30",
        "Strike,3M,1Y|Forward,80,80|90%,33,32|100%,30,29|110%,31,30",
        "Strike,Forward,3M,1Y|72,80,33,32|80,80,30,29|88,80,31,30",
        listed("Tenor,Strike,Vol", ["90%", "100%", "110%"]),
        listed("Tenor,Strike (% of forward),Vol", [90, 100, 110]),
        listed("Tenor,% of Fwd,Vol (%)", [90, 100, 110]),
        listed("Tenor,Moneyness,Vol (lognormal)", [90, 100, 110]),
        listed("Tenor,K/F,IV", [0.9, 1, 1.1]),
    ],
)
def test_sheets_by_strike(tmp_path, text):
    surface, said = read(written(tmp_path, lines(text)), forward=80)
    assert_same(surface, BY_STRIKE)
    assert not said


def test_cents_beside_a_currency(tmp_path):
    text = listed("Tenor,Strike (c),Forward ($),Vol", ["7200,80", "8000,80", "8800,80"])
    assert_same(read(written(tmp_path, lines(text)))[0], BY_STRIKE)


def test_tenors_and_large_percentages(tmp_path):
    text = "Tenor,Vol|ON,650%|1W,600%|3Mo,90%|1Yr,50%|18M,45%|2.5Y,40%"
    surface, _ = read(written(tmp_path, lines(text)))
    assert_close(surface.expiry, [1 / 365, 7 / 365, 0.25, 1, 1.5, 2.5], rtol=1e-14)
    assert surface.vol[0] == 6.5


@pytest.mark.parametrize(
    "text",
    [
        "Tenor,Strike,Forward,Normal Vol (bp)|1Y,4%,4%,85",
        "Tenor,Strike,Forward,Black Vol,Vol (normal)|1Y,0.04,0.04,21,85bp",
        "Normal vols in bp|Tenor,Forward,4%|1Y,0.04,85",
    ],
)
def test_normal_vols_in_basis_points(tmp_path, text):
    surface, _ = read(written(tmp_path, lines(text)), quote="normal")
    assert_close(points(surface), [[1, 0.04, 0.0085, 0.04]], rtol=1e-14)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("X,Tenor,25P,ATM|Alpha,3M,33,30|Beta,3M,34,31", "'X' holds .* two products"),
        ("X,Tenor,25P,ATM|Brent,3M,33,30|WTI,6M,34,31", "two products"),
        ("X,Tenor,Forward,Strike,Vol|A,3M,80,80,30|B,6M,3,3,70", "two products"),
        ("X,Delta,3M,6M|A,ATM,33,30|B,ATM,34,31", "two products"),
        ("Ticker,Tenor,Vol|QAH5,3M,30|QBM5,6M,70", "two products"),
        ("Seen,Tenor,25P,ATM|2025-01-14,3M,33,30|2025-01-15,3M,34,31", "'Seen' .* two dates"),
        ("Date,Tenor,25P,ATM|45671,3M,33,30|45672,3M,34,31", "two dates"),
        ("Tenor,25P,ATM|3M,33,30|Brent vols|Tenor,25P,ATM|3M,34,31", "two products or two dates"),
        ("Normal vols|Tenor,70,80|3M,20,19", 'quote="normal"'),
        ("Tenor,Strike,Vol ($/bbl)|3M,80,20", 'quote="normal"'),
        ("Tenor,Model,Strike,Vol|3M,Bachelier,80,20", 'quote="normal"'),
        ("Tenor,Vol (%)|3M,3300bp", "not its heading's"),
        ("Tenor,Strike,Vol|3M,90%,33|3M,80,30", "mixes percentages"),
        ("Tenor,-10%,0%,10%|3M,33,30,31", "strike over forward"),
        ("Tenor,25%,50%,75%|3M,33,30,31", "strikes or deltas"),
        ("Tenor,-10,ATM,10|3M,33,30,31", "beside ATM"),
        ("Expiry\\Strike,75P,85C|3M,33,30", "look like deltas"),
        ("Expiry,Vol|2025-03-14,33|soon,30", "'soon'"),
        ("Tenor,Vol|3M,33|6,30", "a tenor"),
        ("Tenor,Moneyness,Vol|3M,,33|6M,,30", "strikes are all blank"),
        ("Tenor,Forward,90%,100%|3M,,33,30", "forwards are all blank"),
        ("Expiry,Vol|no quotes today,", "no rows"),
        ("Tenor,Type,Delta,Vol|3M,Call,-25,33", "both a call's and a put's"),
        ("Tenor,Type,Delta,Vol|3M,Call,25,33|3M,Put,25,33|3M,Fly,25,1", "'Fly'"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(sc.InputError, match=message):
        read(written(tmp_path, lines(text)), forward=80)


DATED = "{},Tenor,25P,ATM,25C|2025-01-14,3M,33,30,31|2025-01-13,1Y,32,29,30"


@pytest.mark.parametrize("name", ["Listed", "Listing date", "First Trade Date", "Last updated"])
def test_other_dates_are_only_named(tmp_path, name):
    surface, said = read(written(tmp_path, lines(DATED.format(name))))
    assert_same(surface, BY_DELTA)
    assert f"passed over 1 column: {name!r}" in said


@pytest.mark.parametrize(
    "name", ["Date", "As of", "Trade date", "QuoteDate", "Business date", "COB", "Valuation date"]
)
def test_two_dates_of_quotation_are_refused(tmp_path, name):
    with pytest.raises(sc.InputError, match=f"{name!r} .* two dates"):
        read(written(tmp_path, lines(DATED.format(name))))


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_huge_forward_does_not_overflow(tmp_path):
    text = "Tenor,Strike,Forward,Vol|2M,76,76.4,33|3M,75,1.7e308,32"
    with contextlib.suppress(sc.InputError):
        read(written(tmp_path, lines(text)))


def test_strikes_that_may_be_percentages_are_named(tmp_path):
    _, said = read(written(tmp_path, "T,90,100,110\n1,33,30,31"), forward=2.1)
    assert "far from the forward" in said


def test_black_vols_are_not_read_as_normal(tmp_path):
    with pytest.raises(sc.InputError, match='quote="black"'):
        read(written(tmp_path, "T,Strike,Black Vol\n1,80,30"), forward=80, quote="normal")


def frame(strikes=(72, 80, 88)):
    columns = {"Tenor": np.repeat(["3M", "1Y"], 3), "Strike": [*strikes] * 2, "Vol": VOLS.ravel()}
    return pd.DataFrame(columns)


@pytest.mark.parametrize("strikes", [(72, 80, 88), ("90%", "100%", "110%")])
def test_levels_of_an_index(strikes):
    indexed = frame(strikes).set_index(["Tenor", "Strike"])
    for table in (indexed, indexed.unstack(), indexed.unstack(0), indexed["Vol"].unstack(0)):
        surface, said = read(table, forward=80)
        assert_same(surface, BY_STRIKE)
        assert not said
    both = pd.concat({"A": indexed["Vol"].unstack(), "B": indexed["Vol"].unstack() * 2})
    for table in (both, both.unstack(0)):
        with pytest.raises(sc.InputError, match=r"two products|two grids"):
            read(table, forward=80)


def tables_of(library, columns, path):
    """A table of that library, and a Parquet file of it."""
    module = pytest.importorskip(library)
    table = module.DataFrame(columns) if library == "polars" else module.table(columns)
    table.write_parquet(path) if library == "polars" else table.to_pandas().to_parquet(path)
    return table, path


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_other_libraries(tmp_path, library):
    for source in tables_of(library, frame().to_dict("list"), tmp_path / "vols.parquet"):
        assert_same(read(source, forward=80)[0], BY_STRIKE)


def decorated(rng):
    """Rows that hold `BY_STRIKE`, and the words that no reader could understand."""
    noise = []

    def heading(name):
        if rng.random() < 0.1:
            noise.append(rng.choice(["stale", "shifted", "mbbl"]))
            return f"{name} ({noise[-1]})"
        return name

    unit, scale = rng.choice([("", 1), ("", 100), ("%", 100), ("bp", 1e4), ("vol pts", 100)])
    is_grid = rng.random() < 0.5
    in_heading = bool(unit) and not is_grid and rng.random() < 0.5

    def vol(value):
        if not unit and rng.random() < 0.2:
            return f"{100 * value:g}%"
        return f"{scale * value:g}{'' if in_heading and rng.random() < 0.5 else unit}"

    time, tenors = rng.choice(
        [
            ("Tenor", ["3M", "1Y"]),
            ("Expiry", ["3 months", "1yr"]),
            ("Term (M)", [3, 12]),
            ("Expiry in days", [91.25, 365]),
        ]
    )
    strikes = rng.choice([[72, 80, 88], ["90%", "100%", "110%"], ["$72", "$80", "88 USD"]])
    if is_grid:
        rows = [[heading(time), *strikes]]
        rows += [[tenor, *map(vol, own)] for tenor, own in zip(tenors, VOLS, strict=True)]
        if rng.random() < 0.5:
            rows = [[*row] for row in zip(*rows, strict=True)]
            rows[0][0] = f"Strike\\{rows[0][0]}"
    else:
        rows = [[heading(time), heading("Strike"), heading("Vol" + f" ({unit})" * in_heading)]]
        rows += [[tenors[i], strikes[j], vol(VOLS[i, j])] for i, j in np.ndindex(VOLS.shape)]
    for name in rng.sample(["Trader", "Shift", "Remark"], rng.randrange(3)):
        noise.append(name)
        at = rng.randrange(len(rows[0]) + 1)
        for row in rows:
            row.insert(at, name if row is rows[0] else rng.choice(["odd", "even"]))
    if rng.random() < 0.1:
        noise.append(rng.choice(["approx", "kbbl", "days"]))
        rows[-1][-1] = f"{rows[-1][-1]} {noise[-1]}"
        if re.match("odd|even", rows[-1][-1]):  # whose column is named
            noise.pop()
    return rows, noise


def test_a_decorated_sheet_is_right_or_refused(tmp_path):
    rng, read_count = random.Random(22), 0
    for trial in range(300):
        rows, noise = decorated(rng)
        text = "\n".join(",".join(map(str, row)) for row in rows)
        path = written(tmp_path, text) if trial % 10 else workbook(tmp_path / "a.xlsx", *rows)
        try:
            surface, said = read(path, forward=80)
        except sc.InputError:
            assert noise, text
            continue
        assert_same(surface, BY_STRIKE)
        assert all(word in said for word in noise), (text, said)
        read_count += 1
    assert read_count > 250
