"""The part of a page that shows channels: their errors side by side, and a panel for each."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from emgcodec.bench.codec import Samples
from emgcodec.report import page
from emgcodec.report.channel_summary import FEATURES, ChannelSummary
from emgcodec.report.chart import Axis, Chart, decibels, text

MOST_PANELS = 64

_ORIGINAL, _OTHER, _ERROR = "#aab1bb", "#1560d0", "#e8590c"
_WIDE, _HALF, _THIRD = 1000, 500, 333
_SPECTRUM_DB = 90
_MOST_POINTS = 1000
_FIGURES = {"prd": "PRD", "rms_error": "RMS", "mdf_error": "MDF", "mnf_error": "MNF"}
_TITLES = {"rms": "RMS", "mdf": "Median frequency, Hz", "mnf": "Mean frequency, Hz"}


class ShownChannel(NamedTuple):
    name: str
    measures: Mapping[str, float]
    summary: ChannelSummary

    @property
    def worst_window_prd(self) -> float:
        return self.measures["worst_window_prd"]


def most_changed(channels: Sequence[ShownChannel]) -> list[ShownChannel]:
    """Return the `MOST_PANELS` channels with the worst windows, in their original order."""
    ranked = sorted(range(len(channels)), key=lambda index: -channels[index].worst_window_prd)
    return [channels[index] for index in sorted(ranked[:MOST_PANELS])]


def section(channels: Sequence[ShownChannel], total: int, title: str) -> str:
    """Return the channels' markup, the worst one first. `total` counts those left out too."""
    kept = most_changed(channels)
    worst = max(kept, key=lambda channel: channel.worst_window_prd)
    names = zip(("original", "reconstruction", "error"), (_ORIGINAL, _OTHER, _ERROR), strict=True)
    key = "".join(f'<span><i style="background:{c}"></i>{name}</span>' for name, c in names)
    parts = [f'<h2>{text(title)}</h2><p class="key">{key}</p>']
    if total > 1:
        cut = f" Of {total} channels, these {len(kept)} are the worst." * (total > len(kept))
        parts.append(page.remark(f"The channel with the worst window is first.{cut}"))
    parts.append(_panel(worst, worst, total > 1))
    if others := [channel for channel in kept if channel is not worst]:
        parts += [
            "<h2>The other channels</h2>",
            page.remark("The bars compare the PRD of their worst windows. Click one for plots."),
        ]
        parts += [_panel(channel, worst, True) for channel in others]
    return "".join(parts)


def _panel(channel: ShownChannel, worst: ShownChannel, has_bar: bool) -> str:
    measures, summary = channel.measures, channel.summary
    prd, highest = channel.worst_window_prd, worst.worst_window_prd
    share = prd / highest if prd < highest else float(prd > 0)
    bar = f'<span class="bar"><i style="width:{100 * share:.0f}%"></i></span>'
    figures = f'<span class="window">worst window {prd:.2f}%</span>'
    figures += "".join(
        f"<span>{name} {measures[key]:.2f}%</span>" for key, name in _FIGURES.items()
    )
    unit = f", {summary.info.unit}" if summary.info.unit else ""
    worst_title = f"The worst window (PRD {prd:.2f}%)" if prd else "The first window"
    stretches = [
        _stretch(worst_title, summary.worst_window_times, summary.worst_window, unit),
        _stretch("The strongest stretch", summary.excerpt_times, summary.excerpt, unit),
    ]
    return (
        f"<details{' open' * (channel is worst)}><summary><b>{text(channel.name)}</b>"
        f"{bar * has_bar}{figures}</summary>"
        f"{_whole(summary, unit, prd > 0)}"
        f"{page.side_by_side(stretches)}{_spectra(summary)}"
        f"{page.side_by_side(_features(summary, unit))}</details>"
    )


def _whole(summary: ChannelSummary, unit: str, has_error: bool) -> str:
    times, lows, highs = summary.times, summary.trace.low, summary.trace.high
    span = summary.start, summary.start + summary.info.length / summary.info.fs
    level = Axis.over(f"Original over reconstruction{unit}", lows[:2], highs[:2])
    above = Chart(Axis.over("", span, margin=0), level, _WIDE, 170)
    above.band(times, lows[0], highs[0], _ORIGINAL)
    above.band(times, lows[1], highs[1], _OTHER + "99")
    error = Axis.over(f"Error{unit}", lows[2], highs[2])
    below = Chart(Axis.over("time, s", span, margin=0), error, _WIDE, 145)
    below.band(times, lows[2], highs[2], _ERROR)
    if has_error and len(summary.worst_window_times):
        middle = float(above.xs(summary.worst_window_times.mean()))
        above.mark(middle, above.bottom, "triangle", _ERROR, "the worst window")
    return above.svg() + below.svg()


def _lines(x: Axis, y: Axis, size: tuple[int, int], xs: Samples, *rows: Samples | None) -> str:
    """Chart the original, the reconstruction and the error, or those that are given."""
    chart = Chart(x, y, *size)
    for row, colour, width in zip(rows, (_ORIGINAL, _OTHER, _ERROR), (3, 1.1, 1.1), strict=False):
        if row is not None:
            chart.line(xs, row, colour, width * (3 if len(xs) == 1 else 1))  # a lone point is a dot
    return chart.svg()


def _stretch(title: str, times: Samples, rows: Samples, unit: str) -> str:
    step = len(times) // _MOST_POINTS + 1  # keeps the page small at high sampling rates
    times, rows, x = times[::step], rows[:, ::step], Axis.over("time, s", times, margin=0)
    level, error = Axis.over(f"{title}{unit}", rows[:2]), Axis.over(f"Error{unit}", rows[2])
    above = _lines(x._replace(title=""), level, (_HALF, 165), times, *rows[:2])
    return above + _lines(x, error, (_HALF, 135), times, None, None, rows[2])


def _spectra(summary: ChannelSummary) -> str:
    with np.errstate(all="ignore"):
        levels = decibels(summary.density())
    floor = np.fmax.reduce(levels, axis=None) - _SPECTRUM_DB
    x = Axis.over("frequency, Hz", summary.frequencies, margin=0)
    y = Axis.over("Power density, dB", np.maximum(levels, floor))
    return _lines(x, y, (_WIDE, 210), summary.frequencies, *levels)


def _features(summary: ChannelSummary, unit: str) -> Iterator[str]:
    times, values = summary.features()
    for key, pair in zip(FEATURES, values.transpose(1, 2, 0), strict=True):
        y = Axis.over(_TITLES[key] + (unit if key == "rms" else ""), pair)
        yield _lines(Axis.over("time, s", times, margin=0), y, (_THIRD, 190), times, *pair)
