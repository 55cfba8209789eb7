"""PRD, MSE, SNR and largest error, whole and in chunks."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as npst

from emgcodec import EmgCodecError, metrics

REAL_TYPES = npst.integer_dtypes() | npst.unsigned_integer_dtypes() | npst.floating_dtypes()


def finite_arrays(length):
    return npst.arrays(REAL_TYPES, length, elements={"allow_nan": False, "allow_infinity": False})


def to_float(fraction):
    try:
        return float(fraction)
    except OverflowError:
        return math.inf


def test_a_worked_example():
    x, y = np.array([0, 10, 0, 10]), np.array([0, 9, 0, 10])
    assert metrics.prd(x, y) == pytest.approx([10])
    assert metrics.mse_percent(x, y) == pytest.approx([1])
    assert metrics.snr_db(x, y) == pytest.approx([20])
    assert metrics.max_error(x, y) == [1]


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(st.data(), st.integers(1, 8))
def test_any_two_types_in_two_chunks_agree_with_exact_arithmetic(data, length):
    x, y = data.draw(finite_arrays(length)), data.draw(finite_arrays(length))
    cut = data.draw(st.integers(0, length))
    distortion = metrics.Distortion()
    distortion.add(x[:cut], y[:cut])
    distortion.add(x[cut:], y[cut:])

    exact_x, exact_y = ([Fraction(value) for value in a.tolist()] for a in (x, y))
    errors = [abs(b - a) for a, b in zip(exact_x, exact_y, strict=True)]
    error_energy = sum(error**2 for error in errors)
    energy = sum((value - sum(exact_x) / length) ** 2 for value in exact_x)
    silent_result = math.inf if error_energy else 0
    mse = to_float(100 * error_energy / energy) if energy else silent_result
    assert distortion.mse_percent == pytest.approx([mse], rel=1e-9, abs=1e-300)
    assert distortion.max_error == pytest.approx([to_float(max(errors))], rel=1e-12, abs=0)


def test_chunks_of_a_growing_drifting_signal_match_the_plain_formula():
    rng = np.random.default_rng(0)
    growth = np.geomspace(1e-3, 1e3, 100_000)[:, None]
    x = (rng.normal(size=(100_000, 3)) + np.array([0, 1, -5])) * growth
    y = x + rng.normal(size=x.shape)
    distortion = metrics.Distortion(channels=3)
    for rows in np.split(np.arange(len(x)), [0, 1, 160, 5000, 90_000]):
        distortion.add(x[rows], y[rows])
    assert distortion.prd == pytest.approx(100 * np.sqrt(((y - x) ** 2).mean(0)) / x.std(0))
    assert np.array_equal(distortion.max_error, np.abs(y - x).max(axis=0))


def test_an_offset_in_the_decoded_signal_is_an_error():
    x = np.array([-1.0, 1.0])
    assert metrics.prd(x, x + 0.5) == pytest.approx([50])


@pytest.mark.parametrize("gap", [np.nan, np.inf, -np.inf])
def test_non_finite_samples_are_left_out_only_where_the_signals_agree(gap):
    x, y = np.array([gap, 0, 10, gap, 0, 10]), np.array([gap, 0, 9, gap, 0, 10])
    distortion = metrics.Distortion()
    distortion.add(x[:1], y[:1])
    distortion.add(x[1:], y[1:])
    assert distortion.prd == pytest.approx([10])
    assert distortion.max_error == [1]

    y[3] = 0
    for a, b in [(x, y), (y, x)]:
        assert metrics.prd(a, b) == metrics.max_error(a, b) == -metrics.snr_db(a, b) == [np.inf]


def test_a_chunk_must_have_the_declared_channels():
    with pytest.raises(EmgCodecError, match="expected 2 channels"):
        metrics.Distortion(2).add(np.zeros(4), np.zeros(4))


def test_compression_factor():
    assert metrics.compression_factor(160 * 12, 244) == pytest.approx(87.3, abs=0.05)
    assert metrics.compression_factor(np.uint8(100), np.uint8(150)) == -50
    assert metrics.compression_factor(0, 0) == 0
    assert metrics.compression_factor(0, 1) == -math.inf
    with pytest.raises(EmgCodecError, match="0 or more"):
        metrics.compression_factor(-1, 1)
