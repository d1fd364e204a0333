"""The local phases that take one matrix to another.

Give the ket x the phase exp(i v_x . theta), where v_x is its vector in `charges`. That multiplies
the entry (x, y) by exp(i (v_x - v_y) . theta). So each step v_x - v_y gives one linear equation for
theta, modulo 2 pi. A basis of the steps' lattice holds them all, and is triangular.
"""

import numpy as np

from ..problem.cuts import Cuts
from .charges import ket_vectors, remainders, row_echelon


def fit_gauge(cuts: Cuts, source: np.ndarray, target: np.ndarray, atol: float) -> np.ndarray | None:
    """Return angles a of the kets with exp(i a_x - i a_y) source[x, y] = target[x, y], or None."""
    if abs(abs(source) - abs(target)).max() > atol:
        return None
    vectors = ket_vectors(cuts)
    n_angles = vectors.shape[1]
    equations = _equations(vectors, source, target, atol)

    # Take the most accurate equation that those before it do not imply, until none is left.
    triangular: list[np.ndarray] = []
    while len(equations):
        triangular = row_echelon(np.array([*triangular, equations[0]]), n_angles)
        lattice = [equation[:n_angles] for equation in triangular]
        equations = equations[remainders(equations[:, :n_angles], lattice).any(axis=1)]

    # Substitute backwards. An angle without an equation belongs to a charge, and stays 0.
    theta = np.zeros(n_angles)
    for equation in reversed(triangular):
        step = equation[:n_angles]
        pivot = step.nonzero()[0][0]
        theta[pivot] = (equation[n_angles] - step @ theta) / step[pivot]

    angles = vectors @ theta
    phases = np.exp(1j * angles)
    if abs(phases[:, None] * source * phases.conj() - target).max() > atol:
        return None
    return angles


def _equations(
    vectors: np.ndarray, source: np.ndarray, target: np.ndarray, atol: float
) -> np.ndarray:
    """Return a row (step, angle) for each distinct step, those of the largest entries first."""
    rows, columns = np.nonzero(np.triu(abs(target) > atol, 1))
    # A random linear form tells the steps apart, much faster than a comparison of whole rows.
    keys = vectors @ np.random.default_rng(0).integers(2**52, size=vectors.shape[1])
    _, first_entries, step_of_entry = np.unique(
        keys[rows] - keys[columns], return_index=True, return_inverse=True
    )
    overlaps = np.zeros(len(first_entries), complex)
    np.add.at(overlaps, step_of_entry, target[rows, columns] * source[rows, columns].conj())
    steps = vectors[rows[first_entries]] - vectors[columns[first_entries]]
    equations = np.column_stack([steps, np.angle(overlaps)])
    return equations[np.argsort(-abs(overlaps), kind="stable")]
