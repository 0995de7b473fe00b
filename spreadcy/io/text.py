"""The one place where a file is read and decoded."""

import codecs
import os
from typing import TypeAlias

from .._base.arrays import brief
from .._base.checks import instance
from .._base.errors import InputError
from .._input.advice import naming

Path: TypeAlias = str | os.PathLike[str]

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


def read_text(path: Path, max_bytes: int) -> str:
    r"""Read a UTF-8, UTF-16 or UTF-32 file, with no byte-order mark and "\n" to end each line.

    No legacy code page is guessed. Its letters become U+FFFD, which is harmless in a comment and
    cannot be taken for a name or a digit.
    """
    data = read_bytes(path, max_bytes)
    with naming(path):
        return decode(data)


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """The content of a file of at most `max_bytes`."""
    instance("path", path, str | os.PathLike, "the name of a file")  # type: ignore[arg-type]
    try:
        with open(path, "rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError as error:  # a name that the system cannot spell
        raise InputError(f"{path!r}: cannot be read: {error}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: is larger than the limit of {max_bytes:,} bytes")
    return data


def decode(data: bytes, encoding: str | None = None) -> str:
    """Text with no byte-order mark, one kind of line ending and U+FFFD for a bad byte."""
    try:
        text = data.decode(encoding or _encoding(data), errors="replace").lstrip("\ufeff")
    except (LookupError, TypeError, ValueError):
        raise InputError(f"encoding = {brief(encoding)} is not a known text encoding") from None
    if "\0" in text:
        raise InputError("is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 with no mark shows itself by the zero beside most of its characters.
    for encoding, high_bytes in (("utf-16-le", data[1::2]), ("utf-16-be", data[::2])):
        if 0 in high_bytes and 2 * high_bytes.count(0) > len(high_bytes):
            return encoding
    return "utf-8"
