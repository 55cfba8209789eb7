"""PhysioNet's WFDB records: a .hea header, signal files and annotation files."""

from emgcodec.formats.common.base import Format, SourceDescription
from emgcodec.formats.wfdb.joining import join
from emgcodec.formats.wfdb.source import WfdbSource

_DESCRIPTION = SourceDescription(extras="header fields and annotations")

FORMAT = Format(7, "WFDB", (".hea",), WfdbSource, join, None, lambda _: _DESCRIPTION)
