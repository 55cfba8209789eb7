"""Signals that surprise an encoder with no view of the future."""

import numpy as np

from tests.live.link import FRAME, signal
from tests.signals import FS

FRAMES = 40
CHANGE = 12 * FRAME + 70  # the sample at which something happens
NAMES = ["offset", "drift", "wander", "step", "onset", "end", "silence", "surge", "hum"]


def hard(name, channels):
    """Return the samples, and the same without their baseline."""
    x, n = signal(FRAMES, channels), np.arange(FRAMES * FRAME)[:, None]
    size, is_after, phases = x.std(), n >= CHANGE, np.arange(channels)
    gains = {
        "onset": np.where(is_after, 1, 0.01),
        "end": np.where(is_after, 0.01, 1),
        "silence": is_after,
        "surge": np.where(is_after, 1e4, 1e-3),
    }
    baselines = {
        "offset": 1e6 * size * np.cos(phases),
        "drift": 30000 + 5 * size * n / FS,
        "wander": 30000 + 5 * size * np.sin(2 * np.pi * 0.2 * n / FS + phases),
        "step": 200 * size * is_after,
    }
    if name == "hum":
        x = x + 10 * size * np.sin(2 * np.pi * 50 * n / FS + phases)
    if name == "periodic":
        x = x + 1000 * size * (n // (10 + 15 * phases) % 2)
    x = x * gains.get(name, 1)
    return x + baselines.get(name, 0), x
