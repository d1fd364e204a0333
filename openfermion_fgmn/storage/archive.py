"""The container: a zip file with a header in JSON, the arrays that it names, and a checksum."""

import hashlib
import io
import json
import zipfile
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from ..disk import MAX_ARRAY_BYTES, PathLike, atomically, check_size
from ..files.containers import read_npy

_FORMAT = "openfermion_fgmn"
_VERSION = 3
_HEADER = "header.json"
_CHECKSUM = "sha256.txt"
# For each of NumPy's kinds, the little-endian type on file, so that other programs need only three
_DTYPES = {"b": "<i8", "u": "<i8", "i": "<i8", "f": "<f8", "c": "<c16"}
_NPY_VERSION = (1, 0)  # the one that every reader of .npy knows
_MAX_BYTES = 8 * MAX_ARRAY_BYTES  # of all arrays together


class NewerFormatError(ValueError):
    """The file is from a later release."""


def write(content: dict[str, Any], path: PathLike) -> None:
    """Write nested dictionaries and lists. Each array becomes a file, named after its place."""
    arrays: dict[str, np.ndarray] = {}
    header = {"format": _FORMAT, "version": _VERSION, **_named(content, "", arrays)}
    check_size(sum(array.nbytes for array in arrays.values()), _MAX_BYTES, "this certificate")
    digest = hashlib.sha256()
    with (
        atomically(path) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name, data in _members(header, arrays):
            digest.update(data)
            archive.writestr(name, data)
        archive.writestr(_CHECKSUM, digest.hexdigest())


def _members(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Iterator[tuple[str, bytes]]:
    """Yield each file's name and bytes, in the order in which the checksum takes them."""
    for name in sorted([_HEADER, *arrays]):
        if name == _HEADER:
            yield name, json.dumps(header, indent=1, allow_nan=False).encode()
        else:
            plain = np.ascontiguousarray(arrays[name], _DTYPES[arrays[name].dtype.kind])
            buffer = io.BytesIO()
            np.lib.format.write_array(buffer, plain, _NPY_VERSION, allow_pickle=False)
            yield name, buffer.getvalue()


def _named(value: Any, place: str, arrays: dict[str, np.ndarray]) -> Any:
    """Return a value as JSON. Each array in it moves to ``arrays``, and leaves its name."""
    if isinstance(value, np.ndarray):
        name = f"{place.lstrip('/')}.npy"
        arrays[name] = value
        return {"array": name}
    if isinstance(value, dict):
        return {key: _named(item, f"{place}/{key}", arrays) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_named(item, f"{place}/{index}", arrays) for index, item in enumerate(value)]
    return value.item() if isinstance(value, np.generic) else value


def read(file: BinaryIO, path: PathLike) -> tuple[int, Any]:
    """Return the version and the content. That of version 1 is its header and its arrays."""
    archive = zipfile.ZipFile(file)
    unpacked_bytes = sum(member.file_size for member in archive.infolist())
    check_size(unpacked_bytes, 2 * _MAX_BYTES, f"{path}, unpacked,")
    header = json.loads(archive.read(_HEADER))
    if header["format"] != _FORMAT:
        raise ValueError("it has another format")
    if header["version"] == 1:
        n_arrays = len(archive.namelist()) - 1
        arrays = [read_npy(archive.open(f"{index}.npy")) for index in range(n_arrays)]
        return 1, (header, arrays)
    if header["version"] not in (2, _VERSION):
        raise NewerFormatError(
            f"{path} has format version {header['version']}, and this release reads up to "
            f"{_VERSION}. Upgrade openfermion_fgmn."
        )
    digest = hashlib.sha256()
    for name in sorted(set(archive.namelist()) - {_CHECKSUM}):
        digest.update(archive.read(name))
    if digest.hexdigest() != archive.read(_CHECKSUM).decode().strip():
        raise ValueError("its checksum does not match")
    return header["version"], _filled(header, archive)


def _filled(value: Any, archive: zipfile.ZipFile) -> Any:
    """Undo `_named`."""
    if isinstance(value, dict) and set(value) == {"array"}:
        return read_npy(archive.open(value["array"]))
    if isinstance(value, dict):
        return {key: _filled(item, archive) for key, item in value.items()}
    return [_filled(item, archive) for item in value] if isinstance(value, list) else value
