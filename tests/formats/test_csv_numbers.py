"""The scanner and speller, against Python's own float() and % formatting."""

import tracemalloc

import numpy as np
import pytest

import emgcodec
from emgcodec.formats.common.base import Hints
from emgcodec.formats.csv import runs, text
from emgcodec.formats.csv.source import CsvSource
from tests.formats.samples import emg, round_trip

STYLES = ["%d", "%.3f", "%+.2f", "%12.4f", "%g", "%.7G", "%.6e", "%r", "%.17g", "%.18e", '"%.1f"']


def write(path, cells):
    path.write_text("emg;n\n" + "".join(f"{cell};{i}\n" for i, cell in enumerate(cells)), "utf-8")
    return path


def test_numbers_of_every_length_are_rounded_as_python_rounds_them(tmp_path):
    rng, cells = np.random.default_rng(0), []
    for count in rng.integers(1, 21, 4000).tolist():
        digits = "".join(rng.choice(list("0001234567899"), count))
        point = rng.integers(count + 1)
        power = rng.choice(["", "", "e-3", "E-12"])
        cells.append(f"{rng.choice(['', '-'])}{digits[:point]}.{digits[point:]}{power}")
    cells += [f"{2**53 + 1}.0", f"{2**52}.5", f"{2**52 + 1}.5", f"{2**52}.501"]  # ties, and nearly
    found = emgcodec.read(write(tmp_path / "x.csv", cells), fs=100).channels[0].physical()
    assert found.tolist() == list(map(float, cells))


@pytest.mark.parametrize("scale", [1e-4, 300])
@pytest.mark.parametrize("style", STYLES)
def test_usual_formats_are_read_to_the_last_bit_and_spelled_by_rule(tmp_path, style, scale):
    cells = [style % value for value in np.abs(emg(2000, scale=scale)[:, 0]).tolist()]
    path = write(tmp_path / "x.csv", cells)
    found = emgcodec.read(path, fs=100).channels[0].physical()
    assert found.tolist() == [float(cell.strip('"')) for cell in cells]
    assert round_trip(path, fs=100).output.read_bytes() == path.read_bytes()
    remainder = sum(len(piece.remainder) for piece in CsvSource(path, Hints(100)).pieces(()))
    assert remainder < len(cells) + 400  # a byte a row, so no cell is kept as text


@pytest.mark.parametrize(
    "odd",
    [
        "-0.00",
        "007",
        ".5",
        "5.",
        "+1",
        "1e0",
        "1E-400",
        "1e999",
        "-inf",
        "NaN",
        "4.9e-324",
        "1.7976931348623157e308",
        "\u22122.5",
        "0.1234567890123456789012345",
        "18446744073709551616",
        "9007199254740993.5",
        "0e99999999",
    ],
)
def test_odd_numbers_keep_their_value_and_spelling(tmp_path, odd):
    path = write(tmp_path / "x.csv", ["1.25", "-2.50", odd, "3.75"])
    found = emgcodec.read(path, fs=100).channels[0].physical()
    np.testing.assert_equal(found + 0, [1.25, -2.5, float(odd.replace("\u2212", "-")) + 0, 3.75])
    assert round_trip(path, fs=100).output.read_bytes() == path.read_bytes()


@pytest.mark.parametrize("style", ["%.2f", "%g", "%.6e", "%r", "%.18e", "%10.3f"])
def test_an_error_bound_holds_on_the_text(tmp_path, style):
    cells = [style % value for value in emg(3000, scale=3)[:, 0].tolist()]
    decoded = round_trip(write(tmp_path / "x.csv", cells), "max-error:0.125", fs=1000).output
    errors = np.loadtxt(decoded, delimiter=";", skiprows=1)[:, 0] - np.array(cells, float)
    assert 0.05 < np.abs(errors).max() <= 0.125


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_chunks_may_end_anywhere(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(text, "_READ_BYTES", 1001)
    values = emg(3000)[:, 0].round(1)
    rows = "".join(f'{value},"é\r\n\x01\U0001f4aa"\r\n' for value in values)
    path = tmp_path / "x.csv"
    path.write_bytes(f"emg,note\r\n{rows}\x1a\0\0".encode(encoding))
    np.testing.assert_array_equal(emgcodec.read(path, fs=100).channels[0].physical(), values)
    assert round_trip(path, fs=100).output.read_bytes() == path.read_bytes()


def test_memory_does_not_grow_with_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_READ_BYTES", 1 << 14)
    monkeypatch.setattr(runs, "RUN_CELLS", 1 << 12)
    path = tmp_path / "x.csv"
    path.write_text("a,b\n" + "1.2345,-6.7891\n" * 300_000)
    tracemalloc.start()
    rows = sum(len(p.samples[0]) for p in CsvSource(path, Hints(100)).pieces(()) if p.samples)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert rows == 300_000
    assert peak < path.stat().st_size / 4


def test_a_late_gap_in_time_does_not_bend_the_rate(tmp_path, caplog):
    rows = [*range(40_000), *range(40_300, 50_000)]
    path = tmp_path / "x.csv"
    path.write_text("time,emg\n" + "".join(f"{i / 1000:.3f},{i % 17}\n" for i in rows))
    assert emgcodec.read(path).channels[0].fs == 1000
    assert "uneven" in caplog.text
