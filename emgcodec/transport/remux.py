"""Packets -> a .emgc file. Nothing is coded again."""

from collections.abc import Iterable
from itertools import islice
from typing import Any, BinaryIO

import numpy as np

from emgcodec.codecs.coders import Coded, Coder
from emgcodec.container import ChannelSpec, ContainerWriter, Header
from emgcodec.live import runs
from emgcodec.live.frames import Packet
from emgcodec.transport.protocol import Description


def assemble(
    file: BinaryIO, description: Description, dtype: np.dtype[Any], packets: Iterable[Packet]
) -> None:
    """The packets are consecutive, and the first is at a refresh point."""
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
