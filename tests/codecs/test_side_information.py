import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as npst
from scipy.interpolate import BSpline

from emgcodec.binary import Cursor
from emgcodec.codecs import drift, patches, scale_factor
from emgcodec.transpose import copy_transposed
from tests.signals import FS, emg


@given(st.floats(1e-80, 1e80))
def test_a_magnitude_is_good_to_a_five_hundredth(value):
    assert scale_factor.read(Cursor(scale_factor.pack(value))) == pytest.approx(value, rel=0.002)


@given(
    npst.arrays("u4", st.integers(1, 300), elements=st.sampled_from([0, 1, 0x7FC00001, 0xFFC00000]))
)
def test_patches_restore_every_bit(words):
    samples, restored = words.view("f4"), np.zeros(len(words), "f4")
    patches.read(Cursor(patches.pack(samples, words > 0)), len(words), samples.dtype).apply(
        restored
    )
    assert restored.tobytes() == words.tobytes()


def test_a_baseline_is_a_cubic_b_spline():
    knots = np.random.default_rng(0).integers(-99, 99, 9)
    reference = BSpline(np.arange(-3, 10) * 50.0, 6 * 0.5 * knots, 3)
    values = drift.Spline(50, 0.5, knots).values(290)
    np.testing.assert_allclose(values, reference(np.arange(290)), atol=1e-9)


def test_a_signal_without_drift_gets_no_baseline():
    assert drift.remove(emg(), FS) == b"\0"


@pytest.mark.parametrize("dtype", ["u1", "i2", "f4", "f8", "g"])
@pytest.mark.parametrize("shape", [(8, 8), (131, 77), (9, 200), (3, 50)])
def test_transposing_agrees_with_numpy(dtype, shape):
    source = np.random.default_rng(0).integers(0, 255, shape).astype(dtype)[::-1]
    padded = np.zeros((shape[1], shape[0] + 2), dtype)
    copy_transposed(source, padded[:, 1:-1])
    np.testing.assert_array_equal(padded, np.pad(source.T, ((0, 0), (1, 1))))
