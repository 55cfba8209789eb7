"""Which frames of a record are measured, and cutting them from its pieces."""

import math
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from emgcodec.analysis.columns import Floats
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


class FrameCutter:
    """Cuts the selected frames from one channel's consecutive pieces."""

    def __init__(self, length: int, selected: range) -> None:
        self._length = length
        self._start, self._stop = selected.start * length, selected.stop * length
        self._position = 0
        self._rest = np.empty(0)

    @property
    def finished(self) -> bool:
        return self._position >= self._stop

    def usable_frames(self, piece: NDArray[Any]) -> Floats:
        """Return the frames that `piece` completes, but for flat ones and those with gaps."""
        wanted = piece[max(self._start - self._position, 0) : max(self._stop - self._position, 0)]
        self._position += len(piece)
        samples = np.concatenate([self._rest, wanted], dtype=np.float64)
        whole = len(samples) - len(samples) % self._length
        frames, self._rest = samples[:whole].reshape(-1, self._length), samples[whole:].copy()
        usable = np.isfinite(frames).all(axis=1) & (frames != frames[:, :1]).any(axis=1)
        kept: Floats = frames[usable]
        return kept


def _check_frames(frames: object) -> None:
    match frames:
        case None | "all":
            return
        case (Integral() as first, Integral() as last) if 1 <= int(first) <= int(last):
            return
    raise InputError(f'frames must be "all", or a first and a last counted from 1, not {frames}')
