"""Parses mode strings, and holds the settings that a coder is given."""

import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.errors import InputError

EFFORTS = ("fast", "normal", "best")
PULSE_COUNTS = _core.ACELP_PULSE_COUNTS
PAPER_PULSES = 10
FAITHFUL_PERCENT = 10.0
COUNTS = ("count", "counts")

_PLAIN_MODES = ("acelp", "lossless", "spectral")
_ERROR_MODES = ("max-error", "rms-error")  # whose value is in the samples' unit
_NUMBER_MODES = ("faithful", "prd", "bits")
_ALL_MODES = (
    "faithful, faithful:P, acelp, acelp:N, lossless, max-error:E, prd:P, rms-error:E, bits:B "
    "and spectral"
)
_AMOUNT = re.compile(r"((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)\s*([^\s0-9.,+-].*)?")


@dataclass(frozen=True)
class Mode:
    """A parsed mode string: `name`, or `name:value`, the value perhaps with a unit."""

    name: str
    value: float | None = None
    unit: str = ""

    @property
    def lossy(self) -> bool:
        return self.name != "lossless"

    @property
    def bounds_error(self) -> bool:
        """Whether the value is an error in the samples' unit, and so can differ by channel."""
        return self.name in _ERROR_MODES

    def __str__(self) -> str:
        return self.name if self.value is None else f"{self.name}:{self.value:.15g}{self.unit}"


@dataclass(frozen=True)
class Settings:
    """What a coder is told about a block, beside its samples."""

    name: str  # of the mode
    values: tuple[float, ...]  # of the mode, for each channel; 0 where it has none
    fs: float
    effort: str = "normal"
    budget: int = 0  # bytes for the payload, in `bits` mode
    position: int | None = 0  # of its first sample in the recording, or None if that is unknown
    gaps: NDArray[np.bool_] | None = None  # where the block holds a code for "no sample"

    def gaps_of(self, channel: int) -> NDArray[np.bool_] | None:
        """Return the mask of a channel's missing-sample codes, or None if it has none."""
        return self.gaps[channel] if self.gaps is not None and self.gaps[channel].any() else None


def parse_mode(text: str) -> Mode:
    """Parse a mode string, or say what is wrong with it."""
    if not isinstance(text, str):
        raise InputError(f"mode must be a string such as 'acelp', not {text!r}")
    name, colon, argument = text.strip().partition(":")
    if name in _PLAIN_MODES and not colon:
        return Mode(name)
    if name == "faithful" and not colon:
        return Mode(name, FAITHFUL_PERCENT)
    if name == "acelp":
        if argument not in map(str, PULSE_COUNTS):
            raise InputError(f"acelp:N takes 5, 10, 15 or 20 pulses, not {argument!r}")
        return Mode(name, None if argument == "10" else int(argument))
    if name not in _ERROR_MODES + _NUMBER_MODES:
        raise InputError(f"unknown mode {text!r}; the modes are {_ALL_MODES}")
    amount = _AMOUNT.fullmatch(argument.strip())
    if not amount or not math.isfinite(float(amount[1])):
        raise InputError(f"{name} needs a number of 0 or more, as in {name}:2, not {argument!r}")
    value, unit = float(amount[1]), amount[2] or ""
    if name in _ERROR_MODES:
        return Mode(name, value, unit)
    if unit and (name == "bits" or unit != "%"):
        raise InputError(f"{name} takes a bare number, as in {name}:2, not {argument!r}")
    if name == "bits" and value == 0:
        raise InputError("bits needs a number above 0, as in bits:1.5")
    if name == "faithful" and value > 100:
        raise InputError(f"faithful takes a percentage up to 100, as in faithful:10, not {value:g}")
    return Mode(name, value)


def parse_array_mode(text: str) -> Mode:
    """Parse a mode for samples that come with no unit."""
    mode = parse_mode(text)
    if mode.unit not in ("", *COUNTS):
        raise InputError(
            f"an array has no unit, so {mode} cannot apply; give the error in the array's own "
            "units, as a bare number"
        )
    return Mode(mode.name, mode.value)


def check_effort(effort: str) -> str:
    if effort not in EFFORTS:
        raise InputError(f"effort must be fast, normal or best, not {effort!r}")
    return effort
