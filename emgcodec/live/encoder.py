"""The stream encoder, which cuts samples into frames and makes a packet of each."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from emgcodec import checks, sample_types
from emgcodec.codecs import BLOCK_SECONDS, FRAME_SAMPLES
from emgcodec.codecs.modes import check_effort, parse_array_mode
from emgcodec.errors import InputError
from emgcodec.live import acelp, exact
from emgcodec.live.frames import SHORT, TYPES, Packet
from emgcodec.live.framing import MAX_CHANNELS, MAX_REFRESH, MODES, StreamHeader

FrameEncoder = acelp.AcelpEncoder | exact.ExactEncoder

_EXACT_REFRESH = 32  # packets
_BLOCK_SAMPLES = 1 << 22  # the most samples between refresh points, over all channels


class StreamEncoder:
    """Codes a recording as it is acquired: a packet for every 160 samples of all channels.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    channels : int
    mode : str
        "acelp", "acelp:N", "lossless" or "max-error:E".
    effort : {"fast", "normal", "best"}
        Of the ACELP search.
    refresh : float, optional
        Seconds between refresh points, at which coding starts afresh; it is rounded down to whole
        packets, and is at most 30. After a loss the exact modes resume at the next one. The default
        is 32 packets for those modes, and 30 s for ACELP, which recovers without.

    Attributes
    ----------
    header : bytes
        What a `StreamDecoder` needs. It must arrive whole.
    """

    def __init__(
        self,
        fs: float,
        channels: int,
        mode: str = "acelp",
        effort: str = "normal",
        refresh: float | None = None,
    ) -> None:
        parsed = parse_array_mode(mode)
        rate, count = checks.check_rate(fs), checks.check_channel_count(channels, MAX_CHANNELS)
        if parsed.name not in MODES:
            raise InputError(
                f"{parsed} needs whole blocks; "
                "the live modes are acelp, acelp:N, lossless and max-error:E"
            )
        spacing = _refresh_packets(refresh, rate, count, parsed.name)
        self._stream = StreamHeader(rate, count, parsed, spacing)
        self.header = self._stream.pack()
        self._effort = check_effort(effort)
        self._coder: FrameEncoder | None = None
        self._waiting: NDArray[Any] = np.empty((0, count))
        self._sequence = 0
        self._ended = False

    def push(self, chunk: ArrayLike) -> list[bytes]:
        """Take (samples, channels) of any length, and return the packets that they complete.

        The first chunk with samples sets the sample type.
        """
        if self._ended:
            raise InputError("the stream was flushed; start a new one")
        samples = checks.as_columns(checks.as_samples(chunk), self._stream.channels)
        if not len(samples):
            return []
        dtype = self._waiting.dtype if self._coder else sample_types.native(samples.dtype)
        if dtype not in TYPES:
            raise InputError(f"a stream cannot carry {dtype}; convert it to float64")
        samples = checks.as_type(samples, dtype)
        if self._stream.pulses:
            acelp.AcelpEncoder.check(samples)
        if self._coder is None:
            self._coder, self._waiting = self._new_coder(dtype), self._waiting.astype(dtype)
        joined = np.concatenate([self._waiting, samples], dtype=dtype)
        whole = len(joined) - len(joined) % FRAME_SAMPLES
        self._waiting = joined[whole:].copy()
        return [
            self._packet(self._coder, joined[at : at + FRAME_SAMPLES])
            for at in range(0, whole, FRAME_SAMPLES)
        ]

    def flush(self) -> list[bytes]:
        """End the stream, and return a last, short packet if any samples are waiting."""
        waiting, self._waiting, self._ended = self._waiting, self._waiting[:0], True
        return [self._packet(self._coder, waiting)] if self._coder and len(waiting) else []

    def _new_coder(self, dtype: np.dtype[Any]) -> FrameEncoder:
        stream = self._stream
        if stream.pulses:
            return acelp.AcelpEncoder(
                stream.channels, dtype, stream.pulses, stream.refresh, self._effort
            )
        return exact.ExactEncoder(stream.channels, stream.mode.value or 0, stream.refresh)

    def _packet(self, coder: FrameEncoder, samples: NDArray[Any]) -> bytes:
        with np.errstate(all="ignore"):
            flags, body = coder.encode(samples.T.copy(), self._sequence)
        if len(samples) < FRAME_SAMPLES:
            flags, body = flags | SHORT, bytes([len(samples)]) + body
        self._sequence += 1
        return self._stream.seal(Packet(self._sequence - 1, flags, body))


def _refresh_packets(seconds: float | None, fs: float, channels: int, mode: str) -> int:
    """Return the packets between refresh points, few enough to be stored as one block."""
    block_samples = min(BLOCK_SECONDS * fs, _BLOCK_SAMPLES / channels)
    most = min(block_samples / FRAME_SAMPLES, MAX_REFRESH)
    if seconds is None:
        wanted = most if mode == "acelp" else _EXACT_REFRESH
    elif 0 < checks.as_real(seconds) <= BLOCK_SECONDS:
        wanted = checks.as_real(seconds) * fs / FRAME_SAMPLES + 1e-9
    else:
        raise InputError(
            f"refresh must be above 0 and at most {BLOCK_SECONDS} seconds, not {seconds!r}"
        )
    return max(1, math.floor(min(wanted, most)))
