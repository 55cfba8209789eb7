import numpy as np
import pytest

import emgcodec
from emgcodec.analysis.decomposition import Decomposition, rate_of_agreement
from emgcodec.analysis.weak_axes import HARMFUL_LOSS, sampled_windows, weak_axis_loss
from tests.corpus import load, needs_corpus
from tests.known_firings import grid, matched_share


def round_trip(x, fs, mode):
    return emgcodec.decode(emgcodec.encode(x, fs, mode))


def loss(x, y, fs):
    kept = np.concatenate([np.arange(*span) for span in sampled_windows(fs, len(x))])
    return weak_axis_loss(x[kept], y[kept], fs)


@pytest.mark.parametrize("fs", [2048, 5000])
def test_the_units_found_are_distinct_ones_of_the_simulator(fs):
    x, firings = grid(fs)
    found = Decomposition(x, fs).firings
    shares = np.array([[matched_share(train, true) for true in firings] for train in found])
    assert len(set(shares.argmax(axis=1))) == len(found) >= 5
    assert shares.max(axis=1).min() > 0.85


def test_agreement_and_the_quick_estimate_fall_together():
    x = grid()[0]
    units = Decomposition(x, 2048)
    assert set(units.agreement(x)) == {1} and loss(x, x, 2048) == 0
    assert set(units.agreement(0 * x)) == {0}
    fine, coarse = (round_trip(x, 2048, mode) for mode in ("prd:1", "acelp"))
    assert np.mean(units.agreement(fine)) > 0.97 and loss(x, fine, 2048) < HARMFUL_LOSS
    assert np.mean(units.agreement(coarse)) < 0.9 and loss(x, coarse, 2048) > HARMFUL_LOSS


def test_noise_silence_and_a_moment_have_no_units():
    noise = np.random.default_rng(0).normal(size=(4000, 16))
    for x in (noise, 0 * noise, np.nan * noise, noise[:50]):
        assert Decomposition(x, 1000).agreement(x) == []


def test_rate_of_agreement_allows_a_lag_and_a_sample_of_jitter():
    train = np.arange(10) * 200
    other = np.r_[train[:8] + 30 + np.arange(8) % 2, 1900]
    assert rate_of_agreement(train, other, 2000) == 8 / (8 + 2 + 1)


def test_unrelated_channels_are_no_grid_even_with_one_mains_hum():
    rng = np.random.default_rng(0)
    hum = sum(np.sin(2 * np.pi * f * np.arange(8192) / 2048) for f in (50, 150, 250))
    x = (rng.normal(size=(8192, 32)) + 3 * hum[:, None]) * np.geomspace(1, 100, 32)
    assert loss(x, 0 * x, 2048) == 0


def test_the_estimate_overlooks_scale_a_gap_and_a_dead_channel():
    x = grid()[0].astype(float)
    y = round_trip(x, 2048, "prd:5")
    expected = loss(x, y, 2048)
    x[100:120] = y[100:120] = np.nan
    x, y = (np.column_stack([v * 1e-200, np.ones(len(v))]) for v in (x, y))
    assert loss(x, y, 2048) == pytest.approx(expected, abs=0.02)


@needs_corpus
@pytest.mark.parametrize(("mode", "is_harmful"), [("prd:1", False), ("prd:2", True)])
def test_the_estimate_divides_the_modes_of_a_real_grid(mode, is_harmful):
    x, fs = load("hd/openhdemg_vl.npz")
    assert (loss(x, round_trip(x, fs, mode), fs) > HARMFUL_LOSS) == is_harmful
