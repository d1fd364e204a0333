"""The tensors of a matrix product state, in a form in which only a region's own sites matter."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from itertools import accumulate
from math import prod

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigs

from ..fock.basis import parity
from ..limits import require_memory

Factors = tuple[tuple[int, ...], ...]


@dataclass(frozen=True, eq=False)
class Chain:
    """Right-canonical tensors with the axes (left bond, site, right bond).

    Attributes:
        tensors: One for each site.
        roots: For each site, an R such that R' R-bar is the density matrix on its left bond.
        factors: The sizes of each site's factors: a 2 for each of its modes, or one for a spin.
        fermionic: Whether the factors are modes. If so, no parity-odd operator has a mean.
        pure: Whether the tensors make a vector, and not a part or a mixture of vectors.
    """

    tensors: tuple[np.ndarray, ...]
    roots: tuple[np.ndarray, ...]
    factors: Factors
    fermionic: bool
    pure: bool

    @cached_property
    def lefts(self) -> tuple[np.ndarray, ...]:
        """For each site, the density matrix on its left bond. Repeated cells share theirs."""
        distinct = {id(root): root for root in self.roots}
        squares = {key: root.T @ root.conj() for key, root in distinct.items()}
        return tuple(squares[id(root)] for root in self.roots)

    @cached_property
    def dims(self) -> tuple[int, ...]:
        """The size of each factor, along the chain."""
        return tuple(size for own in self.factors for size in own)

    @cached_property
    def starts(self) -> tuple[int, ...]:
        """The position of each site's first factor, and at last the number of factors."""
        return tuple(accumulate(map(len, self.factors), initial=0))

    @cached_property
    def site_of(self) -> tuple[int, ...]:
        """The site of each factor."""
        return tuple(site for site, own in enumerate(self.factors) for _ in own)

    def positions(self, site: int) -> range:
        """Return the positions of a site's factors."""
        return range(self.starts[site], self.starts[site + 1])

    def parities(self, site: int) -> np.ndarray:
        """Return +1 for each even ket of a site, and -1 for each odd one."""
        return _parities(self.tensors[site])

    def dephased(self) -> "Chain":
        """Return the mixture of the even and the odd part."""
        return replace(self, pure=False)

    def spin_squared(self) -> float:
        """Return <S^2> = <S- S+ + Sz Sz + Sz> of sites with spin."""
        raising, sz = np.outer([0, 0, 1, 0], [0, 1, 0, 0]), np.diag([0, -0.5, 0.5, 0])
        total, identity = 0.0, np.eye(4)
        for operator, linear in ((raising, 0), (sz, 1)):
            earlier = np.zeros((1, 1))  # the environment with the operator on any earlier site
            for tensor, left in zip(self.tensors, self.lefts, strict=True):
                on_site = carried(left, tensor, operator.T @ operator + linear * operator)
                total += np.trace(on_site + 2 * carried(earlier, tensor, operator.T)).real
                earlier = carried(earlier, tensor, identity) + carried(left, tensor, operator)
        return max(float(total), 0.0)

    def mean_and_variance(self, operators: Sequence[np.ndarray]) -> tuple[float, float]:
        """Return those of a sum of Hermitian, parity-even operators, one on each site."""
        mean, variance = 0.0, 0.0
        earlier = np.zeros((1, 1))  # the environment with a deviation on any earlier site
        for tensor, left, operator in zip(self.tensors, self.lefts, operators, strict=True):
            identity = np.eye(len(operator))
            site_mean = np.trace(carried(left, tensor, operator)).real
            deviation = operator - site_mean * identity
            mean += site_mean
            variance += np.trace(carried(left, tensor, deviation @ deviation)).real
            variance += 2 * np.trace(carried(earlier, tensor, deviation)).real
            earlier = carried(earlier, tensor, identity) + carried(left, tensor, deviation)
        return float(mean), float(variance)

    def mean_parity(self) -> float:
        """Return the mean of the parity of all modes."""
        environment = self.lefts[0]
        for site, tensor in enumerate(self.tensors):
            environment = carried(environment, tensor, np.diag(self.parities(site)))
        return float(np.trace(environment).real)

    def regrouped(self, width: int) -> list[np.ndarray]:
        """Return right-canonical tensors of the same vector, with ``width`` modes on each site."""
        of_modes = []
        for tensor in self.tensors:
            while tensor.shape[1] > 2:  # the site's later modes go into the bond
                of_modes.append(tensor.reshape(len(tensor), 2, -1))
                bond = of_modes[-1].shape[2]
                tensor = np.eye(bond).reshape(bond, tensor.shape[1] // 2, -1)
            of_modes.append(tensor)
        joined = (
            reduce(partial(np.tensordot, axes=1), of_modes[first : first + width])
            for first in range(0, len(of_modes), width)
        )
        return [tensor.reshape(len(tensor), 2**width, -1) for tensor in joined]

    def vector(self) -> np.ndarray:
        """Return all amplitudes of a pure chain."""
        size = int(np.prod(self.dims, dtype=object))
        what = f"The vector of {len(self.tensors)} sites of a matrix product state"
        require_memory(64 * size, what, "Name a few modes as parties.")
        vector: np.ndarray = np.ones((1, 1))
        for tensor in self.tensors:
            vector = np.tensordot(vector, tensor, 1).reshape(-1, tensor.shape[2])
        vector = vector.ravel()
        if self.fermionic:  # rounding leaves a trace of the other parity
            odd = parity(np.arange(size))
            vector = vector * (odd == odd[abs(vector).argmax()])
        return vector / np.linalg.norm(vector)


def _parities(tensor: np.ndarray) -> np.ndarray:
    return 1.0 - 2 * parity(np.arange(tensor.shape[1]))


def carried(environment: np.ndarray, tensor: np.ndarray, operator: np.ndarray) -> np.ndarray:
    """Move a (ket, bra) environment one site to the right, across an operator on that site."""
    applied = np.tensordot(environment, operator @ tensor, (0, 0))
    return np.tensordot(applied, tensor.conj(), ([0, 1], [0, 1]))


def finite_chain(tensors: Sequence[np.ndarray], factors: Factors, *, fermionic: bool) -> Chain:
    """Return the normalised chain of tensors in any gauge."""
    canonical, rest = [], np.ones((1, 1))
    for tensor in reversed(tensors):
        q, r = np.linalg.qr(np.tensordot(tensor, rest, 1).reshape(len(tensor), -1).T)
        canonical.append(q.T.reshape(q.shape[1], tensor.shape[1], -1))
        if not (norm := np.linalg.norm(r)) > 1e-13 * np.linalg.norm(tensor):
            raise ValueError("the tensors contract to zero. Check the order of their axes.")
        rest = r.T / norm
    canonical.reverse()
    canonical[0] = canonical[0] * rest[0, 0]
    return Chain(tuple(canonical), roots_of(canonical, np.ones((1, 1))), factors, fermionic, True)


def chain_of_vector(vector: np.ndarray, factors: Factors) -> Chain:
    """Return the chain of a vector of fermions, without the Schmidt values that are rounding."""
    tensors, rest = [], vector.reshape(1, -1)
    for site_factors in factors:
        size = prod(site_factors)
        left, values, right = np.linalg.svd(rest.reshape(len(rest) * size, -1), full_matrices=False)
        kept = values > 1e-15 * values[0]
        tensors.append(left[:, kept].reshape(len(rest), size, -1))
        rest = values[kept, None] * right[kept]
    tensors[-1] = tensors[-1] * rest[0, 0]
    return finite_chain(tensors, factors, fermionic=True)


def roots_of(tensors: Sequence[np.ndarray], first: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the root on each site's left bond, given the first."""
    roots = [first]
    for tensor in tensors[:-1]:
        stacked = np.tensordot(roots[-1], tensor, 1).reshape(-1, tensor.shape[2])
        roots.append(np.asarray(np.linalg.qr(stacked, mode="r")))
    return tuple(roots)


def parity_coherence(tensors: Sequence[np.ndarray]) -> float:
    """Return sqrt(p_even p_odd) of right-canonical tensors; for a unit cell, its like per cell.

    The transfer matrix with the parity on every site has an eigenvalue of modulus 1 just if the
    state has a parity.
    """
    bond = len(tensors[0])

    def across(flat: np.ndarray) -> np.ndarray:
        environment = flat.reshape(bond, bond)
        for tensor in tensors:
            environment = carried(environment, tensor, np.diag(_parities(tensor)))
        return environment.ravel()

    if bond <= 4:
        values = np.linalg.eigvals([across(unit) for unit in np.eye(bond**2)])
    else:
        start = np.random.default_rng(0).normal(size=bond**2)
        operator = LinearOperator((bond**2,) * 2, across, dtype=complex)
        values = eigs(operator, 1, v0=start, return_eigenvectors=False)
    lost = 1 - abs(values).max() ** 2
    return float(np.sqrt(lost) / 2) if lost > 1e-11 else 0.0
