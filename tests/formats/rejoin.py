"""Splitting and joining a file with no codec in between."""

import io

import numpy as np

from emgcodec.container.remainder import Remainder


class MemoryParts:
    def __init__(self, source, lossy=(), change=None):
        pieces = list(source.pieces(lossy))
        self.channels, self.layout = source.channels, source.layout
        self.remainder = Remainder(piece.remainder for piece in pieces)
        self.remainder_size = sum(len(piece.remainder) for piece in pieces)
        self.samples = [
            np.concatenate([np.empty(0, info.dtype), *(p.samples[i] for p in pieces if p.samples)])
            for i, info in enumerate(self.channels)
        ]
        for index in lossy:
            self.samples[index] = change(self.samples[index])
        self.files = [io.BytesIO() for _ in range(1 + len(source.companions))]

    def take(self, counts):
        taken = [samples[:n] for samples, n in zip(self.samples, counts, strict=True)]
        self.samples = [samples[n:] for samples, n in zip(self.samples, counts, strict=True)]
        return taken

    def companion(self, number):
        return self.files[number + 1]


def rejoin(source, join, lossy=(), change=None):
    """Return the bytes of the main file and of each companion."""
    parts = MemoryParts(source, lossy, change)
    join(parts, parts.files[0])
    return [file.getvalue() for file in parts.files]
