"""The paper's states and its Hamiltonian, and random states."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .adapters.openfermion.symbolic_operators import fermion_operator
from .assumptions import accounted, as_a_step, assume
from .constructors.foreign_states import as_state
from .errors import check_integer, check_n_modes, check_real
from .fock import majorana
from .fock.occupation_basis import parity
from .inputs.shown_spins import with_shown_spins
from .inputs.state import State, changed, reading_of, state_of
from .limits import require_memory
from .proofs.threshold import with_noise
from .states.dense import Matrix, Vectors, from_columns
from .states.stabilizer import Stabilizer

if TYPE_CHECKING:
    from openfermion import FermionOperator

__all__ = ["dimer", "ghz", "kitaev_chain", "random_state", "stabilizer_example", "w", "white_noise"]


def _kets(n_modes: int) -> np.ndarray:
    n_modes = check_n_modes(n_modes)
    n_bytes = 40 << n_modes  # the kets, the amplitudes and their copies
    require_memory(n_bytes, f"A vector on {n_modes} modes", "Use fewer modes.")
    return np.arange(1 << n_modes)


def _uniform(is_chosen: np.ndarray) -> State:
    """Return the equal superposition of some kets."""
    return state_of(Vectors(is_chosen[:, None] / np.sqrt(is_chosen.sum())))


def ghz(n_modes: int) -> State:
    """Return the GHZ state in the X basis: the equal superposition of all even kets."""
    return _uniform(parity(_kets(n_modes)) == 0)


def w(n_modes: int) -> State:
    """Return the W state: one fermion, spread evenly."""
    return _uniform(np.bitwise_count(_kets(n_modes)) == 1)


@accounted
def white_noise(state: Any, p: float) -> State:
    r"""Return the state with a share p of white noise, :math:`(1 - p) \rho + p I / d`."""
    state = as_state(state)
    p = check_real(p, "p", 0, 1)
    sentence = f"The state was mixed with a share {p:.12g} of white noise."
    assume(as_a_step(sentence, state.assumptions))
    noisy = Matrix(with_noise(state.to_matrix(), p))
    return changed(state, noisy, with_shown_spins(reading_of(state)).mixed())


def dimer(n_modes: int) -> State:
    r"""Return consecutive sites of the Majorana dimer state, the Kitaev chain at mu = 0.

    Its stabilizers are :math:`-i \gamma_{2j+1} \gamma_{2j+2}`.
    """
    n_modes = check_n_modes(n_modes)
    n_bytes = n_modes**2 // 4  # a generator has two bits for each mode before it
    require_memory(n_bytes, f"A dimer state of {n_modes:,} modes", "Use fewer modes.")
    bonds = range(n_modes - 1)
    generators = tuple(majorana.word((2 * j + 1, 2 * j + 2), -1j) for j in bonds)
    return state_of(Stabilizer(n_modes, generators))


def stabilizer_example() -> State:
    """Return the paper's three-mode stabilizer state, with fGMN 1/2 and no qubit GMN."""
    g1 = majorana.word((0, 1, 2, 5), -1)
    g2 = majorana.word((1, 2, 3, 4), -1)
    return state_of(Stabilizer(3, (g1, g2)))


def kitaev_chain(
    n_sites: int, *, t: float = 1.0, delta: float = 1.0, mu: float = 2.0
) -> "FermionOperator":
    r"""Return the open Kitaev chain. The defaults are its critical point.

    .. math:: H = -\sum_j (t a_j^\dagger a_{j+1} + \Delta a_j^\dagger a_{j+1}^\dagger + h.c.)
        - \mu \sum_j n_j

    Examples:
        >>> import openfermion_fgmn as fg
        >>> chain = fg.ground_state(fg.models.kitaev_chain(100))
        >>> round(fg.fgmn(chain, [[49], [50], [51]]).value, 3)
        0.145
    """
    t = check_real(t, "t", strict=True)
    delta = check_real(delta, "delta", strict=True)
    mu = check_real(mu, "mu", strict=True)
    sites = range(check_n_modes(n_sites, "n_sites"))
    # In a term, (j, 1) is a creator and (j, 0) an annihilator.
    terms: dict[Any, complex] = {((j, 1), (j, 0)): -mu for j in sites}
    for j in sites[:-1]:
        terms[(j, 1), (j + 1, 0)] = terms[(j + 1, 1), (j, 0)] = -t
        terms[(j, 1), (j + 1, 1)] = terms[(j + 1, 0), (j, 0)] = -delta
    return fermion_operator(terms)


def random_state(n_modes: int, *, rank: int | None = None, seed: Any = None) -> State:
    """Return a random complex state that conserves parity.

    Args:
        n_modes: The number of modes.
        rank: The number of Gaussian random vectors mixed, even and odd in turn. Full by default.
        seed: A seed or generator for NumPy.
    """
    kets = _kets(n_modes)
    rank = len(kets) if rank is None else check_integer(rank, "rank", 1)
    if rank > len(kets):
        raise ValueError(f"rank is {rank}, but {n_modes} modes allow at most {len(kets)}.")
    n_bytes = 64 * rank * len(kets)  # four complex copies
    require_memory(n_bytes, f"A state of rank {rank} on {n_modes} modes", "Lower the rank.")
    columns = np.random.default_rng(seed).normal(size=(len(kets), rank, 2)) @ [1, 1j]
    column_parities = np.arange(rank) % 2
    columns[parity(kets)[:, None] != column_parities] = 0
    return state_of(from_columns(columns / np.linalg.norm(columns)))
