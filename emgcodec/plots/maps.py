"""Many channels at once, with a row for each."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from emgcodec.analysis.columns import Floats
from emgcodec.jobs.analysing.frequency import FrequencyStudy
from emgcodec.jobs.analysing.spectra import WindowedStudy
from emgcodec.jobs.analysing.study import Study
from emgcodec.plots import parts

_COLUMNS = 600
_MOST_NAMES = 64


def draw(figure: Figure, studies: Sequence[Study]) -> None:
    kind = studies[0].settings.kind
    figure.set_size_inches(15, 3 + 0.11 * min(len(studies), _MOST_NAMES))
    panels = figure.subplots(1, {"phases": 2, "lp": 3, "spectrogram": 3}.get(kind, 4), sharey=True)
    if tables := [study for study in studies if isinstance(study, FrequencyStudy)]:
        _frequency(panels, tables)
    elif windowed := [study for study in studies if isinstance(study, WindowedStudy)]:
        _windowed(panels, windowed)
    else:
        _phases(panels, studies)
    named = range(0, len(studies), -(-len(studies) // _MOST_NAMES))
    panels[0].set_yticks(named, [parts.plain(studies[i].channel.name) for i in named], size=7)
    panels[0].set_ylim(len(studies) - 0.5, -0.5)


def _map(axes: Axes, rows: list[Floats], span: tuple[float, float], label: str, along: str) -> None:
    values = np.array(rows)
    extent = (*span, len(rows) - 0.5, -0.5)
    image = axes.imshow(values, aspect="auto", interpolation="nearest", extent=extent)
    if np.isfinite(values).any():  # a few outliers must not use up the colours
        image.set_clim(*np.percentile(values[np.isfinite(values)], [1, 99]))
    axes.figure.colorbar(image, label=label, location="top", extend="both", pad=0.01)
    axes.set_xlabel(along)


def _span(studies: Sequence[Study]) -> tuple[float, float]:
    return min(study.start for study in studies), max(study.stop for study in studies)


def _painted(starts: Floats, stops: Floats, values: Floats, span: tuple[float, float]) -> Floats:
    """Each column's mean of the rows that reach into it."""
    known = np.isfinite(values)
    scale = _COLUMNS / (span[1] - span[0])
    firsts = np.clip(np.floor((starts[known] - span[0]) * scale), 0, _COLUMNS - 1).astype(int)
    ends = np.clip(np.rint((stops[known] - span[0]) * scale), firsts + 1, _COLUMNS).astype(int)
    sums, counts = (
        (np.bincount(firsts, w, _COLUMNS + 1) - np.bincount(ends, w, _COLUMNS + 1)).cumsum()[:-1]
        for w in (values[known], None)
    )
    means: Floats = sums / np.where(counts > 0, counts, np.nan)
    return means


def _frequency(panels: Sequence[Axes], studies: Sequence[FrequencyStudy]) -> None:
    span, columns = _span(studies), {column.key: column for column in studies[0].columns}
    for axes, key in zip(panels, ("mdf", "mnf", "rms"), strict=False):
        tables = (study.table() for study in studies)
        rows = [_painted(t.start, t.stop, getattr(t, key)[:, 0], span) for t in tables]
        _map(axes, rows, span, parts.label(columns[key], *studies), "time (s)")
    trends, axes = [study.trend() for study in studies], panels[-1]
    axes.axvline(0, color="0.6")
    for name, colour in (("mdf", "C0"), ("mnf", "C3")):
        slopes = [getattr(trend, name).slope[0] for trend in trends]
        axes.plot(slopes, range(len(slopes)), "o", color=colour, label=name.upper())
    axes.set_xlabel("slope (Hz/s)")
    _finish(axes)


def _windowed(panels: Sequence[Axes], studies: Sequence[WindowedStudy]) -> None:
    span = _span(studies)
    for index, axes in enumerate(panels[:2], 1):
        rows = []
        for study in studies:
            curves, half = study.curves.whole().T, study.hop / study.fs / 2
            rows.append(_painted(curves[0] - half, curves[0] + half, curves[index], span))
        _map(axes, rows, span, parts.label(studies[0].curve_columns[index], *studies), "time (s)")
    method = studies[0].methods[-1]
    spectra = [(study.frequencies, study.means[method].density()) for study in studies]
    grid = np.linspace(0, max(parts.top_frequency(*spectrum) for spectrum in spectra), _COLUMNS)
    rows = [parts.decibels(np.interp(grid, *spectrum, right=np.nan)) for spectrum in spectra]
    label = f"mean {method} {parts.decibel_label(*studies)}"
    _map(panels[2], rows, (0, grid[-1]), label, "frequency (Hz)")


def _phases(panels: Sequence[Axes], studies: Sequence[Study]) -> None:
    tests = np.array([[row[2:] for row in study.summary()] for study in studies], dtype=float)
    for measure, axes in enumerate(panels):
        for phase, name in enumerate(studies[0].settings.phases):
            mean, sd = tests[:, measure, 3 * phase : 3 * phase + 2].T
            rows = np.arange(len(studies)) + 0.3 * phase - 0.15
            axes.errorbar(mean, rows, xerr=sd, fmt="o", label=" " + parts.plain(name))
        axes.set_xlabel(parts.label(studies[0].columns[3 + measure], *studies) + ", mean and SD")
        _finish(axes)


def _finish(axes: Axes) -> None:
    axes.set_xmargin(0.05)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
