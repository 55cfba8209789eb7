"""Packet streams, the files that a receiver makes of them, and its journals."""

import io
import struct
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import emgcodec
from emgcodec.live import StreamHeader
from emgcodec.transport.journal import Journal
from emgcodec.transport.protocol import ChannelLabel, StreamDescription
from emgcodec.transport.remux import remux
from tools.freeze.common import FS, Fixture, emg, grid, noise

Sent = tuple[NDArray[Any], str]  # the samples and the mode
REFRESH_PACKETS = 8


def fixtures() -> Iterator[Fixture]:
    streams = _streams()
    for name, sent in streams.items():
        yield Fixture(f"streams/{name}.packets", partial(_whole, sent))
    for name in ("acelp", "lossless"):
        yield Fixture(f"streams/{name}-losses.packets", partial(_with_losses, streams[name]))
        yield Fixture(f"arrays/packets-{name}.emgc", partial(_received, streams[name]))
        yield Fixture(f"journals/{name}.journal", partial(_journal, streams[name]))
    yield Fixture("journals/torn.journal", lambda: _journal(streams["acelp"])[:-9])

    yield Fixture("streams/long-outage.packets", _long_outage)
    yield Fixture("arrays/packets-blocks.emgc", partial(_received, streams["acelp"], 50))


def framed(messages: list[bytes]) -> bytes:
    return b"".join(struct.pack("<I", len(message)) + message for message in messages)


def messages(sent: Sent, fs: float = FS) -> list[bytes]:
    """The header, and then the packets."""
    x, mode = sent
    encoder = emgcodec.StreamEncoder(fs, x.shape[1], mode, refresh=REFRESH_PACKETS * 160 / fs)
    return [encoder.header, *encoder.push(x), *encoder.flush()]


def _streams() -> dict[str, Sent]:
    x, n = emg(1800, 2), np.arange(1800)[:, None]
    short = x[:500]
    gaps = np.where(n[:500] % 211 < 3, [np.nan, -np.inf], short * 0.305)
    return {
        "acelp": ((x + 9000 + 3 * n).astype("i2"), "acelp"),
        "acelp-surge": (x[:1100] * np.where(n[:1100] > 400, 1e6, 1e-4), "acelp:5"),
        "acelp-gaps": (gaps.astype("f4"), "acelp:15"),
        "acelp-limits": ((short / 4 + 128).clip(0, 255).astype("u1"), "acelp:20"),
        "lossless": ((grid(1800, 2) + n // 4).astype("i2"), "lossless"),
        "lossless-clipped": (short.clip(-150, 150).astype("i4") * 64, "lossless"),
        "lossless-gain": (gaps, "lossless"),
        "lossless-floats": ((short + noise(500, 2)).astype("f4"), "lossless"),
        "lossless-lattice": (np.rint(short * 16.667).astype("i4"), "lossless"),
        "lossless-lattice-gain": (np.rint(short * 16.667) * 0.001, "lossless"),
        "lossless-groups": (np.tile(emg(3, 2), 257).astype("i2"), "lossless"),
        "lossless-decimals": ((x[:900] * 11 / 65535).round(7), "lossless"),
        "max-error": (short.astype("i2"), "max-error:4"),
        "max-error-floats": (gaps, "max-error:0.7"),
    }


def _whole(sent: Sent) -> bytes:
    return framed(messages(sent))


def _with_losses(sent: Sent) -> bytes:
    """Packet 2 is late, 4 is damaged, and 9 comes twice."""
    header, *packets = messages(sent)
    packets[4] = packets[4][:-1]
    return framed([header, *(packets[q] for q in (0, 1, 3, 2, 4, 5, 6, 7, 8, 9, 9, 10, 11))])


def _long_outage() -> bytes:
    """More packets are lost than their twelve bits can count."""
    header, *packets = messages((np.resize(emg(999), (4106 * 160, 1)).astype("i2"), "max-error:99"))
    return framed([header, packets[0], *packets[4103:]])


def _description(header: bytes) -> StreamDescription:
    labels = (ChannelLabel("biceps", "uV", 0.5, -1.0), ChannelLabel())
    return StreamDescription(StreamHeader.unpack(header), labels)


def _received(sent: Sent, fs: float = FS) -> bytes:
    header, *packets = messages(sent, fs)
    description, file = _description(header), io.BytesIO()
    opened = (description.stream.open(packet, q) for q, packet in enumerate(packets))
    remux(file, description, sent[0].dtype, filter(None, opened))
    return file.getvalue()


def _journal(sent: Sent) -> bytes:
    header, *packets = messages(sent)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "key.journal")
        Journal(path, "frozen-1", _description(header), sent[0].dtype).append(packets)
        return path.read_bytes()
