"""The picture of ``emgcodec analyze --plot``: panels for a few channels, or maps of many."""

import warnings
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from emgcodec.analysis.columns import Floats
from emgcodec.errors import InputError
from emgcodec.extras import require
from emgcodec.jobs.analysing.frequency import FrequencyStudy
from emgcodec.jobs.analysing.spectra import WindowedStudy
from emgcodec.jobs.analysing.study import Column, Study
from emgcodec.report.chart import INK, LETTER_WIDTH, Axis, Chart, Text, apart, decibels, plain

_SUFFIXES = (".png", ".svg", ".pdf")
_PAIR, _PHASES, _GREY = ("#1f77b4", "#d62728"), ("#1f77b4", "#ff7f0e"), "#404040"
_Pair = tuple[str, str]
_PANEL = 800, 195, (72, 0, 0)  # its width, height and room
_PSD = Column("density", "PSD", "dB re U^2/Hz")
_RANGE_DB, _SHOWN_POWER = 60, 0.995
_MOST_POINTS, _BINS, _MOST_NAMES = 1500, 600, 64
_HEADING, _POINTS = 36, 0.72  # the title's height in pixels, and the points in a pixel
_ALIGNMENTS = {"start": "left", "middle": "center", "end": "right"}


def check_target(target: Path) -> None:
    """Refuse a picture that cannot be made, before any work is done for it."""
    if target.suffix.lower() not in _SUFFIXES:
        raise InputError(f"--plot: the name {target} must end in one of {', '.join(_SUFFIXES)}")
    require("matplotlib", "plot")


def draw(name: str, studies: Sequence[Study], stream: BinaryIO, suffix: str) -> None:
    """Write the picture of a file's studies, which keep their traces only if they are few."""
    columns = [*map(_panels, studies)] if studies[0].trace else [[c] for c in _maps(studies)]
    _save(f"{plain(name, 80)}: {studies[0].settings.kind}", columns, stream, suffix)


def _panels(study: Study) -> list[Chart]:
    """Return one channel's charts, headed by its signal."""
    assert study.trace
    levels = np.column_stack([study.trace.low, study.trace.high]).ravel()
    title = _title(Column("signal", plain(study.channel.name), "U"), study)
    signal = Chart(_time(study), Axis.over(title, levels), *_PANEL)
    if isinstance(study, FrequencyStudy):
        rest = _frequency_panels(study, signal)
    else:
        rest = _spectra(study) if isinstance(study, WindowedStudy) else _histograms(study, signal)
    charts = [signal, *rest]  # these may shade the signal, which is then drawn on top
    times = np.linspace(study.start, study.stop, len(levels) // 2, endpoint=False).repeat(2)
    signal.line(times, levels, _GREY, 0.7)
    return charts


def _scatter(study: Study, column: Column, times: Floats, *series: Floats) -> Chart:
    """Chart one or two series over time as dots. A study of windows has its first one joined."""
    if len(times) > _MOST_POINTS:
        series = tuple(_binned(times, times, values, _time(study)) for values in series)
        times = np.linspace(study.start, study.stop, 2 * _BINS + 1)[1::2]
    chart = Chart(_time(study), Axis.over(_title(column, study), *series), *_PANEL)
    for values, colour in zip(series, _PAIR, strict=False):
        chart.line(apart(times), apart(values), colour, 4.5)
    if isinstance(study, WindowedStudy):
        chart.line(times, series[0], _PAIR[0])
    return chart


def _frequency_panels(study: FrequencyStudy, signal: Chart) -> Iterator[Chart]:
    table, trend = study.table(), study.trend()
    if study.settings.kind != "epochs":
        signal.bars(table.start, table.stop, np.inf, _PHASES[1] + "40")
    times, series = (table.start + table.stop) / 2, (table.mdf[:, 0], table.mnf[:, 0])
    chart, names = _scatter(study, Column("", "frequency", "Hz"), times, *series), ["MDF", "MNF"]
    for index, fit in enumerate((trend.mdf, trend.mnf)):
        if np.isfinite(fit.slope[0]):
            fitted = times[np.isfinite(series[index])]
            along = np.linspace(fitted.min(), fitted.max(), _BINS)
            chart.line(along, fit.initial + fit.slope * (along - along[0]), _PAIR[index])
            names[index] += f": {fit.slope[0]:.3g} Hz/s, p = {fit.p[0]:.2g}"
    yield chart.legend(names, _PAIR)
    yield _scatter(study, Column("rms", "RMS", "U"), times, table.rms[:, 0])


def _spectra(study: WindowedStudy) -> Iterator[Chart]:
    """Yield a spectrogram for each method, the curves over time, and the mean spectra."""
    (times, *curves), frequencies = study.curves.whole().T, study.frequencies
    highest, half = _top_frequency(study, "STFT"), study.hop / study.fs / 2
    top = np.nan_to_num(np.fmax.reduce(decibels(study.images["STFT"].density()), axis=None))
    scale = Axis("", top - _RANGE_DB, top)
    shares = (np.linspace(highest, 0, 1024) / frequencies[1] + 0.5) / len(frequencies)
    for method, image in study.images.items():
        title = f"{method} {_title(_PSD, study)} by frequency (Hz)"
        chart = Chart(_time(study), Axis(title, 0, highest), *_PANEL)
        levels = decibels(image.density().T)
        rows = levels[(shares * len(levels)).astype(int)]
        yield chart.heat_map(rows, (times[0] - half, times[-1] + half), scale, "magma")
    methods = study.methods[::-1]
    for index, name in enumerate(("peak", "amplitude") if "LP" in methods else ("RMS",)):
        column = study.curve_columns[index + 1]._replace(heading=name)
        yield _scatter(study, column, times, *curves[index::2]).legend(methods, _PAIR)
    shown = frequencies <= highest
    means = [decibels(study.means[method].density()[shown]) for method in methods]
    y = Axis.over(f"mean {_title(_PSD, study)}, window {study.window}", *means)
    y = y._replace(low=max(y.low, min(scale.low, y.high - _RANGE_DB)))
    chart = Chart(Axis("frequency (Hz)", 0, highest), y, *_PANEL)
    for mean, colour in zip(means, _PAIR, strict=False):
        chart.line(frequencies[shown], mean, colour)
    yield chart.legend(methods, _PAIR)


def _histograms(study: Study, signal: Chart) -> Iterator[Chart]:
    """Shade the two phases on the signal, and yield their histograms of each measure."""
    rows = study.rows.whole()
    rows = rows[np.isfinite(rows[:, 3:]).all(axis=1)]
    phases = [rows[rows[:, 2] == number] for number in (1, 2)]
    for phase, colour in zip(phases, _PHASES, strict=True):
        signal.bars(phase[:, 0], phase[:, 1], np.inf, colour + "40")
    for index, (*_, t, freedom, p) in zip((3, 4), study.summary(), strict=True):
        x = Axis.over(_title(study.columns[index], study), rows[:, index], margin=0)
        edges = np.linspace(x.low, x.high, 21)
        counts = [np.histogram(phase[:, index], edges)[0] for phase in phases]
        title = f"windows: t({freedom}) = {t:.3g}, p = {p:.2g}"
        chart = Chart(x, Axis.over(title, [0, 4], *counts), *_PANEL)  # 4 keeps the ticks whole
        for count, colour in zip(counts, _PHASES, strict=True):
            chart.bars(edges[:-1], edges[1:], count, colour + "99")
        yield chart.legend(study.settings.phases, _PHASES)


def _maps(studies: Sequence[Study]) -> Iterator[Chart]:
    """Yield charts that have a row for each channel."""
    time, first = _time(*studies), studies[0]
    if tables := [study for study in studies if isinstance(study, FrequencyStudy)]:
        for index in map([column.key for column in first.columns].index, ("mdf", "mnf", "rms")):
            rows = [_binned(t[0], t[1], t[index], time) for t in (s.rows.whole().T for s in tables)]
            yield _heat_map(studies, time, _title(first.columns[index], *studies), rows)
        slopes = np.array([[row[1] for row in study.summary()] for study in tables], float).T
        chart = _dot_plot(studies, Axis.over("slope (Hz/s)", 0, slopes), slopes, 0 * slopes, _PAIR)
        chart.line([0, 0], [-1, len(studies)], _GREY, 0.7)
        yield chart.legend(["MDF", "MNF"], _PAIR)
    elif windowed := [study for study in studies if isinstance(study, WindowedStudy)]:
        for index, column in enumerate(windowed[0].curve_columns[1:3], 1):
            curves = ((study.curves.whole().T, study.hop / study.fs / 2) for study in windowed)
            rows = [_binned(c[0] - half, c[0] + half, c[index], time) for c, half in curves]
            yield _heat_map(studies, time, _title(column, *studies), rows)
        method = windowed[0].methods[-1]
        x = Axis("frequency (Hz)", 0, max(_top_frequency(study, method) for study in windowed))
        spectra = ((study.frequencies, study.means[method].density()) for study in windowed)
        along = np.linspace(0, x.high, _BINS)
        rows = [decibels(np.interp(along, *spectrum, right=np.nan)) for spectrum in spectra]
        yield _heat_map(studies, x, f"mean {method} {_title(_PSD, *studies)}", rows)
    else:
        tests = np.array([[row[2:] for row in study.summary()] for study in studies], float)
        for column, test in zip(first.columns[3:], tests.transpose(1, 2, 0), strict=True):
            means, sds = test[[0, 3]], test[[1, 4]]
            title = f"{_title(column, *studies)}, mean and SD"
            x = Axis.over(title, means, means - sds, means + sds)
            yield _dot_plot(studies, x, means, sds, _PHASES).legend(first.settings.phases, _PHASES)


def _by_channel(studies: Sequence[Study], x: Axis, title: str) -> Chart:
    named = range(0, len(studies), -(-len(studies) // _MOST_NAMES))
    names = {row: plain(studies[row].channel.name) for row in named}
    left = 16 + (LETTER_WIDTH + 1) * max(map(len, names.values()))
    y = Axis(title, len(studies) - 0.5, -0.5, labels=names)
    return Chart(x, y, 400 + left, 300 + 11 * min(len(studies), _MOST_NAMES), (left, 0, 0))


def _heat_map(studies: Sequence[Study], x: Axis, title: str, rows: list[Floats]) -> Chart:
    """Spread the colours over percentiles 1 to 99, so that outliers cannot use them up."""
    known = np.array(rows)[np.isfinite(rows)]
    scale = Axis.over("", np.percentile(known, [1, 99]) if len(known) else [], margin=0)
    return _by_channel(studies, x, title).heat_map(rows, (x.low, x.high), scale, "viridis")


def _dot_plot(studies: Sequence[Study], x: Axis, means: Floats, sds: Floats, inks: _Pair) -> Chart:
    """Chart two series of dots with error bars. The arrays are (series, channels)."""
    chart = _by_channel(studies, x, "")
    for mean, sd, shift, colour in zip(means, sds, (-0.15, 0.15), inks, strict=True):
        rows = np.arange(len(studies)) + shift
        chart.line(apart(mean - sd, mean + sd), apart(rows, rows), colour)
        chart.line(apart(mean), apart(rows), colour, 5)
    return chart


def _save(title: str, columns: list[list[Chart]], stream: BinaryIO, suffix: str) -> None:
    """Write columns of charts to a file. matplotlib only paints what the charts have laid out."""
    from matplotlib import figure, style

    widths = [column[0].width for column in columns]
    height = _HEADING + sum(chart.height for chart in columns[0])
    # Names may hold a $, which is not maths, or letters that the font lacks.
    with style.context(["default", {"text.parse_math": False}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        picture = figure.Figure((sum(widths) / 100, height / 100))
        picture.suptitle(title, y=1 - 10 / height)
        picture.subplots_adjust(0, 0, 1, 1 - _HEADING / height, 0, 0)
        cells = picture.subplots(len(columns[0]), len(columns), squeeze=False, width_ratios=widths)
        for cell, chart in zip(cells.T.flat, chain(*columns), strict=True):
            _paint(cell, chart)
        picture.savefig(stream, format=suffix[1:].lower(), dpi=120)


def _paint(cell: Any, chart: Chart) -> None:
    from matplotlib.collections import PolyCollection

    for shares, box, colours in chart.heat_maps:
        how = "nearest" if len(shares) < chart.bottom - chart.top else "antialiased"
        cell.imshow(shares, colours, vmin=0, vmax=1, extent=box, interpolation=how, zorder=2)
    for part in chart.parts:
        if isinstance(part, Text):
            font = {"size": 11.5 * _POINTS, "weight": "bold" if part.is_bold else "normal"}
            cell.text(part.x, part.y, part.words, ha=_ALIGNMENTS[part.anchor], **font)
            continue
        # A lone point becomes a very short line, whose round ends make a dot.
        runs = [np.vstack([run, run[-1] + 0.01]) for run in part.runs()]
        colour = (0, 0, 0, part.opacity) if part.colour == INK else part.colour
        shapes = PolyCollection(runs, closed=False, capstyle="round", joinstyle="round", snap=False)
        shapes.set(fc=colour if part.is_filled else "none", ec=colour, lw=part.width * _POINTS)
        cell.add_collection(shapes)
    cell.set(xlim=(0, chart.width), ylim=(chart.height, 0), aspect="auto")
    cell.set_axis_off()


def _title(column: Column, *studies: Study) -> str:
    units = {plain(column.unit_for(study.channel)) for study in studies}
    return f"{column.heading} ({' or '.join(sorted(units))})"


def _time(*studies: Study) -> Axis:
    return Axis("time (s)", min(s.start for s in studies), max(s.stop for s in studies))


def _top_frequency(study: WindowedStudy, method: str) -> float:
    """Return where a frequency axis ends: past nearly all the power, and not below 500 Hz."""
    cumulative = np.nancumsum(study.means[method].density())
    reached = study.frequencies[np.argmax(cumulative >= _SHOWN_POWER * cumulative[-1])]
    return float(min(max(reached, 500), study.frequencies[-1]))


def _binned(starts: Floats, stops: Floats, values: Floats, time: Axis) -> Floats:
    """Cut an axis into `_BINS`, and return the mean of the values whose times reach into each."""
    known = np.isfinite(values)
    firsts = time.places(starts[known], 0, _BINS).clip(max=_BINS - 1).astype(int)
    ends = np.maximum(np.rint(time.places(stops[known], 0, _BINS)), firsts + 1).astype(int)
    sums, counts = (
        (np.bincount(firsts, w, _BINS + 1) - np.bincount(ends, w, _BINS + 1)).cumsum()[:-1]
        for w in (values[known], None)
    )
    return np.asarray(sums / np.where(counts > 0, counts, np.nan))
