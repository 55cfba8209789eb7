import numpy as np
import pytest

import emgcodec
from emgcodec.codecs.modes import parse_mode
from emgcodec.container import decoders
from emgcodec.container.header import AUXILIARY
from emgcodec.errors import InputError
from emgcodec.jobs.encoding import Options, encode_file
from tests.container import layout
from tests.container.files import file_of, noise, spec
from tests.formats.samples import emg

edfio = pytest.importorskip("edfio")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.emgc"


def test_a_commands_lossy_file_keeps_its_limits_and_costs_a_block_a_group(path, monkeypatch):
    x = emg(200 * 150, 2).round().clip(-200, 200)
    ranges = {"physical_range": (-200, 200), "digital_range": (-200, 200)}
    names = ["EMG biceps", "Trigger"]
    signals = [edfio.EdfSignal(x[:, i], 200, label=names[i], **ranges) for i in range(2)]
    edfio.Edf(signals).write(path.with_suffix(".edf"))
    encode_file(path.with_suffix(".edf"), path, Options(parse_mode("prd:20")))
    whole = np.column_stack([channel.samples for channel in emgcodec.read(path).channels])
    decoded, decode = [], decoders.decode_block
    monkeypatch.setattr(decoders, "decode_block", lambda *a: decoded.append(a) or decode(*a))
    with emgcodec.Reader(path) as reader:
        assert np.array_equal(reader.read(75, 76, [1, 0, 0]), whole[15000:15200, [1, 0, 0]])
        assert len(decoded) == 2
        assert abs(reader.read()).max() == 200
        assert np.array_equal(reader.read(channels=["Trigger"]), x[:, 1:])


def test_auxiliary_channels_are_hidden(path):
    path.write_bytes(file_of([spec("a"), spec(AUXILIARY, fs=1.0)], [noise(50), noise(99)]))
    with emgcodec.Reader(path) as reader:
        assert (reader.names, reader.duration) == (["a"], 5)
        assert np.array_equal(reader.read(), noise(50, 1))


def test_a_salvage_lists_lost_seconds(path):
    parts = layout.split(file_of([spec()], [noise(480) + 1]))
    path.write_bytes(b"".join(parts[:2] + parts[3:]))
    with emgcodec.Reader(path, salvage=True) as reader:
        assert reader.lost == [(16, 32, [0])]
        assert np.array_equal(np.flatnonzero(reader.read() == 0), np.arange(160, 320))


def test_a_file_of_plain_bytes_says_so(path):
    path.with_suffix(".edf").write_bytes(b"not an EDF file")
    encode_file(path.with_suffix(".edf"), path, Options(parse_mode("lossless")))
    with pytest.raises(InputError, match="plain bytes"):
        emgcodec.Reader(path)
