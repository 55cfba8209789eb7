"""Decodes the frozen files with one build of the extension, after proving which build it is.

python -m tools.check_platform EXTENSION MACHINE COMPILER
"""

import importlib.util
import os
import platform
import runpy
import sys
from pathlib import Path


def expected_simd(machine: str) -> str:
    if machine != "x86_64" or os.environ.get("EMGCODEC_SIMD") == "0":
        return "portable"
    return "avx2" if "avx2" in Path("/proc/cpuinfo").read_text().split() else "portable"


def main(extension: str, machine: str, compiler: str) -> None:
    spec = importlib.util.spec_from_file_location("emgcodec._core", extension)
    assert spec and spec.loader
    core = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(core)

    # The system's start-up files carry gcc's mark, so only clang's tells the two apart.
    built_by = "clang" if b"clang version" in Path(extension).read_bytes() else "gcc"
    found = (platform.machine(), built_by, core.simd())
    wanted = (machine, compiler, expected_simd(machine))
    if found != wanted:
        sys.exit(f"meant to check {wanted}, but this is {found}")

    sys.argv[1:] = []
    try:
        runpy.run_module("tests.frozen.check", run_name="__main__")
    except SystemExit as stop:
        if stop.code:
            print("failed:", *found, file=sys.stderr)
            raise

    mapped = {
        line.split(maxsplit=5)[-1] for line in Path("/proc/self/maps").read_text().splitlines()
    }
    cores = {Path(path) for path in mapped if Path(path).match("_core*.so")}
    if cores != {Path(extension).resolve()}:
        sys.exit(f"meant to load {extension} alone, but loaded {sorted(map(str, cores))}")
    print("passed:", *found)


if __name__ == "__main__":
    main(*sys.argv[1:])
