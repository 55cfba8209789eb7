"""Sizes on real recordings, against what other compressors were measured to reach."""

import numpy as np
import pytest

import emgcodec
from emgcodec import metrics
from tests import corpus
from tests.signals import round_trip
from tools import corpus_sizes

pytestmark = corpus.needs_corpus


@pytest.mark.parametrize(
    ("effort", "limits"),
    [("fast", (1.00, 0.92, 0.68)), ("normal", (0.975, 0.85, 0.64)), ("best", (0.96, 0.82, 0.60))],
)
def test_lossless_beats_flac(effort, limits):
    ratios = corpus_sizes.lossless_ratios(corpus.CORPUS, effort)
    assert all(np.less_equal(list(ratios.values()), limits)), ratios


def test_no_recording_loses_to_flac_or_wavpack():
    for entry in corpus_sizes.entries(corpus.CORPUS, "lossless"):
        peers = entry.peers["lossless"]
        assert entry.bits("lossless") <= 1.01 * min(peers["flac"], peers["wavpack"]), entry.name


@pytest.mark.parametrize("path", corpus.recordings(), ids=lambda path: path.stem)
def test_recordings_come_back_exactly_and_as_floats_cost_what_their_counts_do(path):
    x, fs = corpus.load(path)
    assert round_trip(x, "lossless", fs).tobytes() == x.tobytes()
    if x.dtype.kind != "f":
        scaled = x * 0.3051944
        data = emgcodec.encode(scaled, fs, "lossless")
        assert emgcodec.decode(data).tobytes() == scaled.tobytes()
        assert len(data) <= 1.03 * len(emgcodec.encode(x, fs, "lossless"))


def test_rms_error_beats_every_lossy_peer():
    """benchmarks/ holds `fast` and `best` to this, which takes minutes."""
    ratios = corpus_sizes.lossy_ratios(corpus.CORPUS, "normal")
    assert all(np.less_equal(list(ratios.values()), (0.78, 0.33, 0.95))), ratios


def test_the_papers_bits_carry_an_eighth_of_its_error():
    clips = [corpus.load(path) for path in corpus.recordings("paper")]
    assert (
        np.mean([metrics.mse_percent(x, round_trip(x, "bits:1.6", fs)) for x, fs in clips]) <= 0.85
    )


def test_the_measures_that_people_compute_survive_prd_5():
    clips = [corpus.load(path) for path in corpus.recordings("paper")]
    results = [metrics.compare(x, round_trip(x, "prd:5", fs), fs) for x, fs in clips]
    for name in ("rms_error", "arv_error", "mnf_error", "mdf_error"):
        assert np.mean([result[name] for result in results]) < 1, name


@pytest.mark.parametrize("path", corpus.recordings(), ids=lambda path: path.stem)
def test_prd_holds_in_every_channel(path):
    x, fs = corpus.load(path)
    assert metrics.prd(x, round_trip(x, "prd:5", fs)).max() <= 5
