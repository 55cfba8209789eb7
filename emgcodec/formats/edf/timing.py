"""Choosing a record duration. EDF gives a rate as whole samples over eight characters of time."""

import math
from collections.abc import Set
from fractions import Fraction

from emgcodec.errors import InputError

_WIDTH = 8
_LOWEST_RATE = 1e-6
_SHORTEST, _LONGEST = 0.1, 60  # seconds; shorter records make readers slow


def duration_text(duration: Fraction | float) -> str:
    return f"{float(duration):.{_WIDTH}f}"[:_WIDTH].rstrip("0").rstrip(".")


def record_duration(rates: Set[float], seconds: float) -> Fraction:
    """Return a duration that holds whole samples of every rate, or else nearly so.

    Where it can, it also divides `seconds`, so that the last record needs no padding.
    """
    if min(rates) < _LOWEST_RATE:
        raise InputError(f"EDF cannot state a rate of {min(rates):g} Hz; write .npz instead")
    ratios = [Fraction(rate).limit_denominator(10**6) for rate in rates]
    shortest = Fraction(
        math.lcm(*(ratio.denominator for ratio in ratios)),
        math.gcd(*(ratio.numerator for ratio in ratios)) or 1,
    )
    # Only a denominator that divides a power of ten can be written out.
    step = Fraction(shortest.numerator, math.gcd(shortest.denominator, 10 ** (_WIDTH - 2)))
    if step <= _LONGEST:
        first, last = max(1, int(min(_SHORTEST, seconds / 2) / step)), math.ceil(1 / step)
        stride = max(1, last // 10_000)
        durations = (step * count for count in range(last, first - 1, -stride))
        usable = [duration for duration in durations if _states_exactly(duration, rates)]
        # Most readers divide in floating point, which can turn 1000 Hz into 999.9999999999999.
        usable = [d for d in usable if all(round(r * d) / float(d) == r for r in rates)] or usable
        whole = (d for d in usable if math.isclose(seconds / d, round(seconds / d), rel_tol=1e-12))
        if usable:
            return next(whole, usable[0])
    if len(rates) > 1:
        raise InputError("no EDF record fits all of these rates; pick some with --channels")
    return _nearest(*rates)


def _states_exactly(duration: Fraction, rates: Set[float]) -> bool:
    return Fraction(duration_text(duration)) == duration and all(
        float(round(rate * duration) / duration) == rate for rate in rates
    )


def _nearest(rate: float) -> Fraction:
    """The duration of at most about a second that misstates the rate the least."""
    most = math.ceil(rate)
    counts = range(most, max(most // 10, most - 10_000), -1)
    best = min(counts, key=lambda n: abs(n / float(duration_text(n / rate + 5e-7)) - rate))
    return Fraction(duration_text(best / rate + 5e-7))
