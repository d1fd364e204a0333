"""States from files of any supported format."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..disk import PathLike, naming
from ..errors import check_integer, collected_warnings, warn
from ..states.precision import Rounded
from . import partners, shapes
from .variables import Variable, read_variables

Key = str | tuple[str, str] | None


def load_matrices(
    path: PathLike | tuple[PathLike, PathLike],
    *,
    key: Key = None,
    shape: Sequence[int] | None = None,
) -> list[np.ndarray]:
    """Return the matrices or vectors in a file, with their real and imaginary parts joined.

    The formats are .npy, .npz, MATLAB (old and v7.3), HDF5, JSON, xlsx, and text or CSV, each
    also compressed with gzip. An array that was written with few digits remembers how many, and
    is forgiven that much rounding as a state.

    Args:
        path: A file, or a pair of files with the real and imaginary parts. If a file's name
            says that it is one part, as in rho_real.txt, its partner beside it is read too.
        key: The variable or sheet to read if there are several, or a pair for real and imaginary
            parts.
        shape: For numbers in one row or column that could be a vector or a flattened matrix:
            (n,) or (d, d).
    """
    return read_matrices(path, key, shape).arrays


@dataclass(frozen=True, eq=False)
class Matrices:
    """Some vectors or matrices, and the files and keys that they came from."""

    arrays: list[np.ndarray]
    sources: list[str]

    def __str__(self) -> str:
        first, count = self.arrays[0], len(self.arrays)
        field = "complex" if any(map(np.iscomplexobj, self.arrays)) else "real"
        kind = ("vector", "vectors") if first.ndim == 1 else ("matrix", "matrices")
        sizes = ", ".join(dict.fromkeys(" x ".join(map(str, own.shape)) for own in self.arrays))
        error = getattr(first, "error", 0)
        digits = f", good to {round(-math.log10(2 * error))} decimals" if error else ""
        sources = " and ".join(self.sources)
        return f"{count} {field} {kind[count > 1]} of size {sizes}{digits}, from {sources}"


def read_matrices(
    path: PathLike | tuple[PathLike, PathLike],
    key: Key,
    shape: Sequence[int] | None,
    *,
    whole: bool = False,
) -> Matrices:
    """Do as `load_matrices` says. With ``whole``, the key of a real part brings its partner too."""
    paths = [Path(part) for part in path] if isinstance(path, tuple | list) else [Path(path)]
    keys = list(key) if isinstance(key, tuple | list) else [key]
    if not {len(paths), len(keys)} <= {1, 2}:
        raise ValueError(
            f"path={path!r} and key={key!r} must each be one name, or a (real, imaginary) pair."
        )
    if len(paths) == len(keys) == 1:
        paths = list(next(partners.named_partners(paths[0], clear=True), paths))
    if len(paths) == len(keys) == 1:
        found = _with_any_partner(paths[0], keys[0], whole=whole)
    else:
        found = _joined(_one(paths[0], keys[0])[0], _one(paths[-1], keys[-1])[0])
    with naming(paths[0]):
        arrays = [Rounded.of(_shaped(own, found, shape), found.error) for own in found.arrays]
    return Matrices(arrays, found.sources)


def read_numbers(path: PathLike, key: str | None) -> np.ndarray:
    """Return one array that is no state, such as errors or weights, as it stands in a file."""
    with naming(Path(path)):
        variables = read_variables(Path(path))
        name = next(iter(variables)) if key is None and len(variables) == 1 else (key or "")
        if name.strip("/") not in variables or len(variables[name.strip("/")].arrays) != 1:
            raise ValueError(
                f"it holds {_listing(variables)}. Name one vector or matrix, as in {path}:KEY."
            )
        return variables[name.strip("/")].arrays[0]


def _shaped(array: np.ndarray, found: Variable, shape: Sequence[int] | None) -> np.ndarray:
    if shape is None:
        unclear = array.ndim == 1 and not found.has_shape
        return shapes.vector_or_matrix(array, found.error) if unclear else array
    sizes = tuple(check_integer(size, "a size in shape", 1) for size in np.ravel(shape))
    if sizes != array.shape and (
        array.ndim > 1 or sizes != (math.isqrt(len(array)),) * 2 or math.prod(sizes) != len(array)
    ):
        raise ValueError(
            f"shape is {sizes}, but it holds an array of shape {array.shape}. Drop shape."
        )
    return array.reshape(sizes)


def _joined(real: Variable, imag: Variable) -> Variable:
    sizes = [[array.shape for array in part.arrays] for part in (real, imag)]
    if sizes[0] != sizes[1] or any(map(np.iscomplexobj, real.arrays + imag.arrays)):
        raise ValueError(
            f"the real part in {real.sources[0]} and the imaginary part in {imag.sources[0]} do "
            "not match. Both must hold real arrays, as many and of the same shape."
        )
    arrays = [a + 1j * b for a, b in zip(real.arrays, imag.arrays, strict=True)]
    return Variable(
        arrays, real.sources + imag.sources, max(real.error, imag.error), real.has_shape
    )


def _with_any_partner(path: Path, key: str | None, *, whole: bool) -> Variable:
    """Read one file, and look for an imaginary part under other keys and in other files."""
    own, variables = _one(path, key)
    if any(map(np.iscomplexobj, own.arrays)):
        return own
    for name in sorted(variables, key=lambda name: not _is_named_partner(key or "", name)):
        other = variables[name]
        if other is not own and _completes(own, other):
            if whole and _is_named_partner(key or "", name):
                return _joined(own, other)
            return _alone(
                own, f"{name!r} looks like its imaginary part", f"key=({key!r}, {name!r})"
            )
    for pair in partners.named_partners(path, clear=False):
        real, imag = (own if part == path else _quietly(part, key) for part in pair)
        if real and imag and _completes(real, imag):
            return _joined(real, imag)
    vectors = all(array.ndim == 1 and shapes.is_unit(array, 1e-6) for array in own.arrays)
    for neighbour in () if vectors else partners.neighbours(path):
        if own.arrays[0].ndim == 2 and partners.starts_with_a_population(neighbour):
            continue
        if (imag := _quietly(neighbour, key)) and _completes(own, imag):
            cause = f"{neighbour.name} beside it looks like its imaginary part"
            return _alone(own, cause, f"path=({path.name!r}, {neighbour.name!r})")
    if partners.says_real(path.name):
        return _alone(own, "its name says that it is a real part", "path=(real, imaginary)")
    return own


def _completes(real: Variable, imag: Variable) -> bool:
    """Also of matrices that were flattened."""
    if shapes.completes(real.arrays, imag.arrays):
        return True
    flat = [part.arrays[0] for part in (real, imag) if len(part.arrays) == part.arrays[0].ndim == 1]
    if (
        len(flat) < 2
        or flat[0].shape != flat[1].shape
        or (matrix := shapes.as_matrix(flat[0])) is None
    ):
        return False
    return shapes.completes([matrix], [flat[1].reshape(matrix.shape)])


def _alone(own: Variable, cause: str, remedy: str) -> Variable:
    warn(
        f"{own.sources[0]} was read alone, but {cause}. A real part alone is another state. To "
        f"read both parts, pass {remedy}."
    )
    return own


def _quietly(path: Path, key: str | None) -> Variable | None:
    """Read a file that the caller did not name, and that may hold anything."""
    with suppress(ValueError, OSError), collected_warnings():
        return _one(path, key)[0]
    return None


def _is_named_partner(real: str, imag: str) -> bool:
    return (imag, True) in partners.other_names(real, clear=False)


def _one(path: Path, key: str | None) -> tuple[Variable, dict[str, Variable]]:
    """Return the variable that is meant, and all of the file's."""
    with naming(path):
        variables = read_variables(path)
        if not variables:
            raise ValueError("it holds no numeric vector or matrix. Check the file.")
        if key is None:
            return _only_state(variables), variables
        if list(variables) == [""]:
            raise ValueError(f"it has no variables, so none named {key!r}. Drop key.")
        if key.strip("/") not in variables:
            raise ValueError(
                f"it has no variable {key!r}. Pass as key one of {_listing(variables)}."
            )
        return variables[key.strip("/")], variables


def _only_state(variables: dict[str, Variable]) -> Variable:
    def could_be_state(array: np.ndarray) -> bool:
        if array.ndim == 2:
            return array.shape == (len(array),) * 2
        return shapes.is_unit(array, 1e-3) or shapes.as_matrix(array) is not None

    states = {name: own for name, own in variables.items() if any(map(could_be_state, own.arrays))}
    pairs = [
        (real, imag)
        for real in variables
        for imag in (variables if len(variables) < 20 else ())
        if _completes(variables[real], variables[imag])
        or (_is_named_partner(real, imag) and not any(map(np.any, variables[imag].arrays)))
    ]
    if pairs and set(states) <= set(pairs[0]) and all(set(pair) == set(pairs[0]) for pair in pairs):
        real, imag = max(pairs, key=lambda pair: _is_named_partner(*pair))
        return _joined(variables[real], variables[imag])
    if len(candidates := states or variables) > 1:
        raise ValueError(
            f"it holds several candidates. Pass as key one of {_listing(candidates)}, or a pair of "
            "a real and an imaginary part."
        )
    return next(iter(candidates.values()))


def _listing(variables: dict[str, Variable]) -> str:
    return ", ".join(
        f"{name!r} ({len(own.arrays)} of shape {own.arrays[0].shape})"
        for name, own in variables.items()
    )
