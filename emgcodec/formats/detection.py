"""Which format a file is in: by what the user said, by its name, or by how it begins."""

import codecs
import re
from pathlib import Path

from emgcodec.errors import InputError
from emgcodec.formats import companions, registry
from emgcodec.formats.common.base import Format, Hints
from emgcodec.formats.companions import named_files, record_of
from emgcodec.formats.vendors import brainvision, neo, poly5, spike2

__all__ = ["by_content", "detect", "named_files", "record_of"]

_SIGNATURES = {
    ".npy": rb"\x93NUMPY",
    ".npz": rb"PK\x03\x04.{26}[^\0]{1,80}\.npy",
    ".edf": rb"0 {7}.{160}[ \d]{2}\D",
    ".bdf": rb"\xffBIOSEMI",
    ".wav": rb"(RIFF|RIFX|RF64).{4}WAVE",
    ".mat": rb"MATLAB \d\.\d MAT-file",
    ".h5": rb"\x89HDF\r\n",
    ".xdf": rb"XDF:",
    ".vhdr": brainvision.SIGNATURE,
    ".poly5": poly5.SIGNATURE,
    ".smr": spike2.SIGNATURE,
    ".otb+": rb"[^\0]{1,96}\.(sig|xml)\0.{156,252}ustar",
    ".parquet": rb"PAR1\x15",
    ".c3d": rb"\x02\x50",
}
_RAW_NUMBER = 8
_OPENING_BYTES = 4096


def detect(path: Path, hints: Hints) -> Format:
    raw = registry.by_number(_RAW_NUMBER)
    if raw and hints.raw_type is not None:
        return raw
    if samples := companions.unread_samples(path):
        raise InputError(f"this is the header of {samples[0].name}, in a format that is not read")
    if path.is_file() and companions.is_brainvision(path):
        return brainvision.FORMAT
    if neo.open_ephys.header_of(path):
        return neo.FORMAT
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
