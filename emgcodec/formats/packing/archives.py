"""Inflates and deflates gzip files and ZIP archives. A member's name is never used as a path."""

import gzip
import shutil
import zipfile
from pathlib import Path

from emgcodec.formats.packing.limit import PIECE_BYTES, check_inflation

_GZIP_LEVEL = 6  # the gzip command's default


def inflate_gzip(path: Path, target: Path) -> None:
    with gzip.open(path) as packed, target.open("wb") as plain:
        while piece := packed.read(PIECE_BYTES):
            check_inflation(path, plain.tell() + len(piece))
            plain.write(piece)


def deflate_gzip(path: Path, target: Path) -> None:
    with (
        path.open("rb") as plain,
        target.open("wb") as stream,
        gzip.GzipFile("", "wb", _GZIP_LEVEL, stream, mtime=0) as packed,
    ):
        shutil.copyfileobj(plain, packed, PIECE_BYTES)


def inflate_zip(path: Path, target: Path) -> None:
    _copy_zip(path, target, zipfile.ZIP_STORED)


def deflate_zip(path: Path, target: Path) -> None:
    _copy_zip(path, target, zipfile.ZIP_DEFLATED)


def _copy_zip(path: Path, target: Path, method: int) -> None:
    """Copy an archive's members, with their order, dates and comments, under another method."""
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(target, "w") as new:
        entries = old.infolist()
        check_inflation(path, sum(entry.file_size for entry in entries))
        if len(set(old.namelist())) < len(entries):
            raise ValueError("two members have the same name")
        new.comment = old.comment
        for entry in entries:
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("a member is compressed by another method than deflate")
            copied = zipfile.ZipInfo(entry.filename, entry.date_time)
            copied.compress_type, copied.comment = method, entry.comment
            copied.create_system, copied.external_attr = entry.create_system, entry.external_attr
            with old.open(entry) as member, new.open(copied, "w", force_zip64=True) as written:
                shutil.copyfileobj(member, written, PIECE_BYTES)
