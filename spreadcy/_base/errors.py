"""The errors and the warnings that the package raises."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_is_quiet = ContextVar("is_quiet", default=False)


class InputError(ValueError):
    """A bad input. The message gives its name, its value and what is allowed."""


class AccuracyError(ArithmeticError):
    """A tolerance that cannot be met. The message gives the cause."""


class LawError(AccuracyError):
    """Raised by the core when it cannot build a leg's distribution. It carries the `leg` and the
    `row`, so that Python can name the marginal in the message."""

    def __init__(self, cause: str, leg: int, row: int, expiry: float) -> None:
        super().__init__(cause)
        self.leg, self.row, self.expiry = leg, row, expiry


class FitWarning(UserWarning):
    """A doubt about a fit or its data. The result's ``notes`` keep the same text."""


class InputWarning(UserWarning):
    """Input that is valid, and was used, but is probably not what was meant."""


def warn(text: str, category: type[Warning] = InputWarning) -> None:
    """Warn at the line of the user's own code that led here."""
    frame, level = inspect.currentframe(), 1
    while frame and (
        frame.f_globals.get("__name__", "").partition(".")[0] in ("spreadcy", "dataclasses")
    ):
        frame, level = frame.f_back, level + 1
    if not _is_quiet.get():
        warnings.warn(text, category, stacklevel=level)


def is_quiet() -> bool:
    return _is_quiet.get()


@contextmanager
def quietly() -> Iterator[None]:
    """Silence the package's warnings, as for objects that it makes itself. Unlike a warnings
    filter, this touches no other thread."""
    token = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(token)
