"""One file, taken apart -> a container."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from emgcodec.codecs.modes import Mode
from emgcodec.container import ChannelSpec, ContainerWriter, Header
from emgcodec.container.source_records import Limits, Preface, RemainderPacker
from emgcodec.formats import plain
from emgcodec.formats.common.base import ChannelInfo, Format, Piece, Source, label, shown
from emgcodec.jobs import bounds, emgc
from emgcodec.jobs.rebuilding import Advance

_BUDGET_ATTEMPTS = 4
_FULL_SHARE = 0.99


@dataclass(frozen=True)
class Plan:
    """What to store. `mode` is for the channels in `lossy`; the others are kept exactly."""

    format: Format
    source: Source
    preface: Preface
    input_bytes: int
    mode: Mode = Mode("lossless")  # noqa: RUF009 (it is frozen)
    lossy: Collection[int] = ()
    signals_only: bool = False

    @property
    def channels(self) -> list[ChannelInfo]:
        return shown(self.source.channels) if self.signals_only else self.source.channels

    def header(self) -> Header:
        specs = tuple(
            ChannelSpec(
                c.name,
                c.fs,
                c.dtype,
                self._mode_of(i, c),
                c.unit,
                c.gain,
                c.offset,
                c.length,
            )
            for i, c in enumerate(self.channels)
        )
        number = self.format.number | emgc.SIGNALS_ONLY * self.signals_only
        return Header(specs, bytes([number]) + self.source.layout, self.source.one_dimensional)

    def _mode_of(self, index: int, channel: ChannelInfo) -> Mode:
        if index not in self.lossy:
            return Mode("lossless")
        name, limits = label(channel.name, index), self.preface.limits.get(index)
        return bounds.in_samples(self.mode, name, channel, limits, ".csv" in self.format.suffixes)

    def pieces(self) -> Iterator[Piece]:
        if self.signals_only:
            count = len(self.channels)
            return (Piece(samples[:count]) for samples in self.source.samples())
        return self.source.pieces(self.lossy)


def store(
    plan: Plan, stream: BinaryIO, effort: str, threads: int | None, advance: Advance
) -> tuple[int, list[str]]:
    """Write the container over what `stream` holds, and return its size and any notes.

    What a `bits` file needs for its exact channels and its remainder shows only once it is written,
    so it is written again if that took it past its size or left it well short.
    """
    header, channels = plan.header(), plan.channels
    is_budgeted = plan.mode.name == "bits" and bool(plan.lossy)
    limit = math.floor((plan.mode.value or 0) * sum(c.length for c in shown(channels)) / 8)
    reserved = 0
    for attempt in range(_BUDGET_ATTEMPTS):
        stream.seek(0)
        stream.truncate()
        with ContainerWriter(stream, header, effort, threads, reserved=reserved) as writer:
            _write(plan, writer, advance)
        size = stream.tell()
        is_short = attempt == 0 and len(plan.lossy) < len(channels) and size < _FULL_SHARE * limit
        if not is_budgeted or (size <= limit and not is_short):
            return size, []
        reserved += size - limit + math.ceil((1 - _FULL_SHARE) / 2 * limit)
    return size, [
        f"{plan.mode} was not reached: what is kept exactly takes too much of {limit:,} bytes"
    ]


def true_limits(source: Source, lossy: Collection[int]) -> dict[int, Limits]:
    """Some files break their own limits, and their samples must not be cut off for it."""
    limits = {index: limit for index, limit in source.limits.items() if index in lossy}
    for samples in source.samples() if limits else ():
        for index, limit in limits.items():
            if len(values := samples[index]):
                low, high = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
                limits[index] = limit._replace(low=min(limit.low, low), high=max(limit.high, high))
    return limits


def _write(plan: Plan, writer: ContainerWriter, advance: Advance) -> None:
    for record in plan.preface.records():
        writer.write_source(record)
    packer = RemainderPacker(like_xz=plan.format is plain.FORMAT)
    waiting = [np.empty(0, channel.dtype) for channel in plan.channels]
    total, done = sum(channel.length for channel in plan.channels), 0
    for samples, remainder in plan.pieces():
        for record in packer.add(remainder):
            writer.write_source(record)
        if samples:
            waiting = _write_samples(waiting, samples, writer)
        done += sum(map(len, samples)) if total else len(remainder)
        advance(done / (total or plan.input_bytes or 1))
    for record in packer.flush():
        writer.write_source(record)


def _write_samples(
    waiting: Sequence[NDArray[Any]], samples: Sequence[NDArray[Any]], writer: ContainerWriter
) -> list[NDArray[Any]]:
    """Write each group as far as all of its channels have come, and return what is left."""
    pairs = zip(waiting, samples, strict=True)
    arrays = [np.concatenate([old, new]) if len(old) else new for old, new in pairs]
    for number, group in enumerate(writer.header.groups):
        if count := min(len(arrays[index]) for index in group.channels):
            writer.write(number, np.stack([arrays[index][:count] for index in group.channels]).T)
        for index in group.channels:
            arrays[index] = arrays[index][count:].copy()
    return arrays
