"""Writes the container in one pass, with no seeking."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import IO, Any, NamedTuple

from numpy.typing import ArrayLike, NDArray

from emgcodec import checks, codecs
from emgcodec.binary import Bytes, varint
from emgcodec.codecs.coders import Coded
from emgcodec.codecs.modes import Settings, check_effort
from emgcodec.container import blocking, index, records
from emgcodec.container.bit_budget import Allowance
from emgcodec.container.blocking import Block, BlockCutter, blocks_in_flight
from emgcodec.container.header import Header
from emgcodec.container.limits import MAX_BLOCK_SAMPLES, MAX_CHANNEL_SAMPLES, MAX_RECORD_BYTES
from emgcodec.container.preamble import pack_preamble
from emgcodec.errors import InputError
from emgcodec.workers import Task, Workers, next_result

_Feed = tuple[BlockCutter, NDArray[Any]]


class _Record(NamedTuple):
    data: bytes
    index_entry: bytes


class ContainerWriter:
    """Codes samples into a stream, which it flushes after every record and leaves open.

    Records lie in the order of the calls that complete them, whatever the thread count.
    Leaving a ``with`` block by an exception leaves the file without an index: cut short.

    Parameters
    ----------
    stream : binary file
    header : Header
    effort : {"fast", "normal", "best"}
    threads : int, optional
    background : bool
        Let a few blocks go on being coded after `write` returns; a later call stores them.
        Otherwise every block that a call completes is in the stream when it returns.
    reserved : int
        Bytes that groups in `bits` mode must leave unused, for the rest of the file.
    is_excerpt : bool
        The samples come from an unknown place in a longer recording, so `faithful` cannot tell
        where its windows lie.
    """

    def __init__(
        self,
        stream: IO[bytes],
        header: Header,
        effort: str = "normal",
        threads: int | None = None,
        background: bool = True,
        reserved: int = 0,
        is_excerpt: bool = False,
    ) -> None:
        for group in header.groups:
            checks.check_rate(group.fs)
            if not 0 <= (group.length or 0) <= MAX_CHANNEL_SAMPLES:
                raise InputError(f"a channel cannot have {group.length} samples")
        preamble = pack_preamble(header)
        self.header = header
        self._effort = check_effort(effort)
        self._allowance = Allowance(header, len(preamble) + reserved)
        self._stream = stream
        self._is_excerpt = is_excerpt
        self._seed = records.stored_checksum(preamble)
        self._cutters = [BlockCutter(*numbered) for numbered in enumerate(header.groups)]
        self._workers = Workers(threads)
        self._background = background
        budget = blocking.STREAMING_BYTES if background else blocking.IN_MEMORY_BYTES
        # Blocks left in the background are lost if the program dies, so they are kept few.
        self._backlog = blocks_in_flight(
            header.groups, self._workers.threads, budget, encoding=True, each=1 if background else 2
        )
        self._pending: deque[Task[_Record]] = deque()
        self._index_entries = bytearray()
        self._source_count = 0
        self._closed = False
        self._emit(preamble)

    def __enter__(self) -> "ContainerWriter":
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        if error_type is None:
            self.close()
        else:
            self._stop()

    def write(self, group_index: int, samples: ArrayLike) -> None:
        """Append a (samples, channels of the group) chunk of any length."""
        self._feed([self._checked(self._cutters[group_index], checks.as_samples(samples))])

    def write_columns(self, samples: NDArray[Any]) -> None:
        """Append a (samples, channels) chunk to a file whose channels are all alike."""
        columns = checks.as_columns(samples, len(self.header.channels))
        self._feed(
            [
                self._checked(cutter, columns[:, members[0] : members[-1] + 1])
                for cutter in self._cutters
                if (members := cutter.group.channels)
            ]
        )

    def write_coded(self, group_index: int, samples: int, coded: Coded) -> None:
        """Append a block of `samples` a channel that is coded already, as it is."""
        self._expect_open()
        cutter = self._cutters[group_index]
        if not 0 < samples * len(cutter.group.channels) <= MAX_BLOCK_SAMPLES:
            raise InputError(f"a block cannot hold {samples} samples a channel")
        if cutter.remaining is not None and samples > cutter.remaining:
            raise InputError(f"more samples were written than the header's {cutter.group.length}")
        body = index.block_lead(group_index, cutter.received, samples, coded.coder) + coded.payload
        if len(body) > MAX_RECORD_BYTES:
            raise InputError(f"a block is over the limit of {MAX_RECORD_BYTES} bytes")
        self._code(filter(None, [cutter.cut()]), wait=False)
        cutter.received += samples
        self._append(records.BLOCK, body, group_index, samples, coded.coder)

    def write_source(self, data: Bytes) -> None:
        """Store bytes of the source file, which `source_chunks` gives back as one chunk."""
        self._expect_open()
        body = varint(self._source_count) + data
        if len(body) > MAX_RECORD_BYTES:
            raise InputError(f"a source record is over the limit of {MAX_RECORD_BYTES} bytes")
        self._source_count += 1
        self._append(records.SOURCE, body)

    def close(self) -> None:
        """Write the last blocks and the index."""
        if self._closed:
            return
        try:
            for cutter in self._cutters:
                if cutter.remaining and cutter.group.channels:
                    raise InputError(
                        f"the header promises {cutter.group.length} samples a channel "
                        f"but only {cutter.received} were written"
                    )
            self._code(filter(None, map(BlockCutter.cut, self._cutters)), wait=True)
            body = index.index_body(bytes(self._index_entries))
            self._emit(records.pack_record(records.INDEX, body, self._seed))
        finally:
            self._stop()

    def _append(self, kind: int, body: bytes, *block_fields: int) -> None:
        task = Task(partial(self._pack, kind, body, *block_fields), None)
        task.run_here()
        self._pending.append(task)
        self._code((), wait=not self._background)

    def _stop(self) -> None:
        self._closed = True
        self._pending.clear()
        self._workers.close()

    def _expect_open(self) -> None:
        if self._closed:
            raise InputError("the writer is closed, or an earlier write failed")

    def _checked(self, cutter: BlockCutter, samples: NDArray[Any]) -> _Feed:
        group = cutter.group
        columns = checks.as_type(checks.as_columns(samples, len(group.channels)), group.dtype)
        if cutter.remaining is not None and len(columns) > cutter.remaining:
            raise InputError(f"more samples were written than the header's {group.length}")
        return cutter, columns

    def _feed(self, feeds: list[_Feed]) -> None:
        self._expect_open()
        if feeds and feeds[0][1].size:
            is_last = len(self._cutters) == 1 and feeds[0][0].remaining == len(feeds[0][1])
            self._code(_cut_in_step(feeds), wait=is_last or not self._background)

    def _code(self, blocks: Iterable[Block], wait: bool) -> None:
        try:
            newest = None
            for block in blocks:
                if newest:
                    self._pending.append(self._task(newest, here=not self._backlog))
                    self._store(self._backlog)
                newest = partial(self._encode, block)
            if newest:
                self._pending.append(self._task(newest, here=wait or not self._backlog))
            self._store(0 if wait else self._backlog)
        except BaseException:
            self._stop()  # a block may be lost, so no index may call the file whole
            raise

    def _task(self, call: Callable[[], _Record], here: bool) -> Task[_Record]:
        """A block that we would only wait for runs `here`, leaving the pool to its channels."""
        return Task(call, None) if here else self._workers.submit(call)

    def _store(self, backlog: int) -> None:
        """Write the finished records, and wait until at most `backlog` are unfinished."""
        while self._pending and (len(self._pending) > backlog or self._pending[0].done()):
            record = next_result(self._pending)
            self._emit(record.data)
            self._index_entries += record.index_entry

    def _emit(self, data: bytes) -> None:
        self._stream.write(data)
        self._stream.flush()

    def _encode(self, block: Block) -> _Record:
        group = self.header.groups[block.group]
        samples = block.planes.shape[1]
        budget = self._allowance.payload_bytes(block.group, block.position, samples)
        values = tuple(self.header.channels[c].mode.value or 0 for c in group.channels)
        position = None if self._is_excerpt else block.position
        settings = Settings(group.mode.name, values, group.fs, self._effort, budget, position)
        coder, payload = codecs.encode_block(block.planes, settings, self._workers)
        body = index.block_lead(block.group, block.position, samples, coder) + payload
        return self._pack(records.BLOCK, body, block.group, samples, coder)

    def _pack(self, kind: int, body: bytes, *block_fields: int) -> _Record:
        return _Record(
            records.pack_record(kind, body, self._seed),
            index.pack_entry(kind, len(body), *block_fields),
        )


def _cut_in_step(feeds: list[_Feed]) -> Iterator[Block]:
    """Yield blocks in the order in which they end, which no chunking of the input can change."""
    done, total = 0, len(feeds[0][1])
    while done < total:
        step = min(total - done, *[cutter.room() for cutter, _ in feeds])
        for cutter, columns in feeds:
            if block := cutter.add(columns[done : done + step]):
                yield block
        done += step
