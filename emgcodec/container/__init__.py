"""The .emgc layout (docs/format.md), and the classes that write and read it."""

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
