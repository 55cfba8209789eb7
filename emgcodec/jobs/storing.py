"""Writes the pieces of a source file into a container, and measures what lossy coding loses."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emgcodec.codecs.modes import Mode
from emgcodec.container import ChannelSpec, ContainerWriter, Header
from emgcodec.container.header import SIGNALS_ONLY
from emgcodec.container.source_records import Preface, RemainderPacker
from emgcodec.formats import plain
from emgcodec.formats.common.base import ChannelInfo, Format, Piece, Source, label, shown
from emgcodec.jobs import bounds
from emgcodec.jobs.losses import Losses
from emgcodec.jobs.progress import Progress

_BUDGET_ATTEMPTS = 4
_FULL_SHARE = 0.99


@dataclass(frozen=True)
class StoragePlan:
    """Says what to store. `mode` is for the channels in `lossy`; the others are kept exactly.

    Unless `limits_surveyed`, the limits in the preface are only what the file states.
    """

    format: Format
    source: Source
    preface: Preface
    input_bytes: int
    mode: Mode = Mode("lossless")  # noqa: RUF009 (it is frozen)
    lossy: Collection[int] = ()
    signals_only: bool = False
    limits_surveyed: bool = False

    @property
    def channels(self) -> list[ChannelInfo]:
        return shown(self.source.channels) if self.signals_only else self.source.channels

    @property
    def missing_codes(self) -> dict[int, float]:
        return {i: c.missing for i, c in enumerate(self.channels) if c.missing is not None}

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
        number = self.format.number | SIGNALS_ONLY * self.signals_only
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

    def surveyed(self) -> "StoragePlan":
        """Read the source, and return the plan with limits that hold all of its samples."""
        limits = self.preface.limits
        for samples in self.source.samples() if limits else ():
            limits = {
                index: each.widened(samples[index], self.channels[index].missing)
                for index, each in limits.items()
            }
        return replace(self, preface=replace(self.preface, limits=limits), limits_surveyed=True)


class Written(NamedTuple):
    """The size of a container, the errors of its lossy channels, and notes for the user."""

    size: int
    losses: Losses | None
    notes: list[str]


class OutsideLimitsError(Exception):
    """A sample lies outside the limits that its file states, so the plan must be surveyed."""


def write_container(
    plan: StoragePlan, stream: BinaryIO, effort: str, threads: int | None, progress: Progress
) -> Written:
    """Write the container over whatever `stream` holds, in one pass over the source.

    Only `bits` mode may take more passes. What its exact channels and its remainder need shows
    once they are written, so the file is written again if it came out too large or well short.
    """
    header, channels = plan.header(), plan.channels
    is_budgeted = plan.mode.name == "bits" and bool(plan.lossy)
    is_measured = plan.mode.name != "spectral" and bool(plan.lossy)
    limit = math.floor((plan.mode.value or 0) * sum(c.length for c in shown(channels)) / 8)
    reserved = 0
    for attempt in range(_BUDGET_ATTEMPTS):
        stream.seek(0)
        stream.truncate()
        losses = Losses(channels, sorted(plan.lossy), plan.preface.limits) if is_measured else None
        observer = losses.add_block if losses else None
        with ContainerWriter(
            stream,
            header,
            effort,
            threads,
            reserved=reserved,
            observer=observer,
            missing=plan.missing_codes,
        ) as writer:
            _copy_pieces(plan, writer, progress)
        size = stream.tell()
        is_short = attempt == 0 and len(plan.lossy) < len(channels) and size < _FULL_SHARE * limit
        if not is_budgeted or (size <= limit and not is_short):
            return Written(size, losses, [])
        reserved += size - limit + math.ceil((1 - _FULL_SHARE) / 2 * limit)
    note = f"{plan.mode} was not reached: what is kept exactly takes too much of {limit:,} bytes"
    return Written(size, losses, [note])


def _copy_pieces(plan: StoragePlan, writer: ContainerWriter, progress: Progress) -> None:
    """Give the writer the preface, then each piece's remainder and samples."""
    for record in plan.preface.records():
        writer.write_source(record)
    packer = RemainderPacker(like_xz=plan.format is plain.FORMAT)
    stated = {} if plan.limits_surveyed else plan.preface.limits
    missing = plan.missing_codes
    waiting = [np.empty(0, channel.dtype) for channel in plan.channels]
    total, done = sum(channel.length for channel in plan.channels), 0
    for samples, remainder in plan.pieces():
        for record in packer.add(remainder):
            writer.write_source(record)
        if samples:
            if any(
                each.widened(samples[index], missing.get(index)) != each
                for index, each in stated.items()
            ):
                raise OutsideLimitsError
            for number, chunk in _group_chunks(writer.header, waiting, samples):
                writer.write(number, chunk)
        done += sum(map(len, samples)) if total else len(remainder)
        progress("encoding", done / (total or plan.input_bytes or 1))
    for record in packer.flush():
        writer.write_source(record)


def _group_chunks(
    header: Header, waiting: list[NDArray[Any]], samples: Sequence[NDArray[Any]]
) -> Iterator[tuple[int, NDArray[Any]]]:
    """Yield each group's number and its samples, as far as all of its channels have come.

    What a channel has beyond that stays in `waiting` for the next call.
    """
    pairs = zip(waiting, samples, strict=True)
    arrays = [np.concatenate([old, new]) if len(old) else new for old, new in pairs]
    for number, group in enumerate(header.groups):
        if count := min(len(arrays[index]) for index in group.channels):
            yield number, np.stack([arrays[index][:count] for index in group.channels]).T
        for index in group.channels:
            waiting[index] = arrays[index][count:].copy()
