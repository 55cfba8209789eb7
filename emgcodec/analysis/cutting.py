"""Cutting one channel, which arrives in chunks of any size, into frames or given spans."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from emgcodec.analysis.columns import BATCH_SAMPLES, Floats
from emgcodec.errors import InputError

Samples = NDArray[Any]
Spans = NDArray[np.int64]  # rows of (first sample, one past the last)


class Framer:
    """Cuts a channel into frames of `length` samples, one every `hop`, from sample `first` on."""

    def __init__(self, length: int, hop: int, first: int = 0) -> None:
        self._length, self._hop = length, hop
        self.next_start = first
        self.held: Samples = np.empty(0)  # what has arrived of the next frame
        self._seen = 0

    def push(self, samples: Samples) -> Iterator[tuple[Spans, Samples]]:
        """Yield batches of the frames now complete: their first samples' numbers, and the rows."""
        self._seen += len(samples)
        held = _joined(self.held, samples)
        held = held[self.next_start - (self._seen - len(held)) :]
        count = max((len(held) - self._length) // self._hop + 1, 0)
        starts = self.next_start + self._hop * np.arange(count, dtype=np.int64)
        self.next_start += count * self._hop
        self.held = held[count * self._hop :].copy()
        if count:
            frames = np.lib.stride_tricks.sliding_window_view(held, self._length)[:: self._hop]
            step = max(BATCH_SAMPLES // self._length, 1)
            for first in range(0, count, step):
                yield starts[first : first + step], frames[first : first + step]


class Cutter:
    """Cuts out spans that may overlap and come in any order, holding at most the longest."""

    def __init__(self, spans: Spans) -> None:
        self._spans = spans
        self._order = np.argsort(spans[:, 1], kind="stable")
        self._needed_from = np.minimum.accumulate(spans[self._order, 0][::-1])[::-1]
        self._done = 0
        self._held: Samples = np.empty(0)
        self._seen = 0

    def push(self, samples: Samples) -> Iterator[tuple[int, Samples]]:
        """Yield the number and the samples of each span now complete."""
        self._seen += len(samples)
        held = _joined(self._held, samples)
        first_held = self._seen - len(held)
        for index in self._order[self._done :]:
            start, stop = self._spans[index]
            if stop > self._seen:
                self._held = held[self._needed_from[self._done] - first_held :].copy()
                return
            self._done += 1
            yield int(index), held[start - first_held : stop - first_held]
        self._held = np.empty(0)


def _joined(held: Samples, samples: Samples) -> Samples:
    return np.concatenate([held, samples]) if len(held) else samples


def as_intervals(intervals: ArrayLike) -> Floats:
    """Return rows of (start, stop) in seconds."""
    try:
        times = np.asarray(intervals, dtype=float)
    except (TypeError, ValueError):
        raise InputError("intervals must be pairs of (start, stop) in seconds") from None
    if times.size and (times.ndim not in (1, 2) or times.shape[-1] != 2):
        raise InputError(f"intervals must be pairs of (start, stop), not of shape {times.shape}")
    times = times.reshape(-1, 2)
    for start, stop in times:
        if not 0 <= start < stop:
            raise InputError(f"the interval {start:g}-{stop:g} s must have 0 <= start < stop")
    return times


def spans_of(intervals: ArrayLike, fs: float, length: int, first: int = 0) -> Spans:
    """Return intervals as spans, cut to fit the `length` samples that begin at number `first`."""
    times = as_intervals(intervals)
    with np.errstate(over="ignore"):
        spans: Spans = np.clip(np.rint(times * fs) - first, 0, length).astype(np.int64)
    for start, stop in times[spans[:, 0] == spans[:, 1]]:
        raise InputError(
            f"the interval {start:g}-{stop:g} s holds no sample of the signal, which runs from "
            f"{first / fs:g} to {(first + length) / fs:g} s"
        )
    return spans
