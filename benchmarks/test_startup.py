"""Start-up, in fresh interpreters. The targets are 50 ms for the import and 300 ms for the help."""

import os
import subprocess
import sys
import time

import pytest

_ROUNDS = 9
_TIMED_IMPORT = """
from time import perf_counter as now
start = now()
import numpy
with_numpy = now()
import emgcodec
imported = now()
emgcodec.encode(numpy.arange(1000, dtype="int16") % 37, 1000, "lossless")
print(with_numpy - start, imported - with_numpy, now() - imported)
"""
_COMMAND = "from emgcodec.cli import main; main()"


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """Runs code with its bytecode cached after the first time, as an installed package's is."""
    environment = {**os.environ, "PYTHONPYCACHEPREFIX": str(tmp_path_factory.mktemp("bytecode"))}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)

    def run(code, *arguments):
        command = [sys.executable, "-c", code, *arguments]
        return subprocess.check_output(command, env=environment, text=True)

    return run


def test_import(python, report):
    rounds = [map(float, python(_TIMED_IMPORT).split()) for _ in range(_ROUNDS)]
    numpy, ours, first_use = (1000 * min(seconds) for seconds in zip(*rounds, strict=True))
    report({"ms_for_numpy": numpy, "ms_more_for_emgcodec": ours, "ms_for_first_encode": first_use})


def test_help(python, report):
    def milliseconds(*arguments):
        start = time.perf_counter()
        python(*arguments)
        return 1000 * (time.perf_counter() - start)

    assert "encode" in python(_COMMAND, "--help")
    rounds = [(milliseconds(_COMMAND, "--help"), milliseconds("pass")) for _ in range(_ROUNDS)]
    ours, bare = map(min, zip(*rounds, strict=True))
    report({"ms_for_help": ours, "ms_for_python_alone": bare})
