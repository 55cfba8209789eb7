"""python -m tests.fuzz GROUP FOLDER [libFuzzer's flags]: fuzz "stored" or "labs" with atheris.

GROUP:TARGET:TARGET narrows a run. It carries on past a failure: the shortest input for each kind
is left in FOLDER/findings/TARGET/, beside its traceback. Once fixed, copy it to inputs/TARGET/.
"""

import hashlib
import importlib
import logging
import resource
import shutil
import signal
import sys
import tempfile
import traceback
import warnings
from pathlib import Path
from random import Random

import atheris

from tests.fuzz.extremes import with_an_extreme

_MEMORY_BYTES = 3 << 29  # so that a large allocation fails
_CPU_SECONDS = 4
_SHRINKING_TRIES = 60


class Stall(BaseException):
    """Not an `Exception`, which the code under test might catch."""


def _stall(*_):
    raise Stall


def _failure(target, data):
    """Return None, or a name for the failure's cause and its traceback."""
    from emgcodec.errors import EmgCodecError

    folder = tempfile.mkdtemp()
    try:
        signal.setitimer(signal.ITIMER_PROF, _CPU_SECONDS)
        try:
            target(data, Path(folder))
        except EmgCodecError as error:
            if isinstance(error.__cause__, MemoryError):
                raise error.__cause__ from None
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
    except (Exception, Stall) as error:
        frames = traceback.extract_tb(error.__traceback__)
        last = ([f for f in frames if "emgcodec" in Path(f.filename).parts] or frames)[-1]
        name = f"{Path(last.filename).stem}-{last.name.strip('<_>')}-{type(error).__name__}"
        return name, traceback.format_exc()
    finally:
        shutil.rmtree(folder)
    return None


def _shrunk(target, data, name):
    """Drop ever smaller pieces, from the end, as long as the failure stays the same."""
    step, at = len(data) // 2, len(data)
    for _ in range(0 if name.endswith(Stall.__name__) else _SHRINKING_TRIES):
        if at <= 0:
            step, at = step // 2, len(data)
        shorter = data[: max(0, at - step)] + data[at:]
        if (failure := _failure(target, shorter)) and failure[0] == name:
            data = shorter
        at -= step
    return data


def _mutated(data, most, seed):
    if seed % 3:
        return atheris.Mutate(data, most)
    return with_an_extreme(data, Random(seed))[:most]


def main(group, folder, *flags):
    group, *only = group.split(":")
    with atheris.instrument_imports(include=["emgcodec"]):
        targets = importlib.import_module(f"tests.fuzz.{group}").TARGETS
    names, corpus = list(targets), Path(folder, group)
    if not corpus.exists():
        corpus.mkdir(parents=True)
        with tempfile.TemporaryDirectory() as scratch:
            seeds = getattr(importlib.import_module("tests.fuzz.seeds"), group)(Path(scratch))
            for name, data in seeds:
                seed = corpus / hashlib.sha256(data).hexdigest()
                seed.write_bytes(bytes([names.index(name)]) + data)

    def run(data):
        name, data = names[sum(data[:1]) % len(names)], data[1:]
        if name in (only or names) and (failure := _failure(targets[name], data)):
            path = Path(folder, "findings", name, failure[0])
            if not path.exists() or len(data) < path.stat().st_size:
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(_shrunk(targets[name], data, failure[0]))
                path.with_suffix(".txt").write_text(failure[1], errors="backslashreplace")

    warnings.simplefilter("error")
    logging.disable()
    signal.signal(signal.SIGPROF, _stall)
    resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
    own = ["-max_len=6000", "-print_final_stats=1", f"-artifact_prefix={folder}/"]
    atheris.Setup([sys.argv[0], *own, *flags, str(corpus)], run, custom_mutator=_mutated)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
