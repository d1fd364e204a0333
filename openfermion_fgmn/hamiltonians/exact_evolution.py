"""exp(-iHt) on Gaussian states, and on the kets that a state can reach."""

from collections.abc import Iterator, Sequence

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import expm_multiply

from ..errors import warn
from ..fock.majorana import Polynomial
from ..fock.majorana_matrices import actions
from ..fock.occupation_basis import locate
from ..limits import fits, require_memory
from ..linalg.hermitian import EPS
from ..states.gaussian import NormalModes
from ..states.precision import NOTICEABLE
from ..states.representation import Representation
from ..states.sparse import SparseVectors
from .equilibrium import CONSERVED
from .interacting import count_flips, matrix_on, normalised
from .sector import Sector

_ROUNDING = 1e-15  # of each mode, and of each radian of a phase
_NEGLIGIBLE_ANGLE = 1e-10  # a term's size times the time
# Times are in units of the Hamiltonian's inverse size, and costs in multiplications.
_LONG = 1e3  # below this time the series is quick, and it keeps each zero exact
_ENDLESS = 1e8  # beyond it, the series would take days
_PRODUCTS_A_UNIT = 5
_OVERHEAD = 10**4  # of one product of a matrix and a vector


def free_evolution(
    state: Representation, form: np.ndarray, times: Sequence[float]
) -> Iterator[tuple[Representation, float]]:
    """Yield the state at each time, and its error in the trace norm.

    Under H = (i/4) sum A_jk gamma_j gamma_k, the Majoranas turn as gamma(t) = e^At gamma.
    """
    modes = NormalModes.of(form)
    for time, rounding in _with_rounding(times, state.n_modes, abs(form).max()):
        # e^At turns the plane of each normal mode by the angle (its energy) * t.
        angles = modes.values * time
        cosines = np.cos(angles)
        cosine_part = (modes.a * cosines) @ modes.a.T + (modes.b * cosines) @ modes.b.T
        sine_part = modes.rebuild(np.sin(angles))
        yield state.rotated(cosine_part + sine_part), rounding


def sparse_evolution(
    state: SparseVectors, hamiltonian: Polynomial, times: Sequence[float]
) -> Iterator[tuple[SparseVectors, float]]:
    """Yield the state at each time, and its error in the trace norm.

    Terms are left out if they lead to further kets, but are too weak to act by the last time. By
    Duhamel's formula they move a vector by at most their norm times the time.
    """
    unit_hamiltonian, scale = normalised(hamiltonian)
    constant = hamiltonian.get(0, 0).real
    longest = scale * max(map(abs, times))  # in units of the inverse scale
    negligible = float(np.clip(_NEGLIGIBLE_ANGLE / (longest or 1), EPS, CONSERVED))
    kets = _reachable(state, unit_hamiltonian, len(times), negligible)
    leak = scale * _leak(kets, unit_hamiltonian, state.n_modes)
    matrix = scale * matrix_on(kets, unit_hamiltonian, Sector(state.n_modes), scale)
    columns = np.zeros((len(kets), state.n_columns), complex)
    columns[np.searchsorted(kets, state.kets)] = state.factor.toarray()

    method = _by_eigenvectors if _pays_to_diagonalise(matrix, columns, longest) else _by_series
    roundings = _with_rounding(times, state.n_modes, scale)
    for (time, rounding), evolved in zip(roundings, method(matrix, columns, times), strict=True):
        phase = np.exp(-1j * time * constant)
        factor = scipy.sparse.csr_array(phase * evolved)
        yield SparseVectors(state.n_modes, kets, factor), rounding + 2 * leak * abs(time)


def _with_rounding(
    times: Sequence[float], n_modes: int, size: float
) -> Iterator[tuple[float, float]]:
    """Yield each time with the rounding that it gathers. Warn once that is noticeable."""
    has_warned = False
    for time in times:
        rounding = _ROUNDING * (n_modes + size * abs(time))
        if rounding > NOTICEABLE and not has_warned:
            warn(
                f"by t = {time:g} the Hamiltonian's largest terms have turned so often that "
                f"rounding may have moved the state by {min(rounding, 2):.0e}, and by more at "
                "later times. A bracket does not cover this. Make those terms smaller, or the "
                "time shorter."
            )
            has_warned = True
        yield time, rounding


def _by_series(
    matrix: scipy.sparse.csr_array, columns: np.ndarray, times: Sequence[float]
) -> Iterator[np.ndarray]:
    """Take each state from the one before, by SciPy's Taylor series.

    The method is that of Al-Mohy and Higham, SIAM J. Sci. Comput. 33, 488 (2011).
    """
    previous_time = 0.0
    for time in times:
        if time != previous_time:
            columns = expm_multiply(-1j * (time - previous_time) * matrix, columns)
            columns /= np.linalg.norm(columns)
        previous_time = time
        yield columns


def _by_eigenvectors(
    matrix: scipy.sparse.csr_array, columns: np.ndarray, times: Sequence[float]
) -> Iterator[np.ndarray]:
    """Diagonalise each block of connected kets apart, so that no rounding joins two sectors."""
    n_blocks, block_of_ket = connected_components(abs(matrix), directed=False)
    blocks = []
    for block in range(n_blocks):
        rows = np.flatnonzero(block_of_ket == block)
        energies, vectors = np.linalg.eigh(matrix[rows][:, rows].toarray())
        blocks.append((rows, energies, vectors, vectors.conj().T @ columns[rows]))
    for time in times:
        evolved = np.empty_like(columns)
        for rows, energies, vectors, amplitudes in blocks:
            evolved[rows] = vectors @ (np.exp(-1j * time * energies)[:, None] * amplitudes)
        yield evolved if time else columns


def _pays_to_diagonalise(
    matrix: scipy.sparse.csr_array, columns: np.ndarray, longest: float
) -> bool:
    """A series takes some products for each unit of time; eigenvectors cost the same for any."""
    n_kets, n_columns = columns.shape
    cost_of_series = _PRODUCTS_A_UNIT * longest * (matrix.nnz * n_columns + _OVERHEAD)
    if longest < _LONG or cost_of_series < n_kets**3:
        return False
    n_bytes = 64 * n_kets**2  # the matrix, its vectors and the work space
    if longest > _ENDLESS:
        what = f"An evolution of {n_kets:,} kets over so many periods"
        require_memory(n_bytes, what, "Make the largest terms smaller, or the time shorter.")
    return fits(n_bytes)


def _leak(kets: np.ndarray, unit_hamiltonian: Polynomial, n_modes: int) -> float:
    """Return a bound on the norm of the part of a Hamiltonian that leads away from some kets."""
    leak = 0.0
    for flip, amplitudes in actions(unit_hamiltonian or {0: 0}, kets, n_modes):
        weak = np.flatnonzero((amplitudes != 0) & (abs(amplitudes) <= CONSERVED))
        _, stays_inside = locate(kets, kets[weak] ^ flip)
        leak += abs(amplitudes[weak[~stays_inside]]).max(initial=0)
    return float(leak)


def _reachable(
    state: SparseVectors, unit_hamiltonian: Polynomial, n_times: int, negligible: float
) -> np.ndarray:
    """Return the kets that the Hamiltonian connects with the state's, by breadth-first search."""
    # A ket's bookkeeping and row of the matrix; then, for each column, its work space and results
    bytes_per_ket = 200 + 40 * count_flips(unit_hamiltonian)
    bytes_per_ket += (100 + 24 * n_times) * state.n_columns
    kets = frontier = state.kets
    while len(frontier):
        require_memory(
            len(kets) * bytes_per_ket,
            f"The evolution of {state.n_modes} modes, with {n_times} of its states kept,",
            "Use fewer modes or times, or start from a matrix product state.",
        )
        moves = actions(unit_hamiltonian or {0: 0}, frontier, state.n_modes)
        reached = [frontier[abs(amplitudes) > negligible] ^ flip for flip, amplitudes in moves]
        frontier = np.setdiff1d(np.concatenate(reached), kets)
        kets = np.sort(np.concatenate([kets, frontier]))
    return kets
