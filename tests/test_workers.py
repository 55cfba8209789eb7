import threading

import pytest

from emgcodec.errors import InputError
from emgcodec.workers import Workers

PATIENCE = 20  # seconds; only a deadlock waits this long


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_each_item_is_done_once_and_results_keep_their_order(threads):
    seen = []
    with Workers(threads) as workers:
        results = workers.map(lambda item: seen.append(item) or -item, range(300))
    assert results == [-item for item in range(300)]
    assert sorted(seen) == list(range(300))


def test_order_holds_when_a_later_item_finishes_first():
    second_is_done = threading.Event()

    def work(item):
        if item == 0:
            assert second_is_done.wait(PATIENCE)
        second_is_done.set()
        return item

    with Workers(2) as workers:
        assert workers.map(work, [0, 1]) == [0, 1]


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_exactly_the_asked_threads_work_and_the_caller_is_one(threads):
    everyone = threading.Barrier(threads, timeout=PATIENCE)

    def work(_):
        everyone.wait()
        return threading.get_ident()

    with Workers(threads) as workers:
        used = set(workers.map(work, range(threads)))
    assert len(used) == threads and threading.get_ident() in used


def test_calls_nest_without_deadlock():
    results = []

    def run():
        with Workers(2) as workers:
            results.extend(workers.map(lambda n: sum(workers.map(abs, range(n))), range(30)))

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    thread.join(PATIENCE)
    assert results == [n * (n - 1) // 2 for n in range(30)]


@pytest.mark.parametrize("threads", [1, 3])
def test_a_stream_reads_only_a_few_items_ahead(threads):
    items = iter(range(100))
    with Workers(threads) as workers:
        assert next(workers.stream(str, items)) == "0"
    assert next(items) <= threads + 1


@pytest.mark.parametrize("threads", [1, 3])
def test_an_error_reaches_the_caller_and_no_thread_is_left(threads):
    before = set(threading.enumerate())
    with pytest.raises(ZeroDivisionError), Workers(threads) as workers:
        workers.map(lambda item: 1 / item, range(-20, 20))
    assert set(threading.enumerate()) <= before


@pytest.mark.parametrize("threads", [0, -1, 1.5, "2"])
def test_a_bad_thread_count_is_refused(threads):
    with pytest.raises(InputError, match="threads"):
        Workers(threads)
