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


@cache
def grid():
    """Five seconds of a 6 x 4 grid, in 12-bit counts."""
    made = simulate.emg(duration=5, electrodes=simulate.Grid(6, 4), noise=2)
    samples = np.column_stack([channel.samples for channel in made.channels])
    samples.flags.writeable = False
    return samples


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


@cache
def structured_channels():
    """Channels of 3,000 samples that between them need every stage of the predictive coder."""
    rng, c, n = np.random.default_rng(0), emg(3)[:3000], np.arange(3000)
    odd_words = np.where(n % 97 == 0, 0x7FA00001 + n, (c / 7).astype("f4").view("u4"))
    return {
        "plain": c.astype("i2"),
        "clipped": (40 * c).clip(-9000, 9000).astype("i2"),
        "spiky": (c / 100 + 30000 * (n % 411 == 0)).astype("i2"),
        "wide": (c * 5e5 + rng.normal(0, 1e5, 3000)).astype("i4"),
        "extremes": np.where(c > 0, 2**31 - 1 - n % 3, n % 5 - 2**31).astype("i4"),
        "trigger": (n // 700 % 2).astype("u1"),
        "shifted": c.astype("i4") << 8,
        "counter": (n * 3 % 1000).astype("u2"),
        "lattice": np.rint(c * 16.667).astype("i4"),
        "ranked": np.rint(np.sinh(np.rint(c / 40) / 12) * 300).astype("i4"),
        "full-range": as_type(c, "i8") + rng.integers(0, 2**40, 3000),
        "sentinel": np.where(n % 500 == 7, -(2**63), c.astype("i8")),
        "gain": np.where(c < -900, -0.0, c * 0.305194),
        "decimals": (c * 11 / 65535).round(6),
        "digits": np.array([float(f"{value:.5e}") for value in c * 1.67849e-7]),
        "mantissas": (c * rng.uniform(0.9, 1.1, 3000)).astype("f4"),
        "half": (c * rng.uniform(0.9, 1.1, 3000)).astype("f2"),
        "subnormal": c * rng.uniform(0.9, 1.1, 3000) * 1e-315,
        "huge": c * rng.uniform(0.9, 1.1, 3000) * 6e304,
        "nan-payloads": odd_words.astype("u4").view("f4"),
        "clock": 1.7e9 + np.cumsum(rng.uniform(0.9e-3, 1.1e-3, 3000)),
    }
