"""What a receiver reports about its streams."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from emgcodec.formats.common.base import label
from emgcodec.transport.protocol import StreamDescription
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
        One for each channel, from the sender: ``physical = samples * gain + offset``.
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
    """The state of a stream at one moment.

    Attributes
    ----------
    stream : Stream
    state : {"live", "interrupted", "finished"}
    path : Path
        The finished file, or until then the name of the partial one.
    samples : int
        The samples received so far in each channel.
    samples_per_second, bits_per_second : float
        The rates of arrival over the last few seconds of the link.
    delay : float
        Seconds from when the latest packet was made until it was decoded.
    gaps : int
        Times that the link broke and was resumed, which loses no samples.
    gap_seconds : float
        How long it was down in all.
    skipped : int
        The samples in each channel that were stored but that `on_samples` was too slow to get.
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


class StatusAccumulator:
    """Accumulates the counts behind one stream's `Status`, which any thread may ask for."""

    def __init__(self, name: str, description: StreamDescription) -> None:
        names, units, gains, offsets = zip(*description.labels, strict=True)
        shown = tuple(label(text, index) for index, text in enumerate(names))
        fs, mode = description.stream.fs, str(description.stream.mode)
        self.stream = Stream(name, fs, mode, shown, units, gains, offsets)
        self.state: State = "live"
        self.samples = self.skipped = self._bytes = self._gaps = 0
        self._delay = self._gap_seconds = 0.0
        self._ended = time.monotonic()
        # Rates are measured between these marks of (time, samples, bytes).
        self._older = self._newer = (self._ended, 0, 0)

    def begin(self, samples: int) -> None:
        """Record that a link has opened, to a recording that already has `samples`."""
        now = time.monotonic()
        if self.state == "interrupted":
            self._gaps += 1
            self._gap_seconds += now - self._ended
        self.state, self.samples = "live", max(self.samples, samples)
        self._older = self._newer = (now, self.samples, self._bytes)

    def add(self, samples: int, size: int, delay: float) -> None:
        """Record a message of `size` bytes, which brings the recording's length to `samples`."""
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
