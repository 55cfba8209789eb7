"""An error bound with a unit, such as 2uV, in each channel's own samples."""

import math
import unicodedata

from emgcodec.codecs.modes import COUNTS, Mode
from emgcodec.errors import InputError
from emgcodec.formats.base import ChannelInfo, Limits

_VOLTS = {"v": 0, "mv": -3, "uv": -6, "nv": -9}  # as powers of ten
_SPELLED_OUT = {"volts": "v", "volt": "v", "milli": "m", "micro": "u", "nano": "n", "\u03bc": "u"}
_ROUNDING = 1e-9


def in_samples(
    mode: Mode, name: str, channel: ChannelInfo, limits: Limits | None, is_text: bool
) -> Mode:
    """Return `mode` with its value in the stored samples of `channel`.

    In text a bare value is in the numbers as they are written, however those are stored.
    """
    if not mode.bounds_error or mode.value is None:
        return mode
    if is_text and not mode.unit and channel.gain:
        bound = mode.value / abs(channel.gain)
    else:
        bound = mode.value * _samples_per_unit(mode, name, channel)
    if channel.dtype.kind == "f" and bound != mode.value:
        bound *= 1 - _ROUNDING  # so that it also holds on physical values, which are rounded
    if limits and limits.decimals is not None:
        # Decoded values are rounded to the file's decimals, which can add half of the last one.
        bound = max(0.0, bound - 0.5 * 10.0**-limits.decimals * (1 + _ROUNDING))
    return Mode(mode.name, bound)


def _samples_per_unit(mode: Mode, name: str, channel: ChannelInfo) -> float:
    given, own = _normal(mode.unit), _normal(channel.unit)
    bare = f"{mode.name}:{mode.value:g}"
    if given in COUNTS and (channel.dtype.kind != "f" or own in ("", *COUNTS)):
        return 1.0
    if not given and abs(channel.gain) == 1:
        return 1.0
    if given and given == own:
        factor = 1.0
    elif given in _VOLTS and own in _VOLTS:
        factor = 10.0 ** (_VOLTS[given] - _VOLTS[own])
    else:
        options = [bare + channel.unit] if own and own not in COUNTS else []
        options += [bare + "counts"] if channel.dtype.kind != "f" or not options else []
        has = f"is in {channel.unit}" if own else "has no unit"
        cause = f"{mode} cannot apply" if given else f"{mode} needs a unit"
        raise InputError(f"{cause}: channel {name} {has}; write {' or '.join(options)}")
    scale = factor / abs(channel.gain) if channel.gain else math.inf
    if not math.isfinite(scale):
        raise InputError(f"channel {name} has no usable gain; write {bare}counts")
    return scale


def _normal(unit: str) -> str:
    """One spelling for µV, uV and microvolts."""
    text = unicodedata.normalize("NFKC", unit).strip().lower()
    for word, letter in _SPELLED_OUT.items():
        text = text.replace(word, letter)
    return text
