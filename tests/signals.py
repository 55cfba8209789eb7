"""Signals that several coders are tested on."""

from functools import cache

import numpy as np

import emgcodec
from emgcodec import simulate

FS = 1024
INTEGER_TYPES = ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"]
FLOAT_TYPES = ["f2", "f4", "f8", "g"]


@cache
def _simulated(seconds, seed, fs):
    return simulate.emg(duration=seconds, seed=seed, fs=fs).channels[0].samples


def emg(seconds=5, seed=0, fs=FS):
    """One simulated channel in 12-bit counts, as float64."""
    return _simulated(seconds, seed, fs).astype(np.float64)


def as_type(samples, dtype):
    """12-bit samples scaled to fill most of an integer type's range."""
    dtype = np.dtype(dtype)
    if dtype.kind == "f":
        return samples.astype(dtype)
    limits = np.iinfo(dtype)
    middle, half = (limits.max + limits.min + 1) / 2, (limits.max - limits.min) / 2
    return np.rint(middle + samples / np.abs(samples).max() * half * 0.9).astype(dtype)


def round_trip(samples, mode="acelp", fs=FS, **options):
    decoded = emgcodec.decode(emgcodec.encode(samples, fs, mode, **options))
    assert (decoded.shape, decoded.dtype) == (samples.shape, samples.dtype)
    return decoded


def mse_percent(original, decoded, reference=None):
    """Squared error as a percentage of the variance of `reference`, or else of `original`."""
    original, decoded = original.astype(np.float64), decoded.astype(np.float64)
    variance = (original if reference is None else reference).var()
    return 100 * np.mean((original - decoded) ** 2) / variance
