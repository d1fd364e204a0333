"""Complete an FCIDUMP's integrals by the symmetry that they have.

Real integrals always have the fourfold symmetry (pq|rs) = (rs|pq) = (qp|sr) = (sr|qp). Over real
orbitals they also equal their twins (qp|rs), which makes it eightfold. Over momenta, or orbitals
of definite Lz, they do not. A file lists some of each set, and does not say which symmetry it has.
"""

from dataclasses import dataclass

import numpy as np

from ..assumptions import assume
from ..errors import warn
from ..remedies import option

_FOURFOLD = ((0, 1, 2, 3), (2, 3, 0, 1), (1, 0, 3, 2), (3, 2, 1, 0))
_TWIN = (1, 0, 2, 3)
_AGREEMENT = 1e-6  # partners that were calculated separately differ by less, in Hartree
_NO_TRANSFER = 1e-6  # far above the rounding in the null space of a small matrix of integers


@dataclass(frozen=True, eq=False)
class Listed:
    """Lines of an FCIDUMP.

    Attributes:
        values: Their numbers.
        indices: Their (lines, 4) orbitals, from 1.
        lines: Their places in the file.
        error: The most that rounding has changed a value.
    """

    values: np.ndarray
    indices: np.ndarray
    lines: np.ndarray
    error: float

    @property
    def tolerance(self) -> float:
        """The most by which two values of one integral may differ."""
        return _AGREEMENT + 2 * self.error

    def where(self, mask: np.ndarray) -> "Listed":
        """Return some of the lines."""
        return Listed(self.values[mask], self.indices[mask], self.lines[mask], self.error)

    def describe(self, entry: int) -> str:
        """Name one line with its content."""
        orbitals = " ".join(map(str, self.indices[entry]))
        return f"line {self.lines[entry]} ({self.values[entry]:.8g} at {orbitals})"


def one_body_matrix(listed: Listed, size: int) -> np.ndarray:
    """Return the symmetric matrix h."""
    pairs = np.sort(listed.indices[:, :2], axis=1) - 1
    _refuse_disagreement(listed, pairs @ [size, 1])
    matrix = np.zeros((size, size))
    matrix[pairs[:, 0], pairs[:, 1]] = listed.values
    return matrix + np.triu(matrix, 1).T


def two_body_tensor(
    listed: Listed, size: int, symmetry: int | None, angular_momenta: list[int] | None
) -> np.ndarray:
    """Return all (pq|rs). ``symmetry`` is 4 or 8 if the caller has stated it."""
    orbitals = listed.indices - 1
    sets = _set_numbers(orbitals, size)
    twin_sets = _set_numbers(orbitals[:, _TWIN], size)
    _refuse_disagreement(listed, sets)
    if symmetry is None and _conserves_lz(listed, angular_momenta):
        symmetry = 4
    if symmetry is None:
        symmetry = _symmetry_shown(listed, sets, twin_sets)
    if symmetry == 8:
        sets = np.minimum(sets, twin_sets)
        _refuse_disagreement(listed, sets)
    assume(
        "The two-electron integrals were completed by the "
        + ("eightfold symmetry of real" if symmetry == 8 else "fourfold symmetry of complex")
        + " orbitals."
    )
    _, first_of_each = np.unique(sets, return_index=True)
    orbitals = orbitals[first_of_each]
    tensor = np.zeros((size,) * 4)
    for variant in (orbitals, orbitals[:, _TWIN]) if symmetry == 8 else (orbitals,):
        for order in _FOURFOLD:
            tensor[tuple(variant[:, order].T)] = listed.values[first_of_each]
    return tensor


def _set_numbers(orbitals: np.ndarray, size: int) -> np.ndarray:
    """Return a number for each integral, which it shares with its fourfold partners."""
    digits = size ** np.arange(4)
    return np.min([orbitals[:, order] @ digits for order in _FOURFOLD], axis=0)


def _disagreement(listed: Listed, sets: np.ndarray) -> str | None:
    """Name two lines of one set whose values differ, if there are any."""
    _, first_of_each, set_of_line = np.unique(sets, return_index=True, return_inverse=True)
    partner = first_of_each[set_of_line]
    differing = np.flatnonzero(abs(listed.values - listed.values[partner]) > listed.tolerance)
    if not len(differing):
        return None
    return f"{listed.describe(partner[differing[0]])} and {listed.describe(differing[0])}"


def _refuse_disagreement(listed: Listed, sets: np.ndarray) -> None:
    if lines := _disagreement(listed, sets):
        raise ValueError(
            f"{lines} disagree, but must be equal by symmetry. Write the integrals of a Hermitian "
            "Hamiltonian, in chemists' notation."
        )


def _conserves_lz(listed: Listed, angular_momenta: list[int] | None) -> bool:
    """Return whether the header gives orbitals of definite Lz, and the integrals bear that out."""
    if angular_momenta is None:
        return False
    transfer = np.array(angular_momenta)[listed.indices - 1] @ [1, -1, 1, -1]
    violating = np.flatnonzero((transfer != 0) & (abs(listed.values) > listed.tolerance))
    if len(violating):
        warn(f"SYMLZ was not applied, since {listed.describe(violating[0])} does not conserve Lz.")
    return not len(violating)


def _symmetry_shown(listed: Listed, sets: np.ndarray, twin_sets: np.ndarray) -> int:
    """Return the symmetry that the choice of listed integrals shows, or refuse the file."""
    p, q, r, s = listed.indices.T
    has_twin = (sets != twin_sets) & (abs(listed.values) > listed.tolerance)
    is_alone = has_twin & ~np.isin(twin_sets, sets)  # its twin is zero, or goes without saying
    # Programs for real orbitals order both pairs alike, as in (21|21). Those for complex orbitals
    # cannot, since the exchange integral (21|12) is never zero.
    is_crossed = (p - q) * (r - s) < 0
    # |(pq|pq)| <= (pq|qp) for a repulsion, so the first alone must stand for both.
    implies_twin = (is_alone & (p == r) & (q == s)).any()
    twins_differ = _disagreement(listed, np.minimum(sets, twin_sets))
    lists_twins = (has_twin & ~is_alone).any()
    choice = (
        f"Pass {option('symmetry', 4)} for complex orbitals such as momenta, or "
        f"{option('symmetry', 8)} for real ones."
    )

    if twins_differ and implies_twin:
        raise ValueError(f"{twins_differ} disagree, which over real orbitals they cannot. {choice}")
    if not twins_differ and (not is_alone.any() or not (has_twin & is_crossed).any()):
        return 8
    example = listed.describe(int(is_alone.argmax())) if is_alone.any() else ""
    lists_all_partners = _lists_all_partners(listed.where(is_alone))
    is_complex = lists_all_partners or _conservation_forbids_twins(listed, is_alone)
    if twins_differ or is_complex or (lists_twins and not implies_twin):
        evidence = f"{twins_differ} differ" if twins_differ else f"{example} has no (qp|rs)"
        warn(
            f"the FCIDUMP was read with the fourfold symmetry of complex orbitals, since "
            f"{evidence}. {choice}"
        )
        return 4
    if implies_twin:
        return 8
    doubt = f"the FCIDUMP does not show whether {example} also stands for (qp|rs)."
    if not is_crossed[is_alone].all():
        raise ValueError(f"{doubt} {choice}")
    warn(f"{doubt} It was taken to, as over real orbitals. {choice}")
    return 8


def _conservation_forbids_twins(listed: Listed, is_alone: np.ndarray) -> bool:
    """Return whether the integrals conserve a number, such as Lz, that the unlisted twins break.

    Exchange integrals (pq|qp) conserve any number, so they alone show nothing.
    """
    p, q, r, s = listed.indices[is_alone].T
    if ((p == s) & (q == r)).all():
        return False
    orbitals = listed.indices[abs(listed.values) > listed.tolerance]
    unit_vectors = np.eye(listed.indices.max() + 1)
    signs = (1, -1, 1, -1)
    transfers = sum(sign * unit_vectors[each] for sign, each in zip(signs, orbitals.T, strict=True))
    squares, vectors = np.linalg.eigh(np.transpose(transfers) @ transfers)
    conserved = vectors[:, squares < _NO_TRANSFER]  # each column gives every orbital a number
    return bool((np.linalg.norm(conserved[p] - conserved[q], axis=1) > _NO_TRANSFER).all())


def _lists_all_partners(listed: Listed) -> bool:
    """Return whether each integral is listed with all its fourfold partners."""
    written = set(map(tuple, listed.indices.tolist()))
    partners = (listed.indices[:, order].tolist() for order in _FOURFOLD)
    return all(written.issuperset(map(tuple, indices)) for indices in partners)
