"""Intan and Open Ephys recordings, whose headers the neo library interprets."""

from pathlib import Path

from emgcodec.formats.common import lab_files, located
from emgcodec.formats.common.base import Format, Hints, Source
from emgcodec.formats.vendors.neo import intan, open_ephys


def split(path: Path, hints: Hints) -> Source:
    is_intan = path.suffix.lower() in intan.SUFFIXES
    source = intan.split(path) if is_intan else open_ephys.split(path, hints)
    lab_files.check_rates(source.channels, hints)
    return source


FORMAT = Format(
    20,
    "Intan or Open Ephys",
    (*intan.SUFFIXES, ".continuous", open_ephys.HEADER_SUFFIX),
    split,
    located.join,
    None,
    lab_files.leaves("settings and timestamps"),
)
