"""Choose the variable that is meant, and find its imaginary part in this file or in another."""

from contextlib import suppress
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np

from ..assumptions import assume
from ..disk import naming
from ..errors import warn
from ..remedies import Remedy, option
from . import array_shapes, partners
from .remarks import OF_A_STATE, OF_ITS_ENTRIES, held_back, listing, quoted, unsettled_words
from .variables import Request, Variable, read_variables

_MOST_PAIRED = 20  # variables, up to which every pair of them is tried as real and imaginary


def joined_parts(real: Variable, imaginary: Variable) -> Variable:
    """Return the complex arrays of a real and an imaginary part."""
    readings = _completed_readings(real, imaginary)
    if len(readings) == 1 and not any(map(array_shapes.is_lost, real.arrays)):
        real = replace(real, arrays=readings[0])
        imaginary = replace(imaginary, arrays=_real_readings(imaginary.arrays)[0])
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


def read_with_any_partner(
    path: Path, key: str | None, request: Request, *, whole: bool
) -> Variable:
    """Read one file, and look for an imaginary part under other keys and in other files."""
    chosen, variables = read_one(path, key, request)
    found = chosen
    if len(chosen.sources) == 1 and _real_readings(chosen.arrays):
        in_same_file = _with_partner_key(chosen, variables, whole=whole)
        found = in_same_file or _with_partner_file(chosen, path, key, request)
    return noting_unread(variables, found, request, is_picked=key is not None)


def _real_readings(arrays: list[np.ndarray]) -> list[list[np.ndarray]]:
    """Return the stacks of real arrays that some arrays may have been in their file.

    Real numbers may be stored in a complex type. And in a stack that is half empty, the states of
    zeros have passed for imaginary parts: all behind all, or each behind its own.
    """
    if not any(map(np.iscomplexobj, arrays)):
        return [arrays]
    whole = [array for array in arrays if not array_shapes.is_lost(array)]
    if not whole or any(array.ndim == 1 or array.imag.any() for array in whole):
        return []
    real_parts = [np.where(np.isfinite(array), array.real, np.nan) for array in arrays]
    readings = [real_parts, real_parts + [array.imag for array in arrays]]
    if len(arrays) > 1:
        readings.append([part for array in arrays for part in (array.real, array.imag)])
    return readings


def _completed_readings(real: Variable, imaginary: Variable) -> list[list[np.ndarray]]:
    """Return those readings of one variable that have their imaginary parts in another."""
    return [
        real_parts
        for imaginary_parts in _real_readings(imaginary.arrays)[:1]
        for real_parts in _real_readings(real.arrays)
        if array_shapes.completes(real_parts, imaginary_parts)
    ]


def noting_unread(
    variables: dict[str, Variable], found: Variable, request: Request, *, is_picked: bool
) -> Variable:
    """Name the variables that were not read. Warn of those that may belong to the one that was."""
    unread = {
        name: each for name, each in variables.items() if each.sources[0] not in found.sources
    }
    if unread:
        assume(f"The file also holds {listing(list(map(repr, unread)))}, which was not read.")
    telling = []
    for name, variable in unread.items():
        words = unsettled_words(f"{name.replace('_', ' ')}: {variable.text}", request.bit_order)
        shapes = [array.shape for array in variable.arrays if array.any()]
        has_same_shape = shapes == [array.shape for array in found.arrays]
        holds_matrices = any(len(shape) == 2 and shape[0] == shape[1] for shape in shapes)
        n_numbers = sum(array.size for array in variable.arrays)
        is_too_short = 0 < n_numbers < len(found.arrays[0])  # such as the indices of some sites
        may_matter = OF_A_STATE.search(words) or (OF_ITS_ENTRIES.search(words) and not is_too_short)
        if may_matter and not holds_matrices and not (is_picked and has_same_shape):
            telling.append(f"{name!r} ({quoted(variable.text)})")
        elif has_same_shape and not is_picked:
            warn(
                f"{name!r} has a number for each entry of {found.sources[0]}, but was not read. If "
                f"it gives their places or phases, write the whole state; if not, confirm with "
                f"{option('key', python='key')}."
            )
    if telling:
        warn(
            f"{listing(telling)} may say how the numbers of {found.sources[0]} are meant, and was "
            "not read. Check the numbers, and state any other order of the modes yourself."
        )
    return replace(found, unread=tuple(unread))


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
                return joined_parts(real, variables[name])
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
            return joined_parts(real, imaginary)
    are_whole = all(
        array.ndim == 1 and array_shapes.is_unit(array, 1e-6) for array in chosen.arrays
    )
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
    if _completed_readings(real, imaginary):
        return True
    first, second = real.arrays[0], imaginary.arrays[0]
    are_single = len(real.arrays) == len(imaginary.arrays) == 1
    if not are_single or first.ndim != 1 or first.shape != second.shape:
        return False
    matrix = array_shapes.as_matrix(first)
    return matrix is not None and array_shapes.completes([matrix], [second.reshape(matrix.shape)])


def _alone(real: Variable, cause: str, remedy: Remedy) -> Variable:
    warn(
        f"{real.sources[0]} was read alone, but {cause}. A real part alone is another state. To "
        f"read both parts, pass {remedy}."
    )
    return real


def _quietly(path: Path, key: str | None, request: Request) -> Variable | None:
    """Read a file that the caller did not name, and that may hold anything."""
    with suppress(ValueError, OSError), held_back():
        return read_one(path, key, replace(request, shape=None))[0]
    return None


def with_arrays(variables: dict[str, Variable]) -> dict[str, Variable]:
    """Return the variables that hold vectors or matrices."""
    return {name: variable for name, variable in variables.items() if variable.arrays}


def read_one(path: Path, key: str | None, request: Request) -> tuple[Variable, dict[str, Variable]]:
    """Return the variable that is meant, and all of the file's."""
    with naming(path):
        variables = read_variables(path, request, key)
        candidates = with_arrays(variables)
        if not candidates:
            raise ValueError("it holds no numeric vector or matrix. Check the file.")
        if key is None:
            return _only_state(candidates), variables
        if list(candidates) == [""]:
            raise ValueError(f"it has no variables. Drop {option('key', key)}.")
        if key.strip("/") not in candidates:
            raise ValueError(
                f"it has no variable {key!r}. Pass as {option('key', python='key')} one of "
                f"{contents_of(candidates)}."
            )
        return candidates[key.strip("/")], variables


def _could_be_state(array: np.ndarray) -> bool:
    if array.ndim == 2:
        return array.shape == (len(array),) * 2
    return array_shapes.is_unit(array, 1e-3) or array_shapes.as_matrix(array) is not None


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
        return joined_parts(variables[real], variables[imaginary])
    candidates = states or variables
    if len(candidates) > 1:
        raise ValueError(
            f"it holds several candidates. Pass as {option('key', python='key')} one of "
            f"{contents_of(candidates)}, or a pair of a real and an imaginary part."
        )
    return next(iter(candidates.values()))


def contents_of(variables: dict[str, Variable]) -> str:
    """List some variables with their shapes, for a message."""
    return ", ".join(
        f"{name!r} ({len(variable.arrays)} of shape {variable.arrays[0].shape})"
        for name, variable in variables.items()
    )
