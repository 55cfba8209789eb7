"""The public functions and classes: `encode`, `decode`, `read`, `Writer` and `Reader`.

`read` and `Reader` import the file formats when they are called, so that a program which only
codes arrays never loads them.
"""

import io
import logging
import os
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from emgcodec import checks
from emgcodec.binary import Bytes
from emgcodec.codecs.modes import check_effort, parse_array_mode
from emgcodec.container import ChannelSpec, ContainerReader, ContainerWriter, Header
from emgcodec.container.columns import allocate_columns, read_columns
from emgcodec.container.limits import MAX_CHANNELS
from emgcodec.errors import InputError
from emgcodec.recording import Recording
from emgcodec.workers import Workers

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

    If the file was made lossily from another format, the result can differ slightly from that of
    `read` and `Reader`. They clip lossy samples to the source file's range and round them to its
    decimals, and this function does neither. What `encode` and `Writer` made reads alike in all.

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
    variable: str | Sequence[str] | None = None,
    raw_type: str | None = None,
    raw_channels: int | None = None,
) -> Recording:
    """Read a recording from a .emgc file, or from one in any format of docs/files.md.

    Anything doubtful about the file, such as gaps in time, is logged as a warning.

    Lossy samples in a .emgc file are clipped to their source file's range and rounded to its
    decimals, as in the restored file. `decode` skips that, so its values can differ.

    Parameters
    ----------
    path : str or path
    fs : float, optional
        Sampling rate in Hz, for a file that does not state one.
    variable : str or list of str, optional
        The arrays, datasets or streams that hold the signals. A string may list them with commas.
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
    from emgcodec.formats.common.base import Hints
    from emgcodec.jobs.opening import naming, open_signals

    if not isinstance(variable, str | None):
        variable = ",".join(variable)
    hints = Hints(fs, variable, raw_type, raw_channels)
    with open_signals(Path(path), hints) as source, naming(Path(path)):
        recording = source.recording()
    for note in source.notes:
        logging.getLogger("emgcodec").warning("%s: %s", path, note)
    return recording


class Writer:
    """Write a .emgc file chunk by chunk, in bounded memory.

    When `write` returns, every full block has been handed to the operating system, so a killed
    process loses only the block in progress: at most 30 s. Leaving a ``with`` block finishes
    the file, also when an exception ends it.

    Parameters
    ----------
    path : str or path-like
    fs : float
        Sampling rate in Hz.
    channels : int
    mode, effort, threads
        As for `emgcodec.encode`.
    overwrite : bool
        Replace an existing file instead of refusing to.

    Raises
    ------
    InputError
        If an argument is unusable or the file exists.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        fs: float,
        channels: int = 1,
        mode: str = "acelp",
        effort: str = "normal",
        threads: int | None = None,
        *,
        overwrite: bool = False,
    ) -> None:
        self._channels = checks.check_channel_count(channels, MAX_CHANNELS)
        self._fs = checks.check_rate(fs)
        self._mode = parse_array_mode(mode)
        self._effort = check_effort(effort)
        with Workers(threads) as workers:  # refuses a bad count before the file is made
            self._threads = workers.threads
        self._container: ContainerWriter | None = None
        self._empty_chunk: NDArray[Any] = np.empty((0, self._channels))
        try:
            self._file = Path(path).open("wb" if overwrite else "xb")  # noqa: SIM115
        except FileExistsError:
            raise InputError(f"{path} exists; pass overwrite=True to replace it") from None

    def __enter__(self) -> "Writer":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def write(self, chunk: ArrayLike) -> None:
        """Append samples.

        Parameters
        ----------
        chunk : array_like
            (samples, channels), or (samples,) for one channel, of any length. The first chunk
            with samples sets the file's dtype, and later values must fit it exactly.
        """
        if self._file.closed:
            raise InputError("the writer is closed")
        samples = checks.as_samples(chunk)
        checks.as_columns(samples, self._channels)
        if len(samples):
            self._started(samples).write_columns(samples)
        else:
            self._empty_chunk = samples  # an idle poll's [] must not make the file float64

    def close(self) -> None:
        """Write the last block and the index. Closing again does nothing."""
        if not self._file.closed:
            with self._file:
                self._started(self._empty_chunk).close()

    def _started(self, first_chunk: NDArray[Any]) -> ContainerWriter:
        if self._container is None:
            spec = ChannelSpec("", self._fs, first_chunk.dtype, self._mode)
            header = Header((spec,) * self._channels, one_dimensional=first_chunk.ndim == 1)
            self._container = ContainerWriter(
                self._file, header, self._effort, self._threads, background=False
            )
        return self._container


class Reader:
    """Read parts of a .emgc file, decoding only the blocks that they need.

    Like `read` and unlike `decode`, it clips lossy samples to their source file's range and rounds
    them to its decimals.

    Parameters
    ----------
    path : str or path-like
    threads : int, optional
        By default one for each core.
    salvage : bool
        Check the whole file first, and read past any damage.
    fs : float, optional
        Sampling rate in Hz, for a file that was stored without one.

    Attributes
    ----------
    complete : bool
        False if the file was cut short or is still being written. Its whole blocks can be read.
    names : list of str
        Each channel's name.
    rates : list of float
        Each channel's sampling rate in Hz.
    duration : float
        Of the longest channel, in seconds.
    lost : list of (float, float, list of int)
        The start and stop in seconds, and the channels, of each stretch that `salvage` did not
        find. It reads as NaN, or as zero in a channel of integers.

    Raises
    ------
    CorruptDataError
        If the header or the index is damaged. Damage to a block shows when it is read.
    InputError
        If the file holds its source as plain bytes, or its rate is unknown.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        threads: int | None = None,
        *,
        salvage: bool = False,
        fs: float | None = None,
    ) -> None:
        from emgcodec.formats.common.base import shown
        from emgcodec.jobs.archive import Archive
        from emgcodec.jobs.opening import with_rates

        with ExitStack() as stack:
            self._file = stack.enter_context(Path(path).open("rb"))
            self._container = stack.enter_context(
                ContainerReader(self._file, threads, allow_incomplete=True, salvage=salvage)
            )
            self._archive = Archive(self._container, salvage)
            if self._archive.is_plain:
                raise InputError(
                    f"{path} holds its source as plain bytes, which cannot be read in parts; "
                    "use emgcodec.read"
                )
            channels = with_rates(shown(self._archive.channels), fs)
            stack.pop_all()
        header = self._container.header
        self.complete = self._container.complete
        self.names = header.names[: len(channels)]
        self.rates = [channel.fs for channel in channels]
        self.duration = max((channel.length / channel.fs for channel in channels), default=0.0)
        self.lost: list[tuple[float, float, list[int]]] = []
        for number, start, stop in self._container.lost:
            group = header.groups[number]
            if indices := [index for index in group.channels if index < len(channels)]:
                rate = self.rates[indices[0]]
                self.lost.append((start / rate, stop / rate, indices))

    def __enter__(self) -> "Reader":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the file."""
        self._container.close()
        self._file.close()

    def read(
        self,
        start: float | None = None,
        stop: float | None = None,
        channels: Iterable[int | str] | None = None,
    ) -> NDArray[Any]:
        """Return samples as they are stored, without gain or offset.

        Parameters
        ----------
        start, stop : float, optional
            Seconds. The result is samples ``round(start * fs)`` up to but not including
            ``round(stop * fs)``, or as many of them as the file has.
        channels : iterable of int or str, optional
            Indices from 0, or names, in the order wanted. They must share a rate and a length.

        Returns
        -------
        ndarray
            (samples, channels); or (samples,) if a 1-D array is read without `channels`.
        """
        if self._file.closed:
            raise InputError("the reader is closed")
        begin = 0.0 if start is None else _seconds("start", start)
        end = None if stop is None else _seconds("stop", stop)
        if end is not None and end < begin:
            raise InputError(f"stop ({stop} s) is before start ({start} s)")
        indices = None if channels is None else self._indices(channels)
        header = self._container.header
        wanted = indices or list(range(len(self.names)))
        if wanted and (rate := self.rates[wanted[0]]) != (stored := header.channels[wanted[0]].fs):
            # The container counts time at its stand-in for the rate that `fs` gave.
            begin, end = _retimed(begin, rate, stored), end and _retimed(end, rate, stored)
        is_lossy = any(header.channels[index].mode.lossy for index in wanted)
        if not (is_lossy and self._archive.preface.limits):
            has_hidden = len(self.names) < len(header.channels)
            return read_columns(self._container, wanted if has_hidden else indices, begin, end)
        # The archive brings lossy samples back to what their source file could hold.
        first, out = allocate_columns(self._container, wanted, begin, end)
        ranges = dict.fromkeys(wanted, (first, first + len(out)))
        decoded = dict(zip(ranges, self._archive.read(ranges), strict=True))
        for column, index in enumerate(wanted):
            out[:, column] = decoded[index]
        return out[:, 0] if header.one_dimensional and indices is None else out

    def _indices(self, channels: Iterable[int | str]) -> list[int]:
        if isinstance(channels, str) or not isinstance(channels, Iterable):
            raise InputError(f"channels must be a list, such as [{channels!r}]")
        indices = [self._index(channel) for channel in channels]
        if not indices:
            raise InputError("channels is empty; leave it out to read them all")
        return indices

    def _index(self, channel: int | str) -> int:
        count = len(self.names)
        if isinstance(channel, str):
            matches = self.names.count(channel)
            if matches != 1:
                raise InputError(f"{matches or 'no'} channels are named {channel!r}")
            return self.names.index(channel)
        index = checks.as_whole(channel)
        if index is None or not -count <= index < count:
            raise InputError(f"there is no channel {channel!r}; the file has {count}, from 0")
        return index % count


def _retimed(seconds: float, rate: float, other_rate: float) -> float:
    """Return the time at which the same sample falls at another rate."""
    return float(np.rint(seconds * rate)) / other_rate


def _seconds(name: str, value: float) -> float:
    seconds = checks.as_real(value)
    if not seconds >= 0:
        raise InputError(f"{name} must be zero or more seconds, not {value!r}")
    return seconds
