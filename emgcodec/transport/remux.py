"""Puts live packets into a .emgc file without coding them again, and checks that they will fit."""

from collections.abc import Iterable
from itertools import islice
from typing import Any, BinaryIO

import numpy as np

from emgcodec.codecs import FRAME_SAMPLES
from emgcodec.codecs.coders import Coded, Coder
from emgcodec.container import ChannelSpec, ContainerWriter, Header
from emgcodec.live import runs
from emgcodec.live.frames import Frame, Packet
from emgcodec.transport.protocol import Refusal, StreamDescription

_MAX_BLOCK_BYTES = 1 << 27  # 32 bytes for each sample of the largest block


def remux(
    file: BinaryIO, description: StreamDescription, dtype: np.dtype[Any], packets: Iterable[Packet]
) -> None:
    """Write a .emgc file of consecutive packets, the first of which is at a refresh point."""
    stream, remaining = description.stream, iter(packets)
    specs = tuple(
        ChannelSpec(name, stream.fs, dtype, stream.mode, unit, gain, offset)
        for name, unit, gain, offset in description.labels
    )
    with ContainerWriter(file, Header(specs), threads=1, background=False) as writer:
        while block := list(islice(remaining, description.block_packets)):
            payload = runs.pack(stream.pulses, stream.refresh, block)
            samples = sum(packet.parts()[0] for packet in block)
            writer.write_coded(0, samples, Coded(Coder.PACKETS, payload))


class PacketValidator:
    """Decodes packets as a reader of the remuxed file will, so that the file is sure to open.

    `count` is the number of the next packet. Its first value must be at the start of a block.
    """

    def __init__(self, description: StreamDescription, count: int = 0) -> None:
        self._stream, self._block_packets = description.stream, description.block_packets
        self._decoder = runs.decoder_for(self._stream.channels, self._stream.pulses)
        self._block_bytes = 0
        self.count = count
        self.samples = count * FRAME_SAMPLES
        self.dtype: np.dtype[Any] | None = None

    def take(self, data: bytes) -> Frame:
        """Check a packet's checksum and sequence number, and return its decoded samples."""
        packet = self._stream.open(data, self.count)
        if packet is None or packet.sequence != self.count:
            raise Refusal(f"packet {self.count} is damaged or out of order")
        return self.decode(packet)

    def decode(self, packet: Packet) -> Frame:
        """Decode the next packet, or refuse it if a file could not hold it."""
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
