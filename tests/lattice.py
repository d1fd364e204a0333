"""Exact diagonalisation of complex, asymmetric, interacting models, with OpenFermion alone."""

import itertools
from functools import reduce

import numpy as np
import openfermion as of
import scipy.sparse


def generic(n, seed, *, pairing=False, keeps_sz=False, reach=None, interacting=True):
    """Random complex hopping up to some distance, with interactions and one exchange term."""
    rng, terms = np.random.default_rng(seed), of.FermionOperator()
    for i, j in itertools.combinations_with_replacement(range(n), 2):
        if reach is not None and (j // 2 - i // 2 if keeps_sz else j - i) > reach:
            continue
        if not keeps_sz or (i - j) % 2 == 0:
            terms += of.FermionOperator(f"{i}^ {j}", rng.normal(size=2) @ [0.5, 0.5j])
        if i < j and interacting:
            terms += of.FermionOperator(f"{i}^ {i} {j}^ {j}", 0.3 * rng.normal())
        if i < j and pairing and (not keeps_sz or (i - j) % 2):
            terms += of.FermionOperator(f"{i}^ {j}^", rng.normal(size=2) @ [0.3, 0.3j])
    if interacting and reach is None:
        terms += of.FermionOperator(f"0^ 3^ 4 {n - 1}", 0.4 + 0.3j)
    return terms + of.hermitian_conjugated(terms) + 0.7


def matrix(H, n):
    return of.get_sparse_operator(H, n).tocsr()


def ground(H, n, n_particles=None, sz=None, parity=None):
    """The lowest energy and vector among the kets of a sector."""
    bits = np.array(list(itertools.product((0, 1), repeat=n)))
    found = bits.sum(1), bits @ (-1) ** np.arange(n) / 2, (-1) ** bits.sum(1)
    inside = np.ones(2**n, bool)
    for values, wanted in zip(found, (n_particles, sz, parity), strict=True):
        inside &= wanted is None or values == wanted
    energies, vectors = np.linalg.eigh(matrix(H, n)[inside][:, inside].toarray())
    vector = np.zeros(2**n, complex)
    vector[inside] = vectors[:, 0]
    return energies[0], vector


def reduced(columns, modes):
    """rho[a, b] = <b* P a>, where a empties the modes of a ket, and P projects on their vacuum."""
    columns = np.reshape(columns, (len(columns), -1))
    n = len(columns).bit_length() - 1
    lower = {mode: matrix(of.FermionOperator(f"{mode}"), n) for mode in modes}
    eye = scipy.sparse.identity(2**n)
    vacuum = reduce(lambda a, b: a @ b, [eye - lower[m].T @ lower[m] for m in modes])
    emptied = []
    for ket in itertools.product((0, 1), repeat=len(modes)):
        own = columns
        for mode in itertools.compress(modes, ket):
            own = lower[mode] @ own
        emptied.append((vacuum @ own).ravel())
    return np.array(emptied) @ np.array(emptied).conj().T


def covariance(columns):
    columns = np.reshape(columns, (len(columns), -1))
    n = len(columns).bit_length() - 1
    gammas = (of.get_fermion_operator(of.MajoranaOperator((k,))) for k in range(2 * n))
    moved = np.array([(matrix(gamma, n) @ columns).ravel() for gamma in gammas])
    return (1j * moved.conj() @ moved.T).real


def tensors(vector, size):
    """An MPS of a vector, in a random gauge that mixes the parities on its bonds."""
    rng, rest, found = np.random.default_rng(0), vector[None], []
    while rest.shape[1] > 1:
        left, values, right = np.linalg.svd(rest.reshape(len(rest) * size, -1), full_matrices=False)
        gauge = np.eye(len(values)) + rng.normal(size=(len(values),) * 2) / (4 * len(values))
        found.append((left @ gauge).reshape(len(rest), size, -1))
        rest = np.linalg.solve(gauge, values[:, None] * right)
    return [*found[:-1], found[-1] * rest[0, 0]]


def agrees(state, columns, atol):
    """Compare scattered and reordered modes, entry by entry."""
    n = state.n_modes
    for modes in ([0, 2, n - 1], [n - 2, 0, 3], [1, n - 3, 2, n - 1, 0], [3], [n - 1, n - 2, 1, 0]):
        modes = list(dict.fromkeys(modes))
        found = state.reduce(modes).to_matrix()
        np.testing.assert_allclose(found, reduced(columns, modes), atol=atol, rtol=0)
