"""The ``spreadcy`` command. Each subcommand is a module with ``configure`` and ``run``."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

from .. import AccuracyError, InputError, __version__, code_path
from .._base.errors import FitWarning, InputWarning
from .._input.advice import with_flags
from . import book, calibrate, fit, price

_COMMANDS = {"price": price, "fit": fit, "calibrate": calibrate, "book": book}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments, without the program's name. By default, those of the process.

    Returns
    -------
    int
        The exit status: 0 for success, 2 for bad input, 1 for work that could not be done.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console may lack the letters of a file's name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = _parser().parse_args(argv)
        with _warnings_as_notes():
            status: int = _COMMANDS[arguments.command].run(arguments)
        sys.stdout.flush()
    except InputError as error:
        return _fail(error, 2)
    except (AccuracyError, ImportError) as error:
        return _fail(error, 1)
    except MemoryError:
        return _fail("out of memory", 1)
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    except OSError as error:
        # Readers raise InputError, so it is the output that failed. Python flushes it again on
        # exit, and must not fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):  # `| head` has seen enough
            return 1
        return _fail(f"cannot write the output: {error.strerror}", 1)
    return status


@contextmanager
def _warnings_as_notes() -> Iterator[None]:
    """Print each `InputWarning` as a note. A `FitWarning` is dropped, as the fit's summary
    already has it."""

    def show(message: Warning | str, *_: object, **__: object) -> None:
        print(f"spreadcy: note: {with_flags(str(message))}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.simplefilter("ignore", FitWarning)
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
        warnings.showwarning = show
        yield


class _Parser(argparse.ArgumentParser):
    """A parser that raises `InputError` for a bad flag, where argparse would exit."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


def _parser() -> _Parser:
    parser = _Parser(prog="spreadcy", description="Spread options in a copula market model.")
    version = f"spreadcy {__version__} ({code_path()})"
    parser.add_argument("--version", action="version", version=version)
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, module in _COMMANDS.items():
        module.configure(commands.add_parser(name, help=module.HELP, description=module.HELP))
    return parser


def _fail(reason: object, status: int) -> int:
    # A message may quote an array, which NumPy wraps over several lines.
    print(
        "spreadcy: error:", *map(str.strip, with_flags(str(reason)).splitlines()), file=sys.stderr
    )
    return status
