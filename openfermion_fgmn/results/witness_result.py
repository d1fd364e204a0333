"""A witness, and its forms in other libraries."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..adapters.openfermion import symbolic_operators as openfermion
from ..adapters.qiskit import quantum_info as qiskit
from ..assumptions import ledger, merged
from ..display.cards import card
from ..errors import check_choice
from ..fock import majorana
from ..fock.majorana import Polynomial
from ..fock.majorana_matrices import from_matrix
from ..inputs import reconcile
from ..inputs.likely_sites import warn_of_other_sites
from ..inputs.parties import mean_on_parties
from ..inputs.sentences import assume_spin_order
from ..plots.bar_charts import bars
from ..proofs.partition import Parties
from ..proofs.system import for_certificate
from ..proofs.witness import WitnessProof
from ..states.conventions import SPIN_ORDERS, SPINLESS, Settled
from ..states.representation import Representation
from . import wording
from .face import Claim, proof_of

if TYPE_CHECKING:
    from openfermion import FermionOperator, MajoranaOperator
    from qiskit.quantum_info import SparsePauliOp

_ROUNDING = 1e-13  # of the identity's coefficient: a smaller term is an artefact of the arithmetic


@dataclass(frozen=True, eq=False, repr=False)
class Witness(Claim[WitnessProof]):
    """An observable W whose mean is non-negative on every biseparable state.

    Attributes:
        matrix: W on the parties' modes, ascending.
        bounds_measure: Whether minus the mean of W is also a lower bound on the measure, in every
            state. The witness of a threshold only detects entanglement: its scale means nothing.
        assumptions: Those of the result that it came from. They say how its modes were read.
    """

    matrix: np.ndarray
    bounds_measure: bool

    def __repr__(self) -> str:
        return f"Witness(parties={[list(party) for party in self.parties]})"

    def _repr_html_(self) -> str:
        partition = self._proof.partition
        name = wording.measure_name(partition)
        if self.bounds_measure:
            meaning = f"minus its mean is a lower bound on the {name}"
        else:
            meaning = f"a negative mean shows that the {name} is not zero, but not its size"
        size = partition.dimension
        facts = {"meaning": meaning, "matrix": f"{size} by {size}"}
        facts |= wording.partition_fact(partition)
        return card("Witness", facts, assumptions=self.assumptions)

    @property
    def parties(self) -> Parties:
        """The modes of each party, as numbered in the whole system."""
        return self._proof.partition.parties

    @property
    def modes(self) -> tuple[int, ...]:
        """The modes that `matrix` acts on."""
        return self._proof.partition.modes

    def expectation(self, state: Any, *, spin_order: str | None = None) -> float:
        """Return the mean of W in a state of the whole system, or of `modes` alone.

        Args:
            state: Any state that `as_state` takes.
            spin_order: That of the state or the data that W came from, if they named none:
                "interleaved", "blocks" or "spinless". W is then matched by site and spin.
        """
        return mean_on_parties(state, self._proof.partition, self._mean, spin_order)

    def with_spin_order(self, spin_order: str) -> "Witness":
        """Return the same witness, knowing the spin order of the state or data that it came from.

        This moves no mode. It is for a witness that names no order, such as one from counts.

        Args:
            spin_order: "interleaved", "blocks" or "spinless".
        """
        check_choice(spin_order, "spin_order", (*SPIN_ORDERS, SPINLESS))
        partition = reconcile.with_stated_order(self._proof.partition, spin_order)
        with ledger() as noted:
            assume_spin_order("the witness", Settled(spin_order, "stated"))
            warn_of_other_sites(partition.conventions, partition.parties, len(partition.dims))
        proof = replace(self._proof, partition=partition)
        return replace(self, _proof=proof, assumptions=merged(self.assumptions, noted))

    def _mean(self, on_parties: Representation) -> float:
        return float(np.vdot(for_certificate(on_parties).matrix(), self.matrix).real)

    def _polynomial(self) -> Polynomial:
        partition = self._proof.partition
        if set(partition.dims) != {2}:
            raise ValueError(
                f"a witness on qudits {partition.dims} has no operator form. Use matrix."
            )
        return majorana.embed(from_matrix(self.matrix), self.modes, fermionic=partition.of_fermions)

    def to_majorana_operator(self, *, spin_order: str | None = None) -> "MajoranaOperator":
        """Return W on the modes of the whole system. The option is as in `to_fermion_operator`."""
        on_modes = reconcile.for_openfermion(self._polynomial(), self._proof.partition, spin_order)
        return openfermion.to_majorana_operator(on_modes)

    def to_fermion_operator(self, *, spin_order: str | None = None) -> "FermionOperator":
        """Return W on the modes of the whole system, normal ordered.

        Args:
            spin_order: The order to write it in: "interleaved", "blocks" or "spinless". By default
                it is that of the witness's state, with a warning if that may have blocks.
        """
        on_modes = reconcile.for_openfermion(self._polynomial(), self._proof.partition, spin_order)
        return openfermion.to_fermion_operator(on_modes)

    def to_sparse_pauli_op(
        self, *, encoding: str | None = None, spin_order: str | None = None
    ) -> "SparsePauliOp":
        """Return W on the qubits of the whole system, before any transpiler's layout.

        Args:
            encoding: How those qubits hold the modes, as in `as_state`. By default it is
                Jordan-Wigner, with a warning if the witness's state came in another.
            spin_order: That of those qubits: "blocks" for the circuits of ffsim and qiskit-nature,
                "interleaved" or "spinless". By default it is that of the witness's state, with a
                warning if that is interleaved, and did not come from such qubits.
        """
        partition = self._proof.partition
        on_qubits = reconcile.for_qubits(self._polynomial(), partition, encoding, spin_order)
        operator = qiskit.to_sparse_pauli_op(on_qubits, len(partition.dims))
        operator.coeffs = operator.coeffs.real.astype(complex)
        return operator

    def plot(self, ax: Any = None, *, top: int = 16) -> Any:
        """Draw the ``top`` largest terms, and return the matplotlib axes.

        A mode's Majoranas are x = a + a† and y = i(a† - a), and z = 2n - 1. Parties of whole sites
        with spin are named by site, with an arrow for the spin. Qubits have their Paulis. The
        multiple of the identity, which would dwarf the other terms, is written below the axes.
        """
        partition = self._proof.partition
        member = wording.plotted_member_name(partition, lambda: self.matrix)
        polynomial = dict(self._polynomial())
        constant = polynomial.pop(0, 0).real
        terms = []
        for monomial, coefficient in polynomial.items():
            if abs(coefficient) < _ROUNDING * abs(constant):
                continue
            if partition.fermionic:
                label, factor = _on_sites(monomial, has_spin=member == "site")
            else:
                label, factor = _on_qubits(monomial)
            terms.append((f"${label}$", (coefficient * factor).real))
        notes = [f"not drawn: {constant:.4g} times the identity"] if constant else []
        if partition.fermionic and terms:
            notes.append(r"$x = a + a^\dagger$, $y = i(a^\dagger - a)$, $z = 2n - 1$")
        return bars(
            terms,
            ax,
            top=top,
            quantity="coefficient" if self.bounds_measure else "coefficient, up to a factor",
            kind=f"term, by {member}",
            notes=notes,
            empty="the witness has no terms",
        )

    def verify(self) -> bool:
        """Check :math:`W = P + Q^R` on every cut. Return True, or raise a `CertificateError`."""
        proof_of(self).misses()
        return True


def _on_sites(monomial: int, *, has_spin: bool) -> tuple[str, complex]:
    """Return a Hermitian product of x, y and z, and the monomial over it. Here x y = -i z."""
    modes = majorana.modes_of([monomial])
    letters = ["1xyz"[monomial >> 2 * mode & 3] for mode in modes]
    arrows = r"\uparrow", r"\downarrow"
    sites = (f"{mode // 2}{arrows[mode % 2]}" if has_spin else mode for mode in modes)
    needs_i = (len(letters) - letters.count("z")) % 4 == 2
    label = "".join(f"{letter}_{{{site}}}" for letter, site in zip(letters, sites, strict=True))
    return r"i\," * needs_i + label, (-1j) ** (letters.count("z") + needs_i)


def _on_qubits(monomial: int) -> tuple[str, complex]:
    x, z, phase = majorana.to_pauli(monomial)
    return "".join(f"{letter}_{{{qubit}}}" for qubit, letter in majorana.to_letters(x, z)), phase
