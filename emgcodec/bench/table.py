"""A benchmark as the text that the terminal and the page share."""

from emgcodec.bench.results import Benchmark, Result

_ERRORS = {
    "arv_error": "ARV %",
    "rms_error": "RMS %",
    "mnf_error": "MNF %",
    "mdf_error": "MDF %",
    "skewness_error": "skew %",
}


def heading(benchmark: Benchmark) -> list[str]:
    waveform = ["PRD %", "MSE %", "SNR dB", "max error"]
    verdict = ["meets"] if benchmark.choice else []
    speeds = ["enc MS/s", "dec MS/s"]
    return ["codec", "bits", "CF %", *waveform, *_ERRORS.values(), *speeds, *verdict]


def cells(result: Result) -> list[str]:
    verdict = {None: [], True: ["yes"], False: ["no"]}[result.meets_tolerance]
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
        *verdict,
    ]


def extent(benchmark: Benchmark) -> str:
    counts = {
        "recording": len(benchmark.files),
        "channel": benchmark.channels,
        "sample": benchmark.samples,
    }
    return ", ".join(f"{n:,} {thing}{'s' * (n != 1)}" for thing, n in counts.items())


def legend(benchmark: Benchmark) -> list[str]:
    unit = benchmark.error_unit or "stored values"
    return [
        "bits: a sample, with all headers. CF: compression factor, the percentage saved against "
        f"{benchmark.reference_bits:.4g} bits a sample.",
        f"Errors are means over the channels, but max error is the largest of all, in {unit}.",
        "MS/s: millions of samples a second, on one thread.",
    ]
