"""EDF and EDF+."""

from emgcodec.formats.base import Format
from emgcodec.formats.edf.export import export
from emgcodec.formats.edf.records import EdfSource, describe, join

FORMAT = Format(3, "EDF", (".edf",), EdfSource, join, export, describe)
