"""A conversion keeps trigger and status codes exact, or refuses and names the channel."""

import numpy as np
import pytest

import emgcodec
from emgcodec.errors import InputError
from emgcodec.formats import registry
from tests.formats import samples

INDEX = np.arange(2000)
CODES = (INDEX % 100 < 10) * (INDEX // 100 + 1)
SUFFIXES = [known.suffixes[0] for known in registry.FORMATS if known.export]
# By name: the stored values, their gain and offset, and the formats that cannot hold them.
CHANNELS = {
    "Status": (CODES + (INDEX > 50) * (1 << 20), 1, 0, [".edf"]),
    "unlabelled": (CODES + (INDEX > 50) * (1 << 20), 1, 0, [".edf"]),
    "event": (CODES * 12345677, 1, 0, [".edf", ".bdf"]),
    "Trigger": (CODES * 10_000, 0.001, 0, []),
    "label": (CODES * 10, 0.1, 0, []),
    "marker": (CODES * 3000 - 32768, 1, 32768, []),
}


def convert(folder, name, values, suffix, **scale):
    emg = samples.emg(len(values), scale=1e5)[:, 0].astype(values.dtype)
    table = np.column_stack([emg, values])
    np.savez(folder / "x.npz", samples=table, fs=1000, channels=["EMG", name], **scale)
    target = folder / f"y{suffix}"
    stored = samples.encode(folder / "x.npz", signals_only=True).output
    samples.decode_file(stored, target, samples.Excerpt())
    channel = emgcodec.read(target, fs=1000).channels[1]
    return channel.samples if suffix == ".wav" else channel.physical()


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("name", CHANNELS)
def test_codes_are_exact_or_refused_by_name(tmp_path, name, suffix):
    values, gain, offset, refusing = CHANNELS[name]
    scale = {"gain": [1, gain], "offset": [0, offset]}
    if suffix in refusing:
        with pytest.raises(InputError, match=f"codes of {name} exactly"):
            convert(tmp_path, name, values, suffix, **scale)
        assert not (tmp_path / f"y{suffix}").exists()
        return
    expected = values * gain + offset
    expected = expected if suffix in (".npz", ".mat") else np.rint(expected)
    np.testing.assert_array_equal(convert(tmp_path, name, values, suffix, **scale), expected)


def test_fractional_levels_are_codes_too(tmp_path):
    with pytest.raises(InputError, match="codes of Trigger"):
        convert(tmp_path, "Trigger", CODES / 7, ".edf")
    two_levels = (3.3 * (CODES > 0)).astype(np.float32)
    np.testing.assert_allclose(convert(tmp_path, "Trigger", two_levels, ".edf"), two_levels, 1e-7)


def test_an_analog_trigger_is_converted_like_any_signal(tmp_path):
    values = 5.0 * (CODES > 0) + samples.emg(len(CODES), scale=0.01)[:, 0]
    np.testing.assert_allclose(convert(tmp_path, "Trigger", values, ".edf"), values, atol=1e-4)


def test_tiny_values_are_not_rounded_to_whole_numbers(tmp_path):
    found = convert(tmp_path, "label", CODES, ".csv", gain=[1, 1e-9])
    np.testing.assert_allclose(found, CODES * 1e-9)


def test_codes_that_floats_would_round_are_named(tmp_path):
    with pytest.raises(InputError, match="round Status"):
        convert(tmp_path, "Status", CODES + (1 << 60), ".wav")
