"""The trace norm of a partial transpose, by the cheapest formula for each kind of state."""

from collections.abc import Sequence
from functools import singledispatch
from math import prod
from operator import xor
from typing import NamedTuple, TypeGuard

import numpy as np
import scipy.linalg

from ..errors import TooLargeError
from ..fock import majorana
from ..fock.transpose import front_signs, hermitian_transpose
from ..limits import require_memory
from ..linalg.hermitian import EPS, trace_norm
from ..states.dense import Vectors
from ..states.gaussian import Gaussian
from ..states.mps import MatrixProduct
from ..states.representation import Representation
from ..states.stabilizer import Stabilizer
from .partition import Partition

IMPURITY = 64 * EPS  # up to which a Gaussian state counts as pure
ROUNDING_PER_MODE = 64 * EPS  # of a trace norm, relative to its size
_MAX_PARTIES = 22  # each of the 2**(parties - 1) cuts is visited
_BYTES_PER_ENTRY = 100  # of the matrix, with its transpose and the work space of its eigenvalues


class LeastCut(NamedTuple):
    """The least log2 trace norm over the cuts, and a cut that has it."""

    log_norm: float
    cut: int

    @classmethod
    def among(cls, log_norms: Sequence[float]) -> "LeastCut":
        """Choose among the values of all cuts. Only rounding can make one negative."""
        return cls(max(float(min(log_norms)), 0.0), int(np.argmin(log_norms)))


@singledispatch
def is_flat(state: Representation, partition: Partition) -> bool:
    """Return whether the state is held as pure or stabilizer, so that its least cut decides.

    The name is for the spectrum: such a state is a multiple of a projector.
    """
    return False


def has_formula(partition: Partition, state: Representation) -> bool:
    """Return whether the measure is known to be the least negativity."""
    return partition.n_cuts == 1 or is_flat(state, partition)


def least_cut(state: Representation, partition: Partition) -> LeastCut:
    """Return the least log2 trace norm over the cuts, and a cut that has it."""
    if len(partition.parties) > _MAX_PARTIES:
        raise TooLargeError(
            f"{len(partition.parties)} parties are too many: they have 2**"
            f"{len(partition.parties) - 1} cuts, and the limit is {_MAX_PARTIES} parties. Group "
            "modes into fewer parties."
        )
    return _least_cut(state, partition)


def least_negativity(state: Representation, partition: Partition) -> float:
    """Return the least negativity of a cut."""
    return negativity(least_cut(state, partition).log_norm)


def negativity(log_norm: float) -> float:
    """Return (norm - 1) / 2."""
    return (float(np.exp2(log_norm)) - 1) / 2


def rounding(state: Representation, partition: Partition, value: float) -> float:
    """Return how much rounding a formula's value may have."""
    if state.is_exact:
        return 0.0
    return ROUNDING_PER_MODE * len(partition.modes) * (2 * value + 1)


@singledispatch
def _least_cut(state: Representation, partition: Partition) -> LeastCut:
    """Transpose the density matrix, unless a formula for this kind of state is given below."""
    return _least_cut_of_matrix(state, partition)


def _least_cut_of_matrix(state: Representation, partition: Partition) -> LeastCut:
    what = f"The negativity of a mixed state on {len(partition.modes)} modes"
    require_memory(_BYTES_PER_ENTRY * partition.dimension**2, what, "Reduce it to fewer modes.")
    matrix = state.matrix()
    log_norms = []
    for cut in range(partition.n_cuts):
        if partition.fermionic:
            transposed = hermitian_transpose(matrix, partition.side(cut))
        else:
            transposed = partition.transpose(matrix, cut)
        log_norms.append(float(np.log2(trace_norm(transposed))))
    return LeastCut.among(log_norms)


@is_flat.register
def _is_one_vector(state: Vectors, partition: Partition) -> bool:
    return state.is_vector


@_least_cut.register
def _least_cut_of_vectors(state: Vectors, partition: Partition) -> LeastCut:
    """For a pure state, the trace norm is the squared sum of the Schmidt coefficients."""
    if not state.is_vector:
        return _least_cut_of_matrix(state, partition)
    dims = partition.kept_dims
    log_norms = []
    for cut in range(partition.n_cuts):
        side = partition.side(cut)
        amplitudes = state.array.ravel()
        if partition.fermionic:
            amplitudes = amplitudes * front_signs(side, len(dims))
        side_first = np.moveaxis(amplitudes.reshape(dims), side, range(len(side)))
        side_size = prod(dims[mode] for mode in side)
        coefficients = np.linalg.svd(side_first.reshape(side_size, -1), compute_uv=False)
        log_norms.append(2 * float(np.log2(coefficients.sum())))
    return LeastCut.among(log_norms)


def _bonds_apply(state: Representation, partition: Partition) -> TypeGuard[MatrixProduct]:
    """Return whether the state is a chain whose bonds show the entanglement that is asked for.

    Numbering the modes in another order brings exchange signs, which can entangle their qubits.
    """
    return isinstance(state, MatrixProduct) and (partition.fermionic or state.is_in_chain_order)


def parted_by_a_bond(state: Representation, partition: Partition) -> bool:
    """Return whether two parties are the halves of a pure chain."""
    if not _bonds_apply(state, partition) or not state.is_pure or partition.n_cuts != 1:
        return False
    return state.bond_between(*partition.local) is not None


def least_bond(state: Representation, partition: Partition) -> float:
    """Return the least log2 trace norm on the bonds that part the parties; infinity without any.

    It is that of a cut of the whole pure chain. Tracing out modes on either side only lowers it.
    """
    if not _bonds_apply(state, partition):
        return np.inf
    along_chain = sorted(partition.local, key=lambda party: state.positions[party[0]])
    least = np.inf
    for n_before in range(1, len(along_chain)):
        before = [mode for party in along_chain[:n_before] for mode in party]
        after = [mode for party in along_chain[n_before:] for mode in party]
        coefficients = state.bond_between(before, after)
        if coefficients is not None:
            least = min(least, 2 * float(np.log2(coefficients.sum())))
    return max(least, 0.0)


@_least_cut.register
def _least_cut_of_chain(state: MatrixProduct, partition: Partition) -> LeastCut:
    if parted_by_a_bond(state, partition):
        return LeastCut(least_bond(state, partition), 0)
    return _least_cut_of_matrix(state, partition)


@is_flat.register
def _is_pure_gaussian(state: Gaussian, partition: Partition) -> bool:
    return partition.fermionic and state.impurity() <= IMPURITY  # no formula holds for qubits


@_least_cut.register
def _least_cut_of_gaussian(state: Gaussian, partition: Partition) -> LeastCut:
    """Use that rho^R (rho^R)* is Gaussian, up to the purity of rho.

    That follows Shapourian, Shiozaki and Ryu, Phys. Rev. B 95, 165101 (2017). If its modes have the
    occupations n, the trace norm is the root of the purity times the product of the
    sqrt(n) + sqrt(1 - n).

    With G = i covariance and S = -1 on the side, +1 elsewhere, those square roots are the singular
    values of (G + S) (2 + 2 G**2)**-0.5. Taking them directly avoids roots of rounding noise.
    """
    if not partition.fermionic:
        return _least_cut_of_matrix(state, partition)
    covariance = state.covariance
    identity = np.eye(len(covariance))
    # A Cholesky factor of 1 + G**2 serves as its root. The squared purity is det((1 + G**2) / 2).
    factor = np.linalg.cholesky(identity - covariance @ covariance)
    log_purity = np.log2(factor.diagonal()).sum() - state.n_modes
    inverse_root = scipy.linalg.solve_triangular(factor, identity, lower=True) / np.sqrt(2)
    scaled_g = 1j * inverse_root @ covariance

    mode_of_majorana = np.arange(len(covariance)) // 2
    log_norms = []
    for cut in range(partition.n_cuts):
        signs = np.where(np.isin(mode_of_majorana, partition.side(cut)), -1, 1)
        roots = np.linalg.svd(scaled_g + inverse_root * signs, compute_uv=False)
        # Reversing the sorted roots pairs sqrt(n) with sqrt(1 - n), and lists each pair twice.
        log_norms.append(float(np.log2(roots + roots[::-1]).sum() + log_purity) / 2)
    return LeastCut.among(log_norms)


@is_flat.register
def _is_stabilizer(state: Stabilizer, partition: Partition) -> bool:
    return True


@_least_cut.register
def _least_cut_of_stabilizer(state: Stabilizer, partition: Partition) -> LeastCut:
    """Use that log2 of the norm is half the GF(2) rank of the generators' overlaps on the side."""
    monomials = [monomial for monomial, _ in state.generators]
    overlaps_by_party = [
        _overlaps(monomials, party, fermionic=partition.fermionic) for party in partition.local
    ]
    overlaps = [0] * len(monomials)  # on the side: the sum of those on its parties
    least_rank = len(monomials) + 1
    best_cut = 0
    for step in range(1, partition.n_cuts + 1):
        # In the order of the Gray code, each step moves one party: that of its lowest set bit.
        side = step ^ (step >> 1)
        moved_party = next(majorana.bits(step))
        overlaps = list(map(xor, overlaps, overlaps_by_party[moved_party]))
        rank = _rank(overlaps, enough=least_rank)
        if rank < least_rank:
            least_rank = rank
            best_cut = side - 1  # as `Partition.members` numbers the cuts
        if rank == 0:
            break
    return LeastCut(least_rank / 2, best_cut)


def _overlaps(monomials: list[int], party: tuple[int, ...], *, fermionic: bool) -> list[int]:
    """Return rows of bits: shared Majoranas modulo 2, or for qubits anticommutation, on a party."""
    if fermionic:
        mask = majorana.on_modes(party)
        lefts = rights = [monomial & mask for monomial in monomials]
    else:  # the symplectic product x . z' + z . x' is the dot product of (x, z) and (z', x')
        mask = sum(1 << qubit for qubit in party)
        shift = max(party) + 1
        paulis = [(x & mask, z & mask) for x, z, _ in map(majorana.to_pauli, monomials)]
        lefts = [(x << shift) | z for x, z in paulis]
        rights = [(z << shift) | x for x, z in paulis]
    return [_dot_products(left, rights) if left else 0 for left in lefts]


def _dot_products(left: int, rights: list[int]) -> int:
    """Return the integer whose bit k is the dot product over GF(2) of ``left`` and rights[k]."""
    return sum(((left & right).bit_count() & 1) << k for k, right in enumerate(rights))


def _rank(rows: list[int], enough: int) -> int:
    """Return the rank over GF(2), by Gaussian elimination; or ``enough`` if it is no less."""
    pivots: dict[int, int] = {}  # each under its bit length
    for row in filter(None, rows):
        while (length := row.bit_length()) in pivots:
            row ^= pivots[length]
        if row:
            pivots[length] = row
            if len(pivots) >= enough:
                break
    return len(pivots)
