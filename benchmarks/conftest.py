"""Each benchmark times one of our calls and a peer's, turn about, and reports the ratio."""

import time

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
