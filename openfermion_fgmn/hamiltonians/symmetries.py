"""What a Hamiltonian conserves, and so how its spins may be ordered."""

from collections.abc import Sequence

import numpy as np

from ..fock import majorana
from ..fock.basis import interleaving
from ..fock.ladders import normal_ordered
from ..fock.majorana import Polynomial
from .equilibrium import CONSERVED


def _largest(polynomial: Polynomial) -> float:
    return max((abs(c) for monomial, c in polynomial.items() if monomial), default=0.0)


def conserves(hamiltonian: Polynomial, charges: Sequence[float]) -> bool:
    """Return whether a Hamiltonian commutes with sum_j charges[j] n_j."""
    commutator = majorana.collect(
        majorana.times((majorana.on_modes([mode]), charges[mode]), term)
        for term in hamiltonian.items()
        for mode in majorana.modes_of([term[0]])
        if (term[0] & majorana.on_modes([mode])).bit_count() == 1
    )
    return _largest(commutator) <= CONSERVED * _largest(hamiltonian)


def n_charges(hamiltonian: Polynomial, n_modes: int) -> int:
    """Return how many independent sums of occupations a Hamiltonian conserves."""
    gram, least = np.zeros((n_modes, n_modes)), CONSERVED * _largest(hamiltonian)
    for term, coefficient in normal_ordered(hamiltonian).items():
        if abs(coefficient) > least and term:
            modes, creates = np.transpose(term)
            np.add.at(gram, (modes[:, None], modes), np.outer(2 * creates - 1, 2 * creates - 1))
    return n_modes - int(np.linalg.matrix_rank(gram, hermitian=True))


def site_modes(n_modes: int, spin_order: str) -> list[int]:
    """Return the up and down mode of each site in turn."""
    return interleaving(n_modes) if spin_order == "blocks" else list(range(n_modes))


def conserves_sz(hamiltonian: Polynomial, n_modes: int, spin_order: str) -> bool:
    """Return whether a Hamiltonian conserves N up - N down, with the spins in that order."""
    charges = np.zeros(n_modes)
    charges[site_modes(n_modes, spin_order)] = [1, -1] * (n_modes // 2)
    return conserves(hamiltonian, charges.tolist())


def treats_spins_alike(hamiltonian: Polynomial, n_modes: int, spin_order: str) -> bool:
    """Return whether exchanging up and down leaves a Hamiltonian as it is."""
    modes = site_modes(n_modes, spin_order)
    partners = [modes[at ^ 1] for at in np.argsort(modes).tolist()]
    flipped = majorana.embed(hamiltonian, partners, fermionic=True)
    change = majorana.collect([*hamiltonian.items(), *((m, -c) for m, c in flipped.items())])
    return _largest(change) <= 1e-7 * _largest(hamiltonian)


def conserves_spin(hamiltonian: Polynomial, n_modes: int) -> bool:
    """Return whether a Hamiltonian commutes with Sz and Sx, with up on the even modes."""
    if not conserves_sz(hamiltonian, n_modes, "interleaved"):
        return False
    # Sx turns each Majorana into the other one of the other spin, up to a sign.
    commutator = majorana.collect(
        majorana.word(
            [k ^ 3 if k == turned else k for k in majorana.bits(monomial)], (-1) ** turned * c
        )
        for monomial, c in hamiltonian.items()
        for turned in majorana.bits(monomial)
    )
    return _largest(commutator) <= 1e-7 * _largest(hamiltonian)


def total_spin_squared(n_modes: int) -> Polynomial:
    """Return S^2 = S- S+ + Sz (Sz + 1), with up on the even modes."""
    ups, modes = range(0, n_modes, 2), range(n_modes)
    products = [([(p + 1, 1), (p, 0), (q, 1), (q + 1, 0)], 1.0) for p in ups for q in ups]
    products += [
        ([(p, 1), (p, 0), (q, 1), (q, 0)], (-1) ** (p + q) / 4) for p in modes for q in modes
    ]
    products += [([(p, 1), (p, 0)], (-1) ** p / 2) for p in modes]
    return majorana.collect(term for own in products for term in majorana.ladder_terms(*own))
