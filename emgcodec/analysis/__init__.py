"""EMG analysis: frequency and power, fatigue, contractions, LP spectra and spectrograms.

Signals are (samples,) or (samples, channels) of any real type, and are read piece by piece.
Results keep the channels as their last axis, even if there is one. U stands for the samples' unit.
MNF, MDF, RMS and ARV come from the same code as in `emgcodec.metrics`.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

__all__ = [
    "FatigueTrend",
    "FrequencyTable",
    "InstantaneousRms",
    "Line",
    "Peaks",
    "PhaseComparison",
    "Spectrogram",
    "Spectrum",
    "TTest",
    "WindowChoice",
    "WindowSelection",
    "bandpass",
    "compare_phases",
    "fatigue_trend",
    "find_contractions",
    "frequency_table",
    "instantaneous_rms",
    "lp_peaks",
    "lp_spectrogram",
    "lp_spectrum",
    "select_window",
    "spectrogram",
]

if TYPE_CHECKING:
    from emgcodec.analysis.contractions import find_contractions
    from emgcodec.analysis.filtering import bandpass
    from emgcodec.analysis.frequency import FrequencyTable, frequency_table
    from emgcodec.analysis.phases import PhaseComparison, TTest, compare_phases
    from emgcodec.analysis.spectra import (
        InstantaneousRms,
        Peaks,
        Spectrogram,
        Spectrum,
        instantaneous_rms,
        lp_peaks,
        lp_spectrogram,
        lp_spectrum,
        spectrogram,
    )
    from emgcodec.analysis.trend import FatigueTrend, Line, fatigue_trend
    from emgcodec.analysis.windows import WindowChoice, WindowSelection, select_window
else:
    # Names load on first use, because the codecs import this package for its features alone.
    _MODULES = ("windows", "filtering", "frequency", "trend", "contractions", "spectra", "phases")

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'emgcodec.analysis' has no attribute {name!r}")
        modules = (_import_module(f"emgcodec.analysis.{module}") for module in _MODULES)
        globals()[name] = next(getattr(m, name) for m in modules if hasattr(m, name))
        return globals()[name]

    def __dir__() -> list[str]:
        return list(__all__)
