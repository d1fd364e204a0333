"""Matrix product states: of fermions in their Jordan-Wigner order, or of spins."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import Any

import numpy as np

from ..fock import basis, majorana
from ..fock.majorana import Polynomial
from ..fock.matrices import real_if_exact, to_matrix
from ..limits import require_memory
from .chain import Chain, carried
from .dense import Matrix, Vectors
from .representation import Representation, shannon_entropy


@dataclass(frozen=True, eq=False)
class MatrixProduct(Representation):
    """Some modes of a chain. Nothing is contracted until a matrix is asked for.

    Attributes:
        chain: The tensors.
        positions: For each mode, its place among the factors of the chain.
        source: TeNPy's own form of the chain, which knows its charges; or None.
    """

    chain: Chain
    positions: tuple[int, ...]
    source: Any = None

    @classmethod
    def of(cls, chain: Chain, source: Any = None) -> "MatrixProduct":
        """Return the state of a whole chain."""
        return cls(chain, tuple(range(len(chain.dims))), source)

    @property
    def n_modes(self) -> int:
        return len(self.positions)

    @property
    def is_pure(self) -> bool:
        """Whether the chain is a vector, and none of its modes is traced out."""
        return self.chain.pure and self.n_modes == len(self.chain.dims)

    @property
    def is_in_chain_order(self) -> bool:
        """Whether the modes are numbered along the chain."""
        return list(self.positions) == sorted(self.positions)

    @property
    def is_vector(self) -> bool:
        return self.is_pure

    def reduce(self, modes: Sequence[int]) -> "MatrixProduct":
        return replace(self, positions=tuple(self.positions[mode] for mode in modes))

    def trimmed(self) -> "MatrixProduct":
        """Return the same state, without the sites beyond its modes."""
        old = self.chain
        span = slice(old.site_of[min(self.positions)], old.site_of[max(self.positions)] + 1)
        pure = old.pure and len(old.tensors[span]) == len(old.tensors)
        chain = Chain(old.tensors[span], old.roots[span], old.factors[span], old.fermionic, pure)
        return MatrixProduct(chain, tuple(at - old.starts[span.start] for at in self.positions))

    def storable(self) -> "MatrixProduct":
        return self.trimmed()

    def explicit(self) -> Vectors | Matrix:
        if self.is_pure:
            return Vectors(self._in_mode_order(self.chain.vector())[:, None])
        return Matrix(self.matrix())

    def matrix(self) -> np.ndarray:
        return self._matrix

    @cached_property
    def _matrix(self) -> np.ndarray:
        return real_if_exact(self._in_mode_order(_contracted(self.chain, sorted(self.positions))))

    def _in_mode_order(self, array: np.ndarray) -> np.ndarray:
        """Reorder a vector or matrix from the order of the chain. Spins are never reordered."""
        order = np.argsort(np.argsort(self.positions)).tolist()
        return array if order == sorted(order) else basis.reorder(array, order, fermionic=True)

    def expectation(self, polynomial: Polynomial) -> complex:
        on_chain = majorana.embed(polynomial, self.positions, fermionic=True)
        even = (term for term in on_chain.items() if term[0].bit_count() % 2 == 0)
        return complex(sum(c * _string(self.chain, monomial) for monomial, c in even))

    def covariance_matrix(self) -> np.ndarray:
        chain, wanted = self.chain, {position: k for k, position in enumerate(self.positions)}
        sites = sorted({chain.site_of[position] for position in wanted})
        pairs = np.zeros((2 * self.n_modes,) * 2, complex)
        begun: dict[int, np.ndarray] = {}  # the environment of each Majorana to the left
        for site in range(sites[0], sites[-1] + 1):
            tensor, left, width = chain.tensors[site], chain.lefts[site], len(chain.factors[site])
            own = {
                2 * wanted[position] + second: to_matrix({1 << 2 * k + second: 1}, width)
                for k, position in enumerate(chain.positions(site))
                for second in (0, 1)
                if position in wanted
            }
            parity = np.diag(chain.parities(site))
            for k, gamma in own.items():
                closing = np.einsum("st,ltr,msr->lm", gamma, tensor, tensor.conj(), optimize=True)
                for j, environment in begun.items():
                    pairs[j, k] = np.sum(environment * closing)
                for j in (j for j in own if j < k):
                    pairs[j, k] = np.trace(carried(left, tensor, own[j] @ gamma))
            begun = {j: carried(environment, tensor, parity) for j, environment in begun.items()}
            begun |= {j: carried(left, tensor, gamma @ parity) for j, gamma in own.items()}
        return (1j * (pairs - pairs.T)).real

    def entropy_of(self, modes: Sequence[int]) -> float:
        if self.is_pure and 2 * len(modes) > self.n_modes:  # both sides have the same entropy
            modes = basis.other_modes(modes, self.n_modes)
        weights = self.schmidt_weights(modes) if modes else None
        return super().entropy_of(modes) if weights is None else shannon_entropy(weights)

    def schmidt_weights(self, modes: Sequence[int]) -> np.ndarray | None:
        """Return the spectrum of modes that fill one end of a pure chain; else None."""
        chain, kept = self.chain, sorted(self.positions[mode] for mode in modes)
        edge = len(kept) if kept[0] == 0 else len(chain.dims) - len(kept)
        at_an_end = kept in (list(range(edge)), list(range(edge, len(chain.dims))))
        if not chain.pure or not at_an_end or edge not in chain.starts[:-1]:
            return None
        return np.linalg.svd(chain.roots[chain.starts.index(edge)], compute_uv=False) ** 2


def _string(chain: Chain, monomial: int) -> complex:
    """Return the mean of an even monomial, as a product of one operator on each site."""
    if not monomial:
        return 1
    modes = majorana.modes_of([monomial])
    first, last = chain.site_of[modes[0]], chain.site_of[modes[-1]]
    environment, rest = chain.lefts[first], monomial >> 2 * chain.starts[first]
    for site in range(first, last + 1):
        width = len(chain.factors[site])
        rest, own = divmod(rest, 4**width)
        strings = chain.parities(site) ** (rest.bit_count() % 2)  # of the Majoranas further on
        operator = to_matrix({own: 1}, width) * strings
        environment = carried(environment, chain.tensors[site], operator)
    return complex(np.trace(environment))


def _contracted(chain: Chain, kept: list[int]) -> np.ndarray:
    """Return the matrix of ascending positions. Both ends are contracted towards the middle."""
    size = prod(chain.dims[position] for position in kept)
    sites = [chain.site_of[position] for position in kept]
    bond = max(len(chain.lefts[site]) for site in range(sites[0], sites[-1] + 1))
    require_memory(
        64 * size**2 + 256 * size * bond**2,
        f"The matrix of {len(kept)} modes of a matrix product state",
        "Choose fewer modes as parties; region_bounds takes large ones.",
    )
    middle = sites[len(sites) // 2]
    left, left_signs = chain.lefts[sites[0]][None, None], np.ones(1)
    for site in range(sites[0], middle):
        left, left_signs = _absorbed(left, left_signs, *_split(chain, site, kept, kept_first=True))
    right, right_signs = np.eye(chain.tensors[sites[-1]].shape[2])[None, None], np.ones(1)
    sizes = []
    for site in range(sites[-1], middle - 1, -1):
        tensor, *parities = _split(chain, site, kept, kept_first=False)
        right, right_signs = _absorbed(right, right_signs, tensor.transpose(3, 1, 2, 0), *parities)
        sizes += [tensor.shape[1]] * (tensor.shape[1] > 1)
    ascending = np.arange(len(right)).reshape(sizes).T.ravel()  # its sites came in reverse
    right, right_signs = right[np.ix_(ascending, ascending)], right_signs[ascending]

    matrix = np.tensordot(left, right, ([2, 3], [2, 3])).transpose(0, 2, 1, 3).reshape(size, size)
    signs = np.kron(left_signs, right_signs)
    matrix = (matrix + matrix.conj().T) * (signs[:, None] == signs)
    return matrix / np.trace(matrix).real


def _split(
    chain: Chain, site: int, kept: list[int], *, kept_first: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a site's tensor as (left, kept, traced, right), and the parities of its middle axes.

    Args:
        kept_first: Whether the kept modes of the site move ahead of its traced ones, or behind.
    """
    tensor, own = chain.tensors[site], chain.positions(site)
    inside = [k for k, position in enumerate(own) if position in kept]
    outside = basis.other_modes(inside, len(own))
    if chain.fermionic:
        order = inside + outside if kept_first else outside + inside
        tensor = tensor * basis.reorder_signs(np.arange(tensor.shape[1]), order)[:, None]
    factors, left = chain.factors[site], len(tensor)
    sizes = [prod(factors[k] for k in group) for group in (inside, outside)]
    tensor = tensor.reshape(left, *factors, -1).transpose(0, *np.add(inside + outside, 1), -1)
    kept_signs, traced_signs = (
        1 - 2.0 * basis.parity(np.arange(n)) * chain.fermionic for n in sizes
    )
    return tensor.reshape(left, *sizes, -1), kept_signs, traced_signs


def _absorbed(
    block: np.ndarray,
    signs: np.ndarray,
    tensor: np.ndarray,
    kept_signs: np.ndarray,
    traced_signs: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Add a site to a block (ket, bra, ket's bond, bra's bond) whose kets have parities ``signs``.

    A traced fermion gives a minus sign where ket and bra differ in parity on the kept modes so
    far. That is the Jordan-Wigner string between separated modes.
    """
    signs = np.kron(signs, kept_signs)
    grown: Any = 0
    for traced, sign in enumerate(traced_signs):
        own = tensor[:, :, traced]
        part = np.tensordot(np.tensordot(block, own, (2, 0)), own.conj(), (2, 0))
        part = part.transpose(0, 2, 1, 4, 3, 5).reshape(len(signs), len(signs), -1, own.shape[2])
        grown = grown + (part if sign > 0 else part * np.outer(signs, signs)[:, :, None, None])
    return grown, signs
