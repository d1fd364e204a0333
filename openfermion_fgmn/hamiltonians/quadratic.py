"""Ground and thermal states of H = (i/4) sum_jk A_jk gamma_j gamma_k, as covariance matrices."""

import math
from collections.abc import Iterable
from itertools import combinations, product

import numpy as np
import scipy.linalg

from ..limits import fits
from ..states.fermi_sea import FermiSea, Shell
from ..states.gaussian import Gaussian, NormalModes, realified
from ..states.representation import Mixture, Representation
from ..states.sparse import MAX_MODES
from .equilibrium import CONSERVED, DEGENERATE, Equilibrium
from .sector import Sector

_MAX_MIXED = 256  # Gaussian states in the mixture of one degenerate sector


def equilibrium(form: np.ndarray, sector: Sector, beta: float) -> Equilibrium | None:
    """Return the Gibbs or ground state; None where it is no small mixture of Gaussian states."""
    if sector.spin is not None or (
        math.isfinite(beta) and (sector.counts_particles or sector.parity)
    ):
        return None
    if sector.counts_particles:
        return _filled(form, sector)
    modes = NormalModes.of(form)
    close = DEGENERATE * modes.values.max()
    if math.isfinite(beta):
        with np.errstate(over="ignore"):
            filling = -np.tanh(beta * (modes.values / 2)) * (modes.values > close)
        return _mix(form, [modes.rebuild(filling)], 1)

    # Each normal mode has <i a b> = -1 when empty and +1 when filled.
    zero = np.flatnonzero(modes.values <= close).tolist()
    if sector.parity is None:
        state = Gaussian(modes.rebuild(np.where(modes.values <= close, 0.0, -1.0)))
        return Equilibrium(state, _energy(form, state), 2 ** len(zero))
    odd = modes.orientation() != sector.parity
    fillings: Iterable[tuple[int, ...]]
    if len(zero):
        count = 2 ** (len(zero) - 1)
        fillings = (some for k in range(odd, len(zero) + 1, 2) for some in combinations(zero, k))
    else:
        lowest = np.flatnonzero(modes.values <= modes.values.min() + close).tolist()
        count, fillings = math.comb(len(lowest), odd), combinations(lowest, odd)
    every = np.arange(sector.n_modes)
    return _mix(form, (modes.rebuild(2.0 * np.isin(every, some) - 1) for some in fillings), count)


def degenerate_within(form: np.ndarray) -> float:
    """Return how close levels must be to count as equal, for those who solve it another way."""
    return DEGENERATE * float(np.linalg.norm(form, 2))


def _energy(form: np.ndarray, state: Representation) -> float:
    return float(np.vdot(form, state.covariance_matrix())) / 4


def _mix(form: np.ndarray, covariances: Iterable[np.ndarray], count: int) -> Equilibrium | None:
    if count > _MAX_MIXED or not fits(count * form.nbytes):
        return None
    members = tuple(map(Gaussian, covariances))
    return Equilibrium(
        Mixture(members) if count > 1 else members[0], _energy(form, members[0]), count
    )


def _filled(form: np.ndarray, sector: Sector) -> Equilibrium | None:
    """Return the lowest Slater determinants with the sector's particle number and spin."""
    n, total, sz = sector.n_modes, sector.n_particles, sector.sz or 0
    signs = np.ones(2 * n)
    if total is None:  # with down holes for down particles, the spin counts particles
        signs[3::4] = -1
        shells = [(np.arange(n), round(2 * sz) + n // 2)]
    elif sector.sz is None:
        shells = [(np.arange(n), total)]
    else:
        shells = [(np.arange(spin, n, 2), round(total / 2 + (-1) ** spin * sz)) for spin in (0, 1)]
    turned = signs[:, None] * form * signs
    hopping = turned[::2, 1::2] + 1j * turned[::2, ::2]
    kept = np.zeros_like(hopping)
    for modes, _ in shells:
        kept[np.ix_(modes, modes)] = (hopping + hopping.conj().T)[np.ix_(modes, modes)] / 2
    if (leak := abs(turned - realified(kept)).max()) > CONSERVED * abs(form).max():
        raise sector.not_conserved(leak)

    def covariance(orbitals: list[np.ndarray], empty: int = 1) -> np.ndarray:
        sea = np.hstack(orbitals)
        return signs[:, None] * realified(2 * sea @ sea.conj().T - empty * np.eye(n)) * signs

    below, open_shells, numbers = zip(*(_fermi_level(kept, *own) for own in shells), strict=True)
    sizes = [shell.shape[1] for shell in open_shells]
    count = math.prod(map(math.comb, sizes, numbers))
    if count == 1 or (count <= _MAX_MIXED and n <= MAX_MODES):
        ways = product(*map(combinations, map(range, sizes), numbers))
        chosen = ([own[:, k] for own, k in zip(open_shells, way, strict=True)] for way in ways)
        return _mix(form, (covariance([*below, *some]) for some in chosen), count)
    changes = (covariance([shell], 0) for shell in open_shells)
    sea = FermiSea(covariance(list(below)), tuple(map(Shell, changes, sizes, numbers)))
    return Equilibrium(sea, _energy(form, sea), count)


def _fermi_level(
    hopping: np.ndarray, modes: np.ndarray, number: int
) -> tuple[np.ndarray, np.ndarray, int]:
    """Return the orbitals on ``modes`` below the Fermi level, those at it, and their fermions."""
    block = hopping[np.ix_(modes, modes)]
    energies, vectors = scipy.linalg.eigh(block if block.imag.any() else block.real, driver="evd")
    orbitals = np.zeros((len(hopping), len(modes)), vectors.dtype)
    orbitals[modes] = vectors
    shell = np.flatnonzero(
        abs(energies - energies[max(number - 1, 0)]) <= DEGENERATE * abs(energies).max()
    )
    return orbitals[:, : shell[0]], orbitals[:, shell], number - int(shell[0])
