import subprocess

import pytest

import emgcodec
from benchmarks.amr import Amr


@pytest.fixture(scope="module")
def amr(tmp_path_factory):
    try:
        return Amr(tmp_path_factory.mktemp("amr"))
    except subprocess.CalledProcessError:
        pytest.skip("needs Debian's libopencore-amrnb-dev")


def test_acelp_encode(race, recording, amr):
    x, fs = recording
    race(lambda: emgcodec.encode(x, fs, threads=1), lambda: amr.encode(x), x.size)


def test_acelp_decode(race, recording, amr):
    x, fs = recording
    ours, theirs = emgcodec.encode(x, fs), amr.encode(x)
    race(
        lambda: emgcodec.decode(ours, threads=1),
        lambda: amr.decode(theirs),
        x.size,
        bits_a_sample=8 * len(ours) / x.size,
    )
