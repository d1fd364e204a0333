"""The problem of the test of routes, and its answers. Nothing here imports the package.

It is a Hubbard triangle with unequal, complex hoppings, and two up spins and one down spin. A mode
is named by its label, a pair of site and spin, so that an answer holds in any order of the modes.
"""

import itertools
from dataclasses import dataclass, replace
from functools import cache, cached_property, reduce

import cvxpy as cp
import numpy as np
import openfermion as of
import oracles

UP, DOWN = 0, 1
N_SITES, N_MODES, ELECTRONS = 3, 6, (2, 1)
LABELS = {
    "interleaved": tuple((site, spin) for site in range(N_SITES) for spin in (UP, DOWN)),
    "blocks": tuple((site, spin) for spin in (UP, DOWN) for site in range(N_SITES)),
}
CODES = {
    "jordan_wigner": of.jordan_wigner_code(N_MODES),
    "bravyi_kitaev": of.bravyi_kitaev_code(N_MODES),
    "parity": of.parity_code(N_MODES),
}


@cache
def occupations(n_modes):
    """A row for each ket, with mode 0 as its highest bit."""
    return np.array(list(itertools.product((0, 1), repeat=n_modes)))


@cache
def ladder(mode, creates, n_modes):
    sign = -1 if creates else 1
    return (oracles.gamma(2 * mode, n_modes) + sign * 1j * oracles.gamma(2 * mode + 1, n_modes)) / 2


@dataclass(frozen=True, eq=False)
class Hubbard:
    """H = sum of hopping[p, q] c_p^ c_q for each spin, plus U n_up n_down on each site."""

    hopping: np.ndarray
    U: float

    @classmethod
    def drawn(cls, seed):
        entries = oracles.random_matrix(N_SITES, seed)
        bonds = np.triu(entries / abs(entries) * (0.8 + 0.2 * abs(entries)), 1)
        return cls(bonds + bonds.conj().T + np.diag(0.3 * entries.diagonal().real), 2.3)

    @cached_property
    def real(self):
        """The model without its flux, for libraries of real integrals."""
        return replace(self, hopping=np.sign(self.hopping.real) * abs(self.hopping))

    @cached_property
    def free(self):
        """The model without its interaction, for Gaussian states."""
        return replace(self, U=0.0)

    @property
    def repulsion(self):
        """The integrals (pq|rs)."""
        integrals = np.zeros((N_SITES,) * 4)
        np.fill_diagonal(integrals, self.U)
        return integrals

    def terms(self, labels):
        """The terms within some modes, each a tuple of (mode, creates), with their coefficients."""
        terms = {}
        for (i, (p, spin)), (j, (q, other_spin)) in itertools.product(enumerate(labels), repeat=2):
            if spin == other_spin and self.hopping[p, q]:
                terms[(i, 1), (j, 0)] = complex(self.hopping[p, q])
            if p == q and spin < other_spin and self.U:
                terms[(i, 1), (i, 0), (j, 1), (j, 0)] = complex(self.U)
        return terms


def matrix_of(terms, n_modes):
    """The matrix of a sum of products of ladder operators."""
    return sum(
        coefficient
        * reduce(np.matmul, [ladder(*step, n_modes) for step in term], np.eye(2**n_modes))
        for term, coefficient in terms.items()
    )


@cache
def hamiltonian(model, labels):
    return matrix_of(model.terms(labels), len(labels))


@cache
def propagator(model, labels, time):
    energies, vectors = np.linalg.eigh(hamiltonian(model, labels))
    return (vectors * np.exp(-1j * time * energies)) @ vectors.conj().T


@dataclass(frozen=True, eq=False)
class Truth:
    """A density matrix, and the label of each of its modes."""

    rho: np.ndarray
    labels: tuple

    @property
    def order(self):
        """The name of the spin order, if the modes have one."""
        return next((name for name, labels in LABELS.items() if labels == self.labels), None)

    @cached_property
    def vector(self):
        weights, vectors = np.linalg.eigh(self.rho)
        assert weights[-1] > 1 - 1e-12
        return np.where(abs(vectors[:, -1]) > 1e-14, vectors[:, -1], 0)

    def modes(self, labels):
        return [self.labels.index(label) for label in labels]

    def reduced(self, labels, *, fermionic=True):
        """Move some modes to the front, with a sign for each exchange, and trace out the rest."""
        kept, n_modes = self.modes(labels), len(self.labels)
        order = kept + [mode for mode in range(n_modes) if mode not in kept]
        filled = occupations(n_modes)[:, order]
        crossed = np.triu(np.greater.outer(order, order))
        exchanges = np.einsum("ki,ij,kj->k", filled, crossed, filled)
        signs = (-1) ** exchanges if fermionic else np.ones(len(filled))
        sources = np.argsort(filled @ 2 ** np.arange(n_modes)[::-1])
        moved = (np.outer(signs, signs) * self.rho)[np.ix_(sources, sources)]
        blocks = moved.reshape((2 ** len(kept), 2 ** (n_modes - len(kept))) * 2)
        return Truth(np.trace(blocks, axis1=1, axis2=3), tuple(labels))

    def noisy(self, p):
        return replace(self, rho=oracles.noisy(self.rho, p))

    def evolved(self, model, time):
        unitary = propagator(model, self.labels, time)
        return replace(self, rho=unitary @ self.rho @ unitary.conj().T)

    def superselected(self, parties, modulus):
        """Without coherence between the parties' numbers of fermions, counted up to a modulus."""
        rho = self.rho
        for party in parties:
            charge = occupations(len(self.labels))[:, self.modes(party)].sum(1) % modulus
            rho = np.where(np.equal.outer(charge, charge), rho, 0)
        return replace(self, rho=rho)

    def encoded(self, encoding):
        """The state of the qubits that hold these modes."""
        qubits = occupations(N_MODES) @ CODES[encoding].encoder.toarray().T % 2
        sources = np.argsort(qubits @ 2 ** np.arange(N_MODES)[::-1])
        return replace(self, rho=self.rho[np.ix_(sources, sources)])

    def images(self, count, rng):
        """A row of occupations for each shot."""
        weights = np.maximum(self.rho.diagonal().real, 0)
        return rng.choice(occupations(len(self.labels)), count, p=weights / weights.sum())

    def energy(self, model):
        return np.vdot(hamiltonian(model, self.labels), self.rho).real

    def entropy(self, labels):
        weights = np.linalg.eigvalsh(self.reduced(labels).rho)
        weights = weights[weights > 1e-15]
        return -weights @ np.log2(weights)

    def covariance(self):
        n_modes = len(self.labels)
        gammas = np.array([oracles.gamma(index, n_modes) for index in range(2 * n_modes)])
        return (1j * np.tensordot(gammas.conj(), gammas @ self.rho, ((1, 2), (1, 2)))).real

    def negativity(self, labels):
        """Between some modes and the rest."""
        turned = time_reversed(self.rho, self.modes(labels))
        return (np.linalg.norm(turned, "nuc") - 1) / 2

    def qubit_negativity(self, labels):
        n_modes = len(self.labels)
        tensor = self.rho.reshape((2,) * 2 * n_modes)
        for mode in self.modes(labels):
            tensor = tensor.swapaxes(mode, n_modes + mode)
        return (np.linalg.norm(tensor.reshape(self.rho.shape), "nuc") - 1) / 2

    def noise_tolerance(self):
        """Of three modes, which are biseparable just if they mix states on two kets each.

        That is a factor width of two, and holds just if the comparison matrix is positive (Boman,
        Chen, Parekh and Toledo, Linear Algebra Appl. 405, 239).
        """
        comparison = 2 * np.diag(self.rho.diagonal().real) - abs(self.rho)
        least = min(np.linalg.eigvalsh(comparison)[0], 0)
        return least / (least - 1 / 8)


def time_reversed(matrix, modes):
    """An even matrix, with the part that holds each Majorana of some modes multiplied by i."""
    n_modes = oracles.n_modes_of(matrix)
    for index in (2 * mode + second for mode in modes for second in (0, 1)):
        gamma = oracles.gamma(index, n_modes)
        mirrored = gamma @ matrix @ gamma
        matrix = (matrix + mirrored) / 2 + 1j * (matrix - mirrored) / 2
    return matrix


@cache
def equilibrium(model, order, beta=np.inf, electrons=ELECTRONS):
    """The ground or thermal state with so many up and down spins; with None, of all fillings."""
    labels = LABELS[order]
    spins = np.array([spin for _, spin in labels])
    inside = np.ones(2**N_MODES, bool)
    for spin, count in enumerate(electrons or ()):
        inside &= occupations(N_MODES)[:, spins == spin].sum(1) == count
    energies, vectors = np.linalg.eigh(hamiltonian(model, labels)[np.ix_(inside, inside)])
    if np.isinf(beta):
        assert energies[1] - energies[0] > 0.05
        weights = np.eye(len(energies))[0]
    else:
        weights = np.exp(-beta * (energies - energies[0]))
    rho = np.zeros((2**N_MODES,) * 2, complex)
    rho[np.ix_(inside, inside)] = (vectors * weights) @ vectors.conj().T / weights.sum()
    return Truth(rho, labels)


@cache
def two_site_threshold(model):
    """The linear program for the least energy of products of states on one or two sites."""
    weights = cp.Variable(N_SITES)
    rules = []
    for size in (1, 2):
        for sites in itertools.combinations(range(N_SITES), size):
            labels = tuple(itertools.product(sites, (UP, DOWN)))
            least = np.linalg.eigvalsh(hamiltonian(model, labels))[0]
            rules.append(cp.sum(weights[list(sites)]) <= least)
    return -oracles.minimum(-cp.sum(weights), rules)


def beam_splitter(phase):
    """A Hamiltonian that mixes the sites 0 and 2 evenly in a time of pi / 4."""
    hopping = np.zeros((N_SITES, N_SITES), complex)
    hopping[0, 2] = phase
    return Hubbard(hopping + hopping.conj().T, 0.0)


@cache
def stabilizers():
    """The generators of a state for the routes that take only Cliffords."""
    rng = np.random.default_rng(181)  # it entangles the parties of the test in both orders
    generators = [of.MajoranaOperator((2 * mode, 2 * mode + 1), 1j) for mode in range(N_MODES)]
    for degree in (2, 2, 4, 2, 2, 2, 4, 2, 2, 2):
        indices = tuple(rng.choice(2 * N_MODES, degree, replace=False).tolist())
        turn = of.MajoranaOperator(indices, 1 if degree == 2 else 1j)  # its square is -1
        generators = [old if turn.commutes_with(old) else turn * old for old in generators]
    return generators


@cache
def stabilized(order):
    rho = np.eye(2**N_MODES)
    for generator in stabilizers():
        ((indices, coefficient),) = generator.terms.items()
        rho = (rho + coefficient * oracles.monomial(indices, N_MODES) @ rho) / 2
    return Truth(rho, LABELS[order])


MODEL = Hubbard.drawn(0)  # whose ground state enters
QUENCH = Hubbard.drawn(1)  # which enters as an operator
