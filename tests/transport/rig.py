"""Receivers, links and senders for the tests, all on loopback."""

import json
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress

import numpy as np
from websockets.sync.client import connect

import emgcodec
from emgcodec.transport import Receiver, Sender

FS = 1000.0
COMMAND = [sys.executable, "-m", "emgcodec"]


def signal(samples=4100, channels=2, seed=0):
    noise = np.random.default_rng(seed).normal(0, 200, (samples + 1, channels))
    return (noise[1:] + noise[:-1]).astype(np.int16)


def until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return result


def send(url, x, mode="lossless", **options):
    options = {"give_up": 30, "rescue": None} | options
    with Sender(url, FS, x.shape[1], mode, **options) as sender:
        sender.write(x)
    return sender.name


def undisturbed(folder, x, mode, **options):
    with Receiver(folder, port=0) as receiver:
        return (folder / f"{send(receiver.url, x, mode, **options)}.emgc").read_bytes()


def stored(folder, pattern="*.emgc"):
    (path,) = folder.glob(pattern)
    return emgcodec.decode(path.read_bytes())


@contextmanager
def receiver_process(folder, *options):
    """Yield the process and its port."""
    line = [*COMMAND, "receive", str(folder), "--port", "0", "--json", *options]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            reports = process.stderr if "--stdout" in options else process.stdout
            yield process, json.loads(reports.readline())["port"]
        finally:
            process.kill()


class Relay:
    """Forwards TCP to the port `target`. While that is None, it hangs up on callers."""

    def __init__(self):
        self.target = None
        self.cut_after = None  # bytes from the sender, on each connection
        self.cut_at = None  # bytes from the receiver, which are lost with the link, once
        self.connections = 0
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(0.05)
        self.url = f"ws://127.0.0.1:{self._listener.getsockname()[1]}"
        self._sockets, self._threads, self._is_open = [], [], True
        self._start(self._accept)

    def cut(self, ends=None):
        for end in ends or list(self._sockets):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def close(self):
        self._is_open = False
        self._threads[0].join()
        self.cut()
        for thread in self._threads:
            thread.join()
        for end in (self._listener, *self._sockets):
            end.close()

    def _start(self, function, *arguments):
        self._threads.append(threading.Thread(target=function, args=arguments, daemon=True))
        self._threads[-1].start()

    def _accept(self):
        while self._is_open:
            with suppress(OSError):
                near = self._listener.accept()[0]
                self.connections += 1
                if (target := self.target) is None:
                    near.close()
                    continue
                self._sockets.append(near)
                self._sockets.append(far := socket.create_connection(("127.0.0.1", target)))
                self._start(self._copy, near, far, self.cut_after)
                self._start(self._copy, far, near, None)

    def _copy(self, source, sink, left):
        with suppress(OSError):
            while left != 0 and (data := source.recv(left or 65536)):
                if self.cut_at and self.cut_at in data:
                    self.cut_at = None
                    break
                sink.sendall(data)
                left = left and left - len(data)
        self.cut([sink] if left == 0 else [source, sink])


@contextmanager
def by_hand(url, **options):
    """A connection on which a test speaks the documented protocol itself."""
    sock = socket.create_connection(("127.0.0.1", int(url.rpartition(":")[2])))
    options |= {"subprotocols": ["emgcodec.v1"], "close_timeout": 0.2}
    with sock, connect(url, sock=sock, **options) as link:
        yield link


def hello(link, header, secret="ab" * 32, count=2, **changes):
    channels = [{"name": "", "unit": "", "gain": 1, "offset": 0}] * count
    fields = {"secret": secret, "acknowledged": 0, "header": header.hex(), "channels": channels}
    return ask(link, "hello", **fields | changes)


def ask(link, kind, **fields):
    link.send(json.dumps({"type": kind, **fields}))
    return answer(link)


def answer(link, skipping=None):
    while (fields := json.loads(link.recv(30)))["type"] == skipping:
        pass
    return fields


def put(link, packets):
    for packet in packets:
        link.send(bytes(4) + packet)


def coded(x, mode="lossless"):
    encoder = emgcodec.StreamEncoder(FS, x.shape[1], mode)
    return encoder.header, encoder.push(x) + encoder.flush()
