import dataclasses
import logging
import socket
import threading
from contextlib import ExitStack

import numpy as np
import pytest
import trustme
from websockets.exceptions import ConnectionClosed, InvalidStatus

from emgcodec.errors import InputError
from emgcodec.live import StreamHeader
from emgcodec.live.frames import Packet
from emgcodec.transport import DeliveryError, Limits, Receiver, Sender, listener, security
from tests.transport import rig
from tests.transport.rig import FS, send, signal, stored, until

TOKEN = "made-up-for-this-test"
HEADER, PACKETS = rig.coded(signal(500))


@pytest.fixture(scope="module")
def pems(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("pems"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca")
    for name, host in [("right", "127.0.0.1"), ("misnamed", "other.invalid")]:
        authority.issue_cert(host).private_key_and_cert_chain_pem.write_to_path(folder / name)
    return folder


@pytest.fixture
def no_sockets(monkeypatch):
    def fail(*_, **__):
        pytest.fail("the network was touched")

    monkeypatch.setattr(socket, "socket", fail)
    monkeypatch.setattr(socket, "getaddrinfo", fail)


@pytest.mark.parametrize("host", ["0.0.0.0", "", "::", "192.0.2.1", "localhost.invalid"])
def test_a_receiver_off_loopback_needs_tls_and_a_token(no_sockets, inbox, pems, host):
    with pytest.raises(InputError, match="needs TLS"):
        Receiver(inbox, host, 0, token=TOKEN)
    with pytest.raises(InputError, match="needs a token"):
        Receiver(inbox, host, 0, certificate=pems / "right")


@pytest.mark.parametrize(
    ("url", "token", "cause"),
    [
        ("ws://192.0.2.1:1", TOKEN, "needs TLS"),
        ("wss://127.0.0.1.invalid", None, "needs a token"),
        (f"wss://me:{TOKEN}@host.invalid", TOKEN, "cannot hold"),
        (f"wss://host.invalid/?token={TOKEN}", TOKEN, "cannot hold"),
        ("http://host.invalid", TOKEN, "must look like"),
        ("wss://host.invalid:port", TOKEN, "must look like"),
        ("wss://host.invalid", f"{TOKEN}\r\nHost: x", "one line"),
        ("wss://host.invalid", "", "one line"),
    ],
)
def test_a_sender_refuses_before_it_connects(no_sockets, url, token, cause):
    with pytest.raises(InputError, match=cause) as caught:
        Sender(url, FS, token=token)
    assert TOKEN not in str(caught.value)


def test_insecure_lifts_the_rule_but_still_verifies_certificates(no_sockets):
    assert security.client_context("ws://host.invalid", False, None, True) is None
    assert security.client_context("wss://host.invalid", False, None, True).check_hostname


def test_tls_with_a_token_that_is_never_logged(inbox, pems, caplog):
    caplog.set_level(logging.DEBUG)
    with Receiver(inbox, port=0, token=TOKEN, certificate=pems / "right") as receiver:
        send(receiver.url, signal(), token=TOKEN + "\n", ca=pems / "ca")
        for token in (None, TOKEN[:-1], TOKEN + "x"):
            with pytest.raises(DeliveryError, match=r"^the receiver refused: the token"):
                send(receiver.url, signal(), token=token, ca=pems / "ca")
    np.testing.assert_array_equal(stored(inbox), signal())
    assert "token is wrong" in caplog.text
    assert TOKEN[:-1] not in caplog.text + repr(vars(receiver))


@pytest.mark.parametrize(("certificate", "is_known"), [("right", False), ("misnamed", True)])
def test_certificates_are_verified(inbox, pems, certificate, is_known):
    with (
        Receiver(inbox, port=0, certificate=pems / certificate) as receiver,
        pytest.raises(DeliveryError, match=r"^the receiver's certificate is not trusted"),
    ):
        send(receiver.url, signal(), ca=pems / "ca" if is_known else None, insecure=True)


def test_no_redirect_and_no_proxy_is_followed(relay, receiver, monkeypatch):
    for name in ("ws_proxy", "http_proxy", "https_proxy"):
        monkeypatch.setenv(name, relay.url.replace("ws:", "http:"))
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    send(receiver.url, signal())

    def redirect():
        with listener.accept()[0] as caller:
            caller.recv(4096)
            lines = f"HTTP/1.1 302 Found\r\nLocation: {relay.url}\r\nContent-Length: 0\r\n\r\n"
            caller.sendall(lines.encode())

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=redirect, daemon=True).start()
        with pytest.raises(DeliveryError, match=r"^the server answered with HTTP status 302"):
            send(f"ws://127.0.0.1:{listener.getsockname()[1]}", signal(), token=TOKEN)
    assert relay.connections == 0


def test_web_pages_are_refused(receiver):
    with pytest.raises(InvalidStatus, match="403"), rig.by_hand(receiver.url, origin="null"):
        pass


def test_only_the_secret_resumes_a_recording(receiver, inbox):
    with rig.by_hand(receiver.url) as first, rig.by_hand(receiver.url) as second:
        name = rig.hello(first, HEADER)["name"]
        rig.put(first, PACKETS[:1])
        assert rig.answer(first)["packets"] == 1
        key = next(inbox.glob(".journals/*.journal")).stem
        welcome = rig.hello(second, HEADER, secret=key, name=name, path=name)
        assert (welcome["packets"], welcome["name"] == name) == (0, False)
        with rig.by_hand(receiver.url) as again:
            welcome = rig.hello(again, HEADER)
            assert (welcome["packets"], welcome["name"]) == (1, name)
        with pytest.raises(ConnectionClosed):
            first.recv(30)
    with rig.by_hand(receiver.url) as link:
        assert "other settings" in rig.hello(link, rig.coded(signal(0), "acelp")[0])["reason"]


def header_with(**changes):
    return dataclasses.replace(StreamHeader.unpack(HEADER), **changes).pack()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"secret": "../x"}, "'secret'"),
        ({"secret": "ab"}, "32 secret bytes"),
        ({"header": HEADER[:-1]}, "header"),
        ({"header": header_with(refresh=60_000)}, "too far apart"),
        ({"acknowledged": -1}, "'acknowledged'"),
        ({"channels": [1, 2]}, "list of channels"),
        ({"channels": [{"name": "n" * 257, "unit": "", "gain": 1, "offset": 0}] * 2}, "256"),
        ({"channels": [{"name": "", "unit": "", "gain": 10**400, "offset": 0}] * 2}, "finite"),
    ],
)
def test_a_bad_hello_is_refused(receiver, changes, cause):
    with rig.by_hand(receiver.url) as link:
        refusal = rig.hello(link, **{"header": HEADER} | changes)
    assert (refusal["type"], refusal["retry"]) == ("refused", False)
    assert cause in refusal["reason"]


@pytest.mark.parametrize(
    ("good", "bad"),
    [
        (1, b""),
        (1, PACKETS[0]),
        (1, PACKETS[2]),
        (1, PACKETS[1][:-1]),
        (1, StreamHeader.unpack(HEADER).seal(Packet(1, 4, b"\xff" * 9))),
        (4, rig.coded(signal(800))[1][4]),
    ],
    ids=["empty", "repeated", "early", "damaged", "undecodable", "after the last"],
)
def test_a_bad_packet_is_refused_and_the_rest_stays_readable(inbox, good, bad):
    with Receiver(inbox, port=0) as receiver, rig.by_hand(receiver.url) as link:
        rig.hello(link, HEADER)
        rig.put(link, [*PACKETS[:good], bad])
        assert rig.answer(link, skipping="stored")["type"] == "refused"
    np.testing.assert_array_equal(stored(inbox), signal(500)[: 160 * good])


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        (Limits(channels=1), "refused: 2 channels are over its limit of 1"),
        (Limits(message_bytes=100), "refused: a message is over its size limit"),
        (Limits(message_bytes=350), "bytes is over the receiver's size limit of 350"),
    ],
)
def test_a_sender_over_a_limit_does_not_try_again(inbox, relay, limits, cause):
    with Receiver(inbox, port=0, limits=limits) as receiver:
        relay.target = receiver.port
        with pytest.raises(DeliveryError, match=cause):
            send(relay.url, signal())
    assert relay.connections == 1


def test_connections_are_limited_until_one_ends(inbox):
    with Receiver(inbox, port=0, limits=Limits(connections=1)) as receiver:
        with rig.by_hand(receiver.url) as first, rig.by_hand(receiver.url) as second:
            rig.hello(first, HEADER)
            refusal = rig.hello(second, HEADER, "cd" * 32)
        assert ("limit of 1 connections" in refusal["reason"], refusal["retry"]) == (True, True)
        send(receiver.url, signal())
    np.testing.assert_array_equal(stored(inbox), signal())


def test_an_idle_link_is_closed_and_resumed_when_there_is_more(inbox):
    x = signal()
    with (
        Receiver(inbox, port=0, limits=Limits(idle=0.3)) as receiver,
        Sender(receiver.url, FS, 2, "lossless", give_up=30, rescue=None) as sender,
    ):
        sender.write(x[:1000])
        until(lambda: [status.state for status in receiver.status()] == ["interrupted"])
        sender.write(x[1000:])
    assert sender.reconnections >= 1
    np.testing.assert_array_equal(stored(inbox), x)


def test_handshakes_have_a_time_limit(inbox):
    with (
        Receiver(inbox, port=0, limits=Limits(handshake=0.5)) as receiver,
        socket.create_connection(("127.0.0.1", receiver.port), 30) as silent,
        rig.by_hand(receiver.url) as link,
    ):
        assert "in time" in rig.answer(link)["reason"]
        assert silent.recv(1) == b""


def test_silent_connections_do_not_keep_a_sender_out(inbox, monkeypatch):
    monkeypatch.setattr(listener, "_MAX_WAITING", 3)
    with Receiver(inbox, port=0, limits=Limits(handshake=100)) as receiver, ExitStack() as stack:
        address = ("127.0.0.1", receiver.port)
        silent = [stack.enter_context(socket.create_connection(address, 30)) for _ in range(3)]
        send(receiver.url, signal())
        assert silent[0].recv(1) == b""


@pytest.mark.parametrize("limit", [{"channels": 513}, {"connections": 0}, {"idle": np.nan}])
def test_limits_are_checked(limit):
    with pytest.raises(InputError, match=next(iter(limit))):
        Limits(**limit)
