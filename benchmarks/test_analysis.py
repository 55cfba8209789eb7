"""Memory and time of ``emgcodec analyze`` on 64 channels at 2048 Hz.

EMGCODEC_LONG_SECONDS sets the length, as in test_long.py. Each analysis also runs at half of it.
"""

import numpy as np
import pytest

from benchmarks.test_long import CHANNELS, FS, SECONDS, generate, measure

_ANALYSES = {
    "epochs": [],
    "one_interval": ["--intervals", f"0-{SECONDS}"],
    "contractions": ["--contractions"],
    "lp": ["--lp"],
    "spectrogram": ["--spectrogram"],
}
_SCIPY = """
import sys, numpy, scipy.signal
fs = int(sys.argv[2])
for column in numpy.load(sys.argv[1]).T:
    scipy.signal.spectrogram(column.astype(float), fs, "boxcar", fs, 0)
"""


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    level = np.repeat([5, 200, 200, 5, 5, 300, 300, 300, 5, 5], FS)[:, None]
    period = (level * np.random.default_rng(0).normal(size=(len(level), CHANNELS))).astype("<i2")
    folder = tmp_path_factory.mktemp("analysis")
    paths = [generate(folder / f"{s}.npy", period, s) for s in (SECONDS // 2, SECONDS)]
    yield paths
    for path in paths:
        path.unlink()


@pytest.fixture(scope="module")
def peer(files):
    """scipy's periodograms of the whole file in memory, one a second."""
    return measure("-c", _SCIPY, files[1], FS)


@pytest.mark.parametrize("name", _ANALYSES)
def test_the_command(files, peer, report, name):
    options = ["--fs", FS, "--csv", *_ANALYSES[name]]
    half, whole = (measure("-m", "emgcodec", "analyze", path, *options) for path in files)
    report(
        {
            "times_real_time": SECONDS / whole[0],
            "times_the_speed_of_scipy's_periodograms": peer[0] / whole[0],
            "MB_at_the_peak": whole[1],
            "times_the_memory_of_scipy": whole[1] / peer[1],
            "times_the_memory_at_half_the_length": whole[1] / half[1],
        }
    )
