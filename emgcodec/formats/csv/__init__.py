"""Delimited text: a row a sample, a column a channel."""

from emgcodec.formats.common.base import Format
from emgcodec.formats.csv.export import export
from emgcodec.formats.csv.source import CsvSource, describe, join

FORMAT = Format(4, "CSV", (".csv", ".tsv", ".txt", ".emt"), CsvSource, join, export, describe)
