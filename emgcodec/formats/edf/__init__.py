"""EDF and EDF+, and their 24-bit twins BDF and BDF+."""

from functools import partial

from emgcodec.formats.common.base import Format
from emgcodec.formats.common.located import join
from emgcodec.formats.edf.export import export
from emgcodec.formats.edf.records import EdfSource, describe

FORMAT = Format(3, "EDF", (".edf",), EdfSource, join, partial(export, bits=16), describe)
BDF_FORMAT = Format(5, "BDF", (".bdf",), EdfSource, join, partial(export, bits=24), describe)
