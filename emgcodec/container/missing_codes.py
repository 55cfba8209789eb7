"""Codes for "no sample", such as WFDB's invalid value, and the blocks that keep them exact.

A lossy coder is told where the codes lie, so it stores them as patches and allows no error for
them. A valid sample could still come back as the code by chance. Such samples are patched too, in
a wrapper around the block.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec import codecs
from emgcodec.binary import Bytes, Cursor, expect_intact, varint
from emgcodec.codecs import patches
from emgcodec.codecs.coders import Coded, Coder
from emgcodec.codecs.modes import Settings
from emgcodec.container import decoders
from emgcodec.container.header import Header
from emgcodec.workers import Workers


def pack(header: Header, codes: Mapping[int, float]) -> bytes:
    """Return the body of the record that lists the codes, which are given by channel index."""
    return b"".join(
        varint(index) + patches.sample_bytes(np.array([code], header.channels[index].dtype))
        for index, code in sorted(codes.items())
    )


def read(header: Header, body: Bytes) -> dict[int, float]:
    cursor, codes, last = Cursor(body), {}, -1
    while cursor.remaining:
        index = cursor.varint()
        expect_intact(last < index < len(header.channels), "the list of missing-sample codes")
        codes[index] = patches.read_sample(cursor, header.channels[index].dtype)[0].item()
        last = index
    return codes


def encode_block(
    block: NDArray[Any], codes: Sequence[float | None], settings: Settings, workers: Workers
) -> tuple[Coded, NDArray[Any]]:
    """Code a lossy block whose channels have these codes, or None. Also return what it decodes to.

    A block with gaps is wrapped even if nothing needs a patch. That stops an older release, which
    would clip the codes to its limits, from reading them as signal.
    """
    gaps = _where_codes(block, codes)
    coded = codecs.encode_block(block, replace(settings, gaps=gaps), workers)
    decoded = decoders.decode_block(*coded, (len(block), block.shape[1]), block.dtype, workers)
    mistaken = _where_codes(decoded, codes) != gaps
    if not (gaps.any() or mistaken.any()):
        return coded, decoded
    decoded[mistaken] = block[mistaken]
    kept = patches.pack(block.reshape(-1), mistaken.reshape(-1))
    return Coded(Coder.PATCHED, kept + varint(coded.coder) + coded.payload), decoded


def _where_codes(block: NDArray[Any], codes: Sequence[float | None]) -> NDArray[np.bool_]:
    found = np.zeros(block.shape, bool)
    for row, samples, code in zip(found, block, codes, strict=True):
        if code is not None:
            np.equal(samples, samples.dtype.type(code), out=row)
    return found
