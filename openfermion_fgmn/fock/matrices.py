"""Majorana polynomials to matrices, and back."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import scipy.linalg

from .basis import bit_mask, count_modes, parity, reverse_bits
from .majorana import I_POWERS, Polynomial, bits, from_pauli, to_pauli


def real_if_exact(array: np.ndarray) -> np.ndarray:
    """Return a real array if no entry has an imaginary part."""
    return array if np.iscomplexobj(array) and array.imag.any() else array.real


def actions(
    polynomial: Polynomial, kets: np.ndarray, n_modes: int
) -> Iterator[tuple[int, np.ndarray]]:
    """Yield (flip, amplitudes): the operator sends ``kets`` to amplitudes * (kets ^ flip)."""
    by_flip = defaultdict(list)
    for monomial, coefficient in polynomial.items():
        x, z, phase = to_pauli(monomial)
        weight = complex(coefficient * phase * I_POWERS[(x & z).bit_count() % 4])
        by_flip[bit_mask(bits(x), n_modes)].append((bit_mask(bits(z), n_modes), weight))
    for flip, strings in by_flip.items():
        weights = real_if_exact(np.array([weight for _, weight in strings]))
        amplitudes = np.zeros(len(kets), weights.dtype)
        for (string, _), weight in zip(strings, weights, strict=True):
            amplitudes += weight * (1 - 2 * parity(kets & string))
        amplitudes[abs(amplitudes) <= 1e-15 * abs(weights).sum()] = 0  # cancelled to rounding
        yield flip, amplitudes


def to_matrix(polynomial: Polynomial, n_modes: int) -> np.ndarray:
    """Return the dense matrix of a polynomial."""
    kets = np.arange(1 << n_modes)
    matrix = np.zeros((len(kets), len(kets)), complex)
    for flip, amplitudes in actions(polynomial, kets, n_modes):
        matrix[kets ^ flip, kets] = amplitudes
    return real_if_exact(matrix)


def from_matrix(matrix: np.ndarray) -> Polynomial:
    """Expand a matrix in Majorana monomials, leaving out coefficients at rounding level."""
    size = 1 << count_modes(len(matrix))
    kets = np.arange(size)
    # With mode 0 on the lowest bit, row x and column z hold the weight of X^x Z^z.
    weights = reverse_bits(matrix)[kets[:, None] ^ kets, kets] @ scipy.linalg.hadamard(size) / size
    present = np.argwhere(abs(weights) > 4e-16 * abs(weights).max()).tolist()
    return dict(
        from_pauli(x, z, complex(weights[x, z]) * I_POWERS[-(x & z).bit_count() % 4])
        for x, z in present
    )


def quadratic_polynomial(form: np.ndarray) -> Polynomial:
    """Return (i/4) sum_jk A_jk gamma_j gamma_k, for an antisymmetric A."""
    return {1 << j | 1 << k: 0.5j * form[j, k] for j, k in np.argwhere(np.triu(form, 1)).tolist()}


def quadratic_form(polynomial: Polynomial, n_modes: int) -> tuple[np.ndarray, complex]:
    """Return the A and the constant of a polynomial of pairs."""
    form = np.zeros((2 * n_modes, 2 * n_modes), complex)
    for monomial, coefficient in polynomial.items():
        if monomial:
            form[tuple(bits(monomial))] = -2j * coefficient
    return form - form.T, complex(polynomial.get(0, 0))
