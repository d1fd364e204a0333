"""Correlation matrices and RDMs: their entries as observables, and tests of the whole."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...adapters.arrays import to_array
from ...adapters.openfermion import rdm
from ...adapters.readings import choose_width
from ...adapters.table import is_array
from ...errors import check_parties
from ...inputs.parties import PartiesLike
from ...proofs.partition import Partition
from ...proofs.values import statistics
from ...proofs.values.errors import ErrorBars
from ...states.precision import ROUNDING
from ..misfit import SIGNIFICANCE
from ..search import require_room_for
from .inputs import Observables

_MAX_TWO_BODY = 40  # modes up to which a two-body RDM is diagonalised


class Correlations:
    """The <a_p* a_q>, perhaps with the <a_p* a_q* a_r a_s>, and those on the parties."""

    def __init__(
        self, obj: Any, parties: PartiesLike, n_modes: int | None, *, fermionic: bool
    ) -> None:
        if not rdm.is_rdm(obj) and not (is_array(obj) and np.asarray(obj, object).ndim == 2):
            raise TypeError(
                "values are missing. Only an InteractionRDM or a correlation matrix needs none."
            )
        self._one, self._two = rdm.tensors(obj)
        n_modes = choose_width(len(self._one), n_modes, "the RDM")
        parties = check_parties(parties, len(self._one))
        partition = Partition(parties, (2,) * n_modes, fermionic, fermionic)
        require_room_for(0, partition)
        entries = rdm.observables(self._one, self._two, partition.modes)
        labels, polynomials, values = zip(*entries, strict=True)
        self.observables, self.values = (
            Observables(partition, polynomials, labels),
            np.array(values),
        )
        self._largest = {"stds": 0.0, "margins": 0.0}

    def by_observable(self, errors: Any, name: str) -> Any:
        """Return errors that are shaped like the data as one for each observable.

        A real one serves both parts of its entry, and a complex one has a part for each.
        """
        if errors is None:
            return None
        if rdm.is_rdm(errors):
            tensors = [errors.one_body_tensor, errors.two_body_tensor]
        elif self._two is None and np.shape(errors) == self._one.shape:
            tensors = [errors]
        else:
            return errors
        tensors = [to_array(tensor, name) for tensor in tensors]
        if [t.shape for t in tensors] != [t.shape for t in (self._one, self._two) if t is not None]:
            raise ValueError(f"{name} and the RDM differ in shape. Pass errors for the same modes.")
        if name == "stds" and len(self._one) == len(self.values) and np.isrealobj(tensors[0]):
            modes = self.observables.partition.modes
            if (tensors[0][np.ix_(modes, modes)] <= 0).any():  # no entry's error is
                return errors
            raise ValueError(
                f"stds of shape {self._one.shape} is ambiguous: the errors of the matrix's "
                f"entries, or the covariance of its {len(self.values)} observables on the parties. "
                "For the first pass (1 + 1j) * stds; for the second, list the observables."
            )
        both = [t if np.iscomplexobj(t) else (1 + 1j) * t for t in tensors]
        # An entry and its mirror image are one number, which gets the larger of their errors.
        both = [_largest_of_images(t.real) + 1j * _largest_of_images(t.imag) for t in both]
        self._largest[name] = max(np.nan_to_num(abs(t)).max() for t in both)
        two = both[1] if len(both) > 1 else None
        entries = rdm.observables(both[0], two, self.observables.partition.modes)
        return np.array([error for *_, error in entries])

    def check_whole(self, errors: ErrorBars) -> None:
        """Refuse a matrix that no state has, whichever part of it the parties see."""
        n_entries = self._one.size + (0 if self._two is None else self._two.size)
        std = max(0 if errors.stds is None else errors.stds.max(), self._largest["stds"])
        width = statistics.sigmas(SIGNIFICANCE / n_entries, errors.n_runs) * std
        width = np.sqrt(2) * (width + max(errors.margins.max(), self._largest["margins"]))
        for matrix, n_terms, meaning in self._positive_matrices():
            values, vectors = np.linalg.eigh(matrix)
            # Each entry may be off by the width. The diagonal is tested too: it gathers the least.
            values = np.r_[values, matrix.diagonal().real]
            spread = np.r_[abs(vectors).sum(0) ** 2, np.ones(len(matrix))]
            if (bad := values < -spread * (n_terms * width + ROUNDING)).any():
                remedy = "" if errors.statistical or width else " For measured entries, pass stds."
                raise ValueError(f"the values fit no state: {meaning(values[bad].min())}{remedy}")

    def _positive_matrices(self) -> Iterator[tuple[np.ndarray, int, Any]]:
        """Yield matrices of <A* B>, the RDM's entries in each of theirs, and what a miss means."""
        one, two, size = self._one, self._two, len(self._one)
        occupation = (
            "the correlation matrix has an orbital with the occupation {:.4g}, outside 0 to 1. "
            "Pass <a_p^ a_q> over spin orbitals; a matrix that is summed over spins reaches 2."
        )
        yield np.eye(size) - one, 1, lambda value: occupation.format(1 - value)
        yield one, 1, occupation.format
        if two is None or size > _MAX_TWO_BODY:
            return
        negative = (
            "the two-body RDM gives the mean {:.3g} to a positive operator. Its entry [p, q, r, s] "
            "must be <a_p^ a_q^ a_r a_s>, with no factor 1/2."
        )
        yield np.einsum("qprs->pqrs", two).reshape(size**2, -1), 1, negative.format  # of a_p a_q
        hops = np.einsum("pr,qs->pqrs", np.eye(size), one) - np.einsum("qrps->pqrs", two)
        means = one.reshape(1, -1)
        table = np.block([[np.ones((1, 1)), means], [means.conj().T, hops.reshape(size**2, -1)]])
        yield table, 2, negative.format  # of 1 and the a_p* a_q


def _largest_of_images(errors: np.ndarray) -> np.ndarray:
    if (errors < 0).any():
        raise ValueError(f"the errors hold the negative number {errors.min():g}. Pass their sizes.")
    for image in ((1, 0, 2, 3), (0, 1, 3, 2)) if errors.ndim == 4 else ():
        errors = np.maximum(errors, errors.transpose(image))
    return np.maximum(errors, errors.T)
