"""4-bit ADPCM of the IMA kind: the last sample predicts the next, under an adaptive step.

As in a WAV file, each stretch of 505 samples starts afresh from its first sample and a step. That
costs 0.04 bits a sample, and lets all stretches of all channels advance together.
"""

import numpy as np

from emgcodec.bench.codec import Samples
from emgcodec.bench.peers.framing import pack, restore, standardise, unpack

_STRETCH = 505
_FULL_SCALE = 32767
_STEPS = np.rint(np.geomspace(7, _FULL_SCALE, 89)).astype(np.int32)  # each 10% above the last
_SIGN = 8
_OPENING = 8  # differences that choose a stretch's first step

# For each step and code, these give the sample's change (the middle of its cell) and the next step.
_SIZES = np.arange(16) % _SIGN
_CHANGES = np.where(np.arange(16) < _SIGN, 1, -1) * ((2 * _SIZES + 1) * _STEPS[:, None] // 8)
_MOVES = np.where(_SIZES < 4, -1, 2 * (_SIZES - 3))
_NEXT = (np.arange(len(_STEPS))[:, None] + _MOVES).clip(0, len(_STEPS) - 1)


def encode(x: Samples, fs: float) -> bytes:
    values, moments = standardise(x)
    peaks = np.abs(values).max(axis=0).clip(min=1).astype(np.float32)
    scaled = np.rint(values.T * (_FULL_SCALE / peaks[:, None])).astype(np.int32)
    padded = np.pad(scaled, ((0, 0), (0, -len(x) % _STRETCH)), mode="edge")
    rows = np.ascontiguousarray(padded.reshape(-1, _STRETCH).T)

    opening = np.abs(np.diff(rows[: _OPENING + 1], axis=0)).mean(axis=0)
    first_index = np.searchsorted(_STEPS[:-1], opening)
    sample, index = rows[0], first_index
    codes = np.empty((_STRETCH - 1, rows.shape[1]), np.uint8)
    for place, row in enumerate(rows[1:]):
        residual = row - sample
        code = np.minimum(4 * np.abs(residual) // _STEPS[index], _SIGN - 1) + _SIGN * (residual < 0)
        sample, index = sample + _CHANGES[index, code], _NEXT[index, code]
        codes[place] = code

    nibbles = codes.T.reshape(x.shape[1], -1)[:, : _code_count(len(x))].ravel()
    nibbles = np.pad(nibbles, (0, len(nibbles) % 2))
    side = (peaks, rows[0].astype(np.int16), first_index.astype(np.uint8))
    payload = nibbles[::2] << 4 | nibbles[1::2]
    return pack(x, [moments, *(part.tobytes() for part in (*side, payload))])


def decode(data: bytes) -> Samples:
    dtype, length, channels, (moments, peaks, firsts, indices, payload) = unpack(data)
    packed, count = np.frombuffer(payload, np.uint8), _code_count(length)
    nibbles = np.column_stack([packed >> 4, packed & 15]).ravel()[: channels * count]
    padded = np.zeros((channels, len(indices) // channels * (_STRETCH - 1)), np.uint8)
    padded[:, :count] = nibbles.reshape(channels, count)

    rows = np.empty((_STRETCH, len(indices)), np.int32)
    rows[0], index = np.frombuffer(firsts, np.int16), np.frombuffer(indices, np.uint8)
    for place, code in enumerate(np.ascontiguousarray(padded.reshape(-1, _STRETCH - 1).T)):
        rows[place + 1], index = rows[place] + _CHANGES[index, code], _NEXT[index, code]
    scaled = rows.T.reshape(channels, -1)[:, :length].T
    return restore(scaled * (np.frombuffer(peaks, np.float32) / _FULL_SCALE), moments, dtype)


def _code_count(length: int) -> int:
    """Count the codes of a channel: one for each sample but the first of each stretch."""
    return length - len(range(0, length, _STRETCH))
