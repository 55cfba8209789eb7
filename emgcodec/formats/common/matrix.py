"""Puts channels side by side, for the formats that have one rate and one length."""

from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from emgcodec.errors import InputError
from emgcodec.formats.common.base import ChannelInfo, Export, label, spans
from emgcodec.formats.common.record_coder import RecordCoder
from emgcodec.formats.common.regions import RegionTable, interleaved
from emgcodec.recording import Channel

_LARGEST_EXACT_FLOAT = 2**53


def shared_rate(channels: Sequence[Channel | ChannelInfo], format_name: str) -> float:
    """Return the one rate of channels that can be the columns of a table."""
    if not channels:
        raise InputError(f"there are no channels to write as {format_name}")
    rates = sorted({channel.fs for channel in channels})
    if len(rates) > 1:
        listed = ", ".join(f"{rate:.10g}" for rate in rates)
        raise InputError(
            f"{format_name} has one rate but the channels have {listed} Hz; "
            "pick those of one rate with --channels, or write .edf"
        )
    if len({len(c.samples) if isinstance(c, Channel) else c.length for c in channels}) > 1:
        raise InputError(f"{format_name} needs channels of one length; pick some with --channels")
    return rates[0]


def is_scaled(channel: Channel | ChannelInfo) -> bool:
    return channel.gain != 1 or channel.offset != 0


def physical_values(channel: Channel) -> NDArray[Any]:
    """Return a channel's values in its unit. They keep their type if nothing needs changing."""
    with np.errstate(all="ignore"):  # a header may hold any gain
        return (
            channel.physical()
            if is_scaled(channel) or channel.missing is not None
            else channel.samples
        )


def stack(columns: Sequence[NDArray[Any]], channels: Sequence[ChannelInfo]) -> NDArray[Any]:
    """Return (samples, channels) in a type that holds every value."""
    matrix = np.column_stack(columns)
    if matrix.dtype.kind == "f":
        for index, column in enumerate(columns):
            _check_fits_float(column, label(channels[index].name, index))
    return matrix


def stretches(data: Export) -> Iterator[list[Channel]]:
    """Yield the channels in pieces, each with the same fraction of every channel."""
    lengths = [info.length for info in data.channels]
    most = max(lengths)
    for start, stop in spans(most, len(lengths)):
        arrays = data.read([(start * n // most, stop * n // most) for n in lengths])
        yield [info.channel(i, arrays[i]) for i, info in enumerate(data.channels)]


def physical_type(data: Export) -> np.dtype[Any]:
    """Return a type that holds all of every channel's `physical_values`."""
    types = {np.dtype(np.float64) if is_scaled(c) else c.dtype for c in data.channels}
    dtype = np.result_type(*types)
    if dtype.kind == "f":
        check_fits_float(data)
    return dtype


def check_fits_float(data: Export) -> None:
    """Refuse integers that float64 would round."""
    if any(c.dtype.kind in "iu" and c.dtype.itemsize == 8 for c in data.channels):
        for channels in stretches(data):
            for channel in channels:
                _check_fits_float(physical_values(channel), channel.name)


def write_rows(columns: Sequence[NDArray[Any]], spelling: str, stream: BinaryIO) -> None:
    """Write the columns interleaved, in the encoding `spelling`, which must hold their values."""
    count = len(columns[0])
    (shape,) = RegionTable.of([], [interleaved(0, count, len(columns), spelling)]).shapes
    stream.write(RecordCoder(shape).encode(dict(enumerate(columns)), count).reshape(-1).data)


def _check_fits_float(column: NDArray[Any], name: str) -> None:
    if column.dtype.kind in "iu" and (
        max(int(column.max(initial=0)), -int(column.min(initial=0))) > _LARGEST_EXACT_FLOAT
    ):
        raise InputError(
            f"no one type holds these channels exactly, since floats would round {name}; "
            "pick some with --channels, or write .csv"
        )
