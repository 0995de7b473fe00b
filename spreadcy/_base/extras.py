"""Optional dependencies, imported when they are first used."""

from importlib import import_module
from typing import Any


def import_extra(module: str, extra: str) -> Any:
    """Import an optional dependency, or raise an `ImportError` that names the extra which
    installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module}, which the extra {extra!r} installs: "
            f'pip install "spreadcy[{extra}]", or ".[{extra}]" in a clone'
        ) from error
