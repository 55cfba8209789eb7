"""WAV, with its big-endian and 64-bit variants."""

from emgcodec.formats.common.base import Format, SourceDescription
from emgcodec.formats.common.located import join
from emgcodec.formats.wav.chunks import split
from emgcodec.formats.wav.export import export

FORMAT = Format(6, "WAV", (".wav", ".rf64"), split, join, export, lambda _: SourceDescription())
