"""Live packets: their size and error beside a file's, their losses, and their cost on a device."""

import re
import subprocess
from functools import cache

import numpy as np
import pytest

import emgcodec
from tests import corpus
from tests.live import firmware
from tests.live.link import (
    FRAME,
    frame_errors,
    in_doubt,
    overhead,
    receive,
    recording,
    send,
    signal,
)
from tests.signals import FS, mse_percent, round_trip

_SEEDS = 10
_MEAN_BURST = 5  # packets
_FIRMWARE_FRAMES = 16


@cache
def clips():
    return [recording(path) for path in corpus.recordings("paper")]


def lost_packets(count, share, in_bursts, seed):
    """From a two-state Markov chain, run again until it loses just `share` of the packets."""
    stays = 1 - 1 / _MEAN_BURST if in_bursts else share
    starts = share * (1 - stays) / (1 - share)
    rng = np.random.default_rng(seed)
    while True:
        lost, is_lost = [], False
        for at, draw in enumerate(rng.random(count).tolist()):
            if is_lost := draw < (stays if is_lost else starts):
                lost.append(at)
        if len(lost) == round(share * count):
            return lost


@corpus.needs_corpus
@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (1, 30000), (1e-6, 0)])
def test_acelp_error(report, gain, offset):
    live, filed = [], []
    for counts, fs in clips():
        x, rest = counts.astype("i4") * gain + offset, slice(round(fs), None)
        live.append(mse_percent(x[rest], receive(*send(x, fs=fs))[0][rest]))
        filed.append(mse_percent(x[rest], round_trip(x, fs=fs)[rest]))
    worst = max(np.divide(live, filed))
    report({"mse": np.mean(live), "file_mse": np.mean(filed), "worst_ratio": worst})


@corpus.needs_corpus
@pytest.mark.parametrize("group", ["paper", "dynamic", "armband", "needle", "hd"])
def test_sizes(report, group):
    shares, ratios = [], []
    for x, fs in map(recording, corpus.recordings(group)):
        channels, whole = x.shape[1], x[: len(x) // FRAME * FRAME]
        shares.append(overhead(send(whole, fs=fs, effort="fast")[1], channels) / (8 + channels))
        packets = send(x, "lossless", fs)[1]
        ratios.append(sum(map(len, packets)) / len(emgcodec.encode(x, fs, "lossless")))
    report(
        {
            "worst_share_of_acelp_allowance": max(shares),
            "mean_percent_over_lossless_file": 100 * (np.mean(ratios) - 1),
            "worst_percent_over": 100 * (max(ratios) - 1),
            "recordings_over_a_tenth": sum(ratio > 1.1 for ratio in ratios),
        }
    )


@corpus.needs_corpus
@pytest.mark.parametrize("refresh", [1, 4, 32])
def test_cost_of_refresh_points(report, refresh):
    x, fs = np.concatenate([x for x, _ in clips()]), FS
    packets = send(x, "lossless", fs, refresh=refresh * FRAME / fs)[1]
    report({"bits_a_sample": 8 * sum(map(len, packets)) / x.size})


@cache
def joined_clips(mode, refresh=None):
    """The clips end to end at one level, and their stream."""
    x = np.concatenate([np.rint(x * (300 / x.std())) for x, _ in clips()]).astype("i2")
    return x, *send(x, mode, refresh=refresh and refresh * FRAME / FS)


@corpus.needs_corpus
@pytest.mark.parametrize("share", [0.01, 0.05, 0.2])
@pytest.mark.parametrize("pattern", ["random", "bursts"])
def test_loss(report, pattern, share):
    x, header, packets = joined_clips("acelp")
    usual, rows = frame_errors(x, receive(header, packets)[0]), []
    decibels = []
    for seed in range(_SEEDS):
        lost = lost_packets(len(packets), share, pattern == "bursts", seed)
        y, decoder = receive(header, packets, lost)
        errors, trusted = frame_errors(x, y), ~in_doubt(decoder)[::FRAME]
        decibels += list(10 * np.log10(errors[trusted] / usual[trusted]).ravel())
        row = {
            "acelp_mse": errors.mean() / x.var(),
            "in_doubt": 1 - trusted.mean(),
        }
        for refresh in (4, 32):
            exact = receive(*joined_clips("lossless", refresh)[1:], lost)[1]
            row[f"lossless_lost_at_refresh_{refresh}"] = in_doubt(exact).mean()
        rows.append(row)
    percents = {name: 100 * np.mean([row[name] for row in rows]) for name in rows[0]}
    loss_free = 100 * usual.mean() / x.var()
    report({**percents, "loss_free_mse": loss_free, "worst_trusted_db": max(decibels)})


@pytest.fixture(scope="module", params=["scalar", "vectorised"])
def objects(request, tmp_path_factory):
    """The portable C, without and with the vector instructions that the compiler finds itself."""
    flags = ["-O3", "-fno-tree-vectorize"] if request.param == "scalar" else ["-O3"]
    return firmware.compile_core(tmp_path_factory.mktemp("core"), *flags)


def profile(program, tool, *options):
    """Run the firmware under one of Valgrind's tools, and return what that wrote."""
    output = program.with_suffix(f".{tool}")
    command = ["valgrind", "-q", f"--tool={tool}", f"--{tool}-out-file={output}", *options, program]
    adc = signal(_FIRMWARE_FRAMES, firmware.CHANNELS).astype("=i2").tobytes()
    subprocess.run(command, input=adc, stdout=subprocess.DEVNULL, check=True)
    return output.read_text()


@firmware.needs("cc", "nm", "valgrind")
@pytest.mark.parametrize("effort", ["fast", "normal", "best"])
def test_firmware(report, objects, tmp_path, effort):
    program = firmware.link(objects, tmp_path / "firmware", f"-DEFFORT=EMG_{effort.upper()}")
    calls = profile(program, "callgrind", "--toggle-collect=emg_live_encode")
    instructions = int(re.search(r"^(?:summary|totals): (\d+)", calls, re.MULTILINE)[1])
    channel_seconds = firmware.CHANNELS * _FIRMWARE_FRAMES * FRAME / FS
    stacks = profile(program, "massif", "--stacks=yes", "--heap=no", "--peak-inaccuracy=0")
    listed = subprocess.check_output(["nm", "-S", program], text=True)
    sizes = {name: int(size, 16) for size, name in re.findall(r" (\w+) b (\w+)$", listed, re.M)}
    report(
        {
            "million_instructions_a_second": instructions / channel_seconds / 1e6,
            "kilobytes_of_stack": max(map(int, re.findall(r"mem_stacks_B=(\d+)", stacks))) / 1000,
            "bytes_a_stream": sizes["encoder"],
            "kilobytes_a_channel": sizes["channels"] / firmware.CHANNELS / 1000,
        }
    )
