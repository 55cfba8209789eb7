"""Fitting a channel to EDF's 16-bit samples and eight-character ranges."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emgcodec.errors import InputError
from emgcodec.recording import Channel

_WIDTH = 8
_LOW, _HIGH = -32768, 32767
# A round digital range often makes the physical one short enough to be written exactly.
_DIGITAL_RANGES = [(_LOW, _HIGH), *((-n, n) for n in (32000, 30000, 16384, 10000, 8192, 2048))]


class Scaled(NamedTuple):
    digital: NDArray[np.int16]
    digital_range: tuple[int, int]
    physical_range: tuple[str, str]
    error: float = 0.0  # the largest change to a physical value
    requantised: bool = False


def scale(channel: Channel) -> Scaled:
    """Keep the channel's integers where 16 bits hold them, and requantise it where not."""
    physical = channel.physical()
    if not np.isfinite(physical).all():
        raise InputError("EDF cannot hold NaN or infinite samples; write .npz or .csv instead")
    scaled = _keep_integers(channel) or _requantise(physical)
    (low, high), (bottom, top) = scaled.digital_range, map(float, scaled.physical_range)
    stated = (scaled.digital.astype(np.float64) - low) * ((top - bottom) / (high - low)) + bottom
    error = float(np.abs(stated - physical).max())
    return scaled._replace(error=error if error > 1e-12 * max(abs(bottom), abs(top)) else 0.0)


def _keep_integers(channel: Channel) -> Scaled | None:
    values = channel.samples.astype(np.float64)
    least, most = int(values.min()), int(values.max())
    if most - least > _HIGH - _LOW or (values != np.rint(values)).any():
        return None
    shift = 0 if least >= _LOW and most <= _HIGH else least - _LOW

    def ends(digital_range: tuple[int, int]) -> list[float]:
        return [(end + shift) * channel.gain + channel.offset for end in digital_range]

    def misstatement(digital_range: tuple[int, int]) -> float:
        worst = max(abs(float(_text(end)) - end) for end in ends(digital_range))
        return worst if worst > 1e-9 * abs(channel.gain) else 0.0

    ranges = [r for r in _DIGITAL_RANGES if r[0] <= least - shift and most - shift <= r[1]]
    best = min(ranges, key=misstatement)
    bottom, top = map(_text, ends(best))
    if float(bottom) == float(top):
        return None
    return Scaled((values - float(shift)).astype(np.int16), best, (bottom, top))


def _requantise(physical: NDArray[np.float64]) -> Scaled:
    least, most = float(physical.min()), float(physical.max())
    bottom, top = _text(least), _text(most)
    margin = max(most - least, abs(most) * 1e-9) * 1e-6 or 1.0
    # Writing the ends rounds them, perhaps inwards.
    while float(bottom) > least or float(top) < most or float(bottom) == float(top):
        bottom, top = _text(least - margin), _text(most + margin)
        margin *= 2
    fraction = (physical - float(bottom)) / (float(top) - float(bottom))
    digital = (np.rint(fraction * (_HIGH - _LOW)) + _LOW).astype(np.int16)
    return Scaled(digital, (_LOW, _HIGH), (bottom, top), requantised=True)


def _text(value: float) -> str:
    """The nearest number that eight characters spell; a plain decimal where that is as near."""
    if not abs(value) < 1e99:
        raise InputError("the samples are too large for EDF's header; write .npz or .csv instead")
    plain = [f"{value:.{digits}f}" for digits in range(_WIDTH)]
    scientific = [f"{value:.{digits}e}".replace("e-0", "e-") for digits in range(_WIDTH)]
    fitting = (text for text in plain + scientific if len(text) <= _WIDTH)
    return min(fitting, key=lambda text: abs(float(text) - value))
