"""Orders the visits to a file's records so that all channels advance together."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from emgcodec.formats.common.regions import Extent, RegionTable

STEP_BYTES = 1 << 22

Run = list[Extent]  # records of one shape that follow each other in their channels


def steps(table: RegionTable) -> Iterator[list[Run]]:
    """Yield about `STEP_BYTES` of records at a time, with the same fraction of every lane."""
    lanes = _lanes(table)
    totals = [sum(map(table.length, lane)) for lane in lanes]
    count = -(-sum(totals) // STEP_BYTES)
    shares = [_shares(table, lane, total, count) for lane, total in zip(lanes, totals, strict=True)]
    for step in zip(*shares, strict=True):
        if runs := [list(run) for share in step for _, run in groupby(share, lambda e: e.shape)]:
            yield runs


def is_in_file_order(table: RegionTable) -> bool:
    """Return whether `steps` goes through the files from start to end."""
    return len(_lanes(table)) < 2 and sorted(table.extents) == list(table.extents)


def in_file_order(table: RegionTable) -> Iterator[Extent]:
    """Yield all records, in extents of at most about `STEP_BYTES`."""
    for file, start, records, shape in sorted(table.extents):
        size = table.shapes[shape].size
        most = max(1, STEP_BYTES // size)
        for first in range(0, records, most):
            yield Extent(file, start + first * size, min(most, records - first), shape)


def _lanes(table: RegionTable) -> list[list[Extent]]:
    """Divide the extents into lanes, such that no two lanes have a channel in common."""
    leaders = list(range(len(table.shapes)))

    def leader(shape: int) -> int:
        while leaders[shape] != shape:
            shape = leaders[shape]
        return shape

    first_shapes: dict[int, int] = {}
    for number, shape in enumerate(table.shapes):
        for bank in shape.banks:
            for channel in range(bank.channel, bank.channel + bank.width):
                pair = leader(number), leader(first_shapes.setdefault(channel, number))
                leaders[max(pair)] = min(pair)
    lanes: dict[int, list[Extent]] = {}
    for extent in table.extents:
        lanes.setdefault(leader(extent.shape), []).append(extent)
    return list(lanes.values())


def _shares(
    table: RegionTable, lane: Iterable[Extent], total: int, count: int
) -> Iterator[list[Extent]]:
    extents, done = iter(lane), 0
    extent = next(extents, None)
    for step in range(1, count + 1):
        share = []
        while extent and (wanted := total * step // count - done) > 0:
            file, start, records, shape = extent
            size = table.shapes[shape].size
            taken = min(records, -(-wanted // size))
            share.append(Extent(file, start, taken, shape))
            done += taken * size
            rest = Extent(file, start + taken * size, records - taken, shape)
            extent = rest if rest.records else next(extents, None)
        yield share
