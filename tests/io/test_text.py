import pytest

from spreadcy import InputError
from spreadcy.io.text import read_text

TEXT = "# Genève\nrate = 0.05\n"


def read(folder, data, max_bytes=1000):
    path = folder / "file.txt"
    path.write_bytes(data)
    return read_text(path, max_bytes)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_marked_encodings(tmp_path, encoding, newline):
    assert read(tmp_path, ("\ufeff" + TEXT.replace("\n", newline)).encode(encoding)) == TEXT


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_unmarked_encodings(tmp_path, encoding):
    assert read(tmp_path, TEXT.encode(encoding)) == TEXT


def test_a_code_page_is_not_guessed(tmp_path):
    assert read(tmp_path, TEXT.encode("cp1252")) == TEXT.replace("è", "\ufffd")


def test_size_limit(tmp_path):
    assert read(tmp_path, b"x" * 10, max_bytes=10) == "x" * 10
    with pytest.raises(InputError, match="limit of 10 bytes"):
        read(tmp_path, b"x" * 11, max_bytes=10)


def test_binary_file(tmp_path):
    with pytest.raises(InputError, match="not a text file"):
        read(tmp_path, b"PK\x03\x04\x14\x00\x06\x00\x08\x00\x00\x00!\x00")


@pytest.mark.parametrize("name", ["absent.toml", ".", "nul\0"])
def test_unreadable_path(tmp_path, name):
    with pytest.raises(InputError, match="cannot be read"):
        read_text(tmp_path / name, 1000)
