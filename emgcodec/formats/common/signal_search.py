"""Finds the signals among the arrays of a MATLAB or HDF5 file, and gives them their channels."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from emgcodec.container.limits import MAX_CHANNELS
from emgcodec.errors import InputError
from emgcodec.formats.common import lab_files, variables
from emgcodec.formats.common.base import NO_RATE, Hints, UnknownRateError, check_width, settle_rate
from emgcodec.formats.common.variables import SignalArray
from emgcodec.formats.common.workspace import Rates, Workspace, numbers

_USUAL_NAMES = ("emg", "samples")
_TIME_WORD = re.compile(r"(?<![a-z])(tick)?time(s|stamps?)?(?![a-z]|.?series)")
_LENGTH_SPREAD = 0.02  # Channels that were recorded together differ in length by less.
_MOST_RATES = 1 << 10
_FIRST_TIMES = 1 << 8
_MOST_AUXILIARY = 8
_MOST_LISTED = 12


def find(
    space: Workspace,
    hints: Hints,
    known: Sequence[SignalArray] = (),
    tables: Collection[str] = (),
    default: Sequence[str] = (),
) -> list[SignalArray]:
    """Return the signals that the user named, or else those that the file's layout suggests.

    Auxiliary ones follow them.

    Parameters
    ----------
    known : list of SignalArray
        The signals of a program's layout, if the file has one. Their rates may be `NO_RATE`.
    tables : collection of str
        The scopes whose arrays are the columns of one table.
    default : list of str
        The arrays to take, if the format can tell.
    """
    search = _Search(space, tables)
    if hints.variable is not None:
        paths = search.named(hints.variable, known)
        taken = [each for each in known if each.path in paths]
        others = [path for path in paths if all(each.path != path for each in taken)]
        signals = sorted(taken + search.signals(others, hints), key=lambda s: paths.index(s.path))
    else:
        signals = list(known) or search.signals(list(default) or search.likeliest(), hints)
    check_width(sum(len(each.channels) for each in signals))
    try:
        signals = [_with_rates(each, hints.fs) for each in signals]
    except UnknownRateError as error:
        if hints.variable is None and not known and signals[1:]:
            listed = _listing([each.path for each in signals])
            error.args = (f"{error}, and name the arrays to read with --variable: {listed}",)
        raise
    return signals + _auxiliary(space, signals)


def _auxiliary(space: Workspace, signals: Sequence[SignalArray]) -> list[SignalArray]:
    """Return a few other vectors of a signal's length, such as its times, as auxiliary channels.

    The signal coder stores them exactly in much less space than a general compressor does.
    """
    rates = {each.array.length: each.channels[0].fs for each in signals}
    taken = {each.path for each in signals}
    found = (
        SignalArray(
            array, [lab_files.auxiliary(rates[array.length], array.dtype, array.length)], path
        )
        for path, array in space.arrays.items()
        if path not in taken and array.width == 1 and array.length in rates
    )
    room = MAX_CHANNELS - sum(len(each.channels) for each in signals)
    return list(islice(found, min(room, _MOST_AUXILIARY)))


class _Search:
    def __init__(self, space: Workspace, tables: Collection[str]) -> None:
        self._space, self._tables = space, tables
        self._rates: dict[str, Rates | None] = {}
        self._notes: tuple[str, ...] = ()

    def named(self, text: str, known: Sequence[SignalArray]) -> list[str]:
        """Resolve ``--variable``: arrays, or structs, cells and groups of them, between commas."""
        space, paths = self._space, []
        for name in [text] if text in space.arrays else text.split(","):
            name = name.strip().strip("/")
            is_inside = _inside(name, space.separator)
            found = [name] if name in space.arrays else []
            found = found or [each.path for each in known if is_inside(each.path)]
            found = found or self._candidates(list(filter(is_inside, space.arrays)))
            if not found:
                raise InputError(
                    f"--variable: {name!r} is no numeric vector or matrix; try {self._choices()}"
                )
            paths += found
        return list(dict.fromkeys(paths))

    def likeliest(self) -> list[str]:
        """Return the arrays that are called `emg`, or else the main ones at each stated rate."""
        space = self._space
        candidates = self._candidates(space.arrays)
        if not candidates:
            problem = "no array is long enough to be the signals"
            raise InputError(f"{problem}; name one with --variable: {self._choices()}")
        plain = [path for path in candidates if space.parent(path) not in self._tables]
        if usual := [path for path in plain if space.leaf(path).lower() in _USUAL_NAMES]:
            return usual
        check_width(len(candidates))
        owned: dict[str | None, list[str]] = defaultdict(list)
        for path in candidates:
            rates = self._rates_of(path)
            owned[rates.owner if rates else None].append(path)
        # An array with no rate is left out, unless it is the largest or is called EMG.
        if None in owned and self._main(candidates) not in owned[None]:
            del owned[None]
        taken = {path for paths in owned.values() for path in self._together(paths)}
        if left := [path for path in candidates if path not in taken]:
            self._notes = (f"not read as channels, unless --variable names them: {_listing(left)}",)
        return [path for path in candidates if path in taken]

    def signals(self, paths: Sequence[str], hints: Hints) -> list[SignalArray]:
        check_width(sum(self._space.arrays[path].width for path in paths))
        scopes: dict[str, list[str]] = defaultdict(list)
        for path in paths:
            scopes[self._space.parent(path)].append(_family(path))
        families = {scope: len(set(found)) for scope, found in scopes.items()}
        signals = [
            self._signal(path, hints, len(scopes[scope]) == 1, families[scope] == 1)
            for path, scope in zip(paths, map(self._space.parent, paths), strict=True)
        ]
        return distinct(signals)

    def _signal(self, path: str, hints: Hints, is_alone: bool, is_alike: bool) -> SignalArray:
        """Describe an array. What its scope says applies only if the signals there are alike."""
        space, array = self._space, self._space.arrays[path]
        is_column = space.parent(path) in self._tables

        def stated(roles: Sequence[str], counts: Collection[int], is_shared: bool) -> list[str]:
            found = space.described(path, *roles)
            fitting = (texts for texts, is_own in found if is_own or is_shared)
            return next((texts for texts in fitting if len(texts) in counts), [])

        is_named = is_alone or (is_alike and array.width > 1)
        # A lone `label` or `name` may be that of the whole trial.
        names = (
            stated(["names"], [array.width], is_named)
            or stated(["label"], [array.width], is_named and bool(space.parent(path)))
            or stated(["title"], [array.width], is_named and space.is_anonymous(path))
        )
        units = stated(["units"], (1, array.width), is_alike or is_column)
        types = stated(["types"], (1, array.width), is_alike)
        if is_column:
            names = [space.leaf(path)]
        if names and not types:
            types = [space.subject(space.parent(path) if is_column else path)]
        rates, notes = self._rates_of(path), self._notes
        if rates and rates.inferred and hints.fs not in (None, NO_RATE):
            rates = None
        attributes = space.attributes(path)
        gains, offsets = (numbers(attributes.get(key)) for key in ("scale_factor", "add_offset"))
        if path == "samples" and not gains:  # Other files use these two names for other things.
            gains, offsets = space.numbers("gain"), space.numbers("offset")
        signal = variables.signal(
            array, path, rates.values if rates else (), names, units, gains, offsets, types
        )
        return replace(signal, notes=notes)

    def _candidates(self, paths: Collection[str]) -> list[str]:
        """Return the arrays that are long enough, and are neither times nor descriptions."""
        space = self._space
        long = [path for path in paths if space.is_long(path)]
        long = [path for path in long if not self._describes(path)]
        spaced = {p: re.sub("(?<=[a-z])(?=[A-Z])", " ", space.leaf(p)).lower() for p in long}
        return [path for path in long if not _TIME_WORD.search(spaced[path])] or long

    def _describes(self, path: str) -> bool:
        """Return whether an array holds rates or times. T1 or TS may also be a signal's name."""
        role, array = self._space.role(path), self._space.arrays[path]
        if role not in ("times", "interval"):
            return role == "rate" and array.length <= _MOST_RATES
        first = array.rows(array.load(), slice(0, _FIRST_TIMES))
        return bool(np.mean(first[1:] >= first[:-1]) > 0.95)

    def _main(self, paths: Sequence[str]) -> str:
        def weight(path: str) -> tuple[bool, int]:
            array = self._space.arrays[path]
            return "emg" in path.lower(), array.length * array.width

        return max(paths, key=weight)

    def _together(self, paths: Sequence[str]) -> list[str]:
        """Return the main array, and those that have its length or, but for a number, its name."""
        arrays, main = self._space.arrays, self._main(paths)
        spread = _LENGTH_SPREAD * arrays[main].length
        return [
            path
            for path in paths
            if abs(arrays[path].length - arrays[main].length) <= spread
            or _family(path) == _family(main)
        ]

    def _rates_of(self, path: str) -> Rates | None:
        if path not in self._rates:
            self._rates[path] = self._space.rates(path)
        return self._rates[path]

    def _choices(self) -> str:
        arrays = self._space.arrays
        if not arrays:
            raise InputError("the file holds no numeric vector or matrix")
        return _listing(list(filter(self._space.is_long, arrays)) or list(arrays))


def _inside(name: str, separator: str) -> Callable[[str], bool]:
    return lambda path: path.startswith((name + separator, name + "(", name + "{"))


def _family(path: str) -> str:
    return re.sub(r"\d+", "", path)


def _with_rates(signal: SignalArray, given: float | None) -> SignalArray:
    channels = [replace(each, fs=settle_rate(each.fs, given)) for each in signal.channels]
    return replace(signal, channels=channels)


def distinct(signals: list[SignalArray]) -> list[SignalArray]:
    """Put an array's path before the names of its channels if another array has any of them."""
    counts = Counter(name for each in signals for name in {c.name for c in each.channels})
    return [
        replace(each, channels=[replace(c, name=f"{each.path} {c.name}") for c in each.channels])
        if any(counts[c.name] > 1 for c in each.channels)
        else each
        for each in signals
    ]


def _listing(names: Sequence[str]) -> str:
    return ", ".join(names[:_MOST_LISTED]) + ", ..." * (len(names) > _MOST_LISTED)
