"""What an adapter makes of a foreign object."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from ..errors import check_integer
from ..fock.majorana import Polynomial
from ..fock.matrices import quadratic_polynomial
from ..states.precision import Precision
from ..states.representation import QubitRepresentation, Representation

SPIN_ORDERS = ("interleaved", "blocks")  # up and down of each site in turn, or all up first


@dataclass(frozen=True)
class Hints:
    """What the caller says of a state: the options of `as_state` that a reader may need."""

    n_modes: int | None = None
    layout: tuple[int, ...] | None = None
    project_parity: bool = False


@dataclass(frozen=True, eq=False)
class StateReading:
    """A state, and what its source knows of it.

    Attributes:
        held: The state.
        precision: How much rounding it has.
        of_fermions: Whether it is known to be one of fermionic modes, and not of qubits.
        spin_order: One of `SPIN_ORDERS`, if that is known.
        dims: The size of each factor, if the source has qudits.
    """

    held: Representation
    precision: Precision = field(default_factory=Precision)
    of_fermions: bool = False
    spin_order: str | None = None
    dims: tuple[int, ...] | None = None

    @property
    def qubits(self) -> QubitRepresentation:
        """The state, for a reading that is not known to be of fermions."""
        assert isinstance(self.held, QubitRepresentation)
        return self.held


@dataclass(frozen=True, eq=False)
class OperatorReading:
    """An operator, and what its source knows of it.

    Attributes:
        terms: Its Majorana polynomial; or the (A, c) of (i/4) sum A_jk gamma_j gamma_k + c.
        width: The number of modes that it is written on.
        form: Whether it was written with fermions, with Paulis, or as a matrix.
        fixed_width: Whether it says nothing about further modes, not even the identity.
        spin_order: One of `SPIN_ORDERS` if that is certain, "usual" if its library normally
            interleaves the spins, or None.
        n_particles: The number of electrons that it is meant for, if it has one.
        sz: Likewise.
        spin: Likewise, the total spin.
        resolution: The least gap between two levels that its coefficients are good enough for.
        maybe_spinless: Whether it was read with spins, but uses only one of them.
    """

    terms: Polynomial | tuple[np.ndarray, complex]
    width: int
    form: Literal["fermions", "paulis", "matrix"] = "fermions"
    fixed_width: bool = False
    spin_order: str | None = None
    n_particles: int | None = None
    sz: float | None = None
    spin: float | None = None
    resolution: float = 0.0
    maybe_spinless: bool = False

    @cached_property
    def polynomial(self) -> Polynomial:
        """The Majorana polynomial."""
        if isinstance(self.terms, dict):
            return self.terms
        form, constant = self.terms
        return quadratic_polynomial(form) | ({0: constant} if constant else {})


def mixed_parity(
    name: str, coherence: float, advice: str, *, can_project: bool = True
) -> ValueError:
    """Return the error for a state that is no state of fermions."""
    project = "If that is noise, use as_state(..., project_parity=True); " if can_project else ""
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
    if check_integer(n_modes, "n_modes", 1) < needed:
        raise ValueError(f"{name} acts on {needed} modes, but n_modes is {n_modes}. Raise n_modes.")
    return int(n_modes)
