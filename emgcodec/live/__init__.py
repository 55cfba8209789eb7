"""Live packets, for any transport. docs/live.md describes them.

    samples -> frames of 160 (`encoder`) -> flags and a body (`acelp` or `exact`) -> `framing`

The two frame coders keep state from frame to frame, and drop all of it at a refresh point. So the
packets from one such point on also make a block that decodes alone: see `runs`.
"""

from emgcodec.live.decoder import Doubt, StreamDecoder
from emgcodec.live.encoder import StreamEncoder
from emgcodec.live.framing import StreamHeader

__all__ = ["Doubt", "StreamDecoder", "StreamEncoder", "StreamHeader"]
