"""A whole benchmark: the entries on every input, and the figures drawn from their scores."""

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
from emgcodec.bench.tolerance import SNR, TITLES, is_met, parse_tolerance
from emgcodec.bench.trials import Measured, Score, run_trials
from emgcodec.errors import InputError
from emgcodec.files import units
from emgcodec.files.progress import Progress, unwatched
from emgcodec.formats.base import ChannelInfo, Hints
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

    Returns
    -------
    Benchmark
    """
    material = Material(inputs, Hints(fs, variable, raw_type, raw_channels), channels, start, stop)
    contest = Contest(modes, peers, codecs, tolerance, judge, effort, reference_bits)
    return contest.run(material)


@dataclass
class Contest:
    """The entries and the rules, checked before any work is done."""

    modes: Iterable[str] | None = None
    peers: Iterable[str] | None = None
    codecs: Iterable[Codec] = ()
    tolerance: str | Mapping[str, float] | None = None
    judge: str = "worst"
    effort: str = "normal"
    reference_bits: float | None = None

    def __post_init__(self) -> None:
        if self.judge not in ("worst", "mean"):
            raise InputError(f"judge must be worst or mean, not {self.judge!r}")
        if self.reference_bits is not None and not 0 < self.reference_bits < math.inf:
            raise InputError(f"the reference must be above 0 bits, not {self.reference_bits}")
        self._limits = {} if self.tolerance is None else parse_tolerance(self.tolerance)
        modes = _names(self.modes, entries.sweep(fine=bool(self._limits)))
        installed, self._missing = entries.peers(_names(self.peers, PEERS))
        codecs = [self.codecs] if isinstance(self.codecs, Codec) else self.codecs
        self.entries = [*entries.ours(modes, self.effort), *installed, *map(entries.custom, codecs)]
        if not (self.entries or self._missing):
            raise InputError("there is nothing to run: name a mode, a peer or a codec")
        for name, count in Counter(entry.name for entry in self.entries).items():
            if count > 1:
                raise InputError(f"{count} codecs are named {name!r}; rename yours")

    def run(self, material: Material, progress: Progress = unwatched) -> Benchmark:
        scores = [Score(entry) for entry in self.entries]
        notes: list[str] = []
        files, infos, original_bits = [], [], 0.0
        for subject in material.subjects(notes):
            if not (groups := material.groups(subject)):
                notes.append(f"{subject.name} has no samples from {material.start:g} s on")
                continue
            run_trials(groups, scores, progress)
            files.append(subject.name)
            for info in (info for group in groups for info in group.channels):
                infos.append(info)
                bits = self.reference_bits or subject.adc_bits or 8 * info.dtype.itemsize
                original_bits += bits * info.length
        if not files:
            raise InputError("; ".join(["there are no samples to measure", *notes[:3]]))
        samples, unit = sum(info.length for info in infos), _common_unit(infos)
        results = [self._result(s, samples, original_bits, unit) for s in scores if not s.failure]
        failures = dict.fromkeys(score.failure for score in scores if score.failure)
        return Benchmark(
            files=files,
            channels=len(infos),
            samples=samples,
            reference_bits=original_bits / samples,
            error_unit=unit or "",
            results=results,
            skipped=[*self._missing, *failures],
            choice=self._choose(results) if self._limits else None,
            notes=notes,
        )

    def _result(self, score: Score, samples: int, original_bits: float, unit: str | None) -> Result:
        columns = {key: [each.measures[key] for each in score.channels] for key in TITLES}
        worst = {key: (min if key == SNR else max)(values) for key, values in columns.items()}
        columns[SNR] = [snr for snr in columns[SNR] if snr != math.inf] or [math.inf]
        mean = {key: statistics.fmean(values) for key, values in columns.items()}
        judged = worst if self.judge == "worst" else mean
        return Result(
            name=score.entry.name,
            kind=score.entry.kind,
            bytes=score.size,
            bits_per_sample=8 * score.size / samples,
            compression_factor=compression_factor(original_bits, 8 * score.size),
            max_error=max(_largest_error(each, unit) for each in score.channels),
            encode_speed=samples / 1e6 / max(score.encode_seconds, 1e-9),
            decode_speed=samples / 1e6 / max(score.decode_seconds, 1e-9),
            meets_tolerance=is_met(self._limits, judged) if self._limits else None,
            worst=worst,
            **mean,
        )

    def _choose(self, results: Sequence[Result]) -> Choice:
        passed = [r for r in results if r.kind == entries.OURS and r.meets_tolerance]
        if not passed:
            return Choice(None, None, self._limits, {}, self.judge, self.effort)
        best = min(passed, key=lambda result: result.bytes)
        judged = best.worst if self.judge == "worst" else vars(best)
        measured = {key: judged[key] for key in self._limits}
        return Choice(
            best.name, best.bits_per_sample, self._limits, measured, self.judge, self.effort
        )


def _names(given: Iterable[str] | None, default: Iterable[str]) -> Iterable[str]:
    """Text is a list with commas, or ``none``."""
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
