"""Whole arrays to and from the bytes of a .emgc file."""

import io
import logging
import os
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike, NDArray

from emgcodec import checks
from emgcodec.binary import Bytes
from emgcodec.codecs.modes import parse_array_mode
from emgcodec.container import ChannelSpec, ContainerReader, ContainerWriter, Header
from emgcodec.container.columns import read_columns
from emgcodec.errors import InputError
from emgcodec.formats.common.base import Hints
from emgcodec.jobs.opening import naming, open_signals
from emgcodec.recording import Recording

# A short clip from a few grids has more channels than samples, and is no mistake.
_MOST_PLAUSIBLE_CHANNELS = 512


def encode(
    x: ArrayLike,
    fs: float,
    mode: str = "acelp",
    effort: str = "normal",
    threads: int | None = None,
) -> bytes:
    """Compress an array.

    Parameters
    ----------
    x : array_like
        (samples,) or (samples, channels), of any integer or float type. It is not modified.
    fs : float
        Sampling rate in Hz.
    mode : str
        What to keep. The default is lossy.
    effort : {"fast", "normal", "best"}
        How hard the encoder searches. One decoder reads all three.
    threads : int, optional
        By default one for each core. The output does not depend on it.

    Returns
    -------
    bytes
        The contents of a .emgc file.

    Raises
    ------
    InputError
        If an argument is unusable, or `x` looks transposed.
    """
    return encode_samples(checks.as_samples(x), fs, mode, effort, threads)


def encode_samples(
    samples: NDArray[Any],
    fs: float,
    mode: str,
    effort: str,
    threads: int | None,
    is_excerpt: bool = False,
) -> bytes:
    """Like `encode`. An excerpt comes from an unknown place in a longer recording."""
    length = len(samples)
    channels = 1 if samples.ndim == 1 else samples.shape[1]
    if 0 < length < channels and channels > _MOST_PLAUSIBLE_CHANNELS:
        raise InputError(
            f"an array of shape {samples.shape} looks transposed: emgcodec takes (samples, "
            f"channels), so pass x.T; if it does have {channels} channels, use emgcodec.Writer"
        )
    spec = ChannelSpec(
        "", checks.check_rate(fs), samples.dtype, parse_array_mode(mode), length=length
    )
    header = Header(
        (spec,) * channels,
        one_dimensional=samples.ndim == 1,
        absent_channel=None if channels else spec,
    )
    stream = io.BytesIO()
    with ContainerWriter(
        stream, header, effort, threads, background=False, is_excerpt=is_excerpt
    ) as writer:
        writer.write_columns(samples)
    return stream.getvalue()


def decode(data: Bytes, threads: int | None = None) -> NDArray[Any]:
    """Decompress the contents of a .emgc file.

    Parameters
    ----------
    data : bytes-like
    threads : int, optional
        By default one for each core.

    Returns
    -------
    ndarray
        Of the shape and dtype that `encode` was given. A file made from another format gives
        (samples, channels) as stored, in a type that holds every channel exactly.

    Raises
    ------
    CorruptDataError
        If the data is damaged, cut short or not emgcodec's.
    InputError
        If the channels do not form one array; `emgcodec.read` takes such files.
    UnsupportedError
        If the data needs a newer release, another platform or more memory.
    """
    with ContainerReader(data, threads) as reader:
        return read_columns(reader)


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
