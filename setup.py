"""Builds the C core and its bridge. Everything else is in pyproject.toml."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup


def core_files(pattern: str) -> list[str]:
    return sorted(path.as_posix() for path in Path("csrc").rglob(pattern))


core = Extension(
    "emgcodec._core",
    sources=["emgcodec/_core.pyx", *core_files("*.c")],
    depends=core_files("*.h"),
    include_dirs=["csrc", "csrc/include"],
    # Decoders give the same bits everywhere only if products and sums are rounded one by one.
    extra_compile_args=[
        "-std=c11",
        "-O3",
        "-ffp-contract=off",
        "-fno-fast-math",
        "-fno-math-errno",
        "-fno-trapping-math",
        "-fvisibility=hidden",
    ],
)

setup(ext_modules=cythonize([core], build_dir="build/cython"))
