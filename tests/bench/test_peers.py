import sys

import numpy as np
import pytest

from emgcodec import bench
from emgcodec.bench.codec import round_trip
from emgcodec.bench.peers import PEERS, adpcm, wavelet
from emgcodec.errors import UnsupportedError
from tests.formats.samples import emg, prd


def variants(family, setting=None):
    try:
        return PEERS[family][setting or family]()
    except UnsupportedError as error:
        pytest.skip(str(error))


@pytest.mark.parametrize("family", ["flac", "wavpack", "pcodec", "zstd", "xz"])
@pytest.mark.parametrize(
    ("dtype", "low", "high"),
    [("i1", -128, 127), ("i2", -32768, 32767), ("u2", 0, 65535), ("i4", -(2**23), 2**23 - 1)],
)
def test_lossless_peers_give_back_their_full_range(family, dtype, low, high):
    x = np.random.default_rng(0).integers(low, low + 9, (1001, 9)).astype(dtype)
    x[:2] = [[low], [high]]
    for codec in variants(family):
        np.testing.assert_array_equal(round_trip(codec, x, 1000).decoded, x)


@pytest.mark.parametrize("family", ["sz3", "rounded-flac", "rounded-pcodec", "wavelet"])
def test_lossy_peers_land_near_their_aim_in_weak_and_strong_channels(family):
    x = np.random.default_rng(1).normal(size=(3001, 3)) * [1e-5, 1, 1e4] + [0, 500, 0]
    for codec in variants(family, f"{family}:5"):
        assert prd(x, round_trip(codec, x, 1000).decoded) == pytest.approx([5] * 3, rel=0.2)


def test_wavelet_coder_is_near_the_entropy_of_rounded_gaussian_noise():
    x = np.random.default_rng(2).normal(size=(20_000, 1))
    trip = round_trip(*variants("wavelet", "wavelet:10"), x, 1000)
    entropy = 0.5 * np.log2(2 * np.pi * np.e / 12) - np.log2(prd(x, trip.decoded)[0] / 100)
    assert entropy - 0.1 < 8 * trip.size / x.size < entropy + 0.3


@pytest.mark.parametrize("radix", wavelet._DIGITS)
def test_wavelet_sizes_survive_every_packing(radix):
    sizes = np.array([0, 1, 0, 0, 3, 5, 15, 254, 255, 70_000, 0], np.uint32)
    np.testing.assert_array_equal(wavelet._unpack_sizes(wavelet._pack_sizes(sizes, radix)), sizes)


@pytest.mark.parametrize("length", [504, 506, 5000])
def test_adpcm_spends_four_bits_and_follows_a_tone(length):
    x = 1000 * np.sin(np.arange(length)[:, None] * [0.1, 0.2, 0.3])
    data = adpcm.encode(x, 1000)
    assert 4 < 8 * len(data) / x.size < 4.05 + 8 * 90 / x.size
    assert prd(x, adpcm.decode(data)).max() < 4


@pytest.mark.parametrize("length", [1, 17])
def test_no_peer_fails_on_a_short_flat_signal(length):
    result = bench.run(np.full((length, 2), 7, np.int16), 1000, modes=[])
    assert {each.name for each in result.skipped if each.status != "missing"} <= {"wavpack"}
    assert "failed" not in {each.status for each in result.skipped}
    assert {each.max_error for each in result.results} == {0}


def test_a_peer_gets_its_best_arrangement_though_the_recording_begins_at_rest():
    rng = np.random.default_rng(3)
    x = np.repeat(rng.integers(-999, 999, (6000, 32)), 2, axis=1).astype(np.int16)
    x[:3000] = 0
    sizes = [len(codec.encode(x, 1000)) for codec in variants("flac")]
    assert bench.run(x, 1000, modes=[], peers=["flac"])["flac"].bytes == min(sizes) < max(sizes)


def test_missing_peers_are_listed_with_how_to_get_them(monkeypatch):
    for module in ("pywt", "wavpack_numcodecs.wavpack"):
        monkeypatch.setitem(sys.modules, module, None)
    result = bench.run(emg(500, 1), 1000, modes=[], peers=["wavelet", "wavpack", "xz"])
    assert [each.name for each in result.results] == ["xz"]
    wavelets, wavpack = result.skipped
    assert (wavelets.status, wavpack.status) == ("missing", "missing")
    assert "emgcodec[peers]" in wavelets.reason
    assert "pip install wavpack-numcodecs" in wavpack.reason


def test_a_peer_that_cannot_take_the_data_says_so():
    variants("flac")
    x = np.append(np.linspace(0, 1, 500), np.nan)
    result = bench.run(x, 1000, modes=["lossless"], peers=["flac", "rounded-flac", "adpcm"])
    assert [each.name for each in result.results] == ["lossless"]
    found = [(each.name, each.status) for each in result.skipped]
    assert found == [(name, "unsuitable") for name in ("flac", "rounded-flac", "adpcm")]
