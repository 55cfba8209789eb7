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


def needle(seconds=6, fs=23437.5, seed=0):
    """Clinical needle EMG in 16-bit counts: sharp potentials of a few units over distant ones."""
    rng, length = np.random.default_rng(seed), round(seconds * fs)
    x, t = rng.normal(0, 6, length), np.arange(-0.008, 0.008, 1 / fs)
    for height, width in [(4000, 2.5e-4), (1800, 4e-4), (900, 6e-4)] + [(150, 1.2e-3)] * 8:
        u = t / width
        potential = height * (rng.uniform(-1, 1) * (1 - u * u) - 1.6 * u) * np.exp(-u * u / 2)
        for start in (np.cumsum(rng.normal(0.09, 0.012, 15 * round(seconds))) * fs).astype(int):
            x[start : start + len(t)] += potential[: max(0, length - start)]
    return np.rint(x).astype(np.int16)


def evoked(seconds=20, fs=5000, hum=100, mains=50, seed=0):
    """Sparse evoked potentials on mains hum, in microvolts, and the samples of their stimuli."""
    rng, t = np.random.default_rng(seed), np.arange(seconds * fs) / fs
    x = hum * (np.sin(2 * np.pi * (mains + 0.02) * t) + 0.2 * np.sin(6 * np.pi * mains * t))
    x += rng.normal(0, 4, len(t))
    stimuli = ((np.arange(1, seconds - 1, 2) + rng.random(seconds // 2 - 1)) * fs).astype(int)
    u = (np.arange(fs // 20) / fs - 0.028) / 0.003
    for stimulus, height in zip(stimuli, np.geomspace(50, 4000, len(stimuli)), strict=True):
        x[stimulus : stimulus + 2] += 3000, -1500
        x[stimulus : stimulus + len(u)] += height * 0.82 * u * np.exp(-u * u / 2)
    return x, stimuli


@np.errstate(invalid="ignore")
def window_prd(x, y, fs):
    """The PRD of each window and channel that `faithful` bounds, from numpy's own line fit."""
    x, y = (np.asarray(each).reshape(len(each), -1) for each in (x, y))
    length = max(32, round(fs / 4))
    prds = np.zeros((-(-len(x) // length), x.shape[1]))
    for window, channel in np.ndindex(prds.shape):
        a, b = (each[window * length :][:length, channel].astype(np.longdouble) for each in (x, y))
        times = np.flatnonzero(np.isfinite(a))
        if (a[times] != b[times]).any():
            signal, error = a[times] - a[times[0]], a[times] - b[times]
            unit = max(np.abs(signal).max(), np.abs(error).max())
            signal, error = (signal / unit).astype(float), (error / unit).astype(float)
            line = np.polyval(np.polyfit(times, signal, 1), times) if len(times) > 2 else signal
            energy = np.sum((signal - line) ** 2)
            prds[window, channel] = 100 * np.sqrt(np.sum(error**2) / energy) if energy else np.inf
    return prds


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
    """Channels of 3,000 samples that between them need every value map of the predictive coder."""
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
