"""`emgcodec.Reader`: any stretch of a recording on disk."""

import os
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from emgcodec import checks
from emgcodec.container.columns import allocate_columns, read_columns
from emgcodec.container.reader import ContainerReader
from emgcodec.errors import InputError
from emgcodec.formats import plain
from emgcodec.formats.common.base import shown
from emgcodec.jobs.emgc import Archive


class Reader:
    """Read parts of a .emgc file, decoding only the blocks that they need.

    Parameters
    ----------
    path : str or path-like
    threads : int, optional
        By default one for each core.
    salvage : bool
        Check the whole file first, and read past any damage.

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
        If the file holds its source as plain bytes.
    """

    def __init__(
        self, path: str | os.PathLike[str], threads: int | None = None, *, salvage: bool = False
    ) -> None:
        with ExitStack() as stack:
            self._file = stack.enter_context(Path(path).open("rb"))
            self._container = stack.enter_context(
                ContainerReader(self._file, threads, allow_incomplete=True, salvage=salvage)
            )
            self._archive = Archive(self._container, salvage)
            if self._archive.format is plain.FORMAT:
                raise InputError(
                    f"{path} holds its source as plain bytes, which cannot be read in parts; "
                    "use emgcodec.read"
                )
            stack.pop_all()
        header, channels = self._container.header, shown(self._archive.channels)
        self.complete = self._container.complete
        self.names = header.names[: len(channels)]
        self.rates = [channel.fs for channel in channels]
        self.duration = max((channel.length / channel.fs for channel in channels), default=0.0)
        self.lost: list[tuple[float, float, list[int]]] = []
        for number, start, stop in self._container.lost:
            group = header.groups[number]
            if indices := [index for index in group.channels if index < len(channels)]:
                self.lost.append((start / group.fs, stop / group.fs, indices))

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


def _seconds(name: str, value: float) -> float:
    seconds = checks.as_real(value)
    if not seconds >= 0:
        raise InputError(f"{name} must be zero or more seconds, not {value!r}")
    return seconds
