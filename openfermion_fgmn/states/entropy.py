"""The von Neumann entropy of some modes, by the cheapest formula for each kind of state."""

from collections.abc import Sequence

import numpy as np
from scipy.special import entr

from ..fock.basis import other_modes
from ..limits import require_memory
from ..linalg.hermitian import eigenvalues
from .dense import Vectors
from .gaussian import Gaussian, NormalModes
from .mps import MatrixProduct
from .representation import Representation
from .sparse import SparseVectors
from .stabilizer import Stabilizer


def entropy(state: Representation, modes: Sequence[int]) -> float:
    """Return it in natural units."""
    if isinstance(state, MatrixProduct):
        if state.is_pure and 2 * len(modes) > state.n_modes:
            modes = other_modes(modes, state.n_modes)
        if modes and (weights := state.schmidt_weights(modes)) is not None:
            return _shannon(weights)
    if not modes:
        return 0.0
    reduced = state.reduce(sorted(modes)).explicit()
    if isinstance(reduced, Stabilizer):
        return float(np.log(2)) * (reduced.n_modes - len(reduced.generators))
    if isinstance(reduced, Gaussian):
        values = NormalModes.of(reduced.covariance).values
        return _shannon(np.r_[1 + values, 1 - values] / 2)
    if isinstance(reduced, Vectors):
        return _shannon(np.linalg.svd(reduced.array, compute_uv=False) ** 2)
    if isinstance(reduced, SparseVectors):
        factor = min(reduced.factor, reduced.factor.T, key=lambda own: own.shape[0])
        what = f"The entropy of {len(modes)} modes"
        require_memory(64 * factor.shape[0] ** 2, what, "Choose fewer modes.")
        return _shannon(eigenvalues((factor @ factor.conj().T).toarray()))
    return _shannon(eigenvalues(reduced.matrix()))


def _shannon(weights: np.ndarray) -> float:
    return float(entr(weights.clip(0, 1)).sum())
