"""A wavelet coder: an orthogonal transform, a dead-zone quantiser, and Huffman codes by band."""

import zlib

import numpy as np

from emgcodec.bench.codec import Codec, Samples
from emgcodec.bench.peers.framing import pack, restore, standardise, unpack
from emgcodec.bench.peers.lossy import step_for
from emgcodec.extras import require

_WAVELET = "sym8"
_LEVELS = 6
_EDGES = "periodization"  # the only kind that adds no coefficients
_ROUNDING = 0.4  # under a half, so the cell of 0 is the widest
# How many digits of each radix share a byte. Alone, each would cost a Huffman code a whole bit.
_DIGITS = {255: 1, 16: 2, 6: 3, 4: 4, 2: 8}
_TABLE_SPAN = 6  # as deflate's memory level: a new code every 4,096 bytes follows the bursts


def variants(aim: float) -> list[Codec]:
    pywt = require("pywt", "peers")
    step = step_for(aim)

    def encode(x: Samples, fs: float) -> bytes:
        values, moments = standardise(x)
        levels = min(_LEVELS, pywt.dwt_max_level(len(x), _WAVELET))
        parts = [moments]
        for band in pywt.wavedec(np.ascontiguousarray(values.T), _WAVELET, _EDGES, levels):
            sizes = (np.abs(band) / step + _ROUNDING).astype(np.uint32).ravel()
            signs = np.packbits(band.ravel()[sizes > 0] < 0).tobytes()
            parts += [min((_pack_sizes(sizes, radix) for radix in _DIGITS), key=len), signs]
        return pack(x, parts)

    def decode(data: bytes) -> Samples:
        dtype, length, channels, (moments, *parts) = unpack(data)
        bands = []
        for packed, signs in zip(parts[::2], parts[1::2], strict=True):
            band = _unpack_sizes(packed) * step
            signed = np.flatnonzero(band)
            is_negative = np.unpackbits(np.frombuffer(signs, np.uint8), count=len(signed))
            band[signed[is_negative == 1]] *= -1
            bands.append(band.reshape(channels, -1))
        return restore(pywt.waverec(bands, _WAVELET, _EDGES)[:, :length].T, moments, dtype)

    return [Codec("wavelet", encode, decode)]


def _pack_sizes(sizes: Samples, radix: int) -> bytes:
    """Huffman-code magnitudes as digits of `radix`, several to a byte.

    The top digit is an escape. What such a magnitude has beyond it follows in byte planes.
    """
    top, count = radix - 1, _DIGITS[radix]
    digits = np.pad(np.minimum(sizes, top).astype(np.uint8), (0, -len(sizes) % count))
    symbols = sum(digits[place::count] * np.uint8(radix**place) for place in range(count))
    excess = sizes[sizes >= top] - np.uint32(top)
    width = -(-int(excess.max(initial=0)).bit_length() // 8)
    planes = [_huffman((excess >> 8 * plane).astype(np.uint8)) for plane in range(width)]
    return pack(sizes[:, None], [bytes([radix]), _huffman(np.asarray(symbols)), *planes])


def _unpack_sizes(data: bytes) -> Samples:
    _, length, _, ((radix,), *streams) = unpack(data)
    symbols, *planes = (np.frombuffer(zlib.decompress(s, wbits=-15), np.uint8) for s in streams)
    table = np.arange(256)[:, None] // radix ** np.arange(_DIGITS[radix]) % radix
    sizes: Samples = table[symbols].ravel()[:length]
    sizes[sizes == radix - 1] += sum(p.astype(np.int64) << 8 * i for i, p in enumerate(planes))
    return sizes


def _huffman(symbols: Samples) -> bytes:
    """Apply deflate with Huffman codes and run lengths only. Runs suit silence and empty bands."""
    coder = zlib.compressobj(wbits=-15, memLevel=_TABLE_SPAN, strategy=zlib.Z_RLE)
    return coder.compress(symbols.tobytes()) + coder.flush()
