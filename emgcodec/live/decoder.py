"""The stream decoder. It conceals lost packets, so that samples keep their place in time."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from emgcodec import checks
from emgcodec.binary import Bytes
from emgcodec.codecs import FRAME_SAMPLES
from emgcodec.codecs.subsampling import rough_median
from emgcodec.errors import CorruptDataError, InputError
from emgcodec.live import acelp, runs
from emgcodec.live.frames import Frame, Packet
from emgcodec.live.framing import StreamHeader
from emgcodec.memory import room_for

_RECOVERY_PACKETS = 5
_MAX_GAP_SAMPLES = 1 << 27  # over all channels, in one call
_COPIES = 3
# Stand-ins have this type until a packet shows the real one, to which NumPy then promotes them.
_UNKNOWN_TYPE = np.dtype(bool)


@dataclass(frozen=True)
class Doubt:
    """Samples from `start` up to `stop`, counted from the stream's first, that are not as sent.

    "concealed" samples are stand-ins. "recovering" ones are ACELP's first after a loss, which may
    have far more than the usual error.
    """

    start: int
    stop: int
    kind: Literal["concealed", "recovering"]


class StreamDecoder:
    """Decodes each packet as it arrives.

    Parameters
    ----------
    header : bytes
        A `StreamEncoder`'s.

    Attributes
    ----------
    fs, channels, mode
        Of the stream.
    position : int
        Samples a channel returned so far.
    doubts : list of Doubt
        Every range of those that is not as sent, in order. The list may be cleared.
    damaged, stale : int
        Packets dropped: those that failed their checks, and duplicates and late ones.
    """

    def __init__(self, header: Bytes) -> None:
        self._stream = StreamHeader.unpack(_checked(header, "header"))
        self.fs, self.channels = self._stream.fs, self._stream.channels
        self.mode = str(self._stream.mode)
        self.position = self.damaged = self.stale = 0
        self.doubts: list[Doubt] = []
        self._coder = runs.decoder_for(self.channels, self._stream.pulses)
        self._next = 0
        # For ACELP, this counts the packets until recovery. The exact modes keep it above 0 until
        # the next refresh point.
        self._unsettled = 0
        self._last: Frame | None = None

    def push(self, packet: Bytes) -> NDArray[Any]:
        """Return the (samples, channels) from `position` to the end of this packet.

        They start with stand-ins for any packets that were skipped. A damaged, repeated or late
        packet returns no samples. Until a packet has shown the samples' type, stand-ins are
        zeros of type bool, which `numpy.concatenate` turns into the type of what follows.
        """
        opened = self._stream.open(_checked(packet, "packet"), self._next)
        if opened is None or opened.sequence < self._next:
            self.damaged += opened is None
            self.stale += opened is not None
            return self._returned([])
        frames = self._concealed(opened.sequence - self._next)
        is_fresh = opened.sequence % self._stream.refresh == 0
        frame = self._decoded(opened, is_fresh)
        if frame is None:
            return self._returned(frames + self._concealed(1, _count_of(opened)))
        self._unsettled = 0 if is_fresh else self._unsettled
        if self._unsettled:
            self._doubt(frame.shape[1], "recovering")
            self._unsettled -= 1
        self._last, self._next = frame, self._next + 1
        return self._returned([*frames, frame])

    def conceal(self, packets: int = 1) -> NDArray[Any]:
        """Return stand-ins for the next packets, as a display must when they are overdue."""
        count = checks.as_whole(packets)
        if count is None or count < 0:
            raise InputError(f"packets must be a whole number, 0 or more, not {packets!r}")
        return self._returned(self._concealed(count))

    def _decoded(self, packet: Packet, is_fresh: bool) -> Frame | None:
        """Return the packet's frame, or None if it is malformed or depends on a lost packet."""
        if self._unsettled and not (self._stream.pulses or is_fresh):
            return None
        try:
            with np.errstate(all="ignore"):
                frame = self._coder.decode(packet, is_fresh)
        except CorruptDataError:
            frame = None
        if frame is None or (self._last is not None and frame.dtype != self._last.dtype):
            self.damaged += 1
            return None
        return frame

    def _concealed(self, packets: int, samples: int = FRAME_SAMPLES) -> list[Frame]:
        """Skip so many packets, and return stand-ins of `samples` samples for them."""
        if packets * FRAME_SAMPLES * self.channels > _MAX_GAP_SAMPLES:
            raise InputError(
                f"a gap of {packets} packets is too long to fill at once; "
                "call conceal() for parts of it"
            )
        if not packets:
            return []
        # Check for memory first, so that a failure leaves the decoder's position unchanged.
        dtype = _UNKNOWN_TYPE if self._last is None else self._last.dtype
        size = packets * FRAME_SAMPLES * self.channels * dtype.itemsize
        with room_for(size, "call conceal() for parts of the gap"):
            np.empty(_COPIES * size, np.uint8)
        self._doubt((packets - 1) * FRAME_SAMPLES + samples, "concealed")
        self._next, self._unsettled = self._next + packets, _RECOVERY_PACKETS
        if self._last is None:
            return [np.zeros((self.channels, samples), _UNKNOWN_TYPE)] * packets
        if isinstance(self._coder, acelp.AcelpDecoder):
            return [self._coder.conceal(self._last.dtype)[:, :samples] for _ in range(packets)]
        levels = np.array([rough_median(row) for row in self._last])
        return [np.broadcast_to(levels, (self.channels, samples))] * packets

    def _doubt(self, samples: int, kind: Literal["concealed", "recovering"]) -> None:
        """Record the next `samples` as doubtful, extending the last range if they continue it."""
        start = self._next * FRAME_SAMPLES
        stop = start + samples
        if self.doubts and (self.doubts[-1].stop, self.doubts[-1].kind) == (start, kind):
            start = self.doubts.pop().start
        self.doubts.append(Doubt(start, stop, kind))

    def _returned(self, frames: list[Frame]) -> NDArray[Any]:
        if not frames:
            dtype = _UNKNOWN_TYPE if self._last is None else self._last.dtype
            return np.empty((0, self.channels), dtype)
        samples = np.concatenate([frame.T for frame in frames])
        self.position += len(samples)
        return np.ascontiguousarray(samples)


def _count_of(packet: Packet) -> int:
    try:
        return packet.parts()[0]
    except CorruptDataError:
        return FRAME_SAMPLES


def _checked(data: Bytes, name: str) -> bytes:
    if not isinstance(data, bytes | bytearray | memoryview):
        raise InputError(f"a {name} must be bytes, not {type(data).__name__}")
    return bytes(data)
