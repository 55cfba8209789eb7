"""The page of ``emgcodec compare --report``."""

import math
import statistics
from dataclasses import replace
from pathlib import Path

from emgcodec.bench.inputs import Material
from emgcodec.bench.results import Result
from emgcodec.bench.running import Contest
from emgcodec.bench.tolerance import figures
from emgcodec.container import is_emgc
from emgcodec.errors import InputError
from emgcodec.formats.common.base import ChannelInfo, Hints, UnknownRateError
from emgcodec.jobs.comparison import Compared, compare_files, comparison_table
from emgcodec.jobs.inspection import inspect_file
from emgcodec.jobs.progress import Progress, unwatched
from emgcodec.report import channels, page
from emgcodec.report.channel_summary import ChannelSummary
from emgcodec.report.channels import ShownChannel
from emgcodec.report.curves import Highlight, rate_distortion

# The curves are only a guide, so they are measured on a short stretch in a few modes.
_SWEPT_SECONDS, _SWEPT_SAMPLES = 30, 1_000_000
_SWEPT_MODES = (
    *("lossless", "faithful", "prd:1", "prd:3", "prd:10", "prd:30"),
    *("acelp:20", "acelp", "acelp:5"),
)


def compare_with_page(
    original: Path, other: Path, hints: Hints, progress: Progress = unwatched, **wanted: bool
) -> tuple[Compared, str]:
    """Return the result of `compare_files`, and the markup of a page about it."""
    summaries: list[ChannelSummary] = []

    def observe(info: ChannelInfo) -> ChannelSummary:
        summaries.append(ChannelSummary(info))
        return summaries[-1]

    result = compare_files(original, other, hints, progress, observe, **wanted)
    pairs = zip(result.channels, summaries, strict=True)
    shown = [ShownChannel(row["name"], row, summary) for row, summary in pairs]
    means = figures(result.mean, ".2f")
    heading, *rows = comparison_table(result)
    parts = [
        page.remark(f"{other} against the original {original}"),
        page.verdict(
            f"Errors{f', as means over {len(shown)} channels' * (len(shown) > 1)}: {means}"
        ),
        *(page.verdict(line[0].upper() + line[1:]) for line in result.findings()),
        channels.section(shown, len(shown), "What changed in the signal"),
        *_curves(result, hints, [each.info for each in summaries], progress),
        "<h2>All figures</h2>",
        page.table(heading, rows),
        *map(page.remark, result.notes),
    ]
    return result, page.document("EMG comparison", parts)


def _curves(
    result: Compared, hints: Hints, infos: list[ChannelInfo], progress: Progress
) -> list[str]:
    """Chart our modes on the original, and ring the other file's point if it is compressed."""
    remarks, point = [], None
    seconds = min(_SWEPT_SECONDS, math.ceil(_SWEPT_SAMPLES / sum(info.fs for info in infos)))
    is_cut = any(info.length > seconds * info.fs for info in infos)
    extent = f" in its first {seconds} s, so only a guide to the whole" * is_cut
    try:
        results = _sweep(Material(result.original, hints, stop=seconds), infos[0].fs, progress)
        remarks.append(
            f"The curves are our modes on the original's EMG channels{extent}. "
            "Lower and further left is better."
        )
    except InputError as error:
        results = []
        remarks.append(f"There are no curves for the original: {error}")
    if (bits := _compressed_bits(result.other, hints)) is not None:
        changed = [row["prd"] for row in result.channels if row["prd"]]
        point = Highlight(result.other.name, bits, statistics.fmean(changed or [0.0]))
        remarks.append(
            f"The ring is {point.name}: {bits:.3f} bits a sample for all that it holds, and a mean "
            f"PRD of {point.error:.2f}% in the channels that changed."
        )
    else:
        remarks.append(f"{result.other.name} is not a .emgc file, so its size is not marked.")
    chart = rate_distortion(results, highlight=point, size=(1000, 320)).svg()
    has_chart = bool(results or point)
    return ["<h2>Rate and distortion</h2>", page.remark(" ".join(remarks)), chart * has_chart]


def _sweep(material: Material, fs: float, progress: Progress) -> list[Result]:
    contest = Contest(_SWEPT_MODES, peers=())
    try:
        return contest.run(material, progress).results
    except UnknownRateError:
        hints = replace(material.hints, fs=fs)
        return contest.run(replace(material, hints=hints), progress).results


def _compressed_bits(path: Path, hints: Hints) -> float | None:
    return inspect_file(path, hints).bits_per_sample if is_emgc(path) else None
