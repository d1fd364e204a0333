"""Mixed states of a chain, as a vector on its sites and their ancillas.

Jordan-Wigner strings act on the sites alone. An ancilla is therefore stored in modes of its own,
with one more mode that makes their number even: a string that passes over them changes nothing.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..fock.basis import parity
from .chain import Chain, finite_chain
from .mps import MatrixProduct


def with_even_ancilla(tensor: np.ndarray) -> np.ndarray:
    """Turn (left, site, ancilla, right) into a tensor on the site's modes, then the ancilla's."""
    left, size, n_ancilla_kets, right = tensor.shape
    kets = np.arange(n_ancilla_kets)
    n_bits = (n_ancilla_kets - 1).bit_length()
    widened = np.zeros((left, size, 2 << n_bits, right), tensor.dtype)
    widened[:, :, 2 * kets + parity(kets)] = tensor
    return widened.reshape(left, -1, right)


def physical_positions(chain: Chain, sizes: Sequence[int]) -> tuple[int, ...]:
    """Return where the sites' own modes lie, given the number of kets of each site."""
    return tuple(
        position
        for site, size in enumerate(sizes)
        for position in chain.positions(site)[: size.bit_length() - 1]
    )


def purified_state(tensors: Sequence[np.ndarray]) -> MatrixProduct:
    """Return the state of the sites, from tensors (left, site, ancilla, right) in any gauge."""
    widened = [with_even_ancilla(tensor) for tensor in tensors]
    factors = tuple((2,) * (tensor.shape[1].bit_length() - 1) for tensor in widened)
    chain = replace(finite_chain(widened, factors, fermionic=True), pure=False)
    return MatrixProduct(chain, physical_positions(chain, [tensor.shape[1] for tensor in tensors]))
