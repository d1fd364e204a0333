"""Named arrays in NumPy, MATLAB and HDF5 files. Nothing is ever unpickled."""

import tempfile
import zipfile
from collections.abc import Iterator
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from ..disk import GZIP, MAX_ARRAY_BYTES, check_size, read_bytes
from .partners import other_names
from .shapes import slices

Variables = dict[str, list[np.ndarray]]

_HDF5 = b"\x89HDF\r\n\x1a\n"
_MAX_DEPTH = 20


def read_container(path: Path) -> Variables | None:
    """Return each variable's vectors and matrices; None if the file is of none of these formats."""
    with open(path, "rb") as file:
        head = file.read(520)
    if head.startswith(GZIP):
        return _compressed(path)
    if head.startswith((b"\x93NUMPY", b"PK")):
        reader = _numpy
    elif _HDF5 in (head[:8], head[512:]):
        reader = _hdf5
    elif (head[126:128] in (b"IM", b"MI") and 0 in head[124:126]) or (
        path.suffix.lower() == ".mat" and 0 in head[:4]
    ):
        reader = _old_matlab
    else:
        return None
    check_size(path.stat().st_size, MAX_ARRAY_BYTES, path)
    try:
        return {name: arrays for name, arrays in reader(path) if arrays}
    except MemoryError:
        raise
    except Exception as error:  # the libraries raise all kinds on damaged files
        raise ValueError(f"cannot be read ({error}). Save plain numeric arrays again.") from error


def _compressed(path: Path) -> Variables | None:
    with tempfile.TemporaryDirectory() as scratch:
        data = read_bytes(path, MAX_ARRAY_BYTES)
        if data.startswith(GZIP):
            raise ValueError("it is compressed twice. Unpack it once.")
        (plain := Path(scratch) / path.stem).write_bytes(data)
        return read_container(plain)


def _slices(array: Any, *, matlab: bool) -> list[np.ndarray]:
    if scipy.sparse.issparse(array):
        check_size(16 * prod(array.shape), MAX_ARRAY_BYTES, "a sparse matrix, written out,")
        array = array.toarray()
    with np.errstate(invalid="ignore"):  # NaN is refused later, with its place
        return slices(_complex_if_named(array), matlab=matlab)


def _complex_if_named(array: np.ndarray) -> np.ndarray:
    """Join the fields of an array of (real, imaginary) records."""
    names = array.dtype.names or ()
    if len(names) == 2 and (names[1], True) in other_names(names[0], clear=False):
        return array[names[0]] + 1j * array[names[1]]
    return array


def _numpy(path: Path) -> Iterator[tuple[str, list[np.ndarray]]]:
    if not zipfile.is_zipfile(path):
        with open(path, "rb") as file:
            yield path.stem, _slices(read_npy(file), matlab=False)
        return
    with zipfile.ZipFile(path) as archive:
        check_size(
            sum(entry.file_size for entry in archive.infolist()),
            MAX_ARRAY_BYTES,
            f"{path}, unpacked,",
        )
        names = archive.namelist()
        if {"format.npy", "shape.npy", "data.npy"} <= set(names):
            yield path.stem, _slices(scipy.sparse.load_npz(path), matlab=False)
            return
        for name in (name for name in names if name.endswith(".npy")):
            with archive.open(name) as member:
                yield name.removesuffix(".npy"), _slices(read_npy(member), matlab=False)


def read_npy(file: Any) -> np.ndarray:
    """Read one array, after checking from its header that it is plain and not too large."""
    formats = np.lib.format
    first = formats.read_magic(file) == (1, 0)
    shape, _, dtype = (formats.read_array_header_1_0 if first else formats.read_array_header_2_0)(
        file
    )
    if dtype.hasobject:
        raise ValueError("it holds pickled objects, which are never loaded")
    check_size(prod(shape) * dtype.itemsize, MAX_ARRAY_BYTES, "an array")
    file.seek(0)
    return formats.read_array(file, allow_pickle=False)


def _old_matlab(path: Path) -> Iterator[tuple[str, list[np.ndarray]]]:
    import scipy.io

    check_size(
        sum(8 * prod(shape) for _, shape, _ in scipy.io.whosmat(path)),
        MAX_ARRAY_BYTES,
        f"{path}, unpacked,",
    )

    def arrays(value: Any) -> list[np.ndarray]:
        if value.dtype == object:  # a cell array, in MATLAB's own order
            return [array for cell in value.ravel("F") for array in arrays(cell)]
        return _slices(value, matlab=True)

    def variables(name: str, value: Any) -> Iterator[tuple[str, list[np.ndarray]]]:
        if not value.dtype.names:
            yield name, arrays(value)
        for field in value.dtype.names or ():
            inner = value[field]
            yield from variables(f"{name}/{field}", inner.item() if inner.size == 1 else inner)

    for name, value in scipy.io.loadmat(path).items():
        if not name.startswith("__"):
            yield from variables(name, value)


def _hdf5(path: Path) -> Iterator[tuple[str, list[np.ndarray]]]:
    import h5py

    total = 0

    def numbers(dataset: Any) -> np.ndarray:
        nonlocal total
        total += (dataset.size or 0) * dataset.dtype.itemsize
        check_size(total, MAX_ARRAY_BYTES, f"{path}, unpacked,")
        array = np.asarray(dataset[()])
        return _complex_if_named(array)

    def arrays(node: Any, depth: int = 0) -> list[np.ndarray]:
        kind = node.attrs.get("MATLAB_class")
        if "MATLAB_sparse" in node.attrs and "data" in node:
            parts = tuple(numbers(node[part]) for part in ("data", "ir", "jc"))
            shape = int(node.attrs["MATLAB_sparse"]), len(parts[2]) - 1
            matrix = scipy.sparse.csc_array(parts, shape=shape)
            matrix.check_format()
            return _slices(matrix, matlab=True)
        if (
            isinstance(node, h5py.Group)
            or kind == b"char"
            or "MATLAB_empty" in node.attrs
            or depth > _MAX_DEPTH
        ):
            return []
        if h5py.check_ref_dtype(node.dtype):
            return [
                array for cell in numbers(node).ravel() for array in arrays(file[cell], depth + 1)
            ]
        # MATLAB writes its axes in reverse. Left so, a complex state would come out conjugated.
        reversed_axes = matlab or kind is not None
        return _slices(numbers(node).T if reversed_axes else numbers(node), matlab=reversed_axes)

    with open(path, "rb") as raw:
        matlab = raw.read(6) == b"MATLAB"
    with h5py.File(path, "r") as file:
        names: list[str] = []
        file.visit(names.append)
        for name in names:
            if not name.startswith("#") and "MATLAB_sparse" not in file[name].parent.attrs:
                yield name, arrays(file[name])
