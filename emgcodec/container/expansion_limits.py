"""Refuses to decode far more samples than a .emgc file's size can account for.

Such a file may be valid, since flat and lost samples take next to no bytes. docs/format.md states
these limits.
"""

from emgcodec.container import ContainerReader
from emgcodec.container.limits import MAX_EXPANSION, MAX_UNBACKED_BYTES
from emgcodec.errors import UnsupportedError
from emgcodec.memory import MAX_ARRAY_BYTES

_ADVICE = "take a part, with emgcodec.Reader or with decode's --start, --stop and --channels"


def check_job(
    reader: ContainerReader, wanted: int | None = None, groups: int | None = None
) -> None:
    """Refuse a job that decodes too much for the size of the file.

    The job takes `wanted` bytes of samples from at most `groups` groups. By default it takes all.
    """
    widths = [len(group.channels) * group.dtype.itemsize for group in reader.header.groups]
    if wanted is None:
        wanted = sum(n * width for n, width in zip(reader.lengths, widths, strict=True))
    held, largest = 0, [0] * len(widths)
    for block in reader.blocks:
        size = block.samples * widths[block.group]
        held, largest[block.group] = held + size, max(largest[block.group], size)
    for size, floor, what in (
        (wanted - held, MAX_UNBACKED_BYTES, "of lost samples"),
        (wanted, MAX_ARRAY_BYTES, "of samples"),
        (sum(sorted(largest, reverse=True)[:groups]), MAX_UNBACKED_BYTES, "in simultaneous blocks"),
    ):
        if size > max(floor, MAX_EXPANSION * reader.size):
            raise UnsupportedError(
                f"a file of {reader.size:,} bytes claims {size / 1e9:,.1f} GB {what}, "
                f"too many to decode at once; {_ADVICE}"
            )
