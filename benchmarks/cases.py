"""The benchmark's problems."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import openfermion as of

import openfermion_fgmn as fg


@dataclass(frozen=True)
class Case:
    """A state, or a stack of them, cut into equal parties of consecutive modes."""

    make: Callable[[], np.ndarray]
    party_size: int = 1
    tol: float = 1e-7
    baselines: tuple[str, ...] = ()
    fermionic: bool = True


def kitaev(n_modes, beta=2.0):
    """Return the central sites of the critical 1000-site chain."""
    chain = fg.thermal_state(fg.models.kitaev_chain(1000), beta)
    first = (1000 - n_modes) // 2
    return chain.reduce(range(first, first + n_modes)).to_matrix()


def hubbard(n_sites):
    """Return the open half-filled Hubbard chain at U = 4 and beta = 2."""
    chain = of.fermi_hubbard(n_sites, 1, 1.0, 4.0, chemical_potential=2.0, periodic=False)
    return fg.thermal_state(chain, 2.0).to_matrix()


def random_modes(n_modes, seed=0):
    """Return a complex state of full rank with no symmetry but parity, and a nonzero fGMN."""
    pure = fg.models.random_state(n_modes, rank=1, seed=(seed, 0)).to_matrix()
    return (pure + fg.models.random_state(n_modes, seed=(seed, 1)).to_matrix()) / 2


def random_qubits(n_qubits):
    """Return a complex state of full rank with no symmetry at all, and a nonzero GMN."""
    columns = np.random.default_rng(0).normal(size=(2**n_qubits, 2**n_qubits, 2)) @ [1, 1j]
    columns[:, 0] *= 2 ** (n_qubits / 2)
    return columns @ columns.conj().T / np.linalg.norm(columns) ** 2


SMALL, BOTH = ("small",), ("literal", "small")
STANDARD = {
    "batch3": Case(lambda: np.array([random_modes(3, k) for k in range(2000)]), baselines=SMALL),
    "kitaev3": Case(lambda: kitaev(3), baselines=BOTH),
    "kitaev4": Case(lambda: kitaev(4), baselines=BOTH),
    "kitaev5": Case(lambda: kitaev(5), baselines=SMALL),
    "kitaev222": Case(lambda: kitaev(6), 2, baselines=SMALL),
    "hubbard3": Case(lambda: hubbard(3), 2, baselines=SMALL),
    "random4": Case(lambda: random_modes(4), baselines=SMALL),
    "random5": Case(lambda: random_modes(5)),
    "kitaev6": Case(lambda: kitaev(6)),
    "kitaev6_ground": Case(lambda: kitaev(6, np.inf)),
}
LARGE = {
    "hubbard4": Case(lambda: hubbard(4), 2, tol=1e-6),
    "kitaev7": Case(lambda: kitaev(7), tol=1e-6),
    "kitaev2222": Case(lambda: kitaev(8), 2, tol=1e-4),
    "kitaev333": Case(lambda: kitaev(9), 3, tol=1e-3),
    "kitaev8": Case(lambda: kitaev(8), tol=1e-2),
    "random6": Case(lambda: random_modes(6)),
    "qubits6": Case(lambda: random_qubits(6), tol=1e-5, fermionic=False),
}
