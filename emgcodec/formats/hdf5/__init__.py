"""HDF5: plain datasets, tables, and the layouts of NWB and OpenSignals."""

import re
from dataclasses import replace
from pathlib import Path

from emgcodec.formats import packing
from emgcodec.formats.common import lab_files, located, signal_search, variables
from emgcodec.formats.common.base import Format, Hints, Source
from emgcodec.formats.common.hdf5_file import Hdf5File
from emgcodec.formats.common.variables import SignalArray
from emgcodec.formats.common.workspace import Workspace, texts
from emgcodec.formats.hdf5 import nwb
from emgcodec.formats.hdf5.contents import Contents

_OPENSIGNALS_CHANNEL = re.compile(r"[^/]+/raw/channel_\d+")


def split(path: Path, hints: Hints) -> Source:
    return packing.offer(_split(path, hints), packing.HDF5, path, lambda p: _split(p, hints))


def _split(path: Path, hints: Hints) -> Source:
    file = Hdf5File(path)
    with file.opened() as root:
        contents = Contents(file, root)
        space = Workspace(contents.values, "/", contents.attributes)
        known = _opensignals(space) or nwb.signals(space, contents.links)
        rated = [] if known else [name for name in space.arrays if space.has_own_rate(name)]
        signals = signal_search.find(space, hints, known, contents.tables, rated)
        return variables.source(path, signals, contents.names, file.opened)


def _opensignals(space: Workspace) -> list[SignalArray]:
    paths = filter(_OPENSIGNALS_CHANNEL.fullmatch, space.arrays)
    return [
        variables.signal(
            replace(space.arrays[path], time_axis=0),
            path,
            rates.values if (rates := space.rates(path)) else (),
            units=["ADC counts"],
            types=texts(space.attributes(path).get("sensor")),
        )
        for path in sorted(paths, key=lambda path: (path.partition("/")[0], len(path), path))
    ]


FORMAT = Format(
    12,
    "HDF5",
    (".h5", ".hdf5", ".nwb"),
    split,
    located.join,
    None,
    lab_files.leaves("attributes and other datasets"),
)
