"""States from files of any supported format."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import permutations
from pathlib import Path

import numpy as np

from ..assumptions import Assumptions, assume, ledger, merged
from ..disk import PathLike, naming
from ..errors import check_integer, warn
from ..remedies import Remedy, option
from ..states.precision import Rounded
from . import partners, shapes
from .remarks import held_back, listing, loaded_list
from .roles import ColumnsLike, read_columns
from .variables import Request, Variable, read_variables

Key = str | tuple[str, str] | None

_MOST_PAIRED = 20  # variables, up to which every pair of them is tried as real and imaginary


def load_matrices(
    path: PathLike | tuple[PathLike, PathLike],
    *,
    key: Key = None,
    shape: Sequence[int] | None = None,
    columns: ColumnsLike = None,
) -> list[np.ndarray]:
    """Return the matrices or vectors in a file, with their real and imaginary parts joined.

    The formats are .npy, .npz, MATLAB (old and v7.3), HDF5, Matrix Market, JSON, xlsx, and text
    or CSV, each also compressed with gzip. An array that was written with few digits remembers
    how many, and is forgiven that much rounding as a state. The list and each array have
    ``assumptions``, which say how the file was read, and go on into a result's.

    Args:
        path: A file, or a pair of files with the real and imaginary parts. If a file's name
            says that it is one part, as in rho_real.txt, its partner beside it is read too.
        key: The variable or sheet to read if there are several, or a pair for real and imaginary
            parts.
        shape: For numbers in one row or column that could be a vector or a flattened matrix, and
            for a list of entries that leaves out the last ones: (n,) or (d, d).
        columns: For a list of entries, the roles of columns whose names do not give them, as in
            ``["row", "column", "real", "imaginary"]`` or ``{"err": "ignore"}``.
    """
    found = read_matrices(path, key, shape, columns)
    return loaded_list(found.arrays, found.assumptions)


@dataclass(frozen=True, eq=False)
class Matrices:
    """Some vectors or matrices, with a phrase for what they are, and how they were read."""

    arrays: list[np.ndarray]
    summary: str
    assumptions: Assumptions


def read_matrices(
    path: PathLike | tuple[PathLike, PathLike],
    key: Key,
    shape: Sequence[int] | None,
    columns: ColumnsLike = None,
    *,
    whole: bool = False,
) -> Matrices:
    """Do as `load_matrices` says. With ``whole``, the key of a real part brings its partner too."""
    request = Request(read_columns(columns), shape)
    key = request.stated.sheet if key is None else key
    paths = [Path(part) for part in path] if isinstance(path, tuple | list) else [Path(path)]
    keys = list(key) if isinstance(key, tuple | list) else [key]
    if not {len(paths), len(keys)} <= {1, 2}:
        raise ValueError(
            f"path={path!r} and key={key!r} must each be one name, or a (real, imaginary) pair."
        )
    if len(paths) == len(keys) == 1:
        paths = list(next(partners.named_partners(paths[0], clear=True), paths))
    with ledger() as noted:
        if len(paths) == len(keys) == 1:
            found = _with_any_partner(paths[0], keys[0], request, whole=whole)
        else:
            real, _ = _one(paths[0], keys[0], request)
            imaginary, _ = _one(paths[-1], keys[-1], request)
            found = _joined(real, imaginary)
        with naming(paths[0]):
            for remarks in found.remarks:
                remarks.release()
            arrays = [_shaped(array, found, shape) for array in found.arrays]
            if found.is_joined:
                is_stated = isinstance(path, tuple | list) or len(keys) == 2
                shapes.check_imaginary_parts(arrays, found.error, is_stated=is_stated)
    summary = _summary(arrays, found)
    assumptions = merged([f"Read {summary}."], noted)
    marked = [Rounded.of(array, found.error, assumptions) for array in arrays]
    return Matrices(marked, summary, assumptions)


def _summary(arrays: list[np.ndarray], found: Variable) -> str:
    field = "complex" if any(map(np.iscomplexobj, arrays)) else "real"
    singular, plural = ("vector", "vectors") if arrays[0].ndim == 1 else ("matrix", "matrices")
    noun = singular if len(arrays) == 1 else plural
    sizes = ", ".join(dict.fromkeys(" x ".join(map(str, array.shape)) for array in arrays))
    n_decimals = round(-math.log10(2 * found.error)) if found.error else math.inf
    digits = f", good to {n_decimals} decimals" if n_decimals < 15 else ""
    sources = " and ".join(found.sources)
    return f"{len(arrays)} {field} {noun} of size {sizes}{digits}, from {sources}"


def read_numbers(path: PathLike, key: str | None) -> np.ndarray:
    """Return one array that is no state, such as errors or weights, as it stands in a file."""
    with naming(Path(path)), ledger() as noted:
        variables = _with_arrays(read_variables(Path(path), Request()))
        name = next(iter(variables)) if key is None and len(variables) == 1 else (key or "")
        found = variables.get(name.strip("/"))
        if found is None or len(found.arrays) != 1:
            raise ValueError(
                f"it holds {_contents(variables) or 'no numbers'}. Name one vector or matrix, as "
                f"in {path}:KEY."
            )
        for remarks in found.remarks:
            remarks.release()
    return Rounded.of(
        found.arrays[0], 0.0, merged([f"Read {_summary(found.arrays, found)}."], noted)
    )


def _shaped(array: np.ndarray, found: Variable, shape: Sequence[int] | None) -> np.ndarray:
    if shape is None:
        if array.ndim > 1 or found.has_shape:
            return array
        shaped = shapes.vector_or_matrix(array, found.error)
        if shaped.ndim == 2:
            assume("The file's numbers are taken as the rows of a matrix, one after another.")
        return shaped
    sizes = tuple(check_integer(size, "a size in shape", 1) for size in np.ravel(shape))
    is_flattened = array.ndim == 1 and len(sizes) == 2 and sizes[0] ** 2 == len(array)
    if sizes != array.shape and not (is_flattened and sizes[0] == sizes[1]):
        raise ValueError(
            f"it holds an array of shape {array.shape}. Drop {option('shape', sizes)}."
        )
    return array.reshape(sizes)


def _joined(real: Variable, imaginary: Variable) -> Variable:
    real_shapes = [array.shape for array in real.arrays]
    imaginary_shapes = [array.shape for array in imaginary.arrays]
    if real_shapes != imaginary_shapes or any(map(np.iscomplexobj, real.arrays + imaginary.arrays)):
        raise ValueError(
            f"the real part in {real.sources[0]} and the imaginary part in {imaginary.sources[0]} "
            "do not match. Both must hold real arrays, as many and of the same shape."
        )
    return Variable(
        [a + 1j * b for a, b in zip(real.arrays, imaginary.arrays, strict=True)],
        real.sources + imaginary.sources,
        error=max(real.error, imaginary.error),
        has_shape=real.has_shape,
        is_joined=True,
        remarks=real.remarks + imaginary.remarks,
    )


def _with_any_partner(path: Path, key: str | None, request: Request, *, whole: bool) -> Variable:
    """Read one file, and look for an imaginary part under other keys and in other files."""
    chosen, variables = _one(path, key, request)
    found = chosen
    if not any(map(np.iscomplexobj, chosen.arrays)):
        in_same_file = _with_partner_key(chosen, variables, whole=whole)
        found = in_same_file or _with_partner_file(chosen, path, key, request)
    unread = [
        repr(name) for name, each in variables.items() if each.sources[0] not in found.sources
    ]
    if unread:
        assume(f"The file also holds {listing(unread)}, which was not read.")
    return found


def _with_partner_key(
    real: Variable, variables: dict[str, Variable], *, whole: bool
) -> Variable | None:
    """Return a variable with its partner in the same file, or after a warning of it; else None."""
    key = next(name for name, variable in variables.items() if variable is real)
    others = [name for name in variables if name != key]
    named = [name for name in others if partners.is_named_partner(key, name)]
    for name in named + others:
        if _completes(real, variables[name]):
            if whole and name in named:
                return _joined(real, variables[name])
            cause = f"{name!r} looks like its imaginary part"
            return _alone(real, cause, option("key", (key, name)))
    for name, is_imaginary in partners.other_names(key, clear=True):
        arrays = variables[name].arrays if name in variables else [np.zeros(1)]
        if is_imaginary and (not arrays or any(map(np.any, arrays))):
            cause = f"{name!r} is named like its imaginary part"
            return _alone(real, cause, option("key", (key, name)))
    return None


def _with_partner_file(chosen: Variable, path: Path, key: str | None, request: Request) -> Variable:
    for pair in partners.named_partners(path, clear=False):
        real, imaginary = (
            chosen if part == path else _quietly(part, key, request) for part in pair
        )
        if real and imaginary and _completes(real, imaginary):
            return _joined(real, imaginary)
    are_whole = all(array.ndim == 1 and shapes.is_unit(array, 1e-6) for array in chosen.arrays)
    for neighbour in () if are_whole else partners.neighbours(path):
        if chosen.arrays[0].ndim == 2 and partners.starts_with_a_population(neighbour):
            continue
        imaginary = _quietly(neighbour, key, request)
        if imaginary and _completes(chosen, imaginary):
            cause = f"{neighbour.name} beside it looks like its imaginary part"
            return _alone(chosen, cause, option("path", (path.name, neighbour.name)))
    if partners.says_real(path.name):
        remedy = option("path", ("REAL", "IMAGINARY"), python="path=(real, imaginary)")
        return _alone(chosen, "its name says that it is a real part", remedy)
    return chosen


def _completes(real: Variable, imaginary: Variable) -> bool:
    """Return whether one variable looks like another's imaginary part, flattened or not."""
    if not real.arrays or not imaginary.arrays:
        return False
    if shapes.completes(real.arrays, imaginary.arrays):
        return True
    first, second = real.arrays[0], imaginary.arrays[0]
    are_single = len(real.arrays) == len(imaginary.arrays) == 1
    if not are_single or first.ndim != 1 or first.shape != second.shape:
        return False
    matrix = shapes.as_matrix(first)
    return matrix is not None and shapes.completes([matrix], [second.reshape(matrix.shape)])


def _alone(real: Variable, cause: str, remedy: Remedy) -> Variable:
    warn(
        f"{real.sources[0]} was read alone, but {cause}. A real part alone is another state. To "
        f"read both parts, pass {remedy}."
    )
    return real


def _quietly(path: Path, key: str | None, request: Request) -> Variable | None:
    """Read a file that the caller did not name, and that may hold anything."""
    with suppress(ValueError, OSError), held_back():
        return _one(path, key, replace(request, shape=None))[0]
    return None


def _with_arrays(variables: dict[str, Variable]) -> dict[str, Variable]:
    return {name: variable for name, variable in variables.items() if variable.arrays}


def _one(path: Path, key: str | None, request: Request) -> tuple[Variable, dict[str, Variable]]:
    """Return the variable that is meant, and all of the file's."""
    with naming(path):
        variables = read_variables(path, request)
        candidates = _with_arrays(variables)
        if not candidates:
            raise ValueError("it holds no numeric vector or matrix. Check the file.")
        if key is None:
            return _only_state(candidates), variables
        if list(candidates) == [""]:
            raise ValueError(f"it has no variables. Drop {option('key', key)}.")
        if key.strip("/") not in candidates:
            raise ValueError(
                f"it has no variable {key!r}. Pass as {option('key', python='key')} one of "
                f"{_contents(candidates)}."
            )
        return candidates[key.strip("/")], variables


def _could_be_state(array: np.ndarray) -> bool:
    if array.ndim == 2:
        return array.shape == (len(array),) * 2
    return shapes.is_unit(array, 1e-3) or shapes.as_matrix(array) is not None


def _only_state(variables: dict[str, Variable]) -> Variable:
    """Return the one variable that can be a state, or the two that are its parts."""

    def are_parts(real: str, imaginary: str) -> bool:
        is_zero = not any(map(np.any, variables[imaginary].arrays))
        is_named_zero = is_zero and partners.is_named_partner(real, imaginary)
        return is_named_zero or _completes(variables[real], variables[imaginary])

    states = {
        name: variable
        for name, variable in variables.items()
        if any(map(_could_be_state, variable.arrays))
    }
    names = list(variables) if len(variables) < _MOST_PAIRED else []
    pairs = [pair for pair in permutations(names, 2) if are_parts(*pair)]
    if pairs and set(states) <= set(pairs[0]) and all(set(pair) == set(pairs[0]) for pair in pairs):
        real, imaginary = max(pairs, key=lambda pair: partners.is_named_partner(*pair))
        return _joined(variables[real], variables[imaginary])
    candidates = states or variables
    if len(candidates) > 1:
        raise ValueError(
            f"it holds several candidates. Pass as {option('key', python='key')} one of "
            f"{_contents(candidates)}, or a pair of a real and an imaginary part."
        )
    return next(iter(candidates.values()))


def _contents(variables: dict[str, Variable]) -> str:
    return ", ".join(
        f"{name!r} ({len(variable.arrays)} of shape {variable.arrays[0].shape})"
        for name, variable in variables.items()
    )
