"""`faithful`: where its error lies, and what that keeps for a researcher."""

import numpy as np
import pytest
from scipy import signal

import emgcodec
from emgcodec.analysis.decomposition import Decomposition
from tests import known_firings
from tests.corpus import SHARED, needs_corpus
from tests.signals import FS, emg, evoked, needle, round_trip, window_prd
from tools import science


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("effort", ["fast", "normal", "best"])
def test_the_rest_just_before_an_onset_gets_no_more_error_than_any_rest(effort):
    """The onsets fall all over their windows, whose bounds alone would allow 25 times as much."""
    x, onsets = np.random.default_rng(0).normal(0, 4, 16 * FS), np.arange(1, 15) * (FS + 19)
    for onset in onsets:
        x[onset : onset + 400] += emg(16)[onset : onset + 400]
    error = round_trip(x, "faithful", effort=effort) - x
    assert max(rms(error[onset - 30 : onset]) for onset in onsets) < 0.2 * 4
    assert rms([error[onset - 30 : onset] for onset in onsets]) < 0.11 * 4
    assert rms([error[onset + 200 : onset + 300] for onset in onsets]) > 4


def test_the_error_partly_follows_the_spectrum():
    x = signal.lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=20 * FS))
    powers = (
        signal.welch(each, nperseg=32)[1][2:-1] for each in (x, round_trip(x, "faithful:2") - x)
    )
    assert np.polyfit(*map(np.log, powers), 1)[0] == pytest.approx(0.2, abs=0.06)


def test_the_error_partly_follows_a_grids_covariance():
    x = known_firings.grid()[0].astype(float)
    variances, axes = np.linalg.eigh(np.cov(x.T))
    errors = ((round_trip(x, "faithful", 2048) - x) @ axes).var(axis=0)
    assert 0.3 < np.polyfit(np.log(variances), np.log(errors), 1)[0] < 0.8


def test_the_simulators_firings_are_found_in_the_decoded_grid():
    x, firings = known_firings.grid()
    found = Decomposition(round_trip(x, "faithful", 2048), 2048).firings
    shares = np.array(
        [[known_firings.matched_share(train, true) for true in firings] for train in found]
    )
    assert len(set(shares.argmax(axis=1))) >= 5
    assert shares.max(axis=1).mean() > 0.9
    assert np.mean(Decomposition(x, 2048).agreement(round_trip(x, "faithful", 2048))) > 0.96


def test_needle_emg_survives_a_saturated_stretch():
    x = needle()
    x[60_000:85_000] = 32767
    assert window_prd(x, round_trip(x, "faithful", 23437.5), 23437.5).max() <= 10
    figures = science.needle("faithful")
    assert figures["over lossless"] < 0.5
    assert figures["peak to peak"] < 5


@pytest.mark.parametrize(("hum", "mains"), [(20, 50), (100, 60), (1000, 50)])
def test_evoked_potentials_keep_their_size_on_mains_hum(hum, mains):
    x, stimuli = evoked(hum=hum, mains=mains)
    y = round_trip(x, "faithful", 5000)
    assert window_prd(x, y, 5000).max() <= 10
    for response in (slice(stimulus + 75, stimulus + 250) for stimulus in stimuli):
        assert np.ptp(y[response]) == pytest.approx(np.ptp(x[response]), rel=0.05)
    assert rms([(x - y)[stimulus - 25 : stimulus] for stimulus in stimuli]) < 1.7 * rms(
        [(x - y)[stimulus - 2500 : stimulus - 500] for stimulus in stimuli]
    )


def test_hum_buys_little_error():
    x = evoked(hum=200)[0][:4000]
    assert rms(emgcodec.decode(emgcodec.encode(x, 5000, "faithful")) - x) < 0.03 * rms(x)


@needs_corpus
def test_real_bipolar_recordings():
    figures = science.bipolar(SHARED, "faithful")
    assert max(figures["total over prd:5"], figures["mean over prd:5"]) <= 1.25
    assert figures["window"] <= 10 and figures["RMS"] <= 2
    assert max(figures["MNF"], figures["MDF"]) <= 5
    assert figures["onsets"] == 65 and figures["moved"] <= 3


@needs_corpus
def test_a_real_grid():
    figures = science.grid(SHARED, "faithful", blind=False)
    assert figures["bits"] <= 1.75
    assert figures["agreement"] >= 0.94
