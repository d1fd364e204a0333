"""The Hubbard model as a sum over Ising fields: Green's functions, weights, and a sampler."""

import numpy as np
from scipy.linalg import expm


def propagators(hopping, U, step, fields, spin):
    """The product over the slices, split symmetrically, for (configurations, slices, sites)."""
    half, coupling = expm(-step * hopping / 2), np.arccosh(np.exp(step * U / 2))
    product = np.eye(len(hopping))
    for own in fields.swapaxes(0, 1):
        product = half @ (np.exp(spin * coupling * own)[:, :, None] * half) @ product
    return product


def greens_and_weights(hopping, U, step, fields):
    both = [np.eye(len(hopping)) + propagators(hopping, U, step, fields, s) for s in (1, -1)]
    return *np.linalg.inv(both), np.linalg.det(both).prod(0)


def every_field(n_slices, n_sites):
    count = n_slices * n_sites
    bits = np.arange(2**count)[:, None] >> np.arange(count) & 1
    return (1 - 2 * bits).reshape(-1, n_slices, n_sites)


def sampled(greens, count, rng):
    """Independent configurations, drawn with the size of their weight; and their phases."""
    up, down, weights = greens
    drawn = rng.choice(len(weights), count, p=abs(weights) / abs(weights).sum())
    return up[drawn], down[drawn], (weights / abs(weights))[drawn]
