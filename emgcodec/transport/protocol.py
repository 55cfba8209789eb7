"""The messages and limits of protocol version 1, which docs/transport.md specifies."""

import hashlib
import json
import math
import struct
from dataclasses import dataclass
from typing import Any, NamedTuple

from emgcodec import checks
from emgcodec.codecs import BLOCK_SECONDS, FRAME_SAMPLES
from emgcodec.container.blocking import BLOCK_SAMPLES
from emgcodec.container.header import MAX_GROUP_CHANNELS
from emgcodec.container.limits import MAX_BLOCK_SAMPLES
from emgcodec.errors import EmgCodecError, InputError
from emgcodec.live import StreamHeader

SUBPROTOCOL = "emgcodec.v1"
SECRET_BYTES = 32
MAX_CHANNELS = MAX_GROUP_CHANNELS  # a packet cannot be split between blocks
MAX_MESSAGE_BYTES = 1 << 24
MAX_TEXT = 256  # characters of a name or a unit
STAMP = struct.Struct("<I")  # precedes each packet with the time at which it was made
_STAMP_CYCLE = 1 << 32


class Refusal(EmgCodecError):
    """An error that ends a link. `retry` says whether another attempt could succeed."""

    def __init__(self, message: str, retry: bool = False) -> None:
        super().__init__(message)
        self.retry = retry


@dataclass(frozen=True)
class Limits:
    """The most that a receiver allows its senders.

    Attributes
    ----------
    message_bytes : int
        The size of one message, at most 16 MiB.
    channels : int
        The channels of one stream, at most 512.
    connections : int
        The number of streams at once.
    idle : float
        Seconds without a packet, after which a link is closed. Its recording can be resumed.
    handshake : float
        Seconds for each of TLS, the WebSocket handshake and the sender's first message.
    """

    message_bytes: int = 1 << 21
    channels: int = MAX_CHANNELS
    connections: int = 128
    idle: float = 60.0
    handshake: float = 10.0

    def __post_init__(self) -> None:
        most = {"message_bytes": MAX_MESSAGE_BYTES, "channels": MAX_CHANNELS, "connections": 65536}
        for name, highest in most.items():
            if not 1 <= (checks.as_whole(value := getattr(self, name)) or 0) <= highest:
                raise InputError(f"the limit on {name} must be from 1 to {highest}, not {value!r}")
        for name in ("idle", "handshake"):
            if not 0 < checks.as_real(value := getattr(self, name)) < math.inf:
                raise InputError(f"the {name} time must be above 0 seconds, not {value!r}")


class ChannelLabel(NamedTuple):
    """A channel's name, and the unit, gain and offset that give its physical values."""

    name: str = ""
    unit: str = ""
    gain: float = 1.0
    offset: float = 0.0

    @classmethod
    def checked(cls, name: Any, unit: Any, gain: Any, offset: Any) -> "ChannelLabel":
        if not all(isinstance(text, str) and len(text) <= MAX_TEXT for text in (name, unit)):
            raise InputError(f"a channel's name and unit must be text of up to {MAX_TEXT} letters")
        gain, offset = checks.as_real(gain), checks.as_real(offset)
        if not (math.isfinite(gain) and math.isfinite(offset)):
            raise InputError("a channel's gain and offset must be finite numbers")
        return cls(name, unit, gain, offset)


@dataclass(frozen=True)
class StreamDescription:
    """All that a file's header says of a stream, except the sample type, which packets carry."""

    stream: StreamHeader
    labels: tuple[ChannelLabel, ...]

    @property
    def block_packets(self) -> int:
        """The number of packets in a block of the file.

        It is a multiple of the refresh interval, so that every block starts where a decoder can.
        """
        stream = self.stream
        samples = int(min(BLOCK_SECONDS * stream.fs, BLOCK_SAMPLES // stream.channels))
        return max(1, samples // FRAME_SAMPLES // stream.refresh) * stream.refresh

    def fields(self) -> dict[str, Any]:
        """Return the JSON fields that `parse` reads."""
        labels = [label._asdict() for label in self.labels]
        return {"header": self.stream.pack().hex(), "channels": labels}

    @classmethod
    def parse(cls, fields: dict[str, Any]) -> "StreamDescription":
        stream = StreamHeader.unpack(_hexadecimal(fields, "header"))
        longest = min(BLOCK_SECONDS * stream.fs + 1, MAX_BLOCK_SAMPLES // stream.channels)
        if stream.refresh > 1 and stream.refresh * FRAME_SAMPLES > longest:
            raise Refusal("the stream's refresh points are too far apart for it to be stored")
        listed = field(fields, "channels", list)
        if len(listed) != stream.channels or not all(isinstance(item, dict) for item in listed):
            raise Refusal("the list of channels does not match the stream's header")
        return cls(
            stream,
            tuple(ChannelLabel.checked(*map(item.get, ChannelLabel._fields)) for item in listed),
        )


class Hello(NamedTuple):
    """A sender's first message, which opens or resumes a recording."""

    key: str  # the SHA-256 of the sender's secret, which itself is not kept
    description: StreamDescription
    acknowledged: int

    @classmethod
    def parse(cls, message: str | bytes) -> "Hello":
        fields = parse(message)
        secret = _hexadecimal(fields, "secret")
        if fields["type"] != "hello" or len(secret) != SECRET_BYTES:
            raise Refusal(f"the first message must be a hello, with {SECRET_BYTES} secret bytes")
        key = hashlib.sha256(secret).hexdigest()
        return cls(key, StreamDescription.parse(fields), field(fields, "acknowledged", int))


def message(kind: str, **fields: Any) -> str:
    """Return the JSON text of a control message."""
    return json.dumps({"type": kind, **fields}, separators=(",", ":"))


def parse(text: str | bytes) -> dict[str, Any]:
    """Return the fields of a control message, which must be a JSON object with a type."""
    try:
        fields = json.loads(text) if isinstance(text, str) else None
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict):
        raise Refusal("a message that should be a JSON object is not")
    field(fields, "type", str)
    return fields


def field(fields: dict[str, Any], name: str, kind: type) -> Any:
    """Return a message's field, or refuse the message if the field is not a valid `kind`."""
    value: Any = fields.get(name)
    is_out_of_range = isinstance(value, int) and not 0 <= value < 1 << 53
    if type(value) is not kind or is_out_of_range:
        raise Refusal(f"a message has no valid {name!r}")
    return value


def stamp(seconds: float) -> bytes:
    """Return the time stamp that goes before a packet. It counts milliseconds, and wraps around."""
    return STAMP.pack(round(seconds * 1000) % _STAMP_CYCLE)


def age(stamped: bytes, now: float) -> float:
    """Return the seconds since a message's time stamp, or 0 if the stamp is in the future."""
    elapsed: float = (now * 1000 - STAMP.unpack_from(stamped)[0]) % _STAMP_CYCLE
    return elapsed / 1000 if elapsed < _STAMP_CYCLE / 2 else 0.0


def _hexadecimal(fields: dict[str, Any], name: str) -> bytes:
    try:
        return bytes.fromhex(field(fields, name, str))
    except ValueError:
        raise Refusal(f"a message has no valid {name!r}") from None
