import numpy as np
import pytest

import emgcodec
from benchmarks import peers
from tests import corpus
from tools import corpus_sizes

RIVALS = {"fast": peers.Flac, "normal": peers.WavPack, "best": peers.WavPack}


@pytest.mark.parametrize("effort", RIVALS)
def test_lossless_encode(race, recording, effort):
    (x, fs), peer = recording, RIVALS[effort]()
    race(lambda: emgcodec.encode(x, fs, "lossless", effort, 1), lambda: peer.encode(x), x.size)


@pytest.mark.parametrize("effort", RIVALS)
def test_lossless_decode(race, recording, effort):
    (x, fs), peer = recording, RIVALS[effort]()
    ours, theirs = emgcodec.encode(x, fs, "lossless", effort), peer.encode(x)
    race(
        lambda: emgcodec.decode(ours, threads=1),
        lambda: peer.decode(theirs),
        x.size,
        bits_a_sample=8 * len(ours) / x.size,
        peer_bits_a_sample=8 * peers.size(theirs) / x.size,
    )


def sz3_size(x, bound):
    """The best of three layouts."""
    x, peer = x.astype(np.float32), peers.Sz3(bound)
    layouts = [x.T.reshape(-1), x.T.copy(), x.copy()]
    return min(peers.size(peer.encode(layout.squeeze())) for layout in layouts)


def rounded_wavpack_size(x, bound):
    """Channels go in pairs, which WavPack codes best."""
    counts = np.rint((x - np.median(x, axis=0)) / (2 * bound + 1)).astype(np.int16)
    peer = peers.WavPack(level=4)
    return sum(peers.size(peer.encode(counts[:, c : c + 2])) for c in range(0, x.shape[1], 2))


@corpus.needs_corpus
@pytest.mark.parametrize("peer_size", [sz3_size, rounded_wavpack_size])
@pytest.mark.parametrize("bound", [2, 8])
def test_max_error_size(report, bound, peer_size):
    def ratio(entry):
        ours = emgcodec.encode(entry.samples, entry.fs, f"max-error:{bound}")
        return len(ours) / peer_size(entry.samples, bound)

    ratios = corpus_sizes.by_group(corpus_sizes.entries(corpus.CORPUS, "lossless"), ratio)
    report(ratios)
    assert max(ratios.values()) < 1
