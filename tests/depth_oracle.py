"""Products of clusters, built and optimised in the whole Fock space. It imports no package code.

A Hamiltonian is a list of (coefficient, ladders), and a ladder is (mode, 1 to create or 0).
"""

import itertools
from functools import cache, reduce

import numpy as np
import scipy.optimize
import scipy.sparse


@cache
def ladder(mode, creates, n_modes):
    lower = np.array([[0.0, 1.0], [0.0, 0.0]])
    factors = [np.diag([1.0, -1.0])] * mode + [lower.T if creates else lower]
    factors += [np.eye(2)] * (n_modes - mode - 1)
    return scipy.sparse.csr_array(reduce(np.kron, factors))


def matrix_of(hamiltonian, n_modes):
    total = np.zeros((2**n_modes, 2**n_modes), complex)
    for coefficient, ladders in hamiltonian:
        product = reduce(lambda a, b: a @ b, [ladder(*action, n_modes) for action in ladders])
        total += coefficient * product.toarray()
    return total


def numbers_of(n_modes):
    return np.array([ket.bit_count() for ket in range(2**n_modes)])


def with_conjugate(coefficient, *ladders):
    conjugate = tuple((mode, 1 - creates) for mode, creates in reversed(ladders))
    return [(coefficient, ladders), (np.conj(coefficient), conjugate)]


def density_product(coefficient, *modes):
    return [(coefficient, tuple((mode, creates) for mode in modes for creates in (1, 0)))]


def random_model(rng, sizes, *, pairing, even_terms):
    """Return a disordered model with flux on a random graph, and its interleaved parties."""
    modes = rng.permutation(sum(sizes)).tolist()
    ends = np.cumsum(sizes)
    parties = tuple(tuple(modes[end - size : end]) for size, end in zip(sizes, ends, strict=True))

    def amplitude():
        return rng.uniform(0.3, 1) * np.exp(2j * np.pi * rng.random())

    hamiltonian = []
    for party in parties:
        for mode in party:
            hamiltonian += density_product(rng.normal(scale=0.5), mode)
        for first, second in itertools.combinations(party, 2):
            hamiltonian += density_product(rng.uniform(-2, 4), first, second)
            hamiltonian += with_conjugate(0.3 * amplitude(), (first, 1), (second, 0))
    for left, right in itertools.combinations(range(len(parties)), 2):
        if right == left + 1 or rng.random() < 0.35:
            for first, second in itertools.product(parties[left], parties[right]):
                hamiltonian += with_conjugate(amplitude(), (first, 1), (second, 0))
                if pairing:
                    hamiltonian += with_conjugate(0.6 * amplitude(), (first, 1), (second, 1))
                if even_terms:
                    hamiltonian += density_product(rng.uniform(-1, 2), first, second)
    for _ in range(3 * even_terms):  # on up to four parties
        a, b, c, d = rng.choice(modes, 4, replace=False).tolist()
        hamiltonian += with_conjugate(amplitude(), (a, 1), (b, 1), (c, 0), (d, 0))
        hamiltonian += with_conjugate(amplitude(), (a, 1), (a, 0), (b, 1), (c, 0))
    return hamiltonian, parties


def partitions(items, largest):
    """Yield every way to split items into blocks of up to a size."""
    if not items:
        yield []
        return
    for size in range(min(largest, len(items))):
        for others in itertools.combinations(items[1:], size):
            rest = [item for item in items[1:] if item not in others]
            for blocks in partitions(rest, largest):
                yield [(items[0], *others), *blocks]


def created(modes, vector, n_modes):
    """Return as columns all products of creators of some modes, applied to a vector."""
    columns = vector[:, None]
    for mode in modes:
        columns = np.hstack([columns, ladder(mode, 1, n_modes) @ columns])
    return columns


def low_product(rng, matrix, blocks, sweeps):
    """Return a random product of kets of definite parity, after some sweeps that lower it."""
    n_modes = sum(map(len, blocks))

    def product(chosen):
        vector = np.eye(2**n_modes, 1, dtype=complex)[:, 0]
        for block in chosen:
            vector = created(blocks[block], vector, n_modes) @ kets[block]
        return vector

    kets = []
    for modes in blocks:
        ket = rng.normal(size=(2 ** len(modes), 2)) @ [1, 1j]
        ket[numbers_of(len(modes)) % 2 == rng.integers(2)] = 0
        kets.append(ket / np.linalg.norm(ket))
    for block in list(range(len(blocks))) * sweeps:
        others = product(other for other in range(len(blocks)) if other != block)
        basis = created(blocks[block], others, n_modes)
        effective = basis.conj().T @ matrix @ basis
        parities = numbers_of(len(blocks[block])) % 2
        lowest = np.inf
        for parity in (0, 1):
            sector = parities == parity
            values, vectors = np.linalg.eigh(effective[np.ix_(sector, sector)])
            if values[0] < lowest:
                lowest = values[0]
                kets[block] = np.zeros(len(sector), complex)
                kets[block][sector] = vectors[:, 0]
    return product(range(len(blocks)))


def cluster_matrix(hamiltonian, modes):
    place = {mode: number for number, mode in enumerate(modes)}
    inside = [
        (coefficient, [(place[mode], creates) for mode, creates in ladders])
        for coefficient, ladders in hamiltonian
        if all(mode in place for mode, _ in ladders)
    ]
    return matrix_of(inside, len(modes))


def fractional_tiling(hamiltonian, parties, largest, mean_number=None):
    """Return the least energy of a tiling by fractions of clusters, connected or not.

    This is the dual of the package's program, for hopping and pairing between the parties. A mean
    number needs a Hamiltonian that conserves the number.
    """
    energies, columns = [], []
    for size in range(1, largest + 1):
        for cluster in itertools.combinations(range(len(parties)), size):
            modes = [mode for party in cluster for mode in parties[party]]
            matrix = cluster_matrix(hamiltonian, modes)
            labels = numbers_of(len(modes))
            if mean_number is None:
                labels = np.zeros_like(labels)
            for label in set(labels):
                sector = labels == label
                energies.append(np.linalg.eigvalsh(matrix[np.ix_(sector, sector)])[0])
                columns.append([*(party in cluster for party in range(len(parties))), label])
    totals = [1] * len(parties) + [mean_number or 0]
    solution = scipy.optimize.linprog(energies, A_eq=np.array(columns, float).T, b_eq=totals)
    assert solution.success
    return solution.fun
