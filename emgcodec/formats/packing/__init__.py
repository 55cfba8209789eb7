"""Repacks containers that compress their own contents, so that their samples can be located.

A *packing* turns such a file into an equivalent plain one, and back. The plain file is what gets
stored and hashed, so nothing that is stored depends on the bytes that some zlib would write.
"""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from emgcodec.errors import UnsupportedError
from emgcodec.formats.common import lab_files
from emgcodec.formats.common.base import Inflated, Source
from emgcodec.formats.packing import archives, hdf5, mat


class Packing(NamedTuple):
    """One kind of compressed container. `number` is stored in .emgc files, so it never changes.

    `inflate` and `deflate` each read the first path and write the second.
    """

    number: int
    name: str
    inflate: Callable[[Path, Path], None]
    deflate: Callable[[Path, Path], None]


GZIP = Packing(1, "gzip", archives.inflate_gzip, archives.deflate_gzip)
ZIP = Packing(2, "ZIP", archives.inflate_zip, archives.deflate_zip)
MAT = Packing(3, "MATLAB", mat.inflate, mat.deflate)
HDF5 = Packing(4, "HDF5", hdf5.inflate, hdf5.deflate)


def by_number(number: int) -> Packing:
    for known in (GZIP, ZIP, MAT, HDF5):
        if known.number == number:
            return known
    raise UnsupportedError("the source file's compression needs a newer emgcodec")


def offer(source: Source, packing: Packing, path: Path, split: Callable[[Path], Source]) -> Source:
    """Let a source be repacked if its samples have no place among its bytes, and return it.

    `split` opens the plain file.
    """
    if not (source.located and source.same_bytes):
        source.inflate = lambda: _inflated(packing, path, split)
    return source


def _inflated(packing: Packing, path: Path, split: Callable[[Path], Source]) -> Inflated:
    """Inflate a file into a private folder, which is removed when its source is no longer used."""

    def open_plain(folder: Path) -> Source:
        with lab_files.parsing(packing.name):
            packing.inflate(path, folder / path.name)
        return split(folder / path.name)

    source, folder = lab_files.with_private_folder(open_plain)
    return Inflated(source, folder / path.name, packing.number)
