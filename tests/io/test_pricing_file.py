import re

import pytest

import spreadcy as sc
from spreadcy.io.pricing_file import read_pricing_file
from tests.io.samples import SAMPLE, write_sample


def test_sample(tmp_path):
    model, option, market, method = read_pricing_file(write_sample(tmp_path))
    assert model == sc.CopulaModel(sc.Lognormal(0.3), sc.Lognormal(0.2), sc.Gaussian(0.5))
    assert (list(option.strike), option.expiry, option.kind) == ([0, 5], 1, "call")
    assert market == sc.Market(forward=(110, 100))
    assert method == sc.Adaptive()


def test_method(tmp_path):
    path = write_sample(tmp_path, extra='[method]\nname = "MonteCarlo"\npaths = 5000\nseed = 7')
    assert read_pricing_file(path).method == sc.MonteCarlo(5000, seed=7)


FAULTS = [
    ("sigma", "sigam", "[leg1] unknown key 'sigam'; did you mean 'sigma'?"),
    ("sigma", "vol", "[leg1] unknown key 'vol'; expected one of sigma"),
    ("strike", "STRIKE", "[option] unknown key 'STRIKE'; did you mean 'strike'?"),
    ("model", "modle", "[leg1] unknown key 'modle'; did you mean 'model'?"),
    ("Lognormal", "log-normal", "[leg1] unknown model 'log-normal'; did you mean 'Lognormal'?"),
    ("Gaussian", "Gausian", "[copula] unknown family 'Gausian'; did you mean 'Gaussian'?"),
    ('"Gaussian"', "[1]", "[copula] unknown family [1]; expected one of"),
    ("[market]", "[markets]", "unknown section 'markets'; did you mean 'market'?"),
    ('family = "Gaussian"', "", "[copula] missing key 'family', which is one of"),
    ("expiry = 1", "", "[option] missing key 'expiry'"),
    ("[market]\nforward = [110, 100]", "", "missing section 'market'"),
    (SAMPLE, "", "missing sections 'leg1', 'leg2', 'copula', 'market', 'option'"),
    ("[leg1]", "[[leg1]]", "[leg1] must be a table of keys"),
    ("[leg1]", 'method = "Simpson"\n[leg1]', "[method] must be a table of keys, got 'Simpson'"),
    ("expiry = 1", "expiry = 90/252", "(at line 14, column 12): 'expiry = 90/252'"),
    ("[0, 5]", "[0, true]", "[option] strike must not hold true, false"),
    ("[0, 5]", "[" * 20 + "]" * 20, "nested more than 16 deep"),
    ("[0, 5]", "[" * 5000 + "]" * 5000, "nested"),
    ("strike", "a." * 5000 + "a", "nested too deep"),
    ("0.3", "1" * 5000, "not valid TOML"),
]


@pytest.mark.parametrize(("old", "new", "message"), FAULTS, ids=[fault[2] for fault in FAULTS])
def test_faults_are_named(tmp_path, old, new, message):
    path = write_sample(tmp_path, old, new)
    with pytest.raises(sc.InputError, match=f"^{re.escape(str(path))}: .*{re.escape(message)}"):
        read_pricing_file(path)


NOT_NUMBERS = ["nan", "inf", "true", '"1"', "2030-01-01", "{ a = 1 }", "[1, [2, 3]]", "9" * 400]


@pytest.mark.parametrize("value", NOT_NUMBERS, ids=lambda value: value[:12])
@pytest.mark.parametrize(
    ("section", "key", "good"),
    [
        ("leg2", "sigma", "0.2"),
        ("copula", "rho", "0.5"),
        ("market", "forward", "[110, 100]"),
        ("option", "strike", "[0, 5]"),
        ("option", "expiry", "1"),
    ],
)
def test_bad_values_name_their_section_and_key(tmp_path, section, key, good, value):
    if key == "forward":
        value = f"[110, {value}]"
    with pytest.raises(sc.InputError, match=rf"\[{section}\b.*{key}"):
        read_pricing_file(write_sample(tmp_path, f"{key} = {good}", f"{key} = {value}"))
