"""50 senders of 8 channels at 1024 Hz in real time, in another process than their receiver.

The added delay runs from the call that pushes a packet's 160th sample until its decoded samples
reach the callback. The senders share one thread, so a push can be late; the delay from when it was
due is reported too, and shows whether they kept to real time.
The peer is a bare websockets echo of messages of the same size, on the same timetable, timed from
when they were due.
"""

import asyncio
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import AsyncExitStack, ExitStack

import numpy as np
import pytest
from websockets.asyncio.client import connect
from websockets.asyncio.server import serve

import emgcodec
from emgcodec.transport import Receiver, Sender
from tests import signals

SENDERS, CHANNELS, FS, FRAME, PACKETS = 50, 8, 1024, 160, 96
PERIOD = FRAME / FS


def timetable(spread):
    """When each sender's packets are due, from a second ahead. Devices start independently."""
    phases = np.random.default_rng(0).uniform(0, PERIOD * spread, (SENDERS, 1))
    return time.monotonic() + 1 + phases + PERIOD * np.arange(PACKETS)


def in_order(due):
    return zip(*np.unravel_index(np.argsort(due, axis=None), due.shape), strict=True)


def recording_of(base, sender):
    return np.roll(base, 97 * sender, axis=0)


def run_senders(url, base, mode, spread):
    recordings = [recording_of(base, sender) for sender in range(SENDERS)]
    with ExitStack() as stack:
        senders = [
            stack.enter_context(Sender(url, FS, CHANNELS, mode, give_up=60, rescue=None))
            for _ in range(SENDERS)
        ]
        while not all(sender.name for sender in senders):
            senders[0].write(base[:0])  # raises if the receiver refuses
            time.sleep(0.05)
        due, cpu = timetable(spread), time.process_time()
        pushed = np.empty_like(due)
        for sender, packet in in_order(due):
            time.sleep(max(0, due[sender, packet] - time.monotonic()))
            pushed[sender, packet] = time.monotonic()
            senders[sender].write(recordings[sender][packet * FRAME : (packet + 1) * FRAME])
        cpu = time.process_time() - cpu
        time.sleep(1)  # finishing files is no part of the steady state
    return [sender.name for sender in senders], due, pushed, cpu


def run_echo_clients(url, size, spread):
    async def client(link, times):
        delays = []
        for due in times:
            await asyncio.sleep(due - time.monotonic())
            await link.send(bytes(size))
            await link.recv()
            delays.append(time.monotonic() - due)
        return delays

    async def run():
        async with AsyncExitStack() as stack:
            links = [
                await stack.enter_async_context(connect(url, compression=None, proxy=None))
                for _ in range(SENDERS)
            ]
            return await asyncio.gather(*map(client, links, timetable(spread)[:, : PACKETS // 3]))

    return asyncio.run(run())


async def echo_delays(pool, size, spread):
    async def echo(link):
        async for message in link:
            await link.send(message)

    async with serve(echo, "127.0.0.1", 0, compression=None) as server:
        url = f"ws://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        return await asyncio.wrap_future(pool.submit(run_echo_clients, url, size, spread))


@pytest.mark.parametrize(
    ("mode", "phases"), [("acelp", "spread"), ("acelp", "in step"), ("lossless", "spread")]
)
def test_fifty_senders(benchmark, report, processors, tmp_path, mode, phases):
    base = np.tile(signals.grid()[:, :CHANNELS], (4, 1))[: PACKETS * FRAME]
    spread, arrived, received, cpu_times = phases == "spread", {}, {}, []

    def on_samples(stream, start, samples):
        if start in (0, len(base) - FRAME):
            cpu_times.append(time.process_time())
        arrived.setdefault(stream.name, []).append(time.monotonic())
        received.setdefault(stream.name, []).append(samples)

    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        with Receiver(tmp_path, port=0, on_samples=on_samples) as receiver:
            names, due, pushed, sender_cpu = benchmark.pedantic(
                lambda: pool.submit(run_senders, receiver.url, base, mode, spread).result()
            )
        size = (tmp_path / f"{names[0]}.emgc").stat().st_size // PACKETS
        echo = 1000 * np.percentile(asyncio.run(echo_delays(pool, size, spread)), 99)

    for sender, name in enumerate(names):
        stored = emgcodec.decode((tmp_path / f"{name}.emgc").read_bytes())
        assert stored.shape == base.shape
        assert np.array_equal(stored, np.concatenate(received[name]))
        assert mode != "lossless" or np.array_equal(stored, recording_of(base, sender))
    arrivals = np.array([arrived[name] for name in names])
    delays = 1000 * (arrivals - pushed)
    benchmark.extra_info.update(
        ms_added_at_p50=np.median(delays),
        ms_added_at_p99=np.percentile(delays, 99),
        ms_added_at_most=delays.max(),
        ms_from_when_due_at_p99=1000 * np.percentile(arrivals - due, 99),
        ms_for_the_echo_at_p99=echo,
        times_the_peers_delay=1000 * np.percentile(arrivals - due, 99) / echo,
        sender_cpu_ms_a_packet=1000 * sender_cpu / due.size,
        receiver_cpu_ms_a_packet=1000 * (cpu_times[-1] - cpu_times[0]) / due.size,
    )
    report(benchmark.extra_info)
