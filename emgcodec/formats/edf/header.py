"""The header of EDF and BDF. Reading looks only at the fields that locate and scale the samples."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from emgcodec.errors import InputError

ANNOTATION_LABELS = ("EDF Annotations", "BDF Annotations")
BDF_VERSION = "\xffBIOSEMI"

_BLOCK_BYTES = 256  # for the file, and then for each signal
_MOST_SIGNALS = 9999  # four digits
FILE_FIELDS = {
    "version": 8,
    "patient": 80,
    "recording": 80,
    "start date": 8,
    "start time": 8,
    "header size": 8,
    "reserved": 44,
    "record count": 8,
    "record duration": 8,
    "signal count": 4,
}
SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "prefiltering": 80,
    "samples per record": 8,
    "reserved": 32,
}

Fields = Mapping[str, str]


@dataclass(frozen=True)
class EdfSignal:
    fields: Fields
    first: int  # its place in a record, in samples
    count: int  # its samples in a record

    @property
    def is_annotation(self) -> bool:
        return self.fields["label"] in ANNOTATION_LABELS

    def digital_range(self) -> tuple[float, float]:
        return _number(self.fields, "digital minimum"), _number(self.fields, "digital maximum")

    def scaling(self) -> tuple[float, float]:
        """Return (gain, offset). A placeholder with an empty range is left unscaled."""
        low, high = self.digital_range()
        bottom = _number(self.fields, "physical minimum")
        top = _number(self.fields, "physical maximum")
        if low == high or bottom == top:
            return 1.0, 0.0
        # In fractions, a range that is symmetric about zero gives an offset of exactly zero.
        gain = (_exact(top) - _exact(bottom)) / (_exact(high) - _exact(low))
        if abs(gain) > 1e200:
            raise InputError("the EDF header's digital range is too narrow for its physical one")
        return float(gain), float(_exact(top) - gain * _exact(high))


@dataclass(frozen=True)
class EdfHeader:
    raw: bytes
    fields: Fields
    signals: tuple[EdfSignal, ...]

    @classmethod
    def read(cls, take: Callable[[int], bytes]) -> "EdfHeader":
        raw = take(_BLOCK_BYTES)
        (fields,) = _parse(raw, FILE_FIELDS, 1)
        if len(raw) < _BLOCK_BYTES or fields["version"] not in ("0", BDF_VERSION):
            raise InputError(
                "not an EDF file, nor BDF: it does not start with the header of either"
            )
        signal_count = _count(fields, "signal count")
        if signal_count > _MOST_SIGNALS:
            raise InputError(f"the EDF header claims {signal_count:,} signals")
        table = take(_BLOCK_BYTES * signal_count)
        if len(table) < _BLOCK_BYTES * signal_count:
            raise InputError(f"the file ends inside the header of its {signal_count} signals")
        signals, first = [], 0
        for entry in _parse(table, SIGNAL_FIELDS, signal_count):
            signals.append(EdfSignal(entry, first, _count(entry, "samples per record")))
            first += signals[-1].count
        return cls(raw + table, fields, tuple(signals))

    @property
    def channels(self) -> list[EdfSignal]:
        return [signal for signal in self.signals if signal.count and not signal.is_annotation]

    @property
    def annotations(self) -> list[EdfSignal]:
        return [signal for signal in self.signals if signal.is_annotation]

    @property
    def sample_bytes(self) -> int:
        return 3 if self.fields["version"] == BDF_VERSION else 2

    @property
    def record_samples(self) -> int:
        return sum(signal.count for signal in self.signals)

    @property
    def record_count(self) -> int | None:
        """None while a recorder has not yet filled it in."""
        text = self.fields["record count"]
        return int(text) or None if text.isdecimal() else None

    @property
    def record_duration(self) -> Fraction:
        return _exact(_number(self.fields, "record duration"))


def build(fields: Fields, signals: Sequence[Fields]) -> bytes:
    """Lay out a header from ASCII fields; those not given are blank."""
    sizes = {"header size": _BLOCK_BYTES * (len(signals) + 1), "signal count": len(signals)}
    fields = {"version": "0", **fields, **{key: str(size) for key, size in sizes.items()}}
    cells = []
    for widths, entries in ((FILE_FIELDS, [fields]), (SIGNAL_FIELDS, signals)):
        for key, width in widths.items():
            for entry in entries:
                text = entry.get(key, "")
                if len(text) > width:
                    raise InputError(f"EDF has no room for a {key} of {text}; write .npz instead")
                cells.append(text.ljust(width))
    return "".join(cells).encode("latin-1")


def _parse(raw: bytes, widths: Mapping[str, int], count: int) -> list[dict[str, str]]:
    entries: list[dict[str, str]] = [{} for _ in range(count)]
    position = 0
    for key, width in widths.items():
        for entry in entries:
            entry[key] = _text(raw[position : position + width])
            position += width
    return entries


def _text(field: bytes) -> str:
    # The standard says ASCII, but micro signs and accents occur in both of these encodings.
    try:
        text = field.decode()
    except UnicodeDecodeError:
        text = field.decode("latin-1")
    return text.strip(" \0")


def _number(fields: Fields, key: str) -> float:
    try:
        value = float(fields[key].replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e100:
        raise InputError(f"the EDF header's {key} is {fields[key]!r}, which is no usable number")
    return value


def _count(fields: Fields, key: str) -> int:
    value = _number(fields, key)
    if not (0 <= value < 1e8 and value.is_integer()):
        raise InputError(f"the EDF header's {key} is {fields[key]!r}, which is not a count")
    return int(value)


def _exact(value: float) -> Fraction:
    return Fraction(repr(value))
