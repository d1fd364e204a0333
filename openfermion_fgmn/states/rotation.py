"""The state of a few combinations of each party's Majoranas.

Gaussian states just rotate their covariance. In others, each party carries a register of k modes
along its own: a Gaussian gate moves what is wanted of the next mode into the register, and the
rest is traced out.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
import scipy.linalg

from ..fock import basis
from ..fock.matrices import real_if_exact, to_matrix
from ..limits import require_memory
from . import chain, dense
from .columns import as_columns
from .fermi_sea import FermiSea
from .gaussian import LADDERS, Gaussian, majoranas_of
from .mps import MatrixProduct
from .representation import Mixture, Representation
from .sparse import SparseVectors

Parties = Sequence[Sequence[int]]
_Label = tuple[str, int, int]  # ("site" or "traced", mode, 0), or ("register", party, slot)


def is_free(state: Representation) -> bool:
    """Return whether a state is held as covariance matrices, which a rotation of modes keeps."""
    if isinstance(state, Mixture):
        return all(map(is_free, state.members))
    return isinstance(state, Gaussian | FermiSea)


def rotated(state: Representation, rows: np.ndarray) -> Representation:
    """Return the state of the Majoranas rows @ gamma, if `is_free`."""
    if isinstance(state, Mixture):
        return Mixture(tuple(rotated(member, rows) for member in state.members))
    assert isinstance(state, Gaussian | FermiSea)
    return state.rotated(rows)


def as_one(parties: Parties, rows: Sequence[np.ndarray], n_modes: int) -> np.ndarray:
    """Return each party's rows, one party after another, over all Majoranas."""
    whole = np.zeros((sum(map(len, rows)), 2 * n_modes))
    whole[:, majoranas_of(mode for party in parties for mode in party)] = scipy.linalg.block_diag(
        *rows
    )
    return whole


def kept_matrix(state: Representation, parties: Parties, rows: Sequence[np.ndarray]) -> np.ndarray:
    """Return the matrix of the modes made of rows[p] @ (the Majoranas of party p), p ascending.

    The parties hold all modes of the state. Each has an even number of orthonormal rows.
    """
    if is_free(state):
        return rotated(state, as_one(parties, rows, state.n_modes)).matrix()
    if isinstance(state, MatrixProduct):
        return _of_chain(state, parties, rows)
    columns = as_columns(state)
    require_room(columns)
    moves = _moves(parties, rows, range(state.n_modes))
    array, labels = columns.dense().array, [("site", mode, 0) for mode in range(state.n_modes)]
    for mode in range(state.n_modes):
        array, labels = moves[mode].applied(array, labels)
    kept = sorted(label for label in labels if label[0] == "register")
    return dense.Vectors(array).reduce([labels.index(label) for label in kept]).matrix()


def require_room(state: SparseVectors) -> None:
    """Refuse vectors that are too long to rotate."""
    what = f"The rotation of {state.n_modes} modes"
    remedy = "Use smaller parties, or a matrix product state."
    require_memory(state.factor.shape[1] * 80 << state.n_modes, what, remedy)


@dataclass(frozen=True, eq=False)
class _Move:
    """What one mode does: a unitary on the modes ``before``, which are then called ``after``."""

    before: list[_Label]
    after: list[_Label]
    gate: np.ndarray
    is_last: bool

    def applied(self, array: np.ndarray, labels: list[_Label]) -> tuple[np.ndarray, list[_Label]]:
        """Act on the first axis of an array. The modes of the gate come to the front."""
        rest = [label for label in labels if label not in self.before]
        array = _reordered(array, labels, self.before + rest)
        return (self.gate @ array.reshape(len(self.gate), -1)).reshape(
            array.shape
        ), self.after + rest


def _reordered(array: np.ndarray, labels: list[_Label], wanted: list[_Label]) -> np.ndarray:
    return basis.reorder_rows(array, [labels.index(label) for label in wanted], fermionic=True)


def _moves(parties: Parties, rows: Sequence[np.ndarray], places: Sequence[int]) -> dict[int, _Move]:
    """Return the move of each mode, if each party's modes are met in the order of their places."""
    moves = {}
    for p, (party, own) in enumerate(zip(parties, rows, strict=True)):
        order = sorted(range(len(party)), key=lambda k: places[party[k]])
        register: list[_Label] = []
        for k, gate in zip(order, _gates(own[:, majoranas_of(order)]), strict=True):
            before, full = [*register, ("site", party[k], 0)], 2 * len(register) == len(own)
            register = register if full else [*register, ("register", p, len(register))]
            after = [*register, ("traced", party[k], 0)] if full else register
            moves[party[k]] = _Move(before, after, gate, k == order[-1])
    return moves


def _gates(rows: np.ndarray) -> Iterator[np.ndarray]:
    """Yield a gate for each mode, after the last of which the register's Majoranas are the rows."""
    size, n_modes = len(rows), rows.shape[1] // 2
    held = rows[:, :0]  # the part of the rows that has been met, in the register's Majoranas
    for mode in range(n_modes):
        held = np.hstack([held, rows[:, 2 * mode : 2 * mode + 2]])
        if held.shape[1] <= size and mode < n_modes - 1:
            yield np.eye(2 ** (mode + 1))
            continue
        turn, triangle = np.linalg.qr(held.T, mode="complete")
        if mode == n_modes - 1:
            turn[:, :size] = held.T
        if np.linalg.det(turn) < 0 and len(turn) > size:  # an even gate, so that it has no string
            turn[:, -1] *= -1
        yield _gaussian_unitary(turn.T)
        held = triangle[:size].T


def _gaussian_unitary(rotation: np.ndarray) -> np.ndarray:
    """Return the matrix that rewrites amplitudes in the kets of the Majoranas rotation @ gamma."""
    n = len(rotation) // 2
    gammas = np.array([to_matrix({1 << k: 1}, n) for k in range(2 * n)])
    lowering = real_if_exact(np.tensordot(np.kron(np.eye(n), LADDERS) @ rotation, gammas, 1))
    kets = np.linalg.eigh((lowering.conj().mT @ lowering).sum(0))[1][:, :1]
    for own in lowering[::-1]:
        kets = np.hstack([kets, own.conj().T @ kets])
    return kets.conj().T


def _of_chain(state: MatrixProduct, parties: Parties, rows: Sequence[np.ndarray]) -> np.ndarray:
    """Build the chain whose bonds also carry the registers. A finished one stays on its site."""
    old, moves = state.chain, _moves(parties, rows, state.positions)
    mode_at = {position: mode for mode, position in enumerate(state.positions)}
    first, last = old.site_of[min(mode_at)], old.site_of[max(mode_at)]
    tensors, left_behind, carried, finished = [], [], list[_Label](), set()
    for site in range(first, last + 1):
        labels = carried + [
            ("site", mode_at[at], 0) if at in mode_at else ("traced", -1 - at, 0)
            for at in old.positions(site)
        ]
        unitary, n_in = np.eye(2 ** len(labels)), len(carried)
        for move in (moves[mode_at[at]] for at in old.positions(site) if at in mode_at):
            unitary, labels = move.applied(unitary, labels)
            finished |= set(move.after) if move.is_last else set()
        carried = [own for own in labels if own[0] == "register" and own not in finished]
        left_behind.append([label for label in labels if label not in carried])
        unitary = _reordered(unitary, labels, left_behind[-1] + carried)
        shape = 2 ** len(left_behind[-1]), 2 ** len(carried), 2**n_in, -1
        n_bytes = 200 * (last - first + 1) * prod(shape[:3]) * old.tensors[site][:, 0].size
        require_memory(n_bytes, "The rotation of these parties", "Lower keep, or use fewer sites.")
        tensor = np.einsum("ocis,lsr->ilocr", unitary.reshape(shape), old.tensors[site])
        tensors.append(tensor.reshape(shape[2] * len(old.tensors[site]), shape[0], -1))
    factors = tuple((2,) * len(own) for own in left_behind)
    new = chain.Chain(
        tuple(tensors), chain.roots_of(tensors, old.roots[first]), factors, True, False
    )
    labels = [label for own in left_behind for label in own]
    kept = sorted(label for label in labels if label[0] == "register")
    return MatrixProduct(new, tuple(map(labels.index, kept))).matrix()
