"""Lists what an HDF5 file holds as arrays and texts. A table becomes an array for each column."""

import pickletools
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emgcodec.container.limits import MAX_CHANNELS
from emgcodec.formats.common import array_views, lab_files, variables
from emgcodec.formats.common.base import check_width
from emgcodec.formats.common.hdf5_file import Hdf5File
from emgcodec.formats.common.variables import Array
from emgcodec.formats.common.workspace import Value, texts

_LARGEST_TEXT = 1 << 22  # bytes
_PANDAS_TIMES = re.compile(r"(?:datetime|timedelta)64(?:\[(s|ms|us|ns)\b.*)?")
_PICKLED_NAMES = {"UNICODE", "BINUNICODE", "SHORT_BINUNICODE", "STRING", "INT", "LONG", "BININT1"}


class Contents:
    """The contents of a file that is open.

    Attributes
    ----------
    values : dict
        By path. A table's column has the table's path, a slash and its name.
    tables : set of str
        The paths of the compound datasets and of pandas' frames.
    names : list of str
        The paths of all values, and of the datasets that give none.
    links : dict
        Where each soft link points. No link is followed, since one may lead to another file.
    """

    def __init__(self, file: Hdf5File, root: Any) -> None:
        self._file = file
        self._items: dict[str, Any] = {"": root}
        self._attributes: dict[str, dict[str, Value]] = {}
        self.values: dict[str, Value] = {}
        self.tables: set[str] = set()
        self.links: dict[str, str] = {}
        self.names: list[str] = []
        root.visititems(lambda path, item: self._items.update({_text(path): item}))
        for path, item in list(self._items.items()):
            if isinstance(item, file.h5py.Group):
                self._add_group(path, item)
            elif path.rpartition("/")[0] not in self.tables and "/_i_" not in path:
                self._add_dataset(path, item)
        self.names += self.values

    def attributes(self, path: str) -> dict[str, Value]:
        if path not in self._attributes:
            stored = self._items[path].attrs if path in self._items else {}
            found = {_text(key): _attribute(stored, key) for key in stored}
            self._attributes[path] = {key: each for key, each in found.items() if each}
        return self._attributes[path]

    def _add_group(self, path: str, group: Any) -> None:
        for name in group:
            if isinstance(link := group.get(name, getlink=True), self._file.h5py.SoftLink):
                self.links[f"{path}/{_text(name)}"] = link.path.strip("/")
        kind = self._word(path, "pandas_type") if "pandas_type" in group.attrs else ""
        if kind in ("frame", "series"):
            self._add_fixed_frame(path)
        elif kind.endswith("_table") and f"{path}/table" in self._items:
            self._add_table_frame(path)

    def _add_dataset(self, path: str, item: Any) -> None:
        if records := self._file.records(item):
            columns = [
                pair
                for name, arrays in array_views.fields(records).items()
                for pair in zip(variables.numbered(name, len(arrays)), arrays, strict=True)
            ]
            self._add_table(path, columns)
        elif self._file.is_inside(item) and item.shape == () and item.dtype.kind in "iuf":
            self.values[path] = _in_memory(np.ravel(item[()]))
        elif value := self._file.array(item) or self._strings(item):
            self.values[path] = value
        else:
            self.names.append(path)

    def _add_fixed_frame(self, path: str) -> None:
        """pandas' default format has a matrix for each type, and the names of its columns."""
        columns: list[tuple[str, Array]] = []
        for number in range(MAX_CHANNELS):
            block = f"{path}/block{number}_values"
            if number == 0 and block not in self._items:
                block = f"{path}/values"  # of a series
            if block not in self._items:
                break
            if array := self._file.array(self._items[block], 0):
                check_width(array.width)
                names = self._labels(f"{path}/block{number}_items") or [path.rpartition("/")[2]]
                kind = self._word(block, "value_type")
                columns += _named(names, array_views.columns(array), kind)
            else:
                self.names.append(block)
        order = {name: place for place, name in enumerate(self._labels(f"{path}/axis0"))}
        columns.sort(key=lambda column: order.get(column[0], len(order)))
        for index in (f"{path}/axis1", f"{path}/index"):
            if array := self._file.array(self._items.get(index)):
                columns += _index(array, self._word(index, "kind"))
        self._add_table(path, columns)

    def _add_table_frame(self, path: str) -> None:
        """pandas' table format is a compound dataset, whose attributes name its columns."""
        table, columns = f"{path}/table", []
        records = self._file.records(self._items[table])
        for field, arrays in (array_views.fields(records) if records else {}).items():
            if field == "index":
                columns += _index(arrays[0], self._word(table, "index_kind"))
            else:
                names = _pickled_names(self._items[table].attrs.get(f"{field}_kind")) or [field]
                columns += _named(names, arrays, self._word(table, f"{field}_dtype"))
        listed = _pickled_names(self._items[path].attrs.get("non_index_axes"))[1:]
        order = {name: place for place, name in enumerate(listed)}
        self._add_table(path, sorted(columns, key=lambda each: order.get(each[0], len(order))))

    def _add_table(self, path: str, columns: Sequence[tuple[str, Array]]) -> None:
        self.tables.add(path)
        for name, array in columns:
            # A slash would part the name, so it becomes the division slash, which looks the same.
            key = f"{path}/" + name.replace("/", "\N{DIVISION SLASH}")
            self.values[f"{key} ({len(self.values)})" if key in self.values else key] = array

    def _strings(self, item: Any) -> list[str]:
        is_text = self._file.is_inside(item) and self._file.h5py.check_string_dtype(item.dtype)
        if not is_text or item.size > MAX_CHANNELS or item.nbytes > _LARGEST_TEXT:
            return []
        return [_text(each) for each in np.ravel(item[()]).tolist()]

    def _labels(self, path: str) -> list[str]:
        """Return the strings or the numbers that name a frame's columns."""
        item = self._items.get(path)
        if (array := self._file.array(item)) and array.length * array.width <= MAX_CHANNELS:
            return [str(number) for number in array.load()[()].ravel().tolist()]
        return self._strings(item)

    def _word(self, path: str, key: str) -> str:
        return "".join(texts(self.attributes(path).get(key)))


def _named(names: Sequence[str], arrays: Sequence[Array], kind: str) -> list[tuple[str, Array]]:
    """Pair a frame's columns with their names. `kind` is pandas' name for their type."""
    if len(names) != len(arrays):
        names = variables.numbered("column", len(arrays))
    if match := _PANDAS_TIMES.fullmatch(kind):
        names = [f"time_{match[1] or 'ns'}"] * len(arrays)
    return list(zip(names, arrays, strict=True))


def _index(array: Array, kind: str) -> list[tuple[str, Array]]:
    """Return a frame's index as a column of times, unless it counts rows."""
    is_time = array.dtype.kind == "f" or _PANDAS_TIMES.fullmatch(kind)
    return _named(["timestamps"], [array], kind) if is_time else []


def _pickled_names(data: object) -> list[str]:
    """Return the strings and integers in a pickle, which is only disassembled and never run."""
    if not isinstance(data, bytes):
        return []
    try:
        return [str(arg) for op, arg, _ in pickletools.genops(data) if op.name in _PICKLED_NAMES]
    except ValueError:
        return []


def _attribute(stored: Any, key: object) -> Value | None:
    try:
        values = np.ravel(stored[key])
    except (OSError, TypeError, ValueError):  # h5py cannot read every type.
        return None
    if values.dtype.kind in "iuf" and values.size:
        return _in_memory(values)
    return [_text(each) for each in values.tolist() if isinstance(each, str | bytes)]


def _in_memory(values: NDArray[Any]) -> Array:
    return Array(values.shape, values.dtype, lambda: values, lambda: None)


def _text(value: str | bytes) -> str:
    return lab_files.as_text(value.encode(errors="replace") if isinstance(value, str) else value)
