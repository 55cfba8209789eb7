"""Runs every contestant on every input, and turns their scores into results."""

import math
import statistics
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from emgcodec.bench import entries
from emgcodec.bench.codec import Codec
from emgcodec.bench.inputs import Inputs, Material
from emgcodec.bench.peers import PEERS
from emgcodec.bench.results import Benchmark, Choice, Result
from emgcodec.bench.tolerance import (
    MEASURES,
    MOTOR_UNITS,
    ONSETS,
    SNR,
    WINDOW,
    is_met,
    parse_tolerance,
)
from emgcodec.bench.trials import Measured, Score, run_trials
from emgcodec.errors import InputError
from emgcodec.formats.common.base import ChannelInfo, Hints
from emgcodec.jobs import units
from emgcodec.jobs.accumulator import AVERAGED
from emgcodec.jobs.findings import NO_GRID, NO_ONSETS, NO_UNITS, Onsets
from emgcodec.jobs.progress import Progress, unwatched
from emgcodec.metrics import compression_factor


def run(
    inputs: Inputs,
    fs: float | None = None,
    *,
    modes: Iterable[str] | None = None,
    peers: Iterable[str] | None = None,
    codecs: Iterable[Codec] = (),
    tolerance: str | Mapping[str, float] | None = None,
    judge: str = "worst",
    effort: str = "normal",
    channels: str | None = None,
    start: float = 0.0,
    stop: float = math.inf,
    reference_bits: float | None = None,
    variable: str | None = None,
    raw_type: str | None = None,
    raw_channels: int | None = None,
    onsets: bool = False,
    motor_units: bool = False,
) -> Benchmark:
    """Encode and decode recordings with many codecs, and measure what each did.

    Parameters
    ----------
    inputs : path, list of paths, or ndarray
        Any supported files, folders of them, or one (samples,) or (samples, channels) array.
    fs : float, optional
        Sampling rate in Hz, for an array or a file that does not state one.
    modes, peers : iterable of str, optional
        By default a sweep of our modes, and every peer.
    codecs : iterable of Codec
        Your own.
    tolerance : str or dict, optional
        Such as ``"MDF and RMS within 1%"`` or ``{"mdf": 1, "rms": 1}``. See `Benchmark.choice`.
    judge : {"worst", "mean"}
        Whether the tolerance is for every channel of every file, or for their mean.
    effort : {"fast", "normal", "best"}
    channels : str, optional
        Such as ``"0-3,biceps"``. By default those of each file that look like EMG.
    start, stop : float
        The seconds of each recording to use.
    reference_bits : float, optional
        What compression factors are relative to. By default the ADC's bits where a file states
        them, and otherwise the width of its samples' type.
    variable, raw_type, raw_channels : optional
        As for `emgcodec.read`.
    onsets, motor_units : bool
        Also measure how far onsets move, or how well each grid's decomposition agrees.
        A tolerance that limits one of these turns it on.

    Returns
    -------
    Benchmark
    """
    material = Material(inputs, Hints(fs, variable, raw_type, raw_channels), channels, start, stop)
    contest = Contest(
        modes, peers, codecs, tolerance, judge, effort, reference_bits, onsets, motor_units
    )
    return contest.run(material)


@dataclass
class Contest:
    """The contestants and the rules of a benchmark, which are checked before any work is done."""

    modes: Iterable[str] | None = None
    peers: Iterable[str] | None = None
    codecs: Iterable[Codec] = ()
    tolerance: str | Mapping[str, float] | None = None
    judge: str = "worst"
    effort: str = "normal"
    reference_bits: float | None = None
    onsets: bool = False
    motor_units: bool = False

    def __post_init__(self) -> None:
        if self.judge not in ("worst", "mean"):
            raise InputError(f"judge must be worst or mean, not {self.judge!r}")
        if self.reference_bits is not None and not 0 < self.reference_bits < math.inf:
            raise InputError(f"the reference must be above 0 bits, not {self.reference_bits}")
        self._limits = {} if self.tolerance is None else parse_tolerance(self.tolerance)
        self.onsets = self.onsets or ONSETS in self._limits
        self.motor_units = self.motor_units or MOTOR_UNITS in self._limits
        modes = _names(self.modes, entries.sweep(fine=bool(self._limits)))
        installed, self._missing = entries.peers(_names(self.peers, PEERS))
        codecs = [self.codecs] if isinstance(self.codecs, Codec) else self.codecs
        self.entries = [*entries.ours(modes, self.effort), *installed, *map(entries.custom, codecs)]
        if not (self.entries or self._missing):
            raise InputError("there is nothing to run: name a mode, a peer or a codec")
        for name, count in Counter(contestant.name for contestant in self.entries).items():
            if count > 1:
                raise InputError(f"{count} codecs are named {name!r}; rename yours")

    def run(self, material: Material, progress: Progress = unwatched) -> Benchmark:
        scores = [Score(contestant) for contestant in self.entries]
        notes: list[str] = []
        files, infos, original_bits = [], [], 0.0
        for subject in material.subjects(notes):
            if not (groups := material.groups(subject)):
                notes.append(f"{subject.name} has no samples from {material.start:g} s on")
                continue
            run_trials(groups, scores, progress, onsets=self.onsets, motor_units=self.motor_units)
            files.append(subject.name)
            for info in (info for group in groups for info in group.channels):
                infos.append(info)
                bits = self.reference_bits or subject.adc_bits or 8 * info.dtype.itemsize
                original_bits += bits * info.length
        if not files:
            raise InputError("; ".join(["there are no samples to measure", *notes[:3]]))
        samples, unit = sum(info.length for info in infos), _common_unit(infos)
        finished = [score for score in scores if not score.failure]
        results = [self._result(score, samples, original_bits, unit) for score in finished]
        failures = dict.fromkeys(score.failure for score in scores if score.failure)
        return Benchmark(
            files=files,
            channels=len(infos),
            samples=samples,
            reference_bits=original_bits / samples,
            error_unit=unit or "",
            results=results,
            skipped=[*self._missing, *failures],
            choice=self._choose(finished, samples) if self._limits else None,
            notes=notes + (self._what_was_examined(finished[0], files) if finished else []),
        )

    def _result(self, score: Score, samples: int, original_bits: float, unit: str | None) -> Result:
        worst, mean = _over_channels(score, "worst"), _over_channels(score, "mean")
        window = max(score.channels, key=lambda channel: channel.measures[WINDOW])
        onsets = Onsets.pooled(channel.onsets for channel in score.channels)
        motor_units = sum(len(grid.agreements) for _, grid in score.grids)
        return Result(
            name=score.contestant.name,
            kind=score.contestant.kind,
            bytes=score.size,
            bits_per_sample=8 * score.size / samples,
            compression_factor=compression_factor(original_bits, 8 * score.size),
            max_error=max(_largest_error(each, unit) for each in score.channels),
            encode_speed=samples / 1e6 / max(score.encode_seconds, 1e-9),
            decode_speed=samples / 1e6 / max(score.decode_seconds, 1e-9),
            meets_tolerance=self._is_met_by(score) if self._limits else None,
            worst={key: worst[key] for key in AVERAGED},
            worst_window_prd=worst[WINDOW],
            worst_window_file=window.file,
            worst_window_channel=window.info.name,
            worst_window_start=window.measures["worst_window_start"],
            onsets=onsets.count if self.onsets else None,
            onsets_moved=onsets.moved if self.onsets else None,
            onset_shift=worst[ONSETS] if onsets.count else None,
            motor_units=motor_units if self.motor_units else None,
            motor_unit_agreement=worst[MOTOR_UNITS] if motor_units else None,
            **{key: mean[key] for key in AVERAGED},
        )

    def _is_met_by(self, score: Score) -> bool:
        return is_met(self._limits, _over_channels(score, self.judge))

    def _choose(self, scores: Sequence[Score], samples: int) -> Choice:
        """Pick the smallest of our modes that meets the tolerance."""
        passed = [s for s in scores if s.contestant.kind == entries.OURS and self._is_met_by(s)]
        if not passed:
            judged = _over_channels(scores[0], self.judge) if scores else {}
            absent = {key: math.nan for key in self._limits if math.isnan(judged.get(key, 0))}
            return Choice(None, None, self._limits, absent, self.judge, self.effort)
        best = min(passed, key=lambda score: score.size)
        judged = _over_channels(best, self.judge)
        measured = {key: judged[key] for key in self._limits}
        bits = 8 * best.size / samples
        return Choice(best.contestant.name, bits, self._limits, measured, self.judge, self.effort)

    def _what_was_examined(self, score: Score, files: Sequence[str]) -> list[str]:
        """Name the recordings that had nothing to measure, and the parts that were decomposed."""
        notes = []
        if self.onsets:
            with_onsets = {channel.file for channel in score.channels if channel.onsets.count}
            notes += [f"{file}: {NO_ONSETS}" for file in files if file not in with_onsets]
        if self.motor_units:
            with_grids = {file for file, _ in score.grids}
            notes += [f"{file}: {NO_GRID}" for file in files if file not in with_grids]
        for file, grid in score.grids:
            count = len(grid.agreements)
            found = f"decomposition found {count} motor unit{'s' * (count > 1)} in the original"
            notes.append(f"{file}: {found if count else NO_UNITS} ({grid.extent})")
        return notes


def _over_channels(score: Score, judge: str) -> dict[str, float]:
    """Return each measure's worst or mean value, or NaN if no channel or grid has one."""
    columns = {key: [each.measures[key] for each in score.channels] for key in (*AVERAGED, WINDOW)}
    columns[SNR] = [snr for snr in columns[SNR] if snr != math.inf] or [math.inf]
    columns[ONSETS] = [each.onsets.largest_shift for each in score.channels if each.onsets.count]
    columns[MOTOR_UNITS] = [grid.agreement for _, grid in score.grids if grid.agreements]
    pooled = {}
    for key, values in columns.items():
        worst = min if MEASURES[key].more_is_better else max
        pooled[key] = (worst if judge == "worst" else statistics.fmean)(values or [math.nan])
    return pooled


def _names(given: Iterable[str] | None, default: Iterable[str]) -> Iterable[str]:
    """Return the names given, or the default. Text is a list with commas, or ``none``."""
    if isinstance(given, str):
        names = (name.strip() for name in given.split(","))
        return [name for name in names if name not in ("", "none")]
    return default if given is None else given


def _common_unit(infos: Sequence[ChannelInfo]) -> str | None:
    unit = infos[0].unit
    return unit if unit and all(units.factor(info.unit, unit) for info in infos) else None


def _largest_error(channel: Measured, unit: str | None) -> float:
    error, info = channel.measures["max_error"], channel.info
    factor = None if unit is None else units.factor(info.unit, unit)
    return error if factor is None else error * abs(info.gain) * factor
