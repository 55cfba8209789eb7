import io
import sys

import edfio
import numpy as np
import pytest

import emgcodec
from emgcodec import bench
from emgcodec.bench.tolerance import parse_tolerance
from emgcodec.errors import InputError
from tests.formats.samples import emg


def save(x, fs):
    stream = io.BytesIO()
    np.save(stream, x)
    return stream.getvalue()


def load(data):
    return np.load(io.BytesIO(data))


def test_figures_are_those_of_encode_and_compare():
    x = emg(3500, 2).astype(np.int16)
    data = emgcodec.encode(x, 1000, "prd:10")
    expected = emgcodec.metrics.compare(x, emgcodec.decode(data), 1000)
    result = bench.run(x, 1000, modes=["prd:10"], peers=[])["prd:10"]
    assert (result.bytes, result.bits_per_sample) == (len(data), 8 * len(data) / x.size)
    assert result.compression_factor == pytest.approx(100 * (1 - len(data) / x.nbytes))
    for key, values in expected.items():
        assert getattr(result, key) == pytest.approx(
            (max if key == "max_error" else np.mean)(values)
        )
    assert result.worst["mdf_error"] == pytest.approx(expected.mdf_error.max())
    assert result.worst["snr_db"] == pytest.approx(expected.snr_db.min())


def test_a_long_recording_goes_in_segments_and_measures_as_a_whole():
    x, lengths = emg(10_000, 1).astype(np.int16), []

    def coarse(x, fs):
        lengths.append(len(x))
        return save(x // 32 * 32, fs)

    codecs = [bench.Codec("coarse", coarse, load)]
    result = bench.run(x, 100, modes=["acelp"], peers=[], codecs=codecs, start=2.5, stop=95)
    part = x[250:9500]
    assert sum(lengths) == len(part) and max(lengths) <= 3000
    for name, y in (
        ("coarse", part // 32 * 32),
        ("acelp", emgcodec.decode(emgcodec.encode(part, 100))),
    ):
        expected = emgcodec.metrics.compare(part, y, 100)
        assert (result[name].prd, result[name].mdf_error) == pytest.approx(
            (expected.prd[0], expected.mdf_error[0])
        )


def test_faithful_is_in_the_sweep_and_keeps_its_bound_across_segments():
    x = emg(50_000, 1).astype(np.int16)  # two segments, which meet inside a window
    assert 5 < bench.run(x, 1000, modes=["faithful"], peers=[]).results[0].worst_window_prd <= 10
    names = [result.name for result in bench.run(x[:500], 1000, peers=[]).results]
    assert sum(name.startswith("faithful") for name in names) == 3


def test_channels_of_different_rates_and_units(tmp_path):
    signals = [
        edfio.EdfSignal(x, fs, label=f"EMG {fs}", physical_dimension=unit)
        for x, fs, unit in ((emg(2000, 1)[:, 0], 1000, "uV"), (emg(1000, 1)[:, 0] / 1e3, 500, "mV"))
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    (tmp_path / "notes.docx").write_text("no recording")
    result = bench.run(tmp_path, modes=["max-error:5uV"], peers=["xz"])
    assert (result.channels, result.samples, result.error_unit) == (2, 3000, "uV")
    assert 4.5 < result["max-error:5uV"].max_error <= 5
    assert "notes.docx" in result.notes[-1]


def scribble(x, fs):
    x[:] = 0
    return b""


@pytest.mark.parametrize(
    ("encode", "decode", "reason"),
    [
        (lambda x, fs: 1 / 0, load, "ZeroDivisionError"),
        (save, lambda data: sys.exit(1), "SystemExit"),
        (save, lambda data: load(data).T, "shape (2, 600)"),
        (save, lambda data: None, "not integers or floats"),
        (lambda x, fs: [x], load, "not bytes"),
        (scribble, load, "modified its input"),
    ],
)
def test_a_faulty_codec_is_reported_and_spoils_nothing(encode, decode, reason):
    x = emg(600, 2)
    codecs = [bench.Codec("bad", encode, decode), bench.Codec("good", save, load)]
    result = bench.run(x, 1000, modes=[], peers=[], codecs=codecs)
    (skipped,) = result.skipped
    assert (skipped.name, skipped.status) == ("bad", "failed") and reason in skipped.reason
    assert (result["good"].prd, result["good"].bytes) == (0, len(save(x, 1000)))
    np.testing.assert_array_equal(x, emg(600, 2))


def test_keeping_the_input_is_not_compression():
    kept = []
    codec = bench.Codec("keeper", lambda x, fs: kept.append(x) or b"", lambda data: kept[-1])
    assert bench.run(emg(600, 1), 1000, modes=[], peers=[], codecs=[codec])["keeper"].prd >= 100


@pytest.mark.parametrize("judge", ["worst", "mean"])
def test_the_choice_is_the_smallest_mode_that_meets_the_tolerance(judge):
    x = np.column_stack([emg(3000, 1), np.zeros(3000)])
    modes, options = ["lossless", "prd:3", "prd:8", "prd:30"], {"tolerance": {"prd": 5}}
    choice = bench.run(x, 1000, modes=modes, peers=["xz"], judge=judge, **options).choice
    assert choice.mode == {"worst": "prd:3", "mean": "prd:8"}[judge]
    assert judge in str(choice)
    assert bench.run(x, 1000, modes=["prd:30"], peers=["xz"], **options).choice.mode is None


@pytest.mark.parametrize(
    ("text", "limits"),
    [
        ("mdf=1,rms=2.5", {"mdf_error": 1, "rms_error": 2.5}),
        ("MDF and RMS within 1%", {"mdf_error": 1, "rms_error": 1}),
        ("mean frequency under .5 %, SNR at least 20 dB", {"mnf_error": 0.5, "snr_db": 20}),
        ("skew<=3; prd: 1e1", {"skewness_error": 3, "prd": 10}),
        ("prd=5, mse_percent 2, snr_db=20", {"prd": 5, "mse_percent": 2, "snr_db": 20}),
        ("Onsets within 10 ms and RMS within 2%", {"onset_shift": 10, "rms_error": 2}),
        ("onset shifts under 0.02s, window=12", {"onset_shift": 20, "worst_window_prd": 12}),
        ("PRD in every window within 10%", {"worst_window_prd": 10}),
        ("worst-window PRD <= 10 skew=1", {"worst_window_prd": 10, "skewness_error": 1}),
        ("motor-unit agreement at least 90%", {"motor_unit_agreement": 90}),
        ("decomposition above 95 percent", {"motor_unit_agreement": 95}),
    ],
)
def test_tolerances(text, limits):
    assert parse_tolerance(text) == limits


@pytest.mark.parametrize(
    "text",
    [
        *("", "mdf", "1%", "mdf=-1", "mdf=1,5", "rms>1", "rms=2uV", "x=1"),
        *("onsets within 5%", "onsets and rms within 5 ms", "units within 90%", "units=0.9"),
    ],
)
def test_unreadable_tolerances(text):
    with pytest.raises(InputError, match="mdf=1,rms=1"):
        parse_tolerance(text)
