import json

import numpy as np
import pyedflib
import pytest

import emgcodec
from emgcodec.errors import InputError
from emgcodec.formats.common import base
from tests import corpus
from tests.formats.samples import emg, encode, prd, round_trip, write_edf

CLIPPED = emg(3000, scale=2000)[:, 0].clip(-2048, 2047).astype(np.int16)
SLOW = emg(750, seed=1)[:, 0].astype(np.int16)
RECORD_COUNT, RESERVED = 236, 192
UNITS, DIGITAL_MINIMA, DIGITAL_MAXIMA = (256 + 3 * width for width in (96, 120, 128))


@pytest.fixture
def trial(tmp_path, monkeypatch):
    monkeypatch.setattr(base, "_PIECE_SAMPLES", 3000)
    signals = {"biceps": (1000, CLIPPED), "triceps": (250, SLOW)}
    return write_edf(tmp_path / "trial.edf", signals, [(0.5, "start"), (2.25, "übung")])


def patch(path, position, data):
    content = path.read_bytes()
    path.write_bytes(content[:position] + data + content[position + len(data) :])


def test_reads_what_pyedflib_reads(trial):
    channels = emgcodec.read(trial).channels
    assert [(c.name, c.fs, c.unit) for c in channels] == [
        ("biceps", 1000, "uV"),
        ("triceps", 250, "uV"),
    ]
    with pyedflib.EdfReader(str(trial)) as reference:
        for index, channel in enumerate(channels):
            np.testing.assert_array_equal(
                channel.samples, reference.readSignal(index, digital=True)
            )
            np.testing.assert_allclose(channel.physical(), reference.readSignal(index), atol=1e-9)


def test_lossy_file_keeps_header_annotations_rates_and_range(trial):
    decoded = round_trip(trial, "acelp").output
    assert decoded.read_bytes()[:1024] == trial.read_bytes()[:1024]
    with pyedflib.EdfReader(str(decoded)) as reference:
        onsets, _, texts = reference.readAnnotations()
        assert (list(onsets), list(texts)) == ([0.5, 2.25], ["start", "übung"])
        assert list(reference.getNSamples()) == [3000, 750]
    # pyedflib clips as it reads, so the range is checked on the stored samples.
    samples = emgcodec.read(decoded).channels[0].samples
    assert (samples.min(), samples.max()) == (-2048, 2047)
    assert 0 < prd(CLIPPED, samples) < 50
    assert encode(trial, "acelp").channels[0].prd == pytest.approx(prd(CLIPPED, samples))


def test_samples_beyond_the_stated_range_are_not_cut_off(trial):
    patch(trial, DIGITAL_MINIMA, b"0       ")
    patch(trial, DIGITAL_MAXIMA, b"0       ")
    assert prd(CLIPPED, emgcodec.read(round_trip(trial, "acelp").output).channels[0].samples) < 50


@pytest.mark.parametrize(
    ("count", "size_change", "records"), [(b"3", 0, 3), (b"-1", 0, 3), (b"3", -9, 2), (b"2", 5, 2)]
)
def test_record_counts_and_ragged_ends(trial, count, size_change, records):
    patch(trial, RECORD_COUNT, count.ljust(8))
    content = trial.read_bytes()
    trial.write_bytes((content + b"extra")[: len(content) + size_change])
    np.testing.assert_array_equal(
        emgcodec.read(trial).channels[0].samples, CLIPPED[: 1000 * records]
    )
    assert round_trip(trial).output.read_bytes() == trial.read_bytes()


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_micro_sign(trial, encoding):
    patch(trial, UNITS, "µV".encode(encoding))
    assert emgcodec.read(trial).channels[0].unit == "µV"


def test_an_accented_name_and_a_placeholder_range(trial):
    patch(trial, 256, "bíceps".encode("latin-1"))
    patch(trial, DIGITAL_MINIMA, b"0       ")
    patch(trial, DIGITAL_MAXIMA, b"0       ")
    channel = emgcodec.read(trial).channels[0]
    assert (channel.name, channel.gain) == ("bíceps", 1)
    assert round_trip(trial).output.read_bytes() == trial.read_bytes()


def test_gaps_are_pointed_out(trial, caplog):
    patch(trial, RESERVED, b"EDF+D")
    emgcodec.read(trial)
    assert not caplog.text
    trial.write_bytes(trial.read_bytes().replace(b"+2\x14\x14", b"+7\x14\x14"))
    assert "nothing was recorded in 2-7 s" in encode(trial).notes
    emgcodec.read(encode(trial).output)
    assert "1 gap" in caplog.text


def test_damaged_headers_are_read_or_refused_in_words(trial):
    whole, rng = trial.read_bytes(), np.random.default_rng(0)
    refusals = 0
    for position in range(0, 1024, 4):
        trial.write_bytes(whole)
        patch(trial, position, rng.choice([b"-", b"x", b"9e9", b"0   ", b"\xff"]))
        try:
            emgcodec.read(trial)
        except InputError:
            refusals += 1
    assert refusals > 10


def export(tmp_path, samples, fs, **fields):
    np.savez(tmp_path / "x.npz", samples=samples, fs=fs, **fields)
    result = round_trip(tmp_path / "x.npz", suffix=".edf")
    return pyedflib.EdfReader(str(result.output)), " ".join(result.notes)


@pytest.mark.parametrize(
    ("fs", "length"), [(1000.0, 2500), (2048.0, 1024), (23437.5, 1875), (52000 / 27, 520), (0.5, 7)]
)
def test_export_keeps_integers_rate_and_length(tmp_path, fs, length):
    samples = CLIPPED[:length]
    reference, notes = export(tmp_path, samples, fs, gain=0.001, unit="mV")
    with reference:
        np.testing.assert_array_equal(reference.readSignal(0, digital=True), samples)
        np.testing.assert_allclose(reference.readSignal(0), samples * 0.001, atol=1e-12)
        assert reference.getSampleFrequency(0) == pytest.approx(fs, rel=1e-14)
    assert notes == ""


def test_export_says_that_it_pads_and_misstates_a_rate(tmp_path):
    reference, notes = export(tmp_path, CLIPPED[:2999], 2000.3556)
    with reference:
        np.testing.assert_array_equal(reference.readSignal(0, digital=True)[:2999], CLIPPED[:2999])
        assert reference.getSampleFrequency(0) == pytest.approx(2000.3556, rel=1e-8)
    assert "true length is 2999" in notes
    assert "cannot state a rate of 2000.3556" in notes


def test_export_shifts_unsigned_samples_instead_of_clipping(tmp_path):
    samples = np.linspace(0, 65535, 1000).astype(np.uint16)
    reference, notes = export(tmp_path, samples, 1000.0)
    with reference:
        np.testing.assert_array_equal(reference.readSignal(0), samples)
    assert notes == ""


@pytest.mark.parametrize("scale", [1e-5, 1.0, 3e5])
def test_export_says_that_it_requantises(tmp_path, scale):
    samples = emg(1000, scale=scale)[:, 0]
    reference, notes = export(tmp_path, samples, 1000.0, channels=["Bíceps femoris, long head"])
    with reference:
        assert np.abs(reference.readSignal(0) - samples).max() < np.ptp(samples) / 65535
        assert reference.getLabel(0) == "Biceps femoris,"
    assert "requantised" in notes
    assert "long head" in notes


def test_export_refuses_nan(tmp_path):
    with pytest.raises(InputError, match="NaN"):
        export(tmp_path, np.array([0.0, np.nan]), 1000.0)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["x.npz", "x.npz.emgc"]


@corpus.needs("formats")
@pytest.mark.parametrize("path", sorted(corpus.SHARED.glob("formats/edf/*")), ids=lambda p: p.stem)
def test_real_files(tmp_path, path):
    entries = json.loads((path.parents[1] / "manifest.json").read_text("utf-8"))["files"]
    expected = next(e["expected"] for e in entries if e["file"] == f"edf/{path.name}")
    channels = emgcodec.read(path).channels
    keys = ("names", "rates_hz", "units", "n_samples")
    found = [(c.name, c.fs, c.unit, len(c.samples)) for c in channels]
    assert found == list(zip(*(expected[key] for key in keys), strict=True))
    if channels:
        first = channels[expected["first_emg_index"] or 0]
        np.testing.assert_allclose(first.physical()[:3], expected["first3"], atol=1e-9)
    copy = tmp_path / path.name
    copy.write_bytes(path.read_bytes())
    assert round_trip(copy).output.read_bytes() == path.read_bytes()
