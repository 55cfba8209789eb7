"""A stream's header, and the sequence number and checksum around each packet."""

import math
import struct
import zlib
from dataclasses import dataclass
from functools import cached_property

from emgcodec import _core
from emgcodec.binary import Bytes
from emgcodec.codecs.modes import PAPER_PULSES, PULSE_COUNTS, Mode
from emgcodec.errors import CorruptDataError, UnsupportedError
from emgcodec.live.frames import Packet

MODES = ("acelp", "lossless", "max-error")
MAX_CHANNELS = MAX_REFRESH = 0xFFFF

_MAGIC, _VERSION = b"EMGS", _core.LIVE_STREAM_VERSION
_HEADER = struct.Struct("<4sBBHHdd")  # magic, version, mode, channels, refresh, rate, mode's value
_CHECKSUM_BYTES = 4
_SEQUENCE_BITS = _core.LIVE_SEQUENCE_BITS
_CYCLE = 1 << _SEQUENCE_BITS
_CYCLES_AHEAD = 8


@dataclass(frozen=True)
class StreamHeader:
    """A stream's settings. `refresh` is the count of packets between refresh points."""

    fs: float
    channels: int
    mode: Mode
    refresh: int

    @property
    def pulses(self) -> int:
        """The ACELP pulses a subframe, or 0 in the exact modes."""
        return int(self.mode.value or PAPER_PULSES) if self.mode.name == "acelp" else 0

    def pack(self) -> bytes:
        return self._fields + self._seed.to_bytes(_CHECKSUM_BYTES, "little")

    @classmethod
    def unpack(cls, data: Bytes) -> "StreamHeader":
        fields, checksum = bytes(data[:-_CHECKSUM_BYTES]), data[-_CHECKSUM_BYTES:]
        is_intact = zlib.crc32(fields) == int.from_bytes(checksum, "little")
        if not (is_intact and fields.startswith(_MAGIC) and len(fields) > len(_MAGIC)):
            raise CorruptDataError("this is not a stream's header, or it is damaged")
        if fields[4] != _VERSION:
            raise UnsupportedError(f"a stream of version {fields[4]} needs a newer emgcodec")
        if len(fields) != _HEADER.size:
            raise CorruptDataError("damaged data: the stream's header has the wrong size")
        _, _, number, channels, refresh, fs, value = _HEADER.unpack(fields)
        if number >= len(MODES):
            raise UnsupportedError(f"a stream in mode number {number} needs a newer emgcodec")
        is_default = number == 1 or (number, value) == (0, PAPER_PULSES)
        header = cls(fs, channels, Mode(MODES[number], None if is_default else value), refresh)
        is_valid = 0 < fs < math.inf and 0 <= value < math.inf and (number or value in PULSE_COUNTS)
        if not (is_valid and channels and refresh and header._fields == fields):
            raise CorruptDataError("damaged data: the stream's header is out of range")
        return header

    def seal(self, packet: Packet) -> bytes:
        """Return the packet's bytes, with its sequence number, flags and checksum."""
        lead = packet.sequence % _CYCLE | packet.flags << _SEQUENCE_BITS
        covered = lead.to_bytes(2, "little") + packet.content
        checksum = self._checksum(packet.sequence, covered)
        return covered + checksum.to_bytes(_CHECKSUM_BYTES, "little")

    def open(self, data: Bytes, expected: int) -> Packet | None:
        """Undo `seal`, or return None if the packet is damaged or from another stream.

        Only the low bits of the sequence number are sent, but the checksum covers all of it. So the
        checksum picks the number out of those from one cycle before `expected` to several after.
        """
        covered = data[:-_CHECKSUM_BYTES]
        checksum = int.from_bytes(data[-_CHECKSUM_BYTES:], "little")
        if len(covered) < 2:
            return None
        flags, low_bits = divmod(int.from_bytes(covered[:2], "little"), _CYCLE)
        nearest = expected + (low_bits - expected) % _CYCLE
        for cycle in (0, -1, *range(1, _CYCLES_AHEAD)):
            sequence = nearest + cycle * _CYCLE
            if sequence >= 0 and self._checksum(sequence, covered) == checksum:
                return Packet(sequence, flags, covered[2:])
        return None

    @cached_property
    def _fields(self) -> bytes:
        number, value = MODES.index(self.mode.name), self.pulses or self.mode.value or 0
        return _HEADER.pack(_MAGIC, _VERSION, number, self.channels, self.refresh, self.fs, value)

    @cached_property
    def _seed(self) -> int:
        return zlib.crc32(self._fields)

    def _checksum(self, sequence: int, covered: Bytes) -> int:
        return zlib.crc32(covered, zlib.crc32(sequence.to_bytes(8, "little"), self._seed))
