"""Checks that what a certificate calls its state is one."""

from itertools import product

import numpy as np
import scipy.sparse

from ..errors import CertificateError
from ..fock import majorana
from ..fock.basis import parity
from ..states import gaussian, stabilizer
from ..states.dense import Matrix, Vectors
from ..states.fermi_sea import FermiSea
from ..states.mps import MatrixProduct
from ..states.representation import Mixture, Representation
from ..states.sparse import SparseVectors
from . import checks
from .partition import Partition


def require_state(state: Representation, partition: Partition) -> None:
    """Check that a representation is a state of the parties' modes."""
    size = len(state.array) if isinstance(state, Vectors | Matrix) else 2**state.n_modes
    checks.require_true(size == partition.dimension, "the state must be one of the parties' modes")
    if isinstance(state, Mixture):
        for member in state.members:
            require_state(member, partition)
    elif isinstance(state, MatrixProduct):
        _require_chain(state)
    elif isinstance(state, FermiSea):
        _require_sea(state, partition)
    elif isinstance(state, Matrix):
        checks.require_operator(state.array, partition, "the state")
        checks.require_positive(state.array, partition, "the state", 1e-2 * checks.SLACK)
        checks.require(abs(np.trace(state.array) - 1), "the state must have trace 1", checks.SLACK)
    elif isinstance(state, Vectors):
        _require_vectors(np.arange(size), scipy.sparse.csr_array(state.array), partition)
    elif isinstance(state, SparseVectors):
        checks.require_true((np.diff([-1, *state.kets, size]) > 0).all(), "the kets must ascend")
        _require_vectors(state.kets, state.factor, partition)
    else:
        try:
            _require_closed_form(state, partition)
        except ValueError as error:
            raise CertificateError(f"verification failed: {error}") from error


def _require_chain(state: MatrixProduct) -> None:
    chain, positions = state.chain, set(state.positions)
    distinct = len(positions) == state.n_modes and positions <= set(range(len(chain.dims)))
    checks.require_true(distinct and chain.fermionic, "the modes must be those of the chain")
    miss = abs(np.linalg.norm(chain.roots[0]) - 1)
    for tensor in chain.tensors:
        rows = tensor.reshape(len(tensor), -1)
        miss = max(miss, abs(rows @ rows.conj().T - np.eye(len(rows))).max())
    checks.require(miss, "the tensors must be right-canonical and normalised", checks.SLACK)
    if chain.pure:
        closed = chain.roots[0].size == chain.tensors[-1].shape[2] == 1
        checks.require_true(closed, "a pure chain must have no open bond")


def _require_sea(state: FermiSea, partition: Partition) -> None:
    """Check the Gaussian states with each shell empty or full, and that a shell can hold that."""
    for full in product((0, 1), repeat=len(state.shells)):
        changes = (x * shell.change for x, shell in zip(full, state.shells, strict=True))
        require_state(gaussian.Gaussian(sum(changes, state.empty)), partition)
    for shell in state.shells:
        rank = np.linalg.matrix_rank(shell.change, tol=checks.SLACK)
        checks.require_true(
            0 <= shell.filled <= shell.size and rank <= 2 * shell.size, "a shell must fit its size"
        )


def _require_vectors(
    kets: np.ndarray, factor: scipy.sparse.csr_array, partition: Partition
) -> None:
    miss = abs(np.linalg.norm(factor.data) - 1)
    checks.require(miss, "the state must have trace 1", checks.SLACK)
    if partition.fermionic:
        odd = parity(kets).astype(bool)
        even_gram, odd_gram = (half.conj().T @ half for half in (factor[~odd], factor[odd]))
        coherence = np.sqrt(abs(even_gram.conj().multiply(odd_gram).sum()))
        checks.require(coherence, "the state must conserve parity", checks.SLACK)


def _require_closed_form(state: Representation, partition: Partition) -> None:
    if isinstance(state, gaussian.Gaussian):
        checked = gaussian.from_covariance(state.covariance).covariance
        if abs(checked - state.covariance).max() > checks.SLACK:
            raise ValueError("the covariance matrix is only close to that of a state.")
    else:
        assert isinstance(state, stabilizer.Stabilizer)
        generators = [dict([generator]) for generator in state.generators]
        group = stabilizer.from_generators(generators, state.n_modes, even=partition.fermionic)
        if (
            len(group.generators) < len(generators)
            or majorana.width(dict(state.generators)) > state.n_modes
        ):
            raise ValueError("the generators are dependent, or act beyond the parties.")
