"""Trains the split-matrix LSF quantiser, with its MA predictor in the loop."""

import numpy as np
from numpy.typing import NDArray

from emgcodec import acelp

Array = NDArray[np.float64]

# These mirror csrc/acelp/lsf.c.
_UNITS_PER_RADIAN = 4096
_MA_WEIGHT = 0.625
_WEIGHT_SOFTENING = 160
_SPLIT_BITS = (7, 8, 9, 8, 6)

_RUN = 16  # frames; the predictor is run over all runs side by side
_ROUNDS = 25


def frame_filters(samples: Array) -> Array:
    """The two LP filters of each whole frame, as (frames, 2, 11)."""
    padded = np.concatenate([np.zeros(80), samples])
    starts = range(0, len(samples) - 159, 160)
    return np.array([acelp.lp_analysis(padded[start : start + 240]) for start in starts])


def line_frequencies(filters: Array) -> Array:
    lsp = np.array([[acelp.lpc_to_lsp(lpc) for lpc in frame] for frame in filters])
    return np.asarray(np.arccos(lsp) * _UNITS_PER_RADIAN, np.float64)


def train(
    sequences: list[Array], rng: np.random.Generator
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return the mean, and the five codebooks end to end as (4, entries)."""
    runs = np.concatenate(
        [lsf[: len(lsf) // _RUN * _RUN].reshape(-1, _RUN, 2, 10) for lsf in sequences]
    )
    mean = runs.mean(axis=(0, 1, 2)).round()
    gaps = np.abs(np.diff(runs, prepend=0, append=np.pi * _UNITS_PER_RADIAN))
    closeness = 1 / (gaps + _WEIGHT_SOFTENING)
    weights = (closeness[..., :-1] + closeness[..., 1:]) ** 2

    def split_of(values: Array, split: int) -> Array:
        return values[..., 2 * split : 2 * split + 2].reshape(-1, _RUN, 4)

    codebooks = [
        _train_split(split_of(runs - mean, split), split_of(weights, split), 1 << bits, rng)
        for split, bits in enumerate(_SPLIT_BITS)
    ]
    return mean.astype(np.int64), np.concatenate(codebooks).round().astype(np.int64).T


def _train_split(runs: Array, weights: Array, size: int, rng: np.random.Generator) -> Array:
    """Weighted k-means, whose targets follow the codebook through the predictor."""
    points = runs.reshape(-1, 4)
    codebook: Array = points[rng.choice(len(points), size, replace=False)] / (1 + _MA_WEIGHT)
    flat_weights = weights.reshape(-1, 4)
    for _ in range(_ROUNDS):
        targets, chosen = _quantise(runs, weights, codebook)
        totals, sums = np.zeros((2, size, 4))
        np.add.at(totals, chosen, flat_weights)
        np.add.at(sums, chosen, flat_weights * targets)
        unused = totals[:, 0] == 0
        codebook[~unused] = sums[~unused] / totals[~unused]
        codebook[unused] = targets[rng.choice(len(targets), unused.sum(), replace=False)]
    return codebook


def _quantise(runs: Array, weights: Array, codebook: Array) -> tuple[Array, NDArray[np.intp]]:
    targets, chosen = np.empty_like(runs), np.empty(runs.shape[:2], np.intp)
    previous = runs[:, 0, 2:] / (1 + _MA_WEIGHT)
    for frame in range(_RUN):
        target = targets[:, frame] = runs[:, frame] - _MA_WEIGHT * np.tile(previous, 2)
        weight = weights[:, frame]
        errors = weight @ (codebook**2).T - 2 * (weight * target) @ codebook.T
        chosen[:, frame] = errors.argmin(axis=1)
        previous = codebook[chosen[:, frame], 2:]
    return targets.reshape(-1, 4), chosen.reshape(-1)
