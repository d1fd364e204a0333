"""The trace norm of a partial transpose, by the cheapest formula for each kind of state."""

from math import prod

import numpy as np
import scipy.linalg

from ..errors import TooLargeError
from ..fock import majorana
from ..fock.transpose import front_signs, hermitian_transpose
from ..limits import require_memory
from ..linalg.hermitian import EPS, trace_norm
from ..states.dense import Vectors
from ..states.gaussian import Gaussian
from ..states.representation import Representation
from ..states.stabilizer import Stabilizer
from .partition import Partition

IMPURITY = 64 * EPS  # up to which a Gaussian state counts as pure
_MAX_PARTIES = 22  # each of the 2**(parties - 1) cuts is visited


def is_flat(state: Representation, partition: Partition) -> bool:
    """Return whether the state is held as pure or stabilizer, so that its least cut decides."""
    if isinstance(state, Gaussian) and partition.fermionic:
        return state.impurity() <= IMPURITY
    return isinstance(state, Stabilizer) or (
        isinstance(state, Vectors) and state.array.shape[1] == 1
    )


def has_formula(partition: Partition, state: Representation) -> bool:
    """Return whether the measure is known to be the least negativity."""
    return partition.n_cuts == 1 or is_flat(state, partition)


def least_cut(state: Representation, partition: Partition) -> tuple[float, int]:
    """Return the least log2 trace norm over the cuts, and a cut that has it."""
    if len(partition.parties) > _MAX_PARTIES:
        raise TooLargeError(
            f"{len(partition.parties)} parties are too many: they have 2**"
            f"{len(partition.parties) - 1} cuts, and the limit is {_MAX_PARTIES} parties. Group "
            "modes into fewer parties."
        )
    if isinstance(state, Stabilizer):
        return _least_stabilizer_cut(state, partition)
    cuts = range(partition.n_cuts)
    if isinstance(state, Gaussian) and partition.fermionic:
        values = _gaussian(state.covariance, [partition.side(cut) for cut in cuts])
    elif isinstance(state, Vectors) and is_flat(state, partition):
        values = [_schmidt(state.array, partition, cut) for cut in cuts]
    else:
        what = f"The negativity of a mixed state on {len(partition.modes)} modes"
        require_memory(100 * partition.dimension**2, what, "Reduce it to fewer modes.")
        matrix = state.matrix()
        turned = (
            hermitian_transpose(matrix, partition.side(cut))
            if partition.fermionic
            else partition.transpose(matrix, cut)
            for cut in cuts
        )
        values = [np.log2(trace_norm(own)) for own in turned]
    return max(float(min(values)), 0.0), int(np.argmin(values))


def negativity(log_norm: float) -> float:
    """Return (norm - 1) / 2."""
    return (float(np.exp2(log_norm)) - 1) / 2


def rounding(state: Representation, partition: Partition, value: float) -> float:
    """Return how much rounding a formula's value may have."""
    return (
        0.0 if isinstance(state, Stabilizer) else 64 * EPS * len(partition.modes) * (2 * value + 1)
    )


def _schmidt(vector: np.ndarray, partition: Partition, cut: int) -> float:
    side, dims = partition.side(cut), partition.kept_dims
    tensor = vector.ravel() * (front_signs(side, len(dims)) if partition.fermionic else 1)
    table = np.moveaxis(tensor.reshape(dims), side, range(len(side)))
    weights = np.linalg.svd(table.reshape(prod(dims[k] for k in side), -1), compute_uv=False)
    return 2 * float(np.log2(weights.sum()))


def _gaussian(covariance: np.ndarray, sides: list[list[int]]) -> list[float]:
    """Use that rho^R (rho^R)* is Gaussian, up to the purity of rho.

    With G = i covariance and S = -1 on the side, +1 elsewhere, the square roots of its modes'
    occupations are the singular values of (G + S) (2 + 2 G**2)**-0.5. Taking them directly
    avoids square roots of rounding noise.
    """
    root = np.linalg.cholesky(np.eye(len(covariance)) - covariance @ covariance)
    log_purity = np.log2(root.diagonal()).sum() - len(covariance) / 2
    whiten = scipy.linalg.solve_triangular(root, np.eye(len(root)), lower=True) / np.sqrt(2)
    turned, values = 1j * whiten @ covariance, []
    for side in sides:
        signs = np.where(np.isin(np.arange(len(root)) // 2, side), -1, 1)
        roots = np.linalg.svd(turned + whiten * signs, compute_uv=False)
        values.append(float(np.log2(roots + roots[::-1]).sum() + log_purity) / 2)
    return values


def _least_stabilizer_cut(state: Stabilizer, partition: Partition) -> tuple[float, int]:
    """Use that log2 of the norm is half the GF(2) rank of the generators' overlaps on the side."""
    monomials = [monomial for monomial, _ in state.generators]
    grams = [
        _overlaps(monomials, party, fermionic=partition.fermionic) for party in partition.local
    ]
    rows, best = [0] * len(monomials), (len(monomials) + 1, 0)
    for step in range(1, partition.n_cuts + 1):  # a Gray code: one party changes sides each step
        moved, side = next(majorana.bits(step)), step ^ (step >> 1)
        rows = list(map(int.__xor__, rows, grams[moved]))
        if (rank := _rank(rows, best[0])) < best[0]:
            best = rank, side - 1
        if not rank:
            break
    return best[0] / 2, best[1]


def _overlaps(monomials: list[int], party: tuple[int, ...], *, fermionic: bool) -> list[int]:
    """Return rows of bits: shared Majoranas modulo 2, or for qubits anticommutation, on a party."""
    if fermionic:
        mask = majorana.on_modes(party)
        left = right = [monomial & mask for monomial in monomials]
    else:
        mask, shift = sum(1 << qubit for qubit in party), max(party) + 1
        paulis = [(x & mask, z & mask) for x, z, _ in map(majorana.to_pauli, monomials)]
        left, right = [x << shift | z for x, z in paulis], [z << shift | x for x, z in paulis]
    return [
        sum(((a & b).bit_count() & 1) << k for k, b in enumerate(right)) if a else 0 for a in left
    ]


def _rank(rows: list[int], enough: int) -> int:
    """Return the rank over GF(2), or ``enough`` if it is no less."""
    pivots: dict[int, int] = {}
    for row in filter(None, rows):
        while (top := row.bit_length()) in pivots:
            row ^= pivots[top]
        if row:
            pivots[top] = row
            if len(pivots) >= enough:
                break
    return len(pivots)
