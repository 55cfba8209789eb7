"""`lossless` and `max-error` frames, predicted from the frames since the last refresh point."""

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.binary import Cursor, sized
from emgcodec.codecs import patches
from emgcodec.codecs.predictive import plans
from emgcodec.live import value_maps
from emgcodec.live.frames import PATCHED, TYPES, Frame, Packet, expect_packet, type_of
from emgcodec.live.value_maps import Carrier

# Flags: new models; and new carriers, with which prediction starts afresh.
MODELS, CARRIERS = 2, 4

GROUP_CHANNELS = 512  # the most that one predictive coder takes
_CONTINUES, _NEW_MODELS, _FRESH = range(3)
_PAST_FRAMES = 64
_EARLY_FITS = (2, 6, 16, 40)  # frames, while the past is still short
_REFIT_FRAMES = 64
_POORLY_CARRIED = 0.03
_WORTH_A_CHANGE = 1.02  # an old carrier's bits over a new one's
_PATIENCE = 4  # frames between tries at better carriers, at first


def _groups(channels: int) -> list[tuple[slice, _core.Stretches]]:
    firsts = range(0, channels, GROUP_CHANNELS)
    parts = [slice(first, min(first + GROUP_CHANNELS, channels)) for first in firsts]
    return [(part, _core.Stretches(part.stop - part.start)) for part in parts]


def _have_extra(chosen: list[Carrier]) -> bool:
    return any(isinstance(carrier, value_maps.Mantissas) for carrier in chosen)


def _kind(flags: int) -> int:
    return _FRESH if flags & CARRIERS else _NEW_MODELS if flags & MODELS else _CONTINUES


class Encoder:
    def __init__(self, channels: int, bound: float, refresh: int) -> None:
        self._bound, self._refresh = bound, refresh
        self._groups = _groups(channels)
        self._past: list[Frame] = []
        self._carriers: list[Carrier] = []
        self._merged = value_maps.merged([])
        self._last_fit = self._next_choice = 0
        self._patience = _PATIENCE

    def encode(self, frame: Frame, sequence: int) -> tuple[int, bytes]:
        self._past = [*self._past[1 - _PAST_FRAMES :], frame]
        is_fresh = sequence % self._refresh == 0
        flags, head = (CARRIERS | MODELS if is_fresh else 0), b""
        fit_spacing = _REFIT_FRAMES // 2 if is_fresh else 2 * _REFIT_FRAMES
        is_due = sequence in (0, *_EARLY_FITS) or sequence - self._last_fit >= fit_spacing
        if is_due and self._choose_carriers():
            flags |= CARRIERS
        counts, extra, missed = self._carry(frame)
        is_poor = missed.mean(axis=1).max() > _POORLY_CARRIED
        if is_poor and not is_due and sequence >= self._next_choice:
            self._next_choice = sequence + self._patience
            self._patience = min(2 * self._patience, _REFIT_FRAMES)
            if is_due := self._choose_carriers():
                flags |= CARRIERS
                counts, extra, missed = self._carry(frame)
        if is_due:
            flags |= MODELS
            self._fit(sequence)
        if flags & CARRIERS:
            head = bytes([TYPES.index(frame.dtype)]) + _pack_carriers(self._carriers)
        if missed.any():
            flags |= PATCHED
            head += patches.pack(frame.reshape(-1), missed.reshape(-1))
        if _have_extra(self._carriers):
            head += sized(extra)
        *streams, last = (coder.encode(_kind(flags), counts[part]) for part, coder in self._groups)
        return flags, b"".join([head, *map(sized, streams), last])

    def _choose_carriers(self) -> bool:
        """Return whether any changed. One that still carries all the past, as coarsely, stays."""
        past, before = np.concatenate(self._past, axis=1), self._carriers
        self._carriers = [value_maps.choose(row, self._bound) for row in past]
        for index, old in enumerate(before):
            if not self._is_better(self._carriers[index], old, past[index]):
                self._carriers[index] = old
        self._merged = value_maps.merged(self._carriers)
        pairs = zip(before, self._carriers, strict=True)
        return not before or any(old is not new for old, new in pairs)

    def _is_better(self, new: Carrier, old: Carrier, past: Frame) -> bool:
        if new.pack() == old.pack():
            return False
        new_bits, old_bits = (value_maps.rough_bits(each, past, self._bound) for each in (new, old))
        return old_bits >= _WORTH_A_CHANGE * new_bits

    def _carry(self, frame: Frame) -> tuple[NDArray[np.int32], bytes, NDArray[np.bool_]]:
        counts, missed, extras = np.empty(frame.shape, np.int32), np.empty(frame.shape, bool), []
        for rows, carrier in self._merged:
            counts[rows], extra, missed[rows] = value_maps.carry(carrier, frame[rows], self._bound)
            extras.append(extra)
        for row in np.flatnonzero(missed.any(axis=1)):
            # Where there are extra bytes they depend on the counts, which must then stay.
            if not isinstance(self._carriers[row], value_maps.Mantissas):
                counts[row] = plans.filled(counts[row], missed[row] & (counts[row] == 0))
        return counts, b"".join(extras), missed

    def _fit(self, sequence: int) -> None:
        counts = self._carry(np.concatenate(self._past, axis=1))[0]
        for part, coder in self._groups:
            coder.fit(counts[part])
        self._last_fit = sequence


def _pack_carriers(chosen: list[Carrier]) -> bytes:
    """Each after its size; a size of 0 repeats the one before."""
    packed = [carrier.pack() for carrier in chosen]
    return b"".join(
        sized(b"" if this == last else this)
        for last, this in zip([b"", *packed], packed, strict=False)
    )


class Decoder:
    """It must get every packet from a refresh point on."""

    def __init__(self, channels: int) -> None:
        self._channels = channels
        self._groups = _groups(channels)
        self._carriers: list[Carrier] = []
        self._merged = value_maps.merged([])
        self._dtype = TYPES[0]

    def decode(self, packet: Packet, is_fresh: bool) -> Frame:
        count, body = packet.parts()
        cursor = Cursor(body)
        expect_packet(bool(packet.flags & CARRIERS) or not is_fresh)
        if packet.flags & CARRIERS:
            self._read_carriers(cursor)
        frame = np.empty((self._channels, count), self._dtype)
        kept = patches.read(cursor, frame.size, frame.dtype) if packet.flags & PATCHED else None
        extra = Cursor(cursor.sized() if _have_extra(self._carriers) else b"")
        counts = np.empty(frame.shape, np.int32)
        for part, coder in self._groups:
            stream = cursor.rest() if part.stop == self._channels else cursor.sized()
            expect_packet(coder.decode(_kind(packet.flags), stream, counts[part]))
        for rows, carrier in self._merged:
            frame[rows] = carrier.join(counts[rows].astype(np.int64), extra, frame.dtype)
        extra.expect_end()
        if kept:
            kept.apply(frame.reshape(-1))
        return frame

    def _read_carriers(self, cursor: Cursor) -> None:
        self._dtype, self._carriers = type_of(cursor.byte()), []
        for _ in range(self._channels):
            fields = Cursor(cursor.sized())
            expect_packet(bool(fields.remaining or self._carriers))
            self._carriers.append(
                value_maps.read(fields, self._dtype) if fields.remaining else self._carriers[-1]
            )
            fields.expect_end()
        self._merged = value_maps.merged(self._carriers)
