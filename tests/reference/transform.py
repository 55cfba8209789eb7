"""format-transform.md, but for "Synthesis" and "Noise shaping"."""

from collections import defaultdict
from types import SimpleNamespace

import numpy as np

from tests.reference import acelp, predictive, shaping
from tests.reference.entropy import HALF, ONE, ZERO, Flag, Stream
from tests.reference.fields import DcOffset, Fields, require, single, streams, used
from tests.reference.synthesis import synthesise

TRELLISES = [(2, 1), (5, 2), (269, 113)]
BYPASS, ODD_OFFSET, EVEN_OFFSET = map(single, (0.140625, 31 / 64, -3 / 64))


def decode(payload, dtype, n, channels, shaped=False):
    fields = Fields(payload)
    entries = [_entry(fields, dtype, n, shaped) for _ in range(channels)]
    coded = [entry for entry in entries if entry]
    numbers = sorted({entry.cluster for entry in coded} - {0})
    require(numbers == list(range(1, len(numbers) + 1)), "cluster numbers")
    used("clusters", min(len(numbers), 2))
    members = [[entry for entry in coded if entry.cluster == number] for number in numbers]
    weights = [_weights(fields, len(each)) for each in members]
    fallbacks = []
    if len(coded) < channels:
        used("fallback")
        fallbacks = predictive.decode(fields.sized(), dtype, n, channels - len(coded))

    owners = [entry for entry in coded if entry.step]
    sources = [Stream(data) for data in streams(fields)] if weights or owners else []
    fields.end()
    for each, rows in zip(members, weights, strict=True):
        mixed = np.zeros((len(each), n), single)
        for row in rows:
            mixed += row[:, None] * _component(sources, n, shaped)
        for entry, signal in zip(each, mixed, strict=True):
            entry.terms.append(signal.astype(np.float64) * entry.scale)
    for entry in owners:
        entry.terms.append(_component(sources, n, shaped).astype(np.float64) * entry.step)
    return [
        entry.dc_offset.samples(sum(entry.terms, np.zeros(n)) + entry.offset)
        if entry
        else fallbacks.pop(0)
        for entry in entries
    ]


def _entry(fields, dtype, n, shaped):
    code = fields.varint()
    if not code:
        return None
    cluster, has_own = divmod(code - 1, 2)
    used("channel in a cluster", int(cluster > 0), "and own", has_own)
    dc_offset = DcOffset(fields, dtype, n)
    scale = fields.scale_factor() if cluster else None
    step = fields.scale_factor() if has_own else None
    offset = acelp.baseline(fields, n, "shaped") + shaping.corrections(fields, n) if shaped else 0
    return SimpleNamespace(
        cluster=cluster, dc_offset=dc_offset, scale=scale, step=step, offset=offset, terms=[]
    )


def _weights(fields, m):
    rank = fields.varint()
    require(1 <= rank <= m, "rank")
    units = np.array([fields.scale_factor() for _ in range(rank)])
    require((units <= 1).all(), "unit")
    (counts,) = predictive.decode(fields.sized(), np.dtype("<i4"), rank * m, 1)
    return (counts.reshape(rank, m) * units[:, None]).astype(single)


def _component(sources, n, shaped):
    side = sources[0]
    shape = shaping.Shape(side, n) if shaped else None
    trellis, longest = side.bits(2), 4 + side.bits(4)
    require(trellis <= 2 and longest <= 12, "side information")
    frames = _frames(side, longest, n)
    levels = _levels(side, defaultdict(Flag), len(frames))
    live = [(*frame, level) for frame, level in zip(frames, levels, strict=True) if level]
    if len(live) < len(frames):
        used("silent frame")
    orders, bin_flags = sorted({order for _, order, _ in live}), defaultdict(Flag)
    bin_levels = [_levels(side, bin_flags, 2**order) for order in orders]

    x = np.zeros(frames[-1][0] + 2 ** frames[-1][1], single)
    for order, bins in zip(orders, bin_levels, strict=True):
        used("frame order", order)
        starts, gains = zip(*((s, level) for s, o, level in live if o == order), strict=True)
        for start, row in zip(starts, _values(sources, trellis, gains, bins), strict=True):
            x[start : start + 2**order] = row * shape.weights(2**order) if shape else row
    x = synthesise(x, frames, [start for start, _, _ in live])[:n]
    return x * shape.gains(n) if shape else x


def _frames(stream, longest, n):
    """Each frame's start and order."""
    frames, start, before, flags = [], 0, longest, defaultdict(Flag)
    while start < n:
        order = max(o for o in range(4, longest + 1) if start % 2**o == 0)
        while order > 4 and stream.flag(flags[order, before < order]):
            order -= 1
        frames.append((start, order))
        start, before = start + 2**order, order
    return frames


def _levels(stream, flags, count):
    """The values of a list's levels."""
    entries, current, last, changed, fell = [], 0, 0, 0, 0
    while len(entries) < count:
        first = not entries
        changed = 1 if first else stream.flag(flags["changes", changed if current else 2])
        if not changed:
            pass
        elif (current or first) and stream.flag(flags["zero"]):
            current = 0
            if stream.flag(flags["ends"]):
                used("list ends early")
                break
        elif last == 0:
            current = last = stream.bits(7)
        else:
            fell = stream.flag(flags["falls", fell])
            distance = least = 1 if fell or current else 0
            while distance < 96 and stream.flag(flags["further", min(distance - least, 5)]):
                distance += 1
            used("level", "falls" if fell else "rises", "after", "a level" if current else "zero")
            current = last = last - distance if fell else last + distance
        require(0 <= current <= 95, "level")
        entries.append(current)
    entries += [0] * (count - len(entries))
    return [(1, 1.25, 1.59375)[v % 3] * 2.0 ** (v // 3 - 12) if v else 0 for v in entries]


def _values(sources, trellis, gains, bins):
    """The coefficients of one order's frames. Python's floats leave an array's precision alone."""
    (f, i), interleave = TRELLISES[trellis], 8 if trellis == 2 else 32
    used("trellis", trellis)
    used("transform streams", len(sources))
    if len(gains) > interleave:
        used("frames share a trellis of machine", trellis)
    gains, states = np.array(gains, single), [0] * interleave
    coefficients = np.zeros((len(gains), len(bins)), single)
    padded = np.full(len(gains) + 2, ONE)
    ratios = padded[1:-1]
    for place, level in enumerate(bins):
        if not level:
            continue
        e = level * gains
        u = np.minimum(
            e * ((0.40625 + 0.40625 * ratios) + 0.09375 * (padded[:-2] + padded[2:])), single(2**24)
        )
        scales = np.sqrt(np.sqrt((u * u) * (u * u) + u * (5 / 1024)))
        for t, scale in enumerate(scales):
            m, bypasses = t % interleave, e[t] < BYPASS
            odd = not bypasses and states[m] % 2
            k = sources[m % len(sources)].value(6, ZERO, scale, ODD_OFFSET if odd else EVEN_OFFSET)
            shrink = (HALF if k > 0 else -HALF) if odd and k else ZERO
            coefficients[t, place] = single(k) - shrink
            if bypasses:
                used("bypassing frame")
            else:
                states[m] = states[m] >> 1 ^ f * (states[m] % 2) ^ i * (k % 2)
        sizes = np.minimum((abs(coefficients[:, place]) + 0.375) / (e + 0.375), single(8))
        ratios += 0.125 * (sizes - ratios)
    return coefficients
