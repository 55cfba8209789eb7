"""Compresses one file into a .emgc file. `encode_file` lists the steps.

A lossy encode reads the source once, and measures each block as it is coded. An exact encode reads
it twice, to hash it and to code it, and then checks that the output restores that hash. A
compressed container may be repacked: then the source is an inflated copy of it.
"""

import io
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import BinaryIO, NamedTuple

from emgcodec.codecs.modes import Mode, check_effort
from emgcodec.container import SUFFIX, ContainerReader, is_emgc
from emgcodec.container.source_records import Preface, Repacked, digest_of_file, is_plain_name
from emgcodec.errors import CorruptDataError, InputError
from emgcodec.formats import detection, plain
from emgcodec.formats.common.base import (
    NO_RATE,
    Format,
    Hints,
    Inflated,
    MissingSamplesError,
    Source,
    UnknownRateError,
    label,
    shown,
)
from emgcodec.formats.packing.limit import InflationError
from emgcodec.jobs import bids, opening, output, rebuilding, selection
from emgcodec.jobs.archive import Archive
from emgcodec.jobs.findings import WorstWindow
from emgcodec.jobs.losses import Losses
from emgcodec.jobs.progress import Progress, unwatched
from emgcodec.jobs.storing import OutsideLimitsError, StoragePlan, write_container
from emgcodec.metrics import compression_factor

_MOST_NAMED = 32
_NO_SIGNAL_CODING = "could not use signal coding, so the file is stored as plain bytes"


@dataclass(frozen=True)
class Options:
    """The options of ``emgcodec encode``."""

    mode: Mode
    fs: float | None = None
    channels: str | None = None
    effort: str = "normal"
    threads: int | None = None
    force: bool = False
    variable: str | None = None
    raw_type: str | None = None
    raw_channels: int | None = None
    signals_only: bool = False
    repack: bool = False

    @property
    def hints(self) -> Hints:
        return Hints(self.fs, self.variable, self.raw_type, self.raw_channels)


@dataclass(frozen=True)
class EncodedChannel:
    """One channel's mode and errors. The errors are None in `lossless` and in `spectral`."""

    name: str
    mode: str
    prd: float | None = None
    worst_window_prd: float | None = None
    worst_window_start: float | None = None
    lost_seconds: float | None = None


@dataclass(frozen=True)
class Encoded:
    """What `encode_file` did. `prd` and `mse_percent` are means over the lossy channels.

    `stored` is "file" (signals and the rest), "signals" (alone) or "bytes" (no signal coding).
    `repacked` is whether the file was inflated first, so that its compressed bytes may change.
    `loses_motor_units` is whether a grid is estimated to have lost what decomposition needs.
    """

    input: Path
    companions: list[Path]
    output: Path
    mode: str
    lossy: bool
    stored: str
    repacked: bool
    input_bytes: int
    output_bytes: int
    percent_saved: float
    samples: int
    bits_per_sample: float | None
    prd: float | None
    mse_percent: float | None
    worst_window: WorstWindow | None
    loses_motor_units: bool
    channels: list[EncodedChannel]
    notes: list[str]


def target_of(path: Path, out: Path | None, hints: Hints) -> Path:
    """Name an input's output: beside it, in the folder `out`, or `out` itself."""
    if out is not None and not out.is_dir():
        return out
    return (out or path.parent) / (detection.record_of(path, hints).name + SUFFIX)


def encode_file(
    path: Path, target: Path, options: Options, progress: Progress = unwatched
) -> Encoded:
    """Compress `path` to `target`, and check the result by decoding it."""
    with opening.naming(path):
        _check_request(path, options)
        given = _open_input(detection.record_of(path, options.hints), options)
        output.check_target(target, [path, *given.files], options.force)
        with output.created(target, options.force, given.files) as stream:
            if given.lossy or (given.source and options.signals_only):
                stored = _encode_signals(given, stream, options, progress)
            else:
                stored = _encode_exactly(given, stream, options, progress)
        return _report(given, stored, target, options.mode)


@dataclass
class _Input:
    """A file to encode. `source` is None if it could not be taken apart into signals."""

    path: Path
    companions: list[Path]
    format: Format = plain.FORMAT
    source: Source | None = None
    inflated: Inflated | None = None  # the copy that `source` reads, if the file is repacked
    lossy: set[int] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)

    @property
    def files(self) -> list[Path]:
        return [self.path, *self.companions]

    @property
    def size(self) -> int:
        return sum(path.stat().st_size for path in self.files)

    def preface(self, digests: list[bytes]) -> Preface:
        names = [path.name for path in self.companions]
        for name in names:
            if not is_plain_name(name):
                raise InputError(f"the companion file's name {name!r} is not portable; rename it")
        suffix = self.path.suffix
        is_kept = suffix != self.format.suffixes[0] and is_plain_name("_" + suffix)
        preface = Preface(suffix if is_kept else None, names, digests)
        if self.inflated:
            original = digest_of_file(self.path) if digests else b""
            preface.repacked = Repacked(self.inflated.packing, original)
        return preface


class _Stored(NamedTuple):
    """How a file was stored. `kind` is `Encoded.stored`, and no `modes` means all are lossless."""

    kind: str
    modes: Sequence[Mode] = ()
    losses: Losses | None = None


def _check_request(path: Path, options: Options) -> None:
    if path.exists() and not path.is_file():
        raise InputError("this is not an ordinary file; a pipe is read with - as the input")
    if is_emgc(path):
        raise InputError("this is a .emgc file already; decode it first")
    if options.repack and options.signals_only:
        raise InputError("--repack keeps the whole file, so it cannot go with --signals-only")
    opening.check_hints(options.hints)
    check_effort(options.effort)


def _open_input(path: Path, options: Options) -> _Input:
    """Detect the file's format, find its signals, and choose the channels that may be lossy."""
    given = _Input(path, detection.named_files(path))
    try:
        given.format = detection.detect(path, options.hints)
        given.source = source = _split(given, options)
    except (OSError, MemoryError):
        raise
    except Exception as error:
        if not _may_store_as_bytes(options, error):
            raise
        given.notes.append(f"{_NO_SIGNAL_CODING}: {error}")
        return given
    if source.inflate and _wants_repacking(source, options):
        try:
            given.inflated = source.inflate()
            given.source = source = given.inflated.source
        except InflationError:
            raise
        except InputError as error:  # The signals may be readable though another part is damaged.
            given.notes.append(f"could not repack the file: {error}")
    given.companions = source.companions
    if options.mode.lossy:
        bids.add_stated_types(path, source)
        given.lossy = set(selection.chosen(source, options.channels))
        if not given.lossy:
            given.notes.append("no channel was taken as EMG; name some with --channels")
    elif options.channels is not None:
        selection.pick(options.channels, source.channels)  # A wrong name is refused in any mode.
    return given


def _split(given: _Input, options: Options) -> Source:
    """Open the file by its format. Lossless coding needs no rate, so it goes on without one."""
    try:
        return given.format.split(given.path, options.hints)
    except UnknownRateError as error:
        if options.mode.lossy:
            raise
        source = given.format.split(given.path, replace(options.hints, fs=NO_RATE))
        given.notes.append(f"stored without a rate, which can be given now or on reading: {error}")
        return source


def _wants_repacking(source: Source, options: Options) -> bool:
    """A lossy mode repacks a file unasked, unless its format can write an equivalent one itself."""
    is_needed = not (source.located or options.signals_only)
    return is_needed if options.mode.lossy else options.repack


def _may_store_as_bytes(options: Options, error: Exception) -> bool:
    """Return whether a file that its format refused with `error` may be stored as plain bytes.

    It may not if the user asked for signals, or if that would hide a missing or wrong option.
    """
    if options.mode.lossy or options.signals_only or isinstance(error, MissingSamplesError):
        return False
    if options.repack and isinstance(error, InflationError):
        return False
    hinted = [key for key, value in vars(options.hints).items() if value is not None]
    return options.raw_type is None and not any(
        "--" + key.replace("_", "-") in str(error) for key in hinted
    )


def _encode_signals(
    given: _Input, stream: BinaryIO, options: Options, progress: Progress
) -> _Stored:
    """Store a file that need not come back byte for byte: it is lossy, or only its signals."""
    plan = _plan_signals(given, options)
    settings = stream, options.effort, options.threads, progress
    try:
        written = write_container(plan, *settings)
    except OutsideLimitsError:
        # The limits are stored before the samples, so a file that breaks its own starts again.
        written = write_container(plan.surveyed(), *settings)
    given.notes += written.notes
    if plan.signals_only:
        others = selection.listing(plan.source.others, _MOST_NAMED)
        given.notes.append(
            f"only the signals are stored, so the {given.format.name} file cannot be restored"
            + (others and f"; left out: {others}")
        )
    modes = [spec.mode for spec in plan.header().channels]
    return _Stored("signals" if plan.signals_only else "file", modes, written.losses)


def _plan_signals(given: _Input, options: Options) -> StoragePlan:
    source = given.source
    if not (source and shown(source.channels)):
        raise InputError("there are no signals to store; leave out --signals-only")
    alone = options.signals_only or not source.located
    limits = {index: each for index, each in source.limits.items() if index in given.lossy}
    if options.mode.name in ("prd", "faithful"):
        # Rounding to the file's decimals would add error that the coder has not allowed for.
        limits = {index: each._replace(decimals=None) for index, each in limits.items()}
    preface = Preface() if alone else given.preface([])
    preface.limits = limits
    return StoragePlan(given.format, source, preface, given.size, options.mode, given.lossy, alone)


def _encode_exactly(
    given: _Input, stream: BinaryIO, options: Options, progress: Progress
) -> _Stored:
    """Store a file so that it comes back byte for byte: as signals, or else as plain bytes.

    A small file is coded both ways, and the smaller result is kept.
    """
    path = given.inflated.path if given.inflated else given.path
    as_bytes = plain.PlainSource(path, options.hints, given.format.number, given.companions)
    preface = given.preface(as_bytes.digests())
    size = _try_signal_coding(given, preface, stream, options, progress)
    if size is not None and not as_bytes.is_small:
        return _Stored("file")
    plan = StoragePlan(plain.FORMAT, as_bytes, preface, given.size)
    if size is None:
        write_container(plan, stream, options.effort, options.threads, progress)
    else:
        trial = io.BytesIO()
        if write_container(plan, trial, options.effort, options.threads, progress).size >= size:
            return _Stored("file")
        given.notes.append("signal coding gained nothing, so the file is stored as plain bytes")
        stream.seek(0)
        stream.truncate()
        stream.write(trial.getvalue())
    try:
        _verify(stream, options.threads, progress)
    except CorruptDataError as error:
        raise InputError("the file changed while it was being read; try again") from error
    return _Stored("bytes")


def _try_signal_coding(
    given: _Input, preface: Preface, stream: BinaryIO, options: Options, progress: Progress
) -> int | None:
    """Code the file as signals and return the size, or None if not every byte would come back."""
    if not given.source:
        return None
    if not (given.source.located and given.source.same_bytes):
        cause = "its samples cannot be located in it; --signals-only stores the signals alone"
        if given.source.inflate and not _wants_repacking(given.source, options):
            cause = (
                "it compresses its samples itself; --repack is usually much smaller, "
                "and gives back the same contents, though not always the same bytes"
            )
        given.notes.append(f"{_NO_SIGNAL_CODING}: {cause}")
        return None
    plan = StoragePlan(given.format, given.source, preface, given.size)
    try:
        written = write_container(plan, stream, options.effort, options.threads, progress)
        _verify(stream, options.threads, progress)
    except (OSError, MemoryError):
        raise
    except Exception as error:  # A fault in a format's code must not cost the user the file.
        cause = "it would not come back exactly" if type(error) is CorruptDataError else str(error)
        given.notes.append(f"{_NO_SIGNAL_CODING}: {cause}")
        return None
    return written.size


def _verify(stream: BinaryIO, threads: int | None, progress: Progress) -> None:
    stream.seek(0)
    with ContainerReader(stream, threads) as reader:
        rebuilding.check_restores(Archive(reader), progress)


def _report(given: _Input, stored: _Stored, target: Path, mode: Mode) -> Encoded:
    infos, losses = shown(given.source.channels) if given.source else [], stored.losses
    modes = stored.modes or [Mode("lossless")] * len(infos)
    size, samples = target.stat().st_size, sum(info.length for info in infos)
    channels = [_report_channel(i, label(c.name, i), modes[i], losses) for i, c in enumerate(infos)]
    prds = [channel.prd for channel in channels if channel.prd is not None]
    warnings = losses.notes(mode) if losses else []
    return Encoded(
        input=given.path,
        companions=list(given.companions),
        output=target,
        mode=str(mode),
        lossy=bool(given.lossy),
        stored=stored.kind,
        repacked=given.inflated is not None and stored.kind != "signals",
        input_bytes=given.size,
        output_bytes=size,
        percent_saved=compression_factor(given.size, size),
        samples=samples,
        bits_per_sample=8 * size / samples if samples else None,
        prd=sum(prds) / len(prds) if prds else None,
        mse_percent=sum(value * value / 100 for value in prds) / len(prds) if prds else None,
        worst_window=WorstWindow.among(
            WorstWindow(each.worst_prd, channels[index].name, each.worst_start)
            for index, each in (losses.windows if losses else {}).items()
        ),
        loses_motor_units=losses.loses_motor_units if losses else False,
        channels=channels,
        notes=(given.source.notes if given.source else []) + given.notes + warnings,
    )


def _report_channel(index: int, name: str, mode: Mode, losses: Losses | None) -> EncodedChannel:
    if not (losses and index in losses.windows):
        return EncodedChannel(name, str(mode))
    prd, windows = float(losses.distortions[index].prd[0]), losses.windows[index]
    return EncodedChannel(
        name, str(mode), prd, windows.worst_prd, windows.worst_start, windows.lost_seconds
    )
