import errno
import os
import shutil
import threading

import numpy as np
import pytest

import emgcodec
from emgcodec.transport import DeliveryError, Receiver, Sender, connecting, disk, service
from tests.transport import rig
from tests.transport.rig import FS, send, signal, stored, undisturbed, until


def sender_to(url, mode="lossless", channels=2, **options):
    return Sender(url, FS, channels, mode, **{"give_up": 30, "rescue": None} | options)


@pytest.mark.parametrize(("mode", "cut_after"), [("acelp", 1500), ("lossless", 4001)])
def test_a_link_that_keeps_breaking_changes_nothing(tmp_path, inbox, relay, mode, cut_after):
    x, starts = signal(8100), []
    with Receiver(inbox, port=0, on_samples=lambda _, at, __: starts.append(at)) as receiver:
        relay.target, relay.cut_after = receiver.port, cut_after
        name = send(relay.url, x, mode)
    assert relay.connections > 3
    assert receiver.status()[0].gaps == relay.connections - 1
    assert starts == list(range(0, len(x), 160))
    assert [path.name for path in inbox.glob("*.emgc")] == [f"{name}.emgc"]
    assert (inbox / f"{name}.emgc").read_bytes() == undisturbed(tmp_path / "calm", x, mode)


def test_a_receiver_that_is_killed_and_restarted_changes_nothing(tmp_path, inbox, relay):
    x, modes = signal(36_050)[:, :1], ("acelp", "max-error:2")
    senders = [sender_to(relay.url, mode, 1, effort="fast") for mode in modes]

    def write(part):
        for sender in senders:
            sender.write(part)

    with senders[0], senders[1]:
        for start, safe, stop in [(0, 1600, 4000), (4000, 32_000, 34_000)]:
            with rig.receiver_process(inbox) as (process, relay.target):
                write(x[start:safe])
                until(lambda safe=safe: all(s.acknowledged == safe for s in senders))
                write(x[safe:stop])
                relay.target = None
                process.kill()
        with rig.receiver_process(inbox) as (process, relay.target):
            write(x[34_000:])
            for sender in senders:
                sender.close()
            relay.target = None
    assert len(list(inbox.glob("*.emgc"))) == 2
    for sender, mode in zip(senders, modes, strict=True):
        calm = undisturbed(tmp_path / "calm", x, mode, effort="fast")
        assert (inbox / f"{sender.name}.emgc").read_bytes() == calm
        assert sender.reconnections == 2


@pytest.mark.parametrize("lost", [b'"welcome"', b'"finished"'])
def test_a_lost_answer_makes_no_duplicate(receiver, inbox, relay, lost):
    relay.target, relay.cut_at = receiver.port, lost
    send(relay.url, signal())
    assert relay.connections == 2
    np.testing.assert_array_equal(stored(inbox), signal())


def test_a_link_that_falls_silent_is_replaced(receiver, inbox, relay, monkeypatch):
    monkeypatch.setattr(connecting, "ANSWER_SECONDS", 0.5)
    relay.target, relay.cut_at = receiver.port, b'"finished"'
    with monkeypatch.context() as patch:
        patch.setattr(relay, "cut", lambda ends=None: None)
        send(relay.url, signal())
    assert relay.connections >= 2
    np.testing.assert_array_equal(stored(inbox), signal())


def leave_unfinished(inbox, header, packets):
    with Receiver(inbox, port=0) as receiver, rig.by_hand(receiver.url) as link:
        rig.hello(link, header)
        rig.put(link, packets)
        until(lambda: rig.ask(link, "sync")["packets"] == len(packets))
    (journal,) = inbox.glob(".journals/*.journal")
    return journal


@pytest.mark.parametrize(
    ("harm", "kept", "copies"),
    [
        (lambda data: data[:-7], 9, 0),
        (lambda data: data + b"\x01\x02", 10, 0),
        (lambda data: data + bytes(4096), 10, 1),
        (lambda data: data[:-9] + bytes([data[-9] ^ 1]) + data[-8:], 9, 1),
    ],
)
def test_a_torn_tail_is_dropped_and_sent_again(tmp_path, inbox, harm, kept, copies):
    header, packets = rig.coded(x := signal())
    journal = leave_unfinished(inbox, header, packets[:10])
    journal.write_bytes(harm(journal.read_bytes()))
    with Receiver(inbox, port=0) as receiver, rig.by_hand(receiver.url) as link:
        assert rig.hello(link, header)["packets"] == kept
        rig.put(link, packets[kept:])
        link.send(f'{{"type": "end", "packets": {len(packets)}}}')
        assert rig.answer(link, skipping="stored")["type"] == "finished"
    (path,) = inbox.glob("*.emgc")
    assert path.read_bytes() == undisturbed(tmp_path / "calm", x, "lossless")
    assert len(list(inbox.glob(".journals/*.damaged"))) == copies


def test_an_abandoned_recording_is_readable_after_a_stop_a_start_and_a_drop(inbox, monkeypatch):
    monkeypatch.setattr(service, "_PARTIAL_SECONDS", 0.01)
    header, packets = rig.coded(x := signal())
    leave_unfinished(inbox, header, packets[:10])
    np.testing.assert_array_equal(stored(inbox, "*.partial.emgc"), x[:1600])
    next(inbox.glob("*.emgc")).unlink()
    with Receiver(inbox, port=0) as receiver:
        until(lambda: list(inbox.glob("*.partial.emgc")))
        with rig.by_hand(receiver.url) as link:
            rig.hello(link, header)
            rig.put(link, packets[10:20])
        until(lambda: len(stored(inbox)) == 3200)
    np.testing.assert_array_equal(stored(inbox), x[:3200])


def test_samples_do_not_wait_for_the_disk_but_acknowledgements_do(inbox, monkeypatch):
    may_sync, synced, got, real = threading.Event(), [], [], disk.sync

    def slow(descriptor):
        synced.append(os.fstat(descriptor).st_ino)
        may_sync.wait(60)
        real(descriptor)

    with Receiver(inbox, port=0, on_samples=lambda *call: got.append(call)) as receiver:
        monkeypatch.setattr(disk, "sync", slow)
        monkeypatch.setattr("emgcodec.jobs.output.sync", slow)
        with sender_to(receiver.url) as sender:
            sender.write(signal(160))
            until(lambda: synced)
            sender.write(signal(160))
            until(lambda: len(got) == 2)
            acknowledged = sender.acknowledged
            may_sync.set()
            until(lambda: sender.acknowledged)
            (journal,) = inbox.glob(".journals/*.journal")
            assert synced[:2] == [journal.stat().st_ino, journal.parent.stat().st_ino]
    assert acknowledged == 0


def test_a_full_disk_is_not_acknowledged_and_the_recording_goes_on_later(inbox, monkeypatch):
    x, failures, starts = signal(), [], []

    def full(_):
        failures.append(1)
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with (
        Receiver(inbox, port=0, on_samples=lambda _, at, __: starts.append(at)) as receiver,
        sender_to(receiver.url, spool_bytes=1) as sender,
    ):
        sender.write(x[:1600])
        until(lambda: sender.acknowledged == 1600)
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", full)
            sender.write(x[1600:1760])
            until(lambda: len(failures) >= 2)
            assert sender.acknowledged == 1600
        sender.write(x[1760:])
    np.testing.assert_array_equal(stored(inbox), x)
    assert starts == list(range(0, len(x), 160))


def test_a_receiver_that_lost_acknowledged_data_is_found_out(inbox, relay):
    with Receiver(inbox, port=0) as receiver:
        relay.target = receiver.port
        sender = sender_to(relay.url, spool_bytes=1)
        sender.write(signal(320))
        until(lambda: sender.acknowledged == 320)
        relay.target = None
    shutil.rmtree(inbox)
    with Receiver(inbox, port=0) as receiver:
        relay.target = receiver.port
        with pytest.raises(DeliveryError, match="lost data: it acknowledged 2 packets, and has 0"):
            sender.close()
    assert not list(inbox.glob("*.emgc"))


def test_a_full_spool_makes_write_wait(receiver, inbox, relay):
    x = signal()
    with sender_to(relay.url, spool_bytes=2000) as sender:
        writing = threading.Thread(target=sender.write, args=(x,))
        writing.start()
        until(lambda: relay.connections >= 3)
        assert writing.is_alive()
        relay.target = receiver.port
        writing.join()
    np.testing.assert_array_equal(stored(inbox), x)


def test_giving_up_counts_and_saves_what_was_not_delivered(tmp_path, receiver, relay):
    x, relay.target = signal(9000), receiver.port
    sender = sender_to(relay.url, spool_bytes=1, give_up=1.5, rescue=tmp_path / "saved")
    sender.write(x[:5600])
    until(lambda: sender.acknowledged == 5600)
    relay.target = None
    relay.cut()
    with pytest.raises(DeliveryError, match=r"gave up.*3,400 of the 9,000 samples") as caught:
        sender.write(x[5600:])
    error = caught.value
    assert (error.undelivered, error.rescued_from) == (3400, 5120)
    np.testing.assert_array_equal(emgcodec.decode(error.rescued.read_bytes()), x[5120:])
    with pytest.raises(DeliveryError):
        sender.write(x)


def test_abort_saves_what_was_written(tmp_path, relay):
    sender = sender_to(relay.url, rescue=tmp_path)
    sender.write(signal())
    with pytest.raises(DeliveryError, match="stopped; 4,100 of the 4,100"):
        sender.abort()
    np.testing.assert_array_equal(stored(tmp_path), signal())
