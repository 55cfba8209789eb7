"""OT Bioelettronica's .otb+: a tar archive in which each .sig of samples has an .xml beside it."""

import gzip
import io
import re
import tarfile
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import IO, Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from emgcodec.errors import InputError
from emgcodec.formats import packing
from emgcodec.formats.common import lab_files, located
from emgcodec.formats.common.base import (
    ChannelInfo,
    Format,
    Hints,
    Source,
    check_width,
    settle_rate,
    spans,
)
from emgcodec.formats.common.located import Field, LocatedSource, Region
from emgcodec.formats.packing.limit import most_inflated

_KIND = "OT Bioelettronica .otb+"
_MOST_MEMBERS = 1 << 12
_LARGEST_READ = 1 << 23  # bytes of one description, or of one member's header

# Millivolts for each count: the converter's range, over its steps and the amplifier's gain.
_ADS1298_STEP = 4800 / 2**24
_STEPS = {
    "QUATTROCENTO": 5000 / 2**16 / 150,
    "QUATTRO": 5000 / 2**16 / 150,
    "DUE": 5000 / 2**16 / 200,
    "DUE+": 3300 / 2**16 / 202,
    "QUATTRO+": 3300 / 2**16 / 202,
    "MUOVI": _ADS1298_STEP,
    "MUOVI+": _ADS1298_STEP,
    "SYNCSTATION": _ADS1298_STEP,
}
# A Sessantaquattro's Gain is a code. These are the gains that the maker's reader takes it for.
_GAIN_CODES = {256: 1, 128: 0.5, 64: 0.75, 1: 1, 0.5: 2, 0.25: 3, 0.125: 4}
_INPUT_STEPS = {
    "Direct connection": 5000 / 2**16 / 0.5,
    "Direct connection to Syncstation Input": 5000 / 2**16 / 0.5,
    "AdapterLoadCell": 5000 / 2**16 / 205,
}
# The first pattern that fits an adapter's and a sensor's ID gives the channel's type.
_TYPES = {
    "control|ramp|buffer|trigger": "trigger",
    "quaternion": "orientation",
    "load ?cell|force": "force",
    r"direct connection|\baux": "auxiliary input",
    "eeg": "EEG",
    "ecg": "ECG",
}


class _Signal(NamedTuple):
    """The interleaved samples of one .sig member, from byte `start` of the tar archive."""

    start: int
    channels: list[ChannelInfo]

    @property
    def frame_size(self) -> int:
        return sum(channel.dtype.itemsize for channel in self.channels)


def split(path: Path, hints: Hints) -> Source:
    with path.open("rb") as stream:
        is_gzipped = stream.read(2) == b"\x1f\x8b"
    if not is_gzipped:
        return split_tar(path, hints)
    source = _split_gzipped(path, hints)
    return packing.offer(source, packing.GZIP, path, lambda plain: split_tar(plain, hints))


def split_tar(path: Path, hints: Hints) -> Source:
    """Locate the samples in a tar archive that is not compressed."""
    with lab_files.parsing(_KIND), path.open("rb") as stream:
        signals, notes = _survey(_Bounded(stream, path.stat().st_size), hints)
    channels: list[ChannelInfo] = []
    regions = []
    for signal in signals:
        size, first = signal.channels[0].dtype.itemsize, len(channels)
        fields = [Field(first + i, i * size, 1, f"<i{size}") for i in range(len(signal.channels))]
        regions.append(Region(signal.start, signal.channels[0].length, signal.frame_size, fields))
        channels += signal.channels
    source = LocatedSource(path, channels, regions)
    source.notes += notes
    return source


def _split_gzipped(path: Path, hints: Hints) -> Source:
    with lab_files.parsing(_KIND), gzip.open(path) as stream:
        signals, notes = _survey(_Bounded(stream, most_inflated(path)), hints)
    channels = [channel for signal in signals for channel in signal.channels]

    def read() -> lab_files.Samples:
        first = 0
        with lab_files.parsing(_KIND), gzip.open(path) as stream:
            for signal in signals:
                stream.seek(signal.start)
                width, one = len(signal.channels), signal.channels[0]
                for start, stop in spans(one.length, width):
                    data = stream.read((stop - start) * signal.frame_size)
                    frames = np.frombuffer(data, one.dtype.newbyteorder("<"))
                    samples = [np.empty(0, channel.dtype) for channel in channels]
                    samples[first : first + width] = frames.reshape(stop - start, width).T
                    yield samples
                first += width

    source = lab_files.UnlocatedSource(channels, read)
    source.notes += notes
    return source


class _Bounded(io.RawIOBase):
    """A stream that refuses a huge read, and any place past `limit`, before it does the work."""

    def __init__(self, stream: IO[bytes] | gzip.GzipFile, limit: int) -> None:
        self._stream, self.limit = stream, limit

    def read(self, size: int = -1) -> bytes:
        if not 0 <= size <= _LARGEST_READ:
            raise InputError(f"a description in the archive is over {_LARGEST_READ:,} bytes")
        self.seek(self.tell())
        return self._stream.read(size)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if offset > self.limit:
            raise InputError(f"the archive is cut short, or inflates to over {self.limit:,} bytes")
        return self._stream.seek(offset)

    def tell(self) -> int:
        return self._stream.tell()


def _survey(stream: Any, hints: Hints) -> tuple[list[_Signal], list[str]]:
    """Return the archive's signals, and notes on them. No member is written to a file."""
    signals, notes = [], []
    with tarfile.open(fileobj=stream, mode="r:") as archive:
        listed = list(islice(archive, _MOST_MEMBERS + 1))
        if len(listed) > _MOST_MEMBERS:
            raise InputError(f"the archive has over {_MOST_MEMBERS:,} members")
        members = {m.name.lower(): m for m in listed if m.isfile() and not m.issparse()}
        names = [name for name in members if name.endswith(".sig")]
        for name in names:
            member, described = members[name], members.get(name.removesuffix("sig") + "xml")
            if described is None:
                notes.append(f"{member.name!r} has no .xml to describe it, so it is not read")
                continue
            stream.seek(described.offset_data)
            channels = _channels(_parse_xml(stream.read(described.size)), hints, notes)
            frames = member.size // sum(channel.dtype.itemsize for channel in channels)
            prefix = f"{member.name.rpartition('/')[2][:-4]} " if names[1:] else ""
            channels = [replace(c, name=prefix + c.name, length=frames) for c in channels]
            signals.append(_Signal(member.offset_data, channels))
            check_width(sum(len(signal.channels) for signal in signals))
    if not signals:
        raise InputError("the archive holds no .sig file with an .xml of the same name")
    return signals, notes


def _parse_xml(data: bytes) -> ElementTree.Element:
    # Entities can expand without bound, and the maker's software declares none.
    if b"<!ENTITY" in data.replace(b"\0", b""):
        raise InputError("a description in the archive declares XML entities")
    return ElementTree.fromstring(data)


def _channels(device: ElementTree.Element, hints: Hints, notes: list[str]) -> list[ChannelInfo]:
    """Return the channels that a <Device> describes, with no length."""
    count, bits = int(device.get("DeviceTotalChannels", 0)), int(device.get("ad_bits", 16))
    if count < 1:
        raise InputError("the description of the signals does not give DeviceTotalChannels")
    check_width(count)
    fs = settle_rate(_number(device.get("SampleFrequency", "0")), hints.fs)
    model = _identifier(device, "Name").upper()
    blank = ChannelInfo("", fs, np.dtype("i2" if bits <= 16 else "i4"), 0, "ADC counts")
    channels = [replace(blank, name=f"ch{i + 1}", stated_type="unused") for i in range(count)]
    sensors = {}
    for adapter in device.findall("Channels/Adapter"):
        for place, sensor in enumerate(adapter.findall("Channel")):
            index = int(adapter.get("ChannelStartIndex", 0)) + int(sensor.get("Index", place))
            if 0 <= index < count:
                sensors[index] = adapter, sensor
    names = _names([sensor for _, sensor in sensors.values()])
    for name, (index, (adapter, sensor)) in zip(names, sensors.items(), strict=True):
        words = f"{_identifier(adapter, 'ID')} {sensor.get('ID', '')}".lower()
        kind = next((kind for pattern, kind in _TYPES.items() if re.search(pattern, words)), "EMG")
        channels[index] = replace(blank, name=name, stated_type=kind)
        if kind not in ("trigger", "orientation") and (step := _step(model, adapter, bits)):
            channels[index] = replace(channels[index], unit="mV", gain=step)
    if any(c.stated_type == "EMG" and c.unit == blank.unit for c in channels):
        notes.append(f"the scale of a {model!r} amplifier is not known, so its unit is counts")
    return channels


def _names(sensors: Sequence[ElementTree.Element]) -> list[str]:
    """Name channels by their descriptions. Those that share one are named by muscle and sensor."""
    descriptions = Counter(sensor.get("Description", "").strip() for sensor in sensors)
    names = []
    for sensor in sensors:
        muscle, name = sensor.get("Muscle", ""), sensor.get("Description", "").strip()
        if not name or descriptions[name] > 1:
            name = sensor.get("ID", "") or name
        names.append(f"{'' if muscle.lower().startswith('not ') else muscle} {name}".strip())
    totals, seen = Counter(names), Counter[str]()
    for index, name in enumerate(names):
        seen[name] += 1
        if totals[name] > 1:
            names[index] = f"{name} {seen[name]}".strip()
    return names


def _step(model: str, adapter: ElementTree.Element, bits: int) -> float | None:
    """Return the millivolts of one count, or None for an amplifier that is not known."""
    name = _identifier(adapter, "ID")
    if name == "Direct connection to Auxiliary Input":
        return 4800 / 2**bits / 0.5 if bits in (16, 24) else None
    if name in _INPUT_STEPS:
        return _INPUT_STEPS[name]
    if model.startswith("SESSANTAQUATTRO"):
        gain = _GAIN_CODES.get(_number(adapter.get("Gain", "1")))
        return _ADS1298_STEP / gain if gain else None
    # A SyncStation relays probes, each of which has its own scale.
    return _STEPS.get(name.upper() if model == "SYNCSTATION" else "", _STEPS.get(model))


def _identifier(element: ElementTree.Element, key: str) -> str:
    return element.get(key, "").partition(";")[0].strip()


def _number(text: str) -> float:
    return float(text.replace(",", "."))


FORMAT = Format(
    16,
    _KIND,
    (".otb+",),
    split,
    located.join,
    None,
    lab_files.leaves("markers, processed signals and subject's details"),
)
