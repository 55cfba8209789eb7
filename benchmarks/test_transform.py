import numpy as np
import pytest
from scipy import optimize, signal

import emgcodec
from benchmarks import peers
from tests import corpus
from tools import corpus_sizes


def test_prd_encode(race, recording):
    (x, fs), peer = recording, peers.WavPack()
    race(lambda: emgcodec.encode(x, fs, "prd:5", threads=1), lambda: peer.encode(x), x.size)


def test_prd_decode(race, recording):
    (x, fs), peer = recording, peers.WavPack()
    ours, theirs = emgcodec.encode(x, fs, "prd:5"), peer.encode(x)
    race(
        lambda: emgcodec.decode(ours, threads=1),
        lambda: peer.decode(theirs),
        x.size,
        bits_a_sample=8 * len(ours) / x.size,
    )


@pytest.fixture
def same_error(recording):
    """SZ3 at about 5% error, its input, and our mode for the error that it really leaves."""
    x, _ = recording
    planes = np.ascontiguousarray(x.T, np.float32).squeeze()
    peer = peers.Sz3(0.05 * np.sqrt(3) * float(np.median(x.std(axis=0))))
    error = np.sqrt(np.mean((peer.decode(peer.encode(planes)) - planes).astype(float) ** 2))
    return peer, planes, f"rms-error:{error}"


def test_fast_rms_encode(race, recording, same_error):
    (x, fs), (peer, planes, mode) = recording, same_error
    race(lambda: emgcodec.encode(x, fs, mode, "fast", 1), lambda: peer.encode(planes), x.size)


def test_fast_rms_decode(race, recording, same_error):
    (x, fs), (peer, planes, mode) = recording, same_error
    ours, theirs = emgcodec.encode(x, fs, mode, "fast"), peer.encode(planes)
    race(
        lambda: emgcodec.decode(ours, threads=1),
        lambda: peer.decode(theirs),
        x.size,
        bits_a_sample=8 * len(ours) / x.size,
        peer_bits_a_sample=8 * peers.size(theirs) / x.size,
    )


@corpus.needs_corpus
def test_sizes_of_the_efforts(report):
    normal, fast, best = (
        corpus_sizes.lossy_ratios(corpus.CORPUS, each) for each in ("normal", "fast", "best")
    )
    report({f"{group}_best_over_normal": best[group] / normal[group] for group in normal})
    assert all(fast[group] <= 1.12 * normal[group] for group in normal)
    assert all(best[group] <= 0.98 * normal[group] for group in normal)


def water_filling_error(x, bits):
    """The least error of a stationary Gaussian signal with x's spectrum, at this rate."""
    spectrum = signal.welch(x - x.mean(), nperseg=512, detrend=False)[1][1:-1]
    spectrum *= x.var() / spectrum.mean()

    def excess_bits(level):
        return np.mean(0.5 * np.log2(np.maximum(spectrum / 2**level, 1))) - bits

    return np.minimum(spectrum, 2 ** optimize.brentq(excess_bits, -60, 60)).mean()


@corpus.needs_corpus
@pytest.mark.parametrize("effort", ["normal", "best"])
def test_decibels_from_reverse_water_filling(report, effort):
    """A bursty clip is not stationary, so it can come out below."""
    distances, errors = {}, []
    for path in corpus.recordings("paper"):
        x, fs = corpus.load(path)
        data = emgcodec.encode(x, fs, "bits:1.6", effort)
        error = np.mean((x - emgcodec.decode(data).astype(float)) ** 2)
        distances[path.stem] = 10 * np.log10(
            error / water_filling_error(x[:, 0], 8 * len(data) / x.size)
        )
        errors.append(100 * error / x.var())
    report({**distances, "percent_mean_mse": np.mean(errors)})
    assert max(distances.values()) < 1.53  # what a plain quantiser alone would lose
