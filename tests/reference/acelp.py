"""format-acelp.md. The tables are read from the specification itself."""

import re
from functools import cache
from itertools import accumulate
from pathlib import Path

import numpy as np

from tests.reference.entropy import ZERO
from tests.reference.fields import (
    DcOffset,
    Fields,
    RawBits,
    ceil_div,
    limit,
    require,
    single,
    used,
    wrap,
)

PAGE = (Path(__file__).parents[2] / "docs" / "format-acelp-tables.md").read_text(encoding="utf-8")
LSF_BITS, TRACK_BITS = (7, 8, 9, 8, 6), {1: 4, 2: 7, 3: 10, 4: 12}
TINY, HUGE = single(2**-32), single(2**24)


def _table(heading):
    numbers = re.search(f"# {heading}\n.*?```text(.*?)```", PAGE, re.DOTALL)[1]
    return np.array(re.findall(r"-?\d+", numbers), np.float64)


MEANS = _table("LSF means")
SPLITS = [_table(f"Split {s}").reshape(2**bits, 2, 2) for s, bits in enumerate(LSF_BITS)]
PITCH_GAINS = (_table("Pitch gains") / 64).astype(single)
LEVEL_STEPS = _table("Level steps").astype(int).tolist()
OCTAVE_STEPS = _table("Octave steps") / 2**23
LAG_FILTERS = (_table("Lag filters") / 1024).astype(single).reshape(4, 8)


def decode(payload, dtype, n, channels):
    fields = Fields(payload)
    k = per_track(fields.byte())
    frames, frame_bits = ceil_div(n, 160), 38 + 30 + 4 * (9 + 5 * TRACK_BITS[k])
    decoded = []
    for _ in range(channels):
        dc_offset, drift, peak = (
            DcOffset(fields, dtype, n),
            baseline(fields, n),
            fields.scale_factor(),
        )
        bits, decoder = RawBits(fields.take(ceil_div(frames * frame_bits, 8))), Decoder(k)
        y = np.concatenate([decoder.frame(bits) for _ in range(frames)])[:n]
        decoded.append(dc_offset.samples(y * (peak / 32768) + drift))
    fields.end()
    return decoded


def per_track(pulses):
    require(pulses in (5, 10, 15, 20), "pulses")
    used("pulses", pulses)
    return pulses // 5


def baseline(fields, n, coder="ACELP"):
    spacing = fields.varint()
    require(spacing <= 2 * max(n, 320), "knot spacing")
    used(coder, "with" if spacing else "without", "a baseline")
    if not spacing:
        return np.zeros(n)
    step = fields.scale_factor()
    differences = [fields.signed() for _ in range(ceil_div(n, spacing) + 3)]
    require(max(map(abs, differences)) <= 2**54, "knots")
    h = np.array([float(wrap(knot, 64)) for knot in accumulate(accumulate(differences))]) * step
    j, t = np.arange(n) // spacing, np.arange(n) % spacing / spacing
    u = 1 - t
    return (
        h[j] * (u * u * u)
        + h[j + 1] * (4 + t * t * (3 * t - 6))
        + h[j + 2] * (4 + u * u * (3 * u - 6))
        + h[j + 3] * (t * t * t)
    )


class Decoder:
    def __init__(self, k):
        self.k, self.lag, self.predicted = k, 0, 0
        self.lsf_indices = [0] * 5
        self.residuals, self.lsps = np.zeros(10), _lsps(MEANS)
        self.outputs = [0.0] * 10
        self.forget_excitation()

    def forget_excitation(self):
        self.excitation = [ZERO] * 128

    def frame(self, bits):
        self.lsf_indices = [bits.take(count) for count in LSF_BITS]
        return self.subframes(bits)

    def subframes(self, bits):
        residuals = np.hstack([SPLITS[s][index] for s, index in enumerate(self.lsf_indices)])
        first, second = (_lsps(_spaced(MEANS + 0.625 * self.residuals + r)) for r in residuals)
        sets = [0.5 * (self.lsps + first), first, 0.5 * (first + second), second]
        self.residuals, self.lsps = residuals[1], second
        y = []
        for number, lsps in enumerate(sets):
            y += self._filtered(self._excite(bits, number), _filter(lsps.tolist()))
        return np.array(y)

    def _excite(self, bits, number):
        lag_index, pitch_index = bits.take(6 if number % 2 else 9), bits.take(4)
        code = [0] * 40
        for track in range(5):
            code[track::5] = _track(self.k, bits.take(TRACK_BITS[self.k]))
        code_gain = self._code_gain(lag_index, pitch_index, bits.take(5))
        if number % 2:
            self.lag = 4 * (lag_index + limit(self.lag // 4 - 32, 20, 60))
        else:
            self.lag = min(80 + lag_index, 492)
        whole, fraction = divmod(self.lag, 4)
        if pitch_index:
            used("lag fraction", fraction, "under a subframe" if whole < 40 else "")

        e = self.excitation
        for _ in range(40):
            p = len(e) - whole
            taps = zip(LAG_FILTERS[fraction], e[p - 4 : p + 4], strict=True)
            e.append(sum((c * value for c, value in taps), ZERO) if fraction else e[p])
        new = PITCH_GAINS[pitch_index] * np.array(e[-40:]) + code_gain * np.array(code, single)
        if (abs(new) > HUGE).any():
            used("limited excitation")
        new = np.where(abs(new) < TINY, ZERO, new.clip(-HUGE, HUGE))
        self.excitation = [*e[40:-40], *new]
        return new.tolist()

    def _code_gain(self, lag_index, pitch_index, index):
        used("level", "predicted" if pitch_index else "stated")
        if pitch_index == 0:
            level = self.predicted = (32 * lag_index + index) % 1024
        else:
            level = limit(self.predicted + LEVEL_STEPS[index], 0, 1023)
            self.predicted = level - limit(int((level - self.predicted) / 2), -4, 4)
        return single(OCTAVE_STEPS[level % 16] * 2.0 ** (level // 16 - 40) if level else 0)

    def _filtered(self, excitation, a):
        y = self.outputs
        for value in excitation:
            for k in range(10, 0, -1):
                value -= a[k] * y[-k]
            y.append(value)
        *_, size = accumulate(map(abs, y[-10:]))
        if size and not 2**-32 <= size <= 2**30:
            used("outputs cleared when", "small" if size < 1 else "large")
        self.outputs = y[-10:] if 2**-32 <= size <= 2**30 else [0.0] * 10
        return y[10:]


def _spaced(lsfs):
    before = 0
    for i in range(10):
        before = lsfs[i] = min(max(lsfs[i], before + 32), 12868 - 32 * (10 - i))
    return lsfs


def _lsps(lsfs):
    x = lsfs / 4096 - 1.5707963267948966
    w, v = x * x, 1 / 6227020800
    for d in (39916800, 362880, 5040, 120, 6):
        v = 1 / d - w * v
    return x * (w * v - 1)


def _polynomial(q):
    p = [1.0, -2 * q[0]]
    for m in range(2, 6):
        b = -2 * q[m - 1]
        p.append(p[m - 2])
        for i in range(m, 1, -1):
            p[i] += b * p[i - 1] + p[i - 2]
        p[1] += b
    return p


def _filter(lsps):
    p, q, a = _polynomial(lsps[0::2]), _polynomial(lsps[1::2]), [1.0] * 11
    for i in range(1, 6):
        f, g = p[i] + p[i - 1], q[i] - q[i - 1]
        a[i], a[11 - i] = 0.5 * (f + g), 0.5 * (f - g)
    return a


def _track(k, index):
    """The signed count of pulses in each of eight slots."""
    if k > 2:
        lists = _lists(8, k)
        return lists[index % len(lists)]
    counts, slot, sign = [0] * 8, index % 8, -1 if index & 8 else 1
    counts[slot] = sign
    if k == 2:
        counts[index >> 4] += -sign if index >> 4 < slot else sign
    return counts


@cache
def _lists(slots, total):
    if not slots:
        return [] if total else [()]
    firsts = [0, *(sign * size for size in range(1, total + 1) for sign in (1, -1))]
    return [(first, *rest) for first in firsts for rest in _lists(slots - 1, total - abs(first))]
