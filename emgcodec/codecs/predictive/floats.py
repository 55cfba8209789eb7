"""Chooses the lossless chain of value maps for a channel of floats."""

import numpy as np
from numpy.typing import NDArray

from emgcodec.binary import signed_varint, sized
from emgcodec.codecs import deflate
from emgcodec.codecs.predictive import chains, integers, mantissas, pre_analysis, values
from emgcodec.codecs.predictive.chains import MapChain, MapKind
from emgcodec.codecs.predictive.integers import DEPTH
from emgcodec.codecs.predictive.values import Samples
from emgcodec.codecs.subsampling import subsample

_MIN_REPEATED_SHARE = 0.01
_POWERS_OF_TEN = np.array([float(10**power) for power in range(23)])  # all exact


def choose_exact(samples: Samples) -> MapChain:
    """Return a lossless chain for a channel of any type."""
    if samples.dtype.kind != "f":
        return integers.choose(samples)
    if samples.itemsize > 8:
        return MapChain(MapKind.RAW.byte + deflate.pack_array(samples))
    if steady := integers.map_runs(samples):
        return steady
    odd = ~np.isfinite(samples)
    finite = chains.filled(samples, odd) if not odd.all() else np.zeros_like(samples)
    odd |= pre_analysis.outliers(finite)
    return chains.patched(_map_finite(chains.filled(finite, odd)), samples, odd)


def _map_finite(samples: Samples) -> MapChain:
    """Return the cheapest chain found for floats that are finite and have no outliers."""
    signs = np.signbit(samples[samples == 0])
    if signs.any():
        packed = deflate.pack_array(np.packbits(signs, bitorder="little"))
        return _map_finite(np.where(samples == 0, np.abs(samples), samples)).inside(
            MapKind.SIGNED_ZEROS, sized(packed)
        )
    if steady := integers.map_runs(samples):
        return steady
    used, occurrences = values.distinct(samples)
    counted = integers.map_adc_steps(samples, used, occurrences, DEPTH)
    if counted and len(counted.maps) <= integers.FEW_MAP_BYTES:
        return counted
    if samples.itemsize == 8 and np.array_equal(used.astype(np.float32), used):
        return _map_finite(samples.astype(np.float32)).inside(MapKind.WIDENED)
    return chains.cheapest(
        [
            counted or integers.map_ranks(samples, used, occurrences, DEPTH),
            _map_decimals(samples, used),
            integers.map_counter(samples, DEPTH),
            integers.map_held(samples, DEPTH),
            _map_mantissas(samples),
            _map_around_repeats(samples, used, occurrences),
        ]
    )


def _map_around_repeats(
    samples: Samples, used: Samples, occurrences: NDArray[np.intp]
) -> MapChain | None:
    """Patch the values that clipping or padding repeats, and split the mantissas of the rest.

    Zeros stand in under the patches, because a zero stores no mantissa bits.
    """
    common = (occurrences > 1 + _MIN_REPEATED_SHARE * len(samples)) & (used != 0)
    if not common.any() or 2 * len(used) < occurrences[~common].sum():
        return None
    repeats = np.isin(samples, used[common])
    rest = np.where(repeats, 0, samples)
    if not rest.any():
        return None
    inner = _map_mantissas(rest)
    return chains.patched(inner, samples, repeats)


def decimal_quantiser(used: Samples) -> values.Quantiser | None:
    """Return the power-of-ten quantiser that reproduces the sorted values `used`, or None.

    Numbers that were once printed with a fixed count of decimals have one.
    """
    probe = subsample(used, 64)
    coarsest = 4 * float(np.spacing(max(-used[0], used[-1])))
    for power in _POWERS_OF_TEN[_POWERS_OF_TEN * coarsest <= 1].tolist():
        quantiser = values.Quantiser(power, divides=True)
        if all(
            np.array_equal(quantiser.values(quantiser.counts(tried), used.dtype), tried)
            for tried in (probe, used)
        ):
            return quantiser
    return None


def _map_decimals(samples: Samples, used: Samples) -> MapChain | None:
    quantiser = decimal_quantiser(used)
    return quantiser and integers.choose(quantiser.counts(samples)).inside(
        MapKind.QUANTISED, quantiser.pack(), sized(b"")
    )


def _map_mantissas(samples: Samples) -> MapChain:
    exponent, precision = mantissas.choose(samples)
    cells, fields = mantissas.split(samples, exponent, precision)
    inner = integers.choose(cells, 0)
    return inner.inside(MapKind.MANTISSAS, signed_varint(exponent), bytes([precision]), fields)
