"""Tables of numbers as vectors and matrices. A shape is taken only where the numbers prove it."""

from functools import partial
from math import isqrt

import numpy as np

from ..errors import warn
from ..remedies import option

_ROUGH = 0.02  # how closely a reading must be a state, where no other reading comes near
_NOISE = 1e-6  # of the largest entry: what a calculation in single precision leaves


def _is_hermitian(matrix: np.ndarray) -> bool:
    return bool(abs(matrix - matrix.conj().mT).max() <= _ROUGH * abs(matrix).max())


def _is_density_matrix(matrix: np.ndarray) -> bool:
    normalised = _is_hermitian(matrix) and abs(np.trace(matrix) - 1) < _ROUGH
    return bool(normalised and np.linalg.eigvalsh(matrix)[0] > -5 * _ROUGH)


def is_unit(vector: np.ndarray, tolerance: float = _ROUGH) -> bool:
    """Return whether the entries' squares add up to 1."""
    return bool(abs(np.linalg.norm(vector) - 1) <= tolerance)


def is_normalised(array: np.ndarray) -> bool:
    """Return whether a vector has norm 1, or a matrix trace 1."""
    return is_unit(array) if array.ndim == 1 else bool(abs(array.trace() - 1) < _ROUGH)


def is_lost(array: np.ndarray) -> bool:
    """Return whether an array has an entry such as NaN, which a failed calculation leaves."""
    return not np.isfinite(array).all()


def _is_void(array: np.ndarray) -> bool:
    """Return whether an array is lost, or all zeros like a place that was never filled."""
    return is_lost(array) or not array.any()


def could_be_parts(real: np.ndarray, imag: np.ndarray) -> bool:
    """Return whether two real matrices are a symmetric one, and an antisymmetric one beside it.

    Lost entries say nothing against that, and neither do two matrices of zeros.
    """
    are_square = real.shape == imag.shape == real.shape[:1] * 2
    if not are_square or np.iscomplexobj([real, imag]):
        return False
    if is_lost(real) or is_lost(imag):
        defects = np.array([real - real.T, imag + imag.T])
        known = np.concatenate([part[np.isfinite(part)] for part in (real, imag)])
        limit = _ROUGH * abs(known).max(initial=0)
        return not (abs(defects[np.isfinite(defects)]) > limit).any()
    if not real.any():
        return not imag.any()
    is_antisymmetric = abs(imag + imag.T).max() <= _ROUGH * abs(real).max()
    return bool(is_antisymmetric and real.trace() > 0 and _is_hermitian(real))


def check_imaginary_parts(arrays: list[np.ndarray], error: float, *, is_stated: bool) -> None:
    """Check matrices that were joined from two real ones, whose entries are good to ``error``.

    An imaginary part is antisymmetric, up to noise. A symmetric one is something else, such as the
    errors of the first. That is refused, unless the caller has stated what it is.
    """
    for matrix in arrays:
        if matrix.shape != matrix.shape[:1] * 2 or is_lost(matrix):
            continue
        scale = abs(matrix.real).max()
        symmetric = abs(matrix.imag + matrix.imag.T).max() / 2
        antisymmetric = abs(matrix.imag - matrix.imag.T).max() / 2
        if symmetric <= _NOISE * scale + error:
            continue
        is_symmetric = antisymmetric <= _ROUGH * symmetric
        cause = (
            "what was taken as the imaginary part is not antisymmetric: its symmetric part reaches "
            f"{symmetric:.2g}."
        )
        if is_symmetric and not is_stated and (matrix.imag >= 0).all():
            raise ValueError(
                f"{cause} If it holds errors, save it apart from the matrix, and pass it as "
                f"{option('stds', of='witness_from_matrix')}."
            )
        if is_symmetric or symmetric > _ROUGH * scale / 2 or (matrix.imag >= 0).all():
            warn(f"{cause} Unless that is noise, check the order of the file's blocks or columns.")
            return


def completes(real: list[np.ndarray], imag: list[np.ndarray]) -> bool:
    """Return whether some arrays look like the imaginary parts that others are missing."""

    def fits(a: np.ndarray, b: np.ndarray) -> bool:
        if a.ndim == 1 and a.shape == b.shape and not np.iscomplexobj([a, b]):
            defect = abs(np.linalg.norm(a + 1j * b) - 1)
            return is_unit(a + 1j * b) and not is_unit(a, defect + 1e-9)
        skew = could_be_parts(a, b) and abs(b + b.T).max() <= 0.5 * abs(b).max()
        return bool(skew and _is_density_matrix((a + 1j * b) / a.trace()))

    if len(real) != len(imag):
        return False
    pairs = zip(real, imag, strict=True)
    whole = [(a, b) for a, b in pairs if not is_lost(a) and not is_lost(b) and (a.any() or b.any())]
    return any(b.any() for _, b in whole) and all(fits(a, b) for a, b in whole)


def _halves(blocks: list[np.ndarray]) -> list[tuple[list[np.ndarray], list[np.ndarray]]]:
    """Return the ways to split some blocks into real and imaginary parts."""
    half, odd = divmod(len(blocks), 2)
    if odd or not half:
        return []
    return [(blocks[::2], blocks[1::2]), (blocks[:half], blocks[half:])]


def _has_known_entries(blocks: list[np.ndarray]) -> bool:
    return any(np.isfinite(block).any() for block in blocks)


def warn_of_lost_parts(arrays: list[np.ndarray]) -> None:
    """Warn if a stack's real matrices may have imaginary parts that are lost, or stayed apart."""
    if any(np.iscomplexobj(array) or array.shape != array.shape[:1] * 2 for array in arrays):
        return
    whole = [array for array in arrays if not _is_void(array)]
    if any(map(_is_hermitian, whole)) and any(_is_hermitian(1j * array) for array in whole):
        warn(
            "some matrices are antisymmetric like imaginary parts, but the stack does not split "
            "into pairs. The others were taken as whole states; if they are real parts, their "
            "results are wrong. Remove any damaged state, or save complex numbers."
        )
        return
    for _, imag in _halves(arrays):
        if all(is_lost(block) and not (block.diagonal() > _ROUGH).any() for block in imag):
            warn(
                "the matrices with lost numbers stand where imaginary parts would. The others were "
                "taken as whole states; if they are real parts, their results are wrong."
            )
            return


def joined_blocks(blocks: list[np.ndarray]) -> list[np.ndarray]:
    """Join real matrices with their imaginary parts: each behind its own, or all behind all."""
    readings = [_joined(real, imag) for real, imag in _halves(blocks) if _are_parts(real, imag)]
    if not readings:
        return blocks
    # Both fit only around a void state. That is void in both parts, so it should cost one place.
    readings.sort(key=lambda states: sum(map(_is_void, states)))
    if not all(map(partial(np.array_equal, equal_nan=True), readings[0], readings[-1])):
        warn(
            "the stack's lost or empty matrices leave open whether each imaginary part follows "
            "its real part, or all follow all. Check the states, or save complex numbers."
        )
    return readings[0]


def _are_parts(real: list[np.ndarray], imag: list[np.ndarray]) -> bool:
    if not all(map(could_be_parts, real, imag)):
        return False
    return _has_known_entries(imag) and any((block.diagonal() > 0).any() for block in real)


def _joined(real: list[np.ndarray], imag: list[np.ndarray]) -> list[np.ndarray]:
    return [a + 1j * b for a, b in zip(real, imag, strict=True)]


def joined_columns(table: np.ndarray) -> np.ndarray | None:
    """Return the complex vector or matrix that a real table holds in two parts, if it does."""
    rows, columns = table.shape
    if np.iscomplexobj(table) or rows == columns:
        return None
    if 2 in table.shape:
        vector = (table if columns == 2 else table.T) @ [1, 1j]
        if is_unit(vector) or (len(vector) > 4 and as_matrix(vector) is not None):
            return vector
    if columns == 2 * rows:
        readings = table[:, ::2] + 1j * table[:, 1::2], table[:, :rows] + 1j * table[:, rows:]
        hermitian = [matrix for matrix in readings if _is_hermitian(matrix)]
        if len(hermitian) == 1 or (hermitian and np.array_equal(*hermitian)):
            return hermitian[0]
    if rows == 2 * columns and len(joined := joined_blocks(np.split(table, 2))) == 1:
        return joined[0]
    return None


def as_matrix(flat: np.ndarray) -> np.ndarray | None:
    """Return the density matrix that some numbers are the rows of, if they are."""
    size = isqrt(len(flat))
    if size > 2 and size**2 == len(flat) and _is_density_matrix(flat.reshape(size, size)):
        return flat.reshape(size, size)
    return None


def vector_or_matrix(flat: np.ndarray, error: float) -> np.ndarray:
    """Return numbers that stood in one row or column, each good to ``error``, in their shape."""
    if (matrix := as_matrix(flat)) is None:
        return flat
    tolerance = 1e-6 + 2 * error * np.sqrt(2 * len(flat))
    if not is_unit(flat, tolerance):
        return matrix
    if abs(matrix - matrix.conj().T).max() > tolerance or abs(matrix.trace() - 1) > tolerance:
        return flat
    raise ValueError(
        f"its {len(flat)} numbers are ambiguous: they are a normalised vector, and also the rows "
        f"of a pure density matrix. Pass {option('shape', flat.shape)} or "
        f"{option('shape', matrix.shape)}."
    )


def slices(array: np.ndarray, *, matlab: bool = False) -> list[np.ndarray]:
    """Split a stack into states. MATLAB counts them on the last axis, NumPy on the first."""
    if array.dtype.kind not in "iufc" or array.size < 2:
        return []
    if array.ndim == 1 or (array.ndim == 2 and 1 in array.shape):
        return [array.ravel()]
    if array.ndim == 2:
        return [array if (joined := joined_columns(array)) is None else joined]
    if array.ndim > 3 and array.shape[-1] == 2 and array.shape[-2] == array.shape[-3]:
        real, imag = (list(array[..., k].reshape(-1, *array.shape[-3:-1])) for k in (0, 1))
        if all(map(could_be_parts, real, imag)):
            return _joined(real, imag) if _are_parts(real, imag) else real + imag
    first = array.reshape(-1, *array.shape[-2:])
    last = np.moveaxis(array.reshape(*array.shape[:2], -1, order="F"), -1, 0)
    native_first = (last, first) if matlab else (first, last)
    readings = [joined_blocks(list(stack)) for stack in native_first]

    def fit(stack: list[np.ndarray]) -> tuple[bool, bool]:
        is_square = stack[0].shape[0] == stack[0].shape[1]
        return is_square, is_square and all(map(_is_hermitian, stack))

    return [state for entry in max(readings, key=fit) for state in slices(entry)]
