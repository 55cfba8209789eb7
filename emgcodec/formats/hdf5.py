"""HDF5: the layout of OpenSignals, and plain datasets with their rate in an attribute."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from emgcodec.formats import packing
from emgcodec.formats.common import lab_files, located, variables
from emgcodec.formats.common.base import Format, Hints, Source, settle_rate
from emgcodec.formats.common.hdf5_file import Hdf5File
from emgcodec.formats.common.variables import Array

_OPENSIGNALS_CHANNEL = re.compile(r"[^/]+/raw/channel_\d+")
_NAME_KEYS = ("channels", "channel_names", "labels", "names")


def split(path: Path, hints: Hints) -> Source:
    return packing.offer(_split(path, hints), packing.HDF5, path, lambda p: _split(p, hints))


def _split(path: Path, hints: Hints) -> Source:
    file = Hdf5File(path)
    with file.opened() as root:
        arrays: dict[str, Array] = {}

        def collect(name: str, item: Any) -> None:
            if array := file.array(item):
                arrays[name] = array

        root.visititems(collect)
        names = [name for name in arrays if _OPENSIGNALS_CHANNEL.fullmatch(name)]
        is_opensignals = bool(names) and hints.variable is None
        if is_opensignals:
            names.sort(key=lambda name: (name.partition("/")[0], len(name), name))
        else:
            names = _plain(root, arrays, hints.variable)
        signals = [
            variables.signal(
                replace(arrays[name], time_axis=0) if is_opensignals else arrays[name],
                name,
                settle_rate(_rate(file, root[name]), hints.fs),
                _texts(root[name], *_NAME_KEYS),
                ["ADC counts"] if is_opensignals else _texts(root[name], "unit", "units"),
            )
            for name in names
        ]
        source = variables.source(path, signals, arrays, file.opened)
        if is_opensignals:
            for i, name in enumerate(names):
                sensor = "".join(_texts(root[name], "sensor"))
                source.channels[i] = replace(source.channels[i], stated_type=sensor)
        return source


def _plain(root: Any, arrays: dict[str, Array], variable: str | None) -> list[str]:
    """Every dataset that states a rate of its own, or else the one that holds the signals."""
    if variable is not None:
        return [variables.choose(arrays, variable.strip("/"))]
    rated = [name for name in arrays if any(map(variables.is_rate, root[name].attrs))]
    return rated or [variables.choose(arrays, None)]


def _rate(file: Hdf5File, item: Any) -> float | None:
    """The rate nearest to a dataset: in its attributes, or in or on a group above it."""
    while True:
        values = [item.attrs[key] for key in item.attrs if variables.is_rate(key)]
        if isinstance(item, file.h5py.Group):
            values += [
                member[()]
                for name, member in file.members(item)
                if variables.is_rate(name) and file.is_inside(member) and member.size == 1
            ]
        numbers = map(np.asarray, values)
        if rates := {float(v.item()) for v in numbers if v.size == 1 and v.dtype.kind in "iuf"}:
            return rates.pop() if len(rates) == 1 else None
        if item.name == "/":
            return None
        item = item.parent


def _texts(item: Any, *keys: str) -> list[str]:
    found = [item.attrs[key] for key in keys if key in item.attrs]
    return [
        lab_files.as_text(value.encode(errors="replace") if isinstance(value, str) else value)
        for value in np.ravel(found[:1]).tolist()
        if isinstance(value, str | bytes)
    ]


FORMAT = Format(
    12,
    "HDF5",
    (".h5", ".hdf5"),
    split,
    located.join,
    None,
    lab_files.leaves("attributes and other datasets"),
)
