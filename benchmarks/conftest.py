"""Each benchmark times one of our calls and a peer's, turn about, and reports the ratio."""

import os
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import pytest

from emgcodec import simulate
from tests import corpus

_ROUNDS = 5
_results = []


@pytest.fixture(scope="session", params=["grid", "long"])
def recording(request):
    """A 64-channel grid, real if the corpus is here, or half an hour of one channel."""
    if corpus.CORPUS.is_dir():
        grid, fs = corpus.load("hd/openhdemg_vl.npz")
    else:
        made = simulate.emg(duration=32.5, fs=2048, electrodes=simulate.Grid(8, 8), noise=2)
        grid, fs = np.column_stack([channel.samples for channel in made.channels]), 2048
    return np.ascontiguousarray(grid if request.param == "grid" else grid.T.reshape(-1, 1)), fs


@pytest.fixture(params=["idle", "awake"])
def processors(request):
    """A busy host can take milliseconds to wake a virtual machine's idle processor, whenever a
    thread has waited. "awake" prevents that with a loop of the lowest priority on each."""
    if request.param == "awake" and not hasattr(os, "SCHED_IDLE"):
        pytest.skip("needs Linux's idle scheduling class")
    with ExitStack() as stack:
        for processor in os.sched_getaffinity(0) if request.param == "awake" else ():
            loop = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"]))
            stack.callback(loop.kill)
            os.sched_setscheduler(loop.pid, os.SCHED_IDLE, os.sched_param(0))
            os.sched_setaffinity(loop.pid, [processor])
        yield


@pytest.fixture
def report(request):
    """Adds named figures to the summary."""
    return lambda figures: _results.append((request.node.name, figures))


@pytest.fixture
def race(benchmark, report):
    def run(ours, peer, samples, **notes):
        peer_seconds = []

        def time_peer():
            start = time.perf_counter()
            peer()
            peer_seconds.append(time.perf_counter() - start)

        benchmark.pedantic(ours, setup=time_peer, rounds=_ROUNDS)
        seconds = benchmark.stats.stats.min
        benchmark.extra_info.update(
            times_the_peer=min(peer_seconds) / seconds,
            msamples_a_second=samples / seconds / 1e6,
            peer_msamples_a_second=samples / min(peer_seconds) / 1e6,
            **notes,
        )
        report(benchmark.extra_info)

    return run


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("against the peers")
    for name, info in _results:
        figures = ", ".join(f"{value:.3g} {key.replace('_', ' ')}" for key, value in info.items())
        terminalreporter.line(f"{name}: {figures}")
