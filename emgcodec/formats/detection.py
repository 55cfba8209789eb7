"""Which format a file is in: by what the user said, by its name, or by how it begins."""

import codecs
import os
import re
from pathlib import Path

from emgcodec.errors import InputError
from emgcodec.formats import registry
from emgcodec.formats.common.base import Format, Hints

_SIGNATURES = {
    ".npy": rb"\x93NUMPY",
    ".npz": rb"PK\x03\x04.{26}[^\0]{1,80}\.npy",
    ".edf": rb"0 {7}.{160}[ \d]{2}\D",
    ".bdf": rb"\xffBIOSEMI",
    ".wav": rb"(RIFF|RIFX|RF64).{4}WAVE",
    ".mat": rb"MATLAB \d\.\d MAT-file",
    ".h5": rb"\x89HDF\r\n",
    ".xdf": rb"XDF:",
    ".c3d": rb"\x02\x50",
}
_RAW_NUMBER = 8
_OPENING_BYTES = 4096
_RECORD_SUFFIX = ".hea"
_RECORD_HEADER_BYTES = 1 << 20


def detect(path: Path, hints: Hints) -> Format:
    raw = registry.by_number(_RAW_NUMBER)
    if raw and hints.raw_type is not None:
        return raw
    named = registry.by_suffix(path)
    if named and named is not raw:
        return named
    if found := by_content(path) or named:
        return found
    raise InputError(
        f"cannot tell the format: the name ends in none of {registry.SUFFIXES}; "
        "for bare samples, give --raw-type, --raw-channels and --fs"
    )


def by_content(path: Path) -> Format | None:
    with path.open("rb") as stream:
        opening = stream.read(_OPENING_BYTES)
    for suffix, signature in _SIGNATURES.items():
        if re.match(signature, opening, re.DOTALL):
            return registry.by_suffix(Path("_" + suffix))
    is_wide_text = opening.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    if is_wide_text:
        opening = opening.replace(b"\0", b"")
    is_text = re.search(rb"\d", opening) and not re.search(rb"[\0-\x08]", opening)
    return registry.by_suffix(Path("_.csv")) if is_text else None


def record_of(path: Path, hints: Hints) -> Path:
    """The WFDB header beside `path` that names it as a signal file, or else `path` itself."""
    if hints.raw_type is not None or path.suffix.lower() == _RECORD_SUFFIX or not path.is_file():
        return path
    for stem in (path.stem, path.stem.rpartition("_")[0]):
        header = path.with_name(stem + _RECORD_SUFFIX)
        if header.is_file() and path in named_files(header):
            return header
    return path


def named_files(path: Path) -> list[Path]:
    """The files beside a WFDB header that its lines begin with, even if it is malformed."""
    if path.suffix.lower() != _RECORD_SUFFIX:
        return []
    with path.open("rb") as stream:
        lines = [line.split() for line in stream.read(_RECORD_HEADER_BYTES).splitlines()]
    names = dict.fromkeys(os.fsdecode(words[0]) for words in lines if words)
    files = [path.parent / name for name in names if re.fullmatch(r"\w[\w.+-]{0,200}", name)]
    return [file for file in files if file != path and file.is_file()]
