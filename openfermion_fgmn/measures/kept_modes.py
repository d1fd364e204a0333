"""Which combinations of a party's Majoranas to keep."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import scipy.optimize

from ..fock import majorana
from ..fock.basis import are_sites
from ..fock.matrices import from_matrix
from ..states.gaussian import majoranas_of
from ..states.rotation import Parties, as_one

_CANDIDATES = 12  # directions beyond the kept ones, most correlated first, that may be mixed in


def first_choices(
    covariance: np.ndarray, parties: Parties, counts: Sequence[int]
) -> list[list[np.ndarray]]:
    """Return some ways to choose. Each has, for each party, its kept rows and then further ones."""
    sizes = list(zip(parties, counts, strict=True))
    choices = [[_most_correlated(covariance, *own) for own in sizes]]
    if all(len(party) == keep for party, keep in sizes):
        return choices
    # Two modes of one spin can reach both ends of a party, where one orbital with spin cannot.
    up = np.arange(len(covariance)) // 2 % 2 == 0
    sites = are_sites(parties) and all(2 * keep <= len(party) for party, keep in sizes)
    if sites and abs(covariance[np.ix_(up, ~up)]).max() < 1e-10:
        of_up = covariance[np.ix_(up, up)]
        found = (
            _most_correlated(of_up, [m // 2 for m in party[::2]], keep) for party, keep in sizes
        )
        choices.append(
            [rows @ np.eye(2 * rows.shape[1])[up[: 2 * rows.shape[1]]] for rows in found]
        )
    return [*choices, [_plain_modes(covariance, *own) for own in sizes]]


def _plain_modes(covariance: np.ndarray, party: Sequence[int], keep: int) -> np.ndarray:
    """Return the rows of the party's own modes that are most correlated with the other parties."""
    own = majoranas_of(party)
    strengths = (np.delete(covariance[own], own, axis=1) ** 2).reshape(len(party), -1).sum(1)
    chosen = sorted(np.argsort(-strengths.round(10), kind="stable")[:keep].tolist())
    return np.eye(len(own))[majoranas_of(chosen)]


def _most_correlated(covariance: np.ndarray, party: Sequence[int], keep: int) -> np.ndarray:
    """Return orthonormal rows over a party's Majoranas: 2 ``keep`` of them, then further ones.

    They are the singular vectors of the party's covariance with all other parties.
    """
    own = majoranas_of(party)
    if len(party) <= keep:
        return np.eye(len(own))
    block = np.delete(covariance[own], own, axis=1)
    count = min(2 * keep + _CANDIDATES, len(own))
    directions, strengths, _ = np.linalg.svd(block)
    if max(abs(covariance[k::2, k::2]).max() for k in (0, 1)) > 1e-10:
        return directions.T[:count]
    # A real state pairs even Majoranas with odd ones. It stays real if their rows alternate.
    rows, captured = np.zeros((len(own),) * 2), 0.0
    for k in (0, 1):
        vectors, values, _ = np.linalg.svd(block[k::2, 1 - k :: 2])
        rows[k::2, k::2], captured = vectors.T, captured + (values[:keep] ** 2).sum()
    as_good = captured >= (1 - 1e-6) * (strengths[: 2 * keep] ** 2).sum()
    return (rows if as_good else directions.T)[:count]


def improved(
    covariance: np.ndarray,
    parties: Parties,
    directions: Sequence[np.ndarray],
    rows: Sequence[np.ndarray],
    witness: np.ndarray,
) -> list[np.ndarray]:
    """Return rows, among the directions, that lower a witness's mean in the Gaussian state."""
    spanning = as_one(parties, directions, len(covariance) // 2)
    small, mean = spanning @ covariance @ spanning.T, _GaussianMean(witness)
    starts = [own @ span.T for own, span in zip(rows, directions, strict=True)]
    free = scipy.linalg.block_diag(*map(np.ones_like, starts)) > 0
    start = scipy.linalg.block_diag(*starts)
    if not start[::2, 1::2].any() and not start[1::2, ::2].any() and np.isrealobj(witness):
        free[::2, 1::2] = free[1::2, ::2] = False  # so that rounding cannot make it complex

    def orthonormal(entries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return Gram and Schmidt's rows, and the triangle that gives back the entries."""
        matrix = np.zeros(free.shape)
        matrix[free] = entries
        triangle = np.linalg.cholesky(matrix @ matrix.T)
        return np.linalg.solve(triangle, matrix), triangle

    def value_and_gradient(entries: np.ndarray) -> tuple[float, np.ndarray]:
        kept, triangle = orthonormal(entries)
        value, slope = mean(kept @ small @ kept.T)
        gradient = slope @ kept @ small.T
        within = gradient @ kept.T
        projected = gradient - (np.tril(within) + np.tril(within, -1).T) @ kept
        return value, np.linalg.solve(triangle.T, projected)[free]

    options = {"maxiter": 60, "ftol": 1e-10}
    best = scipy.optimize.minimize(
        value_and_gradient, start[free], jac=True, method="L-BFGS-B", options=options
    )
    whole = orthonormal(best.x)[0] @ spanning
    blocks = np.split(whole, np.cumsum([len(own) for own in rows])[:-1])
    return [block[:, majoranas_of(party)] for block, party in zip(blocks, parties, strict=True)]


class _GaussianMean:
    """An observable's mean as a function of the covariance matrix, by Wick's theorem."""

    def __init__(self, observable: np.ndarray) -> None:
        self._size = 2 * (len(observable).bit_length() - 1)
        self._weights = np.zeros(2**self._size)  # of the Pfaffian of each monomial's Majoranas
        for monomial, coefficient in from_matrix(observable).items():
            self._weights[monomial] = (coefficient * (-1j) ** (monomial.bit_count() // 2)).real
        self._used = np.flatnonzero(self._weights)

    def __call__(self, covariance: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the mean, and its antisymmetric derivative by each entry above the diagonal."""
        pfaffians = np.ones(1)
        for last in range(self._size):  # expand along the last Majorana
            sets, grown = np.arange(len(pfaffians)), np.zeros(len(pfaffians))
            for k in range(last):
                holding = sets[sets & 1 << k != 0]
                signs = 1 - 2.0 * (np.bitwise_count(holding >> k + 1) % 2)
                grown[holding] += signs * covariance[k, last] * pfaffians[holding ^ 1 << k]
            pfaffians = np.r_[pfaffians, grown]
        slope = np.zeros((self._size,) * 2)
        for j, k in combinations(range(self._size), 2):
            pair, between = majorana.word((j, k))[0], (1 << k) - (2 << j)
            holding = self._used[self._used & pair == pair]
            signs = 1 - 2.0 * (np.bitwise_count(holding & between) % 2)
            slope[j, k] = (signs * self._weights[holding]) @ pfaffians[holding ^ pair]
        return float(self._weights @ pfaffians), slope - slope.T
