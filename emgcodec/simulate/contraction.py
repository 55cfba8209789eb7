"""A contraction from start to finish: force, discharges, potentials, recording."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from emgcodec.analysis.columns import Floats
from emgcodec.errors import InputError
from emgcodec.recording import Channel, Recording
from emgcodec.simulate.acquisition import Band, amplifier_noise, digitise, sample
from emgcodec.simulate.checks import check_integer, check_number
from emgcodec.simulate.conductor import Conductor
from emgcodec.simulate.electrodes import Bipolar, Grid
from emgcodec.simulate.muscle import discharge_times, motor_units, recruitment_thresholds
from emgcodec.simulate.potentials import LENGTH, RATE, action_potentials

Force = ArrayLike | Callable[[Floats], ArrayLike]

_FORCE_RATE = 256
# Seconds simulated before and after the recording, so that its ends hold no transient.
_MARGIN = 1
_PAPER_ELECTRODES = Bipolar()


def emg(
    *,
    duration: float = 15.0,
    fs: float = 1024.0,
    force: Force = 50.0,
    electrodes: Bipolar | Grid = _PAPER_ELECTRODES,
    band: Band = (10.0, 400.0),
    noise: float = 0.0,
    adc_bits: int | None = 12,
    seed: int = 0,
) -> Recording:
    """Simulate the surface EMG of an isometric contraction.

    The defaults give the test signal of the ACELP paper. docs/simulator.md describes the model.

    Parameters
    ----------
    duration : float
        Length in seconds.
    fs : float
        Sampling rate in Hz, from 200 to 50,000.
    force : float, sequence of float, or callable
        Percent of the maximal voluntary contraction, from 0 to 100. A sequence is spread evenly
        from start to end and joined by straight lines, so ``[0, 70, 0]`` is a triangle. A callable
        maps an array of times in seconds to forces.
    electrodes : Bipolar or Grid
    band : (float, float) or None
        The band-pass filter's -3 dB points in Hz. With or without it, nothing passes ``fs / 2``.
    noise : float
        RMS of the noise in each channel after the filters, in microvolts.
    adc_bits : int or None
        Resolution of the converter, from 2 to 32. Its range is chosen so that no channel clips.
        None gives float64 microvolts.
    seed : int
        Picks the muscle, the discharges and the noise. The muscle depends on nothing else.

    Returns
    -------
    Recording
        Its channels' ``physical()`` values are in microvolts.
    """
    check_number("duration", duration, 0)
    check_number("fs", fs, 200, 50_000)
    check_number("noise", noise, 0)
    check_integer("seed", seed, 0)
    if adc_bits is not None:
        check_integer("adc_bits", adc_bits, 2, 32)
    if not isinstance(electrodes, Bipolar | Grid):
        raise InputError(f"electrodes must be a Bipolar or a Grid, not {electrodes!r}")
    duration, fs = float(duration), float(fs)
    _check_band(band, fs)
    profile = _force_profile(force, duration)

    muscle_seed, firing_seed, noise_seed = np.random.SeedSequence(seed).spawn(3)
    units = motor_units(np.random.default_rng(muscle_seed))
    potentials = electrodes._channels(action_potentials(units, electrodes._contacts(), Conductor()))
    interference = _superpose(potentials, profile, firing_seed)
    signal = sample(interference, RATE, _MARGIN, round(duration * fs), fs, band)
    if noise:
        rng = np.random.default_rng(noise_seed)
        for column in signal.T:
            column += noise * amplifier_noise(len(column), fs, band, rng)

    samples, gain = (signal, 1.0) if adc_bits is None else digitise(signal, int(adc_bits))
    columns = zip(electrodes._names(), np.ascontiguousarray(samples.T), strict=True)
    return Recording([Channel(name, fs, column, "uV", gain) for name, column in columns])


def _check_band(band: Band, fs: float) -> None:
    if band is None:
        return
    if np.shape(band) != (2,):
        raise InputError(f"band must be (low, high) in Hz, or None, not {band!r}")
    low, high = band
    check_number("the band's lower edge", low, 0, 0.45 * fs)
    check_number("the band's upper edge", high, low + 1)


def _force_profile(force: Force, duration: float) -> Floats:
    """Sample the force at _FORCE_RATE, holding its first and last values through the margins."""
    steps = np.arange((math.ceil(duration) + 2 * _MARGIN) * _FORCE_RATE, dtype=np.float64)
    times = np.clip(steps / _FORCE_RATE - _MARGIN, 0, duration)
    given = force(times) if callable(force) else force
    levels = np.atleast_1d(given)
    if levels.dtype.kind not in "iuf" or levels.ndim != 1 or levels.size == 0:
        raise InputError("force must be a number, a sequence of numbers or a function of time")
    for extreme in (levels.min(), levels.max()):
        check_number("force in % MVC", float(extreme), 0, 100)
    if not callable(force) or levels.size == 1:
        levels = np.interp(times, np.linspace(0, duration, levels.size), levels)
    if levels.size != times.size:
        raise InputError("a force function must return one force for each time")
    return levels.astype(np.float64)


def _superpose(potentials: Floats, force: Floats, seed: np.random.SeedSequence) -> Floats:
    """Add each unit's action potential at each of its discharges; (time at RATE, channel)."""
    units, _, channels = potentials.shape
    count = len(force) * RATE // _FORCE_RATE
    signal = np.zeros((count + LENGTH, channels))
    # A stream for each unit keeps its discharges the same however many the others need.
    for potential, threshold, unit_seed in zip(
        potentials, recruitment_thresholds(units), seed.spawn(units), strict=True
    ):
        times = discharge_times(threshold, force, _FORCE_RATE, np.random.default_rng(unit_seed))
        for start in np.rint(times * RATE).astype(int).tolist():
            signal[start : start + LENGTH] += potential
    return signal[:count]
