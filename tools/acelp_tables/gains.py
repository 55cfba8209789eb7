"""Trains the gain quantisers on the gains of an ACELP coder that quantises nothing else.

That coder is built from the search kernels, so the result does not depend on the old tables.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from emgcodec import acelp
from tools.acelp_tables.fixed import LEVELS_PER_OCTAVE

Array = NDArray[np.float64]

_SUBFRAME = 40
_WEIGHTING_GAMMA = 0.3  # as in csrc/acelp/target.c
_MAX_PULL_BACK = 4  # as in csrc/acelp/gains.c
_MIN_PITCH_GAIN = 0.12  # smaller ones are left to zero
_MAX_PITCH_GAIN = 1.2
_MAX_STEP = 2 * LEVELS_PER_OCTAVE  # larger jumps are left to restarts
_ROUNDS = 200


def ideal_gains(samples: Array, filters: Array) -> Array:
    """The pitch gain and the code gain of each subframe."""
    signal = np.concatenate([np.zeros(10), samples])
    errors = np.zeros(10)
    excitation = np.zeros(128)
    gains = []
    for index, lpc in enumerate(np.repeat(filters.reshape(-1, 11), 2, axis=0)):
        weighting = lpc * _WEIGHTING_GAMMA ** np.arange(11)
        window = signal[index * _SUBFRAME : (index + 1) * _SUBFRAME + 10]
        memory = np.convolve(errors, lpc)[:10]  # an input that recreates the last ten errors
        drive = np.concatenate([memory, np.convolve(window, lpc, "valid")])
        target = lfilter(weighting, lpc, drive)[10:]
        response = lfilter(weighting, lpc, np.eye(1, _SUBFRAME)[0])

        pitch = acelp.pitch_search(target, response, excitation)
        rest = target - pitch.gain * lfilter(weighting, lpc, pitch.vector)
        vectors = np.array([pitch.vector, acelp.codebook_search(rest, response).code])
        pair = np.linalg.lstsq(lfilter(weighting, lpc, vectors).T, target, rcond=None)[0]
        gains.append(pair)

        excitation = np.concatenate([excitation[_SUBFRAME:], pair @ vectors])
        drive[10:] -= excitation[-_SUBFRAME:]
        errors = lfilter([1.0], lpc, drive)[-10:]
    return np.array(gains)


def train_pitch_gains(gains: list[Array]) -> Array:
    """Sixteen gains in 64ths: zero, which marks a restart, then the rest in ascending order."""
    values = np.concatenate([sequence[:, 0] for sequence in gains])
    values = values[(np.abs(values) >= _MIN_PITCH_GAIN) & (np.abs(values) <= _MAX_PITCH_GAIN)]
    start = np.concatenate([np.linspace(-1, -0.2, 7), np.linspace(0.2, 1.1, 8)])
    return np.concatenate([[0], np.round(64 * _lloyd(values, start)) / 64])


def train_level_steps(gains: list[Array]) -> NDArray[np.int64]:
    """Thirty-two ascending steps from the predicted level."""
    steps = []
    for sequence in gains:
        levels = LEVELS_PER_OCTAVE * np.log2(np.abs(sequence[:, 1]) + 1e-12)
        predicted = levels[0]
        for level in levels[1:]:
            steps.append(level - predicted)
            predicted = level - np.clip(steps[-1] / 2, -_MAX_PULL_BACK, _MAX_PULL_BACK)
    values = np.array([step for step in steps if abs(step) <= _MAX_STEP])
    return _lloyd(values, np.linspace(-_MAX_STEP, _MAX_STEP, 32)).round().astype(np.int64)


def _lloyd(values: Array, start: Array) -> Array:
    centres = start.copy()
    for _ in range(_ROUNDS):
        cells = np.searchsorted((centres[1:] + centres[:-1]) / 2, values)
        counts = np.bincount(cells, minlength=len(centres))
        used = counts > 0
        centres[used] = np.bincount(cells, values, len(centres))[used] / counts[used]
    return centres
