"""Our modes beside other codecs, measured on your own recordings. See docs/bench.md."""

from emgcodec.bench.codec import Codec
from emgcodec.bench.results import Benchmark, Choice, Result, Skipped
from emgcodec.bench.running import run

__all__ = ["Benchmark", "Choice", "Codec", "Result", "Skipped", "run"]
