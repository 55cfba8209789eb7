"""Compares and converts units, however a file spells them."""

import unicodedata

_VOLTS = {"v": 0, "mv": -3, "uv": -6, "nv": -9}
_SPELLED_OUT = {"volts": "v", "volt": "v", "milli": "m", "micro": "u", "nano": "n", "\u03bc": "u"}


def normal(unit: str) -> str:
    """Return a unit's standard spelling, which is the same for µV, uV and microvolts."""
    text = unicodedata.normalize("NFKC", unit).strip().lower()
    for word, letter in _SPELLED_OUT.items():
        text = text.replace(word, letter)
    return text


def factor(unit: str, wanted: str) -> float | None:
    """Return the factor from `unit` to `wanted`, or None unless they are equal or both voltages."""
    unit, wanted = normal(unit), normal(wanted)
    if unit in _VOLTS and wanted in _VOLTS:
        return 10.0 ** (_VOLTS[unit] - _VOLTS[wanted])
    return 1.0 if unit == wanted else None
