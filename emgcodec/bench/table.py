"""Formats a benchmark as the table and legend that the terminal and the page share."""

import math
from pathlib import Path

from emgcodec.bench.results import Benchmark, Result
from emgcodec.jobs.findings import ONSET_HEADINGS, Onsets

_ERRORS = {
    "arv_error": "ARV %",
    "rms_error": "RMS %",
    "mnf_error": "MNF %",
    "mdf_error": "MDF %",
    "skewness_error": "skew %",
}


def heading(benchmark: Benchmark) -> list[str]:
    waveform = ["PRD %", "MSE %", "SNR dB", "max error"]
    figures = [*waveform, *_ERRORS.values(), "enc MS/s", "dec MS/s", "worst window %", "at"]
    figures += ONSET_HEADINGS * _has_onsets(benchmark) + ["units %"] * _has_motor_units(benchmark)
    return ["codec", "bits", "CF %", *figures, *["meets"] * bool(benchmark.choice)]


def rows(benchmark: Benchmark) -> list[list[str]]:
    return [_cells(result, benchmark) for result in benchmark.results]


def _cells(result: Result, benchmark: Benchmark) -> list[str]:
    verdict = {None: [], True: ["yes"], False: ["no"]}[result.meets_tolerance]
    file = f"{Path(result.worst_window_file).name} " * (len(benchmark.files) > 1)
    channel = f"{result.worst_window_channel} " * (benchmark.channels > len(benchmark.files))
    shift, agreement = result.onset_shift, result.motor_unit_agreement
    onsets = Onsets(
        result.onsets or 0, result.onsets_moved or 0, math.nan if shift is None else shift
    )
    return [
        result.name,
        f"{result.bits_per_sample:.3f}",
        f"{result.compression_factor:.1f}",
        f"{result.prd:.2f}",
        f"{result.mse_percent:.2f}",
        f"{result.snr_db:.1f}",
        f"{result.max_error:.4g}",
        *(f"{getattr(result, key):.2f}" for key in _ERRORS),
        f"{result.encode_speed:.1f}",
        f"{result.decode_speed:.1f}",
        f"{result.worst_window_prd:.2f}",
        f"{file}{channel}{result.worst_window_start:.2f} s" if result.worst_window_prd else "-",
        *onsets.cells() * _has_onsets(benchmark),
        *["-" if agreement is None else f"{agreement:.1f}"] * _has_motor_units(benchmark),
        *verdict,
    ]


def _has_onsets(benchmark: Benchmark) -> bool:
    return any(result.onsets is not None for result in benchmark.results)


def _has_motor_units(benchmark: Benchmark) -> bool:
    return any(result.motor_units is not None for result in benchmark.results)


def extent(benchmark: Benchmark) -> str:
    counts = {
        "recording": len(benchmark.files),
        "channel": benchmark.channels,
        "sample": benchmark.samples,
    }
    return ", ".join(f"{n:,} {thing}{'s' * (n != 1)}" for thing, n in counts.items())


def legend(benchmark: Benchmark) -> list[str]:
    unit = benchmark.error_unit or "stored values"
    lines = [
        "bits: a sample, with all headers. CF: compression factor, the percentage saved against "
        f"{benchmark.reference_bits:.4g} bits a sample.",
        f"Errors are means over the channels, but max error is the largest of all, in {unit}.",
        "MS/s: millions of samples a second, on one thread.",
        "worst window: the highest PRD of any quarter second in any channel, and where it starts.",
    ]
    if _has_onsets(benchmark):
        lines.append("onsets moved: by over 10 ms. by ms: the largest shift; inf if one vanished.")
    if _has_motor_units(benchmark):
        lines.append("units: the motor units' mean rate of agreement, in the worst grid.")
    return lines
