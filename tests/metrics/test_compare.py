"""compare(): the relative errors, the result, and what must not change it."""

from dataclasses import FrozenInstanceError

import numpy as np
import pytest

from emgcodec import EmgCodecError
from emgcodec.metrics import compare

FS = 500
FEATURE_ERRORS = ["arv_error", "rms_error", "mnf_error", "mdf_error", "skewness_error"]


def noisy_pair():
    rng = np.random.default_rng(0)
    x = rng.integers(-100, 100, (3 * FS, 2))
    return x, x + rng.integers(-20, 20, x.shape)


def test_the_result_is_frozen_and_has_keys():
    x, y = noisy_pair()
    quality = compare(x, y, FS)
    assert list(quality) == ["prd", "mse_percent", "snr_db", "max_error", *FEATURE_ERRORS]
    assert all(getattr(quality, name) is values for name, values in quality.items())
    assert "keys" not in quality
    with pytest.raises(FrozenInstanceError):
        quality.prd = 0


def test_channels_are_measured_apart():
    x, y = noisy_pair()
    both = compare(x, y, FS)
    for name, values in compare(x[:, 1], y[:, 1], FS).items():
        assert values.shape == (1,)
        assert values == pytest.approx(both[name][1:])


def test_errors_of_opposite_sign_do_not_cancel_across_epochs():
    x = noisy_pair()[0][:, 0]
    quality = compare(x, x * np.repeat([1.1, 0.8, 1.0], FS), FS)
    assert [quality[name].item() for name in FEATURE_ERRORS] == pytest.approx([10, 10, 0, 0, 0])


def test_each_spectral_error_follows_its_own_feature():
    phase = 2 * np.pi * np.arange(FS) / FS
    low, high = np.sin(50 * phase), np.sin(200 * phase)
    quality = compare(2 * low + high, 3 * low + high, FS)  # the high tone's share: 0.2, then 0.1
    assert quality.rms_error == pytest.approx([100 * (np.sqrt(2) - 1)])
    assert quality.mnf_error == pytest.approx([100 * (80 - 65) / 80])
    assert quality.mdf_error == pytest.approx([100 * (0.5 / 0.8 - 0.5 / 0.9) / 50.125])
    assert quality.skewness_error == pytest.approx([100 * (8 / 3 - 1.5) / 1.5])


@pytest.mark.parametrize(
    "convert, scale",
    [
        (lambda a: a.astype(np.int8), 1),
        (lambda a: a.astype(">i8") + 2**62, 1),
        (lambda a: (a + 200).astype(np.uint64) + np.uint64(2**64 - 500), 1),
        (lambda a: a.astype(np.float16), 1),
        (lambda a: a.astype(np.longdouble) + 2 ** np.longdouble(np.finfo("g").nmant - 1), 1),
        (lambda a: np.asfortranarray(a + 1e15), 1),
        (lambda a: a * 1e-300, 1e-300),
        (lambda a: a * 5e-324 * 2**40, 5e-324 * 2**40),
        (lambda a: a * 1.4e306, 1.4e306),
    ],
)
def test_type_offset_and_unit_change_nothing(convert, scale):
    x, y = noisy_pair()
    expected = dict(compare(x, y, FS))
    expected["max_error"] = expected["max_error"] * scale
    for name, values in compare(convert(x), convert(y), FS).items():
        assert values == pytest.approx(expected[name], rel=1e-9, abs=0), name


def test_silent_epochs_are_left_out_of_the_feature_errors():
    x, y = noisy_pair()
    x[:FS] = 7
    with_silence, without = compare(x, y, FS), compare(x[FS:], y[FS:], FS)
    for name in FEATURE_ERRORS:
        assert with_silence[name] == pytest.approx(without[name])


@pytest.mark.parametrize(
    "x", [[], [3], np.zeros((0, 3)), np.zeros((5, 0)), np.full(900, 0.1), [np.nan, np.inf, 1, 2]]
)
def test_an_exact_copy_has_no_error_however_degenerate(x):
    channels = np.shape(x)[1] if np.ndim(x) == 2 else 1
    for name, values in compare(x, x, FS).items():
        assert values.tolist() == [np.inf if name == "snr_db" else 0] * channels


def test_noise_for_silence_is_an_infinite_error_and_silence_for_noise_is_total():
    noise, silence = noisy_pair()[0][:, 0], np.zeros(3 * FS)
    for name in ["prd", *FEATURE_ERRORS]:
        assert compare(silence, noise, FS)[name] == [np.inf]
        assert compare(noise, silence, FS)[name] == pytest.approx([100], rel=0.01)


@pytest.mark.parametrize(
    "x, y, message",
    [
        (np.zeros((4, 2)), np.zeros((2, 4)), "cannot compare"),
        (np.zeros(4), np.zeros(1), "cannot compare"),
        (np.zeros((2, 2, 2)), np.zeros((2, 2, 2)), "samples, channels"),
        (np.zeros(4, complex), np.zeros(4), "integers or floats"),
    ],
)
def test_unusable_signals_are_refused(x, y, message):
    with pytest.raises(EmgCodecError, match=message):
        compare(x, y, FS)
