"""Turns a channel of any type into finite float64 deviations from its DC offset, and back.

The offset is one of the channel's own samples. So it is exact in every type, even 64-bit integers,
and a constant channel comes back exactly.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.binary import Cursor, signed_varint
from emgcodec.codecs import patches
from emgcodec.codecs.subsampling import rough_median
from emgcodec.errors import CorruptDataError

Deviations = NDArray[np.float64]

_PLAIN_EXPONENTS = 60  # beyond 2 ** +-this, floats are scaled so that their squares stay in range
_MAX_EXPONENT = 17000
_FADE = 8  # samples in which a long gap's filling settles
_NEIGHBOURHOOD = 64
_LARGEST_DISTANCE = float(np.nextafter(2.0**64, 0))


@dataclass(frozen=True)
class DcOffset:
    """How deviations become samples: ``centre + deviation * 2 ** exponent``, or a patch."""

    centre: NDArray[Any]  # one sample
    exponent: int = 0
    patched: patches.Patches | None = None

    def restore(self, deviations: Deviations, out: NDArray[Any]) -> None:
        """Make the samples in `out`, rounded and saturated. `deviations` is overwritten."""
        if out.dtype.kind == "f":
            self._restore_floats(deviations, out)
        elif out.itemsize == 8:
            self._restore_wide_integers(deviations, out)
        else:
            limits, centre = np.iinfo(out.dtype), int(self.centre[0])
            np.rint(deviations, out=deviations)
            deviations.clip(limits.min - centre, limits.max - centre, out=deviations)
            np.add(deviations, centre, out=out, casting="unsafe")
        if self.patched:
            self.patched.apply(out)

    def _restore_floats(self, deviations: Deviations, out: NDArray[Any]) -> None:
        wide = np.promote_types(out.dtype, np.float64)
        values, largest = deviations.astype(wide, copy=False), np.finfo(out.dtype).max
        with np.errstate(all="ignore"):
            # Adding 0 turns -0.0 into 0.0, so that the sign of a zero deviation never shows.
            values += np.ldexp(self.centre.astype(wide), -self.exponent) + 0
            if self.exponent:
                np.ldexp(values, self.exponent, out=values)
            out[:] = values.clip(-largest, largest, out=values)

    def _restore_wide_integers(self, deviations: Deviations, out: NDArray[Any]) -> None:
        """Add in unsigned 64-bit arithmetic, since a float64 cannot hold every sum."""
        limits, centre = np.iinfo(out.dtype), int(self.centre[0])
        rounded = np.rint(np.abs(deviations))
        distances = np.minimum(rounded, _LARGEST_DISTANCE).astype(np.uint64)
        distances[rounded > _LARGEST_DISTANCE] = np.iinfo(np.uint64).max
        start = self.centre.view(np.uint64)
        above = start + np.minimum(distances, np.uint64(limits.max - centre))
        below = start - np.minimum(distances, np.uint64(centre - limits.min))
        out[:] = np.where(deviations > 0, above, below).view(out.dtype)


def centre(
    samples: NDArray[Any], exact: NDArray[np.bool_] | None = None
) -> tuple[Deviations, bytes]:
    """Return the deviations, and the field from which `read_offset` gets their DC offset.

    The field also stores as patches the `exact` samples and any that are not finite. The deviations
    bridge them.
    """
    if samples.dtype.kind == "f":
        exact = ~np.isfinite(samples) if exact is None else exact | ~np.isfinite(samples)
    if exact is None or not exact.any():
        deviations, middle, exponent = _deviations(samples)
        return deviations, pack_offset(middle, exponent)
    known = np.zeros(1, samples.dtype) if exact.all() else samples[~exact]
    deviations, middle, exponent = _deviations(known)
    kept = patches.pack(samples, exact)
    return _bridge_gaps(deviations, ~exact), pack_offset(middle, exponent, kept)


def pack_offset(middle: NDArray[Any], exponent: int = 0, kept: bytes = b"") -> bytes:
    """Return a DC offset's field. `kept` are its packed patches, if any."""
    return signed_varint(2 * exponent + bool(kept)) + patches.sample_bytes(middle) + kept


def read_offset(cursor: Cursor, length: int, dtype: np.dtype[Any]) -> DcOffset:
    exponent, is_patched = divmod(cursor.signed_varint(), 2)
    middle = patches.read_sample(cursor, dtype)
    if abs(exponent) > _MAX_EXPONENT or not np.isfinite(middle[0]):
        raise CorruptDataError("damaged data: a channel's offset is out of range")
    return DcOffset(middle, exponent, patches.read(cursor, length, dtype) if is_patched else None)


def differences(samples: NDArray[Any], others: NDArray[Any], exponent: int = 0) -> Deviations:
    """Return ``(samples - others) / 2 ** exponent``, with no overflow or early rounding."""
    if samples.dtype.kind != "f" and samples.itemsize == 8:
        above = samples >= others
        distances = np.where(above, samples - others, others - samples).view(np.uint64)
        return np.asarray(distances * np.where(above, 1.0, -1.0))
    wide = np.promote_types(samples.dtype, np.float64)
    if not exponent:
        return np.asarray(np.subtract(samples, others, dtype=wide), np.float64)
    with np.errstate(under="ignore"):
        scaled = [np.ldexp(each.astype(wide), -exponent) for each in (samples, others)]
        return np.asarray(scaled[0] - scaled[1], np.float64)


def _deviations(samples: NDArray[Any]) -> tuple[Deviations, NDArray[Any], int]:
    middle, exponent = rough_median(samples), 0
    if samples.dtype.kind == "f":
        exponent = int(np.frexp(max(samples.max(), -samples.min()))[1])
    exponent = exponent if abs(exponent) > _PLAIN_EXPONENTS else 0
    return differences(samples, middle, exponent), middle, exponent


def _bridge_gaps(known: Deviations, finite: NDArray[np.bool_]) -> Deviations:
    """Fill the gaps between the `known` deviations with what is cheapest to code.

    A short gap gets a straight line. A long one fades to the local mean, so that no step is left.
    """
    if not finite.any():
        return np.zeros(len(finite))
    positions = np.flatnonzero(finite)
    bounds = np.concatenate([[-1], positions, [len(finite)]])
    long_gaps = np.flatnonzero(np.diff(bounds) > 2 * _FADE)  # each lies before known[that index]
    totals = np.concatenate([[0], np.cumsum(known)])

    def local_mean(first: NDArray[np.intp]) -> Deviations:
        start = first.clip(0, max(len(known) - _NEIGHBOURHOOD, 0))
        stop = np.minimum(start + _NEIGHBOURHOOD, len(known))
        return np.asarray((totals[stop] - totals[start]) / (stop - start))

    anchors = np.concatenate([positions, bounds[long_gaps] + _FADE, bounds[long_gaps + 1] - _FADE])
    values = np.concatenate([known, local_mean(long_gaps - _NEIGHBOURHOOD), local_mean(long_gaps)])
    order = np.argsort(anchors, kind="stable")
    return np.asarray(np.interp(np.arange(len(finite)), anchors[order], values[order]))
