"""Chooses the lossless chain of value maps for integers. `floats` shares the `map_` functions.

Each `map_` function looks for one kind of structure, and returns None if it is not there.
"""

import numpy as np
from numpy.typing import NDArray

from emgcodec import _core
from emgcodec.binary import sized, varint
from emgcodec.codecs import patches
from emgcodec.codecs.predictive import adc_detection, chains, pre_analysis, sample_and_hold, values
from emgcodec.codecs.predictive.chains import MapChain, MapKind
from emgcodec.codecs.predictive.values import Integers, Samples
from emgcodec.codecs.subsampling import rough_median

DEPTH = 3  # how many maps that search for structure may nest
FEW_MAP_BYTES = 32  # maps this small cannot be bettered, so the search stops
_SAMPLES_PER_RUN = 256
_SAMPLES_PER_STRAY = 128
_SIGNAL_BITS = 31
_WELL_USED = 4  # a gap is real if the values on both sides occur this often
_MIN_RANK_SAVING = 0.03  # in bits a sample; it must outweigh the harm that ranks do to prediction


def choose(samples: Samples, depth: int = DEPTH) -> MapChain:
    """Return the cheapest lossless chain found, with at most `depth` searching maps in it."""
    if pre_analysis.are_plain(samples[None])[0]:
        return chains.signal(samples)
    if steady := map_runs(samples):
        return steady
    if depth and (held := map_held(samples, depth)):
        return held
    used, occurrences = values.distinct(samples)
    step = int(np.gcd.reduce(np.diff(used.astype(np.uint64))))
    if step > 1:
        return _scaled(samples, used[:1], step, depth)
    direct = _direct(samples, int(used[0]), int(used[-1]), depth)
    if not depth:
        return direct
    sparse = map_adc_steps(samples, used, occurrences, depth)
    sparse = sparse or map_ranks(samples, used, occurrences, depth)
    return chains.cheapest(
        [direct, sparse, map_counter(samples, depth), _without_odd_strays(samples, depth)]
    )


def map_runs(samples: Samples) -> MapChain | None:
    """Map a channel that seldom changes, such as a trigger, to a constant with patches."""
    words = samples.view(f"u{samples.itemsize}")
    if np.count_nonzero(words[1:] != words[:-1]) > len(samples) // _SAMPLES_PER_RUN + 1:
        return None
    usual = rough_median(words)
    return chains.patched(chains.constant(usual.view(samples.dtype)), samples, words != usual)


def map_held(samples: Samples, depth: int) -> MapChain | None:
    """Map a sample-and-hold channel to a table of its readings and a clock that indexes it."""
    found = sample_and_hold.find(samples)
    if found is None:
        return None
    quantiser, starts = found
    one = np.ones(1, np.int64)
    numbers = chains.constant(one).inside(MapKind.SUMMED, patches.sample_bytes(-one))
    clock = numbers.inside(MapKind.QUANTISED, quantiser.pack(), sized(b""))
    return clock.inside(MapKind.RANKED, sized(_table(values.ordinals(samples[starts]), depth)))


def map_counter(samples: Samples, depth: int) -> MapChain | None:
    """Map a counter or a clock to its first differences."""
    if not pre_analysis.runs_one_way(samples):
        return None
    numbers = values.ordinals(samples)
    before = values.from_ordinals(2 * numbers[:1] - numbers[1:2], samples.dtype)
    changes = np.diff(numbers, prepend=values.ordinals(before))
    # The differences wrap in the samples' width, so a counter's overflow is no jump.
    changes = changes.astype(f"i{samples.itemsize}").astype(np.int64)
    return choose(changes, depth - 1).inside(MapKind.SUMMED, patches.sample_bytes(before))


def map_adc_steps(
    samples: Samples, used: Samples, occurrences: NDArray[np.intp], depth: int
) -> MapChain | None:
    """Map values that are ADC counts times a gain to those counts."""
    found = adc_detection.find(used, occurrences)
    if found is None:
        return None
    coarse = _on_adc_steps(samples, used, found, depth)
    if samples.dtype.kind != "f" or len(coarse.maps) <= FEW_MAP_BYTES:
        return coarse
    finer = adc_detection.find(used, occurrences, finest=True)
    return chains.cheapest([coarse, finer and _on_adc_steps(samples, used, finer, depth)])


def _on_adc_steps(
    samples: Samples, used: Samples, found: adc_detection.AdcSteps, depth: int
) -> MapChain:
    """Build the chain for `found`. A table corrects inexact levels, and strays are patched."""
    quantiser, used_counts = adc_detection.best_quantiser(found, used)
    made = quantiser.values(used_counts[found.fits], samples.dtype)
    residuals = values.ordinals(used[found.fits]) - values.ordinals(made)
    places = np.searchsorted(used, samples)
    strays = ~found.fits[places]
    inner = choose(chains.filled(used_counts[places], strays), depth - 1)
    corrections = _table(residuals, depth) if residuals.any() else b""
    return chains.patched(
        inner.inside(MapKind.QUANTISED, quantiser.pack(), sized(corrections)), samples, strays
    )


def map_ranks(
    samples: Samples, used: Samples, occurrences: NDArray[np.intp], depth: int
) -> MapChain | None:
    """Map a sparse set of values to their ranks in a table.

    Where values are rare, some of the set will not have occurred. The ranks skip as many as seem to
    be missing, so that they stay proportional to the signal.
    """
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
    inner = choose(ranks[np.searchsorted(used, samples)], 0)
    return inner.inside(MapKind.RANKED, sized(_table(values.ordinals(used), depth)))


def _without_odd_strays(samples: Samples, depth: int) -> MapChain | None:
    """Patch the few samples that use the lowest bit, so that the rest have a step of 2.

    ADC step detection misses so fine a step.
    """
    strays = (samples ^ rough_median(samples & 1)) & 1 != 0
    if np.count_nonzero(strays) > len(samples) // _SAMPLES_PER_STRAY:
        return None
    return chains.patched(choose(chains.filled(samples, strays), depth - 1), samples, strays)


def _table(entries: Integers, depth: int) -> bytes:
    """Code a table of integers as a predictive payload of one channel."""
    return chains.pack([choose(entries, min(depth - 1, 1))], "normal")


def _scaled(samples: Samples, lowest: Samples, step: int, depth: int) -> MapChain:
    distances = samples.astype(np.uint64) - lowest.astype(np.uint64)
    inner = choose((distances // np.uint64(step)).view(np.int64), depth)
    return inner.inside(MapKind.SCALED, patches.sample_bytes(lowest), varint(step))


def _direct(samples: Samples, low: int, high: int, depth: int) -> MapChain:
    """Code the values as they are, centred or stripped of low bits if they exceed 32 bits."""
    if low >= -(2**_SIGNAL_BITS) and high < 2**_SIGNAL_BITS:
        return chains.signal(samples)
    excess = (high - low).bit_length() - _SIGNAL_BITS - 1
    if excess <= 0:
        middle = np.array([(low + high + 1) // 2], samples.dtype)
        inner = chains.signal(values.ordinals(samples) - values.ordinals(middle))
        return inner.inside(MapKind.SCALED, patches.sample_bytes(middle), varint(1))
    if depth and (far := pre_analysis.outliers(samples)).any():
        return chains.patched(choose(chains.filled(samples, far), depth - 1), samples, far)
    width = min(excess + 1, 32)
    low_bits = _core.raw_pack(samples.astype(np.uint64), np.full(len(samples), width, np.uint8))
    inner = choose((samples >> width).astype(np.int64), 0)
    return inner.inside(MapKind.SPLIT, bytes([width]), sized(low_bits))
