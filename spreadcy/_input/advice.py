"""A reader's message names its file, and the argument or the flag that would settle a doubt."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from .._base.errors import InputError

# The arguments that a message may advise, written as "sheet=" or as 'weekends="drop"'.
_ADVICE = re.compile(
    r"\b(column|columns|ignore|date_column|date_order|decimal|duplicates|encoding|end|kind|sheet"
    r"|match|periods_per_year|shift|skip|start|strike_scale|today|weekends)"
    r"=(\{.*?\}|\[.*?\]|\"\w+\"|[\d.]*\d)?(?![\w'])"
)


def with_flags(text: str) -> str:
    """A message or a note, with the command's flag beside each argument that it advises."""

    def flagged(advice: re.Match[str]) -> str:
        name, value = advice[1], (advice[2] or "").strip('"[]{}').replace("': '", "=")
        flag = f"--{name.replace('_', '-')}"
        return f"{name} ({flag} {value})" if value else f"{name} ({flag})"

    return _ADVICE.sub(flagged, text)


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Start the message of any `InputError` with the name of the file or the data at fault."""
    try:
        yield
    except InputError as error:
        named = InputError(f"{source}: {error}")
        if (for_command := with_flags(str(named))) != str(named):
            named.add_note(f"On the command line: {for_command}")
        raise named from None
