"""The coder against the figures that its paper reports."""

import numpy as np
import pytest

import emgcodec
from emgcodec import metrics, simulate
from tests import corpus
from tests.signals import round_trip


def mean_quality(clips, effort):
    results = [metrics.compare(x, round_trip(x, fs=fs, effort=effort), fs) for x, fs in clips]
    return {name: np.mean([result[name] for result in results]) for name in results[0]}


@pytest.fixture(scope="module")
def paper_clips():
    return [corpus.load(path) for path in corpus.recordings("paper")]


@corpus.needs_corpus
def test_real_clips_match_the_papers_table_3(paper_clips):
    quality = mean_quality(paper_clips, "normal")
    limits = {
        "mse_percent": 6.74,
        "arv_error": 3.11,
        "rms_error": 2.58,
        "mdf_error": 2.28,
        "mnf_error": 3.74,
        "skewness_error": 5.95,
    }
    assert {name: quality[name] for name, limit in limits.items() if quality[name] > limit} == {}
    assert mean_quality(paper_clips, "best")["mse_percent"] <= 5.5
    assert all(8 * len(emgcodec.encode(x, fs)) <= 1.6 * x.size for x, fs in paper_clips)


def test_simulated_signals_match_the_papers_table_2():
    recordings = [simulate.emg(force=force, seed=n) for force in (10, 30, 50, 70) for n in range(5)]
    clips = [(each.channels[0].samples, each.channels[0].fs) for each in recordings]
    assert mean_quality(clips, "normal")["mse_percent"] <= 11.2


@corpus.needs_corpus
@pytest.mark.parametrize("path", corpus.recordings(), ids=lambda path: path.stem)
def test_every_real_recording_keeps_most_of_every_channel(path):
    x, fs = corpus.load(path)
    assert metrics.mse_percent(x, round_trip(x, fs=fs)).max() < 45
