import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

from emgcodec import EmgCodecError, analysis, metrics
from emgcodec.analysis.frequency import LONGEST
from tests import corpus

FS = 1000


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def tone(frequency, seconds=1):
    return np.sin(2 * np.pi * frequency * np.arange(seconds * FS) / FS)


@pytest.mark.parametrize("dtype", ["int16", "uint8", "int64", "float32", ">f8"])
@pytest.mark.parametrize("epoch", [1, 0.333, 99])
def test_shared_measures_are_those_of_the_metrics(dtype, epoch):
    x = (noise(3500, 2) * 20 + 128).astype(dtype)
    theirs = metrics.epoch_features(x, FS, epoch)
    table = analysis.frequency_table(x, FS, epoch)
    given = analysis.frequency_table(x, FS, intervals=np.c_[table.start, table.stop])
    for name in ("mnf", "mdf", "rms", "arv"):
        assert_array_equal(getattr(table, name), getattr(theirs, name))
        assert_array_equal(getattr(given, name), getattr(theirs, name))


def test_two_tones():
    table = analysis.frequency_table(7 + 2 * tone(50) + tone(200), FS)
    # The cumulative power is 0.8 in 150 bins and 1 in 301: its mean lies within the upper tone.
    level = (0.8 * 150 + 301) / 501
    expected = {
        "mnf": 0.8 * 50 + 0.2 * 200,
        "mdf": 49.5 + 0.5 / 0.8,
        "peak_frequency": 50,
        "biopac_mean_frequency": 199.5 + (level - 0.8) / 0.2,
        "total_power": 2.5,
        "mean_power": 2.5 / 501,
    }
    assert {name: getattr(table, name).item() for name in expected} == pytest.approx(expected)


def test_intervals_in_any_order_match_scipy():
    x = noise(70_000)
    intervals = [(65, 66.001), (0.5, 2), (1, 1.25), (69, 80)]
    table = analysis.frequency_table(x, FS, intervals=intervals)
    assert_array_equal(table.stop, [66.001, 2, 1.25, 70])
    for row, (start, stop) in enumerate(intervals):
        f, p = signal.periodogram(x[round(start * FS) : round(stop * FS)], FS)
        assert_allclose(table.mean_power[row], p.mean())
        assert_allclose(table.total_power[row], p.sum() * f[1])
        assert_allclose(table.peak_frequency[row], f[p.argmax()])
        assert_allclose(table.mnf[row], f @ p / p.sum())


def test_a_very_long_interval_is_bartletts_estimate():
    part = LONGEST - 1000
    x = noise(3 * part) * np.linspace(1, 5, 3 * part)
    f, p = signal.welch(x, FS, "boxcar", part, noverlap=0)
    table = analysis.frequency_table(x, FS, epoch=1e9)
    assert_allclose(table.mnf, f @ p / p.sum())
    assert_allclose(table.mean_power, p.mean())
    assert_allclose(table.arv, np.abs(x).mean(), rtol=1e-4)


def test_silent_and_missing_epochs():
    x = np.r_[np.full(FS, 3.0), np.full(FS, np.nan), tone(100)]
    x[-100:] = np.inf
    table = analysis.frequency_table(x, FS)
    assert_allclose(table.total_power[:, 0], [0, np.nan, 0.5])
    assert_allclose(table.peak_frequency[:, 0], [np.nan, np.nan, 100])
    line = analysis.fatigue_trend(table).mdf
    assert line.count == 1 and np.isnan(line.slope)


def test_the_trend_of_falling_tones():
    x = np.concatenate([tone(100 - 2 * second) for second in range(10)])
    line = analysis.fatigue_trend(analysis.frequency_table(x, FS)).mnf
    assert_allclose([line.slope, line.initial, line.percent_per_minute], [[-2], [100], [-120]])


def test_the_trend_matches_scipy():
    table = analysis.frequency_table(noise(9000, 2), FS)
    line, fit = analysis.fatigue_trend(table).mdf, stats.linregress(table.start, table.mdf[:, 1])
    assert_allclose([line.slope[1], line.initial[1], line.r[1], line.p[1]], fit[:4])


@corpus.needs_corpus
def test_a_tiring_biceps():
    x, fs = corpus.load("dynamic/plux_biceps_fatigue.npz")
    (contractions,) = analysis.find_contractions(x, fs)
    assert len(contractions) == 30
    for intervals, p in ((None, 0.01), (contractions, 1e-8)):
        trend = analysis.fatigue_trend(analysis.frequency_table(x, fs, intervals=intervals))
        for line in (trend.mdf, trend.mnf):
            assert line.percent_per_minute < -5 and line.p < p


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"samples": []}, "no samples"),
        ({"fs": 0}, "fs must be"),
        ({"epoch": np.nan}, "epoch must be"),
        ({"epoch": 1e-4}, "fewer than 2"),
        ({"intervals": [(2, 1)]}, "start < stop"),
        ({"intervals": [(5, 6)]}, "holds no sample"),
        ({"intervals": [1, 2, 3]}, "pairs"),
        ({"band": (600, 700)}, "holds nothing"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(EmgCodecError, match=message):
        analysis.frequency_table(**{"samples": noise(2000), "fs": FS, **arguments})


@pytest.mark.parametrize("measure", [analysis.frequency_table, analysis.instantaneous_rms])
def test_a_memmap_is_not_copied(tmp_path, measure):
    x = np.memmap(tmp_path / "x", "i2", "w+", shape=1 << 21)
    tracemalloc.start()
    measure(x, FS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes


def test_importing_loads_nothing_heavy():
    code = (
        "import sys; from emgcodec.analysis import *;"
        "assert not {'scipy', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
