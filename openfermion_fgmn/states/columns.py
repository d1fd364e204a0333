"""Any state as F F*, with F on just the kets that it occupies."""

from typing import Any

import numpy as np

from ..errors import TooLargeError
from ..fock import majorana
from ..fock.basis import bit_mask, parity
from ..fock.matrices import actions, real_if_exact
from ..limits import require_memory
from .dense import Vectors
from .gaussian import LADDERS, Gaussian
from .representation import Mixture, Representation
from .sparse import MAX_MODES, SparseVectors
from .stabilizer import Stabilizer

_NEGLIGIBLE = 1e-14  # an eigenvalue or a relative amplitude that rounding alone may give


def as_columns(state: Representation) -> SparseVectors:
    """Return a state as sparse vectors. Pure states build no density matrix."""
    if state.n_modes > MAX_MODES:
        raise TooLargeError(
            f"a state of {state.n_modes} modes is too large for a list of amplitudes: the limit "
            f"is {MAX_MODES}. Keep it Gaussian, or use a matrix product state."
        )
    state, n = state.explicit(), state.n_modes
    if isinstance(state, SparseVectors):
        return state
    if isinstance(state, Mixture):
        return _mixed([as_columns(member) for member in state.members])
    if isinstance(state, Gaussian) and state.impurity() < 1e-13:
        return _pure(n, *_of_gaussian(state.covariance))
    if isinstance(state, Stabilizer) and len(state.generators) == n:
        return _pure(n, *_of_stabilizer(state))
    array = state.array if isinstance(state, Vectors) else _factor(state.matrix())
    kets, columns = np.nonzero(array)
    return SparseVectors.from_entries(n, kets, columns, array[kets, columns])


def _factor(matrix: np.ndarray) -> np.ndarray:
    """Return an F with one parity in each column."""
    halves = []
    for odd in (0, 1):
        own = np.flatnonzero((parity(np.arange(len(matrix))) == odd) & (matrix.diagonal() != 0))
        values, vectors = np.linalg.eigh(matrix[np.ix_(own, own)])
        kept = values > _NEGLIGIBLE
        halves.append(np.zeros((len(matrix), kept.sum()), vectors.dtype))
        halves[-1][own] = vectors[:, kept] * np.sqrt(values[kept])
    return np.hstack(halves)


def _pure(n_modes: int, kets: np.ndarray, amplitudes: np.ndarray) -> SparseVectors:
    amplitudes = real_if_exact(amplitudes / np.linalg.norm(amplitudes))
    return SparseVectors.from_entries(n_modes, kets, np.zeros_like(kets), amplitudes)


def _mixed(members: list[SparseVectors]) -> SparseVectors:
    parts = []
    for k, member in enumerate(members):
        own = member.factor.tocoo()
        labels = own.col.astype(np.int64) * len(members) + k
        parts.append((member.kets[own.row], labels, own.data / np.sqrt(len(members))))
    entries = map(np.concatenate, zip(*parts, strict=True))
    return SparseVectors.from_entries(members[0].n_modes, *entries)


def _summed(terms: list[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    """Add sparse vectors, each given as kets and amplitudes."""
    size = sum(len(kets) for kets, _ in terms)
    require_memory(200 * size, "The list of this state's amplitudes", "Use fewer modes.")
    kets, rows = np.unique(np.concatenate([kets for kets, _ in terms]), return_inverse=True)
    total = np.zeros(len(kets), complex)
    np.add.at(total, rows, np.concatenate([amplitudes for _, amplitudes in terms]))
    kept = abs(total) > 1e-2 * _NEGLIGIBLE * abs(total).max()
    return kets[kept], total[kept]


def _of_gaussian(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Use Thouless's form, prod (1 + Z_jk d_j* d_k*) on a likely ket whose modes d* flips."""
    n = len(covariance) // 2
    filled = _likely_occupations(covariance)
    lowering = np.kron(np.eye(n), LADDERS)  # d = a on an empty mode, and a* on a filled one
    lowering[filled] = lowering[filled].conj()
    moments = lowering @ (np.eye(2 * n) - 1j * covariance)
    z = np.linalg.solve(moments @ lowering.conj().T, moments @ lowering.T).T

    def flipped(kets: np.ndarray, amplitudes: np.ndarray, mode: int) -> tuple[Any, Any]:
        signs = 1 - 2 * parity(kets & bit_mask(range(mode), n))
        return kets ^ bit_mask([mode], n), amplitudes * signs

    reference = bit_mask(np.flatnonzero(filled).tolist(), n)
    kets, amplitudes = np.array([reference]), np.ones(1, complex)
    for j in reversed(range(n)):
        terms = [(kets, amplitudes)]
        for k in (k for k in range(j + 1, n) if abs(z[j, k]) > _NEGLIGIBLE):
            free = (kets ^ reference) & bit_mask([k], n) == 0
            terms.append(flipped(*flipped(kets[free], z[j, k] * amplitudes[free], k), j))
        kets, amplitudes = _summed(terms)
    return kets, amplitudes


def _likely_occupations(covariance: np.ndarray) -> np.ndarray:
    """Measure the modes in turn, and take the likelier outcome each time."""
    filled = []
    while len(covariance):
        bias, (a, b) = covariance[0, 1], covariance[:2, 2:]
        filled.append(bias > 0)
        update = (np.outer(b, a) - np.outer(a, b)) / (1 + abs(bias))
        covariance = covariance[2:, 2:] + (update if bias > 0 else -update)
    return np.array(filled)


def _of_stabilizer(state: Stabilizer) -> tuple[np.ndarray, np.ndarray]:
    """Project a ket that obeys the diagonal stabilizers with the other ones."""
    n = state.n_modes
    kets, amplitudes = np.array([bit_mask(state.occupied_in_some_ket(), n)]), np.ones(1, complex)
    for generator in state.generators:
        if majorana.to_pauli(generator[0])[0]:
            ((flip, weights),) = actions(dict([generator]), kets, n)
            kets, amplitudes = _summed([(kets, amplitudes), (kets ^ flip, weights * amplitudes)])
    return kets, amplitudes
