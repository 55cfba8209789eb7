"""The .hea file: a line about the record, and then one for each signal."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from emgcodec.errors import InputError

_FORMAT = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_GAIN = re.compile(r"([^(/]*)(?:\((.*?)\))?(?:/(.*))?")
_DEFAULT_RATE, _DEFAULT_GAIN = "250", 200.0
_HIGHEST_RATE = 1e100
_INITIAL_VALUE, _CHECKSUM = 5, 6  # places in a signal's line
_BYTE_ORDER_MARK = b"\xef\xbb\xbf"


@dataclass(frozen=True)
class WfdbSignal:
    line: int
    file: str
    format: int
    per_frame: int
    skew: int  # frames in the file that come before this signal's first
    byte_offset: int
    gain: float  # counts per unit
    baseline: int
    unit: str
    adc_bits: int
    initial_value: int
    checksum: int
    name: str


@dataclass(frozen=True)
class WfdbHeader:
    frame_rate: Fraction
    frames: int  # 0: not stated
    signals: list[WfdbSignal]


def parse(raw: bytes) -> WfdbHeader:
    numbered = enumerate(map(_text, raw.removeprefix(_BYTE_ORDER_MARK).splitlines()))
    lines = [(number, line) for number, line in numbered if line and not line.startswith("#")]
    if not lines:
        raise InputError("not a WFDB header: it has no record line")
    number, line = lines[0]
    try:
        name, count, rate, frames = (line.split() + [""] * 3)[:4]
        frame_rate = Fraction(repr(float(rate.partition("/")[0] or _DEFAULT_RATE)))
        if frame_rate > _HIGHEST_RATE:
            raise ValueError(rate)
        signal_count, frame_count, signals = int(count), max(0, _whole(frames or 0)), []
        if "/" not in name:
            for number, line in lines[1 : 1 + signal_count]:
                signals.append(_signal(number, line))
    except ValueError as error:
        message = f"line {number + 1} is not that of a WFDB header: {line[:60]!r}"
        raise InputError(message) from error
    if "/" in name:
        raise InputError("this header only lists segments; name their headers, or the folder")
    if len(signals) != signal_count:
        raise InputError(f"the header promises {signal_count} signals but lists {len(signals)}")
    return WfdbHeader(frame_rate, frame_count, [signal for signal in signals if signal.format])


def restate(raw: bytes, lines: Mapping[int, tuple[int | None, int]]) -> bytes:
    """Give signals' lines a new (initial value or None, checksum), where they state one."""
    texts = raw.splitlines(keepends=True)
    for number, (initial_value, total) in lines.items():
        words = re.split(rb"(\S+)", texts[number])
        checksum = (total + 0x8000) % 0x10000 - 0x8000
        for place, value in ((_INITIAL_VALUE, initial_value), (_CHECKSUM, checksum)):
            if value is not None and 2 * place + 1 < len(words):
                words[2 * place + 1] = b"%d" % value
        texts[number] = b"".join(words)
    return b"".join(texts)


def _signal(number: int, line: str) -> WfdbSignal:
    words = (line.split(maxsplit=8) + [""] * 8)[:9]
    storage, scale = _FORMAT.fullmatch(words[1]), _GAIN.fullmatch(words[2])
    if not (storage and scale):
        raise ValueError(line)
    gain, zero = float(scale[1] or 0) or _DEFAULT_GAIN, _whole(words[4] or 0)
    if not (math.isfinite(gain) and math.isfinite(1 / gain)):
        raise ValueError(line)
    return WfdbSignal(
        line=number,
        file=words[0],
        format=int(storage[1]),
        per_frame=_whole(storage[2] or 1, 32) or 1,
        skew=_whole(storage[3] or 0),
        byte_offset=_whole(storage[4] or 0),
        gain=gain,
        baseline=_whole(scale[2] or zero),
        unit=scale[3] or "mV",
        adc_bits=int(words[3] or 0),
        initial_value=_whole(words[_INITIAL_VALUE] or zero),
        checksum=int(words[_CHECKSUM] or 0),
        name=words[8],
    )


def _whole(text: str | int, bits: int = 63) -> int:
    if abs(value := int(text)) >> bits:
        raise ValueError(text)
    return value


def _text(line: bytes) -> str:
    try:
        return line.decode().strip()
    except UnicodeDecodeError:
        return line.decode("latin-1").strip()
