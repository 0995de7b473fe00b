"""The errors and the warnings that the package raises."""

import inspect
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# The arguments that a message may advise, written as "sheet=" or as 'weekends="drop"'.
_ADVICE = re.compile(
    r"\b(column|columns|ignore|date_column|date_order|decimal|duplicates|encoding|end|kind|sheet"
    r"|match|periods_per_year|shift|skip|start|strike_scale|today|weekends)"
    r"=(\{.*?\}|\[.*?\]|\"\w+\"|[\d.]*\d)?(?![\w'])"
)
_is_quiet = ContextVar("is_quiet", default=False)


class InputError(ValueError):
    """A bad input. The message gives its name, its value and what is allowed."""

    def __init__(self, *arguments: object) -> None:
        super().__init__(*arguments)
        if (for_command := with_flags(str(self))) != str(self):
            self.add_note(f"On the command line: {for_command}")


class AccuracyError(ArithmeticError):
    """A tolerance that cannot be met. The message gives the cause."""


class LawError(AccuracyError):
    """A law that the core cannot build. It knows where, but not how to name the model."""

    def __init__(self, cause: str, leg: int, row: int, expiry: float) -> None:
        super().__init__(cause)
        self.leg, self.row, self.expiry = leg, row, expiry


class FitWarning(UserWarning):
    """A doubt about a fit or its data. The result's ``notes`` keep the same text."""


class InputWarning(UserWarning):
    """Input that is valid, and was used, but is probably not what was meant."""


def with_flags(text: str) -> str:
    """A message or a note, with the command's flag beside each argument that it advises."""

    def flagged(advice: re.Match[str]) -> str:
        name, value = advice[1], (advice[2] or "").strip('"[]{}').replace("': '", "=")
        flag = f"--{name.replace('_', '-')}"
        return f"{name} ({flag} {value})" if value else f"{name} ({flag})"

    return _ADVICE.sub(flagged, text)


def warn(text: str, category: type[Warning] = InputWarning) -> None:
    """Warn at the line of the user's own code that led here."""
    frame, level = inspect.currentframe(), 1
    while frame and (
        frame.f_globals.get("__name__", "").partition(".")[0] in ("spreadcy", "dataclasses")
    ):
        frame, level = frame.f_back, level + 1
    if not _is_quiet.get():
        warnings.warn(text, category, stacklevel=level)


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Start the message of any `InputError` with the name of the file or the data at fault."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def is_quiet() -> bool:
    return _is_quiet.get()


@contextmanager
def quietly() -> Iterator[None]:
    """For objects that the package itself makes. Unlike a filter, it touches no other thread."""
    token = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(token)
