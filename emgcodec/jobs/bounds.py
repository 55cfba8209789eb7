"""Converts an error bound with a unit, such as 2uV, to each channel's stored samples."""

import math

from emgcodec.codecs.modes import COUNTS, Mode
from emgcodec.container.source_records import SampleLimits
from emgcodec.errors import InputError
from emgcodec.formats.common.base import ChannelInfo
from emgcodec.jobs import units

_ROUNDING = 1e-9


def in_samples(
    mode: Mode, name: str, channel: ChannelInfo, limits: SampleLimits | None, is_text: bool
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
    given, own = units.normal(mode.unit), units.normal(channel.unit)
    bare = f"{mode.name}:{mode.value:g}"
    if given in COUNTS and (channel.dtype.kind != "f" or own in ("", *COUNTS)):
        return 1.0
    if not given and abs(channel.gain) == 1:
        return 1.0
    factor = units.factor(given, own) if given else None
    if factor is None:
        options = [bare + channel.unit] if own and own not in COUNTS else []
        options += [bare + "counts"] if channel.dtype.kind != "f" or not options else []
        has = f"is in {channel.unit}" if own else "has no unit"
        cause = f"{mode} cannot apply" if given else f"{mode} needs a unit"
        raise InputError(f"{cause}: channel {name} {has}; write {' or '.join(options)}")
    scale = factor / abs(channel.gain) if channel.gain else math.inf
    if not math.isfinite(scale):
        raise InputError(f"channel {name} has no usable gain; write {bare}counts")
    return scale
