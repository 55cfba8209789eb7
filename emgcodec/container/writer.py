"""Writes a .emgc file in one pass, with no seeking.

`write` cuts samples into blocks, `_encode_block` turns each into a record, and `_emit` puts the
records into the stream in order. `close` adds the index.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import IO, Any, NamedTuple

from numpy.typing import ArrayLike, NDArray

from emgcodec import checks, codecs
from emgcodec.binary import Bytes, varint
from emgcodec.codecs.coders import Coded
from emgcodec.codecs.modes import Settings, check_effort
from emgcodec.container import blocking, decoders, index, missing_codes, records
from emgcodec.container.bit_budget import BitBudget
from emgcodec.container.blocking import Block, BlockCutter, blocks_in_flight, cut_in_step
from emgcodec.container.header import Header
from emgcodec.container.limits import MAX_BLOCK_SAMPLES, MAX_CHANNEL_SAMPLES, MAX_RECORD_BYTES
from emgcodec.container.preamble import pack_preamble
from emgcodec.errors import InputError
from emgcodec.workers import Task, Workers, next_result

# An observer is given a lossy block's channel indices, its samples and their decoded values.
BlockObserver = Callable[[Sequence[int], NDArray[Any], NDArray[Any]], None]


class _Record(NamedTuple):
    data: bytes
    index_entry: bytes = b""
    observed: tuple[Sequence[int], NDArray[Any], NDArray[Any]] | None = None


class ContainerWriter:
    """Codes samples into a stream, which it flushes after every record and leaves open.

    Records lie in the order of the calls that complete them, whatever the thread count.
    Leaving a ``with`` block by an exception writes no index, so the file reads as cut short.

    Parameters
    ----------
    stream : binary file
    header : Header
    effort : {"fast", "normal", "best"}
    threads : int, optional
    background : bool
        Let a few blocks go on being coded after `write` returns; a later call emits them.
        Otherwise every block that a call completes is in the stream when it returns.
    reserved : int
        Bytes that groups in `bits` mode must leave unused, for the rest of the file.
    is_excerpt : bool
        The samples come from an unknown place in a longer recording, so `faithful` cannot tell
        where its windows lie.
    observer : callable, optional
        If given, each lossy block is decoded as soon as it is coded, and shown to the observer
        on the caller's thread, in file order. Both arrays are (channels, samples).
    missing : mapping, optional
        The value that stands for "no sample" in a channel, by its index. No mode changes it.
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
        observer: BlockObserver | None = None,
        missing: Mapping[int, float] | None = None,
    ) -> None:
        for group in header.groups:
            checks.check_rate(group.fs)
            if not 0 <= (group.length or 0) <= MAX_CHANNEL_SAMPLES:
                raise InputError(f"a channel cannot have {group.length} samples")
        preamble = pack_preamble(header)
        self.header = header
        self._effort = check_effort(effort)
        self._missing = missing or {}
        listed = missing_codes.pack(header, self._missing)
        if listed:
            reserved += records.record_size(len(listed)) + len(index.pack_entry(0, len(listed)))
        self._bit_budget = BitBudget(header, len(preamble) + reserved)
        self._stream = stream
        self._is_excerpt = is_excerpt
        self._observer = observer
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
        self._emit(_Record(preamble))
        if listed:
            self._emit(self._frame(records.MISSING_CODES, listed))

    def __enter__(self) -> "ContainerWriter":
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        if error_type is None:
            self.close()
        else:
            self._stop()

    def write(self, group_index: int, samples: ArrayLike) -> None:
        """Append a (samples, channels of the group) chunk of any length."""
        self._expect_open()
        cutter = self._cutters[group_index]
        self._add_blocks(cut_in_step([(cutter, cutter.checked(checks.as_samples(samples)))]))

    def write_columns(self, samples: NDArray[Any]) -> None:
        """Append a (samples, channels) chunk to a file whose channels are all alike."""
        self._expect_open()
        columns = checks.as_columns(samples, len(self.header.channels))
        chunks = [
            (cutter, cutter.checked(columns[:, members[0] : members[-1] + 1]))
            for cutter in self._cutters
            if (members := cutter.group.channels)
        ]
        self._add_blocks(cut_in_step(chunks))

    def write_coded(self, group_index: int, samples: int, coded: Coded) -> None:
        """Append a block that is already coded, and has `samples` samples a channel."""
        self._expect_open()
        cutter = self._cutters[group_index]
        if not 0 < samples * len(cutter.group.channels) <= MAX_BLOCK_SAMPLES:
            raise InputError(f"a block cannot hold {samples} samples a channel")
        if cutter.remaining is not None and samples > cutter.remaining:
            raise InputError(f"more samples were written than the header's {cutter.group.length}")
        body = index.block_lead(group_index, cutter.received, samples, coded.coder) + coded.payload
        if len(body) > MAX_RECORD_BYTES:
            raise InputError(f"a block is over the limit of {MAX_RECORD_BYTES} bytes")
        self._add_blocks(filter(None, [cutter.cut()]))
        cutter.received += samples
        self._add_record(self._frame(records.BLOCK, body, group_index, samples, coded.coder))

    def write_source(self, data: Bytes) -> None:
        """Store bytes of the source file, which `source_chunks` gives back as one chunk."""
        self._expect_open()
        body = varint(self._source_count) + data
        if len(body) > MAX_RECORD_BYTES:
            raise InputError(f"a source record is over the limit of {MAX_RECORD_BYTES} bytes")
        self._source_count += 1
        self._add_record(self._frame(records.SOURCE, body))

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
            self._background = False
            self._add_blocks(filter(None, map(BlockCutter.cut, self._cutters)))
            body = index.index_body(bytes(self._index_entries))
            self._emit(_Record(records.pack_record(records.INDEX, body, self._seed)))
        finally:
            self._stop()

    def _encode_block(self, block: Block) -> _Record:
        """Code one block and frame it as a record. This may run on any thread."""
        group, samples = self.header.groups[block.group], block.planes.shape[1]
        settings, decoded = self._settings(block), None
        codes = [self._missing.get(channel) for channel in group.channels]
        if group.mode.lossy and any(code is not None for code in codes):
            coded, decoded = missing_codes.encode_block(
                block.planes, codes, settings, self._workers
            )
        else:
            coded = codecs.encode_block(block.planes, settings, self._workers)
        coder, payload = coded
        body = index.block_lead(block.group, block.position, samples, coder) + payload
        record = self._frame(records.BLOCK, body, block.group, samples, coder)
        if not (self._observer and group.mode.lossy):
            return record
        if decoded is None:
            shape = (len(group.channels), samples)
            decoded = decoders.decode_block(*coded, shape, block.planes.dtype, self._workers)
        return record._replace(observed=(group.channels, block.planes, decoded))

    def _settings(self, block: Block) -> Settings:
        group = self.header.groups[block.group]
        values = tuple(self.header.channels[c].mode.value or 0 for c in group.channels)
        budget = self._bit_budget.payload_bytes(block.group, block.position, block.planes.shape[1])
        position = None if self._is_excerpt else block.position
        return Settings(group.mode.name, values, group.fs, self._effort, budget, position)

    def _frame(self, kind: int, body: bytes, *block_fields: int) -> _Record:
        return _Record(
            records.pack_record(kind, body, self._seed),
            index.pack_entry(kind, len(body), *block_fields),
        )

    def _add_blocks(self, blocks: Iterable[Block]) -> None:
        """Code the blocks, on the pool if the threads and the memory budget allow a backlog."""
        with self._stopping_on_error():
            if not self._backlog:
                for block in blocks:
                    self._emit(self._encode_block(block))
                return
            newest = None
            for block in blocks:
                if newest:
                    self._pending.append(self._workers.submit(newest))
                    self._drain(self._backlog)
                newest = partial(self._encode_block, block)
            is_last = len(self._cutters) == 1 and self._cutters[0].remaining == 0
            waits = is_last or not self._background
            if newest:
                # A block that we would only wait for is coded here, so its channels get the pool.
                self._pending.append(Task(newest, None) if waits else self._workers.submit(newest))
            self._drain(0 if waits else self._backlog)

    def _add_record(self, record: _Record) -> None:
        """Queue a finished record behind the blocks that are still being coded."""
        task = Task(lambda: record, None)
        task.run_here()
        self._pending.append(task)
        with self._stopping_on_error():
            self._drain(self._backlog if self._background else 0)

    def _drain(self, backlog: int) -> None:
        """Emit the finished records in order, and wait until at most `backlog` are left."""
        while self._pending and (len(self._pending) > backlog or self._pending[0].done()):
            self._emit(next_result(self._pending))

    def _emit(self, record: _Record) -> None:
        self._stream.write(record.data)
        self._stream.flush()
        self._index_entries += record.index_entry
        if self._observer and record.observed:
            self._observer(*record.observed)

    @contextmanager
    def _stopping_on_error(self) -> Iterator[None]:
        """Stop the writer on any error: a block may be lost, so no index may follow."""
        try:
            yield
        except BaseException:
            self._stop()
            raise

    def _stop(self) -> None:
        self._closed = True
        self._pending.clear()
        self._workers.close()

    def _expect_open(self) -> None:
        if self._closed:
            raise InputError("the writer is closed, or an earlier write failed")
