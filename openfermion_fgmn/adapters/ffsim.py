"""ffsim, whose vectors are laid out as PySCF's. Spin s of orbital p becomes mode 2p + s."""

from dataclasses import replace
from typing import Any

from ..fock import majorana
from ..states.conventions import Conventions
from .foreign import is_a
from .pyscf import read_fci
from .readings import Hints, OperatorReading, StateReading, number, width_of


def read_state(vector: Any, hints: Hints) -> StateReading:
    """Return a StateVector."""
    return read_fci(vector.vec, vector.norb, vector.nelec)


def read_operator(op: Any, *, spinless: bool = False) -> OperatorReading:
    """Return a FermionOperator. If it is spinless, orbital p is mode p."""
    actions = [action for term in op for action in term]
    per_orbital = 1 if spinless else 2
    width = per_orbital * width_of(orbital for _, _, orbital in actions)
    terms = [
        part
        for term, coefficient in op.items()
        for part in majorana.ladder_terms(
            [(per_orbital * orbital + spin, creates) for creates, spin, orbital in term],
            number(coefficient),
        )
    ]
    conventions = Conventions().with_spins(None if spinless else "interleaved", "known")
    up_alone = bool(actions) and not spinless and not any(spin for _, spin, _ in actions)
    return OperatorReading(
        majorana.collect(terms), width, conventions=conventions, maybe_spinless=up_alone
    )


def read_hamiltonian(hamiltonian: Any) -> OperatorReading:
    """Return any of ffsim's Hamiltonians."""
    import ffsim

    spinless = is_a(hamiltonian, "ffsim", "MolecularHamiltonianSpinless")
    reading = read_operator(ffsim.fermion_operator(hamiltonian), spinless=spinless)
    return replace(reading, width=hamiltonian.norb * (1 if spinless else 2))
