import struct

import bioread
import numpy as np

import emgcodec
from tests.formats import checks
from tests.formats.samples import emg, round_trip

X = emg(4003, 2)
CHANNELS = [
    (b"EMG", 1, X[:, 0].astype("<i2")),
    (b"D\xe9bit", 8, X[:500, 1]),  # one sample short of the pattern, as real files can be
    (b"ECG", 2, X[:2002, 1].astype("<i2")),
]


def write_acq(path, tail=bytes(8) + b"\xff" * 9):
    """AcqKnowledge 3.7 for Windows, from BIOPAC's application note 156. `tail` is no journal."""
    data = struct.pack("<hiihhhd", 0, 38, 1894, len(CHANNELS), 0, 0, 0.5).ljust(1894, b"\0")
    for number, (name, divider, samples) in enumerate(CHANNELS):
        header = struct.pack("<ih40s22x20sidd", 252, number, name, b"mV", len(samples), 0.25, 3)
        data += header.ljust(250, b"\0") + struct.pack("<h", divider)
    data += struct.pack("<hh", 4, 0)
    for _, _, samples in CHANNELS:
        data += struct.pack("<hh", samples.itemsize, 1 if samples.dtype.kind == "f" else 2)
    data += b"".join(
        samples[tick // divider : tick // divider + 1].tobytes()
        for tick in range(len(X))
        for _, divider, samples in CHANNELS
        if tick % divider == 0
    )
    path.write_bytes(data + tail)
    return path


def test_mixed_rates_and_an_unparsable_journal(tmp_path):
    path = write_acq(tmp_path / "x.acq")
    channels = emgcodec.read(path).channels
    assert [(c.name, c.fs) for c in channels] == [("EMG", 2000), ("Débit", 250), ("ECG", 1000)]
    for ours, theirs, made in zip(channels, bioread.read(path).channels, CHANNELS, strict=True):
        np.testing.assert_array_equal(ours.samples, made[2])
        np.testing.assert_array_equal(ours.physical(), theirs.data)
    checks.assert_comes_back(path)


def test_a_lossy_file_opens_with_its_other_channels_exact(tmp_path):
    decoded = bioread.read(round_trip(write_acq(tmp_path / "x.acq"), checks.LOSSY).output).channels
    checks.assert_near_but_not_equal(CHANNELS[0][2], decoded[0].raw_data)
    for channel, made in zip(decoded[1:], CHANNELS[1:], strict=True):
        np.testing.assert_array_equal(channel.raw_data, made[2])


def test_a_cut_file_gives_what_it_has(tmp_path, caplog):
    path = write_acq(tmp_path / "x.acq", tail=b"")
    path.write_bytes(path.read_bytes()[:-1001])
    samples = emgcodec.read(path).channels[0].samples
    assert 3700 < len(samples) < 4000 and "cut short" in caplog.text
    np.testing.assert_array_equal(samples, CHANNELS[0][2][: len(samples)])
    checks.assert_comes_back(path)
