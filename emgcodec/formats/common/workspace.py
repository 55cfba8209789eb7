"""The named values of a MATLAB or HDF5 file, and which of them describe an array.

A *scope* is a struct or group, or the attributes of a dataset. A value's *role*, such as the rate,
comes from its name. A name may also say which array it is for, as `emg_fs` does.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from emgcodec.container.limits import MAX_CHANNELS
from emgcodec.formats.common.variables import Array
from emgcodec.formats.csv.clock import TimeSample

Value = Array | list[str]  # Text is a list of its rows.

LEAST_SIGNAL = 16  # samples, for an array that the user did not name

_SAMPLING = "(samp(le|ling|l)?|acq(uisition)?|nominal|analog)"
_CHANNEL = "(ch|chan|channel|signal|sensor|column|col|muscle|electrode)s?"
# Each role's spellings, in lower case and without separators. A rate outranks a frequency.
_ROLES = {
    "rate": rf"(fs|sr|sf|srate|sfreq|fsamp(le|ling)?|{_SAMPLING}s?(rates?|f|fr|freq(uency)?)"
    r"|(samples|samps)persec(ond)?|freq(uency)?sampl(e|ing))(in)?(hz)?",
    "frequency": r"(rate|freq(uency)?)(in)?(hz)?|hz",
    "kilohertz": rf"(fs|sr|srate|{_SAMPLING}?(rate|freq(uency)?))(in)?khz",
    "interval": rf"dt|ts|isi|deltat|timestep|{_SAMPLING}?(interval|period)",
    "intervalunit": r"(isi|dt|interval)units?",
    "names": rf"{_CHANNEL}(names?|labels?|titles?)|channels|chans|columns|muscles"
    r"|labels|names|titles",
    "label": r"label|channel|muscle",
    "title": r"name|title",
    "units": rf"({_CHANNEL}|data|y|physical)?units?|physicaldimension",
    "types": rf"{_CHANNEL}types?|sensor|modality",
    "times": r"t|tvec|(tick)?times?(stamps?|vec(tor)?|axis)?(in)?(s|sec|seconds|ms|us|ns)?",
}
_ROLE = re.compile("|".join(f"(?P<{role}>{spellings})" for role, spellings in _ROLES.items()))
# A struct or group with such a name describes the arrays beside it.
_HEADER = re.compile(
    r".*(hdr|header|info|meta(data)?|param(eter)?s?|config|cfg|settings|setup|properties)"
    r"|chanlocs|channels?|acq(uisition)?"
)
_LONGEST_KEY = 40
_FILLER = re.compile("data|values?|signals?|samples|raw")
_MEMBER = re.compile(r"(.*)(?:\{(\d+)\}|\((\d+)\)(\.\w+))")  # labels{2} or chanlocs(2).labels
_NUMBER_TEXT = re.compile(r"(\d+\.?\d*)\s*(hz)?", re.IGNORECASE)
_SECONDS = {"ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_CLOCK_SAMPLES = 1 << 14
_LEAST_GUESSED_RATE = 50  # Hz. Times that give less are likelier to be milliseconds or counts.


class Rates(NamedTuple):
    """One rate, or one for each column. `owner` is the scope or array that they are stated for.

    A rate that is `inferred` from times of no stated unit gives way to the user's.
    """

    values: list[float]
    owner: str
    inferred: bool = False


class Workspace:
    """Holds a file's values by their paths, whose parts are joined by `separator`.

    `attributes` returns those of the dataset or group at a path.
    """

    def __init__(
        self,
        values: Mapping[str, Value],
        separator: str,
        attributes: Callable[[str], Mapping[str, Value]] = lambda path: {},
    ) -> None:
        self.values = {**_gathered_texts(values), **values}
        self.arrays = {path: each for path, each in values.items() if isinstance(each, Array)}
        self.separator = separator
        self.attributes = attributes
        self._members: dict[str, list[str]] = defaultdict(list)
        for path in self.values:
            self._members[self.parent(path)].append(path)
        self._headers: dict[str, list[str]] = defaultdict(list)
        for scope, members in self._members.items():
            if _HEADER.fullmatch(_key(self.leaf(scope))) and not any(map(self.is_long, members)):
                self._headers[self.parent(scope)].append(scope)
        self._indexes: dict[str, dict[tuple[str, str], list[tuple[str, Value]]]] = {}

    def parent(self, path: str) -> str:
        return path.rpartition(self.separator)[0]

    def leaf(self, path: str) -> str:
        return path.rpartition(self.separator)[2]

    def is_long(self, path: str) -> bool:
        return path in self.arrays and self.arrays[path].length >= LEAST_SIGNAL

    def role(self, path: str) -> str:
        """Return the role that a value's whole name gives it, or "" if none."""
        return _role(_key(self.leaf(path)))

    def numbers(self, path: str) -> list[float]:
        return numbers(self.values.get(path))

    def texts(self, path: str) -> list[str]:
        return texts(self.values.get(path))

    def is_anonymous(self, path: str) -> bool:
        """Return whether an array's own name says no more than `data` or `values` does."""
        return bool(_FILLER.fullmatch(_key(self.leaf(path))))

    def subject(self, path: str) -> str:
        """Return the last part of a path that is not anonymous."""
        parts = reversed(path.split(self.separator))
        return next((part for part in parts if not self.is_anonymous(part)), "")

    def described(self, path: str, *roles: str) -> Iterator[tuple[list[str], bool]]:
        """Yield the texts in these roles for an array, and whether each is for that array alone."""
        for owner, find in self._surroundings(path):
            if owner not in (path, self.parent(path)):
                return
            for role in roles:
                yield from ((texts(value), owner == path) for _, value in find(role))

    def has_own_rate(self, path: str) -> bool:
        """Return whether one of a dataset's attributes is a rate."""
        return any(map(is_rate, self.attributes(path)))

    def rates(self, path: str) -> Rates | None:
        """Return the rate that is stated nearest to an array, or else that of a vector of times."""
        array = self.arrays[path]
        for owner, find in self._surroundings(path):
            for role, factor in (("rate", 1), ("kilohertz", 1000), ("frequency", 1)):
                stated = {_per_column(numbers(value), array) for _, value in find(role)} - {()}
                if len(stated) > 1:
                    return None
                if stated:
                    return Rates([factor * each for each in stated.pop()], owner)
            unit = "".join(text for _, value in find("intervalunit") for text in texts(value))
            for _, value in find("interval"):
                if len(steps := numbers(value)) == 1 and steps[0] > 0:
                    rate = rate_of(steps[0] * _SECONDS.get(unit, 1))
                    if unit in _SECONDS or rate >= _LEAST_GUESSED_RATE:
                        return Rates([rate], owner, unit not in _SECONDS)
        for owner, find in self._surroundings(path):
            for key, value in find("times") + find("interval"):  # `ts` may be either.
                if isinstance(value, Array) and value.length == array.length:
                    unit = key[-2:] if key[-2:] in _SECONDS else ""
                    rate = clock_rate(value, _SECONDS.get(unit, 1))
                    if rate >= _LEAST_GUESSED_RATE or (rate and unit):
                        return Rates([rate], owner, inferred=True)
        return None

    def _surroundings(
        self, path: str
    ) -> Iterator[tuple[str, Callable[[str], list[tuple[str, Value]]]]]:
        """Yield the places that may describe an array, nearest first.

        Each is its owner and a function that lists its values in a role.
        """

        def finder(scopes: list[str], subject: str) -> Callable[[str], list[tuple[str, Value]]]:
            return lambda role: [
                each for scope in scopes for each in self._index(scope).get((role, subject), ())
            ]

        yield path, finder([path], "")
        scope, key = self.parent(path), _key(self.leaf(path))
        for subject in dict.fromkeys([key, _FILLER.sub("", key), key.rstrip("0123456789")]):
            if subject:
                yield path, finder([scope], subject)
        while True:
            yield scope, finder([scope], "")
            yield scope, finder(self._headers.get(scope, []), "")
            if not scope:
                return
            scope = self.parent(scope)

    def _index(self, scope: str) -> dict[tuple[str, str], list[tuple[str, Value]]]:
        """Return a scope's values by their role and by the name of the array that they are for."""
        if scope not in self._indexes:
            index = self._indexes[scope] = defaultdict(list)
            members = [
                (self.leaf(path), self.values[path]) for path in self._members.get(scope, ())
            ]
            for name, value in [*self.attributes(scope).items(), *members]:
                for meaning, spelling in _meanings(_key(name)).items():
                    index[meaning].append((spelling, value))
        return self._indexes[scope]


def numbers(value: Value | None) -> list[float]:
    """Return a small array's values in the order stored, or the number that a text spells."""
    if isinstance(value, list):
        match = _NUMBER_TEXT.fullmatch("".join(value))
        return [float(match[1])] if match else []
    if value is None or value.length * value.width > MAX_CHANNELS:
        return []
    with np.errstate(all="ignore"):
        return list(np.asarray(value.load()[0 : value.shape[0]], np.float64).ravel().tolist())


def texts(value: Value | None) -> list[str]:
    return value if isinstance(value, list) else []


def is_rate(name: str) -> bool:
    """Return whether a name is one of the spellings of a sampling rate in Hz."""
    return _role(_key(name)) in ("rate", "frequency")


def rate_of(seconds: float) -> float:
    """Return the rate for a sampling interval, less the error of the interval's rounding."""
    return float(f"{1 / seconds:.12g}") if seconds > 0 else 0.0


def clock_rate(times: Array, seconds: float = 1.0) -> float:
    """Return the rate that a vector's first times show, or 0. Their unit is `seconds`."""
    values = times.rows(times.load(), slice(0, _CLOCK_SAMPLES))[:, 0]
    with np.errstate(all="ignore"):
        is_float = values.dtype.kind == "f"
        resolution = float(np.spacing(np.abs(values).max())) if is_float else 1.0
        sample = TimeSample()
        sample.add(0, (values - values[0]).astype(np.float64) * seconds)
        clock = sample.clock(resolution * seconds)
        steps = np.diff(values.astype(np.float64))
        # Times that are far from evenly spaced are those of events.
        is_regular = clock and (clock.even or np.median(steps) < 1.5 * np.quantile(steps, 0.25))
    return clock.rate if clock and is_regular else 0.0


def _per_column(rates: list[float], array: Array) -> tuple[float, ...]:
    if len(set(rates)) == 1:
        return (rates[0],)
    return tuple(rates) if len(rates) == array.width else ()


def _key(name: str) -> str:
    return re.sub("[^a-z0-9]", "", name.lower())


def _role(key: str) -> str:
    match = _ROLE.fullmatch(key.rstrip("0123456789"))
    return (match and match.lastgroup) or ""


def _meanings(key: str) -> dict[tuple[str, str], str]:
    """Return each (role, subject) that a name can be read as, with the role's spelling in it."""
    found = {(_role(key), ""): key}
    for cut in range(1, len(key) if len(key) <= _LONGEST_KEY else 0):
        for spelling, subject in ((key[:cut], key[cut:]), (key[cut:], key[:cut])):
            if match := _ROLE.fullmatch(spelling):
                found[match.lastgroup or "", subject] = spelling
    return found


def _gathered_texts(values: Mapping[str, Value]) -> dict[str, Value]:
    """Return the strings of each cell array, and of each field of a struct array, as one list."""
    cells: dict[str, dict[int, str]] = defaultdict(dict)
    for path, value in values.items():
        if isinstance(value, list) and (match := _MEMBER.fullmatch(path)):
            cells[match[1] + (match[4] or "")][int(match[2] or match[3])] = "".join(value)
    return {
        path: [found.get(number + 1, "") for number in range(max(found))]
        for path, found in cells.items()
        if max(found) <= MAX_CHANNELS
    }
