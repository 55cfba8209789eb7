"""A file -> a .emgc file."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from emgcodec import formats
from emgcodec.analysis.distortion import Distortion
from emgcodec.codecs.modes import Mode, parse_mode
from emgcodec.container import ChannelSpec, ContainerReader, ContainerWriter, Header
from emgcodec.errors import InputError
from emgcodec.files import bounds, output, selection
from emgcodec.formats import emgc, source_records
from emgcodec.formats.base import Format, Limits, Source, label
from emgcodec.metrics import compression_factor

_BUDGET_ATTEMPTS = 4
_FULL_SHARE = 0.99


@dataclass(frozen=True)
class Options:
    mode: Mode
    fs: float | None = None
    channels: str | None = None
    effort: str = "normal"
    threads: int | None = None
    force: bool = False


@dataclass(frozen=True)
class EncodedChannel:
    name: str
    mode: str
    prd: float | None  # None where the channel is kept exactly


@dataclass(frozen=True)
class Encoded:
    """What `encode_file` did. `prd` and `mse_percent` are means over the lossy channels."""

    input: Path
    output: Path
    mode: str
    lossy: bool
    input_bytes: int
    output_bytes: int
    percent_saved: float
    samples: int
    bits_per_sample: float | None
    prd: float | None
    mse_percent: float | None
    channels: list[EncodedChannel]
    notes: list[str]


def targets(inputs: Sequence[Path], out: Path | None) -> list[Path]:
    """Name each input's output: beside it, in the folder `out`, or `out` itself."""
    if out is not None and not out.is_dir():
        if len(inputs) > 1:
            raise InputError(f"with several inputs, -o must be an existing folder, not {out}")
        return [out]
    named = [(out or path.parent) / (path.name + emgc.SUFFIX) for path in inputs]
    for target, count in Counter(named).items():
        if count > 1:
            raise InputError(f"{count} inputs would be written to {target}; encode them apart")
    return named


def encode_file(path: Path, target: Path, options: Options, spared: Sequence[Path] = ()) -> Encoded:
    """Compress `path`, and measure any loss by decoding the result. `spared` are other inputs."""
    with formats.naming(path):
        if emgc.is_emgc(path):
            raise InputError("this is a .emgc file already; decode it first")
        output.check_target(target, [path, *spared], options.force)
        file_format, source = formats.split(path, options.fs)
        if options.channels is None:
            lossy = set(selection.waveforms(source) if options.mode.lossy else ())
        else:
            picked = selection.pick(options.channels, source.channels)
            lossy = set(picked if options.mode.lossy else ())
        if options.mode.name == "prd":
            # Rounding to the file's decimals would add error that the coder has not allowed for.
            source.limits = {i: each._replace(decimals=None) for i, each in source.limits.items()}
        header = _header(file_format, source, options.mode, lossy)
        with output.created(target, options.force) as stream:
            size, notes = _store(source, lossy, header, stream, options)
            prd = _measure(source, sorted(lossy), stream, options.threads) if lossy else {}

    input_bytes = path.stat().st_size
    samples = sum(channel.length for channel in source.channels)
    return Encoded(
        input=path,
        output=target,
        mode=str(options.mode),
        lossy=bool(lossy),
        input_bytes=input_bytes,
        output_bytes=size,
        percent_saved=compression_factor(input_bytes, size),
        samples=samples,
        bits_per_sample=8 * size / samples if samples else None,
        prd=sum(prd.values()) / len(prd) if prd else None,
        mse_percent=sum(value * value / 100 for value in prd.values()) / len(prd) if prd else None,
        channels=[
            EncodedChannel(label(spec.name, index), str(spec.mode), prd.get(index))
            for index, spec in enumerate(header.channels)
        ],
        notes=source.notes + notes,
    )


def _header(file_format: Format, source: Source, mode: Mode, lossy: Collection[int]) -> Header:
    exact = parse_mode("lossless")
    specs = tuple(
        ChannelSpec(
            c.name,
            c.fs,
            c.dtype,
            bounds.in_samples(mode, label(c.name, index), c, source.limits.get(index))
            if index in lossy
            else exact,
            c.unit,
            c.gain,
            c.offset,
            c.length,
        )
        for index, c in enumerate(source.channels)
    )
    return Header(specs, bytes([file_format.number]) + source.layout, source.one_dimensional)


def _store(
    source: Source, lossy: Collection[int], header: Header, stream: BinaryIO, options: Options
) -> tuple[int, list[str]]:
    """Write the container, and return its size and any notes.

    What a `bits` file needs for its exact channels and its remainder shows only once it is written,
    so it is written again if that took it past its size or left it well short.
    """
    samples = sum(channel.length for channel in source.channels)
    is_budgeted = options.mode.name == "bits" and bool(lossy)
    limit, reserved = math.floor((options.mode.value or 0) * samples / 8), 0
    for attempt in range(_BUDGET_ATTEMPTS):
        stream.seek(0)
        stream.truncate()
        with ContainerWriter(
            stream, header, options.effort, options.threads, reserved=reserved
        ) as writer:
            _write(source, lossy, writer)
        size = stream.tell()
        is_short = attempt == 0 and len(lossy) < len(source.channels) and size < _FULL_SHARE * limit
        if not is_budgeted or (size <= limit and not is_short):
            return size, []
        reserved += size - limit + math.ceil((1 - _FULL_SHARE) / 2 * limit)
    return size, [
        f"{options.mode} was not reached: what is kept exactly takes too much of {limit:,} bytes"
    ]


def _write(source: Source, lossy: Collection[int], writer: ContainerWriter) -> None:
    packer = source_records.RemainderPacker()
    limits = {index: limit for index, limit in source.limits.items() if index in lossy}
    for samples, remainder in source.pieces(lossy):
        for record in packer.add(remainder):
            writer.write_source(record)
        if samples:
            for number, group in enumerate(writer.header.groups):
                writer.write(number, np.stack([samples[index] for index in group.channels]).T)
            limits = {index: _widened(limit, samples[index]) for index, limit in limits.items()}
    for record in packer.flush():
        writer.write_source(record)
    if limits:
        writer.write_source(source_records.pack_limits(limits))


def _widened(limits: Limits, samples: NDArray[Any]) -> Limits:
    """Some files break their own limits, and their samples must not be cut off for it."""
    low, high = float(np.fmin.reduce(samples)), float(np.fmax.reduce(samples))
    return limits._replace(low=min(limits.low, low), high=max(limits.high, high))


def _measure(
    source: Source, lossy: Sequence[int], stream: BinaryIO, threads: int | None
) -> dict[int, float]:
    """Return the PRD of each lossy channel, as a reader of `stream` gets it."""
    distortions = {index: Distortion() for index in lossy}
    stream.seek(0)
    with ContainerReader(stream, threads) as reader:
        archive = emgc.Archive(reader)
        for originals in source.samples():
            decoded = archive.take([len(samples) for samples in originals])
            for index, distortion in distortions.items():
                distortion.add(originals[index], decoded[index])
    return {index: float(distortion.prd[0]) for index, distortion in distortions.items()}
