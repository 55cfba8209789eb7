"""format-spectral.md"""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from tests.reference.acelp import baseline
from tests.reference.entropy import Flag, Stream
from tests.reference.fields import DcOffset, Fields, ceil_div, limit, require, used

SPAN_FRAMES = 24


def decode(payload, dtype, n, channels):
    fields = Fields(payload)
    decoded = [_channel(fields, dtype, n) for _ in range(channels)]
    fields.end()
    return decoded


def _channel(fields, dtype, n):
    dc_offset, drift = DcOffset(fields, dtype, n), baseline(fields, n, "spectral")
    length, warp, spikiness, sign = (fields.varint() for _ in range(4))
    require(1 <= length <= 2**24 and warp <= 4095 and spikiness <= 4095 and sign <= 2, "settings")
    offset = fields.scale_factor() * (1 if sign == 1 else -1) if sign else 0.0
    scale, seed = fields.scale_factor(), int.from_bytes(fields.take(4), "little")
    used("spectral offset", sign)
    used("warp", "above 0" if warp else 0)
    used("spikiness", "above 0" if spikiness else 0)

    stream, frames = Stream(fields.sized(), lenient=True), ceil_div(n, length)
    levels = _track(stream, defaultdict(Flag), stream.bits(8), frames, 0, 255)
    flags, spans = defaultdict(Flag), ceil_div(frames, SPAN_FRAMES)
    ratios = [_track(stream, flags, stream.integer(2), spans, -48, 48) for _ in range(10)]
    used("spans", min(spans, 2))
    by_span = list(zip(*ratios, strict=True))
    noise = _noise(n, SPAN_FRAMES * length, by_span, warp / (warp + 8), spikiness, seed)
    for _ in range(3):
        noise = _levelled(noise, length, levels)
    scaled = noise * scale
    return dc_offset.samples(np.where(scaled == 0, scaled, scaled + offset) + drift)


def _track(stream, flags, first, count, lowest, highest):
    values, last = [limit(first, lowest, highest)], 0
    while len(values) < count:
        size = 0
        while size < 255 and stream.flag(flags["size", min(size, 5)]):
            size += 1
        last = (-1 if stream.flag(flags["sign", last]) else 1) if size else 0
        values.append(limit(values[-1] + last * size, lowest, highest))
    return values


def _filter(ratios, d):
    """The coefficients, the square root of P, and L."""
    a, power = [], 1.0
    for m, q in enumerate(ratios):
        area = 1.0
        for _ in range(abs(q)):
            area *= 1.125 if m < 2 else 1.25
        k = (area - 1) / (area + 1) * (-1 if q < 0 else 1)
        a = [*(a[j] + k * a[m - 1 - j] for j in range(m)), k]
        power *= 1 - k * k
    loop = 1.0
    for j in range(10):
        loop += a[j] * d[j]
    return a, math.sqrt(power), max(loop, 2.0**-40)


def _noise(n, span, ratios, p, spikiness, s):
    d = [-p]
    for _ in range(9):
        d.append(-p * d[-1])
    v, t, noise = 0.0, [0.0] * 11, []
    for i in range(n):
        if i % span == 0:
            a, root, loop = _filter(ratios[i // span], d)
        s = (s + 0x9E3779B97F4A7C15) % 2**64
        z = (s ^ s >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        z ^= z >> 31
        g = sum((z >> place) % 4096 for place in (0, 12, 24, 36)) - 8190
        x = (z >> 48) / 65536 * spikiness
        v = g / 4096 / (1 + x * x) + p * v
        u, c = root * v, []
        for j in range(10):
            c.append((t[j] + p * t[j + 1]) - p * (c[-1] if j else 0.0))
            u -= a[j] * c[j]
        y = limit(u / loop, -(2.0**40), 2.0**40)
        t = [y, *(c[j] + d[j] * y for j in range(10))]
        noise.append(y)
    return np.array(noise)


def _levelled(noise, length, levels):
    frames = [noise[start : start + length] for start in range(0, len(noise), length)]
    gains = [_gain(frame, level) for frame, level in zip(frames, levels, strict=True)]
    edges = [
        gains[0],
        *(2 * g * h / (g + h) if g or h else 0.0 for g, h in pairwise([*gains, gains[-1]])),
    ]
    out = []
    for frame, g, (left, right) in zip(frames, gains, pairwise(edges), strict=True):
        r = (2 * np.arange(len(frame)) + 1 - len(frame)) / len(frame)
        out.append(frame * (g + (np.where(r < 0, left, right) - g) * abs(r)))
    return np.concatenate(out)


def _gain(frame, level):
    energy, down = float(np.add.accumulate(frame * frame)[-1]), 255 - level
    if level == 0 or energy < 2.0**-600:
        used("spectral silence")
        return 0.0
    quarter = (1, 0.84375, 0.70703125, 0.59375)[down % 4]
    return quarter / 2 ** (down // 4) / math.sqrt(energy / len(frame))
