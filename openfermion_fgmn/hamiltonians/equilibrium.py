"""What the solvers for ground and thermal states return."""

from dataclasses import dataclass

from ..states.representation import Representation

DEGENERATE = 1e-11  # levels this close, relative to the Hamiltonian's size, count as equal
CONSERVED = 1e-10  # terms this small, likewise, may break a sector


@dataclass(frozen=True)
class Equilibrium:
    """A state, its energy, the dimension of the ground space, and the gap above it if known."""

    state: Representation
    energy: float
    degeneracy: int = 1
    gap: float = float("inf")
