"""The ACELP coder's C kernels, one call each."""

import operator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from emgcodec import _core
from emgcodec.codecs.modes import PULSE_COUNTS
from emgcodec.errors import InputError

Vector = NDArray[np.float64]

ORDER, SUBFRAME, SUBFRAMES = _core.ACELP_ORDER, _core.ACELP_SUBFRAME, _core.ACELP_SUBFRAMES
MIN_LAG, MAX_LAG = _core.ACELP_MIN_LAG, _core.ACELP_MAX_LAG
_FLOAT_BISECTIONS = 24


class PitchMatch(NamedTuple):
    """A lag in samples, the adaptive vector at that lag, and its least-squares gain."""

    lag: float
    vector: Vector
    gain: float


class CodeMatch(NamedTuple):
    """The signed pulse count at each of the 40 positions, and its least-squares gain."""

    code: Vector
    gain: float


def lp_analysis(samples: ArrayLike) -> Vector:
    """Return a frame's two unquantised LP filters, as a (2, 11) array.

    Parameters
    ----------
    samples : 240 values
        The 80 samples before the frame, then its own 160.
    """
    reflection = np.empty((_core.ACELP_LP_SETS, ORDER))
    _core.lp_analyse(_unit_peak(_vector("samples", samples, _core.ACELP_LP_WINDOW)), reflection)
    lpc = np.zeros((_core.ACELP_LP_SETS, ORDER + 1))
    lpc[:, 0] = 1
    for order in range(1, ORDER + 1):
        lpc[:, : order + 1] += reflection[:, order - 1 : order] * lpc[:, order::-1]
    return lpc


def lpc_to_lsp(lpc: ArrayLike) -> Vector:
    """Return the ten line spectral pairs of a stable A(z), given as ``[1, a1, ..., a10]``.

    They are the cosines of the line spectral frequencies, so they descend. The search is in single
    precision: they are good to about 1e-6.
    """
    polynomial = _vector("lpc", lpc, ORDER + 1)
    if polynomial[0] != 1:
        raise InputError(f"lpc must start with 1, not {polynomial[0]:g}")
    reflection = np.empty((_core.ACELP_LP_SETS, ORDER))
    for order in range(ORDER, 0, -1):
        k = reflection[:, order - 1] = polynomial[order]
        if abs(k) >= 1:
            raise InputError("lpc is not a stable filter, so it has no line spectral pairs")
        polynomial = (polynomial - k * polynomial[::-1])[:order] / (1 - k * k)
    lsf = np.empty((_core.ACELP_LP_SETS, ORDER), np.float32)
    _core.reflection_to_lsf(reflection, _FLOAT_BISECTIONS, lsf)
    lsp: Vector = np.cos(lsf[0].astype(np.float64))
    return lsp


def lsp_to_lpc(lsp: ArrayLike) -> Vector:
    """Return ``[1, a1, ..., a10]`` of the filter with these ten descending line spectral pairs."""
    cosines = _vector("lsp", lsp, ORDER)
    if np.any(np.abs(cosines) > 1) or np.any(np.diff(cosines) > 0):
        raise InputError("lsp must be cosines in descending order; for frequencies pass cos(lsf)")
    lpc = np.empty((ORDER + 1, SUBFRAMES))
    _core.lsp_to_lpc(np.repeat(cosines[:, None], SUBFRAMES, axis=1), lpc)
    return lpc[:, 0].copy()


def open_loop_pitch(signal: ArrayLike) -> int:
    """Return the whole lag, 20 to 123, at which `signal` best predicts its own last 40 samples.

    A negative correlation counts like a positive one, since pitch gains have a sign. Samples
    before the start count as zero.
    """
    return _core.open_loop_lag(_unit_peak(_last("signal", signal, _core.ACELP_HISTORY + SUBFRAME)))


def pitch_search(
    target: ArrayLike,
    response: ArrayLike,
    excitation: ArrayLike,
    around: int | None = None,
    reach: int = 1,
) -> PitchMatch:
    """Find the lag whose filtered past excitation best matches a subframe, in quarter samples.

    Parameters
    ----------
    target, response : 40 values each
        What to match, and the impulse response of the synthesis filter.
    excitation : array
        The excitation up to the start of the subframe. Samples before its start count as zero.
    around : int, optional
        An open-loop estimate. Without one, every lag from 20 to 123 is tried.
    reach : int
        Whole lags to try on each side of `around`.
    """
    wanted, taps = _vector("target", target, SUBFRAME), _vector("response", response, SUBFRAME)
    history = _last("excitation", excitation, _core.ACELP_HISTORY)
    if around is None:
        around, reach = MIN_LAG, MAX_LAG
    if not MIN_LAG <= operator.index(around) <= MAX_LAG or reach < 0:
        raise InputError(f"around must be {MIN_LAG} to {MAX_LAG}, and reach at least 0")
    found = np.empty(SUBFRAME, np.float32)
    lag = _core.closed_loop_lag(
        _unit_peak(wanted),
        _unit_peak(taps),
        _unit_peak(history),
        around,
        min(reach, MAX_LAG),
        found,
    )
    vector = found.astype(np.float64) * _peak(history)
    return PitchMatch(lag, vector, _best_gain(wanted, taps, vector))


def codebook_search(target: ArrayLike, response: ArrayLike, pulses: int = 10) -> CodeMatch:
    """Find an algebraic code whose filtered pulses match a subframe.

    This is the encoder's beam search, from each of the five tracks in turn. It is not exhaustive.

    Parameters
    ----------
    target, response : 40 values each
        What to match, and the impulse response of the synthesis filter.
    pulses : {5, 10, 15, 20}
    """
    wanted, taps = _vector("target", target, SUBFRAME), _vector("response", response, SUBFRAME)
    if pulses not in PULSE_COUNTS:
        raise InputError(f"pulses must be 5, 10, 15 or 20, not {pulses!r}")
    if not taps.any():
        raise InputError("response is all zeros")
    codes = np.empty((_core.ACELP_TRACKS, SUBFRAME), np.float32)
    for track, code in enumerate(codes):
        _core.codebook_search(_unit_peak(wanted), _unit_peak(taps), pulses, track, code)
    matches = [CodeMatch(code, _best_gain(wanted, taps, code)) for code in codes.astype(np.float64)]
    return max(matches, key=lambda match: match.gain * (_filtered(taps, match.code) @ wanted))


def _filtered(taps: Vector, excitation: Vector) -> Vector:
    return np.asarray(np.convolve(excitation, taps)[:SUBFRAME], np.float64)


def _best_gain(target: Vector, taps: Vector, excitation: Vector) -> float:
    filtered = _filtered(taps, excitation)
    energy = filtered @ filtered
    return float(filtered @ target / energy) if energy else 0.0


def _vector(name: str, values: ArrayLike, length: int | None = None) -> Vector:
    vector = np.asarray(values, np.float64)
    if vector.ndim != 1 or length not in (None, len(vector)):
        count = "one dimension" if length is None else f"{length} values"
        raise InputError(f"{name} must have {count}, not shape {vector.shape}")
    if not np.isfinite(vector).all():
        raise InputError(f"{name} must be finite")
    return vector


def _last(name: str, values: ArrayLike, count: int) -> Vector:
    return np.concatenate([np.zeros(count), _vector(name, values)[-count:]])[-count:]


def _peak(values: Vector) -> float:
    return float(np.abs(values).max()) or 1.0


def _unit_peak(values: Vector) -> NDArray[np.float32]:
    """Scale to a peak of 1, since a caller's unit may exceed the kernels' single precision."""
    return (values / _peak(values)).astype(np.float32)
