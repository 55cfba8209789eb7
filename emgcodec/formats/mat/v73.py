"""The variables of a MATLAB v7.3 file, which is HDF5 with every array transposed."""

from typing import Any

from emgcodec.formats.common.hdf5_file import Hdf5File
from emgcodec.formats.common.lab_files import as_text
from emgcodec.formats.mat.layouts import Variables, element_path

_NUMERIC = {"double", "single", "logical"}
_NUMERIC |= {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}


def read(file: Hdf5File, root: Any) -> Variables:
    found: Variables = {}
    seen = set()

    def collect(item: Any, path: str) -> None:
        if item.id in seen or item.attrs.get("MATLAB_empty") or "MATLAB_sparse" in item.attrs:
            return
        seen.add(item.id)
        kind = _class(item)
        if isinstance(item, file.h5py.Group):
            for name, member in file.members(item):
                if _class(member) or not file.is_inside(member) or member.dtype.kind != "O":
                    collect(member, f"{path}.{name}")
                    continue
                for index, reference in enumerate(member[()].flat):  # a field of a struct array
                    collect(root[reference], f"{element_path(path, index, member.size)}.{name}")
        elif not file.is_inside(item):
            return
        elif kind == "cell":
            for index, reference in enumerate(item[()].flat):
                collect(root[reference], f"{path}{{{index + 1}}}")
        elif kind == "char" and item.ndim == 2:
            rows = (row.astype("<u2").tobytes() for row in item[()].T)
            found[path] = [row.decode("utf-16-le", "replace").strip(" \0") for row in rows]
        elif kind in _NUMERIC and item.ndim == 2:
            axis = int(item.shape[1] >= item.shape[0])
            if array := file.array(item, axis):
                found[path] = array

    for name, item in file.members(root):
        if not name.startswith("#"):
            collect(item, name)
    return found


def _class(item: Any) -> str:
    kind = item.attrs.get("MATLAB_class", "")
    return as_text(kind) if isinstance(kind, bytes) else str(kind)
