"""One small surface, written in many ways."""

import numpy as np
import pandas as pd
import pytest

import spreadcy as sc
from spreadcy.io.pricing_file import read_pricing_file
from tests.checks import assert_close
from tests.io.test_trades import FILES, workbook, written

VOLS = np.array([[0.33, 0.3, 0.31], [0.32, 0.29, 0.3]])
BY_STRIKE = sc.Surface([[0.2], [1]], [70, 80, 92.5], VOLS, 80)
BY_DELTA = sc.Surface.from_deltas([[0.2], [1]], [0.75, 0.5, 0.25], VOLS)


def assert_same(found, right):
    for field in ("expiry", "strike", "vol", "forward"):
        expected = np.broadcast_to(getattr(right, field), VOLS.shape).ravel()
        assert_close(getattr(found, field), expected, rtol=1e-14)


@pytest.mark.parametrize(
    ("text", "options", "right"),
    [
        ("Years,70,80,92.5\n0.2,33,30,31\n1,32,29,30", {"forward": 80}, BY_STRIKE),
        ("Vols\nDays;Forward;70;80;92,5\n73;80;33%;30%;31%\n365;80;32%;29%;30%", {}, BY_STRIKE),
        (",70,80,92.5\n2025-03-15,.33,.3,.31\n2026-01-01,.32,.29,.3", {"forward": 80}, BY_STRIKE),
        ("Tenor,25P,ATM,25C\n73D,33,30,31\n1Y,32,29,30\nSource: the desk", {}, BY_DELTA),
        ("Expiry,75,50,25\n0.2,33,30,31\n1,32,29,30", {"by": "delta"}, BY_DELTA),
        ("Expiry,0.25,0.5,0.75\n0.2,33,30,31\n1,32,29,30", {"by": "put delta"}, BY_DELTA),
    ],
)
def test_a_grid(tmp_path, text, options, right):
    assert_same(sc.read_surface(written(tmp_path, text), today="2025-01-01", **options), right)


def test_a_list_in_a_frame_and_a_workbook(tmp_path):
    frame = pd.DataFrame({"Days": np.repeat([73, 365], 3), "Implied Vol (%)": 100 * VOLS.ravel()})
    assert_same(sc.read_surface(frame.assign(Strike=[70, 80, 92.5] * 2, Forward=80)), BY_STRIKE)
    frame = frame.assign(Delta=[-0.25, 0.5, 0.25] * 2)
    path = workbook(tmp_path / "a.xlsx", [*frame], *frame.to_numpy().tolist())
    assert_same(sc.read_surface(path), BY_DELTA)
    assert [*sc.read_surface(frame[["Days", "Implied Vol (%)"]][::3]).vol] == [0.33, 0.32]


def test_doubts_are_refused_and_gaps_are_named(tmp_path):
    path = FILES / "smile_by_delta.csv"
    with pytest.raises(sc.InputError, match="may be strikes or deltas"):
        sc.read_surface(path, today="2024-12-01")
    with pytest.warns(sc.InputWarning, match="first day"):
        assert sc.read_surface(path, by="put delta", today="2024-12-01").expiry[0] == 31 / 365
    with pytest.warns(sc.InputWarning, match="left out 3 vols.*line 2, line 3"):
        surface = sc.read_surface(written(tmp_path, "T,70,80\n1,30,\n2,0,0"), forward=80)
    assert [*surface.vol] == [0.3]
    with pytest.raises(sc.InputError, match="Moneyness"):
        sc.read_surface(written(tmp_path, "T,Moneyness,Vol\n1,0.9,30\n1,1.1,28"))


def test_a_model_file_names_its_surfaces(tmp_path):
    written(tmp_path, "Years,70,80,92.5\n0.2,33,30,31\n1,32,29,30")
    (tmp_path / "model.toml").write_text(f"""
leg1 = {{model = "Surface", file = "table.csv", forward = 80}}
leg2 = {{model = "Surface", expiry = [[0.2], [1]], delta = [0.75,0.5,0.25], vol = {VOLS.tolist()}}}
copula = {{family = "Gumbel", theta = 2}}
market = {{forward = [80, 75]}}
option = {{strike = 5, expiry = 0.5}}
""")
    model = read_pricing_file(tmp_path / "model.toml").model
    assert_same(model.leg1, BY_STRIKE)
    assert model.leg2 == BY_DELTA
    with pytest.raises(sc.InputError, match="'file'"):  # a text never opens a file
        sc.loads((tmp_path / "model.toml").read_text())


def test_a_column_with_no_head_is_named(tmp_path):
    with pytest.warns(sc.InputWarning, match="passed over 1 column: column 4"):
        sc.read_surface(written(tmp_path, "T,80,90,\n1,.31,.3,.29\n2,.31,.3,.29"), forward=80)


@pytest.mark.parametrize(
    "text", ["Month,Settle\nA,80\nB,75\nTotal,155", "Price;Name\n80,0;A\n75;B"]
)
def test_a_market_file_names_its_forwards(tmp_path, text):
    written(tmp_path, text)
    lines = "today = 2025-01-15", 'forwards = "table.csv"', "[marginals]", "[copulas]"
    (tmp_path / "market.toml").write_text("\n".join(lines))
    assert sc.read_market_data(tmp_path / "market.toml").forwards == {"A": 80, "B": 75}


@pytest.mark.parametrize("cell", ["2025-03-01", "45717"])
def test_a_date_among_tenors_is_the_cell_at_fault(tmp_path, cell):
    with pytest.raises(sc.InputError, match=f"line 3: '{cell}'"):
        sc.read_surface(written(tmp_path, f"expiry,vol\n1M,.3\n{cell},.31"), today="2025-01-15")


def test_a_chain_and_a_sheet_read_tenors_alike(tmp_path):
    chain = written(tmp_path, "expiry,strike,kind,price\nO/N,50,call,1\n3M,50,call,2")
    assert_close(sc.read_quotes(chain).expiry, [1 / 365, 0.25], rtol=1e-15)
    sheet = written(tmp_path, "expiry,vol\nO/N,.3\n3M,.31")
    assert_close(sc.read_surface(sheet).expiry, [1 / 365, 0.25], rtol=1e-15)
