"""Ground and thermal states of H = (i/4) sum_jk A_jk gamma_j gamma_k, as covariance matrices.

In its normal modes, H = sum_k e_k (i a_k b_k) / 2 with e_k >= 0. The mean <i a_k b_k>, here called
the mode's polarisation, is -1 if it is empty and +1 if it is filled.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
import scipy.linalg

from ..fock.majorana_matrices import real_if_exact
from ..limits import fits
from ..states.fermi_sea import FermiSea, Shell
from ..states.gaussian import Gaussian, NormalModes, realified
from ..states.representation import Mixture, Representation
from ..states.sparse import MAX_MODES
from .equilibrium import CONSERVED, DEGENERATE, RESOLUTION, Equilibrium, mixing_across
from .sector import Sector

_MAX_MIXED = 256  # Gaussian states in the mixture of one degenerate sector


def equilibrium(form: np.ndarray, sector: Sector, beta: float) -> Equilibrium | None:
    """Return the Gibbs or ground state; None where it is no small mixture of Gaussian states."""
    if sector.spin is not None:  # a determinant has no definite total spin in general
        return None
    if math.isfinite(beta):
        is_projected = sector.counts_particles or sector.parity is not None
        return None if is_projected else _gibbs_state(form, beta)
    if sector.counts_particles:
        return _slater_determinants(form, sector)
    if sector.parity is None:
        return _ground_state(form)
    return _ground_state_of_parity(form, sector.parity)


def degenerate_within(form: np.ndarray) -> float:
    """Return how close levels must be to count as equal, for those who solve it another way."""
    return DEGENERATE * float(np.linalg.norm(form, 2))


def _resolution(modes: NormalModes) -> float:
    return DEGENERATE * modes.values.max()


def _gibbs_state(form: np.ndarray, beta: float) -> Equilibrium | None:
    modes = NormalModes.of(form)
    with np.errstate(over="ignore"):
        fermi_dirac = -np.tanh(beta * (modes.values / 2))  # 2 n - 1, for n = 1 / (e^(beta e) + 1)
    polarisations = np.where(modes.values > _resolution(modes), fermi_dirac, 0.0)
    state = Gaussian(modes.rebuild(polarisations))
    size = modes.values.max()
    is_merged = (modes.values > RESOLUTION * size) & (modes.values <= _resolution(modes))
    error = min(_error_of(modes), mixing_across(1) * beta * size)
    merged = float(abs(fermi_dirac[is_merged]).max(initial=0))
    return Equilibrium(state, _energy(form, state), error=error, merged=merged)


def _error_of(modes: NormalModes, n_filled: int = 0) -> float:
    """Return how far rounding moves a state with no mode or the lowest one filled.

    It mixes in those of the same parity: with two more modes filled, or with another one.
    """
    values = np.sort(modes.values)
    lowest, others = values[0], values[1:]
    # Filling another mode instead of the lowest costs their difference; filling both, their sum.
    gaps = others - lowest if n_filled else others + lowest
    resolved = gaps[gaps > 2 * _resolution(modes)]
    return mixing_across(resolved[0] / values[-1]) if len(resolved) else 0.0


def _ground_state(form: np.ndarray) -> Equilibrium:
    """Leave every normal mode empty, except that zero modes are maximally mixed."""
    modes = NormalModes.of(form)
    is_zero_mode = modes.values <= _resolution(modes)
    state = Gaussian(modes.rebuild(np.where(is_zero_mode, 0.0, -1.0)))
    degeneracy = 2 ** int(is_zero_mode.sum())
    return Equilibrium(state, _energy(form, state), degeneracy, error=_error_of(modes))


def _ground_state_of_parity(form: np.ndarray, parity: int) -> Equilibrium | None:
    """Mix all the cheapest ways to fill normal modes that give the parity."""
    modes = NormalModes.of(form)
    resolution = _resolution(modes)
    # The orientation is the parity of the state in which all normal modes are empty.
    fewest = 0 if modes.orientation() == parity else 1
    zero_modes = np.flatnonzero(modes.values <= resolution).tolist()
    fillings: Iterable[tuple[int, ...]]
    if zero_modes:  # they cost nothing, and half of their subsets have the parity
        count = 2 ** (len(zero_modes) - 1)
        sizes = range(fewest, len(zero_modes) + 1, 2)
        fillings = (filled for size in sizes for filled in combinations(zero_modes, size))
    else:  # fill no mode, or one of the lowest
        lowest_modes = np.flatnonzero(modes.values <= modes.values.min() + resolution).tolist()
        count = math.comb(len(lowest_modes), fewest)
        fillings = combinations(lowest_modes, fewest)
    error = _error_of(modes, fewest)
    all_modes = np.arange(len(modes.values))
    polarisations = (np.where(np.isin(all_modes, filled), 1.0, -1.0) for filled in fillings)
    return _mixture(form, map(modes.rebuild, polarisations), count, error)


def _energy(form: np.ndarray, state: Representation) -> float:
    return float(np.vdot(form, state.covariance_matrix())) / 4


def _mixture(
    form: np.ndarray, covariances: Iterable[np.ndarray], count: int, error: float
) -> Equilibrium | None:
    """Return the equal mixture of ``count`` states of one energy; None if they are too many."""
    if count > _MAX_MIXED or not fits(count * form.nbytes):
        return None
    members = tuple(map(Gaussian, covariances))
    state = Mixture(members) if count > 1 else members[0]
    return Equilibrium(state, _energy(form, members[0]), degeneracy=count, error=error)


class _Species(NamedTuple):
    """Modes that hold a fixed number of fermions."""

    modes: np.ndarray
    n_fermions: int


class _FermiLevel(NamedTuple):
    """The orbitals of one species below its Fermi level and at it, as columns over all modes."""

    below: np.ndarray
    shell: np.ndarray
    n_in_shell: int  # of the fermions
    gap: float  # to the next level that has room, relative to the largest energy

    @property
    def shell_size(self) -> int:
        return self.shell.shape[1]

    def shell_fillings(self) -> list[np.ndarray]:
        """Return the filled orbitals of the shell, for each way to choose them."""
        choices = combinations(range(self.shell_size), self.n_in_shell)
        return [self.shell[:, choice] for choice in choices]


def _slater_determinants(form: np.ndarray, sector: Sector) -> Equilibrium | None:
    """Return the mixture of the lowest determinants with the sector's particle number and sz."""
    n_modes = sector.n_modes
    all_species, signs = _conserved_species(sector)
    hopping = _hopping(signs[:, None] * form * signs, all_species, sector)
    levels = [_fermi_level(hopping, species) for species in all_species]
    below = [level.below for level in levels]

    def as_covariance(hermitian: np.ndarray) -> np.ndarray:
        return signs[:, None] * realified(hermitian) * signs

    def determinant(orbitals: Sequence[np.ndarray]) -> np.ndarray:
        # Its covariance matrix is 2 P - 1, where P projects onto the filled orbitals.
        filled = np.hstack(orbitals)
        return as_covariance(2 * filled @ filled.conj().T - np.eye(n_modes))

    count = math.prod(math.comb(level.shell_size, level.n_in_shell) for level in levels)
    error = mixing_across(min(level.gap for level in levels))
    if count == 1 or (count <= _MAX_MIXED and n_modes <= MAX_MODES):
        fillings = product(*(level.shell_fillings() for level in levels))
        return _mixture(
            form, (determinant([*below, *filling]) for filling in fillings), count, error
        )
    shells = []
    for level in levels:
        change = as_covariance(2 * level.shell @ level.shell.conj().T)
        shells.append(Shell(change, level.shell_size, level.n_in_shell))
    sea = FermiSea(determinant(below), tuple(shells))
    return Equilibrium(sea, _energy(form, sea), degeneracy=count, error=error)


def _conserved_species(sector: Sector) -> tuple[list[_Species], np.ndarray]:
    """Return the species whose numbers a sector fixes, after multiplying Majoranas by signs."""
    n_modes = sector.n_modes
    modes = np.arange(n_modes)
    signs = np.ones(2 * n_modes)
    sz = sector.sz or 0
    if sector.n_particles is None:
        # Negating its second Majorana swaps particle and hole on each down mode (Shiba's
        # transformation). The number of fermions is then 2 sz + the number of sites.
        signs[3::4] = -1
        return [_Species(modes, round(2 * sz) + n_modes // 2)], signs
    if sector.sz is None:
        return [_Species(modes, sector.n_particles)], signs
    up = _Species(modes[0::2], round(sector.n_particles / 2 + sz))
    down = _Species(modes[1::2], round(sector.n_particles / 2 - sz))
    return [up, down], signs


def _hopping(form: np.ndarray, all_species: list[_Species], sector: Sector) -> np.ndarray:
    """Return the h of H = sum h_pq a_p* a_q. Refuse a form that changes a species' number."""
    unchecked = form[::2, 1::2] + 1j * form[::2, ::2]  # undoes `realified`
    hermitian = (unchecked + unchecked.conj().T) / 2
    hopping = np.zeros_like(hermitian)
    for species in all_species:
        block = np.ix_(species.modes, species.modes)
        hopping[block] = hermitian[block]
    leak = abs(form - realified(hopping)).max()
    if leak > CONSERVED * abs(form).max():
        raise sector.not_conserved(leak)
    return hopping


def _fermi_level(hopping: np.ndarray, species: _Species) -> _FermiLevel:
    block = real_if_exact(hopping[np.ix_(species.modes, species.modes)])
    energies, vectors = scipy.linalg.eigh(block, driver="evd")
    orbitals = np.zeros((len(hopping), len(species.modes)), vectors.dtype)
    orbitals[species.modes] = vectors
    fermi_energy = energies[max(species.n_fermions - 1, 0)]
    shell = np.flatnonzero(abs(energies - fermi_energy) <= DEGENERATE * abs(energies).max())
    n_below = int(shell[0])
    above = energies[shell[-1] + 1 :]
    gap = (above[0] - fermi_energy) / abs(energies).max() if len(above) else math.inf
    n_in_shell = species.n_fermions - n_below
    return _FermiLevel(orbitals[:, :n_below], orbitals[:, shell], n_in_shell, gap)
