import json
import os
import re
from pathlib import Path

import pytest

import spreadcy as sc
from spreadcy.io.model_file import MAX_BYTES, write_sections
from spreadcy.io.plain import to_plain
from tests.models import COPULAS, MARGINALS
from tests.reference import spread_cases

VERSION_1 = (Path(__file__).parent / "files" / "model_v1.json").read_text(encoding="utf-8")
MODEL = sc.CopulaModel(
    sc.Heston(0.15, 0.45, 0.025, 2e-5, 0.9),
    sc.HestonNandi(5e-6, 3e-6, 0.77, 250.0, -0.6, 3.5e-4),
    sc.Gumbel(2.9000000000000004),
)


def test_version_1():
    assert sc.loads(VERSION_1) == sc.loads(VERSION_1.encode("utf-16")) == MODEL
    assert json.loads(sc.dumps(MODEL)) == json.loads(VERSION_1)


def test_version_1_with_every_model():
    """One model a line, which every later release must still read."""
    lines = (Path(__file__).parent / "files" / "every_model_v1.jsonl").read_text().splitlines()
    legs = [leg for leg in MARGINALS if not isinstance(leg, sc.CustomMarginal)]
    expected = [sc.CopulaModel(leg, legs[0], c) for leg, c in zip(legs, COPULAS, strict=True)]
    assert list(map(sc.loads, lines)) == expected


def test_round_trip():
    for _, model, *_ in spread_cases():
        assert sc.loads(sc.dumps(model)) == model


@pytest.mark.parametrize(("name", "start"), [("a.json", "{"), ("a.TOML", "version = 1")])
def test_files_round_trip(tmp_path, name, start):
    write_sections(tmp_path / name, to_plain(MODEL) | {"option": {"expiry": [[0.5], [1e-7]]}})
    text = (tmp_path / name).read_text()
    assert text.startswith(start)
    assert sc.loads(text) == MODEL


FAULTS = [
    ('"version": 1', '"version": 2, "leg3": 0', "format version 2 is newer"),
    ('"version": 1', '"version": true', "version = True"),
    ('"Gumbel"', '"os.system"', "unknown family 'os.system'"),
    ("0.15", "NaN", "v0 = nan"),
    ('"v0": 0.15', '"v0": 0.15, "v0": 0.2', "'v0' is repeated"),
    ("0.15", "[" * 100_000, "nested too deep"),
    ("0.15", "9" * 5000, "not valid JSON"),
    ("0.77,", "0.77", "line 9 column 5"),
    ("0.15", " " * MAX_BYTES, "longer than the limit"),
]


@pytest.mark.parametrize(("old", "new", "message"), FAULTS, ids=[fault[2] for fault in FAULTS])
def test_faults_are_named(old, new, message):
    with pytest.raises(sc.InputError, match=re.escape(message)):
        sc.loads(VERSION_1.replace(old, new))


def test_wrong_types():
    with pytest.raises(sc.InputError, match="must be a CopulaModel"):
        sc.dumps(MODEL.leg1)
    with pytest.raises(sc.InputError, match="content of a model file"):
        sc.loads(Path("model.json"))


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "model.json"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(sc.InputError, match="cannot be written: No space"):
        write_sections(path, to_plain(MODEL))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
