"""The labels along the edges of a vol sheet: tenors, deltas and strikes, and the corner between."""

import re
from typing import NamedTuple

from ..._input.units import NO_UNIT, Unit, heading_of, key_of, split_cell
from ..._input.vocabulary import SHARED_NAMES, kind_in, words_in
from ..tables.dates import is_date, readings
from ..tables.expiries import is_tenor
from ..tables.numbers import is_number

SHEET_HEADINGS = {
    "expiry": f"{SHARED_NAMES['days']} {SHARED_NAMES['expiry']} tenor pillar term months month "
    "expiries tenors",
    "strike": SHARED_NAMES["strike"],
    "delta": "delta calldelta deltas",
    "put delta": "putdelta",
    "moneyness": "moneyness kf",
    "forward": "forward fwd future futures forwardprice underlyingprice",
}
FIELD_OF = {name: field for field, names in SHEET_HEADINGS.items() for name in names.split()}
PLACES = ("strike", "delta", "put delta", "moneyness")
# Best first: "Vol" may be the volume.
VOL_HEADINGS = "impliedvol impliedvolatility implvol iv volatility midvol vol vols sigma atmvol atm"
CONVENTIONS = {"normal": "normal", "bachelier": "normal", "black": "black", "lognormal": "black"}
_DELTA = re.compile(r"(?i)(-?\d+(?:[.,]\d+)? ?%?)[ -]?(d|delta|δ)?[ -]?(c|calls?|p|puts?)?")
_KIND_FIRST = re.compile(r"(?i)(c|calls?|p|puts?)[ _]?(\d.*)")
_OF_FORWARD = re.compile(r"(?i)% ?(?:of )?(?:the )?(?:forward|fwd|futures?|atmf?|f)\b")


class Label(NamedTuple):
    """A place on a smile, such as "25P", "ATM", "90%" or "$80"."""

    number: str  # empty at the money
    unit: Unit = NO_UNIT
    kind: str = ""
    is_delta: bool = False


def label_of(text: str) -> Label | None:
    if text.casefold() in ("atm", "atmf"):
        return Label("")
    parts = _DELTA.fullmatch(_KIND_FIRST.sub(r"\2 \1", text) if _KIND_FIRST.match(text) else text)
    if parts and (parts[2] or parts[3]):
        return Label(*split_cell(parts[1]), kind_in(parts[3]) or "", True)
    number, unit = split_cell(text)
    is_place = is_number(number, "") and not (unit.unread or unit.time or unit.multiple)
    return Label(type(text)(number), unit) if is_place else None


def is_expiry(text: str) -> bool:
    """Whether a cell is written as a tenor, a date or a month."""
    is_month = not is_number(text, "") and readings([text], None, True)[0].any()
    return is_tenor(text) or is_date(text) or bool(is_month)


def levels_of(heading: str) -> list[str]:
    """Split a heading of several levels, such as "Vol (25P)" or "25P Vol", into its parts."""
    if (parts := re.fullmatch(r"(?i)(.+?)[ _](vol|volatility|iv)", heading)) and label_of(parts[1]):
        return [*parts.groups()]
    if "(" not in heading[1:]:
        return [heading]
    return [part.strip() for part in re.split(r"[()]", heading) if part.strip()]


def plain_heading(heading: str) -> str:
    """Another spelling of a heading, for the parser of units: "Tenor (days)" for "Tenor in days",
    "Put Delta" for "Delta (put)", and "Strike (%)" for "Strike (% of forward)"."""
    if (parts := re.fullmatch(r"(?i)(.+?)[ _](?:in[ _])?(days)", heading)) and (
        FIELD_OF.get(key_of(re.split(r"[\\/|]", parts[1])[-1])) == "expiry"
    ):
        return f"{parts[1]} ({parts[2]})"
    if parts := re.fullmatch(r"(?i)delta ?\((call|put)s?\)(.*)", heading):
        return f"{parts[1]} Delta{parts[2]}"
    short = _OF_FORWARD.sub("%", heading)
    return "Strike (%)" if short == "%" and short != heading else short


def corner_of(heading: str) -> tuple[str, str] | None:
    """What is down the side and what is across the top, from such as "Expiry\\Strike"."""
    for cut in re.finditer(r" *[\\/|] *| vs\.? | x ", heading):
        halves = heading[: cut.start()], heading[cut.end() :]
        fields = [FIELD_OF.get(key_of(half)) for half in halves]
        if "expiry" in fields and {*fields} & {*PLACES}:
            return halves
    return None


def convention_in(text: str) -> str:
    """Which vols a heading names: "black", "normal" or, if it does not say, ""."""
    words = words_in(re.sub(r"(?i)log[- ]?normal", "lognormal", text))
    return next((own for name, own in CONVENTIONS.items() for x in words if x.startswith(name)), "")


def without_convention(heading: str) -> str:
    names = r"(?i)(?:log[- ]?)?normal(?!i[sz])|bachelier|black(?:[- ]?(?:76|scholes))?"
    return re.sub(r"\s*\(\s*\)", "", re.sub(names, "", heading)).strip(" _")


def vol_rank(heading: str) -> int | None:
    """How far down the names of vols a heading is, or None if it is not among them."""
    key, names = heading_of(without_convention(heading)).key, VOL_HEADINGS.split()
    return names.index(key) if key in names else None
