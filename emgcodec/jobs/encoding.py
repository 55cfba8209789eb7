"""A file -> a .emgc file."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from numpy.typing import NDArray

from emgcodec.codecs.modes import Mode, check_effort
from emgcodec.container import ContainerReader
from emgcodec.container.remainder import CHUNK_BYTES
from emgcodec.container.source_records import Preface, is_plain_name
from emgcodec.errors import CorruptDataError, InputError
from emgcodec.formats import detection, plain
from emgcodec.formats.common.base import Format, Hints, Source, UnknownRateError, label, shown
from emgcodec.jobs import emgc, opening, output, rebuilding, selection, storing
from emgcodec.jobs.findings import WorstWindow
from emgcodec.jobs.losses import Losses
from emgcodec.jobs.progress import Progress, unwatched
from emgcodec.jobs.storing import Plan
from emgcodec.metrics import compression_factor

# These hold any data, so one with no rate need not be a recording whose --fs was forgotten.
_GENERAL_SUFFIXES = (".mat", ".h5", ".hdf5")
_NO_SIGNAL_CODING = "could not use signal coding, so the file is stored as plain bytes"


@dataclass(frozen=True)
class Options:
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

    @property
    def hints(self) -> Hints:
        return Hints(self.fs, self.variable, self.raw_type, self.raw_channels)


@dataclass(frozen=True)
class EncodedChannel:
    """The measures are None where the channel is kept exactly, or its waveform is not kept."""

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
    `loses_motor_units` is whether a grid is estimated to have lost what decomposition needs.
    """

    input: Path
    companions: list[Path]
    output: Path
    mode: str
    lossy: bool
    stored: str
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
    return (out or path.parent) / (detection.record_of(path, hints).name + emgc.SUFFIX)


def encode_file(
    path: Path,
    target: Path,
    options: Options,
    progress: Progress = unwatched,
) -> Encoded:
    """Compress `path`, and check the result by decoding it."""
    with opening.naming(path):
        if path.exists() and not path.is_file():
            raise InputError("this is not an ordinary file; a pipe is read with - as the input")
        if emgc.is_emgc(path):
            raise InputError("this is a .emgc file already; decode it first")
        opening.check_hints(options.hints)
        check_effort(options.effort)
        job = _Job(detection.record_of(path, options.hints), options, progress)
        output.check_target(target, [path, *job.files], options.force)
        with output.created(target, options.force) as stream:
            job.run(stream)
        return job.result(target)


class _Job:
    """Settles how one file is stored, and stores it."""

    def __init__(self, path: Path, options: Options, progress: Progress) -> None:
        self._path, self._options, self._progress = path, options, progress
        self._format: Format | None = None
        self._source: Source | None = None
        self._lossy: set[int] = set()
        self._stored = "file"
        self._losses: Losses | None = None
        self._modes: list[Mode] = []
        self._notes: list[str] = []
        self._companions = detection.named_files(path)
        try:
            self._format = detection.detect(path, options.hints)
            self._source = source = self._format.split(path, options.hints)
        except (OSError, MemoryError):
            raise
        except Exception as error:
            if self._must_be_settled(error):
                raise
            self._notes.append(f"{_NO_SIGNAL_CODING}: {error}")
            return
        self._companions = source.companions
        picked = None
        if options.channels is not None:
            picked = selection.pick(options.channels, source.channels)
        if options.mode.lossy:
            self._lossy = set(selection.emg_channels(source) if picked is None else picked)
            if not self._lossy:
                self._notes.append("no channel was taken as EMG; name some with --channels")

    @property
    def files(self) -> list[Path]:
        return [self._path, *self._companions]

    def run(self, stream: BinaryIO) -> None:
        if self._format and self._source and (self._lossy or self._options.signals_only):
            self._store_signals(self._format, self._source, stream)
            return
        digests = []
        for path in self.files:
            with path.open("rb") as file:
                digests.append(rebuilding.digest(file))
        size = self._try_signal_coding(digests, stream)
        if size is not None and self._input_bytes() > CHUNK_BYTES:
            return
        number = self._format.number if self._format else 0
        source = plain.PlainSource(self._path, self._options.hints, number, self._companions)
        plan = Plan(plain.FORMAT, source, self._preface(digests), self._input_bytes())
        if size is not None:
            trial = io.BytesIO()
            if self._store(plan, trial) >= size:
                return
            self._notes.append("signal coding gained nothing, so the file is stored as plain bytes")
            stream.seek(0)
            stream.truncate()
            stream.write(trial.getvalue())
        else:
            self._store(plan, stream)
        self._stored = "bytes"
        try:
            self._verify(stream)
        except CorruptDataError as error:
            raise InputError("the file changed while it was being read; try again") from error

    def result(self, target: Path) -> Encoded:
        infos = shown(self._source.channels) if self._source else []
        modes = self._modes or [Mode("lossless")] * len(infos)
        size, input_bytes = target.stat().st_size, self._input_bytes()
        samples = sum(info.length for info in infos)
        channels = [self._channel(i, label(c.name, i), modes[i]) for i, c in enumerate(infos)]
        prds = [channel.prd for channel in channels if channel.prd is not None]
        windows = self._losses.windows if self._losses else {}
        warnings = self._losses.notes(self._options.mode) if self._losses else []
        return Encoded(
            input=self._path,
            companions=list(self._companions),
            output=target,
            mode=str(self._options.mode),
            lossy=bool(self._lossy),
            stored=self._stored,
            input_bytes=input_bytes,
            output_bytes=size,
            percent_saved=compression_factor(input_bytes, size),
            samples=samples,
            bits_per_sample=8 * size / samples if samples else None,
            prd=sum(prds) / len(prds) if prds else None,
            mse_percent=sum(value * value / 100 for value in prds) / len(prds) if prds else None,
            worst_window=WorstWindow.among(
                WorstWindow(each.worst_prd, channels[index].name, each.worst_start)
                for index, each in windows.items()
            ),
            loses_motor_units=self._losses.loses_motor_units if self._losses else False,
            channels=channels,
            notes=(self._source.notes if self._source else []) + self._notes + warnings,
        )

    def _channel(self, index: int, name: str, mode: Mode) -> EncodedChannel:
        if not (self._losses and index in self._lossy):
            return EncodedChannel(name, str(mode))
        prd, windows = float(self._losses.distortions[index].prd[0]), self._losses.windows[index]
        return EncodedChannel(
            name, str(mode), prd, windows.worst_prd, windows.worst_start, windows.lost_seconds
        )

    def _must_be_settled(self, error: Exception) -> bool:
        """Whether plain bytes are not what the user asked for, or would hide a slip of theirs."""
        if self._options.mode.lossy or self._options.signals_only:
            return True
        if isinstance(error, UnknownRateError):
            return self._path.suffix.lower() not in _GENERAL_SUFFIXES
        given = [key for key, value in vars(self._options.hints).items() if value is not None]
        return self._options.raw_type is not None or any(
            "--" + key.replace("_", "-") in str(error) for key in given
        )

    def _try_signal_coding(self, digests: list[bytes], stream: BinaryIO) -> int | None:
        """Return the size of a container that gives every byte back, or None if there is none."""
        if not (self._format and self._source):
            return None
        if not (self._source.located and self._source.same_bytes):
            self._notes.append(
                f"{_NO_SIGNAL_CODING}: its samples cannot be located in it; "
                "--signals-only stores the signals alone"
            )
            return None
        plan = Plan(self._format, self._source, self._preface(digests), self._input_bytes())
        try:
            size = self._store(plan, stream)
            self._verify(stream)
        except (OSError, MemoryError):
            raise
        except Exception as error:  # whatever goes wrong in a format must not cost the file
            cause = "it would not come back exactly" if type(error) is CorruptDataError else error
            self._notes.append(f"{_NO_SIGNAL_CODING}: {cause}")
            return None
        return size

    def _store_signals(self, file_format: Format, source: Source, stream: BinaryIO) -> None:
        mode, lossy = self._options.mode, self._lossy
        alone = self._options.signals_only or not source.located
        if not shown(source.channels):
            raise InputError("there are no signals to store; leave out --signals-only")
        if mode.name in ("prd", "faithful"):
            # Rounding to the file's decimals would add error that the coder has not allowed for.
            source.limits = {i: each._replace(decimals=None) for i, each in source.limits.items()}
        limits = storing.true_limits(source, lossy)
        preface = replace(Preface() if alone else self._preface([]), limits=limits)
        plan = Plan(file_format, source, preface, self._input_bytes(), mode, lossy, alone)
        self._modes = [spec.mode for spec in plan.header().channels]
        self._store(plan, stream)
        if alone:
            self._stored = "signals"
            self._notes.append(
                f"only the signals are stored, so the {file_format.name} file cannot be restored"
            )
        if lossy and mode.name != "spectral":
            advance = partial(self._progress, "measuring")
            self._losses = _measure(source, sorted(lossy), stream, self._options.threads, advance)

    def _preface(self, digests: list[bytes]) -> Preface:
        names = [path.name for path in self._companions]
        for name in names:
            if not is_plain_name(name):
                raise InputError(f"the companion file's name {name!r} is not portable; rename it")
        usual = self._format.suffixes[0] if self._format else ""
        suffix = self._path.suffix
        is_kept = suffix != usual and is_plain_name("_" + suffix)
        return Preface(suffix if is_kept else None, names, digests)

    def _input_bytes(self) -> int:
        return sum(path.stat().st_size for path in self.files)

    def _store(self, plan: Plan, stream: BinaryIO) -> int:
        effort, threads = self._options.effort, self._options.threads
        advance = partial(self._progress, "encoding")
        size, notes = storing.store(plan, stream, effort, threads, advance)
        self._notes += notes
        return size

    def _verify(self, stream: BinaryIO) -> None:
        stream.seek(0)
        with ContainerReader(stream, self._options.threads) as reader:
            rebuilding.check_restores(emgc.Archive(reader), partial(self._progress, "verifying"))


def _coded_samples(source: Source, lossy: Sequence[int]) -> Iterator[Sequence[NDArray[Any]]]:
    """What the coder was given: a format may first replace its codes for missing values."""
    if not (source.located and source.companions):
        return source.samples()
    return (piece.samples for piece in source.pieces(lossy) if piece.samples)


def _measure(
    source: Source,
    lossy: Sequence[int],
    stream: BinaryIO,
    threads: int | None,
    advance: rebuilding.Advance,
) -> Losses:
    """Return the errors of the lossy channels, as a reader of `stream` gets them."""
    losses = Losses(source.channels, lossy)
    stream.seek(0)
    with ContainerReader(stream, threads) as reader:
        parts = rebuilding.ArchiveParts(emgc.Archive(reader), advance=advance)
        for originals in _coded_samples(source, lossy):
            counts = [len(s) if i in losses.windows else 0 for i, s in enumerate(originals)]
            decoded = parts.take(counts[: len(parts.channels)])
            for index in lossy:
                losses.add(index, originals[index], decoded[index])
    return losses
