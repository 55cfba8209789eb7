"""Builds examples/firmware.c as a device's project would, and runs it."""

import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
EXAMPLE, CORE = ROOT / "examples/firmware.c", ROOT / "csrc"
CHANNELS = 2

_SOURCES = [*sorted(CORE.glob("acelp/*.c")), CORE / "live/encoder.c", CORE / "live/framing.c"]
_FLAGS = [
    "-std=c11",
    "-ffp-contract=off",
    "-fno-strict-aliasing",
    "-Wall",
    "-Wextra",
    "-Werror",
    f"-I{CORE}/include",
]


def needs(*tools):
    missing = [tool for tool in tools if not shutil.which(tool)]
    return pytest.mark.skipif(bool(missing), reason=f"needs {', '.join(missing)}")


def compile_core(folder, *flags):
    """Return the object files."""
    unused = CORE / "acelp/avx2.c"  # it must link, and is slow to optimise
    for arguments in ([unused], [*flags, *(path for path in _SOURCES if path != unused)]):
        subprocess.run(["cc", *_FLAGS, f"-I{CORE}", "-c", *arguments], cwd=folder, check=True)
    return sorted(folder.glob("*.o"))


def link(objects, program, *flags):
    """The example sees the public header alone."""
    subprocess.run(["cc", *_FLAGS, *flags, EXAMPLE, *objects, "-lm", "-o", program], check=True)
    return program


def messages(program, samples):
    """The header and then the packets that the program sends."""
    adc = samples.astype("=i2").tobytes()
    radio = subprocess.run([program], input=adc, stdout=subprocess.PIPE, check=True).stdout
    while radio:
        end = 2 + int.from_bytes(radio[:2], "little")
        yield radio[2:end]
        radio = radio[end:]
