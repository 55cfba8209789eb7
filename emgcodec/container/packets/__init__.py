"""Live packets, for any transport. docs/live.md describes them."""

from emgcodec.container.packets.decoder import Doubt, StreamDecoder
from emgcodec.container.packets.encoder import StreamEncoder
from emgcodec.container.packets.framing import StreamHeader

__all__ = ["Doubt", "StreamDecoder", "StreamEncoder", "StreamHeader"]
