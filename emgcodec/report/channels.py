"""The part of a page that shows channels: their errors side by side, and a panel for each."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from emgcodec.bench.codec import Samples
from emgcodec.report import page
from emgcodec.report.channel_summary import FEATURES, Portrait
from emgcodec.report.svg import Axis, Chart, text

MOST_PANELS = 64

_ORIGINAL, _OTHER, _ERROR = "#aab1bb", "#1560d0", "#e8590c"
_WIDE, _HALF, _THIRD = 1000, 500, 333
_SPECTRUM_DB = 90
_MOST_POINTS = 1000
_SUMMARY = {"prd": "PRD", "rms_error": "RMS", "mdf_error": "MDF", "mnf_error": "MNF"}
_TITLES = {"rms": "RMS", "mdf": "Median frequency, Hz", "mnf": "Mean frequency, Hz"}


class Shown(NamedTuple):
    name: str
    measures: Mapping[str, float]
    portrait: Portrait

    @property
    def worst_window_prd(self) -> float:
        return self.measures["worst_window_prd"]


def most_changed(channels: Sequence[Shown]) -> list[Shown]:
    """As many as a page has panels for, in their own order."""
    ranked = sorted(range(len(channels)), key=lambda index: -channels[index].worst_window_prd)
    return [channels[index] for index in sorted(ranked[:MOST_PANELS])]


def section(channels: Sequence[Shown], total: int, title: str) -> str:
    """The channel with the worst window is first, and open. `total` counts those left out too."""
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


def _panel(channel: Shown, worst: Shown, has_bar: bool) -> str:
    measures, portrait = channel.measures, channel.portrait
    prd, highest = channel.worst_window_prd, worst.worst_window_prd
    share = prd / highest if prd < highest else float(prd > 0)
    bar = f'<span class="bar"><i style="width:{100 * share:.0f}%"></i></span>'
    figures = f'<span class="window">worst window {prd:.2f}%</span>'
    figures += "".join(
        f"<span>{name} {measures[key]:.2f}%</span>" for key, name in _SUMMARY.items()
    )
    unit = f", {portrait.info.unit}" if portrait.info.unit else ""
    worst_title = f"The worst window (PRD {prd:.2f}%)" if prd else "The first window"
    stretches = [
        _stretch(worst_title, portrait.worst_window_times, portrait.worst_window, unit),
        _stretch("The strongest stretch", portrait.excerpt_times, portrait.excerpt, unit),
    ]
    return (
        f"<details{' open' * (channel is worst)}><summary><b>{text(channel.name)}</b>"
        f"{bar * has_bar}{figures}</summary>"
        f"{_whole(portrait, unit, prd > 0)}"
        f"{page.side_by_side(stretches)}{_spectra(portrait)}"
        f"{page.side_by_side(_features(portrait, unit))}</details>"
    )


def _whole(portrait: Portrait, unit: str, has_error: bool) -> str:
    times, lows, highs = portrait.times, portrait.lows, portrait.highs
    span = portrait.start, portrait.start + portrait.info.length / portrait.info.fs
    level = Axis.over(f"Original over reconstruction{unit}", lows[:2], highs[:2])
    above = Chart(Axis.over("", span, margin=0), level, _WIDE, 170)
    above.band(times, lows[0], highs[0], _ORIGINAL)
    above.band(times, lows[1], highs[1], _OTHER + "99")
    error = Axis.over(f"Error{unit}", lows[2], highs[2])
    below = Chart(Axis.over("time, s", span, margin=0), error, _WIDE, 145)
    below.band(times, lows[2], highs[2], _ERROR)
    if has_error and len(portrait.worst_window_times):
        middle = float(above.xs(portrait.worst_window_times.mean()))
        above.mark(middle, above.bottom, "triangle", _ERROR, "the worst window")
    return above.svg() + below.svg()


def _stretch(title: str, times: Samples, rows: Samples, unit: str) -> str:
    step = len(times) // _MOST_POINTS + 1  # keeps the page small at high sampling rates
    times, (original, other, error) = times[::step], rows[:, ::step]
    level = Axis.over(f"{title}{unit}", original, other)
    above = Chart(Axis.over("", times, margin=0), level, _HALF, 165)
    above.line(times, original, _ORIGINAL, 3)
    above.line(times, other, _OTHER, 1)
    axes = Axis.over("time, s", times, margin=0), Axis.over(f"Error{unit}", error)
    below = Chart(*axes, _HALF, 135)
    below.line(times, error, _ERROR, 1)
    return above.svg() + below.svg()


def _spectra(portrait: Portrait) -> str:
    with np.errstate(all="ignore"):
        levels = 10 * np.log10(portrait.density())
    levels[~np.isfinite(levels)] = np.nan
    floor = np.fmax.reduce(levels, axis=None) - _SPECTRUM_DB
    frequency = Axis.over("frequency, Hz", portrait.frequencies, margin=0)
    chart = Chart(frequency, Axis.over("Power density, dB", np.maximum(levels, floor)), _WIDE, 210)
    for row, colour, width in zip(levels, (_ORIGINAL, _OTHER, _ERROR), (3, 1.2, 1.2), strict=True):
        chart.line(portrait.frequencies, row, colour, width)
    return chart.svg()


def _features(portrait: Portrait, unit: str) -> list[str]:
    times, values = portrait.features()
    charts = []
    for index, key in enumerate(FEATURES):
        level = Axis.over(_TITLES[key] + (unit if key == "rms" else ""), values[:, index])
        chart = Chart(Axis.over("time, s", times, margin=0), level, _THIRD, 190)
        dot = 1 if len(times) > 1 else 3  # a lone epoch is drawn as a dot
        chart.line(times, values[:, index, 0], _ORIGINAL, 3 * dot)
        chart.line(times, values[:, index, 1], _OTHER, 1.2 * dot)
        charts.append(chart.svg())
    return charts
