"""Reads chosen channels from a container, whichever groups they belong to."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.container.reader import ContainerReader
from emgcodec.errors import InputError
from emgcodec.memory import allocate

_ADVICE = "so they do not form one array; emgcodec.read returns each channel by itself"


def read_columns(
    reader: ContainerReader,
    channels: Sequence[int] | None = None,
    start: float = 0.0,
    stop: float | None = None,
) -> NDArray[Any]:
    """Return `channels` from `start` to `stop` seconds, as one array.

    By default it holds all channels, in the shape in which they were encoded.
    """
    header = reader.header
    if channels is None and len(header.groups) == 1:
        samples = reader.read(
            0, *_sample_range(header.groups[0].fs, reader.lengths[0], start, stop)
        )
        return samples[:, 0] if header.one_dimensional else samples

    wanted = range(len(header.channels)) if channels is None else channels
    moves: dict[int, tuple[list[int], list[int]]] = {}
    for target, channel in enumerate(wanted):
        group_index, column = header.places[channel]
        columns, targets = moves.setdefault(group_index, ([], []))
        columns.append(column)
        targets.append(target)
    if not moves:
        return np.empty((0, 0))

    first, out = allocate_columns(reader, wanted, start, stop)
    for group_index, (columns, targets) in moves.items():
        reader.read_into(out, group_index, first, _as_slice(columns), _as_slice(targets))
    return out


def read_ranges(
    reader: ContainerReader, ranges: Mapping[int, tuple[int, int]]
) -> dict[int, NDArray[Any]]:
    """Decode a (start, stop) range of samples for each channel, in native byte order."""
    header = reader.header
    wanted: dict[tuple[int, int, int], list[int]] = {}
    for index, (start, stop) in ranges.items():
        wanted.setdefault((header.places[index][0], start, stop), []).append(index)
    arrays: dict[int, NDArray[Any]] = {}
    for (number, start, stop), indices in wanted.items():
        group, count = header.groups[number], max(0, min(stop, reader.lengths[number]) - start)
        rows = allocate(count, len(indices), group.dtype.newbyteorder("="))
        columns = _as_slice([header.places[index][1] for index in indices])
        reader.read_into(rows, number, start, columns, slice(None))
        arrays.update(zip(indices, rows.T, strict=True))
    return arrays


def allocate_columns(
    reader: ContainerReader, channels: Sequence[int], start: float, stop: float | None
) -> tuple[int, NDArray[Any]]:
    """Return the number of the sample at `start`, and an empty array for the time up to `stop`."""
    groups, wanted = reader.header.groups, set(channels)
    used = [index for index, group in enumerate(groups) if wanted.intersection(group.channels)]
    first, end = _sample_range(*_common_timing(reader, used), start, stop)
    dtype = _common_type({groups[index].dtype for index in used})
    return first, allocate(end - first, len(channels), dtype)


def _as_slice(indices: list[int]) -> slice | list[int]:
    """Turn consecutive indices into a slice, which selects without copying."""
    span = range(indices[0], indices[0] + len(indices))
    return slice(span.start, span.stop) if indices == list(span) else indices


def _sample_range(fs: float, length: int, start: float, stop: float | None) -> tuple[int, int]:
    return round(min(start * fs, length)), length if stop is None else round(min(stop * fs, length))


def _common_timing(reader: ContainerReader, group_indices: list[int]) -> tuple[float, int]:
    rates = {reader.header.groups[index].fs for index in group_indices}
    if len(rates) > 1:
        listed = ", ".join(f"{fs:g}" for fs in sorted(rates))
        raise InputError(f"the channels have different rates ({listed} Hz), {_ADVICE}")
    lengths = {reader.lengths[index] for index in group_indices}
    # In a file that was cut short, groups that were equally long may differ, so take the shortest.
    if len(lengths) > 1 and reader.complete:
        raise InputError(f"the channels have different lengths, {_ADVICE}")
    return rates.pop(), min(lengths)


def _common_type(dtypes: set[np.dtype[Any]]) -> np.dtype[Any]:
    if len(dtypes) == 1:
        return dtypes.pop()
    common = np.result_type(*dtypes)
    # NumPy promotes 64-bit integers to floats that cannot hold them all.
    if common.kind == "f" and any(
        dtype.kind != "f" and 8 * dtype.itemsize > np.finfo(common).nmant + 1 for dtype in dtypes
    ):
        listed = ", ".join(sorted(dtype.name for dtype in dtypes))
        raise InputError(f"no one type holds all of the channels' ({listed}), {_ADVICE}")
    return common
