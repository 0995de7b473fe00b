"""Names, and patterns that stand for several: ``*`` is any text, and ``?`` any one character."""

import fnmatch
import re
from collections.abc import Iterable

from .._base.arrays import brief
from .._base.errors import InputError

MAX_PATTERNS = 10_000  # each name that a book uses is tried against them all


def is_pattern(key: str) -> bool:
    return "*" in key or "?" in key


class Keys:
    """The names and patterns in one mapping, to match a leg against. Messages call that mapping
    `what`."""

    def __init__(self, keys: Iterable[str], what: str) -> None:
        self.names, self.what = dict.fromkeys(keys), what
        # A name that lacks a pattern's longest plain piece cannot match, and that is quick to see.
        self._patterns = [
            (key, max(re.split(r"[*?]", key), key=len)) for key in self.names if is_pattern(key)
        ]
        if len(self._patterns) > MAX_PATTERNS:
            raise InputError(f"{what} has more than the limit of {MAX_PATTERNS:,} patterns")
        self._known: dict[str, list[str]] = {}

    def patterns_for(self, name: str) -> list[str]:
        if name not in self._known:
            self._known[name] = [
                key
                for key, piece in self._patterns
                if piece in name and fnmatch.fnmatchcase(name, key.replace("[", "[[]"))
            ]
        return self._known[name]

    def key_for(self, name: str) -> str | None:
        """The key that serves a name: the name itself, or else the one pattern that matches it."""
        matches = [name] if name in self.names else self.patterns_for(name)
        if len(matches) > 1:
            raise self.ambiguity(name, matches)
        return matches[0] if matches else None

    def ambiguity(self, name: str, keys: list[str]) -> InputError:
        return InputError(f"{name!r} matches more than one pattern of {self.what}: {brief(keys)}")
