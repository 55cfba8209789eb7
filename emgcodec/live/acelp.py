"""Live ACELP frames. csrc/live codes them; this module adds sample types and non-finite values."""

from typing import Any

import numpy as np

from emgcodec import _core
from emgcodec.binary import Cursor
from emgcodec.codecs import dc_offset, patches
from emgcodec.codecs.acelp import FRAME_SAMPLES
from emgcodec.codecs.modes import EFFORTS
from emgcodec.errors import InputError
from emgcodec.live.frames import PATCHED, TYPES, Frame, Packet, expect_packet, type_of

_LARGEST = 2.0**70
_TYPE_MASK = (1 << _core.LIVE_TYPE_BITS) - 1


class AcelpEncoder:
    def __init__(
        self, channels: int, dtype: np.dtype[Any], pulses: int, refresh: int, effort: str
    ) -> None:
        self._core = _core.LiveEncoder(
            channels, pulses, refresh, TYPES.index(dtype), EFFORTS.index(effort)
        )
        self._samples = np.zeros((channels, FRAME_SAMPLES))

    @staticmethod
    def check(chunk: Frame) -> None:
        """Refuse samples that are too large for any of a packet's scales."""
        if chunk.dtype.kind != "f":
            return
        if float(np.abs(chunk).max(where=np.isfinite(chunk), initial=0)) > _LARGEST:
            raise InputError(f"live ACELP takes samples up to {_LARGEST:.0e}; scale them down")

    def encode(self, frame: Frame, sequence: int) -> tuple[int, bytes]:
        """Return the flags and the body. Non-finite samples are interpolated, then patched."""
        count, finite = frame.shape[1], np.isfinite(frame)
        for row in np.flatnonzero(~finite.all(axis=1)):
            known = np.flatnonzero(finite[row])
            if len(known):
                self._samples[row, :count] = np.interp(np.arange(count), known, frame[row, known])
            else:
                self._samples[row] = self._samples[row].mean()
        np.copyto(self._samples[:, :count], frame, where=finite)
        flags, body = self._core.encode(self._samples, count)
        if finite.all():
            return flags, body
        return flags | PATCHED, body + patches.pack(frame.reshape(-1), ~finite.reshape(-1))


class AcelpDecoder:
    def __init__(self, channels: int, pulses: int) -> None:
        self._core = _core.LiveDecoder(channels, pulses)
        self._samples = np.empty((channels, FRAME_SAMPLES))

    def decode(self, packet: Packet, is_fresh: bool) -> Frame:
        """Return the packet's frame, or raise CorruptDataError if its body is malformed."""
        count, body = packet.parts()
        expect_packet(len(body) > 0)
        used = self._core.decode(packet.sequence, is_fresh, packet.flags, body, self._samples)
        expect_packet(used > 0)
        frame, cursor = self._rounded(count, type_of(body[0] & _TYPE_MASK)), Cursor(body[used:])
        if packet.flags & PATCHED:
            patches.read(cursor, frame.size, frame.dtype).apply(frame.reshape(-1))
        cursor.expect_end()
        return frame

    def conceal(self, dtype: np.dtype[Any]) -> Frame:
        """Return a stand-in for a lost frame, in which each channel decays to its baseline."""
        self._core.conceal(self._samples)
        return self._rounded(FRAME_SAMPLES, dtype)

    def _rounded(self, count: int, dtype: np.dtype[Any]) -> Frame:
        frame = np.empty((len(self._samples), count), dtype)
        no_offset = dc_offset.DcOffset(np.zeros(1, dtype))
        no_offset.restore(self._samples[:, :count].flatten(), frame.reshape(-1))
        return frame
