"""Other people's files <-> `Recording`. `base` says what a format provides."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from emgcodec.container.checks import check_rate
from emgcodec.errors import EmgCodecError
from emgcodec.formats import registry
from emgcodec.formats.base import Format, Hints, Source, settle_rate
from emgcodec.formats.emgc import is_emgc, open_archive
from emgcodec.recording import Recording

__all__ = ["read"]


def read(path: str | os.PathLike[str], fs: float | None = None) -> Recording:
    """Read a recording from a .npy, .npz, CSV, EDF or .emgc file.

    Anything doubtful about the file, such as gaps in time, is logged as a warning.

    Parameters
    ----------
    path : str or path
    fs : float, optional
        Sampling rate in Hz, for a file that does not state one: .npy, or CSV without times.

    Returns
    -------
    Recording
        Its channels hold the samples as the file stores them. A CSV's time column is no channel.

    Raises
    ------
    InputError
        If the file is not of the format that its name says, or its rate is unknown.
    CorruptDataError
        If a .emgc file is damaged.
    """
    recording, notes = read_with_notes(Path(path), fs)
    for note in notes:
        logging.getLogger("emgcodec").warning("%s: %s", path, note)
    return recording


def read_with_notes(path: Path, fs: float | None) -> tuple[Recording, list[str]]:
    with naming(path):
        if not is_emgc(path):
            _, source = split(path, fs)
            return source.recording(), source.notes
        with open_archive(path) as archive:
            for channel in archive.channels:
                settle_rate(channel.fs, fs)
            return Recording(archive.excerpt()), list(archive.description.notes)


def split(path: Path, fs: float | None) -> tuple[Format, Hints, Source]:
    """Open a file in any format but .emgc."""
    file_format = registry.format_of(path)
    return file_format, file_format.split(path, Hints(None if fs is None else check_rate(fs)))


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Start the message of any error of ours with the file that it is about."""
    try:
        yield
    except EmgCodecError as error:
        error.args = (f"{path}: {error}",)
        raise
