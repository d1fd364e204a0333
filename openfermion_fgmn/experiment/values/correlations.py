"""Correlation matrices and RDMs: their entries as observables, and tests of the whole."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ...adapters.bare_arrays import to_array
from ...adapters.openfermion import rdm
from ...adapters.readings import StateReading, choose_width
from ...adapters.table import is_array
from ...assumptions import assume
from ...errors import check_parties
from ...inputs.likely_sites import warn_of_unlikely_parties
from ...inputs.parties import PartiesLike
from ...inputs.shown_spins import with_shown_spins
from ...proofs.partition import Partition
from ...proofs.values import statistics
from ...proofs.values.error_regions import ErrorBars
from ...remedies import option
from ...states.conventions import Conventions
from ...states.gaussian import Gaussian, covariance_of
from ...states.precision import ROUNDING
from ..misfit import SIGNIFICANCE
from ..witness_search import require_room_for
from .inputs import Observables

_MAX_TWO_BODY = 40  # modes up to which a two-body RDM is diagonalised


class _Positive(NamedTuple):
    """A matrix of means <A* B>, which no state lets have a negative eigenvalue.

    Attributes:
        matrix: The means.
        n_terms: How many of the RDM's entries add up to one of its own.
        complaint: Says what a given negative eigenvalue means.
    """

    matrix: np.ndarray
    n_terms: int
    complaint: Callable[[float], str]


class Correlations:
    """The <a_p* a_q>, perhaps with the <a_p* a_q* a_r a_s>, and those on the parties.

    If they are ``measured``, an entry and its mirror image may differ within their errors.
    """

    def __init__(
        self,
        obj: Any,
        parties: PartiesLike,
        n_modes: int | None,
        *,
        fermionic: bool,
        measured: bool,
    ) -> None:
        if not rdm.is_rdm(obj) and not (is_array(obj) and np.asarray(obj, object).ndim == 2):
            raise TypeError(
                "values are missing. Only an InteractionRDM or a correlation matrix needs none."
            )
        self._asymmetry = 0.0
        if measured:
            obj, self._asymmetry = _symmetrised(obj)
        self._one_body, self._two_body = rdm.tensors(obj)
        n_modes = choose_width(len(self._one_body), n_modes, "the RDM")
        checked = check_parties(parties, len(self._one_body))
        conventions = _conventions_of(self._one_body, n_modes)
        warn_of_unlikely_parties(conventions, parties, checked, n_modes)
        partition = Partition(checked, (2,) * n_modes, fermionic, fermionic, conventions)
        require_room_for(0, partition)

        entries = rdm.observables(self._one_body, self._two_body, partition.modes)
        labels, polynomials, values = zip(*entries, strict=True)
        self.observables = Observables(partition, polynomials, labels)
        self.values = np.array(values)
        self._largest_error = {"stds": 0.0, "margins": 0.0}  # of any entry, also off the parties
        assume("The matrix was read as <a_p^ a_q> over spin orbitals. Nothing Gaussian is assumed.")

    def by_observable(self, errors: Any, name: str) -> Any:
        """Return errors that are shaped like the data as one for each observable.

        A real one serves both parts of its entry, and a complex one has a part for each.
        """
        if errors is None:
            return None
        if rdm.is_rdm(errors):
            tensors = [errors.one_body_tensor, errors.two_body_tensor]
        elif self._two_body is None and np.shape(errors) == self._one_body.shape:
            tensors = [errors]
        else:
            return errors
        tensors = [to_array(tensor, name) for tensor in tensors]
        data = [tensor for tensor in (self._one_body, self._two_body) if tensor is not None]
        if [tensor.shape for tensor in tensors] != [tensor.shape for tensor in data]:
            raise ValueError(f"{name} and the RDM differ in shape. Pass errors for the same modes.")

        modes = self.observables.partition.modes
        may_be_covariance = len(self._one_body) == len(self.values) and np.isrealobj(tensors[0])
        if name == "stds" and may_be_covariance:
            if (tensors[0][np.ix_(modes, modes)] <= 0).any():  # no entry's error is
                return errors
            raise ValueError(
                f"stds of shape {self._one_body.shape} is ambiguous: the errors of the matrix's "
                f"entries, or the covariance of its {len(self.values)} observables on the parties. "
                "For the first pass (1 + 1j) * stds; for the second, list the observables."
            )
        tensors = [_errors_of_both_parts(tensor) for tensor in tensors]
        self._largest_error[name] = max(np.nan_to_num(abs(tensor)).max() for tensor in tensors)
        two_body_errors = tensors[1] if len(tensors) > 1 else None
        return np.array(
            [error for *_, error in rdm.observables(tensors[0], two_body_errors, modes)]
        )

    def check_whole(self, errors: ErrorBars) -> None:
        """Refuse a matrix that no state has, whichever part of it the parties see."""
        entry_error = self._entry_error(errors)
        if self._asymmetry > entry_error + ROUNDING:
            raise ValueError(
                f"the values fit no state: an entry is {self._asymmetry:.2g} away from what "
                f"Hermitian symmetry or antisymmetry asks, and its errors allow {entry_error:.2g}. "
                "Pass <a_p^ a_q> and <a_p^ a_q^ a_r a_s>, or raise the errors."
            )
        for matrix, n_terms, complaint in self._positive_matrices():
            eigenvalues, eigenvectors = np.linalg.eigh(matrix)
            # A vector v gathers the errors of (sum |v_k|)² entries. The diagonal gathers the least.
            means = np.r_[eigenvalues, matrix.diagonal().real]
            gathered = np.r_[abs(eigenvectors).sum(0) ** 2, np.ones(len(matrix))]
            is_negative = means < -gathered * (n_terms * entry_error + ROUNDING)
            if is_negative.any():
                message = f"the values fit no state: {complaint(means[is_negative].min())}"
                if not errors.statistical and not entry_error:
                    message += f" For measured entries, pass {option('stds')}."
                raise ValueError(message)

    def _entry_error(self, errors: ErrorBars) -> float:
        """Return how far honest data may put any one complex entry from the truth."""
        n_entries = self._one_body.size + (0 if self._two_body is None else self._two_body.size)
        std = max(0 if errors.stds is None else errors.stds.max(), self._largest_error["stds"])
        margin = max(errors.margins.max(), self._largest_error["margins"])
        sigmas = statistics.sigmas(SIGNIFICANCE / n_entries, errors.n_runs)
        return float(np.sqrt(2) * (sigmas * std + margin))

    def _positive_matrices(self) -> Iterator[_Positive]:
        """Yield the matrices of holes and particles, and the D and G matrices of a two-body RDM."""
        one_body = self._one_body
        n_modes = len(one_body)
        occupation = (
            "the correlation matrix has an orbital with the occupation {:.4g}, outside 0 to 1. "
            "Pass <a_p^ a_q> over spin orbitals; a matrix that is summed over spins reaches 2."
        )
        yield _Positive(np.eye(n_modes) - one_body, 1, lambda holes: occupation.format(1 - holes))
        yield _Positive(one_body, 1, occupation.format)
        if self._two_body is None or n_modes > _MAX_TWO_BODY:
            return

        negative = (
            "the two-body RDM gives the mean {:.3g} to a positive operator. Its entry [p, q, r, s] "
            "must be <a_p^ a_q^ a_r a_s>, with no factor 1/2."
        )
        pairs = np.einsum("qprs->pqrs", self._two_body).reshape(n_modes**2, -1)  # of the a_p a_q
        yield _Positive(pairs, 1, negative.format)

        hops = np.einsum("pr,qs->pqrs", np.eye(n_modes), one_body)
        hops = (hops - np.einsum("qrps->pqrs", self._two_body)).reshape(n_modes**2, -1)
        means = one_body.reshape(1, -1)
        with_identity = np.block([[np.ones((1, 1)), means], [means.conj().T, hops]])
        yield _Positive(with_identity, 2, negative.format)  # of 1 and the a_p* a_q


def _symmetrised(obj: Any) -> tuple[Any, float]:
    """Average each entry with its mirror images, and return the most that one has moved.

    An average is no further from the truth than the worst of its terms, so the errors still hold.
    """
    one_body = to_array(obj.one_body_tensor if rdm.is_rdm(obj) else obj, "the correlation matrix")
    if one_body.ndim != 2 or len(one_body) != one_body.shape[1] or not one_body.size:
        return obj, 0.0  # which will be refused for its shape
    hermitian = (one_body + one_body.conj().T) / 2
    moved = float(abs(hermitian - one_body).max())
    if not rdm.is_rdm(obj):
        return hermitian, moved
    two_body = to_array(obj.two_body_tensor, "the two-body RDM")
    symmetric = (two_body - two_body.swapaxes(0, 1)) / 2
    symmetric = (symmetric - symmetric.swapaxes(2, 3)) / 2
    symmetric = (symmetric + symmetric.conj().T) / 2
    return type(obj)(hermitian, symmetric), max(moved, float(abs(symmetric - two_body).max()))


def _errors_of_both_parts(errors: np.ndarray) -> np.ndarray:
    """Return the errors of the real parts, plus i times those of the imaginary parts."""
    if not np.iscomplexobj(errors):
        errors = (1 + 1j) * errors
    return _largest_of_images(errors.real) + 1j * _largest_of_images(errors.imag)


def _largest_of_images(errors: np.ndarray) -> np.ndarray:
    """An entry and its mirror images are one number, which gets the largest of their errors."""
    if (errors < 0).any():
        raise ValueError(f"the errors hold the negative number {errors.min():g}. Pass their sizes.")
    if errors.ndim == 4:
        errors = np.maximum(errors, errors.swapaxes(0, 1))
        errors = np.maximum(errors, errors.swapaxes(2, 3))
    return np.maximum(errors, errors.T)


def _conventions_of(one_body: np.ndarray, n_modes: int) -> Conventions:
    """Return the spin order that the zeros of a correlation matrix show, if it is whole."""
    if len(one_body) != n_modes:
        return Conventions()
    return with_shown_spins(StateReading(Gaussian(covariance_of(one_body))))
