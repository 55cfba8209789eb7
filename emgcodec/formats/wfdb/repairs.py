"""What a lossy channel needs to be valid WFDB again: its invalid samples and its checksum."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.binary import Cursor, signed_varint, varint
from emgcodec.container.limits import MAX_CHANNEL_SAMPLES
from emgcodec.errors import CorruptDataError
from emgcodec.formats.common.base import ChannelInfo


@dataclass
class Repair:
    """`edges` are the samples at which runs of invalid ones start and stop, in turn."""

    channel: int
    line: int
    invalid: int
    skewed: bool
    total: int = 0  # modulo 2**16, of the file's samples that the channel has not (yet) given
    edges: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    initial_value: int | None = None
    _position: int = 0

    def fits(self, channels: Sequence[ChannelInfo]) -> bool:
        if self.channel >= len(channels) or channels[self.channel].dtype.kind != "i":
            return False
        return np.iinfo(channels[self.channel].dtype).min <= self.invalid < 0

    def restore(self, samples: NDArray[Any]) -> NDArray[Any]:
        """Put the invalid codes back into the channel's next samples, and add them up."""
        start, self._position = self._position, self._position + len(samples)
        # A valid sample must stay valid.
        restored: NDArray[Any] = np.maximum(samples, self.invalid + 1)
        first, last = np.searchsorted(self.edges, [start, self._position], "right")
        if first < last or first % 2:
            passed = np.searchsorted(self.edges, np.arange(start, self._position), "right")
            restored[passed % 2 == 1] = self.invalid
        if not start and len(samples) and not self.skewed:
            self.initial_value = int(restored[0])
        self.total += int(restored.sum(dtype=np.int64))
        return restored

    def to_bytes(self) -> bytes:
        steps = np.diff(self.edges, prepend=0).tolist()
        numbers = self.channel, self.line, self.skewed, self.total % 0x10000, len(steps), *steps
        return signed_varint(self.invalid) + b"".join(map(varint, numbers))

    @classmethod
    def read(cls, cursor: Cursor) -> "Repair":
        invalid = cursor.signed_varint()
        channel, line, skewed, total, count = (cursor.varint() for _ in range(5))
        steps = [cursor.varint() for _ in range(count)]
        if sum(steps) > MAX_CHANNEL_SAMPLES:
            raise CorruptDataError("damaged data: invalid samples lie beyond their channel")
        edges = np.cumsum(steps, dtype=np.int64)
        return cls(channel, line, invalid, bool(skewed), total, edges)


def survey(repairs: list[Repair], chunks: Iterable[Any]) -> None:
    """Find the channels' invalid runs, and take skewed channels' samples off their totals."""
    edges: list[list[NDArray[np.int64]]] = [[repair.edges] for repair in repairs]
    positions, inside = [0] * len(repairs), [False] * len(repairs)
    for chunk in chunks:
        for index, repair in enumerate(repairs):
            samples = chunk[repair.channel]
            invalid = samples == repair.invalid
            if len(samples) and (inside[index] or invalid.any()):
                changes = np.flatnonzero(np.diff(invalid, prepend=inside[index]))
                edges[index].append(changes + positions[index])
                inside[index] = bool(invalid[-1])
            positions[index] += len(samples)
            if repair.skewed:
                repair.total -= int(samples.sum(dtype=np.int64))
    for repair, found in zip(repairs, edges, strict=True):
        repair.edges = np.concatenate(found)
