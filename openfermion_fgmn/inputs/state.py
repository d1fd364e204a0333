"""`State`: one public face for every representation, with its ways out to other libraries."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..adapters.foreign import described
from ..adapters.openfermion import symbolic_operators as openfermion
from ..adapters.qiskit import quantum_info as qiskit
from ..adapters.readings import Holder, StateReading, reading_in
from ..adapters.table import is_array
from ..assumptions import Assumptions, accounted, as_a_step, assume, let_overhear
from ..display.cards import card
from ..errors import check_choice, check_modes, check_parties, check_real, warn
from ..fock.majorana import Polynomial, hermitian_defect
from ..fock.majorana_matrices import from_matrix
from ..fock.occupation_basis import BIT_ORDERS
from ..limits import require_memory
from ..states.columns import as_columns
from ..states.conventions import Conventions, site_modes
from ..states.representation import Representation
from ..states.superselected import RULES, Superselected
from . import reconcile
from .likely_sites import warn_of_other_sites, warn_of_unlikely_parties
from .read_operators import read_operator
from .shown_spins import with_shown_spins

if TYPE_CHECKING:
    from openfermion import FermionOperator, MajoranaOperator
    from qiskit.quantum_info import DensityMatrix


@dataclass(frozen=True, eq=False, repr=False)
class State(Holder):
    """A fermionic state. Make one with `as_state`, `ground_state` or their siblings.

    Attributes:
        energy: The mean energy, for a ground or thermal state; else None.
        discarded_weight: What was cut off a matrix product state: by DMRG, the most on one bond
            in the last sweep; by evolving or cooling, all that was lost on the way. None if nothing
            is known of it.
        converged: Whether DMRG's sweeps settled in a state that two starts found, and the steps of
            an evolution or a cooling were short enough.
        assumptions: Sentences on how the state was read or found. Each result takes them over.
        variance: That of the energy, in the state that DMRG found.
        error: For an evolved or cooled matrix product state, how far truncation and steps may
            have taken the whole state from the true one, as a trace distance.
        step_error: The part of that which comes from the length of the steps.
    """

    _reading: StateReading
    energy: float | None = None
    discarded_weight: float | None = None
    converged: bool | None = None
    assumptions: Assumptions = ()
    variance: float | None = None
    error: float | None = None
    step_error: float | None = None

    @property
    def _held(self) -> Representation:
        return self._reading.representation

    @property
    def _conventions(self) -> Conventions:
        return with_shown_spins(self._reading)

    def __repr__(self) -> str:
        text = f"n_modes={self.n_modes}"
        if self.energy is not None:
            text += f", energy={self.energy:.10g}"
        if self.discarded_weight is not None:
            text += f", discarded_weight={self.discarded_weight:.1e}, converged={self.converged}"
        return f"State({text})"

    def _repr_html_(self) -> str:
        facts = {"modes": str(self.n_modes)}
        if self.energy is not None:
            facts["energy"] = f"{self.energy:.10g}"
        accuracy = {
            "variance of the energy": self.variance,
            "discarded weight": self.discarded_weight,
            "error of truncation and steps": self.error,
            "error of the steps alone": self.step_error,
        }
        facts |= {name: f"{size:.1e}" for name, size in accuracy.items() if size is not None}
        has_fallen_short = self.converged is not None and not self.converged
        caveat = "Not converged: bounds hold for this state, which may not be the one you meant."
        caveats = [caveat] if has_fallen_short else []
        return card("Fermionic state", facts, caveats=caveats, assumptions=self.assumptions)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self.to_matrix(), dtype)

    @property
    def n_modes(self) -> int:
        """The number of modes."""
        return self._held.n_modes

    @accounted
    def reduce(self, modes: Iterable[int]) -> "State":
        """Return the fermionic partial trace onto ``modes``, which become modes 0, 1, ...

        Listing every mode reorders them, with the exchange signs, and keeps ``energy``.

        Examples:
            >>> import openfermion_fgmn as fg
            >>> pair = fg.as_state([0.6, 0, 0, 0.8])
            >>> print(pair.reduce([1, 0]).to_matrix()[0, 3])
            -0.48
        """
        kept = check_modes(modes, self.n_modes)
        if not kept:
            raise ValueError("modes is empty. Keep at least one mode.")
        if len(kept) < self.n_modes:
            warn_of_other_sites(self._conventions, [kept], self.n_modes)
        energy = self.energy if len(kept) == self.n_modes else None
        if kept != list(range(self.n_modes)):
            listed = _listed(kept)
            step = f"The state was reduced to its modes {listed}, which became modes 0, 1, ..."
            assume(as_a_step(step, self.assumptions))
        conventions = self._conventions.reduced(kept, self.n_modes)
        return replace(changed(self, self._held.reduce(kept), conventions), energy=energy)

    @accounted
    def interleave_spins(self) -> "State":
        """Regroup modes from all up, then all down, to up and down of each site in turn."""
        if self.n_modes % 2:
            raise ValueError(f"{self.n_modes} modes make no two spin blocks. Reorder with reduce.")
        before = self._conventions
        if before.apparent_spins == "interleaved" and self.n_modes > 2:
            verb = "look" if before.spins is None else "are"
            warn(
                f"the state's spins {verb} interleaved already, so regrouping them has mixed up "
                "its sites. Use the state as it was."
            )
        if before.spins != "blocks":
            before = before.with_spins("blocks", "known")
        assume("The modes were regrouped from all up, then all down, to up and down of each site.")
        order = site_modes(self.n_modes, "blocks")
        conventions = before.reduced(order, self.n_modes).with_spins("interleaved", "known")
        return replace(changed(self, self._held.reduce(order), conventions), energy=self.energy)

    @accounted
    def superselected(self, parties: Iterable[int | Iterable[int]], rule: str) -> "State":
        """Return the state without coherence between the parties' local charges.

        The modes keep their numbers, so the same parties go to the measure.

        Args:
            parties: The modes of each party.
            rule: "parity" or "number": the charge that no party can superpose.

        Examples:
            >>> import openfermion_fgmn as fg
            >>> shared = fg.as_state([0, 0.6, 0.8, 0])
            >>> round(fg.fgmn(shared.superselected([0, 1], "parity")).value, 6)
            0.0
        """
        check_choice(rule, "rule", RULES)
        checked = check_parties(parties, self.n_modes)
        warn_of_unlikely_parties(self._conventions, parties, checked, self.n_modes)
        listed = [list(party) for party in checked]
        assume(f"The coherence between values of the {rule} was removed on the parties {listed}.")
        state = Superselected(self._held, checked, rule)
        return changed(self, state, self._conventions.mixed())

    def entropy(self, modes: Iterable[int] | None = None, *, base: float = 2) -> float:
        """Return the von Neumann entropy of some modes, by default of all.

        Args:
            modes: The modes.
            base: Of the logarithm: 2 for bits, ``math.e`` for natural units.

        Examples:
            >>> import openfermion_fgmn as fg
            >>> round(fg.models.ghz(4).entropy([0, 1]), 6)
            1.0
        """
        unit = math.log(check_real(base, "base", 1, strict=True))
        kept = check_modes(range(self.n_modes) if modes is None else modes, self.n_modes)
        if 0 < len(kept) < self.n_modes:
            warn_of_other_sites(self._conventions, [kept], self.n_modes)
        let_overhear(self.assumptions, as_numbers=True)
        return self._held.entropy_of(kept) / unit

    def expectation(
        self,
        op: Any,
        *,
        encoding: str | None = None,
        spin_order: str | None = None,
        n_sites: int | None = None,
        laid_out: bool | None = None,
        bit_order: str | None = None,
    ) -> float | complex:
        """Return the mean of an operator: a float if ``op`` is Hermitian, else a complex number.

        Args:
            op: An operator of any library that `ground_state` takes, or a matrix.
            encoding: How the qubits of Paulis or a matrix hold the modes, as in `as_state`.
            spin_order: That of the operator: "interleaved", "blocks" or "spinless". Without it you
                are warned if it matters, unless state and operator both follow OpenFermion.
            n_sites: The length of its spin blocks, if it is written for the first sites alone.
            laid_out: Beside a transpiled circuit, whether ``op`` went through ``apply_layout``.
            bit_order: For a bare matrix, as in `as_state`. By default mode 0 is the highest bit,
                with a warning if the state came in another order, as from Qiskit or QuSpin.
        """
        check_choice(bit_order, "bit_order", (*BIT_ORDERS, None))
        has_spin = reconcile.has_certain_spins(self._reading.conventions)
        written = read_operator(op, encoding=encoding, spin_order=spin_order, spinful=has_spin)
        if is_array(op):
            written = reconcile.in_bit_order(self._reading, written, bit_order)
        elif bit_order is not None:
            raise ValueError(
                f"bit_order applies to arrays; {described(op)} knows its own. Drop it."
            )
        on_modes = reconcile.operator_for(
            self._reading, written, is_hamiltonian=False, laid_out=laid_out, n_sites=n_sites
        )
        let_overhear(self.assumptions, as_numbers=True)
        polynomial = on_modes.polynomial
        value = self._held.expectation(polynomial)
        size = max(map(abs, polynomial.values()), default=0)
        return float(value.real) if hermitian_defect(polynomial) <= 1e-12 * size else complex(value)

    def to_matrix(self) -> np.ndarray:
        """Return the density matrix, with mode 0 as the most significant bit."""
        let_overhear(self.assumptions, as_numbers=True)
        return self._held.matrix().copy()

    def to_vector(self) -> np.ndarray:
        """Return the amplitudes of a pure state, with mode 0 as the most significant bit.

        A state that was not given as a vector gets an arbitrary global phase.
        """
        what = f"A vector on {self.n_modes} modes"
        require_memory(32 << self.n_modes, what, "Reduce to a few modes, and use to_matrix.")
        state = as_columns(self._held)
        factor = state.factor[:, [abs(state.factor).power(2).sum(0).argmax()]].toarray()[:, 0]
        factor = factor / np.linalg.norm(factor)
        if (rest := 1 - np.linalg.norm(factor.conj() @ state.factor) ** 2) > 1e-10:
            raise ValueError(
                f"the state is mixed: a weight of {rest:.1e} lies outside its heaviest vector. "
                "Use to_matrix."
            )
        vector = np.zeros(1 << self.n_modes, factor.dtype)
        vector[state.kets] = factor
        let_overhear(self.assumptions, as_numbers=True)
        return vector

    def covariance(self) -> np.ndarray:
        r"""Return the matrix :math:`\langle i\gamma_j\gamma_k\rangle`, for `gaussian_state`.

        It fixes the state only if that is Gaussian.
        """
        let_overhear(self.assumptions, as_numbers=True)
        return self._held.covariance_matrix()

    def to_qiskit(
        self, *, encoding: str | None = None, spin_order: str | None = None
    ) -> "DensityMatrix":
        """Return the density matrix, with mode k on qubit k.

        Args:
            encoding: How the qubits are to hold the modes, as in `as_state`. By default it is
                Jordan-Wigner, with a warning if the state came in another.
            spin_order: The order to write it in: "blocks" for the qubits of ffsim and
                qiskit-nature, "interleaved" or "spinless". By default it is the state's own, with
                a warning if that is interleaved, and the state did not come from such qubits.
        """
        let_overhear(self.assumptions, as_numbers=True)
        matrix = reconcile.state_for_qubits(self._reading, encoding, spin_order)
        return qiskit.to_density_matrix(matrix)

    def to_majorana_operator(self, *, spin_order: str | None = None) -> "MajoranaOperator":
        """Return the density operator as Majoranas. The option is as in `to_fermion_operator`."""
        return openfermion.to_majorana_operator(self._polynomial(spin_order))

    def to_fermion_operator(self, *, spin_order: str | None = None) -> "FermionOperator":
        """Return the density operator as a normal-ordered sum of ladder operators.

        Args:
            spin_order: The order to write it in: "interleaved", "blocks" or "spinless". By default
                it is the state's own, with a warning if that may be blocks.
        """
        return openfermion.to_fermion_operator(self._polynomial(spin_order))

    def _polynomial(self, spin_order: str | None) -> Polynomial:
        let_overhear(self.assumptions, as_numbers=True)
        return from_matrix(reconcile.state_for_openfermion(self._reading, spin_order))


def state_of(held: Representation, conventions: Conventions | None = None) -> State:
    """Return the public face of a state of fermions."""
    return State(StateReading(held, conventions or Conventions(), of_fermions=True))


def reading_of(state: State) -> StateReading:
    """Return the record beneath a state."""
    reading = reading_in(state)
    assert isinstance(reading, StateReading)
    return reading


def changed(state: State, held: Representation, conventions: Conventions) -> State:
    """Return what a state has become. All that was assumed of it stays; its energy does not."""
    reading = StateReading(held, conventions, of_fermions=True)
    return replace(state, _reading=reading, energy=None)


def _listed(modes: list[int]) -> str:
    """Write a list of modes, and a long run of them by its ends."""
    is_long_run = len(modes) > 4 and modes == list(range(modes[0], modes[-1] + 1))
    return f"{modes[0]} to {modes[-1]}" if is_long_run else str(modes)
