"""Finds the files that a header points to, so that no header is stored without its samples.

A header need not be valid for this: one that its format refuses is stored as plain bytes, and its
samples must go with it all the same.
"""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path, PureWindowsPath

from emgcodec.errors import EmgCodecError
from emgcodec.formats.common.base import Hints, MissingSamplesError
from emgcodec.formats.common.hdf5_file import Hdf5File
from emgcodec.formats.common.lab_files import beside
from emgcodec.formats.vendors import brainvision
from emgcodec.formats.vendors.neo import intan, open_ephys

_HDF5_SIGNATURE = b"\x89HDF\r\n"
_LEAST_SAMPLES = 16  # A smaller array holds settings.
_WFDB_HEADER_BYTES = 1 << 20
# Headers whose formats are not read (EEGLAB, SpikeGLX, Persyst), and their samples' extension.
_UNREAD_HEADERS = {".set": ".fdt", ".meta": ".bin", ".lay": ".dat"}


def named_files(path: Path) -> list[Path]:
    """Return the files beside a header that belong with it. Any other file has none.

    Raises
    ------
    MissingSamplesError
        If the header points to samples that cannot be stored with it.
    """
    if finder := _FINDERS.get(path.suffix.lower()):
        return finder(path)
    if is_brainvision(path):
        return brainvision.named_files(path)
    return unread_samples(path) or _hdf5_files(path)


def is_brainvision(path: Path) -> bool:
    """Return whether a file is a BrainVision header, whatever its name."""
    with path.open("rb") as stream:
        return bool(re.match(brainvision.SIGNATURE, stream.read(80)))


def unread_samples(path: Path) -> list[Path]:
    """Return the file of samples beside a header whose format is not read, if there is one."""
    suffix = _UNREAD_HEADERS.get(path.suffix.lower())
    return [path.with_suffix(suffix)] if suffix and path.with_suffix(suffix).is_file() else []


def record_of(path: Path, hints: Hints) -> Path:
    """Return the header beside `path` that points to it, or else `path` itself."""
    if hints.raw_type is not None or path.suffix.lower() in _FINDERS or not path.is_file():
        return path
    stems = path.stem, path.stem.rpartition("_")[0], intan.HEADER_STEM
    for name in (stem + suffix for stem in stems for suffix in _FINDERS):
        with suppress(MissingSamplesError):
            if (header := beside(path, name)) and path in named_files(header):
                return header
    return path


def _hdf5_files(path: Path) -> list[Path]:
    """Return the files that an HDF5 file leads to, if it has no array of samples itself."""
    with path.open("rb") as stream:
        if stream.read(len(_HDF5_SIGNATURE)) != _HDF5_SIGNATURE:
            return []
    names: list[str] = []

    def holds_samples(name: bytes) -> bool | None:
        """Gather what a member leads to. h5py stops the visit at a result other than None."""
        link = root.get(name, getlink=True)
        if isinstance(link, file.h5py.ExternalLink):
            names.append(link.filename)
        elif isinstance(link, file.h5py.HardLink):
            if file.is_inside(item := root[name]):
                return item.size >= _LEAST_SAMPLES or None
            if isinstance(item, file.h5py.Dataset):
                names.extend(entry[0] for entry in item.external or ())
                names.extend(
                    s.file_name for s in (item.virtual_sources() if item.is_virtual else ())
                )
        return None

    with suppress(EmgCodecError):  # The format reports a damaged file, or the lack of h5py.
        file = Hdf5File(path)
        with file.opened() as root:
            if root.id.links.visit(holds_samples):
                return []
    files = []
    for name in dict.fromkeys(name for name in names if name != "."):  # "." is the file itself.
        if not (found := beside(path, PureWindowsPath(name).name)):
            raise MissingSamplesError(f"its samples are in {name}, which is not beside it")
        files.append(found)
    return [found for found in dict.fromkeys(files) if found != path]


def _wfdb_files(path: Path, follows_segments: bool = True) -> list[Path]:
    """Return the files that a WFDB header's lines begin with, and the files of its segments."""
    with path.open("rb") as stream:
        lines = [line.split() for line in stream.read(_WFDB_HEADER_BYTES).splitlines()]
    rows = [
        [os.fsdecode(w) for w in words[:2]] for words in lines if words and words[0][:1] != b"#"
    ]
    has_segments = follows_segments and bool(rows and re.fullmatch(r"[^/]+/\d+", rows[0][0]))
    files = []
    for number, (name, *rest) in enumerate(rows):
        is_segment = has_segments and number > 0
        file_name = name + ".hea" if is_segment else name
        if file := beside(path, file_name):
            files += [file, *(_wfdb_files(file, False) if is_segment else ())]
        elif name != "~" and (number or "." in name) and rest and rest[0][0].isdigit():
            # The line has the form of a signal's or a segment's. "~" stands for no file.
            raise MissingSamplesError(f"{file_name} is missing; it must be beside the header")
    return [file for file in dict.fromkeys(files) if file != path]


_FINDERS: dict[str, Callable[[Path], list[Path]]] = {
    ".hea": _wfdb_files,
    **dict.fromkeys(brainvision.FORMAT.suffixes, brainvision.named_files),
    **dict.fromkeys(intan.SUFFIXES, intan.named_files),
    open_ephys.HEADER_SUFFIX: open_ephys.named_files,
}
