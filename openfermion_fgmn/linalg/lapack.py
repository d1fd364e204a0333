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
    """Return a routine from the pointers that SciPy exports for Cython."""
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
    """Run dpotrf (Cholesky's factor) or dpotri (the inverse from it) on a stack of one matrix."""
    size = matrix.shape[-1]
    status = np.zeros(1, np.intc)
    if size <= _TINY:
        wrapper = getattr(lapack, name)
        _, status[0] = wrapper(matrix[0].T, 0, *_OVERWRITE[name])  # 0 asks for the upper triangle
    else:
        _call(name, b"U", size, matrix, size, status)
    if status[0]:
        raise np.linalg.LinAlgError("the Newton matrix is not positive definite")


def add_gram(lower: np.ndarray, rows: np.ndarray) -> None:
    """Add rows' rows to the lower triangles of a C-contiguous stack."""
    if len(lower) > 1 or lower.shape[-1] <= _TINY:
        lower += rows.mT @ rows
    else:
        # The symmetric rank-k update C = alpha A A' + beta C. Each matrix comes with its stride.
        n_rows, size = rows.shape[1:]
        alpha = beta = 1.0
        rows = np.ascontiguousarray(rows)
        _call("dsyrk", b"U", b"N", size, n_rows, alpha, rows, size, beta, lower, size)


class Cholesky:
    """The factors of a C-contiguous stack of matrices, whose lower triangles it takes over.

    With A = L L', a single matrix keeps L. A stack of several keeps each inverse of L, since NumPy
    can multiply a whole stack at once but cannot substitute in one.

    Args:
        shift: Each diagonal entry grows by this fraction, to keep the matrices positive.
    """

    def __init__(self, lower: np.ndarray, shift: float) -> None:
        size = lower.shape[-1]
        diagonals = lower.reshape(len(lower), -1)[:, :: size + 1]  # a view
        diagonals *= 1 + shift
        self._is_single = len(lower) == 1
        if self._is_single:
            _in_place("dpotrf", lower)
            self._factor = lower
        else:
            self._factor = _invert_lower(np.linalg.cholesky(lower))

    def solve(self, vectors: np.ndarray) -> np.ndarray:
        """Return the solutions for one right-hand side each."""
        if not self._is_single:
            return (self._factor.mT @ (self._factor @ vectors[..., None]))[..., 0]
        upper = self._factor[0].T
        forward = dtrsv(upper, vectors[0], trans=1)  # solves L y = b
        return dtrsv(upper, forward, overwrite_x=1)[None]  # solves L' x = y

    def inverse_corner(self, size: int) -> np.ndarray:
        """Return the last ``size`` rows and columns of the inverses; trust the lower triangle."""
        # As L is triangular, that corner of the inverse depends only on the same corner of L.
        corner = self._factor[:, -size:, -size:]
        if not self._is_single:
            return corner.mT @ corner
        corner = corner.copy()
        _in_place("dpotri", corner)
        return corner


def _invert_lower(lower: np.ndarray) -> np.ndarray:
    """Invert a stack of small lower-triangular matrices in place."""
    size = lower.shape[-1]
    if size <= _SMALL:
        for row in range(size):  # forward substitution; the rows above are inverted already
            reciprocal = 1 / lower[:, row, row]
            product = np.einsum("bi,bij->bj", lower[:, row, :row], lower[:, :row, :row])
            lower[:, row, row] = reciprocal
            lower[:, row, :row] = -reciprocal[:, None] * product
        return lower
    # The inverse of [[A, 0], [B, C]] is [[1/A, 0], [-(1/C) B (1/A), 1/C]].
    half = size // 2
    top_inverse = _invert_lower(lower[:, :half, :half])
    bottom_inverse = _invert_lower(lower[:, half:, half:])
    lower[:, half:, :half] = -bottom_inverse @ (lower[:, half:, :half] @ top_inverse)
    return lower
