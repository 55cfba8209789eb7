"""A tolerance such as ``mdf=1,rms=1`` or "MDF and RMS within 1%"."""

import math
import re
from collections.abc import Mapping
from numbers import Real

from emgcodec.errors import InputError

# By the word for each: the key of the measure, and its title.
_MEASURES = {
    "prd": ("prd", "PRD"),
    "mse": ("mse_percent", "MSE"),
    "snr": ("snr_db", "SNR"),
    "arv": ("arv_error", "ARV"),
    "rms": ("rms_error", "RMS"),
    "mnf": ("mnf_error", "MNF"),
    "mdf": ("mdf_error", "MDF"),
    "skewness": ("skewness_error", "skewness"),
}
TITLES = dict(_MEASURES.values())
SNR = "snr_db"  # the one measure of which more is better

_SYNONYMS = {"median frequency": "mdf", "mean frequency": "mnf"}
_KEYS = {word: key for word, (key, _) in _MEASURES.items()} | {key: key for key in TITLES}
_AT_MOST = {"within", "under", "below", "most", "<", "\u2264"}
_AT_LEAST = {"above", "over", "least", ">", "\u2265"}
_FILLERS = {"and", "at", "of", "both", "error", "errors", "percent", "db", *"%=:,;&"}
_TOKEN = re.compile(r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?)|[a-z_]+|\S")


def parse_tolerance(tolerance: str | Mapping[str, float]) -> dict[str, float]:
    """Return the limits by the keys of `metrics.Comparison`: percent, or dB for SNR."""
    if isinstance(tolerance, Mapping):
        if not all(isinstance(limit, Real) for limit in tolerance.values()):
            raise _unreadable(str(tolerance), "its limits must be numbers")
        tolerance = ",".join(f"{name}={limit}" for name, limit in tolerance.items())
    text = re.sub(r"skew\b", "skewness", str(tolerance).lower())
    for words, word in _SYNONYMS.items():
        text = text.replace(words, word)
    limits: dict[str, float] = {}
    waiting: list[str] = []
    for token in _TOKEN.finditer(text):
        word = token[0]
        if word in _KEYS:
            waiting.append(_KEYS[word])
        elif token["number"] and waiting and math.isfinite(float(word)):
            limits |= dict.fromkeys(waiting, float(word))
            waiting = []
        elif word in _AT_MOST | _AT_LEAST:
            if any((key == SNR) != (word in _AT_LEAST) for key in waiting):
                raise _unreadable(tolerance, "SNR takes a lower limit, and errors an upper one")
        elif word not in _FILLERS:
            raise _unreadable(tolerance, f"{word!r} has no place in it")
    if waiting or not limits:
        raise _unreadable(tolerance, "each measure needs a limit after it")
    return limits


def is_met(limits: Mapping[str, float], measures: Mapping[str, float]) -> bool:
    return all(
        measures[key] >= limit if key == SNR else measures[key] <= limit
        for key, limit in limits.items()
    )


def in_words(limits: Mapping[str, float]) -> str:
    return " and ".join(
        f"SNR at least {limit:g} dB" if key == SNR else f"{TITLES[key]} within {limit:g}%"
        for key, limit in limits.items()
    )


def _unreadable(tolerance: object, why: str) -> InputError:
    return InputError(
        f"cannot read the tolerance {tolerance!r}: {why}. Write it as mdf=1,rms=1 or "
        f"'MDF and RMS within 1%', with any of {', '.join(_MEASURES)}"
    )
