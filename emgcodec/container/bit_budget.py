"""Shares the size that `bits:B` allows among the blocks, after the container's overhead."""

import math

from emgcodec.container import index, records
from emgcodec.container.header import Header

_INDEX_SIZE_BYTES = 4  # The index's two size fields can grow by this much.
# If the length is unknown, these are held back for a last block too short to pay its own way.
_LAST_BLOCK_BYTES = 40
_LAST_CHANNEL_BYTES = 12


class BitBudget:
    """Gives each block its budget.

    `other_bytes` counts all of the file except its index and its blocks in `bits` mode.
    """

    def __init__(self, header: Header, other_bytes: int) -> None:
        self._groups = header.groups
        budgeted = [group for group in header.groups if group.mode.name == "bits"]
        self._channels = sum(len(group.channels) for group in budgeted)
        self._samples = sum(len(group.channels) * (group.length or 0) for group in budgeted)
        self._fixed = other_bytes + records.record_size(len(index.index_body(b"")))

    def payload_bytes(self, group_index: int, position: int, samples: int) -> int:
        """Return the most bytes that a block's payload may take, or 0 in any other mode.

        Each block pays for its own framing. The fixed overhead is spread over all blocks if the
        length is known, and is otherwise charged to the first.
        """
        group = self._groups[group_index]
        if group.mode.name != "bits":
            return 0
        width = len(group.channels)
        whole = min(math.floor((group.mode.value or 0) * samples * width / 8), 1 << 40)
        lead = index.block_lead(group_index, position, samples, 0)
        entry = index.pack_entry(records.BLOCK, whole, group_index, samples, 0)
        own = records.record_size(whole) - whole + len(lead) + len(entry)
        is_whole = group.length == samples and len(self._groups) == 1
        fixed = self._fixed + (0 if is_whole else _INDEX_SIZE_BYTES)
        if group.length is not None:
            return whole - own - math.ceil(fixed * samples * width / self._samples)
        reserve = fixed * width / self._channels + _LAST_BLOCK_BYTES + _LAST_CHANNEL_BYTES * width
        return whole - own - (0 if position else math.ceil(reserve))
