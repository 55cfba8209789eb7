"""Signals and files for the container's tests."""

import io

import numpy as np

from emgcodec.codecs.modes import Mode
from emgcodec.container import ChannelSpec, ContainerWriter, Header

LOSSLESS = Mode("lossless")


def noise(*shape, dtype="i2", seed=0):
    return np.random.default_rng(seed).integers(0, 100, shape).astype(dtype)


def spec(name="", fs=10.0, dtype="i2", mode=LOSSLESS, **fields):
    """By default so slow that a block holds 160 samples."""
    return ChannelSpec(name, fs, np.dtype(dtype), mode, **fields)


def file_of(specs, signals, sources=(), threads=1):
    """A file of one 1-D signal for each channel."""
    header, stream = Header(tuple(specs)), io.BytesIO()
    with ContainerWriter(stream, header, threads=threads) as writer:
        for source in sources:
            writer.write_source(source)
        for index, group in enumerate(header.groups):
            writer.write(index, np.column_stack([signals[channel] for channel in group.channels]))
    return stream.getvalue()
