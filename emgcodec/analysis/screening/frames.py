"""Which frames of a record are measured."""

import math
from dataclasses import dataclass
from numbers import Integral
from typing import Literal

from emgcodec.errors import InputError

FrameSelection = tuple[int, int] | Literal["all"] | None

PAPER_FRAME_LENGTH = 4096
PAPER_FRAMES = range(29, 54)  # 25 frames from the 30th

_USUAL_CUTOFF = 500.0
_SHORTEST_FRAME = 8


@dataclass(frozen=True)
class Framing:
    """What records must share for their features to be comparable.

    A frame lasts `frame_length` samples at the rate `fs`, whatever a record's own rate.
    """

    fs: float
    frame_length: int
    frames: FrameSelection
    cutoff: float

    @classmethod
    def of(
        cls, rates: list[float], frame_length: int, frames: FrameSelection, cutoff: float | None
    ) -> "Framing":
        """Check the settings against the rates of all the records."""
        for rate in rates:
            if not 0 < rate < math.inf:
                raise InputError(f"a sampling rate must be a positive number, not {rate}")
        slowest, fastest = min(rates), max(rates)
        shortest = math.ceil(_SHORTEST_FRAME * fastest / slowest)
        if not isinstance(frame_length, Integral) or frame_length < shortest:
            raise InputError(
                f"the frame length must be a whole number from {shortest}, not {frame_length}"
            )
        _check_frames(frames)
        if cutoff is None:
            cutoff = min(_USUAL_CUTOFF, slowest / 2)
        if not fastest / frame_length < cutoff <= slowest / 2:
            raise InputError(
                f"the cutoff must be above a frame's lowest frequency, {fastest / frame_length:g} "
                f"Hz, and at most half the lowest rate, {slowest / 2:g} Hz; it is {cutoff:g} Hz"
            )
        return cls(fastest, frame_length, frames, cutoff)

    def length_at(self, fs: float) -> int:
        """Return the samples of a frame in a record of this rate."""
        return round(self.frame_length * fs / self.fs)

    def select(self, samples: int, fs: float) -> range:
        """Return the frames to measure, counted from 0, in a channel of so many samples."""
        length = self.length_at(fs)
        count = samples // length
        if not count:
            raise InputError(
                f"its {samples} samples do not fill one frame of {length}; "
                "choose a shorter frame length"
            )
        if self.frames == "all":
            return range(count)
        if self.frames is not None:
            first, last = self.frames
            if last > count:
                raise InputError(f"it has {count} whole frame(s), so not frames {first}-{last}")
            return range(first - 1, last)
        if count >= PAPER_FRAMES.stop:
            return PAPER_FRAMES
        taken = min(count, len(PAPER_FRAMES))
        start = (count - taken) // 2  # the paper avoids both ends of a record
        return range(start, start + taken)


def _check_frames(frames: object) -> None:
    match frames:
        case None | "all":
            return
        case (Integral() as first, Integral() as last) if 1 <= int(first) <= int(last):
            return
    raise InputError(f'frames must be "all", or a first and a last counted from 1, not {frames}')
