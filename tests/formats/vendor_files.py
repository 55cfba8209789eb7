"""Writers of vendors' files for the tests. They use nothing of emgcodec."""

import io
import json
import struct
import tarfile

import numpy as np

from tests.formats.samples import emg

X = emg(3000, 3).astype("i2")


def write_brainvision(path, x=X, kind="INT_16", orientation="MULTIPLEXED", more="", data=None):
    """Two EMG channels and a force, at 2000 Hz. `more` is added to [Binary Infos]."""
    path.write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        f"DataFile={path.stem}.eeg\nMarkerFile={path.stem}.vmrk\nDataFormat=BINARY\n"
        f"DataOrientation={orientation}\nNumberOfChannels=3\nSamplingInterval=500\n"
        f"[Binary Infos]\nBinaryFormat={kind}\n{more}\n[Channel Infos]\n"
        "Ch1=EMG\\1 left,,0.5,µV\nCh2=EMG2,,\nCh3=Force,,0.1,N\n[Coordinates]\nCh1=0,0,0\n"
        "Ch2=0,0,0\nCh3=0,0,0\n",
        "utf-8",
    )
    order = "F" if orientation == "VECTORIZED" else "C"
    path.with_suffix(".eeg").write_bytes(x.tobytes(order) if data is None else data)
    path.with_suffix(".vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\n"
        f"DataFile={path.stem}.eeg\n[Marker Infos]\nMk1=Stimulus,S  1,20,1,0\n"
    )
    return path


def write_poly5(path, x=X, per_block=256, stated=None, version=b"version 2.03", padded=True):
    """Two EMG channels of floats, and a force of 16 bits that spans -50 to 150 N."""
    frames = np.zeros(len(x), [("emg", "<f4", 2), ("force", "<i2")])
    frames["emg"], frames["force"] = x[:, :2] * 0.25, x[:, 2]
    blocks = [frames[at : at + per_block].tobytes() for at in range(0, len(x), per_block)]
    count = len(x) if stated is None else stated
    data = b"POLY SAMPLE FILE" + version + b"\r\n\x1a"
    data += struct.pack("<H81phhBHi4x", 203, b"trial", 2048, 2048, 0, 5, count)
    data += struct.pack("<7HiHHH64x", 2024, 1, 2, 3, 4, 5, 6, len(blocks), per_block, 0, 0)
    for name in (b"(Lo) EMG1", b"(Hi) EMG1", b"(Lo) EMG2", b"(Hi) EMG2"):
        data += struct.pack("<41p4x11p4f64x", name, "µVolt".encode(), 0, 1000, 0, 1000)
    data += struct.pack("<41p4x11p4f64x", b"Force", b"N", -50, 150, -1000, 1000)
    for number, block in enumerate(blocks):
        data += struct.pack("<i82x", number * per_block) + block.ljust(10 * per_block * padded)
    path.write_bytes(data)
    return path


def otb_description(device="QUATTROCENTO", bits=16, gain=150):
    """A grid of two electrodes, then a ramp. The adapters are not in the samples' order."""
    electrode = '<Channel ID="GR08MM1305" Description="Grid" Muscle="Soleus" Index="{}"/>'
    return (
        f'<Device Name="{device};1" SampleFrequency="2048" ad_bits="{bits}" '
        'DeviceTotalChannels="3"><Channels><Adapter ID="AdapterControl" Gain="1" '
        'ChannelStartIndex="2"><Channel ID="Ramp" Index="0"/></Adapter>'
        f'<Adapter ID="AD64F" Gain="{gain}" ChannelStartIndex="0">'
        f"{electrode.format(0)}{electrode.format(1)}</Adapter></Channels></Device>"
    ).encode()


def write_tar(path, members, mode="w"):
    with tarfile.open(path, mode) as archive:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return path


def write_otb(path, x=X, mode="w", **description):
    members = {
        "patient.xml": b"<p/>",
        "a.sig": x.tobytes(),
        "a.xml": otb_description(**description),
    }
    return write_tar(path, members, mode)


def write_smr(path, x=X, version=6, pause=0):
    """An EMG of int16 at 2000 Hz, events, and a force of floats at 500 Hz, in alternate blocks."""
    channels = [
        (b"EMG", 1, 50, b"mV", x[:, 0].astype("<i2"), 246),
        (b"Keys", 3, 1, b"", np.array([100, 900], "<i4"), 123),
        (b"Force", 9, 200, b"N", (x[::4, 2] / 8).astype("<f4"), 123),
    ]
    pieces = sorted(
        (start * ticks, index, values[start : start + size])
        for index, (_, _, ticks, _, values, size) in enumerate(channels)
        for start in range(0, len(values), size)
    )
    unit = 512 if version == 9 else 1
    places = [
        [(1024 + 512 * n) // unit for n, piece in enumerate(pieces) if piece[1] == index]
        for index in range(3)
    ]
    data = struct.pack("<h10s8sHHhi", version, b"(C) CED 87", b"", 10, 5, 0, 1024 // unit)
    data = (data + struct.pack("<5hid", 3, 420, 0, 0, 0, 1 << 20, 1e-6)).ljust(512, b"\0")
    for (title, kind, ticks, symbol, _, size), own in zip(channels, places, strict=True):
        data += struct.pack("<hiii6h72x", 0, -1, own[0], own[-1], len(own), 0, 0, 0, 512, size)
        data += struct.pack("<iih10pfBx", 1 << 20, ticks * (version > 5), 0, title, 0, kind)
        data += struct.pack("<ff6pH", 2.0, 0.5, symbol, 1 if version > 5 else ticks // 5)
    data = data.ljust(1024, b"\0")
    for tick, index, values in pieces:
        own = [-1, *places[index], -1]
        at = own.index(len(data) // unit)
        tick += pause * (at > 2)
        last = tick + (len(values) - 1) * channels[index][2]
        head = struct.pack("<4i2h", own[at - 1], own[at + 1], tick, last, index + 1, len(values))
        data += (head + values.tobytes()).ljust(512, b"\0")
    path.write_bytes(data)
    return path


def _qt_text(text):
    return struct.pack("<I", 2 * len(text)) + text.encode("utf-16-le")


def write_intan(path, x=X, layout="blocks"):
    """Two amplifiers, an auxiliary input and two digital lines, at 4 kHz.

    `layout` is "blocks" for a single file, or a .dat for each of the "signals" or "channels".
    """
    x = x[: len(x) // 128 * 128]
    ids = {"A-000": 0, "A-001": 0, "A-AUX1": 1, "DIGITAL-IN-00": 4, "DIGITAL-IN-01": 4}
    data = struct.pack("<Ihhfh6fh2f", 0xC6912702, 3, 0, 4000, *[0] * 10) + _qt_text("") * 3
    data += struct.pack("<hh", 0, 0) + _qt_text("") + struct.pack("<h", 1)
    data += _qt_text("Port A") + _qt_text("A") + struct.pack("<3h", 1, len(ids), 2)
    for name, kind in ids.items():
        data += _qt_text(name) + _qt_text(name.replace("A-00", "EMG"))
        data += struct.pack("<10h2f", int(name[-1]), 0, kind, 1, *[0] * 8)
    time = np.arange(len(x), dtype="<i4")
    words, aux = (time // 300 % 4).astype("<u2"), (x[::4, 2] + 9000).astype("<u2")
    files = {"time": time}
    if layout == "blocks":
        fields = [time, *(x[:, :2].T.astype(int) + 32768).astype("<u2"), aux, words]
        data += _blocks_of_128(fields)
        files = {}
    elif layout == "signals":
        files |= {"amplifier": x[:, :2], "auxiliary": aux.repeat(4), "digitalin": words}
    else:
        files |= {"amp-A-000": x[:, 0], "amp-A-001": x[:, 1], "aux-A-AUX1": aux.repeat(4)}
        files |= {"board-DIGITAL-IN-00": words & 1, "board-DIGITAL-IN-01": words >> 1}
    for name, values in files.items():
        path.with_name(f"{name}.dat").write_bytes(values.tobytes())
    path.write_bytes(data)
    return path


def write_rhs(path, x=X):
    """One amplifier of a stimulating system at 4 kHz, with its DC level and stimulation codes."""
    x = x[: len(x) // 128 * 128].astype(int)
    data = struct.pack("<Ihhfh8fh2f2h3f", 0xD69127AC, 3, 0, 4000, *[0] * 14, 1e-6, 0, 0)
    data += _qt_text("") * 3 + struct.pack("<hh", 1, 0) + _qt_text("") + struct.pack("<h", 1)
    data += _qt_text("Port A") + _qt_text("A") + struct.pack("<3h", 1, 1, 1)
    data += _qt_text("A-000") + _qt_text("EMG") + struct.pack("<11h2f", 0, 0, 0, 1, *[0] * 9)
    words = np.array([x[:, 0] + 32768, x[:, 1] // 8 + 512, x[:, 2] % 512], "<u2")
    fields = [np.arange(len(x), dtype="<i4"), *words]
    path.write_bytes(data + _blocks_of_128(fields))
    return path


def _blocks_of_128(fields):
    count = len(fields[0]) // 128
    return np.hstack([field.copy().view("u1").reshape(count, -1) for field in fields]).tobytes()


def write_continuous(path, x=X):
    text = (
        "header.format = 'Open Ephys Data Format'; \nheader.version = 0.4;\n"
        "header.date_created = '1-Jan-2024 120000';\nheader.channel = 'CH1';\n"
        "header.sampleRate = 5000;\nheader.blockLength = 1024;\nheader.bitVolts = 0.195;\n"
    )
    records = [
        struct.pack("<qHH", 4096 + at, 1024, 0)
        + x[at : at + 1024, 0].astype(">i2").tobytes()
        + bytes([*range(9), 255])
        for at in range(0, len(x) - 1023, 1024)
    ]
    path.write_bytes(text.encode().ljust(1024) + b"".join(records))
    return path


def write_open_ephys(folder):
    """A recording in the binary format, of two streams. Return its structure.oebin."""
    recording, streams = folder / "experiment1" / "recording1", []
    for name, x, fs in (("Board-100.A", X, 5000), ("Board-100.B", X[:600, ::-1], 1000)):
        (stream := recording / "continuous" / name).mkdir(parents=True)
        (stream / "continuous.dat").write_bytes(x.tobytes())
        np.save(stream / "sample_numbers.npy", np.arange(len(x)))
        channels = [
            {"channel_name": title, "bit_volts": 0.195, "units": unit}
            for title, unit in (("EMG1", "uV"), ("EMG2", "uV"), ("ADC1", "V"))
        ]
        streams.append({"folder_name": name + "/", "sample_rate": fs, "channels": channels})
    header = recording / "structure.oebin"
    header.write_text(json.dumps({"continuous": streams, "events": [], "spikes": []}))
    return header
