"""Range checks on the simulator's arguments."""

import math
from numbers import Integral, Real

from emgcodec.errors import InputError


def check_number(name: str, value: object, low: float, high: float = math.inf) -> None:
    """Raise InputError unless ``value`` is a finite number from ``low`` to ``high``."""
    if not (isinstance(value, Real) and math.isfinite(value) and low <= float(value) <= high):
        raise InputError(f"{name} must be a number {_span(low, high)}, not {value!r}")


def check_integer(name: str, value: object, low: int, high: float = math.inf) -> None:
    """Raise InputError unless ``value`` is an integer from ``low`` to ``high``."""
    if not (isinstance(value, Integral) and low <= int(value) <= high):
        raise InputError(f"{name} must be an integer {_span(low, high)}, not {value!r}")


def _span(low: float, high: float) -> str:
    return f"of {low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
