"""Entanglement witnesses, with the decomposition that proves them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import plots
from ..adapters.openfermion import operators as openfermion
from ..adapters.qiskit import quantum_info as qiskit
from ..adapters.table import is_array, read_state
from ..constructors.states import as_state
from ..fock import majorana
from ..fock.majorana import Polynomial
from ..fock.matrices import from_matrix
from ..linalg.hermitian import EPS
from ..state import State
from . import checks
from .partition import Parties, Partition
from .system import prepare, reduce

if TYPE_CHECKING:
    from openfermion import FermionOperator, MajoranaOperator
    from qiskit.quantum_info import SparsePauliOp


def frozen(array: np.ndarray) -> np.ndarray:
    """Return a view that cannot be written to."""
    view = array.view()
    view.flags.writeable = False
    return view


@dataclass(frozen=True, eq=False, repr=False)
class Witness:
    """An observable W whose mean is non-negative on every biseparable state.

    Attributes:
        matrix: W on the parties' modes, ascending.
        bounds_measure: Whether -<W> is also a lower bound on the measure, for every state. The
            witness of a threshold only detects: its scale means nothing.
    """

    matrix: np.ndarray
    bounds_measure: bool
    _partition: Partition
    _parts: np.ndarray  # Q^R of each cut; the rest of W is its P

    def __post_init__(self) -> None:
        object.__setattr__(self, "matrix", frozen(self.matrix))

    def __repr__(self) -> str:
        return f"Witness(parties={[list(party) for party in self.parties]})"

    @property
    def parties(self) -> Parties:
        """The modes of each party, as numbered in the whole system."""
        return self._partition.parties

    @property
    def modes(self) -> tuple[int, ...]:
        """The modes that `matrix` acts on."""
        return self._partition.modes

    def expectation(self, state: Any) -> float:
        """Return tr(rho W), for a state of the whole system or of `modes` alone."""
        partition = self._partition
        if set(partition.dims) != {2}:
            alone = is_array(state) and np.shape(state)[0] == partition.dimension
            parties, dims = (
                (partition.local, partition.kept_dims) if alone else (self.parties, partition.dims)
            )
            held = prepare(state, parties, fermionic=False, dims=dims).state
        else:
            if isinstance(state, State) and not partition.of_fermions:
                state = state.to_matrix()
            held = as_state(state)._held if partition.of_fermions else read_state(state).held
            if held.n_modes != len(self.modes) and held.n_modes <= self.modes[-1]:
                raise ValueError(
                    f"the witness acts on modes {list(self.modes)}, but the state has "
                    f"{held.n_modes}. Pass a state of the whole system, or of just those modes."
                )
            held = reduce(held, partition)
        return float(np.vdot(held.matrix(), self.matrix).real)

    def _polynomial(self) -> Polynomial:
        if set(self._partition.dims) != {2}:
            raise ValueError(
                f"a witness on qudits {self._partition.dims} has no operator form. Use matrix."
            )
        return majorana.embed(
            from_matrix(self.matrix), self.modes, fermionic=self._partition.of_fermions
        )

    def to_majorana_operator(self) -> "MajoranaOperator":
        """Return W on the modes of the whole system."""
        return openfermion.to_majorana_operator(self._polynomial())

    def to_fermion_operator(self) -> "FermionOperator":
        """Return W on the modes of the whole system, normal ordered."""
        return openfermion.to_fermion_operator(self._polynomial())

    def to_sparse_pauli_op(self) -> "SparsePauliOp":
        """Return W on the qubits of the whole system, with its Jordan-Wigner strings."""
        operator = qiskit.to_sparse_pauli_op(self._polynomial(), len(self._partition.dims))
        operator.coeffs = operator.coeffs.real.astype(complex)
        return operator

    def plot(self, ax: Any = None, *, top: int = 16) -> Any:
        """Draw the ``top`` largest terms, and return the matplotlib axes.

        A site's Majoranas are x = a + a† and y = i(a† - a), and z = 2n - 1. If the parties are
        sites whose spin the witness conserves, arrows give the spin. Qubits have their Paulis.
        """
        polynomial, terms = self._polynomial(), {}
        has_spin = self._partition.has_spin(self.matrix)
        for monomial, coefficient in polynomial.items():
            label, factor = (
                _on_sites(monomial, has_spin) if self._partition.fermionic else _on_qubits(monomial)
            )
            terms[f"${label or 1}$"] = (coefficient * factor).real
        key = r"$x = a + a^\dagger$, $y = i(a^\dagger - a)$, $z = 2n - 1$"
        kind = f"term of the witness, by site\n{key}" if self._partition.fermionic else "Pauli term"
        return plots.bars(terms, "coefficient", kind, top, ax)

    def verify(self) -> bool:
        """Check W = P + Q^R on every cut. Return True, or raise a `CertificateError`."""
        self._misses()
        return True

    def _misses(self) -> tuple[float, float]:
        """Check the witness, and return by how much rounding Q and P miss their conditions."""
        partition, of_q, of_p = self._partition, 0.0, 0.0
        checks.require_operator(self.matrix, partition, "the witness")
        checks.require_every_cut(len(self._parts), partition)
        slack = checks.slack_of(self.matrix)
        if self.bounds_measure:
            blur = EPS * float(np.linalg.norm(self.matrix))
            checks.require(blur, "the witness must be small enough to check", checks.BLURRED)
        for cut, part in enumerate(self._parts):
            if self.bounds_measure:
                miss, buffer = checks.require_bounded(part, partition, cut), self.matrix - part
            else:  # a product state sees only the locally even part
                miss = checks.require_positive_transpose(part, partition, cut, "Q^R", slack)
                miss += EPS * float(np.linalg.norm(part))
                buffer = checks.locally_even(self.matrix - part, partition, cut)
            name = f"P on the cut {partition.halves(cut)}"
            negative = checks.require_positive(buffer, partition, name, slack)
            unseen = EPS * float(np.linalg.norm(buffer))  # the error of its eigenvalues
            of_q, of_p = max(of_q, miss), max(of_p, negative + unseen)
        return of_q, of_p


def _on_sites(monomial: int, has_spin: bool) -> tuple[str, complex]:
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
