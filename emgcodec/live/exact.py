"""Live `lossless` and `max-error` frames.

Each channel passes through one value map and then the predictive coder, which carries its state
over from the frame before. The encoder chooses the maps and fits the models on past frames.
"""

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.binary import Cursor, sized
from emgcodec.codecs import patches
from emgcodec.codecs.predictive import chains
from emgcodec.live import value_maps
from emgcodec.live.frames import PATCHED, TYPES, Frame, Packet, expect_packet, type_of
from emgcodec.live.value_maps import ValueMap

# These flags say that a packet has new models, or new value maps, which restart prediction.
MODELS, VALUE_MAPS = 2, 4

GROUP_CHANNELS = _core.MAX_CHANNELS  # the most that one predictive coder takes
_PAST_FRAMES = 64
_EARLY_FITS = (2, 6, 16, 40)  # the frames at which models are refitted while the past is short
_REFIT_FRAMES = 64
_MOST_PATCHED = 0.03
_WORTH_A_CHANGE = 1.02  # a map is replaced if it costs this many times the bits of a new one
_PATIENCE = 4  # frames between searches for better maps; it doubles after each


def _groups(channels: int) -> list[tuple[slice, _core.PredictiveFrames]]:
    """Split the channels into groups, each with a predictive coder of its own."""
    firsts = range(0, channels, GROUP_CHANNELS)
    parts = [slice(first, min(first + GROUP_CHANNELS, channels)) for first in firsts]
    return [(part, _core.PredictiveFrames(part.stop - part.start)) for part in parts]


def _have_extra(chosen: list[ValueMap]) -> bool:
    return any(isinstance(value_map, value_maps.Mantissas) for value_map in chosen)


def _kind(flags: int) -> int:
    if flags & VALUE_MAPS:
        return _core.LIVE_FRESH
    return _core.LIVE_NEW_MODELS if flags & MODELS else _core.LIVE_CONTINUES


class ExactEncoder:
    def __init__(self, channels: int, bound: float, refresh: int) -> None:
        self._bound, self._refresh = bound, refresh
        self._groups = _groups(channels)
        self._past: list[Frame] = []
        self._maps: list[ValueMap] = []
        self._merged = value_maps.merged([])
        self._last_fit = self._next_choice = 0
        self._patience = _PATIENCE

    def encode(self, frame: Frame, sequence: int) -> tuple[int, bytes]:
        """Return the flags and the body."""
        self._past = [*self._past[1 - _PAST_FRAMES :], frame]
        is_fresh = sequence % self._refresh == 0
        flags, head = (VALUE_MAPS | MODELS if is_fresh else 0), b""
        fit_spacing = _REFIT_FRAMES // 2 if is_fresh else 2 * _REFIT_FRAMES
        is_due = sequence in (0, *_EARLY_FITS) or sequence - self._last_fit >= fit_spacing
        if is_due and self._choose_maps():
            flags |= VALUE_MAPS
        counts, extra, missed = self._apply_maps(frame)
        is_poor = missed.mean(axis=1).max() > _MOST_PATCHED
        if is_poor and not is_due and sequence >= self._next_choice:
            self._next_choice = sequence + self._patience
            self._patience = min(2 * self._patience, _REFIT_FRAMES)
            if is_due := self._choose_maps():
                flags |= VALUE_MAPS
                counts, extra, missed = self._apply_maps(frame)
        if is_due:
            flags |= MODELS
            self._fit(sequence)
        if flags & VALUE_MAPS:
            head = bytes([TYPES.index(frame.dtype)]) + _pack_maps(self._maps)
        if missed.any():
            flags |= PATCHED
            head += patches.pack(frame.reshape(-1), missed.reshape(-1))
        if _have_extra(self._maps):
            head += sized(extra)
        *streams, last = (coder.encode(_kind(flags), counts[part]) for part, coder in self._groups)
        return flags, b"".join([head, *map(sized, streams), last])

    def _choose_maps(self) -> bool:
        """Choose each channel's map from the past frames, and return whether any changed."""
        past, before = np.concatenate(self._past, axis=1), self._maps
        self._maps = [value_maps.choose(row, self._bound) for row in past]
        for index, old in enumerate(before):
            if not self._is_better(self._maps[index], old, past[index]):
                self._maps[index] = old
        self._merged = value_maps.merged(self._maps)
        pairs = zip(before, self._maps, strict=True)
        return not before or any(old is not new for old, new in pairs)

    def _is_better(self, new: ValueMap, old: ValueMap, past: Frame) -> bool:
        if new.pack() == old.pack():
            return False
        new_bits, old_bits = (value_maps.rough_bits(each, past, self._bound) for each in (new, old))
        return old_bits >= _WORTH_A_CHANGE * new_bits

    def _apply_maps(self, frame: Frame) -> tuple[NDArray[np.int32], bytes, NDArray[np.bool_]]:
        """Return the frame's counts, its extra bytes, and which samples need patches."""
        counts, missed, extras = np.empty(frame.shape, np.int32), np.empty(frame.shape, bool), []
        for rows, value_map in self._merged:
            counts[rows], extra, missed[rows] = value_maps.apply(
                value_map, frame[rows], self._bound
            )
            extras.append(extra)
        for row in np.flatnonzero(missed.any(axis=1)):
            # Counts under patches are made cheap, unless the extra bytes depend on them.
            if not isinstance(self._maps[row], value_maps.Mantissas):
                counts[row] = chains.filled(counts[row], missed[row] & (counts[row] == 0))
        return counts, b"".join(extras), missed

    def _fit(self, sequence: int) -> None:
        counts = self._apply_maps(np.concatenate(self._past, axis=1))[0]
        for part, coder in self._groups:
            coder.fit(counts[part])
        self._last_fit = sequence


def _pack_maps(chosen: list[ValueMap]) -> bytes:
    """Pack each map after its size. A size of 0 repeats the map before."""
    packed = [value_map.pack() for value_map in chosen]
    return b"".join(
        sized(b"" if this == last else this)
        for last, this in zip([b"", *packed], packed, strict=False)
    )


class ExactDecoder:
    """Decodes exact frames. It needs every packet from a refresh point on."""

    def __init__(self, channels: int) -> None:
        self._channels = channels
        self._groups = _groups(channels)
        self._maps: list[ValueMap] = []
        self._merged = value_maps.merged([])
        self._dtype = TYPES[0]

    def decode(self, packet: Packet, is_fresh: bool) -> Frame:
        """Return the packet's frame, or raise CorruptDataError if its body is malformed."""
        count, body = packet.parts()
        cursor = Cursor(body)
        expect_packet(bool(packet.flags & VALUE_MAPS) or not is_fresh)
        if packet.flags & VALUE_MAPS:
            self._read_maps(cursor)
        frame = np.empty((self._channels, count), self._dtype)
        kept = patches.read(cursor, frame.size, frame.dtype) if packet.flags & PATCHED else None
        extra = Cursor(cursor.sized() if _have_extra(self._maps) else b"")
        counts = np.empty(frame.shape, np.int32)
        for part, coder in self._groups:
            stream = cursor.rest() if part.stop == self._channels else cursor.sized()
            expect_packet(coder.decode(_kind(packet.flags), stream, counts[part]))
        for rows, value_map in self._merged:
            frame[rows] = value_map.join(counts[rows].astype(np.int64), extra, frame.dtype)
        extra.expect_end()
        if kept:
            kept.apply(frame.reshape(-1))
        return frame

    def _read_maps(self, cursor: Cursor) -> None:
        self._dtype, self._maps = type_of(cursor.byte()), []
        for _ in range(self._channels):
            fields = Cursor(cursor.sized())
            expect_packet(bool(fields.remaining or self._maps))
            self._maps.append(
                value_maps.read(fields, self._dtype) if fields.remaining else self._maps[-1]
            )
            fields.expect_end()
        self._merged = value_maps.merged(self._maps)
