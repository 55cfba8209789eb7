"""A column of panels for each of a few channels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from emgcodec.analysis.columns import Floats
from emgcodec.jobs.analysing.frequency import FrequencyStudy
from emgcodec.jobs.analysing.spectra import WindowedStudy
from emgcodec.jobs.analysing.study import Column, Study
from emgcodec.plots import parts

_MOST_POINTS = 1500
_PANELS = {"lp": 6, "spectrogram": 4}
_PHASE_COLOURS = ("C0", "C1")


def draw(figure: Figure, studies: Sequence[Study]) -> None:
    count = _PANELS.get(studies[0].settings.kind, 3)
    figure.set_size_inches(5 + 5 * len(studies), 1 + 1.9 * count)
    grid = figure.subplots(count, len(studies), squeeze=False)
    for study, (top, *rest) in zip(studies, grid.T, strict=True):
        _trace(top, study)
        if isinstance(study, FrequencyStudy):
            _frequency(top, rest, study)
        elif isinstance(study, WindowedStudy):
            _windowed(figure, rest, study)
        else:
            _phases(top, rest, study)


def _trace(axes: Axes, study: Study) -> None:
    assert study.trace
    low, high = study.trace.low, study.trace.high
    times = np.linspace(study.start, study.stop, len(low), endpoint=False).repeat(2)
    axes.plot(times, np.column_stack([low, high]).ravel(), color="0.25", linewidth=0.5)
    axes.set_title(parts.plain(study.channel.name))
    _over_time(axes, study, parts.label(Column("signal", "signal", "U"), study))


def _over_time(axes: Axes, study: Study, label: str) -> None:
    axes.set(xlim=(study.start, study.stop), xlabel="time (s)", ylabel=label)


def _curve(axes: Axes, study: Study, times: Floats, values: Floats, form: str, **how: Any) -> None:
    if len(times) > _MOST_POINTS:
        values = parts.binned(times, values, study.start, study.stop, _MOST_POINTS // 2)
        times = np.linspace(study.start, study.stop, 2 * len(values) + 1)[1::2]
    axes.plot(times, values, form, **how)


def _shade(axes: Axes, starts: Floats, stops: Floats, colour: str) -> None:
    bars = list(zip(starts, stops - starts, strict=True))
    where = axes.get_xaxis_transform()
    axes.broken_barh(bars, (0, 1), transform=where, facecolor=colour, alpha=0.25, rasterized=True)


def _legend(axes: Axes) -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)


def _frequency(top: Axes, rest: list[Axes], study: FrequencyStudy) -> None:
    table, (frequencies, amplitudes) = study.table(), rest
    times = (table.start + table.stop) / 2
    if study.settings.kind != "epochs":
        _shade(top, table.start, table.stop, "C1")
    for colour, (name, line) in zip(("C0", "C3"), vars(study.trend()).items(), strict=True):
        values, label = getattr(table, name)[:, 0], name.upper()
        if np.isfinite(line.slope[0]):
            fitted = times[np.isfinite(values)]
            ends = np.array([fitted.min(), fitted.max()])
            frequencies.plot(ends, line.initial + line.slope * (ends - ends[0]), color=colour)
            label += f": {line.slope[0]:.3g} Hz/s, p = {line.p[0]:.2g}"
        _curve(frequencies, study, times, values, "o", color=colour, label=label, alpha=0.7)
    _legend(frequencies)
    _over_time(frequencies, study, "frequency (Hz)")
    _curve(amplitudes, study, times, table.rms[:, 0], "o", color="C2")
    _over_time(amplitudes, study, parts.label(Column("rms", "RMS", "U"), study))


def _windowed(figure: Figure, rest: list[Axes], study: WindowedStudy) -> None:
    curves, panels = study.curves.whole().T, iter(rest)
    times, half = curves[0], study.hop / study.fs / 2
    highest = parts.top_frequency(study.frequencies, study.means["STFT"].density())
    levels = {method: parts.decibels(image.density().T) for method, image in study.images.items()}
    low, high = parts.colour_range(levels["STFT"])
    margin = study.frequencies[1] / 2
    extent = (times[0] - half, times[-1] + half, -margin, study.frequencies[-1] + margin)
    for method, level in levels.items():
        axes = next(panels)
        image = axes.imshow(level, "magma", aspect="auto", origin="lower", extent=extent)
        image.set_clim(low, high)
        figure.colorbar(image, label=parts.decibel_label(study), pad=0.01)
        axes.set_ylim(0, highest)
        _over_time(axes, study, f"{method} frequency (Hz)")

    if "LP" in study.methods:
        for index, name in ((1, "peak"), (2, "amplitude")):
            axes = next(panels)
            _curve(axes, study, times, curves[index + 2], ".", color="C3", label="STFT")
            _curve(axes, study, times, curves[index], ".-", color="C0", label="LP")
            _legend(axes)
            column = study.curve_columns[index]._replace(heading=name)
            _over_time(axes, study, parts.label(column, study))
    else:
        axes = next(panels)
        _curve(axes, study, times, curves[1], ".-", color="C2")
        _over_time(axes, study, parts.label(study.curve_columns[1], study))

    axes = next(panels)
    for colour, (method, mean) in zip(("C3", "C0"), study.means.items(), strict=False):
        axes.plot(study.frequencies, parts.decibels(mean.density()), colour, label=method)
    axes.set(xlim=(0, highest), xlabel="frequency (Hz)", ylabel=parts.decibel_label(study))
    axes.set_ylim(bottom=max(axes.get_ylim()[0], min(low, axes.get_ylim()[1] - 60)))
    axes.set_title(f"mean spectrum, window {study.window}")
    axes.legend(loc="upper right")


def _phases(top: Axes, rest: list[Axes], study: Study) -> None:
    rows = study.rows.whole()
    rows = rows[np.isfinite(rows[:, 3:]).all(axis=1)]
    phases = [rows[rows[:, 2] == number] for number in (1, 2)]
    for phase, colour in zip(phases, _PHASE_COLOURS, strict=True):
        _shade(top, phase[:, 0], phase[:, 1], colour)
    for axes, index, (*_, t, freedom, p) in zip(rest, (3, 4), study.summary(), strict=True):
        edges = np.histogram_bin_edges(rows[:, index], 20).tolist()
        bars = [
            axes.stairs(np.histogram(phase[:, index], edges)[0], edges, fill=True, fc=c, alpha=0.6)
            for phase, c in zip(phases, _PHASE_COLOURS, strict=True)
        ]
        axes.legend(bars, [" " + parts.plain(name) for name in study.settings.phases])
        axes.set(xlabel=parts.label(study.columns[index], study), ylabel="windows")
        axes.locator_params(axis="y", integer=True)
        axes.set_title(f"t({freedom}) = {t:.3g}, p = {p:.2g}")
