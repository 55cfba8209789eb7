"""Reads names and units as recording software spells them."""

import re

from emgcodec.formats.common.lab_files import as_text

_VOLTAGE = re.compile("([nu\u00b5\u03bcm]?)V(?:olts?)?")


def counted_text(field: bytes) -> str:
    """Return the text of a field whose first byte is the text's length."""
    return as_text(field[1 : 1 + field[0]])


def unit_symbol(unit: str) -> str:
    """Return a voltage's symbol in ASCII, as "uV" for "µVolt", and any other unit as it is."""
    match = _VOLTAGE.fullmatch(unit)
    return f"{match[1] if match[1].isascii() else 'u'}V" if match else unit
