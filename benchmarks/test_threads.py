"""Two threads against one, on recordings of many blocks. The target is 1.7 times."""

import os

import numpy as np
import pytest

import emgcodec

pytestmark = [
    pytest.mark.skipif((os.cpu_count() or 1) < 2, reason="needs two processors"),
    pytest.mark.usefixtures("processors"),
    pytest.mark.parametrize("mode", ["acelp", "lossless", "prd:5"]),
]


@pytest.fixture(scope="module")
def long_recording(recording):
    """Three minutes of the grid, or 70 of one channel."""
    x, fs = recording
    return np.tile(x, (6 if x.shape[1] > 1 else 2, 1)), fs


def test_two_threads_encode(race, long_recording, mode):
    x, fs = long_recording
    race(
        lambda: emgcodec.encode(x, fs, mode, threads=2),
        lambda: emgcodec.encode(x, fs, mode, threads=1),
        x.size,
    )


def test_two_threads_decode(race, long_recording, mode):
    x, fs = long_recording
    data = emgcodec.encode(x, fs, mode)
    race(lambda: emgcodec.decode(data, threads=2), lambda: emgcodec.decode(data, threads=1), x.size)
