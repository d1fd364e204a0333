"""Circuits for the tests of wide ones, and their states by Qiskit's own simulators."""

import itertools

import numpy as np
import openfermion as of
from qiskit import QuantumCircuit
from qiskit.circuit import library as gates
from qiskit.quantum_info import DensityMatrix, Statevector


def traced(state, modes, *, fermionic=True):
    """The partial trace of a vector or matrix with mode 0 as the highest bit."""
    n = len(state).bit_length() - 1
    order = [*modes, *(mode for mode in range(n) if mode not in modes)]
    occupied = (np.arange(2**n)[:, None] >> np.arange(n)[::-1] & 1)[:, order]
    signs = np.ones(2**n)
    for a, b in itertools.combinations(range(n), 2):
        if fermionic and order[a] > order[b]:
            signs *= 1 - 2 * occupied[:, a] * occupied[:, b]
    old = np.argsort(occupied @ 2 ** np.arange(n)[::-1])
    size = 2 ** len(modes)
    if state.ndim == 1:
        columns = (signs * state)[old].reshape(size, -1)
        return columns @ columns.conj().T
    matrix = (np.outer(signs, signs) * state)[np.ix_(old, old)]
    return np.einsum("arbr->ab", matrix.reshape(size, 2**n // size, size, -1))


def vector_of(circuit):
    return Statevector(circuit).reverse_qargs().data


def matrix_of(circuit):
    return DensityMatrix(circuit).reverse_qargs().data


def even_part(matrix):
    odd = np.bitwise_count(np.arange(len(matrix))) % 2
    return matrix * (odd[:, None] == odd)


def brickwork(n, layers, seed, *, interacting=True, noise=None, first=0):
    """Complex hopping and pairing. A gate depends on its place, so a window has the same ones."""
    circuit = QuantumCircuit(n)
    for wire in range(n):
        if (first + wire) % 3 == 0:
            circuit.x(wire)
    for layer in range(layers):
        for wire in range((layer + first) % 2, n - 1, 2):
            angles = np.random.default_rng([seed, layer, first + wire]).uniform(0.3, 1.5, 6)
            pair = [wire, wire + 1]
            circuit.append(gates.XXPlusYYGate(*angles[:2]), pair)
            circuit.append(gates.XXMinusYYGate(*angles[2:4]), pair[::-1])
            circuit.rz(angles[4], wire)
            if interacting:
                circuit.cp(angles[5], *pair)
            if noise is not None:
                circuit.append(noise, pair)
    return circuit


def hubbard_step(sites, *, start=None):
    """A Trotter step with all up spins first, after ``start`` or an antiferromagnet."""
    circuit = QuantumCircuit(2 * sites) if start is None else start.copy()
    if start is None:
        circuit.x([site + sites * (site % 2) for site in range(sites)])
    for first in (0, 1):
        for site, offset in itertools.product(range(first, sites - 1, 2), (0, sites)):
            hop = gates.XXPlusYYGate(0.9 + 0.2 * first, 0.4 + (offset > 0))
            circuit.append(hop, [offset + site, offset + site + 1])
    for site in range(sites):
        circuit.cp(1.3, site, site + sites)
    return circuit


def encoder(encoding, n):
    """The matrix that takes occupations to qubits."""
    code = of.parity_code(n) if encoding == "parity" else of.bravyi_kitaev_code(n)
    return code.encoder.toarray()


def encoded(circuit, encoding):
    """The circuit, and then the CNOTs that encode its modes."""
    n = circuit.num_qubits
    result = circuit.copy()
    for qubit, mode in np.argwhere(np.tril(encoder(encoding, n), -1))[::-1].tolist():
        result.cx(mode, qubit)
    return result
