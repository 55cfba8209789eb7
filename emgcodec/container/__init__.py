"""The .emgc format (docs/format.md), and the classes that write and read it.

A file is a preamble, then records, then an index. A record holds either one coded block of a group
of channels, or bytes of the source file that are not samples.
"""

from emgcodec.container.header import ChannelSpec, Group, Header
from emgcodec.container.index import BlockEntry
from emgcodec.container.preamble import MAGIC, SUFFIX, VERSION, is_emgc
from emgcodec.container.reader import ContainerReader
from emgcodec.container.salvage import Loss
from emgcodec.container.writer import ContainerWriter

__all__ = [
    "MAGIC",
    "SUFFIX",
    "VERSION",
    "BlockEntry",
    "ChannelSpec",
    "ContainerReader",
    "ContainerWriter",
    "Group",
    "Header",
    "Loss",
    "is_emgc",
]
