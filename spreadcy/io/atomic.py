"""The one place where a file is written."""

import contextlib
import os

from .._base.errors import InputError
from .text import Path


def write_bytes(path: Path, data: bytes) -> None:
    """Replace a file in one step, so that a reader sees all of the old or all of the new."""
    target = os.path.realpath(path)  # write through a link, not over it
    if os.path.exists(target) and not os.path.isfile(target):
        raise InputError(f"{path}: cannot be written: it is not a regular file")
    draft = os.path.join(os.path.dirname(target), f".spreadcy-{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            if os.path.exists(target):
                os.chmod(draft, os.stat(target).st_mode & 0o777)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        with contextlib.suppress(OSError):
            os.unlink(draft)
