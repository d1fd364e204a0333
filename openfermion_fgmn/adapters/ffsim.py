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
    # Each factor of a term is (creates, spin, orbital), where spin 0 is up.
    factors = [factor for term in op for factor in term]
    modes_per_orbital = 1 if spinless else 2
    width = modes_per_orbital * width_of(orbital for _, _, orbital in factors)
    terms = []
    for term, coefficient in op.items():
        ladders = [(modes_per_orbital * orbital + spin, creates) for creates, spin, orbital in term]
        terms += majorana.ladder_terms(ladders, number(coefficient))
    conventions = Conventions().with_spins(None if spinless else "interleaved", "known")
    spins = {spin for _, spin, _ in factors}
    up_alone = not spinless and spins == {0}  # which is how ffsim writes a spinless operator too
    return OperatorReading(
        majorana.collect(terms), width, conventions=conventions, maybe_spinless=up_alone
    )


def read_hamiltonian(hamiltonian: Any) -> OperatorReading:
    """Return any of ffsim's Hamiltonians."""
    import ffsim

    spinless = is_a(hamiltonian, "ffsim", "MolecularHamiltonianSpinless")
    reading = read_operator(ffsim.fermion_operator(hamiltonian), spinless=spinless)
    return replace(reading, width=hamiltonian.norb * (1 if spinless else 2))
