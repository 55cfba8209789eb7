import numpy as np
import pytest
from scipy import signal

from emgcodec.formats.common.base import ChannelInfo
from emgcodec.jobs.accumulator import Accumulator
from emgcodec.report.channel_summary import ChannelSummary
from emgcodec.report.chart import Axis, Chart


def test_pieces_give_the_picture_of_the_whole():
    rng = np.random.default_rng(0)
    x = rng.integers(-100, 100, 48_000)
    x[30_016:30_080] *= 9
    y = x + rng.integers(-3, 4, len(x))
    summary = ChannelSummary(ChannelInfo("a", 200.0, x.dtype, len(x), "uV", -0.5, 10.0), start=7.0)
    accumulator = Accumulator(200.0, len(x), summary)
    for first in range(0, len(x), 7001):
        accumulator.add(0, x[first : first + 7001])
        accumulator.add(1, y[first : first + 7001])

    rows = np.array([10 - x / 2, 10 - y / 2, (x - y) / 2])
    np.testing.assert_array_equal(summary.trace.high, rows.reshape(3, 400, -1).max(axis=2))
    np.testing.assert_array_equal(summary.trace.low, rows.reshape(3, 400, -1).min(axis=2))
    frequencies, density = signal.welch(rows, 200, nperseg=50, noverlap=0)
    np.testing.assert_allclose(summary.frequencies, frequencies)
    np.testing.assert_allclose(summary.density(), density)
    times, features = summary.features()
    np.testing.assert_allclose(times, 8 + 2 * np.arange(120))
    np.testing.assert_allclose(features[:, 0, 0], rows[0].reshape(120, 2, 200).std(2).mean(1))
    assert summary.excerpt_times.mean() == pytest.approx(7 + 30_048 / 200, abs=0.2)


def test_a_line_runs_from_corner_to_corner_and_breaks_at_a_gap():
    chart = Chart(Axis("x", 0, 4), Axis("y", 0, 2, is_log=True), 466, 262)
    assert (chart.left, chart.right, chart.top, chart.bottom) == (52, 452, 24, 224)
    chart.line([0, 1, 2, 3, 4], [1, 10, np.nan, 10, 100], "red")
    assert 'd="M208 896l400-400M1408 496l400-400"' in chart.svg()
