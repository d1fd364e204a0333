"""Fit a matrix by a sum of product kets, with the method of Levenberg and Marquardt.

With W the inverse root of the target, the whitened kets u = W (a x b) must give sum u u* = 1. So a
small eigenvalue counts as much as a large one. There are far more unknowns than equations, so each
step is solved for the equations' multipliers, by conjugate gradients (Nocedal and Wright,
Numerical Optimization, chapters 5 and 10).

Random products would miss the few heavy ones of a nearly singular target. So the fit starts with
white noise added to the target, and takes it away in stages.
"""

from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse.linalg

from ..proofs.partition import Partition
from ..proofs.products import Products
from .product_terms import Tangent, Terms, random_terms

_FIRST_NOISE = 0.1  # of the largest eigenvalue
_NOISE_RATIO = 10  # between one stage and the next
_STAGE_RESIDUAL = 0.3  # at which a stage is done: every direction then has most of its weight
_FIRST_DAMPING = 1.0  # keeps the first step's change of each ket below its length
_STEP_RTOL = 0.05  # a rough step does nearly as well as an exact one
_MAX_CG_STEPS = 600  # a step that is cut short still leads downhill
_PATIENCE = 40  # steps within which the residual must fall
_LEAST_FALL = 0.8  # to this share of itself
_MAX_DAMPING = 1e6  # beyond this, no step helps


class SectorFit:
    """The fit of a positive definite matrix on one total parity; for qudits, on all kets."""

    def __init__(self, partition: Partition, sector: np.ndarray, target: np.ndarray) -> None:
        """Start from random products. ``sector`` lists the kets, and ``target`` is on those."""
        self._partition = partition
        self._values, self._vectors = np.linalg.eigh(target)
        self._noise = _FIRST_NOISE * self._values[-1]
        self._start_stage(random_terms(partition, sector, self._whitening()))

    def _whitening(self) -> np.ndarray:
        """Return W for the target with the present noise, as it acts on rows."""
        return self._vectors.conj() / np.sqrt(self._values + self._noise)

    def _start_stage(self, all_terms: list[Terms]) -> None:
        whitening = self._whitening()
        self._terms = [terms.whitened_by(whitening) for terms in all_terms]
        self._residual = _residual_of(self._terms)
        self._damping = _FIRST_DAMPING  # relative to the residual's norm
        self._history = [float(np.linalg.norm(self._residual))]

    @property
    def error(self) -> float:
        """The Frobenius norm of the target minus the fit."""
        roots = np.sqrt(self._values + self._noise)
        difference = np.outer(roots, roots) * self._residual - self._noise * np.eye(len(roots))
        return float(np.linalg.norm(difference))

    @property
    def has_stalled(self) -> bool:
        """Whether the residual has all but stopped falling."""
        if self._damping > _MAX_DAMPING:
            return True
        if len(self._history) <= _PATIENCE:
            return False
        return self._history[-1] > _LEAST_FALL * self._history[-1 - _PATIENCE]

    def step(self, check_time: Callable[[], None]) -> None:
        """Try one step. Keep it if it helps, and adapt the damping to how much it did."""
        if self._noise > 0 and self._history[-1] < _STAGE_RESIDUAL:
            lower_noise = self._noise / _NOISE_RATIO
            self._noise = lower_noise if lower_noise > self._values[0] else 0.0
            self._start_stage(self._terms)
        norm = self._history[-1]
        damping = self._damping * norm
        moved, expected = _damped_step(self._terms, self._residual, damping, check_time)
        residual = _residual_of(moved)
        if np.linalg.norm(residual) > (norm + expected) / 2:
            # In a curved valley, a second step takes back what the curvature has spoilt.
            moved, _ = _damped_step(moved, residual, damping, check_time)
            residual = _residual_of(moved)
        reached = float(np.linalg.norm(residual))
        if reached < norm:
            self._terms = moved
            self._residual = residual
        self._history.append(min(norm, reached))
        if not norm - reached > max(norm - expected, 0) / 4:
            self._damping *= 3
        elif norm - reached > (norm - expected) / 2:
            self._damping /= 2

    def products(self) -> Iterator[Products]:
        """Yield the terms of each block."""
        for terms in self._terms:
            yield from terms.products(self._partition)


def _damped_step(
    all_terms: list[Terms], residual: np.ndarray, damping: float, check_time: Callable[[], None]
) -> tuple[list[Terms], float]:
    """Return the terms after a damped Gauss-Newton step, and the residual's norm to first order."""
    tangents = [Tangent(terms) for terms in all_terms]

    def damped_change(flat: np.ndarray) -> np.ndarray:
        check_time()
        multipliers = flat.view(complex).reshape(residual.shape)
        change = sum(tangent.change(multipliers) for tangent in tangents)
        return (change + damping * multipliers).ravel().view(float)

    goal = residual.ravel().view(float)  # the map is linear over the reals alone
    operator = scipy.sparse.linalg.LinearOperator((len(goal),) * 2, damped_change, dtype=float)
    flat, _ = scipy.sparse.linalg.cg(operator, goal, rtol=_STEP_RTOL, maxiter=_MAX_CG_STEPS)
    multipliers = flat.view(complex).reshape(residual.shape)
    expected = float(np.linalg.norm(goal - damped_change(flat) + damping * flat))
    return [tangent.moved(multipliers) for tangent in tangents], expected


def _residual_of(all_terms: list[Terms]) -> np.ndarray:
    kets = np.concatenate([terms.kets() for terms in all_terms])
    total = kets.T @ kets.conj()
    return np.eye(len(total)) - (total + total.conj().T) / 2
