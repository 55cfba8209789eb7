"""Parses and applies a tolerance such as ``mdf=1,rms=1`` or "MDF and RMS within 1%"."""

import math
import re
from collections.abc import Mapping
from numbers import Real
from typing import NamedTuple

from emgcodec.errors import InputError

SNR, WINDOW, ONSETS, MOTOR_UNITS = (
    "snr_db",
    "worst_window_prd",
    "onset_shift",
    "motor_unit_agreement",
)


class Measure(NamedTuple):
    """A measure that a tolerance can limit. `wording` is a pattern that matches its names."""

    title: str
    wording: str
    unit: str = "%"
    more_is_better: bool = False

    def amount(self, value: float, style: str) -> str:
        return f"{value:{style}}{' ' * (self.unit != '%')}{self.unit}"


_WINDOW = r"(?:(?:worst|every|each|any|all)[ _-])?windows?(?:'s)?"

MEASURES = {
    "prd": Measure("PRD", "prd"),
    "mse_percent": Measure("MSE", "mse"),
    SNR: Measure("SNR", "snr", "dB", more_is_better=True),
    "arv_error": Measure("ARV", "arv"),
    "rms_error": Measure("RMS", "rms"),
    "mnf_error": Measure("MNF", "mnf|mean frequency"),
    "mdf_error": Measure("MDF", "mdf|median frequency"),
    "skewness_error": Measure("skewness", "skewness|skew"),
    WINDOW: Measure("worst window", rf"{_WINDOW}(?:[ _-]prd)?|prd (?:in|of) (?:the )?{_WINDOW}"),
    ONSETS: Measure("onsets", r"onsets?(?:[ _-](?:shifts?|times?|timing))?", "ms"),
    MOTOR_UNITS: Measure(
        "motor-unit agreement",
        r"(?:motor[ _-])?units?|decomposition|(?:rate of )?agreement|roa",
        more_is_better=True,
    ),
}

# Each word for a unit maps to the measures' own unit and the factor that converts to it.
_UNITS = {
    **dict.fromkeys(("%", "percent"), ("%", 1)),
    **dict.fromkeys(("ms", "millisecond", "milliseconds"), ("ms", 1)),
    **dict.fromkeys(("s", "second", "seconds"), ("ms", 1000)),
    "db": ("dB", 1),
}
_AT_MOST = {"within", "under", "below", "most", "<", "\u2264"}
_AT_LEAST = {"above", "over", "least", ">", "\u2265"}
_FILLERS = {"and", "at", "of", "the", "all", "both", "error", "errors", "agree", *"=:,;&"}
# Later measures are tried first, so that "PRD in every window" is not taken for the PRD.
_NAMES = "|".join(rf"(?P<{key}>{key}|{MEASURES[key].wording})\b" for key in reversed(MEASURES))
_NUMBER = r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?)"
_TOKEN = re.compile(rf"{_NAMES}|{_NUMBER} ?(?P<unit>%|(?:{'|'.join(_UNITS)})\b)?|[a-z_]+|\S")


def parse_tolerance(tolerance: str | Mapping[str, float]) -> dict[str, float]:
    """Return the limits by the keys of `MEASURES`, each in its measure's unit."""
    if isinstance(tolerance, Mapping):
        if not all(isinstance(limit, Real) for limit in tolerance.values()):
            raise _unreadable(str(tolerance), "its limits must be numbers")
        tolerance = ",".join(f"{name}={limit}" for name, limit in tolerance.items())
    limits: dict[str, float] = {}
    waiting: list[str] = []
    for token in _TOKEN.finditer(" ".join(str(tolerance).lower().split())):
        word = token[0].strip()
        if token.lastgroup in MEASURES:
            waiting.append(token.lastgroup)
        elif token["number"] and waiting and math.isfinite(float(token["number"])):
            limits |= {key: _limit(key, token, tolerance) for key in waiting}
            waiting = []
        elif word in _AT_MOST | _AT_LEAST:
            if any(MEASURES[key].more_is_better != (word in _AT_LEAST) for key in waiting):
                why = "SNR and motor units take a lower limit, and errors an upper one"
                raise _unreadable(tolerance, why)
        elif word not in _FILLERS and word not in ("%", "percent", "db"):
            raise _unreadable(tolerance, f"{word!r} has no place in it")
    if waiting or not limits:
        raise _unreadable(tolerance, "each measure needs a limit after it")
    return limits


def is_met(limits: Mapping[str, float], measures: Mapping[str, float]) -> bool:
    """Return whether every limit is met. NaN, for nothing to measure, meets no limit."""
    return all(
        measures[key] >= limit if MEASURES[key].more_is_better else measures[key] <= limit
        for key, limit in limits.items()
    )


def in_words(limits: Mapping[str, float]) -> str:
    measures = ((MEASURES[key], limit) for key, limit in limits.items())
    return " and ".join(
        f"{each.title} {'at least' if each.more_is_better else 'within'} {each.amount(limit, 'g')}"
        for each, limit in measures
    )


def figures(values: Mapping[str, float], style: str) -> str:
    """Return measures with their titles and units, each number in the format `style`."""
    return ", ".join(
        f"{MEASURES[key].title} {MEASURES[key].amount(value, style)}"
        for key, value in values.items()
    )


def _limit(key: str, token: re.Match[str], tolerance: object) -> float:
    measure = MEASURES[key]
    unit, factor = _UNITS.get(token["unit"], (measure.unit, 1))
    # Percent and dB are not told apart, because tolerances that mix them up have always been read.
    if (unit == "ms") != (measure.unit == "ms"):
        raise _unreadable(tolerance, f"the limit for {measure.title} is in {measure.unit}")
    limit = float(token["number"]) * factor
    if key == MOTOR_UNITS and not 1 < limit <= 100:
        raise _unreadable(tolerance, "agreement is in percent, as in 'motor units at least 90%'")
    return limit


def _unreadable(tolerance: object, why: str) -> InputError:
    return InputError(
        f"cannot read the tolerance {tolerance!r}: {why}. Write it as mdf=1,rms=1 or "
        "'MDF and RMS within 1%', with any of prd, mse, snr, arv, rms, mnf, mdf, skewness, "
        "worst window, onsets and motor units"
    )
