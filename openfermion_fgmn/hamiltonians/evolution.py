"""exp(-iHt) on Gaussian states, and on the kets that a state can reach."""

from collections.abc import Iterator, Sequence

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import expm_multiply

from ..fock.majorana import Polynomial, to_pauli
from ..fock.matrices import actions
from ..limits import require_memory
from ..states.gaussian import NormalModes
from ..states.representation import Representation
from ..states.rotation import rotated
from ..states.sparse import SparseVectors
from .equilibrium import CONSERVED
from .interacting import matrix_on
from .sector import Sector


def free_evolution(
    state: Representation, form: np.ndarray, times: Sequence[float]
) -> Iterator[Representation]:
    """Yield the state at each time under (i/4) sum A_jk gamma_j gamma_k: gamma(t) = e^At gamma."""
    modes = NormalModes.of(form)
    for time in times:
        cosines = np.cos(modes.values * time)
        symmetric = (modes.a * cosines) @ modes.a.T + (modes.b * cosines) @ modes.b.T
        yield rotated(state, symmetric + modes.rebuild(np.sin(modes.values * time)))


def sparse_evolution(
    state: SparseVectors, hamiltonian: Polynomial, times: Sequence[float]
) -> Iterator[SparseVectors]:
    """Yield the state at each time, each from the one before."""
    scale = sum(abs(c) for monomial, c in hamiltonian.items() if monomial) or 1.0
    unit = {monomial: c / scale for monomial, c in hamiltonian.items() if monomial}
    kets = _reachable(state, unit, len(times))
    generator = -1j * scale * matrix_on(kets, unit, Sector(state.n_modes), scale)
    columns = np.zeros((len(kets), state.factor.shape[1]), complex)
    columns[np.searchsorted(kets, state.kets)] = state.factor.toarray()
    now = 0.0
    for time in times:
        if time != now:
            columns = expm_multiply(generator * (time - now), columns)
            columns /= np.linalg.norm(columns)
        now, phase = time, np.exp(-1j * time * hamiltonian.get(0, 0).real)
        yield SparseVectors(state.n_modes, kets, scipy.sparse.csr_array(phase * columns))


def _reachable(state: SparseVectors, unit: Polynomial, n_times: int) -> np.ndarray:
    """Return the kets that the Hamiltonian connects with the state's: its sector, or less."""
    n_flips = len({to_pauli(monomial)[0] for monomial in unit})
    per_ket = 200 + 40 * n_flips + (100 + 24 * n_times) * state.factor.shape[1]
    kets = newest = state.kets
    while len(newest):
        require_memory(
            len(kets) * per_ket,
            f"The evolution of {state.n_modes} modes, with {n_times} of its states kept,",
            "Use fewer modes or times, or start from a matrix product state.",
        )
        moves = actions(unit or {0: 0}, newest, state.n_modes)
        reached = [newest[abs(amplitudes) > CONSERVED] ^ flip for flip, amplitudes in moves]
        newest = np.setdiff1d(np.concatenate(reached), kets)
        kets = np.sort(np.concatenate([kets, newest]))
    return kets
