"""Decodes a recording's packets as a reader of its file will, so that the file is sure to open."""

from typing import Any

import numpy as np

from emgcodec.codecs import FRAME_SAMPLES
from emgcodec.live import runs
from emgcodec.live.frames import Frame, Packet
from emgcodec.transport.protocol import Description, Refusal

_MAX_BLOCK_BYTES = 1 << 27  # 32 for each sample of the largest block


class Intake:
    """`count` is the number of the next packet. It starts at a block's first."""

    def __init__(self, description: Description, count: int = 0) -> None:
        self._stream, self._block_packets = description.stream, description.block_packets
        self._decoder = runs.decoder_for(self._stream.channels, self._stream.pulses)
        self._block_bytes = 0
        self.count = count
        self.samples = count * FRAME_SAMPLES
        self.dtype: np.dtype[Any] | None = None

    def take(self, data: bytes) -> Frame:
        packet = self._stream.open(data, self.count)
        if packet is None or packet.sequence != self.count:
            raise Refusal(f"packet {self.count} is damaged or out of order")
        return self.decode(packet)

    def decode(self, packet: Packet) -> Frame:
        if self.samples % FRAME_SAMPLES:
            raise Refusal("a packet follows the stream's last, short one")
        if self.count % self._block_packets == 0:
            self._decoder = runs.decoder_for(self._stream.channels, self._stream.pulses)
            self._block_bytes = 0
        self._block_bytes += len(packet.content)
        if self._block_bytes > _MAX_BLOCK_BYTES:
            raise Refusal("the packets are far larger than their samples")
        with np.errstate(all="ignore"):
            frame = self._decoder.decode(packet, self.count % self._stream.refresh == 0)
        if self.dtype is not None and frame.dtype != self.dtype:
            raise Refusal("the stream changed its sample type")
        self.dtype = frame.dtype
        self.count, self.samples = self.count + 1, self.samples + frame.shape[1]
        return frame
