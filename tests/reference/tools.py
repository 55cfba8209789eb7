"""Every part of the format that a frozen file must exercise, as the plain decoder names them."""

from itertools import product

from tests.reference.container import MODES
from tests.reference.sources import PACKED


def _all(*words):
    """Each phrase with one choice from every word that is not a string."""
    choices = [[word] if isinstance(word, str) else word for word in words]
    return {" ".join(map(str, phrase)).strip() for phrase in product(*choices)}


_POWERS, _EITHER = [1, 2, 4, 8, 16, 32], ["with", "without"]

TOOLS = set().union(
    # The container
    _all("header flag", [1, 2, 4]),
    _all("header field", ["name", "fs", "type_code", "mode", "unit", "gain", "offset", "length"]),
    _all("number", ["whole", "float"]),
    _all("type", ["|i1", "|u1", "<f2", "<f4", "<f8", ">i2", ">u4", ">f8"]),
    _all("type", [f"<{kind}{size}" for kind in "iu" for size in (2, 4, 8)]),
    _all("mode", MODES),
    _all("length", ["known", "unknown"]),
    _all("block", ["first", "later"], "in group", [0, 1]),
    _all("coder", range(8)),
    _all("patched block", _EITHER, "runs"),
    {"missing codes"},
    {"optional record", "a collection cut into groups"},
    # Shared fields and the entropy coder
    _all("array", ["deflated", "plain"]),
    _all("patches of width", [1, 2, 4]),
    _all("DC offset", ["exponent above 0", "exponent below 0", "patches"]),
    _all("DC offset limits", ["an integer", "a float"]),
    _all("shape", range(8)),
    {"escape", "value with raw bits"},
    # Predictive
    _all("value map", range(13)),
    _all("quantiser flags", range(4)),
    _all("quantiser of", ["floats", "integers"], ["", "with a table"]),
    _all("segments", _POWERS),
    _all("order", range(2, 33, 2)),
    _all("neighbours", range(16)),
    _all("taps", [1, 2, 3, 4], "lead", [0, 1]),
    _all("run flag", range(6), "is", [0, 1]),
    {"no value maps", "mantissas with an array", "limited prediction"},
    # Transform
    _all("channel in a cluster", [0, 1], "and own", [0, 1]),
    _all("clusters", [0, 1, 2]),
    _all(["trellis", "frames share a trellis of machine"], [0, 1, 2]),
    _all("transform streams", _POWERS),
    _all("frame order", range(4, 13)),
    _all("level", ["falls", "rises"], "after", ["a level", "zero"]),
    {"fallback", "silent frame", "bypassing frame", "list ends early"},
    # Noise shaping
    _all("shaped", _EITHER, "a baseline"),
    _all("channel", _EITHER, "corrections"),
    _all("decibels of", [-192, -48, 48, 192]),
    {"corrections at one sample"},
    # ACELP and spectral
    _all("pulses", [5, 10, 15, 20]),
    _all(["ACELP", "spectral"], _EITHER, "a baseline"),
    _all("lag fraction", range(4), ["", "under a subframe"]),
    _all("level", ["predicted", "stated"]),
    _all("outputs cleared when", ["small", "large"]),
    _all("spectral offset", [0, 1, 2]),
    _all(["warp", "spikiness"], [0, "above 0"]),
    _all("spans", [1, 2]),
    {"limited excitation", "spectral silence"},
    # Packets
    _all("stream mode", [0, 1, 2]),
    _all(["Acelp", "Exact"], "packet flag", [1, 2, 4, 8]),
    _all("live value map", range(4)),
    _all("packet group", [0, 1]),
    _all("stand-in for", ["ACELP", "an exact packet"]),
    _all("block of", ["ACELP", "exact"], "packets"),
    {"restart bit", "bias follows drift"},
    # Source files
    _all("source format", [*range(18), 20]),
    _all("source record", range(7)),
    _all("limits", ["alone", "with decimals"]),
    _all("encoding", [*PACKED, "o1", "o2", "<i3", "<i2", ">i2", "<f4", ">f4"]),
    _all(".npy header", ["kept", "made"]),
    _all("WFDB", ["invalid run", "samples that no file holds"]),
    _all("outline action", range(7)),
    _all("text of", ["integers", "fixed digits", "fewest digits"]),
    _all("text", _EITHER, "an exponent"),
    _all("text", ["converted", "as it is"]),
)
