"""Named arrays in NumPy, MATLAB and HDF5 files. Nothing is ever unpickled."""

import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from math import inf, prod
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from ..assumptions import assume
from ..disk import MAX_ARRAY_BYTES, check_size
from ..limits import require_memory
from .partners import is_named_partner
from .remarks import listing, quoted

_HDF5 = b"\x89HDF\r\n\x1a\n"
_MAX_DEPTH = 20
_MOST_SHOWN = 8  # entries of an array that is not read
_SMALL = 2**16  # entries of a dataset that is read, although another was asked for
# The attributes in which libraries keep their own books.
_BOOKKEEPING = re.compile(r"MATLAB_|H5PATH|DIMENSION_|REFERENCE_LIST|_N|(CLASS|VERSION|FLAVOR)$")


@dataclass(frozen=True, eq=False)
class Stored:
    """An array as a file holds it. MATLAB counts a stack's entries on the last axis.

    An attribute of HDF5 describes the data, and is never taken for them.
    """

    array: np.ndarray
    is_matlab: bool = False
    is_attribute: bool = False

    @property
    def text(self) -> str:
        """Its words, or its first entries as a list."""
        entries = self.array.flat[:_MOST_SHOWN].tolist()
        words = [
            each.decode(errors="replace") if isinstance(each, bytes) else str(each)
            for each in entries
        ]
        return words[0] if len(words) == 1 else f"[{', '.join(words)}]"


Named = Iterator[tuple[str, list[Stored]]]  # a cell array holds several


def read_container(path: Path, key: str | None = None) -> dict[str, list[Stored]] | None:
    """Return each variable's arrays; None if the file is of none of these formats.

    If only one ``key`` is wanted, HDF5's larger datasets stay on the disk, and have no arrays.
    """
    reader = _reader(path, key)
    if reader is None:
        return None
    _check_room(path.stat().st_size, path)
    try:
        return dict(reader(path))
    except (MemoryError, _OtherObjectError):
        raise
    except Exception as error:  # the libraries raise all kinds on damaged files
        cause = str(error) or type(error).__name__
        raise ValueError(f"cannot be read ({cause}). Save plain numeric arrays again.") from error


def without_attributes(variables: dict[str, list[Stored]]) -> dict[str, list[Stored]]:
    """Return the variables that hold data, and say which attributes were left out."""
    attributes = [name for name in variables if any(each.is_attribute for each in variables[name])]
    if attributes:
        assume(f"The attributes {listing(list(map(quoted, attributes)))} were not read.")
    return {name: stored for name, stored in variables.items() if name not in attributes}


class _OtherObjectError(ValueError):
    """The file is whole, but holds an object that its own library must read."""


def _reader(path: Path, key: str | None) -> Callable[[Path], Named] | None:
    with open(path, "rb") as file:
        head = file.read(520)
    if head.startswith((b"\x93NUMPY", b"PK\x03\x04", b"PK\x05\x06")):
        return _numpy
    if _HDF5 in (head[:8], head[512:]):  # MATLAB 7.3 puts 512 bytes of its own in front
        return partial(_hdf5, key=key)
    is_matlab_5 = head[126:128] in (b"IM", b"MI") and 0 in head[124:126]
    is_matlab_4 = path.suffix.lower() == ".mat" and 0 in head[:4]
    return _old_matlab if is_matlab_5 or is_matlab_4 else None


def _check_room(n_bytes: int, what: object) -> None:
    check_size(n_bytes, MAX_ARRAY_BYTES, what)
    require_memory(n_bytes, str(what), "Split it, or reduce the states before saving them.")


def dense(array: Any) -> np.ndarray:
    """Return a sparse matrix written out, and records of (real, imaginary) as complex numbers."""
    if scipy.sparse.issparse(array):
        _check_room(16 * prod(array.shape), "a sparse matrix, written out,")
        return array.toarray()
    fields = list(array.dtype.names or ())
    if len(fields) == 2 and is_named_partner(*fields):
        with np.errstate(invalid="ignore"):  # NaN is refused later, with its place
            return array[fields[0]] + 1j * array[fields[1]]
    return array


def _numpy(path: Path) -> Named:
    if not zipfile.is_zipfile(path):
        with open(path, "rb") as file:
            yield path.stem, [Stored(dense(read_npy(file)))]
        return
    with zipfile.ZipFile(path) as archive:
        _check_room(sum(entry.file_size for entry in archive.infolist()), f"{path}, unpacked,")
        names = archive.namelist()
        if {"format.npy", "shape.npy", "data.npy"} <= set(names):
            yield path.stem, [Stored(dense(scipy.sparse.load_npz(path)))]
            return
        for name in (name for name in names if name.endswith(".npy")):
            with archive.open(name) as member:
                yield name.removesuffix(".npy"), [Stored(dense(read_npy(member)))]


def read_npy(file: Any) -> np.ndarray:
    """Read one array, after checking from its header that it is plain and not too large."""
    formats = np.lib.format
    if formats.read_magic(file) == (1, 0):
        shape, _, dtype = formats.read_array_header_1_0(file)
    else:
        shape, _, dtype = formats.read_array_header_2_0(file)
    if dtype.hasobject:
        raise ValueError("it holds pickled objects, which are never loaded")
    _check_room(prod(shape) * dtype.itemsize, "an array")
    file.seek(0)
    return formats.read_array(file, allow_pickle=False)


def _old_matlab(path: Path) -> Named:
    import scipy.io

    n_numbers = sum(prod(shape) for _, shape, _ in scipy.io.whosmat(path))
    _check_room(8 * n_numbers, f"{path}, unpacked,")

    def arrays(value: Any) -> list[Stored]:
        if value.dtype == object:  # a cell array, in MATLAB's own order
            return [stored for cell in value.ravel("F") for stored in arrays(cell)]
        return [Stored(dense(value), is_matlab=True)]

    def variables(name: str, value: Any) -> Named:
        if not value.dtype.names:
            yield name, arrays(value)
        for field in value.dtype.names or ():
            inner = value[field]
            yield from variables(f"{name}/{field}", inner.item() if inner.size == 1 else inner)

    for name, value in scipy.io.loadmat(path).items():
        if not name.startswith("__"):
            yield from variables(name, value)


def _hdf5(path: Path, key: str | None) -> Named:
    import h5py

    n_bytes = 0

    def numbers(dataset: Any) -> np.ndarray:
        nonlocal n_bytes
        n_bytes += (dataset.size or 0) * dataset.dtype.itemsize
        _check_room(n_bytes, f"{path}, unpacked,")
        return dense(np.asarray(dataset[()]))

    def arrays(node: Any, depth: int = 0) -> list[Stored]:
        matlab_class = node.attrs.get("MATLAB_class")
        if "MATLAB_sparse" in node.attrs and "data" in node:
            entries, rows, starts = (numbers(node[part]) for part in ("data", "ir", "jc"))
            shape = int(node.attrs["MATLAB_sparse"]), len(starts) - 1
            matrix = scipy.sparse.csc_array((entries, rows, starts), shape=shape)
            matrix.check_format()
            return [Stored(dense(matrix), is_matlab=True)]
        if not isinstance(node, h5py.Dataset) or "MATLAB_empty" in node.attrs or depth > _MAX_DEPTH:
            return []
        if matlab_class == b"char":
            text = numbers(node).T.astype("<u2").tobytes().decode("utf-16-le", "replace")
            return [Stored(np.array(text), is_matlab=True)]
        if h5py.check_ref_dtype(node.dtype):
            cells = numbers(node).ravel()
            return [stored for cell in cells for stored in arrays(file[cell], depth + 1)]
        # MATLAB writes its axes in reverse. Left so, a complex state would come out conjugated.
        if is_matlab or matlab_class is not None:
            return [Stored(numbers(node).T, is_matlab=True)]
        return [Stored(numbers(node))]

    with open(path, "rb") as raw:
        is_matlab = raw.read(6) == b"MATLAB"
    with h5py.File(path, "r") as file:
        names: list[str] = []
        file.visit(names.append)
        inside_mps = tuple(f"{name}/" for name in names if _is_mps(file[name]))
        if _is_mps(file) or (inside_mps and not _has_other_matrix(file, names, inside_mps)):
            raise _OtherObjectError(
                "it holds a matrix product state of TeNPy. In Python, load it with "
                "tenpy.tools.hdf5_io.load, and pass the MPS itself."
            )
        is_dataset = key in names and isinstance(file[key], h5py.Dataset)
        most_entries = max(file[key].size or 0, _SMALL) if is_dataset else inf
        yield from _attributes(file, "")
        for name in names:
            is_part = (
                name.startswith(("#", *inside_mps)) or "MATLAB_sparse" in file[name].parent.attrs
            )
            if is_part:
                continue
            yield from _attributes(file[name], name)
            if (getattr(file[name], "size", 0) or 0) > most_entries:
                yield name, []
            elif stored := arrays(file[name]):
                yield name, stored


def _attributes(node: Any, name: str) -> Named:
    """Yield the attributes of a group or dataset, under names such as rho@bit_order."""
    for attribute in node.attrs:
        if not _BOOKKEEPING.match(attribute):
            try:
                value = np.asarray(node.attrs[attribute])
            except (OSError, TypeError):  # a type that h5py cannot convert
                value = np.array("")
            yield f"{name}@{attribute}", [Stored(value, is_attribute=True)]


def _is_mps(node: Any) -> bool:
    """Return whether TeNPy saved a matrix product state in this group."""
    module, name = (str(node.attrs.get(key, "")) for key in ("module", "class"))
    return module.startswith("tenpy") and name.endswith("MPS")


def _has_other_matrix(file: Any, names: list[str], inside_mps: tuple[str, ...]) -> bool:
    """Return whether a square matrix, such as a reduced state, was saved beside the MPS."""
    shapes = (
        getattr(file[name], "shape", None) for name in names if not name.startswith(inside_mps)
    )
    return any(shape and len(shape) > 1 and shape[-1] == shape[-2] > 1 for shape in shapes)
