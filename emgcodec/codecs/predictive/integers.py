"""Exact plans for integers, and the ones that floats share with them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.binary import sized, varint
from emgcodec.codecs import patches
from emgcodec.codecs.predictive import adc_detection, plans, pre_analysis, sample_and_hold, values
from emgcodec.codecs.predictive.plans import Plan, Stage
from emgcodec.codecs.predictive.values import Integers
from emgcodec.codecs.subsampling import typical

Samples = NDArray[Any]

DEPTH = 3  # stages that search for structure, one inside another
FEW_STAGE_BYTES = 32  # a plan with no more has found all there is
_SAMPLES_PER_RUN = 256
_SAMPLES_PER_STRAY = 128
_PLANE_BITS = 31
_WELL_USED = 4  # occurrences on both sides that show a gap to be no accident
_MIN_RANK_SAVING = 0.03  # bits a sample; ranks bend the signal, which prediction pays for


def plan(samples: Samples, depth: int = DEPTH) -> Plan:
    if pre_analysis.are_plain(samples[None])[0]:
        return plans.plane(samples)
    if steady := plan_runs(samples):
        return steady
    if depth and (held := plan_held(samples, depth)):
        return held
    used, occurrences = values.distinct(samples)
    step = int(np.gcd.reduce(np.diff(used.astype(np.uint64))))
    if step > 1:
        return _scaled(samples, used[:1], step, depth)
    direct = _direct(samples, int(used[0]), int(used[-1]), depth)
    if not depth:
        return direct
    sparse = plan_lattice(samples, used, occurrences, depth)
    sparse = sparse or plan_ranks(samples, used, occurrences, depth)
    return plans.cheapest(
        [direct, sparse, plan_counter(samples, depth), _without_odd_strays(samples, depth)]
    )


def plan_runs(samples: Samples) -> Plan | None:
    """For a flat channel, or one that seldom changes, such as a trigger."""
    words = samples.view(f"u{samples.itemsize}")
    if np.count_nonzero(words[1:] != words[:-1]) > len(samples) // _SAMPLES_PER_RUN + 1:
        return None
    usual = typical(words)
    return plans.patched(plans.constant(usual.view(samples.dtype)), samples, words != usual)


def plan_held(samples: Samples, depth: int) -> Plan | None:
    """For a slower sensor's channel: a table of its readings, and a clock that steps through it."""
    found = sample_and_hold.find(samples)
    if found is None:
        return None
    grid, starts = found
    one = np.ones(1, np.int64)
    numbers = plans.constant(one).inside(Stage.SUMMED, patches.sample_bytes(-one))
    clock = numbers.inside(Stage.GRID, grid.pack(), sized(b""))
    return clock.inside(Stage.RANKED, sized(_table(values.ordinals(samples[starts]), depth)))


def plan_counter(samples: Samples, depth: int) -> Plan | None:
    if not pre_analysis.runs_one_way(samples):
        return None
    numbers = values.ordinals(samples)
    before = values.from_ordinals(2 * numbers[:1] - numbers[1:2], samples.dtype)
    changes = np.diff(numbers, prepend=values.ordinals(before))
    # A counter that wraps with its type then has no jump at all.
    changes = changes.astype(f"i{samples.itemsize}").astype(np.int64)
    return plan(changes, depth - 1).inside(Stage.SUMMED, patches.sample_bytes(before))


def plan_lattice(
    samples: Samples, used: Samples, occurrences: NDArray[np.intp], depth: int
) -> Plan | None:
    """For counts times a gain. What the formula misses is corrected once for each value."""
    found = adc_detection.find(used, occurrences)
    if found is None:
        return None
    coarse = _on_lattice(samples, used, found, depth)
    if samples.dtype.kind != "f" or len(coarse.stages) <= FEW_STAGE_BYTES:
        return coarse
    finer = adc_detection.find(used, occurrences, finest=True)
    return plans.cheapest([coarse, finer and _on_lattice(samples, used, finer, depth)])


def _on_lattice(samples: Samples, used: Samples, found: adc_detection.Lattice, depth: int) -> Plan:
    grid, used_counts = adc_detection.best_grid(found, used)
    made = grid.values(used_counts[found.fits], samples.dtype)
    misses = values.ordinals(used[found.fits]) - values.ordinals(made)
    places = np.searchsorted(used, samples)
    strays = ~found.fits[places]
    inner = plan(plans.filled(used_counts[places], strays), depth - 1)
    corrections = _table(misses, depth) if misses.any() else b""
    return plans.patched(inner.inside(Stage.GRID, grid.pack(), sized(corrections)), samples, strays)


def plan_ranks(
    samples: Samples, used: Samples, occurrences: NDArray[np.intp], depth: int
) -> Plan | None:
    """For any other sparse set of values. Where values are too rare to show the set, ranks skip
    as many as seem to be missing, so that they stay proportional to the signal."""
    gaps = np.diff(used.astype(np.float64))
    certain = np.flatnonzero(np.minimum(occurrences[1:], occurrences[:-1]) >= _WELL_USED)
    if len(certain) < 1 or not np.all((gaps > 0) & (gaps < np.inf)):
        return None
    window = np.ones(min(9, len(certain)))
    smooth = np.convolve(gaps[certain], window, "same") / np.convolve(certain >= 0, window, "same")
    usual = np.interp(np.arange(len(gaps)), certain, smooth)
    saving = np.log2(usual) @ occurrences[1:]
    if samples.dtype.kind != "f" and saving < _MIN_RANK_SAVING * len(samples):
        return None
    skips = np.rint(gaps / usual).clip(1, 2**16).astype(np.int64)
    skips[certain] = 1
    ranks = np.concatenate([[0], np.cumsum(skips)])
    inner = plan(ranks[np.searchsorted(used, samples)], 0)
    return inner.inside(Stage.RANKED, sized(_table(values.ordinals(used), depth)))


def _without_odd_strays(samples: Samples, depth: int) -> Plan | None:
    """For one wasted bit that a few samples use: too fine a step to be seen as a lattice."""
    strays = (samples ^ typical(samples & 1)) & 1 != 0
    if np.count_nonzero(strays) > len(samples) // _SAMPLES_PER_STRAY:
        return None
    return plans.patched(plan(plans.filled(samples, strays), depth - 1), samples, strays)


def _table(entries: Integers, depth: int) -> bytes:
    return plans.pack([plan(entries, min(depth - 1, 1))], "normal")


def _scaled(samples: Samples, lowest: Samples, step: int, depth: int) -> Plan:
    distances = samples.astype(np.uint64) - lowest.astype(np.uint64)
    inner = plan((distances // np.uint64(step)).view(np.int64), depth)
    return inner.inside(Stage.SCALED, patches.sample_bytes(lowest), varint(step))


def _direct(samples: Samples, low: int, high: int, depth: int) -> Plan:
    """The values as they are, moved or cut down until they fit a plane."""
    if low >= -(2**_PLANE_BITS) and high < 2**_PLANE_BITS:
        return plans.plane(samples)
    excess = (high - low).bit_length() - _PLANE_BITS - 1
    if excess <= 0:
        middle = np.array([(low + high + 1) // 2], samples.dtype)
        inner = plans.plane(values.ordinals(samples) - values.ordinals(middle))
        return inner.inside(Stage.SCALED, patches.sample_bytes(middle), varint(1))
    if depth and (far := pre_analysis.outliers(samples)).any():
        return plans.patched(plan(plans.filled(samples, far), depth - 1), samples, far)
    width = min(excess + 1, 32)
    low_bits = _core.raw_pack(samples.astype(np.uint64), np.full(len(samples), width, np.uint8))
    inner = plan((samples >> width).astype(np.int64), 0)
    return inner.inside(Stage.SPLIT, bytes([width]), sized(low_bits))
