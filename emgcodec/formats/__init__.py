"""Other people's files <-> `Recording`. `base` says what a format provides."""

import logging
import os
from pathlib import Path

from emgcodec.formats.base import Hints
from emgcodec.formats.opening import naming, open_signals, split
from emgcodec.recording import Recording

__all__ = ["naming", "read", "split"]


def read(
    path: str | os.PathLike[str],
    fs: float | None = None,
    *,
    variable: str | None = None,
    raw_type: str | None = None,
    raw_channels: int | None = None,
) -> Recording:
    """Read a recording from a .emgc file, or from one in any format of docs/files.md.

    Anything doubtful about the file, such as gaps in time, is logged as a warning.

    Parameters
    ----------
    path : str or path
    fs : float, optional
        Sampling rate in Hz, for a file that does not state one.
    variable : str, optional
        The array, dataset or stream that holds the signals, where there are several.
    raw_type : str, optional
        Read the file as bare samples of this type, such as "int16" or ">i3", whatever its name.
    raw_channels : int, optional
        How many channels such a file interleaves.

    Returns
    -------
    Recording
        Its channels hold the samples as the file stores them. A table's time column is no channel.

    Raises
    ------
    InputError
        If the file is not of the format that its name says, or its rate is unknown.
    CorruptDataError
        If a .emgc file is damaged.
    """
    hints = Hints(fs, variable, raw_type, raw_channels)
    with open_signals(Path(path), hints) as source, naming(Path(path)):
        recording = source.recording()
    for note in source.notes:
        logging.getLogger("emgcodec").warning("%s: %s", path, note)
    return recording
