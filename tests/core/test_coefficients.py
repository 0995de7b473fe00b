"""The coefficients in csrc/vecmath.h against the script that fits them."""

import re
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

CSRC = Path(__file__).parents[2] / "csrc"
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not CSRC.is_dir(), reason="a wheel is tested without the C sources"),
]

# For each polynomial, the C function and the variables in it that hold the coefficients.
POLYNOMIALS = {
    "expm1": ("vm_expm1_reduced", ["low", "middle", "high"]),
    "log": ("vm_atanh_series", ["series"]),
    "sin": ("vm_sincos", ["odd"]),
    "cos": ("vm_sincos", ["even"]),
    "atan": ("vm_atan2", ["low", "middle", "high"]),
}
# For each ratio, the error that the header claims.
RATIOS = {"normal_ratio": 2.0**-52, "quick_normal_ratio": 1e-15, "normal_quantile": 2.0**-52}


@pytest.fixture(scope="module")
def script():
    return SimpleNamespace(**runpy.run_path(str(CSRC / "fit_coefficients.py")))


def in_header(function, *variables):
    """The numbers in those variables' definitions, lowest power first."""
    header = (CSRC / "vecmath.h").read_text(encoding="utf-8")
    body = re.search(rf"^VM_INLINE \w+ {function}\(.*?^}}", header, re.M | re.S)[0]
    text = " ".join(re.search(rf"double {name} = (.*?);", body, re.S)[1] for name in variables)
    # vm_fma(x, c1, c0) alone takes the higher coefficient first.
    text = re.sub(r"vm_fma\(\w, ([^,]+), ([^)]+)\)", r"\2, \1", text)
    return [float(number) for number in re.findall(r"-?\d+\.\d+(?:e[-+]\d+)?", text)]


def test_every_fit_is_compared(script):
    assert list(script.TARGETS) == [*POLYNOMIALS, *RATIOS]


@pytest.mark.parametrize("name", POLYNOMIALS)
def test_a_polynomial_is_reproduced_to_the_bit(script, name):
    function, variables = POLYNOMIALS[name]
    assert script.fit(script.TARGETS[name]).top == in_header(function, *variables)


@pytest.mark.parametrize("name", RATIOS)
def test_a_ratio_is_matched_in_degree_and_accuracy(script, name):
    target = script.TARGETS[name]
    fitted = script.fit(target)
    shipped = script.Ratio(in_header(f"vm_{name}", "top"), in_header(f"vm_{name}", "bottom"))
    assert (len(fitted.top), len(fitted.bottom)) == (len(shipped.top), len(shipped.bottom))
    for ratio in fitted, shipped:
        assert script.worst_error(target, ratio) < RATIOS[name]
