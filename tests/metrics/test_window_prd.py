"""The worst window, against scipy's detrending and numpy's line fit."""

import numpy as np
import pytest
from scipy import signal

from emgcodec.analysis.window_prd import WindowPrd, window_length
from emgcodec.metrics import Comparison, compare

FS, WINDOW = 1000, 250


def drifting_pair():
    """Twelve windows and a remainder, on a slope. The signal is quiet from 1.5 to 1.75 s."""
    rng = np.random.default_rng(0)
    x = rng.integers(-50, 50, 3100)
    x[1500:1750] //= 10
    x += np.arange(len(x)) // 40
    return x, x + rng.integers(-1, 2, len(x))


def measured(x, y, fs=FS, chunk=10**9):
    windows = WindowPrd(fs)
    for first in range(0, len(x), chunk):
        windows.add(x[first : first + chunk], y[first : first + chunk])
    return windows


def test_a_window_is_a_quarter_second_but_at_least_32_samples():
    assert [window_length(fs) for fs in (10, 200, 2048, 23437.5)] == [32, 50, 512, 5859]


@pytest.mark.parametrize("chunk", [1, 249, 1000, 5000])
def test_the_worst_whole_window_is_found_however_the_samples_arrive(chunk):
    x, y = drifting_pair()
    y[3000:] = 0
    a, b = (v[:3000].reshape(-1, WINDOW) for v in (x, y))
    prds = 100 * np.linalg.norm(b - a, axis=1) / np.linalg.norm(signal.detrend(a), axis=1)
    windows = measured(x, y, chunk=chunk)
    assert (windows.worst_prd, windows.worst_start) == (pytest.approx(prds.max()), 1.5)
    np.testing.assert_array_equal(windows.worst_samples, [a[6], b[6]])
    assert windows.lost_seconds == 0


@pytest.mark.parametrize(
    "convert",
    [
        lambda a: a.astype(np.int8),
        lambda a: (a + 2**32 - 200).astype(">u4"),
        lambda a: a + 2**62,
        lambda a: a.astype(np.float16),
        lambda a: a + 1e15,
        lambda a: a * 1e-300,
        lambda a: a * 1e306,
    ],
)
def test_type_offset_and_unit_change_nothing(convert):
    x, y = drifting_pair()
    assert measured(convert(x), convert(y)).worst_prd == pytest.approx(measured(x, y).worst_prd)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_the_line_is_fitted_to_the_samples_that_are_there(dtype):
    x, y = (v.astype(dtype) for v in drifting_pair())
    x[:300] = y[:300] = x[1500:1600] = y[1500:1600] = np.nan
    times = np.arange(1600, 1750)
    residual = x[times] - np.polyval(np.polyfit(times, x[times], 1), times)
    expected = 100 * np.linalg.norm((y - x)[times]) / np.linalg.norm(residual)
    assert measured(x, y).worst_prd == pytest.approx(expected)
    y[2600] = np.nan
    assert (measured(x, y).worst_prd, measured(x, y).worst_start) == (np.inf, 2.5)


@pytest.mark.parametrize("level", [np.int16(7), 0.1, np.float32(0.1)])
def test_a_flat_window_is_exact_or_infinitely_wrong_but_never_lost(level):
    x = np.full(1000, level)
    y = x.copy()
    assert measured(x, y).worst_prd == 0
    y[600] += 1
    windows = measured(x, y)
    assert (windows.worst_prd, windows.worst_start, windows.lost_seconds) == (np.inf, 0.5, 0)


def test_windows_that_come_back_flat_are_counted_in_seconds():
    x, y = drifting_pair()
    y[500:1250] = 20
    assert measured(x, y).lost_seconds == 0.75


def test_a_signal_shorter_than_a_window_is_one():
    x = drifting_pair()[0][:100]
    windows = measured(x, 0 * x, chunk=30)
    expected = 100 * np.linalg.norm(x) / np.linalg.norm(signal.detrend(x))
    assert (windows.worst_prd, windows.lost_seconds) == (pytest.approx(expected), 0.1)


def test_compare_has_it_by_channel_and_its_mapping_is_as_released():
    x, y = drifting_pair()
    quality = compare(np.column_stack([x, x]), np.column_stack([x, y]), FS)
    assert quality.worst_window_prd.tolist() == [0, measured(x, y).worst_prd]
    assert quality.worst_window_start.tolist() == [0, 1.5]
    assert len(Comparison(**quality)) == len(Comparison(*quality.values())) == 9
