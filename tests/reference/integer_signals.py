"""format-predictive.md, from "Integer signals" on."""

import numpy as np

from tests.reference.entropy import HALF, ONE, ZERO, Flag, Stream
from tests.reference.fields import ceil_div, limit, require, single, streams, used, wrap

PAST = 32  # x[t] is held at index PAST + t
LARGEST_PREDICTION = single(2**31 - 128)
FLAT_SCALE, SIX, EIGHT, LEAST_SIZE = map(single, (0.4, 6, 8, 2**-10))
RATIO_RATE, FAST_RATE = single(1 / 4), single(5 / 16)
INVERSES = {n: ONE / single(n) for n in range(4, 129)}


class Model:
    def __init__(self, stream, c, segments):
        self.offset = stream.integer(5)
        self.order = 2 + 2 * stream.bits(4)
        count = stream.bits(min(c, 15).bit_length())
        self.taps, self.lead = (1 + stream.bits(2), stream.bits(1)) if count else (0, 0)
        self.neighbours = [stream.bits((c - 1).bit_length()) for _ in range(count)]
        require(all(neighbour < c for neighbour in self.neighbours), "neighbour")
        self.precision, self.octave = stream.bits(4), stream.bits(5)

        r, coefficients = 2**self.precision // 2, []
        for _ in range(1 + count * self.taps + self.order):
            coefficients.append(stream.integer(r.bit_length()))
            require(abs(coefficients[-1]) <= 2**23, "coefficient")
            r = (r + 2 * abs(coefficients[-1])) // 2
        self.bias = coefficients[0]
        scaled = np.array(coefficients[1:], single) * single(2.0**-self.precision)
        self.across = scaled[: -self.order].reshape(count, self.taps)
        self.oldest_first = scaled[-self.order :][::-1]

        self.shape, f = stream.bits(3), stream.bits(7)
        self.floor = single(2 ** (f // 4) * (4 + f % 4) / 128)
        self.weights = [single(stream.bits(6)) / single(48) for _ in range(4)]
        self.starts, octave = [], self.octave
        for _ in range(segments):
            octave += stream.integer(0)
            require(0 <= octave <= 31, "segment octave")
            self.starts.append((octave, stream.integer(2)))

        used("shape", self.shape)
        used("order", self.order)
        used("neighbours", count)
        if count:
            used("taps", self.taps, "lead", self.lead)

    def from_others(self, signals, rows):
        """Step 1, for every row. `signals` has the x of each earlier signal, in this segment."""
        u = np.full(rows, self.bias * 2.0 ** (self.octave - self.precision), single)
        for neighbour, coefficients in zip(self.neighbours, self.across, strict=True):
            for j, coefficient in enumerate(coefficients):
                u += coefficient * signals[neighbour][PAST + self.lead - j :][:rows]
        return u

    def predict(self, u, x, t):
        """Step 2, and the sum of u and v."""
        terms = list(self.oldest_first * x[PAST + t - self.order : PAST + t])
        return sum(terms[0::2], u) + sum(terms[1::2], ZERO)


class Segment:
    """What one segment of one signal remembers from row to row."""

    def __init__(self, octave, flags):
        self.fast = self.medium = self.slow = single(2.0**octave)
        self.run = self.previous = 0
        self.flags = flags

    def sample(self, stream, model, prediction, ratio, t):
        """Steps 3 to 7. Returns the sample, less the offset, and the row's new ratio."""
        if abs(prediction) > LARGEST_PREDICTION:
            used("limited prediction")
            prediction = limit(prediction, -LARGEST_PREDICTION, LARGEST_PREDICTION)
        base = nearest(prediction)
        fraction = prediction - single(base)
        w0, w1, w2, w3 = model.weights
        scale = (model.floor + w2 * self.slow) + w3 * (self.slow * ratio)
        scale += w1 * self.medium + w0 * self.fast

        flagged = self.run > 48 or (self.run and single(self.run) * (scale - FLAT_SCALE) > SIX)
        if not flagged:
            sample = wrap(base + stream.value(model.shape, fraction, scale))
        else:
            number = sum(edge < self.run for edge in (1, 2, 4, 16, 64))
            repeats = stream.flag(self.flags[number])
            used("run flag", number, "is", repeats)
            if repeats:
                sample = self.previous
            else:
                d = stream.value(model.shape, fraction - HALF, scale)
                sample = wrap(base + d + (d >= wrap(self.previous - base)))

        if not (flagged and sample == self.previous):
            size = abs(single(wrap(sample - base)) - fraction) + LEAST_SIZE
            ratio += RATIO_RATE * (min(size / self.slow, EIGHT) - ratio)
            self.fast += FAST_RATE * (size - self.fast)
            self.medium += INVERSES[min(t + 4, 16)] * (size - self.medium)
            self.slow += INVERSES[min(t + 4, 128)] * (size - self.slow)
        self.run = self.run + 1 if sample == self.previous else 0
        self.previous = sample
        return sample, ratio


def nearest(value):
    return int(value - HALF if value < ZERO else value + HALF)


def fresh_flags():
    return [Flag() for _ in range(6)]


def decode(fields, count, n):
    """Return `count` lists of `n` integers."""
    sources = [Stream(data) for data in streams(fields)]
    segments, rows = len(sources), ceil_div(n, len(sources))
    used("segments", segments)
    ratios = [[ONE] * rows for _ in sources]
    earlier = [[] for _ in sources]  # each segment's x, signal by signal
    signals = []
    for c in range(count):
        model, flags = Model(sources[0], c, segments), fresh_flags()
        states = [Segment(octave, flags) for octave, _ in model.starts]
        xs = [np.full(PAST + rows + 1, level * 2.0**o, single) for o, level in model.starts]
        us = [model.from_others(others, rows) for others in earlier]
        signal = [0] * (segments * rows)
        for t in range(rows):
            for s, x in enumerate(xs):
                prediction = model.predict(us[s][t], x, t)
                sample, ratios[s][t] = states[s].sample(
                    sources[s], model, prediction, ratios[s][t], t
                )
                x[PAST + t], signal[s * rows + t] = sample, wrap(sample + model.offset)
        for others, x in zip(earlier, xs, strict=True):
            x[-1] = x[-2]
            others.append(x)
        signals.append(signal[:n])
    return signals
