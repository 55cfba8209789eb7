"""The C example, built on its own, against the Python decoder."""

import json
import re
import subprocess

import numpy as np

from tests.live import firmware
from tests.live.link import receive, send, signal
from tests.signals import mse_percent

# Devices' projects have copied this command, so it must keep working as it stands.
FLAGS = "-O3 -ffp-contract=off -fno-strict-aliasing -Icsrc -Icsrc/include"
BUILD = f"cc -std=c11 {FLAGS} examples/firmware.c $(find csrc/acelp csrc/live -name '*.c') -lm"


def symbols(objects):
    """Pairs of nm's letter and the name."""
    listed = subprocess.run(["nm", "-P", *objects], capture_output=True, text=True, check=True)
    rows = (line.split() for line in listed.stdout.splitlines())
    return {(row[1], row[0].lstrip("_")) for row in rows if len(row) > 1}


@firmware.needs("cc", "nm")
def test_python_reads_the_examples_packets_and_its_memory_is_static(tmp_path):
    objects = firmware.compile_core(tmp_path, "-O0")
    program = firmware.link(objects, tmp_path / "firmware")
    x = (signal(12.3, firmware.CHANNELS) + np.array([2048, -9000])).astype("i2")
    header, *packets = firmware.messages(program, x)
    y, decoder = receive(header, packets)
    assert (y.shape, y.dtype, decoder.fs, decoder.doubts) == (x.shape, x.dtype, 1024, [])
    assert all(mse_percent(x[:, c], y[:, c]) < 10 for c in range(firmware.CHANNELS))
    assert (header, packets) == send(x)

    names = {name for _, name in symbols([program])}
    assert "emg_live_encode" in names
    assert not [name for name in names if any(word in name for word in ("alloc", "mmap", "sbrk"))]
    assert not [name for letter, name in symbols(objects) if letter in "BbC"]


@firmware.needs("cc", "nm", "find")
def test_the_documented_build_works_as_it_is_written(tmp_path):
    assert BUILD in re.sub(r" \\\n \* +", " ", firmware.EXAMPLE.read_text(encoding="utf-8"))
    assert FLAGS in (firmware.ROOT / "docs/live.md").read_text(encoding="utf-8")
    program = tmp_path / "firmware"
    subprocess.run(["sh", "-c", f'{BUILD} -o "$0"', program], cwd=firmware.ROOT, check=True)
    x = signal(3.5, firmware.CHANNELS).astype("i2")
    header, *packets = firmware.messages(program, x)
    assert (header, packets) == send(x)

    declared = json.loads((firmware.ROOT / "tests/released.json").read_bytes())["emgcodec.h"]
    functions = {name for name, facts in declared.items() if facts[0].endswith(")")}
    needed = {name for name in functions if name.startswith(("emg_acelp_", "emg_live_"))}
    assert needed and needed <= {name for letter, name in symbols([program]) if letter == "T"}
