"""Choosing a spectrogram's window by its frequency and time resolution, after Shair et al."""

from collections.abc import Iterable
from dataclasses import dataclass

from emgcodec.analysis.features import check_positive

MIN_FREQUENCY, MAX_TIME = 5.0, 1.0

_USUAL_POWERS = range(6, 12)  # 64 to 2048
_ALL_POWERS = range(2, 25)


@dataclass(frozen=True)
class WindowChoice:
    """A `window` in samples, its resolutions in Hz and in seconds, and whether both will do."""

    window: int
    frequency_resolution: float
    time_resolution: float
    accepted: bool


@dataclass(frozen=True)
class WindowSelection:
    """The `candidates`, those `accepted`, and the one `recommended`, which is None if none is."""

    candidates: list[WindowChoice]
    accepted: list[int]
    recommended: int | None


def select_window(
    fs: float,
    min_frequency: float = MIN_FREQUENCY,
    max_time: float = MAX_TIME,
    windows: Iterable[int] | None = None,
) -> WindowSelection:
    """Accept the windows that resolve both limits, and recommend the shortest of them.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    min_frequency : float
        The lowest frequency to detect, in Hz. ``fs / window`` must be smaller.
    max_time : float
        The briefest event to tell apart, in seconds. ``window / fs`` must be smaller.
    windows : iterable of int, optional
        By default the powers of two from 64 to 2048, and any other that is accepted.

    Returns
    -------
    WindowSelection

    Examples
    --------
    >>> selection = select_window(1500)
    >>> selection.accepted, selection.recommended
    ([512, 1024], 512)
    """
    check_positive(fs=fs, min_frequency=min_frequency, max_time=max_time)

    def judge(window: int) -> WindowChoice:
        check_positive(window=window)
        accepted = bool(fs / window < min_frequency and window / fs < max_time)
        return WindowChoice(window, fs / window, window / fs, accepted)

    if windows is None:
        windows = [2**p for p in _ALL_POWERS if p in _USUAL_POWERS or judge(2**p).accepted]
    candidates = [judge(window) for window in sorted(windows)]
    accepted = [choice.window for choice in candidates if choice.accepted]
    return WindowSelection(candidates, accepted, min(accepted, default=None))
