"""The canonical form of an infinite MPS, without changing it into another state.

A state can be a sum of branches that differ on every site, such as two ordered patterns. Their
weights are then written only in the singular values. TeNPy's ``canonical_form`` ignores those, and
keeps whichever branch rounding favours. So it is called only where it is needed, and then checked.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...assumptions import assume
from ...errors import warn

_NEARLY_CANONICAL = 1e-8  # the largest change that counts as rounding
_LEAST_GAP = 1e-6  # of the transfer matrix, below which a state has several branches
_AMPLIFIED = 1e3  # errors of the canonical form grow by the correlation length, up to about this
_FAR = 0.05  # a change of the Schmidt weights that makes another state, whatever its cause


@dataclass(frozen=True, eq=False)
class Cell:
    """Right-canonical tensors that repeat, their left bonds' Schmidt values, and their error."""

    tensors: list[np.ndarray]
    schmidt_values: list[np.ndarray]
    error: float


def canonical_cell(psi: Any, as_array: Callable[[Any, int], np.ndarray]) -> Cell:
    """Return the unit cell of our own copy of an MPS. ``as_array`` converts a site's tensor."""
    if any(psi.get_SL(site) is not None and psi.get_SL(site).ndim == 2 for site in range(psi.L)):
        assume("The infinite MPS was taken from DMRG while its mixer was on, so it is unconverged.")
        _forget_canonical_form(psi)
    if None in psi.form:
        _require_one_branch(psi)
        psi.canonical_form()
        return _polished(psi, as_array)

    as_given = _polished(psi, as_array)
    if as_given.error <= _NEARLY_CANONICAL:
        return as_given
    try:
        psi.canonical_form()
    except ValueError as error:
        raise _several_branches() from error
    canonical = _polished(psi, as_array)
    pairs = zip(as_given.schmidt_values, canonical.schmidt_values, strict=True)
    moved = max(_distance_of_weights(*pair) for pair in pairs)
    if moved > _AMPLIFIED * as_given.error:
        raise _several_branches()
    sentence = (
        f"infinite MPS was {as_given.error:.0e} away from its canonical form. Its tensors were "
        f"brought into that form, which moved its Schmidt weights by {moved:.0e}."
    )
    if moved > _FAR:
        warn(f"the {sentence} If it had several branches, only the heaviest is left.")
    else:
        assume(f"The {sentence}")
    return canonical


def bare_tensors(psi: Any) -> list[Any]:
    """Return tensors whose plain product is the state.

    Each takes the power of the singular values that its right bond still lacks. That holds even if
    those are out of date, or are the matrices that DMRG's mixer leaves.
    """
    if None in psi.form:
        return [psi.get_B(site, None) for site in range(psi.L)]
    tensors = []
    for site in range(psi.L):
        is_last = psi.finite and site == psi.L - 1
        of_next_site = 1.0 if is_last else psi.form[(site + 1) % psi.L][0]
        tensors.append(psi.get_B(site, (psi.form[site][0], 1 - of_next_site)))
    return tensors


def _forget_canonical_form(psi: Any) -> None:
    tensors = bare_tensors(psi)
    for site, tensor in enumerate(tensors):
        psi.set_B(site, tensor, None)
        psi.set_SL(site, np.ones(tensor.get_leg("vL").ind_len))


def _polished(psi: Any, as_array: Callable[[Any, int], np.ndarray]) -> Cell:
    """Make each tensor's rows orthonormal, the heaviest first, and measure what that changes."""
    tensors, schmidt_values = [], []
    error = float(psi.norm_test().sum())
    for site in range(psi.L):
        tensor, values = as_array(psi.get_B(site, "B"), site), psi.get_SL(site)
        rows = tensor.reshape(len(tensor), -1)
        heaviest_first = np.argsort(-values, kind="stable")
        columns, triangle = np.linalg.qr(rows[heaviest_first].T)
        polished = np.zeros_like(rows)
        phases = np.exp(1j * np.angle(triangle.diagonal()))
        phases = phases if np.iscomplexobj(rows) else phases.real
        polished[heaviest_first[: len(phases)]] = (columns * phases).T
        error += float(np.linalg.norm(values[:, None] * (polished - rows)))
        tensors.append(polished.reshape(tensor.shape))
        schmidt_values.append(values / np.linalg.norm(values))
    return Cell(tensors, schmidt_values, error)


def _distance_of_weights(first: np.ndarray, second: np.ndarray) -> float:
    size = max(len(first), len(second))
    padded = [np.pad(np.sort(values)[::-1], (0, size - len(values))) for values in (first, second)]
    return float(abs(padded[0] ** 2 - padded[1] ** 2).sum()) / 2


def _require_one_branch(psi: Any) -> None:
    from tenpy.networks.mps import TransferMatrix

    if min(psi.chi) == 1:
        return
    transfer = TransferMatrix(psi, psi, form=None)
    sizes = np.sort(abs(transfer.eigenvectors(num_ev=2, which="LM")[0]))
    if len(sizes) > 1 and sizes[-2] > (1 - _LEAST_GAP) * sizes[-1]:
        raise _several_branches()


def _several_branches() -> ValueError:
    return ValueError(
        "the infinite MPS has several branches, and is too far from its canonical form to show "
        "their weights. Pass it in that form, with the weights in its singular values; or pass one "
        "branch. TeNPy's canonical_form() would keep only one of them."
    )
