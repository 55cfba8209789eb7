"""What a receiver lets its senders take."""

import math
from dataclasses import dataclass

from emgcodec import checks
from emgcodec.container.header import MAX_GROUP_CHANNELS
from emgcodec.errors import InputError

MAX_CHANNELS = MAX_GROUP_CHANNELS  # a packet cannot be split between blocks
MAX_MESSAGE_BYTES = 1 << 24


@dataclass(frozen=True)
class Limits:
    """A receiver's limits.

    Attributes
    ----------
    message_bytes : int
        Of one message; at most 16 MiB.
    channels : int
        Of one stream; at most 512.
    connections : int
        Streams at once.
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
