"""Dense positive-definite systems, factored in place.

SciPy's LAPACK is called through the C pointers that it exports for Cython: the Python wrappers hold
the interpreter lock, so cuts could not run side by side. Where those pointers are missing, or take
other arguments than expected, the wrappers do the same work.

Fortran sees the transpose of a C-ordered matrix, so our lower triangles are its upper ones.
"""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.linalg import blas, cython_blas, cython_lapack, lapack

_SMALL = 8  # below this size, one call for a whole stack beats splitting further
_TINY = 64  # up to this size, the wrappers are quicker than the pointers
# The types that the arguments of each routine point to: char, int or double
_SIGNATURES = {"dpotrf": "cidii", "dpotri": "cidii", "dsyrk": "cciiddiddi"}

_Argument = bytes | int | float | np.ndarray


@cache
def _routine(name: str) -> Callable[..., None] | None:
    """Return a routine from its pointer; None if there is none that is safe to call."""
    try:
        capsule = (cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__)[name]
        name_type = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
        pointer_type = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
        declaration = name_type(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
        address = pointer_type(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, declaration)
    except (AttributeError, KeyError, ValueError):
        return None
    if _signature(declaration.decode()) != _SIGNATURES[name]:  # as with 64-bit integers
        return None
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(_SIGNATURES[name]))(address)


def _signature(declaration: str) -> str:
    """Abbreviate a declaration such as "void (char *, int *)". An unknown type becomes "?"."""
    letters = {"char *": "c", "int *": "i", "double *": "d"}
    arguments = declaration.removeprefix("void (").removesuffix(")").split(", ")
    # SciPy's own name for double is d, after a prefix that Cython adds.
    return "".join("d" if kind.endswith("_d *") else letters.get(kind, "?") for kind in arguments)


def _pointer(value: _Argument) -> object:
    if isinstance(value, np.ndarray):
        return value.ctypes.data
    if isinstance(value, bytes):
        return value
    return ctypes.byref(ctypes.c_int(value) if isinstance(value, int) else ctypes.c_double(value))


def _in_place(name: str, stack_of_one: np.ndarray) -> None:
    """Run dpotrf (Cholesky's factor) or dpotri (the inverse from it)."""
    size = stack_of_one.shape[-1]
    routine = _routine(name) if size > _TINY else None
    status = np.zeros(1, np.intc)
    if routine is not None:
        arguments: tuple[_Argument, ...] = (b"U", size, stack_of_one, size, status)
        routine(*map(_pointer, arguments))
    elif name == "dpotrf":
        _, status[0] = lapack.dpotrf(stack_of_one[0].T, lower=0, clean=0, overwrite_a=1)
    else:
        _, status[0] = lapack.dpotri(stack_of_one[0].T, lower=0, overwrite_c=1)
    if status[0]:
        raise np.linalg.LinAlgError("the Newton matrix is not positive definite")


def add_gram(lower: np.ndarray, rows: np.ndarray) -> None:
    """Add rows' rows to the lower triangles of a C-contiguous stack."""
    if len(lower) > 1 or lower.shape[-1] <= _TINY:
        lower += rows.mT @ rows
        return
    # The symmetric rank-k update C = alpha A A' + beta C
    alpha = beta = 1.0
    rows = np.ascontiguousarray(rows)
    routine = _routine("dsyrk")
    if routine is None:
        blas.dsyrk(alpha, rows[0].T, beta=beta, c=lower[0].T, lower=0, overwrite_c=1)
        return
    n_rows, size = rows.shape[1:]
    # Each matrix comes with its stride.
    arguments: tuple[_Argument, ...]
    arguments = (b"U", b"N", size, n_rows, alpha, rows, size, beta, lower, size)
    routine(*map(_pointer, arguments))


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
        forward = blas.dtrsv(upper, vectors[0], trans=1)  # solves L y = b
        return blas.dtrsv(upper, forward, overwrite_x=1)[None]  # solves L' x = y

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
