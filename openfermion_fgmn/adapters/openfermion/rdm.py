"""One- and two-body reduced density matrices as lists of Hermitian observables."""

from collections.abc import Iterator, Sequence
from itertools import combinations, combinations_with_replacement
from typing import Any

import numpy as np

from ...fock import majorana
from ...fock.majorana import Polynomial
from ...states.precision import ROUNDING
from ..arrays import to_array
from ..foreign import is_a

Measured = tuple[str, Polynomial, float]


def is_rdm(obj: object) -> bool:
    """Return whether ``obj`` is OpenFermion's InteractionRDM."""
    return is_a(obj, "openfermion", "InteractionRDM")


def tensors(obj: Any) -> tuple[np.ndarray, np.ndarray | None]:
    """Return the checked <a_p* a_q>, and <a_p* a_q* a_r a_s> if it is known."""
    one = to_array(obj.one_body_tensor if is_rdm(obj) else obj, "the correlation matrix")
    if one.ndim != 2 or len(one) != one.shape[1] or not abs(one - one.conj().T).max() <= ROUNDING:
        raise ValueError(
            f"the correlation matrix, of shape {one.shape}, is not square, finite and Hermitian. "
            "Pass the matrix of <a_p^ a_q>, or observables with their values."
        )
    if not is_rdm(obj):
        return one, None
    two = to_array(obj.two_body_tensor, "the two-body RDM")
    if (
        not (defect := max(abs(two + two.swapaxes(0, 1)).max(), abs(two - two.conj().T).max()))
        <= ROUNDING
    ):
        raise ValueError(
            f"the two-body RDM is not antisymmetric and Hermitian (by {defect:.1e}). Its entry "
            "[p, q, r, s] must be <a_p^ a_q^ a_r a_s>, over spin orbitals."
        )
    return one, two


def observables(
    one: np.ndarray, two: np.ndarray | None, modes: Sequence[int]
) -> Iterator[Measured]:
    """Yield the real and imaginary part of each independent entry on ``modes``."""
    for p, q in combinations_with_replacement(modes, 2):
        yield from _parts([p], [q], one[p, q])
    if two is not None:
        for (p, q), (s, r) in combinations_with_replacement(combinations(modes, 2), 2):
            yield from _parts([p, q], [r, s], two[p, q, r, s])


def _parts(created: list[int], removed: list[int], value: complex) -> Iterator[Measured]:
    label = " ".join([f"{mode}^" for mode in created] + [str(mode) for mode in removed])
    actions = [(mode, 1) for mode in created] + [(mode, 0) for mode in removed]
    adjoint = [(mode, 1 - action) for mode, action in reversed(actions)]
    for name, weight, part in (("Re", 0.5, value.real), ("Im", -0.5j, value.imag)):
        terms = majorana.ladder_terms(actions, weight) + majorana.ladder_terms(
            adjoint, np.conj(weight)
        )
        if polynomial := majorana.collect(terms):
            yield f"{name} {label}", polynomial, float(part)
