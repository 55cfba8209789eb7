"""Live packets, for any transport. docs/live.md describes them.

A coder turns a frame of 160 samples into a packet's flags and body, and back.
They keep state from frame to frame, and drop all of it at a refresh point. So a run of packets from
one such point is also a block that decodes alone: see `runs`.
"""

from emgcodec.live.decoder import Doubt, StreamDecoder
from emgcodec.live.encoder import StreamEncoder
from emgcodec.live.framing import StreamHeader

__all__ = ["Doubt", "StreamDecoder", "StreamEncoder", "StreamHeader"]
