"""The benchmark's problems. They use only what the first release had, so that it can run them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
import openfermion as of
import scipy.sparse.linalg

import openfermion_fgmn as fg


@dataclass(frozen=True)
class Case:
    """A task of tasks.py on some data. States are cut into equal parties of consecutive modes."""

    make: Callable[[], np.ndarray]
    task: str = "fgmn"
    options: dict = field(default_factory=dict)
    peers: tuple[str, ...] = ()


def kitaev(n_modes, beta=2.0):
    """Return the central sites of the critical 1000-site chain."""
    chain = fg.thermal_state(fg.models.kitaev_chain(1000), beta)
    first = (1000 - n_modes) // 2
    return chain.reduce(range(first, first + n_modes)).to_matrix()


def hubbard(n_sites):
    """Return the open half-filled Hubbard chain at U = 4 and beta = 2."""
    chain = of.fermi_hubbard(n_sites, 1, 1.0, 4.0, chemical_potential=2.0, periodic=False)
    return fg.thermal_state(chain, 2.0).to_matrix()


def hubbard_ring(n_sites):
    """Return adjacent sites of the half-filled ground state of the 10-site ring at U = 4."""
    ground = fg.ground_state(of.fermi_hubbard(10, 1, 1.0, 4.0), n_particles=10, sz=0)
    return ground.reduce(range(2 * n_sites)).to_matrix()


def plaquette(n_particles):
    """Return the central plaquette of the ground state of the open 4 x 2 lattice at U = 4."""
    lattice = of.fermi_hubbard(4, 2, 1.0, 4.0, periodic=False)
    ground = fg.ground_state(lattice, n_particles=n_particles, sz=0)
    return ground.reduce(np.ravel(fg.orbital_parties([1, 2, 5, 6]))).to_matrix()


def heisenberg(n_spins):
    """Return adjacent spins of the ground state of the 16-site ring."""
    bonds = (of.QubitOperator(f"{p}{k} {p}{(k + 1) % 16}") for k in range(16) for p in "XYZ")
    matrix = of.get_sparse_operator(sum(bonds, of.QubitOperator())).real
    start = np.random.default_rng(0).normal(size=2**16)
    table = scipy.sparse.linalg.eigsh(matrix, 1, which="SA", v0=start)[1].reshape(2**n_spins, -1)
    return table @ table.T


def random_modes(n_modes, seed=0):
    """Return a complex state of full rank with no symmetry but parity, and a nonzero fGMN."""
    pure = fg.models.random_state(n_modes, rank=1, seed=(seed, 0)).to_matrix()
    return (pure + fg.models.random_state(n_modes, seed=(seed, 1)).to_matrix()) / 2


def random_qubits(n_qubits):
    """Return a complex state of full rank with no symmetry at all, and a nonzero GMN."""
    columns = np.random.default_rng(0).normal(size=(2**n_qubits, 2**n_qubits, 2)) @ [1, 1j]
    columns[:, 0] *= 2 ** (n_qubits / 2)
    return columns @ columns.conj().T / np.linalg.norm(columns) ** 2


def two_body_values(state):
    """Return the mean of each product of two and of four Majoranas."""
    state = fg.as_state(state)
    words = [word for k in (2, 4) for word in combinations(range(2 * state.n_modes), k)]
    return np.array([state.expectation(of.MajoranaOperator(w, 1j ** (len(w) // 2))) for w in words])


SMALL, BOTH, PAIRS = ("small",), ("literal", "small"), {"party_size": 2}
STANDARD = {
    "batch3": Case(lambda: np.array([random_modes(3, k) for k in range(2000)]), "batch", {}, SMALL),
    "kitaev3": Case(lambda: kitaev(3), peers=BOTH),
    "random3": Case(lambda: random_modes(3), peers=SMALL),
    "kitaev4": Case(lambda: kitaev(4), peers=BOTH),
    "random4": Case(lambda: random_modes(4), peers=SMALL),
    "kitaev5": Case(lambda: kitaev(5), peers=SMALL),
    "random5": Case(lambda: random_modes(5)),
    "kitaev222": Case(lambda: kitaev(6), options=PAIRS, peers=SMALL),
    "hubbard3": Case(lambda: hubbard(3), options=PAIRS, peers=SMALL),
    "kitaev6": Case(lambda: kitaev(6)),
    "kitaev6_ground": Case(lambda: kitaev(6, np.inf)),
}
LARGE = {
    "ring4": Case(lambda: hubbard_ring(4), options=PAIRS),
    "plaquette": Case(lambda: plaquette(8), options=PAIRS),
    "doped": Case(lambda: plaquette(6), options=PAIRS),
    "hubbard4": Case(lambda: hubbard(4), options=PAIRS | {"tol": 1e-6}),
    "ring5": Case(lambda: hubbard_ring(5), options=PAIRS | {"tol": 1e-6}),
    "heisenberg7": Case(lambda: heisenberg(7), "gmn"),
    "heisenberg8": Case(lambda: heisenberg(8), "gmn"),
    "random6": Case(lambda: random_modes(6)),
    "qubits6": Case(lambda: random_qubits(6), "gmn", {"tol": 1e-5}),
    "kitaev7": Case(lambda: kitaev(7), options={"tol": 1e-6}),
    "kitaev8": Case(lambda: kitaev(8), options={"tol": 1e-5}),
    "kitaev2222": Case(lambda: kitaev(8), options=PAIRS | {"tol": 1e-4}),
    "kitaev333": Case(lambda: kitaev(9), options={"party_size": 3, "tol": 1e-3}),
    "tolerance6": Case(lambda: kitaev(6), "tolerance"),
    "death6": Case(lambda: np.array(6), "death"),
    "observables6": Case(lambda: two_body_values(random_modes(6)), "observables", {"n_modes": 6}),
    "plan5": Case(lambda: kitaev(5), "plan"),
}
HUGE = {
    "ring6": Case(lambda: hubbard_ring(6), options=PAIRS | {"tol": 1e-3}),
    "kitaev9": Case(lambda: kitaev(9), options={"tol": 1e-3}),
}
