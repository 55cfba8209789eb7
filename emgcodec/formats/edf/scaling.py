"""Fitting channels to the 16 bits of EDF or the 24 of BDF, and to eight-character ranges."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emgcodec.errors import InputError
from emgcodec.formats.common import matrix
from emgcodec.formats.common.base import ChannelInfo, Export
from emgcodec.recording import Channel

_WIDTH = 8
# A round digital range often makes the physical one short enough to be written exactly.
_ROUND_ENDS = (8_000_000, 4_194_304, 1_000_000, 32000, 30000, 16384, 10000, 8192, 2048)


class Scale(NamedTuple):
    digital_range: tuple[int, int]
    physical_range: tuple[str, str]
    shift: int | None = None  # taken off integers that are kept

    @property
    def requantised(self) -> bool:
        return self.shift is None

    def apply(self, channel: Channel) -> tuple[NDArray[np.int32], float]:
        """Return the digital samples, and the largest change to a physical value."""
        (low, high), (bottom, top) = self.digital_range, map(float, self.physical_range)
        step = (top - bottom) / (high - low)
        if self.shift is None:
            physical = channel.physical()
            digital = (np.rint((physical - bottom) / step) + low).astype(np.int32)
            stated = digital.astype(np.float64)
        else:
            values = channel.samples
            wide = values.astype(np.float64) - self.shift if self.shift else values
            digital = wide.astype(np.int32)
            # The change is linear in the sample, and so largest at an extreme.
            stated = np.array([digital.min(), digital.max()], np.float64)
            physical = (stated + self.shift) * channel.gain + channel.offset
        error = float(np.abs((stated - low) * step + bottom - physical).max())
        return digital, error if error > 1e-12 * max(abs(bottom), abs(top)) else 0.0


def scales(data: Export, bits: int) -> list[Scale]:
    """Keep each channel's integers where so many bits hold them, and requantise it where not."""
    count = len(data.channels)
    least, most, whole = np.full(count, np.inf), np.full(count, -np.inf), [True] * count
    for channels in matrix.stretches(data):
        for index, values in enumerate(channel.samples for channel in channels):
            if len(values):
                least[index] = np.minimum(least[index], values.min())
                most[index] = np.maximum(most[index], values.max())
            if values.dtype.kind == "f" and whole[index]:
                whole[index] = bool((values == np.rint(values)).all())
    for index in np.flatnonzero(~np.isfinite([least, most]).all(axis=0))[:1]:
        raise InputError(
            "EDF and BDF cannot hold NaN or infinite samples, which "
            f"{data.channels[index].name} has; write .npz or .csv"
        )
    full = -(1 << bits - 1), (1 << bits - 1) - 1
    return [
        (_keep_integers(info, int(low), int(high), full) if integers else None)
        or _requantise(sorted(float(end * info.gain + info.offset) for end in (low, high)), full)
        for info, low, high, integers in zip(data.channels, least, most, whole, strict=True)
    ]


def _keep_integers(info: ChannelInfo, least: int, most: int, full: tuple[int, int]) -> Scale | None:
    if most - least > full[1] - full[0] or max(most, -least) > 2**53:
        return None
    shift = 0 if least >= full[0] and most <= full[1] else least - full[0]

    def ends(digital_range: tuple[int, int]) -> list[float]:
        return [(end + shift) * info.gain + info.offset for end in digital_range]

    def misstatement(digital_range: tuple[int, int]) -> float:
        worst = max(abs(float(_text(end)) - end) for end in ends(digital_range))
        return worst if worst > 1e-9 * abs(info.gain) else 0.0

    # The full ranges of narrower converters are those that their own headers could state.
    converters = ((-n, n - 1) for n in (32768, 2048) if n < full[1])
    ranges = [full, *((-n, n) for n in _ROUND_ENDS if n <= full[1]), *converters]
    best = min(
        (r for r in ranges if r[0] <= least - shift and most - shift <= r[1]), key=misstatement
    )
    bottom, top = map(_text, ends(best))
    return None if float(bottom) == float(top) else Scale(best, (bottom, top), shift)


def _requantise(extremes: list[float], full: tuple[int, int]) -> Scale:
    least, most = extremes
    bottom, top = _text(least), _text(most)
    margin = max(most - least, abs(most) * 1e-9) * 1e-6 or 1.0
    # Writing the ends rounds them, perhaps inwards.
    while float(bottom) > least or float(top) < most or float(bottom) == float(top):
        bottom, top = _text(least - margin), _text(most + margin)
        margin *= 2
    return Scale(full, (bottom, top))


def _text(value: float) -> str:
    """The nearest number that eight characters spell; a plain decimal where that is as near."""
    if not abs(value) < 1e99:
        raise InputError("the samples are too large for EDF's header; write .npz or .csv instead")
    plain = [f"{value:.{digits}f}" for digits in range(_WIDTH)]
    scientific = [f"{value:.{digits}e}".replace("e-0", "e-") for digits in range(_WIDTH)]
    fitting = (text for text in plain + scientific if len(text) <= _WIDTH)
    return min(fitting, key=lambda text: abs(float(text) - value))
