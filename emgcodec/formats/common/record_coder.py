"""Converts between a file's records of one shape and its channels' samples."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.formats.common.encodings import Cells, encoding
from emgcodec.formats.common.regions import Bank, RecordShape

# Transposing is several times faster on as many records as stay in the processor's cache.
_TILE_BYTES = 1 << 17


class RecordCoder:
    """Converts records of one shape, which are the rows of a contiguous array of bytes.

    `counts` has each channel's number of samples in a record. Spare bits belong to no sample.
    """

    def __init__(self, shape: RecordShape) -> None:
        self._shape = shape
        self.counts: dict[int, int] = defaultdict(int)
        taken = np.zeros((1, shape.size), np.uint8)
        for bank in shape.banks:
            _cells(taken, bank)[...] |= np.frombuffer(encoding(bank.encoding).mask, np.uint8)
            for channel in range(bank.channel, bank.channel + bank.width):
                self.counts[channel] += bank.samples
        self._spare = np.flatnonzero(taken[0] != 0xFF)
        self._spare_bits = ~taken[0, self._spare]

    @property
    def spare_size(self) -> int:
        """How many of a record's bytes have bits that belong to no sample."""
        return len(self._spare)

    def spare(self, records: Cells) -> bytes:
        spare: Cells = records.take(self._spare, axis=1) & self._spare_bits
        return spare.tobytes()

    def fill(self, records: Cells, spare: bytes) -> None:
        records[:, self._spare] |= np.frombuffer(spare, np.uint8).reshape(len(records), -1)

    def decode(self, records: Cells) -> dict[int, NDArray[Any]]:
        found = defaultdict(list)
        for bank in self._shape.banks:
            spelling, cells = encoding(bank.encoding), _cells(records, bank)
            samples = np.empty(cells.shape[:-1], spelling.dtype)
            for tile in self._tiles(len(records), bank):
                samples[:, tile] = spelling.decode(cells[:, tile])
            for channel, rows in enumerate(samples, bank.channel):
                found[channel].append(rows)
        return {c: (np.hstack(f) if f[1:] else f[0]).reshape(-1) for c, f in found.items()}

    def encode(self, samples: Mapping[int, NDArray[Any]], count: int) -> Cells:
        """Return `count` records, with zeros where no sample lies."""
        records = np.zeros((count, self._shape.size), np.uint8)
        used = dict.fromkeys(self.counts, 0)
        for bank in self._shape.banks:
            spelling, cells = encoding(bank.encoding), _cells(records, bank)
            # The padding keeps rows from lying a power of two apart, which thrashes the cache.
            rows = np.empty((bank.width, count + 24 * (count > 255), bank.samples), spelling.dtype)
            for channel, row in enumerate(rows, bank.channel):
                columns = slice(used[channel], used[channel] + bank.samples)
                row[:count] = samples[channel].reshape(count, -1)[:, columns]
                used[channel] = columns.stop
            for tile in self._tiles(count, bank):
                spelling.encode(rows[:, tile], cells[:, tile])
        return records

    def _tiles(self, count: int, bank: Bank) -> list[slice]:
        step = max(1, _TILE_BYTES // self._shape.size) if bank.width > 1 else count
        return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def _cells(records: Cells, bank: Bank) -> Cells:
    """Return a view of a bank's bytes, indexed by (channel, record, sample, byte)."""
    shape = bank.width, len(records), bank.samples, encoding(bank.encoding).size
    strides = bank.step, records.shape[1], bank.stride, 1
    return np.ndarray(shape, np.uint8, records, bank.offset, strides)
