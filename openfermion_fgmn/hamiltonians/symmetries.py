"""What a Hamiltonian conserves, and so how its spins may be ordered."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ..fock import majorana
from ..fock.ladders import normal_ordered
from ..fock.majorana import Polynomial
from ..states.conventions import site_modes
from .equilibrium import CONSERVED

_SPIN_SYMMETRIC = 1e-7  # of the largest term; integrals from a file may have only eight digits


def _largest(polynomial: Polynomial) -> float:
    """Return the size of the largest term but the constant."""
    sizes = (abs(coefficient) for monomial, coefficient in polynomial.items() if monomial)
    return max(sizes, default=0.0)


def conserves(hamiltonian: Polynomial, charges: Sequence[float]) -> bool:
    """Return whether a Hamiltonian commutes with sum_j charges[j] n_j."""
    # n_j = (1 + i gamma_2j gamma_2j+1) / 2. That pair anticommutes with a term that has just one
    # of its Majoranas, so that the commutator is their product, up to a factor. Others commute.
    commutator = []
    for monomial, coefficient in hamiltonian.items():
        for mode in majorana.modes_of([monomial]):
            pair = majorana.on_modes([mode])
            if (monomial & pair).bit_count() == 1:
                commutator.append(majorana.times((pair, charges[mode]), (monomial, coefficient)))
    return _largest(majorana.collect(commutator)) <= CONSERVED * _largest(hamiltonian)


def n_charges(hamiltonian: Polynomial, n_modes: int) -> int:
    """Return how many independent sums of occupations a Hamiltonian conserves."""
    # Each term changes the occupations by a vector. A conserved sum is orthogonal to all of these,
    # and so lies in the kernel of the sum of their outer products.
    negligible = CONSERVED * _largest(hamiltonian)
    gram = np.zeros((n_modes, n_modes))
    for ladders, coefficient in normal_ordered(hamiltonian).items():
        if ladders and abs(coefficient) > negligible:
            modes, creates = np.transpose(ladders)
            changes = 2 * creates - 1
            np.add.at(gram, (modes[:, None], modes), np.outer(changes, changes))
    return n_modes - int(np.linalg.matrix_rank(gram, hermitian=True))


def conserves_sz(hamiltonian: Polynomial, n_modes: int, spin_order: str) -> bool:
    """Return whether a Hamiltonian conserves N up - N down, with the spins in that order."""
    charges = np.zeros(n_modes)
    charges[site_modes(n_modes, spin_order)] = [1, -1] * (n_modes // 2)
    return conserves(hamiltonian, charges.tolist())


def treats_spins_alike(hamiltonian: Polynomial, n_modes: int, spin_order: str) -> bool:
    """Return whether exchanging up and down leaves a Hamiltonian as it is."""
    modes = site_modes(n_modes, spin_order)
    places = np.argsort(modes).tolist()  # of each mode in that list, where 2p and 2p + 1 are a site
    partners = [modes[place ^ 1] for place in places]
    exchanged = majorana.embed(hamiltonian, partners, fermionic=True)
    negated = [(monomial, -coefficient) for monomial, coefficient in exchanged.items()]
    difference = majorana.collect([*hamiltonian.items(), *negated])
    return _largest(difference) <= _SPIN_SYMMETRIC * _largest(hamiltonian)


def couples_spins(hamiltonian: Polynomial, n_modes: int, spin_order: str) -> bool:
    """Return whether some term acts on both spins, with the spins in that order."""
    modes = site_modes(n_modes, spin_order)
    up = majorana.on_modes(modes[::2])
    down = majorana.on_modes(modes[1::2])
    negligible = CONSERVED * _largest(hamiltonian)
    return any(
        monomial & up and monomial & down and abs(coefficient) > negligible
        for monomial, coefficient in hamiltonian.items()
    )


def conserves_spin(hamiltonian: Polynomial, n_modes: int) -> bool:
    """Return whether a Hamiltonian commutes with Sz and Sx, with up on the even modes."""
    if not conserves_sz(hamiltonian, n_modes, "interleaved"):
        return False
    # The commutator with Sx turns a site's Majoranas 0, 1, 2, 3 into 3, -2, 1, -0, up to a factor.
    # By the product rule, it acts on one Majorana of a term at a time.
    commutator = []
    for monomial, coefficient in hamiltonian.items():
        indices = list(majorana.bits(monomial))
        for turned in indices:
            factors = [index ^ 0b11 if index == turned else index for index in indices]
            commutator.append(majorana.word(factors, (-1) ** turned * coefficient))
    return _largest(majorana.collect(commutator)) <= _SPIN_SYMMETRIC * _largest(hamiltonian)


def total_spin_squared(n_modes: int) -> Polynomial:
    """Return S^2 = S- S+ + Sz Sz + Sz, with up on the even modes."""
    modes = range(n_modes)
    sz = [(-1) ** mode / 2 for mode in modes]
    terms = []
    for p, q in product(modes[::2], repeat=2):
        lowering = [(p + 1, 1), (p, 0)]
        raising = [(q, 1), (q + 1, 0)]
        terms += majorana.ladder_terms(lowering + raising, 1.0)
    for p, q in product(modes, repeat=2):
        terms += majorana.ladder_terms([(p, 1), (p, 0), (q, 1), (q, 0)], sz[p] * sz[q])
    for p in modes:
        terms += majorana.ladder_terms([(p, 1), (p, 0)], sz[p])
    return majorana.collect(terms)
