"""What the solvers for ground and thermal states return."""

from dataclasses import dataclass

from ..linalg.hermitian import EPS
from ..states.representation import Representation

DEGENERATE = 1e-11  # levels this close, relative to the Hamiltonian's size, count as equal
RESOLUTION = 1e-14  # of the levels, likewise; closer ones cannot be told apart
CONSERVED = 1e-10  # terms this small, likewise, may break a sector


@dataclass(frozen=True)
class Equilibrium:
    """A state, its energy, the dimension of the ground space, and the gap above it if known.

    Attributes:
        error: An estimate of how far rounding has moved the state, in the trace norm.
        merged: Likewise for a thermal state, from the levels that were taken as equal.
    """

    state: Representation
    energy: float
    degeneracy: int = 1
    gap: float = float("inf")
    error: float = 0.0
    merged: float = 0.0


def mixing_across(gap: float) -> float:
    """Return how far rounding moves an eigenvector, given its gap relative to the matrix's norm.

    This is the bound of Davis and Kahan (SIAM J. Numer. Anal. 7, 1 (1970)).
    """
    return 2 * EPS / gap
