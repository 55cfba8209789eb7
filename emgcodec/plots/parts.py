"""What the kinds of plot share."""

import numpy as np

from emgcodec.analysis.columns import Floats
from emgcodec.jobs.analysing.study import Column, Study

_DYNAMIC_RANGE = 60  # dB
_SHOWN_POWER = 0.995


def plain(text: str, most: int = 30) -> str:
    """Users' text, fit for a label."""
    text = "".join(c if c.isprintable() else " " for c in text)
    return text if len(text) <= most else text[: most - 3] + "..."


def label(column: Column, *studies: Study) -> str:
    units = {plain(column.unit_for(study.channel)) for study in studies}
    return f"{column.heading} ({' or '.join(sorted(units))})"


def decibel_label(*studies: Study) -> str:
    return label(Column("density", "PSD", "dB re U^2/Hz"), *studies)


def decibels(density: Floats) -> Floats:
    """Blank where there is no power."""
    return 10 * np.log10(np.where((density > 0) & (density < np.inf), density, np.nan))


def colour_range(levels: Floats) -> tuple[float, float]:
    top = float(np.nanmax(levels)) if np.isfinite(levels).any() else 0.0
    return top - _DYNAMIC_RANGE, top


def top_frequency(frequencies: Floats, density: Floats) -> float:
    """Where to end a frequency axis: past nearly all the power, and not below 500 Hz."""
    cumulative = np.nancumsum(density)
    reached = frequencies[np.argmax(cumulative >= _SHOWN_POWER * cumulative[-1])]
    return float(min(max(reached, 500), frequencies[-1]))


def binned(times: Floats, values: Floats, start: float, stop: float, count: int) -> Floats:
    """The mean of the finite values in each of `count` equal stretches, or NaN."""
    known = np.isfinite(values)
    sums, _ = np.histogram(times[known], count, (start, stop), weights=values[known])
    counts, _ = np.histogram(times[known], count, (start, stop))
    means: Floats = sums / np.where(counts > 0, counts, np.nan)
    return means
