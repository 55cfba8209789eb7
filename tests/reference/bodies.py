"""format-packets.md: the two kinds of body. Each decoder returns (channels, samples)."""

from types import SimpleNamespace

import numpy as np

from tests.reference import acelp, integer_signals, predictive
from tests.reference.entropy import ONE, Stream
from tests.reference.fields import (
    Fields,
    Patches,
    RawBits,
    ceil_div,
    limit,
    require,
    sample_type,
    single,
    to_samples,
    unfold,
    used,
    wrap,
)
from tests.reference.integer_signals import PAST
from tests.reference.predictive import INT64, Quantiser

GROUP = 512


class Body:
    dtype = None

    def decode(self, content, flags, q, fresh):
        fields = Fields(content)
        n = fields.byte() if flags & 1 else 160
        require(1 <= n <= 159 or not flags & 1, "samples of a short packet")
        for flag in (1, 2, 4, 8):
            if flags & flag:
                used(type(self).__name__, "packet flag", flag)
        samples, patches = self._decode(fields, n, flags, q, fresh)
        samples = np.array(samples)
        return patches.apply(samples.ravel()).reshape(samples.shape) if patches else samples

    def _set_type(self, code):
        require(code <= 10 and (self.dtype is None or self.dtype == sample_type(code)), "type")
        self.dtype = sample_type(code)


class Acelp(Body):
    def __init__(self, channels, pulses):
        self.k = acelp.per_track(pulses)
        self.channels = [
            SimpleNamespace(decoder=acelp.Decoder(self.k), s=0, u=0, baseline=0.0)
            for _ in range(channels)
        ]

    def _decode(self, fields, n, flags, q, fresh):
        bits = RawBits(fields.data[fields.at :])
        self._set_type(bits.take(4))
        s, u, p, samples = 8, 0, 0, []
        for c, channel in enumerate(self.channels):
            before, restarts = channel.baseline, fresh
            if flags & 2 or (q + c) % 5 == 0:
                if bits.take(1):
                    restarts = True
                    used("restart bit")
                s = channel.s = bits.take(4) if bits.take(1) else s
                u = channel.u = bits.take(5) if bits.take(1) else u
                p = bits.take(4) if bits.take(1) else p
                channel.baseline = unfold(bits.take(2 * p)) * 2.0 ** (8 * (s - 8) + u - 22)
                channel.decoder.forget_excitation()
            elif flags & 4:
                step = 2.0 ** (8 * (channel.s - 8) + channel.u - 22)
                channel.baseline += (bits.take(3) - 3) * step
            if restarts:
                channel.decoder, before = acelp.Decoder(self.k), channel.baseline
            samples.append(self._samples(channel, channel.decoder.frame(bits), before)[:n])
        fields.take(ceil_div(bits.at, 8))
        patches = Patches(fields, self.dtype, n * len(samples)) if flags & 8 else None
        fields.end()
        return samples, patches

    def stand_in(self):
        frames = [channel.decoder.subframes(RawBits(bytes(40))) for channel in self.channels]
        pairs = zip(self.channels, frames, strict=True)
        return np.array([self._samples(channel, y, channel.baseline) for channel, y in pairs])

    def _samples(self, channel, y, before):
        ramp = before + (channel.baseline - before) * (np.arange(1, 161) / 160)
        return to_samples(y * 2.0 ** (8 * (channel.s - 8)) + ramp, self.dtype.type(0), 0)


class Exact(Body):
    def __init__(self, channels):
        self.signals = [_LiveSignal() for _ in range(channels)]

    def _decode(self, fields, n, flags, q, fresh):
        require(flags & 4 or not fresh, "a fresh packet without a start")
        if flags & 4:
            self._set_type(fields.byte())
            self.maps = []
            for _ in self.signals:
                data = fields.sized()
                require(data or self.maps, "the first value map is empty")
                self.maps.append(_ValueMap(data, self.dtype) if data else self.maps[-1])
        patches = Patches(fields, self.dtype, n * len(self.signals)) if flags & 8 else None
        extra = Fields(fields.sized() if any(each.kind == 2 for each in self.maps) else b"")
        counts = []
        for start in range(0, len(self.signals), GROUP):
            used("packet group", start // GROUP)
            is_last = start + GROUP >= len(self.signals)
            stream = Stream(fields.rest() if is_last else fields.sized())
            earlier, ratios = [], [ONE] * n
            for signal in self.signals[start : start + GROUP]:
                counts.append(signal.decode(stream, flags, earlier, ratios))
        samples = [each.at(k, extra) for each, k in zip(self.maps, counts, strict=True)]
        extra.end()
        return samples, patches


class _ValueMap:
    def __init__(self, data, dtype):
        fields = Fields(data)
        self.kind, self.dtype = fields.byte(), dtype
        require(self.kind in ((1, 2, 3) if dtype.kind == "f" else (0, 1, 3)), "live value map")
        used("live value map", self.kind)
        if self.kind == 0:
            self.c, self.s = int(fields.sample(dtype)[0]), fields.varint()
            require(0 < self.s < 2**62, "value map step")
        elif self.kind == 2:
            self.mantissas = predictive.Mantissas(fields, dtype)
        else:
            self.first = Quantiser(fields) if self.kind == 3 else None
            self.quantiser = Quantiser(fields)
        fields.end()

    def at(self, counts, extra):
        if self.kind == 0:
            return predictive.saturate([self.c + self.s * k for k in counts], self.dtype)
        if self.kind == 2:
            return self.mantissas.at(counts, extra.sized(), extra.sized())
        return self.quantiser.at(self.first.at(counts, INT64) if self.first else counts, self.dtype)


class _LiveSignal:
    def decode(self, stream, flags, earlier, ratios):
        """Return the counts, and add their x to `earlier`."""
        if flags & 6:
            self.model = integer_signals.Model(stream, len(earlier), 1)
        model, n = self.model, len(ratios)
        if flags & 4:
            ((octave, level),) = model.starts
            self.state, self.age = integer_signals.Segment(octave, integer_signals.fresh_flags()), 0
            self.last = [wrap((level << octave) + model.offset)] * PAST
        past = [wrap(count - model.offset) for count in self.last]
        x, self.state.previous = np.array(past + [0] * (n + 1), single), past[-1]

        u, counts, residuals = model.from_others(earlier, n), [], []
        for t in range(n):
            prediction = model.predict(u[t], x, t)
            sample, ratios[t] = self.state.sample(
                stream, model, prediction, ratios[t], self.age + t
            )
            x[PAST + t] = sample
            residuals.append(x[PAST + t] - prediction)
            counts.append(wrap(sample + model.offset))
        x[-1] = x[-2]
        earlier.append(x)

        reach = single(4) * self.state.slow
        total = sum(np.array(residuals).clip(-reach, reach), single(0))
        for power in (-8, model.precision, -model.octave):
            total *= single(2.0**power)
        change = integer_signals.nearest(limit(total, single(-(2**23)), single(2**23)))
        if change:
            used("bias follows drift")
        model.bias = limit(model.bias + change, -(2**23), 2**23)
        self.age, self.last = min(self.age + n, 128), (self.last + counts)[-PAST:]
        return counts
