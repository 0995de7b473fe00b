"""A small pricing file, and ways to write test files."""

import os
from pathlib import Path

import openpyxl
import pytest

# Real downloads belong to their vendors, so they are kept outside the project.
DOWNLOADS = Path(os.environ.get("SPREADCY_VENDOR_FILES", ""))
needs_downloads = pytest.mark.skipif(
    "SPREADCY_VENDOR_FILES" not in os.environ, reason="the vendors' files are not at hand"
)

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


def write(folder, content, name="file.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def write_workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"
