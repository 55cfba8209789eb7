"""`lossless` and `max-error` frames, predicted from the frames since the last refresh point."""

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.binary import Cursor, sized
from emgcodec.codecs import patches
from emgcodec.codecs.live import carriers
from emgcodec.codecs.live.carriers import Carrier
from emgcodec.codecs.live.frames import PATCHED, TYPES, Frame, Packet, require, type_of
from emgcodec.codecs.predictive import plans

# Flags: new models; and new carriers, with which prediction starts afresh.
MODELS, CARRIERS = 2, 4

GROUP_CHANNELS = 512  # the most that one predictive coder takes
_CONTINUES, _NEW_MODELS, _FRESH = range(3)
_PAST_FRAMES = 64
_EARLY_FITS = (2, 6, 16, 40)  # frames, while the past is still short
_REFIT_FRAMES = 64
_POORLY_CARRIED = 0.03
_PATIENCE = 4  # frames between tries at better carriers, at first


def _groups(channels: int) -> list[slice]:
    return [
        slice(first, min(first + GROUP_CHANNELS, channels))
        for first in range(0, channels, GROUP_CHANNELS)
    ]


def _kind(flags: int) -> int:
    return _FRESH if flags & CARRIERS else _NEW_MODELS if flags & MODELS else _CONTINUES


class Encoder:
    def __init__(self, channels: int, bound: float, refresh: int) -> None:
        self._bound, self._refresh = bound, refresh
        self._groups = [
            (part, _core.Stretches(part.stop - part.start)) for part in _groups(channels)
        ]
        self._past: list[Frame] = []
        self._carriers: list[Carrier] = []
        self._last_fit = self._next_choice = 0
        self._patience = _PATIENCE

    def encode(self, frame: Frame, sequence: int) -> tuple[int, bytes]:
        self._past = [*self._past[1 - _PAST_FRAMES :], frame]
        is_fresh = sequence % self._refresh == 0
        flags, head = (CARRIERS | MODELS if is_fresh else 0), b""
        is_due = sequence in (0, *_EARLY_FITS) or sequence - self._last_fit >= (
            _REFIT_FRAMES // 2 if is_fresh else 2 * _REFIT_FRAMES
        )
        if is_due and self._choose_carriers():
            flags |= CARRIERS
        counts, extra, missed = self._carry(frame)
        if (
            not is_due
            and missed.mean(axis=1).max() > _POORLY_CARRIED
            and sequence >= self._next_choice
        ):
            self._next_choice, self._patience = (
                sequence + self._patience,
                min(2 * self._patience, _REFIT_FRAMES),
            )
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
        streams = [coder.encode(_kind(flags), counts[part]) for part, coder in self._groups]
        has_extra = any(isinstance(carrier, carriers.Mantissas) for carrier in self._carriers)
        return flags, head + (sized(extra) if has_extra else b"") + b"".join(
            map(sized, streams[:-1])
        ) + streams[-1]

    def _choose_carriers(self) -> bool:
        """Return whether any changed. One that still carries all the past, as coarsely, stays."""
        past, before = np.concatenate(self._past, axis=1), self._carriers
        self._carriers = [carriers.choose(row, self._bound) for row in past]
        for index, old in enumerate(before):
            new, row = self._carriers[index], past[index]
            if old.pack() == new.pack() or carriers.rough_bits(
                old, row, self._bound
            ) < 1.02 * carriers.rough_bits(new, row, self._bound):
                self._carriers[index] = old
        return len(before) == 0 or any(
            old is not new for old, new in zip(before, self._carriers, strict=True)
        )

    def _carry(self, frame: Frame) -> tuple[NDArray[np.int32], bytes, NDArray[np.bool_]]:
        counts, missed, extras = np.empty(frame.shape, np.int32), np.empty(frame.shape, bool), []
        for row, carrier in enumerate(self._carriers):
            whole, extra, missed[row] = carriers.carry(carrier, frame[row], self._bound)
            # Where there are extra bytes they depend on the counts, which must then stay.
            counts[row] = whole if extra else plans.filled(whole, missed[row] & (whole == 0))
            extras.append(extra)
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
        self._groups = [
            (part, _core.Stretches(part.stop - part.start)) for part in _groups(channels)
        ]
        self._carriers: list[Carrier] = []
        self._dtype = TYPES[0]

    def decode(self, packet: Packet, is_fresh: bool) -> Frame:
        count, body = packet.parts()
        cursor = Cursor(body)
        require(bool(packet.flags & CARRIERS) or not is_fresh)
        if packet.flags & CARRIERS:
            self._read_carriers(cursor)
        frame = np.empty((self._channels, count), self._dtype)
        kept = patches.read(cursor, frame.size, frame.dtype) if packet.flags & PATCHED else None
        has_extra = any(isinstance(carrier, carriers.Mantissas) for carrier in self._carriers)
        extra, counts = (
            Cursor(cursor.sized() if has_extra else b""),
            np.empty(frame.shape, np.int32),
        )
        for part, coder in self._groups:
            stream = cursor.rest() if part.stop == self._channels else cursor.sized()
            require(coder.decode(_kind(packet.flags), stream, counts[part]))
        for row, carrier in enumerate(self._carriers):
            frame[row] = carrier.join(counts[row].astype(np.int64), extra, frame.dtype)
        extra.expect_end()
        if kept:
            kept.apply(frame.reshape(-1))
        return frame

    def _read_carriers(self, cursor: Cursor) -> None:
        self._dtype, self._carriers = type_of(cursor.byte()), []
        for _ in range(self._channels):
            fields = Cursor(cursor.sized())
            require(bool(fields.remaining or self._carriers))
            self._carriers.append(
                carriers.read(fields, self._dtype) if fields.remaining else self._carriers[-1]
            )
            fields.expect_end()
