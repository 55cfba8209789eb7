"""Finds the channels that may form an electrode grid, and collects the stretches to examine."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from emgcodec.analysis.cutting import Cutter, Framer, Samples, Spans
from emgcodec.analysis.decomposition import Decomposition
from emgcodec.analysis.weak_axes import GRID_CHANNELS
from emgcodec.formats.common.base import ChannelInfo

DECOMPOSED_SECONDS = 20

_USUAL_CHANNELS = 64

Pieces = Callable[[], Iterable[Sequence[Samples]]]


def possible_grids(channels: Mapping[int, ChannelInfo]) -> list[list[int]]:
    """Return the indices of each set of one rate and length that is large enough to be a grid.

    Files seldom state a layout, so a large set is cut into runs of about a usual grid's size.
    """
    alike: dict[tuple[float, int], list[int]] = {}
    for index, info in channels.items():
        alike.setdefault((info.fs, info.length), []).append(index)
    return [
        run.tolist()
        for (_, length), members in alike.items()
        if len(members) >= GRID_CHANNELS and length
        for run in np.array_split(members, max(round(len(members) / _USUAL_CHANNELS), 1))
    ]


class SpanCollector:
    """Keeps given spans of some channels as their samples go by."""

    def __init__(self, indices: Sequence[int], spans: Spans) -> None:
        self._cutters = {index: Cutter(spans) for index in indices}
        self._parts: dict[int, list[Samples]] = {index: [] for index in indices}

    def add(self, index: int, samples: Samples) -> None:
        """Take the next samples of a channel, which need not be one of those that are kept."""
        if index in self._cutters:
            self._parts[index] += [part.copy() for _, part in self._cutters[index].push(samples)]

    def samples(self) -> Samples:
        """Return (samples, channels), with the spans end to end."""
        return np.array([np.concatenate(parts) for parts in self._parts.values()]).T


class MotorUnitCheck:
    """Decomposes the most active stretch of a grid once, and judges reconstructions of it.

    `pieces` is read to find that stretch among the `length` samples from number `first` on.
    The caller then adds those samples to `original`, and a reconstruction's to a `new_excerpt`.
    """

    def __init__(
        self, indices: Sequence[int], fs: float, length: int, pieces: Pieces, first: int = 0
    ) -> None:
        self.indices, self._fs, self._first = indices, fs, first
        count = min(round(DECOMPOSED_SECONDS * fs), length)
        start = _most_active(indices, fs, first, length, pieces) if count < length else 0
        start = min(start, length - count)
        self._span = np.array([[start, start + count]], np.int64)
        self.original = self.new_excerpt()

    def new_excerpt(self) -> SpanCollector:
        return SpanCollector(self.indices, self._span)

    @property
    def seconds(self) -> tuple[float, float]:
        """Where the stretch starts and stops in the recording."""
        start, stop = (self._first + self._span[0]) / self._fs
        return float(start), float(stop)

    def agreement(self, decoded: SpanCollector) -> list[float]:
        """Return the rate of agreement in percent of each unit that the original has."""
        return [100 * rate for rate in self._decomposition.agreement(decoded.samples())]

    @cached_property
    def _decomposition(self) -> Decomposition:
        return Decomposition(self.original.samples(), self._fs)


def _most_active(indices: Sequence[int], fs: float, first: int, length: int, pieces: Pieces) -> int:
    """Return the samples from `first` to the stretch with the highest level."""
    second = max(round(fs), 2)
    levels = np.zeros(length // second)
    framers = {index: Framer(second, second) for index in indices}
    seen = dict.fromkeys(indices, 0)
    for piece in pieces():
        for index, framer in framers.items():
            start = first - seen[index]
            seen[index] += len(piece[index])
            for starts, frames in framer.push(piece[index][max(start, 0) : max(start + length, 0)]):
                with np.errstate(all="ignore"):
                    steps = np.abs(np.diff(frames.astype(float)))  # Differences leave out drift.
                    levels[starts // second] += np.nansum(steps, axis=1)
        if min(seen.values()) >= first + length:
            break
    # On a logarithmic scale, a long contraction outweighs a brief artefact.
    logs = np.log(np.maximum(levels, np.finfo(float).tiny))
    return int(np.convolve(logs, np.ones(DECOMPOSED_SECONDS), "valid").argmax()) * second
