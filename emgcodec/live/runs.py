"""Stores the packets from a refresh point on as a block's payload, without coding them again."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.binary import Bytes, Cursor, varint
from emgcodec.codecs.modes import PULSE_COUNTS
from emgcodec.live import acelp, exact
from emgcodec.live.frames import Packet, expect_packet
from emgcodec.workers import Workers

_FLAG_VALUES = 16
_MAX_SEQUENCE = 2**48


def decoder_for(channels: int, pulses: int) -> acelp.AcelpDecoder | exact.ExactDecoder:
    """Return an ACELP frame decoder, or an exact one if `pulses` is 0."""
    return acelp.AcelpDecoder(channels, pulses) if pulses else exact.ExactDecoder(channels)


def pack(pulses: int, refresh: int, packets: Sequence[Packet]) -> bytes:
    """Return the payload of consecutive packets, of which the first is at a refresh point."""
    fields: list[Bytes] = [bytes([pulses]), varint(refresh), varint(packets[0].sequence)]
    for packet in packets:
        fields += [varint(len(packet.content) * _FLAG_VALUES + packet.flags), packet.content]
    return b"".join(fields)


def decode(payload: Bytes, out: NDArray[Any], workers: Workers) -> None:
    cursor = Cursor(payload)
    pulses, refresh, sequence = cursor.byte(), cursor.varint(), cursor.varint()
    expect_packet(pulses in (0, *PULSE_COUNTS) and refresh > 0)
    expect_packet(sequence % refresh == 0 and sequence < _MAX_SEQUENCE)
    decoder, filled = decoder_for(len(out), pulses), 0
    while filled < out.shape[1]:
        size, flags = divmod(cursor.varint(), _FLAG_VALUES)
        packet = Packet(sequence, flags, cursor.take(size))
        with np.errstate(all="ignore"):
            frame = decoder.decode(packet, sequence % refresh == 0)
        expect_packet(frame.dtype == out.dtype and filled + frame.shape[1] <= out.shape[1])
        out[:, filled : filled + frame.shape[1]] = frame
        filled, sequence = filled + frame.shape[1], sequence + 1
    cursor.expect_end()
