"""What an adapter makes of a foreign object."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from ..errors import TooLargeError, check_n_modes
from ..fock import majorana
from ..fock.majorana import Polynomial, Term
from ..fock.majorana_matrices import quadratic_polynomial
from ..remedies import option
from ..states.array_checks import checked_state
from ..states.conventions import JORDAN_WIGNER, Conventions, Settled, Wires
from ..states.precision import Precision
from ..states.representation import QubitRepresentation, Representation

_LONGEST_STRING = 10_000  # qubits between the X and Y of one Pauli: each is two Majoranas


@dataclass(frozen=True)
class Hints:
    """What the caller says of a state: the options of `as_state` that a reader may need."""

    n_modes: int | None = None
    layout: tuple[int, ...] | None = None
    project_parity: bool = False
    bond_dimension: int | None = None  # if a circuit is to be run as a matrix product state


@dataclass(frozen=True)
class Truncation:
    """All the weight that a simulation has cut off, if that is known, and whether it is small."""

    discarded_weight: float | None
    converged: bool


@dataclass(frozen=True)
class Mapper:
    """What put a circuit's modes on its qubits, and its encoding: None if that is none of ours."""

    name: str
    encoding: str | None


@dataclass(frozen=True, eq=False)
class StateReading:
    """A state, and what its source knows of it.

    Attributes:
        representation: The state.
        conventions: How its source held it.
        of_fermions: Whether it is known to be one of fermionic modes, and not of qubits.
        dims: The size of each factor, if the source has qudits.
        is_bare: Whether the source is an array, whose factors the caller may name.
        truncation: What the simulation of a circuit has lost, unless it was exact.
        n_traced_qubits: How many qubits the source has traced out, without any strings.
        mapper: How the qubits hold the modes, if the source records that.
    """

    representation: Representation
    conventions: Conventions = field(default_factory=Conventions)
    of_fermions: bool = False
    dims: tuple[int, ...] | None = None
    is_bare: bool = False
    truncation: Truncation | None = None
    n_traced_qubits: int = 0
    mapper: Mapper | None = None

    @property
    def precision(self) -> Precision:
        """How much rounding the state has."""
        return self.conventions.precision

    @property
    def qubits(self) -> QubitRepresentation:
        """The state, for a reading that is not known to be of fermions."""
        assert isinstance(self.representation, QubitRepresentation)
        return self.representation


@dataclass(frozen=True, eq=False)
class OperatorReading:
    """An operator, and what its source knows of it.

    Attributes:
        terms: Its Majorana polynomial; or the (A, c) of (i/4) sum A_jk gamma_j gamma_k + c.
        width: The number of modes that it is written on.
        form: Whether it was written with fermions, with Paulis, or as a matrix.
        fixed_width: Whether it says nothing about further modes, not even the identity.
        conventions: How its source wrote it.
        n_particles: The number of electrons that it is meant for, if it has one.
        sz: Likewise.
        spin: Likewise, the total spin.
        resolution: The least gap between two levels that its coefficients are good enough for.
        maybe_spinless: Whether it was read with spins, but uses only one of them.
        declares_width: Whether its source records the width, though a wider state may take it.
    """

    terms: Polynomial | tuple[np.ndarray, complex]
    width: int
    form: Literal["fermions", "paulis", "matrix"] = "fermions"
    fixed_width: bool = False
    conventions: Conventions = field(default_factory=Conventions)
    n_particles: int | None = None
    sz: float | None = None
    spin: float | None = None
    resolution: float = 0.0
    maybe_spinless: bool = False
    declares_width: bool = False

    @cached_property
    def polynomial(self) -> Polynomial:
        """The Majorana polynomial."""
        if isinstance(self.terms, dict):
            return self.terms
        form, constant = self.terms
        return quadratic_polynomial(form) | ({0: constant} if constant else {})


class Holder:
    """A class of this package that holds a state or an operator which has been read."""


def reading_in(holder: Holder) -> StateReading | OperatorReading:
    """Return what a holder keeps in its private field or property ``_reading``."""
    return holder._reading  # type: ignore[attr-defined]  # noqa: SLF001


def on_modes(
    state: Representation, precision: Precision | None = None, spin_order: str | None = None
) -> StateReading:
    """Return the reading of a source that holds fermions, and may know the order of its spins."""
    conventions = Conventions(precision=precision or Precision()).with_spins(spin_order, "known")
    return StateReading(state, conventions, of_fermions=True)


def converted_from(library: str, reading: StateReading) -> StateReading:
    """Return a reading that remembers the library whose order of the kets it has left."""
    return replace(reading, conventions=replace(reading.conventions, former_basis=library))


def on_qubits(
    state: QubitRepresentation,
    precision: Precision | None = None,
    wires: Settled[Wires] | None = None,
) -> StateReading:
    """Return the reading of a source made of qubits. By default, qubit k is on wire k."""
    n_qubits = state.n_modes
    wires = wires or Settled(Wires(tuple(range(n_qubits)), n_qubits), "usual")
    return StateReading(state, Conventions(wires, None, JORDAN_WIGNER, precision or Precision()))


def in_array(array: np.ndarray, dims: tuple[int, ...] | None = None) -> StateReading:
    """Return the reading of a vector or matrix, which may be of modes, qubits or qudits."""
    state, precision = checked_state(array)
    conventions = Conventions(encoding=JORDAN_WIGNER, precision=precision)
    return StateReading(state, conventions, dims=dims, is_bare=True)


def pauli_term(letters: Iterable[tuple[int, str]], coefficient: object) -> Term:
    """Return the term of a caller's Pauli string, given as (qubit, letter) pairs."""
    listed = list(letters)
    ends = sorted(qubit for qubit, letter in listed if letter in "XY")
    if len(ends) % 2:  # its string starts at the first qubit
        ends.insert(0, 0)
    if (length := sum(ends[1::2]) - sum(ends[::2])) > _LONGEST_STRING:
        raise TooLargeError(
            f"a Pauli string has its X and Y {length:,} qubits apart, and the limit is "
            f"{_LONGEST_STRING:,}. Number the qubits that matter from 0."
        )
    return majorana.from_letters(listed, number(coefficient))


def width_of(modes: Iterable[int]) -> int:
    """Return the number of modes up to the last of these, before any term is built on them."""
    width = int(max(modes, default=-1)) + 1
    return width and check_n_modes(width, "the number of modes that the operator needs")


def mixed_parity(
    name: str, coherence: float, advice: str, *, can_project: bool = True
) -> ValueError:
    """Return the error for a state that is no state of fermions."""
    projection = option("project_parity", True, of="as_state")
    project = f"If that is noise, use {projection}; " if can_project else ""
    return ValueError(
        f"{name} mixes even and odd fermion parity (coherence {coherence:.1e}), which no fermionic "
        f"state does. {project}{advice}."
    )


def number(coefficient: object) -> complex:
    """Return a coefficient as a finite number."""
    try:
        value = complex(coefficient)  # type: ignore[call-overload]
    except TypeError as error:
        raise ValueError(
            f"the coefficient {coefficient} has unbound parameters. Substitute numbers first."
        ) from error
    if not np.isfinite(value):
        raise ValueError(f"the operator has the coefficient {value}. Remove NaN and infinity.")
    return value


def choose_width(needed: int, n_modes: int | None, name: str) -> int:
    """Return the number of modes: the caller's, or else the least that is needed."""
    if n_modes is None:
        if not needed:
            raise ValueError(f"{name} acts on no mode. Pass n_modes.")
        return needed
    if check_n_modes(n_modes) < needed:
        raise ValueError(f"{name} acts on {needed} modes, but n_modes is {n_modes}. Raise n_modes.")
    return int(n_modes)
