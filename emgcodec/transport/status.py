"""What a receiver tells about its streams."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from emgcodec.formats.common.base import label
from emgcodec.transport.protocol import Description
from emgcodec.transport.store import FINISHED, PARTIAL

_RATE_SECONDS = 2.0

State = Literal["live", "interrupted", "finished"]


@dataclass(frozen=True)
class Stream:
    """A recording that is being received.

    Attributes
    ----------
    name : str
        Chosen by the receiver. The finished file is this with ``.emgc``.
    fs : float
    mode : str
    names, units, gains, offsets : tuple
        Of each channel, as the sender gave them: ``physical = samples * gain + offset``.
    """

    name: str
    fs: float
    mode: str
    names: tuple[str, ...]
    units: tuple[str, ...]
    gains: tuple[float, ...]
    offsets: tuple[float, ...]


@dataclass(frozen=True)
class Status:
    """A stream at one moment.

    Attributes
    ----------
    stream : Stream
    state : {"live", "interrupted", "finished"}
    path : Path
        The finished file, or until then the name of the partial one.
    samples : int
        Received so far, a channel.
    samples_per_second, bits_per_second : float
        Arriving over the last few seconds of the link.
    delay : float
        Seconds from when the latest packet was made until it was decoded.
    gaps : int
        Times that the link broke and was resumed, which loses no samples.
    gap_seconds : float
        How long it was down in all.
    skipped : int
        Samples a channel that were stored but not handed to `on_samples`, which was too slow.
    """

    stream: Stream
    state: State
    path: Path
    samples: int
    samples_per_second: float
    bits_per_second: float
    delay: float
    gaps: int
    gap_seconds: float
    skipped: int


class Tally:
    """Counts what a `Status` reports. One thread changes it, and any may read it."""

    def __init__(self, name: str, description: Description) -> None:
        names, units, gains, offsets = zip(*description.labels, strict=True)
        shown = tuple(label(text, index) for index, text in enumerate(names))
        fs, mode = description.stream.fs, str(description.stream.mode)
        self.stream = Stream(name, fs, mode, shown, units, gains, offsets)
        self.state: State = "live"
        self.samples = self.skipped = self._bytes = self._gaps = 0
        self._delay = self._gap_seconds = 0.0
        self._ended = time.monotonic()
        self._older = self._newer = (self._ended, 0, 0)  # time, samples, bytes

    def begin(self, samples: int) -> None:
        now = time.monotonic()
        if self.state == "interrupted":
            self._gaps += 1
            self._gap_seconds += now - self._ended
        self.state, self.samples = "live", max(self.samples, samples)
        self._older = self._newer = (now, self.samples, self._bytes)

    def add(self, samples: int, size: int, delay: float) -> None:
        """`samples` is the count so far."""
        self.samples, self._delay = max(self.samples, samples), delay
        self._bytes += size
        if (now := time.monotonic()) - self._newer[0] > _RATE_SECONDS:
            self._older, self._newer = self._newer, (now, self.samples, self._bytes)

    def end(self, state: State) -> None:
        self._ended, self.state = time.monotonic(), state

    def status(self, folder: Path) -> Status:
        state, now, (since, samples, size) = self.state, time.monotonic(), self._older
        seconds = max(1e-3, (now if state == "live" else self._ended) - since)
        return Status(
            self.stream,
            state,
            folder / (self.stream.name + (FINISHED if state == "finished" else PARTIAL)),
            self.samples,
            (self.samples - samples) / seconds,
            8 * (self._bytes - size) / seconds,
            self._delay,
            self._gaps,
            self._gap_seconds + (now - self._ended if state == "interrupted" else 0),
            self.skipped,
        )
