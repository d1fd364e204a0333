"""Dense positive-definite systems, factored in place.

SciPy's LAPACK is called through its C pointers: the Python wrappers copy their arguments
and hold the interpreter lock, so cuts could not run side by side.
"""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.linalg import cython_blas, cython_lapack, lapack
from scipy.linalg.blas import dtrsv

_SMALL = 8  # below this size, one call for a whole stack beats splitting further
_TINY = 64  # up to this size, the wrappers are quicker than the pointers
_OVERWRITE = {"dpotrf": (0, 1), "dpotri": (1,)}  # their arguments for working in place


@cache
def _routine(name: str, n_arguments: int) -> Callable[..., None]:
    capsule = (cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__)[name]
    get_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    get_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    signature = get_name(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    address = get_pointer(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, signature)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * n_arguments)(address)


def _call(name: str, *arguments: bytes | int | float | np.ndarray) -> None:
    """Call Fortran. A C-ordered lower triangle is its upper one."""
    _routine(name, len(arguments))(*map(_pointer, arguments))


def _pointer(value: bytes | int | float | np.ndarray) -> object:
    if isinstance(value, np.ndarray):
        return value.ctypes.data
    if isinstance(value, bytes):
        return value
    return ctypes.byref(ctypes.c_int(value) if isinstance(value, int) else ctypes.c_double(value))


def _in_place(name: str, matrix: np.ndarray) -> None:
    size, info = matrix.shape[-1], np.zeros(1, np.intc)
    if size <= _TINY:
        info[0] = getattr(lapack, name)(matrix[0].T, 0, *_OVERWRITE[name])[1]
    else:
        _call(name, b"U", size, matrix, size, info)
    if info[0]:
        raise np.linalg.LinAlgError("the Newton matrix is not positive definite")


def add_gram(lower: np.ndarray, rows: np.ndarray) -> None:
    """Add rows' rows to the lower triangles of a C-contiguous stack."""
    if len(lower) > 1 or lower.shape[-1] <= _TINY:
        lower += rows.mT @ rows
    else:
        count, size = rows.shape[1:]
        _call(
            "dsyrk",
            b"U",
            b"N",
            size,
            count,
            1.0,
            np.ascontiguousarray(rows),
            size,
            1.0,
            lower,
            size,
        )


class Cholesky:
    """The factors of a C-contiguous stack of matrices, whose lower triangles it takes over."""

    def __init__(self, lower: np.ndarray, shift: float) -> None:
        size = lower.shape[-1]
        lower.reshape(len(lower), -1)[:, :: size + 1] *= 1 + shift
        self._single = len(lower) == 1
        if self._single:
            _in_place("dpotrf", lower)
        self._factor = lower if self._single else _invert_lower(np.linalg.cholesky(lower))

    def solve(self, vectors: np.ndarray) -> np.ndarray:
        """Return the solutions for one right-hand side each."""
        if not self._single:
            return (self._factor.mT @ (self._factor @ vectors[..., None]))[..., 0]
        upper = self._factor[0].T
        return dtrsv(upper, dtrsv(upper, vectors[0], trans=1), overwrite_x=1)[None]

    def inverse_corner(self, size: int) -> np.ndarray:
        """Return the last ``size`` rows and columns of the inverses; trust the lower triangle."""
        corner = self._factor[:, -size:, -size:]
        if not self._single:
            return corner.mT @ corner
        corner = corner.copy()
        _in_place("dpotri", corner)
        return corner


def _invert_lower(lower: np.ndarray) -> np.ndarray:
    """Invert a stack of small lower-triangular matrices in place."""
    size = lower.shape[-1]
    if size <= _SMALL:
        for row in range(size):
            lower[:, row, row] = pivot = 1 / lower[:, row, row]
            product = np.einsum("bi,bij->bj", lower[:, row, :row], lower[:, :row, :row])
            lower[:, row, :row] = -pivot[:, None] * product
        return lower
    half = size // 2
    first, second = _invert_lower(lower[:, :half, :half]), _invert_lower(lower[:, half:, half:])
    lower[:, half:, :half] = -second @ (lower[:, half:, :half] @ first)
    return lower
