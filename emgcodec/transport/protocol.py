"""The messages of protocol version 1, which docs/transport.md specifies."""

import hashlib
import json
import math
import struct
from dataclasses import dataclass
from typing import Any, NamedTuple

from emgcodec import checks
from emgcodec.codecs import BLOCK_SECONDS, FRAME_SAMPLES
from emgcodec.container.blocking import BLOCK_SAMPLES
from emgcodec.container.limits import MAX_BLOCK_SAMPLES
from emgcodec.errors import EmgCodecError, InputError
from emgcodec.live import StreamHeader

SUBPROTOCOL = "emgcodec.v1"
SECRET_BYTES = 32
MAX_TEXT = 256  # characters of a name or a unit
STAMP = struct.Struct("<I")  # before each packet: when it was made, in milliseconds
_STAMP_CYCLE = 1 << 32


class Refusal(EmgCodecError):
    """Ends a link. With `retry`, another attempt may fare better."""

    def __init__(self, message: str, retry: bool = False) -> None:
        super().__init__(message)
        self.retry = retry


class Label(NamedTuple):
    name: str = ""
    unit: str = ""
    gain: float = 1.0
    offset: float = 0.0

    @classmethod
    def checked(cls, name: Any, unit: Any, gain: Any, offset: Any) -> "Label":
        if not all(isinstance(text, str) and len(text) <= MAX_TEXT for text in (name, unit)):
            raise InputError(f"a channel's name and unit must be text of up to {MAX_TEXT} letters")
        gain, offset = checks.as_real(gain), checks.as_real(offset)
        if not (math.isfinite(gain) and math.isfinite(offset)):
            raise InputError("a channel's gain and offset must be finite numbers")
        return cls(name, unit, gain, offset)


@dataclass(frozen=True)
class Description:
    """All that a recording's header says, but for the sample type, which its packets show."""

    stream: StreamHeader
    labels: tuple[Label, ...]

    @property
    def block_packets(self) -> int:
        """Whole runs from one refresh point to the next, and at least one."""
        stream = self.stream
        samples = int(min(BLOCK_SECONDS * stream.fs, BLOCK_SAMPLES // stream.channels))
        return max(1, samples // FRAME_SAMPLES // stream.refresh) * stream.refresh

    def fields(self) -> dict[str, Any]:
        labels = [label._asdict() for label in self.labels]
        return {"header": self.stream.pack().hex(), "channels": labels}

    @classmethod
    def parse(cls, fields: dict[str, Any]) -> "Description":
        stream = StreamHeader.unpack(_hexadecimal(fields, "header"))
        longest = min(BLOCK_SECONDS * stream.fs + 1, MAX_BLOCK_SAMPLES // stream.channels)
        if stream.refresh > 1 and stream.refresh * FRAME_SAMPLES > longest:
            raise Refusal("the stream's refresh points are too far apart for it to be stored")
        listed = field(fields, "channels", list)
        if len(listed) != stream.channels or not all(isinstance(item, dict) for item in listed):
            raise Refusal("the list of channels does not match the stream's header")
        return cls(stream, tuple(Label.checked(*map(item.get, Label._fields)) for item in listed))


class Hello(NamedTuple):
    key: str  # stands for the sender's secret, which is not kept
    description: Description
    acknowledged: int

    @classmethod
    def parse(cls, message: str | bytes) -> "Hello":
        fields = parse(message)
        secret = _hexadecimal(fields, "secret")
        if fields["type"] != "hello" or len(secret) != SECRET_BYTES:
            raise Refusal(f"the first message must be a hello, with {SECRET_BYTES} secret bytes")
        key = hashlib.sha256(secret).hexdigest()
        return cls(key, Description.parse(fields), field(fields, "acknowledged", int))


def message(kind: str, **fields: Any) -> str:
    return json.dumps({"type": kind, **fields}, separators=(",", ":"))


def parse(text: str | bytes) -> dict[str, Any]:
    try:
        fields = json.loads(text) if isinstance(text, str) else None
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict):
        raise Refusal("a message that should be a JSON object is not")
    field(fields, "type", str)
    return fields


def field(fields: dict[str, Any], name: str, kind: type) -> Any:
    value: Any = fields.get(name)
    is_out_of_range = isinstance(value, int) and not 0 <= value < 1 << 53
    if type(value) is not kind or is_out_of_range:
        raise Refusal(f"a message has no valid {name!r}")
    return value


def stamp(seconds: float) -> bytes:
    return STAMP.pack(round(seconds * 1000) % _STAMP_CYCLE)


def age(stamped: bytes, now: float) -> float:
    """Seconds since a message's stamp. One that is in the future counts as 0."""
    elapsed: float = (now * 1000 - STAMP.unpack_from(stamped)[0]) % _STAMP_CYCLE
    return elapsed / 1000 if elapsed < _STAMP_CYCLE / 2 else 0.0


def _hexadecimal(fields: dict[str, Any], name: str) -> bytes:
    try:
        return bytes.fromhex(field(fields, name, str))
    except ValueError:
        raise Refusal(f"a message has no valid {name!r}") from None
