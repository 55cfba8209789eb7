"""Whether the LP peak differs between two phases of a movement, by Student's t-test."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from emgcodec.analysis.columns import Floats
from emgcodec.analysis.cutting import Cutter, Samples, Spans, spans_of
from emgcodec.analysis.filtering import Band, chunks
from emgcodec.analysis.frames import ORDER, WINDOW, Frames, Predictors, check_framing
from emgcodec.analysis.frequency import signal_columns
from emgcodec.analysis.trend import two_sided_p
from emgcodec.errors import InputError


@dataclass(frozen=True, eq=False)
class TTest:
    """Student's two-sample test, with one value a channel. It is NaN if windows are too few.

    Attributes
    ----------
    first_mean, first_sd, first_count, second_mean, second_sd, second_count : ndarray
        Mean, sample standard deviation and number of each phase's windows that are not silent.
    t, degrees_of_freedom, p : ndarray
        `t` is positive where the first phase is higher. `p` is two-sided.
    """

    first_mean: Floats
    first_sd: Floats
    first_count: Floats
    second_mean: Floats
    second_sd: Floats
    second_count: Floats
    t: Floats
    degrees_of_freedom: Floats
    p: Floats


@dataclass(frozen=True, eq=False)
class PhaseComparison:
    """A `TTest` of the LP peak's `frequency`, in Hz, and of its `amplitude`, in U/sqrt(Hz)."""

    frequency: TTest
    amplitude: TTest


def compare_phases(
    samples: ArrayLike,
    fs: float,
    first: ArrayLike,
    second: ArrayLike,
    window: int = WINDOW,
    *,
    order: int = ORDER,
    band: Band | None = None,
) -> PhaseComparison:
    """Compare the LP peaks of two phases, such as flexion and extension.

    Each interval gives as many windows as fit in its middle. They do not overlap, since the test
    takes them as independent. An interval shorter than `window` is one window of its own length.

    Parameters
    ----------
    samples : array_like
        (samples,) or (samples, channels).
    fs : float
        Sampling rate in Hz.
    first, second : array_like
        Each phase's pairs of (start, stop) in seconds.
    window, order, band
        As in `lp_spectrogram`.
    """
    columns = signal_columns(samples, fs)
    phases = [spans_of(intervals, fs, len(columns)) for intervals in (first, second)]
    tests = []
    for column in columns.T:
        meter = PhaseMeter(fs, phases, window, order)
        blocks = [block for chunk in chunks(column, fs, band) for block in meter.push(chunk)]
        tests.append(t_tests(np.concatenate(blocks)))
    return PhaseComparison(*(TTest(*test) for test in np.stack(tests, axis=-1)))


class PhaseMeter:
    """Yields rows of (start, stop, phase from 1, peak frequency, peak amplitude)."""

    def __init__(self, fs: float, phases: list[Spans], window: int, order: int) -> None:
        check_framing(None, window, None, order)
        windows = []
        for phase, spans in enumerate(phases, 1):
            if not len(spans):
                raise InputError("each phase needs at least one interval")
            for start, stop in spans:
                length = min(window, stop - start)
                if length <= order:
                    raise InputError(
                        f"an interval of {length} samples is too short for an order of {order}"
                    )
                starts = np.arange(start + (stop - start) % length // 2, stop - length + 1, length)
                windows.append(np.column_stack([starts, starts + length, [phase] * len(starts)]))
        self._fs, self._order, self._windows = fs, order, np.concatenate(windows)
        self._cutter = Cutter(self._windows[:, :2])

    def push(self, samples: Samples) -> Iterator[Floats]:
        by_length: dict[int, dict[int, Samples]] = {}
        for index, values in self._cutter.push(samples):
            by_length.setdefault(len(values), {})[index] = values
        blocks = []
        for group in by_length.values():
            windows = self._windows[list(group)]
            peaks = Predictors(Frames(np.array([*group.values()]), self._fs), self._order).peaks()
            blocks.append(np.column_stack([windows[:, :2] / self._fs, windows[:, 2], *peaks]))
        if blocks:
            rows = np.concatenate(blocks)
            yield rows[np.argsort(rows[:, 1], kind="stable")]


def t_tests(rows: Floats) -> Floats:
    """Return `TTest`'s fields for the frequency and for the amplitude of a `PhaseMeter`'s rows."""
    rows = rows[np.isfinite(rows[:, 3])]
    first, second = rows[rows[:, 2] == 1], rows[rows[:, 2] == 2]
    return np.array([_t_test(first[:, column], second[:, column]) for column in (3, 4)])


def _t_test(first: Floats, second: Floats) -> list[float]:
    counts = np.array([len(first), len(second)])
    freedom = max(int(counts.sum()) - 2, 0)
    with np.errstate(all="ignore"):
        means = np.array([first.sum(), second.sum()]) / counts
        squares = np.array([np.sum((first - means[0]) ** 2), np.sum((second - means[1]) ** 2)])
        sds = np.sqrt(squares / np.maximum(counts - 1, 0))
        t = (means[0] - means[1]) / np.sqrt(squares.sum() / freedom * (1 / counts).sum())
    return [*np.column_stack([means, sds, counts]).flat, t, freedom, two_sided_p(t, freedom)]
