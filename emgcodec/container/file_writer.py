"""`emgcodec.Writer`: a recording written to disk as it arrives."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from emgcodec import checks
from emgcodec.codecs.modes import check_effort, parse_array_mode
from emgcodec.container.header import ChannelSpec, Header
from emgcodec.container.limits import MAX_CHANNELS
from emgcodec.container.writer import ContainerWriter
from emgcodec.errors import InputError
from emgcodec.workers import Workers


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
        self._channels = checks.as_whole(channels) or 0
        if not 1 <= self._channels <= MAX_CHANNELS:
            raise InputError(
                f"channels must be a whole number from 1 to {MAX_CHANNELS}, not {channels!r}"
            )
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
