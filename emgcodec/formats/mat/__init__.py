"""MATLAB's .mat files, v4 to v7.3."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, cast

import numpy as np
from numpy.typing import NDArray

from emgcodec.errors import InputError
from emgcodec.formats import packing
from emgcodec.formats.common import lab_files, located, matrix, variables
from emgcodec.formats.common.base import Export, Format, Hints, Source, label, spans
from emgcodec.formats.common.hdf5_file import Hdf5File
from emgcodec.formats.mat import layouts, v4, v5, v73
from emgcodec.formats.mat.layouts import Variables
from emgcodec.formats.packing.mat import HEADER_BYTES

_V5_MARKS = (b"\x00\x01IM", b"\x01\x00MI")
_V73_MARKS = (b"\x00\x02IM", b"\x02\x00MI")
_LARGEST_VARIABLE = 2**31 - 1024  # bytes that MATLAB loads from a v5 file, less the array's tags


def split(path: Path, hints: Hints) -> Source:
    with path.open("rb") as stream:
        header = stream.read(HEADER_BYTES)
    mark = header[HEADER_BYTES - 4 :]
    opener: Callable[[Path, Hints], Source]
    if mark in _V73_MARKS:
        opener, method = _split_v73, packing.HDF5
    elif mark in _V5_MARKS:
        opener, method = partial(_split_mapped, v5.read), packing.MAT
    elif v4.byte_order(header):
        return _split_mapped(v4.read, path, hints)
    else:
        raise InputError("not a MATLAB file of version 4 to 7.3; save it again with -v7")
    return packing.offer(opener(path, hints), method, path, lambda plain: opener(plain, hints))


def _split_mapped(read: Callable[[Path], Variables], path: Path, hints: Hints) -> Source:
    with lab_files.parsing("MATLAB"):
        found = read(path)
        return variables.source(path, layouts.signals(found, hints), found)


def _split_v73(path: Path, hints: Hints) -> Source:
    file = Hdf5File(path)
    with file.opened() as root:
        found = v73.read(file, root)
        return variables.source(path, layouts.signals(found, hints), found, file.opened)


def export(data: Export, stream: BinaryIO) -> list[str]:
    from scipy.io import savemat

    channels = data.channels
    fs = matrix.shared_rate(channels, ".mat")
    dtype = np.result_type(*(channel.dtype for channel in channels))
    dtype = np.dtype(np.float32) if dtype == np.float16 else dtype  # which MATLAB lacks
    shape = channels[0].length, len(channels)
    if (size := shape[0] * shape[1] * dtype.itemsize) > _LARGEST_VARIABLE:
        raise InputError(
            f"a .mat variable holds at most 2 GiB, and these samples take {size / 2**30:.1f}; "
            "pick a range of time or some channels, or write .npz, .edf or .bdf"
        )
    samples = np.empty(shape, dtype, order="F")
    for start, stop in spans(*shape):
        samples[start:stop] = matrix.stack(data.read([(start, stop)] * len(channels)), channels)
    fields = {
        "samples": samples,
        "fs": float(fs),
        "channels": _cells(label(each.name, i) for i, each in enumerate(channels)),
        "unit": _cells(each.unit for each in channels),
        "gain": np.array([each.gain for each in channels], float),
        "offset": np.array([each.offset for each in channels], float),
    }
    savemat(cast(Any, stream), fields)  # its stubs allow only paths
    is_scaled = any(each.gain != 1 or each.offset != 0 for each in channels)
    return ["physical values are double(samples) .* gain + offset"] if is_scaled else []


def _cells(texts: Iterable[str]) -> NDArray[Any]:
    """Text is stored as UTF-8, which has no lone surrogates."""
    return np.array([text.encode(errors="replace").decode() for text in texts], object)


FORMAT = Format(
    11, "MATLAB", (".mat",), split, located.join, export, lab_files.leaves("other variables")
)
