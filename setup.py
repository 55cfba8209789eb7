"""Builds the C core and its bridge. Everything else is in pyproject.toml."""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext


def core_files(pattern: str) -> list[str]:
    return sorted(path.as_posix() for path in Path("csrc").rglob(pattern))


def optimisation(source: str) -> list[str]:
    """CFLAGS has the last word. The bridge is huge and has no hot loop."""
    wanted = ["-g0", "-O3" if source.startswith("csrc") else "-O1"]
    return wanted + [flag for flag in os.getenv("CFLAGS", "").split() if flag[:2] in ("-O", "-g")]


class ParallelBuild(build_ext):
    """Compiles an extension's files side by side, which setuptools does only for extensions."""

    def build_extension(self, extension: Extension) -> None:
        compile_files = self.compiler.compile

        def in_parallel(sources: list[str], extra_postargs: list[str], **options: Any) -> list[str]:
            def compile_one(source: str) -> str:
                flags = optimisation(source) + extra_postargs
                return str(compile_files([source], extra_postargs=flags, **options)[0])

            with ThreadPoolExecutor(os.cpu_count()) as pool:
                return list(pool.map(compile_one, sources))

        self.compiler.compile = in_parallel
        super().build_extension(extension)


core = Extension(
    "emgcodec._core",
    sources=["emgcodec/_core.pyx", *core_files("*.c")],
    depends=core_files("*.h"),
    include_dirs=["csrc", "csrc/include"],
    # Decoders give the same bits everywhere only if products and sums are rounded one by one.
    extra_compile_args=[
        "-std=c11",
        "-ffp-contract=off",
        "-fno-fast-math",
        "-fno-math-errno",
        "-fno-trapping-math",
        "-fno-strict-aliasing",  # without this, gcc 12 has miscompiled vectors of lanes on aarch64
        "-fvisibility=hidden",
    ],
)

setup(
    ext_modules=cythonize([core], build_dir="build/cython"),
    cmdclass={"build_ext": ParallelBuild},
)
