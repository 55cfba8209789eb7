"""The types and flags that both live frame coders share."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.binary import Bytes, expect_intact
from emgcodec.codecs.acelp import FRAME_SAMPLES

# These flags of a packet are common to both coders. Each gives flags 2 and 4 its own meaning.
SHORT, PATCHED = _core.LIVE_PACKET_SHORT, 8

TYPES = tuple(map(np.dtype, ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f2", "f4", "f8"]))

Frame = NDArray[Any]  # (channels, samples)


class Packet(NamedTuple):
    """A packet without its framing. If it is `SHORT`, its content starts with its sample count."""

    sequence: int
    flags: int
    content: Bytes

    def parts(self) -> tuple[int, memoryview]:
        """Return the sample count and the body."""
        content = memoryview(self.content)
        if not self.flags & SHORT:
            return FRAME_SAMPLES, content
        expect_packet(len(content) > 0 and 0 < content[0] < FRAME_SAMPLES)
        return content[0], content[1:]


def type_of(code: int) -> np.dtype[Any]:
    expect_packet(code < len(TYPES))
    return TYPES[code]


expect_packet = partial(expect_intact, what="a packet")
