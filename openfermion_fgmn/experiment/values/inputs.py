"""A caller's observables, as polynomials on checked parties."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...adapters.foreign import is_a
from ...adapters.qiskit import quantum_info as qiskit
from ...adapters.readings import OperatorReading, choose_width
from ...adapters.table import is_array, is_from_qiskit
from ...assumptions import assume
from ...errors import check_parties, warn
from ...fock import majorana
from ...fock.majorana import Polynomial
from ...inputs import reconcile
from ...inputs.likely_sites import warn_of_unlikely_parties
from ...inputs.parties import PartiesLike
from ...inputs.pauli_encoding import likelier_encoding
from ...inputs.read_operators import read_operator
from ...proofs.partition import Partition
from ...states.conventions import OF_QISKITS_DATA
from ..witness_search import measured_partition

_MOST_LISTED = 10  # observables in a message


@dataclass(frozen=True, eq=False)
class Observables:
    """Hermitian operators on the whole system, with a name for each."""

    partition: Partition
    polynomials: Sequence[Polynomial]
    labels: tuple[str, ...]

    @cached_property
    def odd(self) -> np.ndarray:
        """A mask of those with a term that changes the fermion parity."""
        return self._having(lambda monomial: self.partition.fermionic and monomial.bit_count() % 2)

    @cached_property
    def outside(self) -> np.ndarray:
        """A mask of the others that reach outside the parties."""
        modes = self.partition.modes

        def reaches_outside(monomial: int) -> int:
            return majorana.outside(monomial, modes, fermionic=self.partition.fermionic)

        return ~self.odd & self._having(reaches_outside)

    @cached_property
    def local(self) -> list[Polynomial]:
        """Each on the parties' modes alone; zero for those that are odd or reach outside."""
        modes = self.partition.modes
        fermionic = self.partition.fermionic
        return [
            {} if left_out else majorana.restrict(polynomial, modes, fermionic=fermionic)
            for polynomial, left_out in zip(self.polynomials, self.odd | self.outside, strict=True)
        ]

    def _having(self, is_such_a_term: Callable[[int], Any]) -> np.ndarray:
        return np.array([any(map(is_such_a_term, polynomial)) for polynomial in self.polynomials])

    def listed(self, chosen: np.ndarray) -> str:
        """Name some of them for a message."""
        names = [f"{row} ({self.labels[row][:120]})" for row in np.flatnonzero(chosen).tolist()]
        listed = f"observable {', '.join(names[:_MOST_LISTED])}"
        if len(names) > _MOST_LISTED:
            listed += f" and {len(names) - _MOST_LISTED} more"
        return listed


def from_operators(
    operators: Sequence[Any],
    parties: PartiesLike,
    n_modes: int | None,
    *,
    fermionic: bool,
    from_estimator: bool,
) -> Observables:
    """Read Hermitian operators of any supported kind, and Qiskit's labels."""
    bare_rows = [row for row, op in enumerate(operators) if isinstance(op, str | dict)]
    operators = [qiskit.from_labels(op) if isinstance(op, str | dict) else op for op in operators]
    readings = list(map(read_operator, operators))
    labels = tuple(
        f"matrix {row}" if reading.form == "matrix" else _label(op)
        for row, (op, reading) in enumerate(zip(operators, readings, strict=True))
    )

    named_parties = None if parties is None else check_parties(parties, n_modes)
    named_modes = sorted(mode for party in named_parties or () for mode in party)
    n_needed = max(*(reading.width for reading in readings), max(named_modes, default=-1) + 1)
    is_width_known = n_modes is not None or any(
        reading.fixed_width and reading.width == n_needed for reading in readings
    )
    n_modes = choose_width(n_needed, n_modes, "an observable")
    if bare_rows:
        assume("Strings such as 'XZY' were read as Qiskit does, with qubit 0 on the right.")
    if named_parties and bare_rows and not from_estimator:
        _warn_of_order(labels[bare_rows[0]], named_parties, readings[bare_rows[0]].width)

    polynomials = []
    for row, reading in enumerate(readings):
        polynomial = reading.polynomial
        if reading.form == "matrix" and reading.width != n_modes:
            if reading.width != len(named_modes):
                raise ValueError(
                    f"observable {row} is a matrix on {reading.width} modes. Write it on the whole "
                    f"system ({n_modes}), or on the parties' modes in ascending order."
                )
            polynomial = majorana.embed(polynomial, named_modes, fermionic=fermionic)
        _check_hermitian(polynomial, f"observable {row} ({labels[row]})")
        polynomials.append(polynomial)
    forms = {reading.form for reading in readings}
    if any(map(is_array, operators)):
        assume("Observables that are bare matrices were read with mode 0 as the highest bit.")
    are_on_qubits = "paulis" in forms or any(is_a(op, "qiskit", "Operator") for op in operators)
    needs_encoding = are_on_qubits if fermionic else "fermions" in forms
    if needs_encoding:
        assume("Qubit k holds mode k, in the Jordan-Wigner encoding.")
    if fermionic:
        _warn_of_other_encoding(readings, n_modes)
    partition = measured_partition(named_parties, n_modes, fermionic=fermionic)
    conventions = reconcile.shared_conventions(readings, n_modes)
    if fermionic or conventions.spins:
        warn_of_unlikely_parties(conventions, parties, partition.parties, n_modes)
    if conventions.apparent_spins is None and any(map(is_from_qiskit, operators)):
        conventions = OF_QISKITS_DATA
    conventions = replace(conventions, is_width_guessed=not is_width_known)
    return Observables(replace(partition, conventions=conventions), polynomials, labels)


def _warn_of_other_encoding(readings: Sequence[OperatorReading], n_modes: int) -> None:
    for row, reading in enumerate(readings):
        if reading.form == "paulis" and (other := likelier_encoding(reading.polynomial, n_modes)):
            warn(
                f"observable {row} was read as Jordan-Wigner, but looks more like one of fermions "
                f'in the encoding "{other}". If it is, the bound is false. Pass the observables as '
                "they were before they were put on qubits, as FermionOperators."
            )
            return


def _check_hermitian(polynomial: Polynomial, name: str) -> None:
    largest_coefficient = max(map(abs, polynomial.values()), default=0)
    if majorana.hermitian_defect(polynomial) > 1e-10 * largest_coefficient:
        raise ValueError(
            f"{name} is not Hermitian. Add its conjugate; a product of two Majoranas needs a "
            "factor 1j."
        )


def _warn_of_order(label: str, parties: Sequence[Sequence[int]], width: int) -> None:
    """Say how a bare string was read, if the other way would mean other parties."""
    mirrored = {frozenset(width - 1 - mode for mode in party) for party in parties}
    if mirrored != set(map(frozenset, parties)):
        warn(
            f"the string {label!r} was read as Qiskit does, with qubit 0 on the right. If that is "
            "meant, pass qiskit.quantum_info.Pauli objects; if not, reverse the strings."
        )


def _label(op: Any) -> str:
    if not is_a(op, "qiskit", "SparsePauliOp"):
        return " ".join(str(op).split())
    return " + ".join(
        pauli if coefficient == 1 else f"{np.real_if_close(coefficient):g} {pauli}"
        for pauli, coefficient in op.to_list()
    )
