"""`State`: one public face for every representation, with its ways out to other libraries."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .adapters.openfermion import operators as openfermion
from .adapters.qiskit import quantum_info as qiskit
from .adapters.readings import SPIN_ORDERS, StateReading
from .adapters.table import read_operator
from .errors import check_choice, check_modes, check_parties, check_real, warn
from .fock.basis import interleaving
from .fock.majorana import hermitian_defect
from .fock.matrices import from_matrix
from .limits import require_memory
from .states.columns import as_columns
from .states.entropy import entropy
from .states.precision import Precision
from .states.representation import Representation
from .states.spin_order import warn_of_spin_blocks
from .states.superselected import RULES, Superselected

if TYPE_CHECKING:
    from openfermion import FermionOperator, MajoranaOperator
    from qiskit.quantum_info import DensityMatrix


@dataclass(frozen=True, eq=False, repr=False)
class State:
    """A fermionic state. Make one with `as_state`, `ground_state` or their siblings.

    Attributes:
        energy: The mean energy, for a ground or thermal state; else None.
        discarded_weight: What was cut off a matrix product state: by DMRG, the most on one bond
            in the last sweep; by `evolve`, all that was lost since. None if nothing is known of it.
        converged: Whether DMRG's sweeps settled, and `evolve`'s time steps were short enough.
    """

    _held: Representation
    energy: float | None = None
    _precision: Precision = field(default_factory=Precision)
    _spin_order: str | None = None
    discarded_weight: float | None = None
    converged: bool | None = None

    @classmethod
    def _of(cls, reading: StateReading) -> "State":
        return cls(reading.held, None, reading.precision, reading.spin_order)

    @property
    def _reading(self) -> StateReading:
        return StateReading(self._held, self._precision, True, self._spin_order)

    def __repr__(self) -> str:
        energy = "" if self.energy is None else f", energy={self.energy:.10g}"
        weight = self.discarded_weight
        quality = (
            "" if weight is None else f", discarded_weight={weight:.1e}, converged={self.converged}"
        )
        return f"State(n_modes={self.n_modes}{energy}{quality})"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self.to_matrix(), dtype)

    @property
    def n_modes(self) -> int:
        """The number of modes."""
        return self._held.n_modes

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
            warn_of_spin_blocks(self._held, self._spin_order, [kept])
        energy = self.energy if len(kept) == self.n_modes else None
        return replace(self, _held=self._held.reduce(kept), energy=energy, _spin_order=None)

    def interleave_spins(self) -> "State":
        """Regroup modes from all up, then all down, to up and down of each site in turn."""
        if self.n_modes % 2:
            raise ValueError(f"{self.n_modes} modes make no two spin blocks. Reorder with reduce.")
        return replace(self.reduce(interleaving(self.n_modes)), _spin_order="interleaved")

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
        warn_of_spin_blocks(self._held, self._spin_order, checked)
        held, precision = (
            Superselected(self._held, checked, rule),
            replace(self._precision, pure=False),
        )
        return replace(self, _held=held, energy=None, _precision=precision)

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
            warn_of_spin_blocks(self._held, self._spin_order, [kept])
        return entropy(self._held, kept) / unit

    def expectation(self, op: Any) -> float | complex:
        """Return tr(rho op): a float if ``op`` is Hermitian, else a complex number.

        Args:
            op: An operator of any library that `ground_state` takes, or a matrix.
        """
        reading = read_operator(op, spinful=bool(self._spin_order))
        polynomial, width = reading.polynomial, reading.width
        if width > self.n_modes or (reading.fixed_width and width < self.n_modes):
            raise ValueError(
                f"the operator acts on {width} modes, but the state has {self.n_modes}. "
                "Reduce the state, or widen the operator."
            )
        value = self._in_spin_order(reading.spin_order).expectation(polynomial)
        size = max(map(abs, polynomial.values()), default=0)
        return float(value.real) if hermitian_defect(polynomial) <= 1e-12 * size else complex(value)

    def _in_spin_order(self, wanted: str | None) -> Representation:
        if {wanted, self._spin_order} != set(SPIN_ORDERS):
            return self._held
        warn(
            f'the state has the spin order "{self._spin_order}", and the operator "{wanted}". They '
            "were matched by site and spin, not by the numbers of their modes."
        )
        order = interleaving(self.n_modes)
        return self._held.reduce(np.argsort(order).tolist() if wanted == "blocks" else order)

    def to_matrix(self) -> np.ndarray:
        """Return the density matrix, with mode 0 as the most significant bit."""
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
        return vector

    def covariance(self) -> np.ndarray:
        """Return the real 2n x 2n matrix <i gamma_j gamma_k>, as `gaussian_state` takes it.

        It fixes the state only if that is Gaussian.
        """
        return self._held.covariance_matrix()

    def to_qiskit(self) -> "DensityMatrix":
        """Return the Jordan-Wigner density matrix, with mode k on qubit k."""
        return qiskit.to_density_matrix(self._held.matrix())

    def to_majorana_operator(self) -> "MajoranaOperator":
        """Return the density operator as a sum of Majorana monomials."""
        return openfermion.to_majorana_operator(from_matrix(self._held.matrix()))

    def to_fermion_operator(self) -> "FermionOperator":
        """Return the density operator as a normal-ordered sum of ladder operators."""
        return openfermion.to_fermion_operator(from_matrix(self._held.matrix()))
