"""Spectra of reduced states that a chain gives through its bonds, without their large matrix."""

import numpy as np

from ..limits import require_memory
from ..linalg.hermitian import eigenvalues
from .chain import Chain


def schmidt_values(chain: Chain, edge: int) -> np.ndarray:
    """Return those of a pure chain between the positions below ``edge`` and the rest."""
    split = chain.of_one_parity.split_before(edge)
    return np.linalg.svd(split.roots[split.site_of[edge]], compute_uv=False)


def interval_weights(chain: Chain, first: int, stop: int) -> np.ndarray:
    """Return the spectrum of the positions ``first`` to ``stop - 1``.

    The interval's state is F F*, where F has a column for each pair of kets on its two outer bonds.
    F* F has the same spectrum, and a size that does not grow with the interval. Adjacent modes need
    no strings.
    """
    split = chain.split_before(first).split_before(stop)
    sites = range(split.site_of[first], split.site_of[stop - 1] + 1)
    n_left_kets = len(split.roots[sites[0]])
    bond = max(max(split.tensors[site].shape[::2]) for site in sites)
    require_memory(
        4 * split.tensors[sites[0]].itemsize * (n_left_kets * bond) ** 2,
        f"The entropy of {stop - first} modes at bond dimension {bond}",
        "Choose modes that reach an end of the chain, or lower the bond dimension.",
    )
    overlaps = _overlaps(split, sites, with_parity=False)
    if chain.pure or not chain.fermionic:
        return eigenvalues(overlaps)
    # The state is its even part beside its odd part, whatever coherence the tensors hold.
    with_parity = _overlaps(split, sites, with_parity=True)
    parts = [eigenvalues((overlaps + sign * with_parity) / 2) for sign in (1, -1)]
    return np.concatenate(parts)


def _overlaps(chain: Chain, sites: range, *, with_parity: bool) -> np.ndarray:
    """Return the overlaps of F's columns, or the entries of the interval's parity between them."""
    root = chain.roots[sites[0]]
    # The axes are the left and the right bond of the bra, and then those of the ket.
    overlaps = np.multiply.outer(root.conj(), root)
    for site in sites:
        tensor = chain.tensors[site]
        n_left_kets, bond, new_bond = len(root), tensor.shape[0], tensor.shape[2]
        signs = chain.parities(site) if with_parity else np.ones(tensor.shape[1])
        shape = n_left_kets, new_bond, n_left_kets * new_bond
        grown = np.zeros(shape, np.result_type(overlaps, tensor))
        for ket, sign in enumerate(signs):
            with_ket = overlaps.reshape(-1, bond) @ tensor[:, ket]
            grown += sign * tensor[:, ket].conj().T @ with_ket.reshape(n_left_kets, bond, -1)
        overlaps = grown
    return overlaps.reshape(-1, overlaps.shape[2])
