import io
import json
import stat
import struct
import threading
import zlib
from concurrent.futures import ThreadPoolExecutor
from hashlib import sha256

import numpy as np
import pytest

import emgcodec
from emgcodec import codecs
from emgcodec.codecs.modes import Mode, Settings
from emgcodec.container import ChannelSpec, ContainerWriter, Header
from emgcodec.errors import InputError
from emgcodec.transport import Receiver, Sender, dispatcher
from emgcodec.workers import Workers
from tests.transport import rig
from tests.transport.rig import FS, send, signal, stored, until


@pytest.mark.parametrize("mode", ["acelp", "acelp:5", "lossless", "max-error:3"])
def test_file_and_callback_hold_what_the_packets_decode_to(inbox, mode):
    x, calls = signal(33_333, 1), []  # more than a block
    header, packets = rig.coded(x, mode)
    expected = np.concatenate(list(map(emgcodec.StreamDecoder(header).push, packets)))
    with Receiver(inbox, port=0, on_samples=lambda *call: calls.append(call)) as receiver:
        name = send(receiver.url, x, mode)
    data = (inbox / f"{name}.emgc").read_bytes()
    np.testing.assert_array_equal(emgcodec.decode(data), expected, strict=True)
    np.testing.assert_array_equal(np.concatenate([call[2] for call in calls]), expected)
    assert [call[1] for call in calls] == list(range(0, len(x), 160))
    assert all(packet[2:-4] in data for packet in packets)  # nothing was coded again
    (status,) = receiver.status()
    assert (status.state, status.samples, status.gaps) == ("finished", len(x), 0)


def test_labels_reach_the_file_and_never_its_name(receiver, inbox):
    x = signal()
    name = send(receiver.url, x, names=["../../up", "µ"], units="uV", gains=[0.5, 2], offsets=-1)
    channels = emgcodec.read(inbox / f"{name}.emgc").channels
    assert [(c.name, c.unit) for c in channels] == [("../../up", "uV"), ("µ", "uV")]
    np.testing.assert_array_equal(channels[0].physical(), x[:, 0] * 0.5 - 1)
    assert [path.name for path in inbox.parent.rglob("*.emgc")] == [f"{name}.emgc"]
    assert not any(stat.S_IMODE(p.stat().st_mode) & 0o077 for p in [inbox, *inbox.rglob("*")])


def test_many_senders_get_a_file_each(receiver, inbox):
    signals = [signal(1000, 1 + seed % 3, seed).astype(np.float32) for seed in range(12)]
    with ThreadPoolExecutor(12) as pool:
        names = list(pool.map(lambda x: send(receiver.url, x), signals))
    for name, x in zip(names, signals, strict=True):
        np.testing.assert_array_equal(stored(inbox, f"{name}.emgc"), x, strict=True)
    assert receiver.finished == 12


def test_an_empty_stream_leaves_nothing(receiver, inbox):
    send(receiver.url, signal(0))
    assert [path.name for path in inbox.rglob("*") if path.is_file()] == ["lock"]


def test_a_stuck_callback_does_not_stop_the_storing(inbox, monkeypatch):
    monkeypatch.setattr(dispatcher, "_STREAM_BYTES", 2000)
    monkeypatch.setattr(dispatcher, "STUCK_SECONDS", 0.1)
    release, got, x = threading.Event(), [], signal()

    def stuck(stream, start, samples):
        release.wait(60)
        got.append(len(samples))

    with Receiver(inbox, port=0, on_samples=stuck) as receiver:
        names = [send(receiver.url, x) for _ in range(2)]
        assert not got
        release.set()
        until(lambda: sum(got) + sum(s.skipped for s in receiver.status()) == 2 * len(x))
    assert all(status.skipped for status in receiver.status())
    for name in names:
        np.testing.assert_array_equal(stored(inbox, f"{name}.emgc"), x)


def test_a_failing_callback_is_logged_once(inbox, caplog):
    with Receiver(inbox, port=0, on_samples=lambda *_: 1 / 0) as receiver:
        send(receiver.url, signal())
    np.testing.assert_array_equal(stored(inbox), signal())
    assert caplog.text.count("on_samples failed") == 1


def test_a_flood_does_not_shut_out_another_stream(inbox):
    order, (header, packets) = [], rig.coded(signal(160 * 1500, 1) // 500)
    with (
        Receiver(inbox, port=0, on_samples=lambda s, *_: order.append(s.name)) as receiver,
        rig.by_hand(receiver.url) as flood,
        rig.by_hand(receiver.url) as quiet,
    ):
        rig.hello(flood, header, count=1)
        name = rig.hello(quiet, header, "cd" * 32, count=1)["name"]
        frames = [bytes([0x82, 0x80 | len(p) + 4]) + bytes(8) + p for p in packets]
        flood.socket.sendall(b"".join(frames))  # all at once, masked with zeros
        rig.put(quiet, packets[:1])
        until(lambda: len(order) == len(packets) + 1)
    assert order.index(name) < len(packets) - 1


def test_the_journal_is_laid_out_as_documented(receiver, inbox):
    header, packets = rig.coded(signal(480))
    with rig.by_hand(receiver.url) as link:
        name = rig.hello(link, header)["name"]
        rig.put(link, packets)
        until(lambda: rig.answer(link) == {"type": "stored", "packets": 3})
        path = inbox / ".journals" / f"{sha256(bytes([0xAB]) * 32).hexdigest()}.journal"
        data = path.read_bytes()
        assert rig.ask(link, "end", packets=3) == {"type": "finished", "name": name, "packets": 3}
    magic, version, size = struct.unpack_from("<4sBI", data)
    head, rest = data[: 9 + size], data[9 + size :]
    channels = [{"name": "", "unit": "", "gain": 1, "offset": 0}] * 2
    fields = {"name": name, "sample_type": 2, "header": header.hex(), "channels": channels}
    assert (magic, version, json.loads(head[9:])) == (b"EMGJ", 1, fields)
    records = b"".join(struct.pack("<I", len(packet)) + packet for packet in packets)
    assert rest == struct.pack("<I", zlib.crc32(head)) + records
    receipt = json.loads(path.with_suffix(".done").read_text())
    assert (receipt, path.exists()) == ({"version": 1, "name": name, "packets": 3}, False)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"names": ["a"]}, "1 names for 2 channels"),
        ({"units": "u" * 257}, "256"),
        ({"gains": np.nan}, "finite"),
        ({"mode": "prd:5"}, "live modes"),
        ({"channels": 513}, "512"),
        ({"spool_bytes": 0}, "spool"),
        ({"give_up": 0}, "give-up"),
    ],
)
def test_bad_settings_are_named(receiver, options, cause):
    with pytest.raises(InputError, match=cause):
        Sender(receiver.url, FS, **{"channels": 2} | options)


def test_a_folder_and_a_port_have_one_receiver(receiver, inbox, tmp_path):
    with pytest.raises(InputError, match="another receiver"):
        Receiver(inbox, port=0)
    with pytest.raises(InputError, match="cannot listen"):
        Receiver(tmp_path / "other", port=receiver.port)


def test_a_coded_block_follows_the_samples_written_before_it():
    x, file = signal(300, 1), io.BytesIO()
    header = Header((ChannelSpec("", FS, x.dtype, Mode("lossless")),))
    coded = codecs.encode_block(x[100:200].T, Settings("lossless", (0,), FS), Workers(1))
    with ContainerWriter(file, header) as writer:
        writer.write(0, x[:100])
        writer.write_coded(0, 100, coded)
        writer.write(0, x[200:])
        with pytest.raises(InputError, match="cannot hold"):
            writer.write_coded(0, 0, coded)
    np.testing.assert_array_equal(emgcodec.decode(file.getvalue()), x)
