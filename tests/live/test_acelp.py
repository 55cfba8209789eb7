"""Live ACELP's quality and size on a perfect link."""

import numpy as np
import pytest

from tests import corpus
from tests.live.hard import CHANGE, FRAMES, NAMES, hard
from tests.live.link import FRAME, frame_errors, overhead, receive, recording, send, signal, through
from tests.signals import FLOAT_TYPES, INTEGER_TYPES, as_type, mse_percent, round_trip


@pytest.mark.parametrize("dtype", INTEGER_TYPES + FLOAT_TYPES[:3])
def test_every_type_is_coded_about_as_well_as_in_a_file(dtype):
    x = as_type(signal(20), dtype)
    assert mse_percent(x, through(x)) < 1.2 * mse_percent(x, round_trip(x))


def test_more_pulses_cost_their_bits_and_lower_the_error():
    x, errors = signal(20), []
    for pulses, bits in {5: 184, 10: 244, 15: 304, 20: 344}.items():
        header, packets = send(x, f"acelp:{pulses}")
        assert 6 < np.mean([len(packet) for packet in packets]) - bits / 8 <= 9
        errors.append(mse_percent(x, receive(header, packets)[0]))
    assert errors == sorted(errors, reverse=True)


@pytest.mark.parametrize("scale", [1e-18, 1e-9, 1e15])
def test_the_unit_hardly_matters(scale):
    x = signal(20)
    assert mse_percent(x * scale, through(x * scale)) < 1.1 * mse_percent(x, through(x))


@pytest.mark.parametrize("channels", [1, 8, 64])
@pytest.mark.parametrize("name", NAMES)
def test_hard_signals_keep_their_budget_and_their_quality(name, channels):
    x, clean = hard(name, channels)
    header, packets = send(x, effort="fast")
    assert overhead(packets, channels) <= 8 + channels
    errors, settled = frame_errors(x, receive(header, packets)[0]), CHANGE // FRAME + 6
    usual = frame_errors(clean[:, :8], round_trip(clean[:, :8], effort="fast"))
    assert errors[settled:, :8].mean() < 1.5 * usual[settled:].mean()


@pytest.mark.parametrize("name", ["onset", "silence", "surge"])
def test_an_onset_is_not_clipped_in_its_own_frame(name):
    x = hard(name, 8)[0][: CHANGE + 90]
    assert mse_percent(x[CHANGE:], through(x)[CHANGE:]) < 15


def test_restless_baselines_cannot_break_the_budget():
    rng = np.random.default_rng(0)
    jumps = rng.normal(0, 1e5, (2 * FRAMES, 32)).repeat(FRAME, axis=0)
    x = signal(2 * FRAMES, 32) + jumps + rng.normal(0, 1e9, 32)
    assert overhead(send(x, effort="fast")[1], 32) <= 8 + 32


def test_flat_channels_come_back_exactly():
    x = signal(12, 5).astype("i4")
    x[:, 1:] = [0, -7, 32767, 8_000_001]
    assert np.array_equal(through(x)[:, 1:], x[:, 1:])


def test_full_range_integers_saturate_and_do_not_wrap():
    x = (signal(20) * 3e4 / signal(20).std()).clip(-32768, 32767).astype("i2")
    assert mse_percent(x, through(x)) < 1.2 * mse_percent(x, round_trip(x))


def test_values_that_are_not_finite_come_back_and_harm_no_others():
    x = signal(20, 2) + 5000
    holed = x.copy()
    holed[:200, 0], holed[1000:1500, 1], holed[[700, 2000], 0] = np.nan, np.nan, [np.inf, -np.inf]
    y, finite = through(holed), np.isfinite(holed)
    assert np.array_equal(y[~finite], holed[~finite], equal_nan=True)
    assert mse_percent(x[finite], y[finite]) < 1.2 * mse_percent(x, through(x))


def test_many_channels():
    x = signal(3, 520).astype("i2")
    errors = frame_errors(x, through(x, effort="fast")).mean(axis=0)
    assert (errors < 0.25 * x.var(axis=0)).all()


@corpus.needs_corpus
@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (1, 30000), (1e-6, 0)])
def test_real_clips_are_within_a_tenth_of_the_files_error(gain, offset):
    for path in corpus.recordings("paper"):
        x, fs = recording(path)
        x, rest = x.astype("i4") * gain + offset, slice(round(fs), None)
        live, filed = through(x, fs=fs), round_trip(x, fs=fs)
        assert mse_percent(x[rest], live[rest]) <= 1.1 * mse_percent(x[rest], filed[rest]), path


@corpus.needs_corpus
def test_drifting_grids_keep_the_budget():
    for path in corpus.recordings("hd"):
        x, fs = recording(path)
        assert overhead(send(x[: 40 * FRAME], fs=fs, effort="fast")[1], 64) <= 8 + 64, path
