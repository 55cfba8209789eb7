"""The formats that emgcodec reads and writes. A new one needs only to be listed here."""

from pathlib import Path

from emgcodec.errors import InputError
from emgcodec.formats import (
    acq,
    c3d,
    csv,
    edf,
    hdf5,
    mat,
    npy,
    npz,
    parquet,
    raw,
    wav,
    wfdb,
    xdf,
    xlsx,
)
from emgcodec.formats.common.base import Format
from emgcodec.formats.vendors import brainvision, neo, otb, poly5, spike2

FORMATS = (
    npy.FORMAT,
    npz.FORMAT,
    edf.FORMAT,
    edf.BDF_FORMAT,
    wav.FORMAT,
    wfdb.FORMAT,
    raw.FORMAT,
    csv.FORMAT,
    c3d.FORMAT,
    acq.FORMAT,
    mat.FORMAT,
    hdf5.FORMAT,
    xdf.FORMAT,
    xlsx.FORMAT,
    brainvision.FORMAT,
    poly5.FORMAT,
    otb.FORMAT,
    spike2.FORMAT,
    parquet.FORMAT,
    neo.FORMAT,
)
SUFFIXES = ", ".join(suffix for known in FORMATS for suffix in known.suffixes)


def by_number(number: int) -> Format | None:
    return next((known for known in FORMATS if known.number == number), None)


def by_suffix(path: Path) -> Format | None:
    return next((known for known in FORMATS if path.suffix.lower() in known.suffixes), None)


def format_of(path: Path) -> Format:
    """Return the format that a file's name asks for."""
    if found := by_suffix(path):
        return found
    raise InputError(f"cannot tell the format from the name; it must end in one of {SUFFIXES}")
