"""The files that belong to a record."""

from collections.abc import Collection, Sequence
from pathlib import Path

from emgcodec.errors import InputError
from emgcodec.formats.wfdb.header import WfdbSignal

# An annotation file may end in anything, but these are recordings or archives in their own right.
_UNRELATED = (
    ".hea .emgc .edf .bdf .wav .rf64 .npy .npz .csv .tsv .txt .mat .c3d .acq .h5 .hdf5 .xdf .raw "
    ".bin .dat .zip .gz .xz .tar .mp4 .avi .vhdr .vmrk .eeg .poly5 .otb+ .smr .parquet .rhd .rhs "
    ".continuous .nwb"
)


def signal_files(header: Path, signals: Sequence[WfdbSignal]) -> dict[Path, dict[int, WfdbSignal]]:
    """Return each file's signals, by channel number."""
    files: dict[Path, dict[int, WfdbSignal]] = {}
    for index, signal in enumerate(signals):
        if set(signal.file) & set("/\\\0") or signal.file in (".", "..", header.name):
            raise InputError(f"the signal file {signal.file!r} is not a file beside the header")
        files.setdefault(header.with_name(signal.file), {})[index] = signal
    for file, own in files.items():
        if not file.is_file():
            raise InputError(f"the record's signal file {file.name} is missing")
        if len({signal.format for signal in own.values()}) > 1:
            raise InputError(f"the header gives {file.name} more than one format")
    return files


def companions(header: Path, known: Collection[Path]) -> list[Path]:
    """Return the annotation and other files that bear the record's name."""
    return sorted(
        file
        for file in header.parent.iterdir()
        if file.stem == header.stem
        and file.suffix.lower() not in ("", *_UNRELATED.split())
        and file not in (header, *known)
        and file.is_file()
    )
