"""Reads the samples that `emgcodec send` sends, from a file or a pipe."""

import io
import select
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec import checks
from emgcodec.codecs import FRAME_SAMPLES
from emgcodec.codecs.modes import Mode, parse_array_mode
from emgcodec.container import is_emgc
from emgcodec.errors import InputError
from emgcodec.formats import detection, raw
from emgcodec.formats.common.base import ChannelInfo, Hints, Source, label, shown
from emgcodec.formats.common.encodings import encoding
from emgcodec.jobs import bounds, opening, selection
from emgcodec.jobs.gaps import SourceWithNans
from emgcodec.jobs.opening import open_signals

_POLL_SECONDS = 0.2  # the longest wait before a request to stop is seen
_READ_BYTES = 1 << 16

Chunks = Iterator[NDArray[Any]]


@dataclass
class Feed:
    """The channels to send, their mode, and their samples in chunks of (samples, channels).

    A source that is waiting yields empty chunks, so that its reader can check for a request to
    stop. Reading the chunks may add to `notes`.
    """

    channels: list[ChannelInfo]
    mode: Mode
    chunks: Chunks
    notes: list[str]

    @property
    def mode_text(self) -> str:
        """The mode as text. An error bound keeps all its digits, since rounding could raise it."""
        return f"{self.mode.name}:{self.mode.value!r}" if self.mode.bounds_error else str(self.mode)


@contextmanager
def from_file(path: Path, hints: Hints, mode: Mode, wanted: str | None) -> Iterator[Feed]:
    """Open a recording in any supported format, and feed the `wanted` channels."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not an ordinary file; a pipe is read with - as the input")
    with open_signals(path, hints) as opened:
        with opening.naming(path):
            source = SourceWithNans(opened)
            notes = list(source.notes)
            picked = _pick(source, mode, wanted, notes)
            channels = [source.channels[index] for index in picked]
            if mode.bounds_error:
                is_text = not is_emgc(path) and _is_text(path, hints)
                mode = _tightest_bound(mode, source, picked, is_text, notes)
        yield Feed(channels, mode, _columns(source, picked), notes)


def from_pipe(pipe: io.BufferedIOBase, hints: Hints, mode: Mode, wanted: str | None) -> Feed:
    """Feed raw interleaved samples as they arrive. `hints` gives their type, count and rate."""
    if hints.raw_type is None or hints.raw_channels is None or hints.fs is None:
        raise InputError("raw samples have no header; give --raw-type, --raw-channels and --fs")
    stored, count, notes = encoding(raw.type_spelling(hints.raw_type)), hints.raw_channels, []
    infos = [ChannelInfo("", checks.check_rate(hints.fs), stored.dtype, 0)] * count
    picked = list(range(count)) if wanted is None else selection.pick(wanted, infos)

    def chunks() -> Chunks:
        rest = b""
        for data in _arrivals(pipe):
            rest += data
            whole = len(rest) - len(rest) % (count * stored.size)
            cells = np.frombuffer(rest, np.uint8, whole).reshape(-1, stored.size)
            rest = rest[whole:]
            yield stored.decode(cells).reshape(-1, count)[:, picked]
        if rest:
            notes.append(
                f"{len(rest)} byte(s) at the end make no whole sample of every channel and "
                "were not sent; check --raw-type and --raw-channels"
            )

    return Feed([infos[index] for index in picked], parse_array_mode(str(mode)), chunks(), notes)


def paced(chunks: Chunks, fs: float) -> Chunks:
    """Yield each packet's samples when a device would have acquired the last of them."""
    began, done = None, 0
    for chunk in chunks:
        began = began or time.monotonic()
        yield chunk[:0]
        while len(chunk):
            part, chunk = np.split(chunk, [FRAME_SAMPLES - done % FRAME_SAMPLES])
            done += len(part)
            while (left := began + done / fs - time.monotonic()) > 0:
                yield part[:0]
                time.sleep(min(left, _POLL_SECONDS))
            yield part


def pour(chunks: Chunks, write: Callable[[NDArray[Any]], None], stop: Callable[[], bool]) -> bool:
    """Write the chunks until `stop` returns True, and return whether they were all written."""
    for chunk in chunks:
        write(chunk)
        if stop():
            return False
    return True


def _arrivals(pipe: io.BufferedIOBase) -> Iterator[bytes]:
    """Yield a pipe's bytes as they come, and empty bytes at intervals while none do."""
    while True:
        is_ready = True
        with suppress(OSError, ValueError):  # not every stream can be watched
            is_ready = bool(select.select([pipe], [], [], _POLL_SECONDS)[0])
        data = pipe.read1(_READ_BYTES) if is_ready else b""
        if is_ready and not data:
            return
        yield data


def _pick(source: Source, mode: Mode, wanted: str | None, notes: list[str]) -> list[int]:
    """Return the indices of the channels to send, which must agree in rate and length."""
    channels = shown(source.channels)
    names = [label(channel.name, index) for index, channel in enumerate(channels)]
    if wanted is not None:
        picked = selection.pick(wanted, channels)
    else:
        every = list(range(len(channels)))
        picked = selection.emg_channels(source, with_flat=True) if mode.lossy else every
        if left := [name for index, name in enumerate(names) if index not in picked]:
            notes.append(
                f"not taken as EMG, and not sent: {selection.listing(left)} "
                "(--channels changes this)"
            )
    if not picked:
        raise InputError("no channel was taken as EMG; name some with --channels")
    kinds: dict[tuple[float, int], list[str]] = {}
    for index in picked:
        kinds.setdefault((channels[index].fs, channels[index].length), []).append(names[index])
    if len(kinds) > 1:
        found = [f"{n} at {fs:g} Hz in {selection.listing(k, 3)}" for (fs, n), k in kinds.items()]
        raise InputError(
            f"a stream has one rate and length, but the samples number {'; '.join(found)}; "
            "choose with --channels"
        )
    return picked


def _is_text(path: Path, hints: Hints) -> bool:
    return ".csv" in detection.detect(detection.record_of(path, hints), hints).suffixes


def _tightest_bound(
    mode: Mode, source: Source, picked: Sequence[int], is_text: bool, notes: list[str]
) -> Mode:
    """Convert an error bound to sample units, and return the tightest of the channels' bounds.

    A stream has one bound for all its channels. The receiver's file is not rounded to the source's
    decimals, so the bound leaves no room for that.
    """
    channels = [(label(source.channels[i].name, i), source.channels[i]) for i in picked]
    values = {bounds.in_samples(mode, *named, None, is_text).value or 0.0 for named in channels}
    if len(values) > 1:
        notes.append("the channels' gains differ, so some are kept closer than was asked")
    return Mode(mode.name, min(values))


def _columns(source: Source, picked: Sequence[int]) -> Chunks:
    """Yield the picked channels side by side, in a type that holds them all."""
    dtype = np.result_type(*{source.channels[index].dtype for index in picked})
    waiting = [np.empty(0, dtype) for _ in picked]
    for samples in source.samples():
        waiting = [
            np.concatenate([old, checks.as_type(samples[index], dtype)])
            for old, index in zip(waiting, picked, strict=True)
        ]
        count = min(map(len, waiting))
        chunk = np.stack([column[:count] for column in waiting], axis=1)
        waiting = [column[count:] for column in waiting]
        for start in range(0, count, 16 * FRAME_SAMPLES):
            yield chunk[start : start + 16 * FRAME_SAMPLES]
