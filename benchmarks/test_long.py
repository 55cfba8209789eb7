"""Memory and time of the command on long files of 64 channels at 2048 Hz.

EMGCODEC_LONG_SECONDS sets the length: 60 by default, and 14400 for four hours, which needs about
10 GB of disk for EDF and NPY and 20 GB for text. Each file is also run at half that length.
"""

import filecmp
import io
import os
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import emgcodec
from emgcodec import simulate
from emgcodec.container import ContainerReader

SECONDS = int(os.environ.get("EMGCODEC_LONG_SECONDS", "60"))
FS, CHANNELS = 2048, 64
_PERIOD = 10  # seconds that are repeated: far beyond what the peer or the codec looks back over

# A child's peak memory starts from its parent's, so a small process starts the measured one.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run([sys.executable, *sys.argv[1:]], check=True, stdout=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - start, peak * (1 if sys.platform == "darwin" else 1024) / 1e6)
"""
_GZIP = """
import gzip, shutil, sys
source, target = sys.argv[1:]
packed = source.endswith(".gz")
with gzip.open(source) if packed else open(source, "rb") as reader:
    with open(target, "wb") if packed else gzip.open(target, "wb", compresslevel=1) as writer:
        shutil.copyfileobj(reader, writer, 1 << 20)
"""


@pytest.fixture(scope="module")
def period():
    made = simulate.emg(duration=_PERIOD, fs=FS, electrodes=simulate.Grid(8, 8), noise=2)
    return np.column_stack([channel.samples for channel in made.channels]).astype("<i2")


@pytest.fixture
def folder(tmp_path):
    """Emptied afterwards, since pytest keeps its folders."""
    yield tmp_path
    for path in tmp_path.iterdir():
        path.unlink()


def edf_header(seconds):
    fields = [(0, 8), ("X", 80), ("X", 80), ("01.01.20", 8), ("00.00.00", 8)]
    fields += [(256 * (CHANNELS + 1), 8), ("", 44), (seconds, 8), (1, 8), (CHANNELS, 4)]
    fields += [(f"EMG {index}", 16) for index in range(CHANNELS)]
    shared = [("", 80), ("uV", 8), *[(-32768, 8), (32767, 8)] * 2, ("", 80), (FS, 8), ("", 32)]
    fields += [field for field in shared for _ in range(CHANNELS)]
    return "".join(str(value).ljust(width) for value, width in fields).encode()


def generate(path, period, seconds):
    records = period.reshape(_PERIOD, FS, CHANNELS)
    with path.open("wb") as stream:
        if path.suffix == ".edf":
            stream.write(edf_header(seconds))
            pieces = [record.T.tobytes() for record in records]
        elif path.suffix == ".npy":
            header = {"descr": "<i2", "fortran_order": False, "shape": (seconds * FS, CHANNELS)}
            np.lib.format.write_array_header_1_0(stream, header)
            pieces = [record.tobytes() for record in records]
        else:
            stream.write(",".join(f"EMG {index}" for index in range(CHANNELS)).encode() + b"\n")
            pieces = [as_text(record) for record in records]
        for second in range(seconds):
            stream.write(pieces[second % _PERIOD])
    return path


def as_text(record):
    stream = io.BytesIO()
    np.savetxt(stream, record / 10, "%.1f", ",")
    return stream.getvalue()


def measure(*arguments):
    """Seconds and peak megabytes of a Python process."""
    command = [sys.executable, "-c", _MEASURE, *map(str, arguments)]
    output = subprocess.check_output(command, cwd=Path(__file__).parents[1])
    return tuple(map(float, output.split()))


def encode(path, mode):
    packed = path.with_suffix(".emgc")
    arguments = ("encode", path, "-o", packed, "-m", mode, "--fs", FS, "--force")
    return packed, measure("-m", "emgcodec", *arguments)


def timed(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


@pytest.mark.parametrize("mode", ["lossless", "prd:5", "faithful"])
@pytest.mark.parametrize("suffix", [".edf", ".npy", ".csv"])
def test_the_command(folder, period, report, suffix, mode):
    back, runs = folder / f"back{suffix}", {"encode": [], "decode": []}
    for seconds in (SECONDS // 2, SECONDS):
        path = generate(folder / f"long{suffix}", period, seconds)
        packed, encoding = encode(path, mode)
        runs["encode"].append(encoding)
        runs["decode"].append(measure("-m", "emgcodec", "decode", packed, "-o", back))
        assert mode != "lossless" or filecmp.cmp(path, back, shallow=False)
        back.unlink()
    peer = {
        "encode": measure("-c", _GZIP, path, folder / "long.gz"),
        "decode": measure("-c", _GZIP, folder / "long.gz", back),
    }
    for job, (half, whole) in runs.items():
        report(
            {
                f"{job}_MB_a_second": path.stat().st_size / 1e6 / whole[0],
                "times_the_speed_of_gzip_-1": peer[job][0] / whole[0],
                "MB_at_the_peak": whole[1],
                "times_the_memory_of_gzip": whole[1] / peer[job][1],
                "times_the_time_at_half_the_length": whole[0] / half[0],
                "times_the_memory_at_half_the_length": whole[1] / half[1],
            }
        )


@pytest.mark.parametrize("mode", ["lossless", "prd:5"])
def test_one_second_from_the_middle(folder, period, report, mode):
    packed, _ = encode(generate(folder / "long.edf", period, SECONDS), mode)

    def one_second():
        with emgcodec.Reader(packed) as reader:
            assert reader.read(SECONDS / 2, SECONDS / 2 + 1).shape == (FS, CHANNELS)

    def everything():
        with packed.open("rb") as stream, ContainerReader(stream) as reader:
            assert sum(map(len, reader.iter_blocks(0))) == SECONDS * FS

    one_second()  # loads the modules
    share = timed(one_second) / timed(everything)
    tracemalloc.start()
    one_second()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    report({"percent_of_a_full_decode": 100 * share, "MB_allocated": peak / 1e6})


def test_text_parsing(folder, period, report):
    path = generate(folder / "long.csv", period, min(SECONDS, 120))
    ours = timed(lambda: emgcodec.read(path, fs=FS))
    peer = timed(lambda: np.loadtxt(path, delimiter=",", skiprows=1))
    report({"MB_a_second": path.stat().st_size / 1e6 / ours, "times_numpy's_loadtxt": peer / ours})
