"""A few numbers that tell one state of some parties from any other."""

import hashlib
import pickle

import numpy as np

from ..limits import fits
from ..proofs import formulas
from ..proofs.system import System

Signature = tuple[float, ...] | str  # or a hash, for a state that is too large for those

_N_PROBES = 4  # one would do, but for the chance that it nearly misses a change
_QUICK_DIMENSION = 1024  # up to which a density matrix takes milliseconds to build
_SOLVED_DIMENSION = 4096  # up to which a solve builds that matrix anyway


def signature_of(system: System) -> Signature:
    """Return the means of some pseudo-random projectors, and the state's precision.

    This is Freivalds' check of a matrix: a change of any entries moves each mean by about its
    Frobenius norm, and rounding on another machine moves it hardly at all.
    """
    partition = system.partition
    matrix = _defining_matrix(system)
    if matrix is None:
        content = (partition.parties, partition.dims, system.precision, system.state)
        return hashlib.sha256(pickle.dumps(content)).hexdigest()
    probes = _probes(len(matrix), seed=repr((partition.parties, partition.dims)))
    return (*_means(probes, matrix), float(system.precision.distance))


def sketch_of(system: System) -> Signature | None:
    """Return the signature of versions 1 and 2. Its probes are phases."""
    size = system.partition.dimension
    if size > _QUICK_DIMENSION:
        return None
    probes = np.exp(1j * np.outer([1, 2, 3, 5], np.arange(1, size + 1) ** 1.5))
    return _means(probes, system.state.matrix())


def distance(first: Signature | None, second: Signature | None) -> float | None:
    """Return about how far apart two states are; None if their signatures cannot tell."""
    if isinstance(first, tuple) and isinstance(second, tuple) and len(first) == len(second):
        return float(np.abs(np.subtract(first, second)).max())
    return 0.0 if first is not None and first == second else None


def _defining_matrix(system: System) -> np.ndarray | None:
    """Return a Hermitian matrix that fixes the state, if one is cheap beside its measure."""
    size = system.partition.dimension
    if size <= _QUICK_DIMENSION:
        return system.state.matrix()
    if system.state.is_gaussian:
        return 1j * system.state.covariance_matrix()
    if size > _SOLVED_DIMENSION or formulas.has_formula(system.partition, system.state):
        return None
    return system.state.matrix() if fits(64 * size**2) else None


def _probes(size: int, seed: str) -> np.ndarray:
    """Return complex vectors from a hash, whose stream is the same in every release of NumPy."""
    stream = hashlib.shake_256(seed.encode()).digest(4 * _N_PROBES * size)
    parts = np.frombuffer(stream, "<i2").reshape(_N_PROBES, size, 2) / 2**15
    return parts[..., 0] + 1j * parts[..., 1]


def _means(probes: np.ndarray, matrix: np.ndarray) -> tuple[float, ...]:
    return tuple(np.vecdot(probes, probes @ matrix).real.tolist())
