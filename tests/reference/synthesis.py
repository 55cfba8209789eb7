"""format-transform.md, "Synthesis". Every array here is single."""

from itertools import pairwise

import numpy as np

from tests.reference.fields import single


def _sines():
    x, v = np.arange(8193) * (3.141592653589793 / 16384), 1
    for j in range(18, 0, -2):
        v = 1 - x * x / (j * (j + 1)) * v
    return (x * v).astype(single)


SINE = _sines()
COS = np.concatenate([SINE[::-1], -SINE[1:]])  # by angle, from 0 to 16384
SIN = np.concatenate([SINE, SINE[-2::-1]])


def synthesise(x, frames, live_starts):
    for start, order in frames:
        if start in live_starts:
            x[start : start + 2**order] = _dct4(x[start : start + 2**order])
    for (_, before), (p, after) in pairwise(frames):
        h = 2 ** min(before, after) // 2
        i = np.arange(h)
        d = (2 * i + 1) * 2048 // h
        r, f, a, b = SINE[4096 + d], SINE[4096 - d], x[p + i], x[p - 1 - i]
        x[p + i], x[p - 1 - i] = r * a - f * b, r * b + f * a
    return x


def _turn(re, im, angle):
    return re * COS[angle] + im * SIN[angle], im * COS[angle] - re * SIN[angle]


def _dct4(x):
    n = len(x)
    g, q, j = np.sqrt(single(2 / n)), 4096 // n, np.arange(n // 2)
    re, im = _turn(g * x[2 * j], g * x[n - 1 - 2 * j], (4 * j + 1) * q)
    bits = n.bit_length() - 2
    reversed_order = [int(f"{place:0{bits}b}"[::-1], 2) for place in j]
    re, im = re[reversed_order], im[reversed_order]
    for h in (2**level for level in range(bits)):
        low = j[j % (2 * h) < h]
        w_re, w_im = _turn(re[low + h], im[low + h], 16384 * (low % h) // h)
        re[low], re[low + h] = re[low] + w_re, re[low] - w_re
        im[low], im[low + h] = im[low] + w_im, im[low] - w_im
    re, im = _turn(re, im, 4 * j * q)
    out = np.empty(n, single)
    out[2 * j], out[n - 1 - 2 * j] = re, -im
    return out
