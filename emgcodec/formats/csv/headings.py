"""Column headings: which line holds them, and the names and units in them."""

import re
from collections.abc import Sequence

from emgcodec.formats.csv.dialect import unquote
from emgcodec.formats.csv.header import Role, TextColumn

# A spreadsheet runs a cell that starts with one of these, unless an apostrophe comes first.
FORMULA_STARTS = ("=", "+", "-", "@")

_TICKS_A_SECOND = {
    "s|secs?|seconds?": 1.0,
    "ms|msecs?|millis|milliseconds?": 1e3,
    "[u\u00b5\u03bc]s|usecs?|micros|microseconds?": 1e6,
    "ns|nanoseconds?": 1e9,
    "min|minutes?": 1 / 60,
}
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_TIME_UNIT = "|".join(_TICKS_A_SECOND)
_TIME = re.compile(
    r"(?:(?:(?:elapsed|unix|epoch)[ _]?)?(?:time[ _]?stamps?|times?|zeit|temps|tiempo|tempo)"
    r"|t(?![a-z])|x(?= ?\[s)|x_value)"
    rf"[ _,/(\[]*(?:in )?(?P<unit>{_TIME_UNIT})?[)\]]?|(?P<bare>seconds|milliseconds|sec|ms)",
    re.IGNORECASE,
)
_UNIT = rf"[mnku\u00b5\u03bc]?(?:V|A|N|Nm|Pa)|[Vv]olts?|counts?|%|g|deg|a\.?u\.?|Hz|{_TIME_UNIT}"
_NAME_AND_UNIT = re.compile(
    rf"(.*?)\s*(?:\[([^\[\]]*[^\[\]\d][^\[\]]*)\]|\(({_UNIT})\)|,({_UNIT}))", re.DOTALL
)
_OTHER_UNIT = r"[mc]?m|kg|rad|°C?|degrees?|mmHg|G|N[.*]?[mc]?m|[um]v|(?:milli|micro)[Vv]olts?"
_MARKERS = re.compile(r"\b(marker|mark|event|comment|note|annotation|label|activity)s?\b", re.I)
_UNIT_ALONE = re.compile(rf"[(\[]?((?:{_UNIT}|{_OTHER_UNIT})(?:/(?:s|s\^?[2²]|kg))?|-?)[)\]]?")


def is_marker(name: str) -> bool:
    """Return whether a heading is that of a column of markers or remarks."""
    return bool(_MARKERS.search(name.replace("_", " ")))


def are_units(cells: Sequence[str]) -> bool:
    return all(_UNIT_ALONE.fullmatch(unquote(cell)) for cell in cells)


def name_and_unit(heading: str) -> tuple[str, str]:
    if heading.startswith("'") and heading[1:].startswith(FORMULA_STARTS):
        heading = heading[1:]
    match = _NAME_AND_UNIT.fullmatch(heading)
    return (match[1], match[2] or match[3] or match[4]) if match else (heading, "")


def column(heading: str) -> TextColumn:
    heading = heading.translate(_WIDE_BRACKETS)
    if time := _TIME.fullmatch(heading):
        return TextColumn(heading, time["unit"] or time["bare"] or "", role=Role.TIME)
    return TextColumn(*name_and_unit(heading))


def ticks_a_second(unit: str) -> float | None:
    found = (n for names, n in _TICKS_A_SECOND.items() if re.fullmatch(names, unit, re.IGNORECASE))
    return next(found, None)
