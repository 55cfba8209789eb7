"""The page of ``emgcodec bench --report``."""

from pathlib import Path

from emgcodec.bench import table
from emgcodec.bench.entries import CUSTOM, Contestant
from emgcodec.bench.inputs import ChannelGroup, Material
from emgcodec.bench.results import Benchmark
from emgcodec.bench.running import Contest
from emgcodec.bench.trials import Score, run_trials
from emgcodec.errors import InputError
from emgcodec.formats.common.base import ChannelInfo
from emgcodec.jobs.progress import Progress, unwatched
from emgcodec.jobs.selection import listing
from emgcodec.report import channels, page
from emgcodec.report.channel_summary import ChannelSummary
from emgcodec.report.channels import ShownChannel
from emgcodec.report.curves import Highlight, rate_distortion

_FEATURE_CURVES = {"rms_error": "RMS error, %", "mdf_error": "Median frequency error, %"}


def check_shown(contest: Contest, show: str | None) -> None:
    names = [contestant.name for contestant in contest.entries]
    if show is not None and show not in names:
        raise InputError(f"--show: {show!r} is not among the codecs to run: {listing(names, 80)}")


def render(
    benchmark: Benchmark,
    contest: Contest,
    material: Material,
    show: str | None = None,
    progress: Progress = unwatched,
) -> str:
    """Return the page's markup. The codec whose signals are drawn is run again to get them."""
    parts = [page.remark(f"{table.extent(benchmark)}: {listing(benchmark.files, 6)}")]
    if benchmark.choice:
        parts.append(page.verdict(str(benchmark.choice)))
    name = _shown_name(benchmark, show)
    if name is not None:
        parts += _curves(benchmark, name)
        contestant = next(contestant for contestant in contest.entries if contestant.name == name)
        parts.append(_signals(benchmark, contestant, material, progress))
    rows = table.rows(benchmark)
    parts += ["<h2>All figures</h2>", page.table(table.heading(benchmark), rows, name)]
    skipped = [f"{each.name}: {each.status}: {each.reason}" for each in benchmark.skipped]
    parts += map(page.remark, [*table.legend(benchmark), *skipped, *benchmark.notes])
    return page.document("EMG codec benchmark", parts)


def _shown_name(benchmark: Benchmark, show: str | None) -> str | None:
    """Choose the codec to draw: the one asked for, else the one chosen, else the user's own."""
    results = benchmark.results
    names = [result.name for result in results]
    wishes = [show, benchmark.choice.mode if benchmark.choice else None]
    wishes += [result.name for result in results if result.kind == CUSTOM]
    wishes += ["acelp", *(result.name for result in results if result.prd), *names]
    return next((name for name in wishes if name in names), None)


def _curves(benchmark: Benchmark, name: str) -> list[str]:
    results, shown = benchmark.results, benchmark[name]

    def ring(key: str) -> Highlight:
        return Highlight(f"drawn: {name}", shown.bits_per_sample, getattr(shown, key))

    return [
        "<h2>Rate and distortion</h2>",
        page.remark("Lower and further left is better. Errors are means over the channels."),
        rate_distortion(results, highlight=ring("prd")).svg(),
        page.side_by_side(
            rate_distortion(results, key, title, ring(key), (500, 300), legend=False).svg()
            for key, title in _FEATURE_CURVES.items()
        ),
    ]


def _signals(
    benchmark: Benchmark, contestant: Contestant, material: Material, progress: Progress
) -> str:
    kept: list[ShownChannel] = []
    summaries: list[ChannelSummary] = []

    def observe(group: ChannelGroup, info: ChannelInfo) -> ChannelSummary:
        summaries.append(ChannelSummary(info, group.first / info.fs))
        return summaries[-1]

    for subject in material.subjects([]):
        score = Score(contestant)
        summaries.clear()
        if groups := material.groups(subject):
            run_trials(groups, [score], progress, observe)
        if score.failure:
            return page.remark(f"{contestant.name} failed on a second run: {score.failure.reason}")
        prefix = f"{Path(subject.name).name}: " if len(benchmark.files) > 1 else ""
        pairs = zip(score.channels, summaries, strict=True)
        kept += [
            ShownChannel(prefix + each.info.name, each.measures, drawn) for each, drawn in pairs
        ]
        kept = channels.most_changed(kept)
    return channels.section(kept, benchmark.channels, f"What {contestant.name} did to the signal")
