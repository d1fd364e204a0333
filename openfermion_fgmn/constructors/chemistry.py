"""States and parties of spatial orbitals."""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from ..adapters.pyscf import read_fci
from ..assumptions import accounted, assume
from ..errors import check_groups
from ..inputs.sentences import assume_conventions
from ..inputs.sizes import counted
from ..inputs.state import State


@accounted
def fci_state(vector: ArrayLike, norb: int, nelec: int | tuple[int, int]) -> State:
    """Return a PySCF or ffsim vector as a `State`, with up on mode 2p and down on mode 2p + 1.

    Only the sector's own amplitudes are held, never the full Fock vector.

    Args:
        vector: The amplitudes, flat or as PySCF's table; or the vector of its selected CI.
        norb: The number of spatial orbitals.
        nelec: (alpha, beta) electrons. One integer means spinless fermions, as in ffsim.

    Examples:
        >>> import openfermion_fgmn as fg
        >>> fg.fci_state([0.8, 0, 0, -0.6], 2, (1, 1))
        State(n_modes=4)
    """
    reading = read_fci(vector, norb, nelec)
    assume(f"The state was read as a CI vector of PySCF or ffsim, with norb={norb}, nelec={nelec}.")
    assume_conventions("the state", reading.conventions)
    return State(reading)


def orbital_parties(orbitals: Iterable[int | Iterable[int]]) -> list[list[int]]:
    """Return the parties that hold both spins of some spatial orbitals or sites.

    Examples:
        >>> import openfermion_fgmn as fg
        >>> fg.orbital_parties([0, [1, 3]])
        [[0, 1], [2, 3, 6, 7]]
    """
    listed = counted(orbitals, "orbitals")
    groups = (group if isinstance(group, Iterable) else [group] for group in listed)
    return [
        [2 * orbital + spin for orbital in group for spin in (0, 1)]
        for group in check_groups(groups, None, "orbitals")
    ]
