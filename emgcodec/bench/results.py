"""The results of a benchmark, as the public classes that `run` returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields

from emgcodec.bench.tolerance import MOTOR_UNITS, ONSETS, figures, in_words
from emgcodec.jobs.accumulator import AVERAGED
from emgcodec.jobs.tables import csv_line

_ABSENT = {ONSETS: "onsets", MOTOR_UNITS: "motor units"}


@dataclass(frozen=True)
class Result:
    """One codec at one setting, over all the inputs.

    Attributes
    ----------
    name : str
    kind : {"emgcodec", "peer", "custom"}
    bytes, bits_per_sample
        Of all that the decoder was given.
    compression_factor : float
        Percent saved against `Benchmark.reference_bits` a sample.
    prd, mse_percent, snr_db, arv_error, rms_error, mnf_error, mdf_error, skewness_error : float
        Means over the channels of what `emgcodec.metrics.compare` gives. The mean SNR leaves out
        channels that came back exactly, and is infinite if all did.
    max_error : float
        The largest in any channel, in `Benchmark.error_unit`.
    encode_speed, decode_speed : float
        Millions of samples a second, on one thread.
    meets_tolerance : bool or None
    worst : dict
        The worst channel's value of each of the averaged measures.
    worst_window_prd, worst_window_file, worst_window_channel, worst_window_start
        The highest PRD of any quarter second, and where it is. The start is in seconds.
    onsets, onsets_moved : int or None
        The originals' onsets, and those that moved by over 10 ms. None unless asked for.
    onset_shift : float or None
        The largest, in ms. It is infinite if an onset vanished, and None if none was measured.
    motor_units : int or None
        How many were found in the originals. None unless asked for.
    motor_unit_agreement : float or None
        Their mean rate of agreement in the worst grid, in percent. None if none was measured.
    """

    name: str
    kind: str
    bytes: int
    bits_per_sample: float
    compression_factor: float
    prd: float
    mse_percent: float
    snr_db: float
    max_error: float
    arv_error: float
    rms_error: float
    mnf_error: float
    mdf_error: float
    skewness_error: float
    encode_speed: float
    decode_speed: float
    meets_tolerance: bool | None
    worst: dict[str, float]
    worst_window_prd: float = math.nan
    worst_window_file: str = ""
    worst_window_channel: str = ""
    worst_window_start: float = math.nan
    onsets: int | None = None
    onsets_moved: int | None = None
    onset_shift: float | None = None
    motor_units: int | None = None
    motor_unit_agreement: float | None = None


@dataclass(frozen=True)
class Skipped:
    """A codec that gave no figures. `status` is "missing", "unsuitable" or "failed"."""

    name: str
    kind: str
    status: str
    reason: str


@dataclass(frozen=True)
class Choice:
    """The smallest of our modes that met a tolerance. ``str()`` of it is a sentence.

    Attributes
    ----------
    mode : str or None
        For `emgcodec.encode` or ``emgcodec encode -m``. None if no mode that was tried met it.
    bits_per_sample : float or None
    limits, measured : dict
        By measure: what was asked, and what the mode gave. If the recordings had nothing to
        measure for a limit, such as no onsets, `mode` is None and that measure is NaN.
    judge : {"worst", "mean"}
        Whether the limits were applied to every channel, or to the mean over the channels.
    effort : str
    """

    mode: str | None
    bits_per_sample: float | None
    limits: dict[str, float]
    measured: dict[str, float]
    judge: str
    effort: str

    def __str__(self) -> str:
        is_worst = self.judge == "worst"
        scope = "in the worst channel of every file" if is_worst else "as a mean over the channels"
        aim = f"{in_words(self.limits)} {scope}"
        if absent := [_ABSENT[key] for key, value in self.measured.items() if math.isnan(value)]:
            return (
                f"No mode can be said to keep {in_words(self.limits)}: "
                f"the recordings have no {' and no '.join(absent)} to measure."
            )
        if self.mode is None:
            return f"None of the modes tried keeps {aim}; lossless always does."
        effort = "" if self.effort == "normal" else f" --effort {self.effort}"
        warning = " It does not keep the waveform." if self.mode == "spectral" else ""
        return (
            f"The smallest mode tried that keeps {aim} is {self.mode}: "
            f"{self.bits_per_sample:.2f} bits a sample, {figures(self.measured, '.3g')}.{warning} "
            f"Use: emgcodec encode -m {self.mode}{effort}"
        )


@dataclass(frozen=True)
class Benchmark:
    """What `run` returns. ``benchmark["prd:5"]`` is the `Result` of that name.

    Attributes
    ----------
    files : list of str
    channels, samples : int
        In all that was measured.
    reference_bits : float
        The bits a sample that compression factors are relative to.
    error_unit : str
        Of `Result.max_error`. Empty for samples as they are stored.
    results : list of Result
    skipped : list of Skipped
    choice : Choice or None
        If a tolerance was given.
    notes : list of str
    """

    files: list[str]
    channels: int
    samples: int
    reference_bits: float
    error_unit: str
    results: list[Result]
    skipped: list[Skipped]
    choice: Choice | None
    notes: list[str]

    def __getitem__(self, name: str) -> Result:
        return {result.name: result for result in self.results}[name]

    def to_csv(self) -> str:
        """Return a row for each result, and then one for each codec that was skipped."""
        names = [each.name for each in fields(Result)]
        # The fields after `worst` come last, so that programs find the others in their places.
        own, later = names[: names.index("worst")], names[names.index("worst") + 1 :]
        worst = [f"worst_{key}" for key in AVERAGED]
        heading = [*own, *worst, "reference_bits", "error_unit", "status", "reason", *later]
        shared = {"reference_bits": self.reference_bits, "error_unit": self.error_unit}
        rows = [
            {**vars(result), **shared, "status": "ok"}
            | {f"worst_{key}": value for key, value in result.worst.items()}
            for result in self.results
        ]
        rows += map(vars, self.skipped)
        lines: list[Sequence[object]] = [
            heading,
            *([row.get(key) for key in heading] for row in rows),
        ]
        return "".join(csv_line(line) + "\n" for line in lines)
