"""A small pricing file, and a way to write it with changes."""

SAMPLE = """\
[leg1]
model = "Lognormal"
sigma = 0.3
[leg2]
model = "Lognormal"
sigma = 0.2
[copula]
family = "Gaussian"
rho = 0.5
[market]
forward = [110, 100]
[option]
strike = [0, 5]
expiry = 1
"""


def write_sample(folder, old="", new="", extra=""):
    """Write the sample with its first `old` replaced by `new`, and `extra` at its end."""
    assert old in SAMPLE
    path = folder / "sample.toml"
    path.write_text(SAMPLE.replace(old, new, 1) + extra, encoding="utf-8")
    return path
