"""`witness_from_matrix`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...assumptions import accounted
from ...constructors.repair import matrix_of
from ...errors import check_choice, check_parties, check_real
from ...fock.basis import count_modes
from ...inputs.parties import PartiesLike
from ...proofs.partition import Partition
from ...remedies import function, option
from ...results.bound import MatrixBound
from ...results.face import present
from ..search import announced
from . import bins, single
from .greens import Bins


@accounted
def witness_from_matrix(
    matrix: Any,
    parties: PartiesLike = None,
    *,
    distance: float | None = None,
    margins: ArrayLike | None = None,
    stds: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    confidence: float = 0.95,
    fermionic: bool = True,
    progress: bool | None = None,
) -> MatrixBound:
    """Return a bound for the true state, from a density matrix with errors or from its bins.

    The matrix may have negative eigenvalues, and need not be Hermitian. From bins, a third
    chooses the witness and the rest tests it. They also give an ``estimate`` and its ``error``.

    Args:
        matrix: A matrix with mode 0 as the highest bit, or Qiskit's DensityMatrix. Or a stack of
            at least 9 independent Monte Carlo bins in the order of their run, each of trace 1.
        parties: The modes of each party. By default each mode is one.
        distance: The true state is within this trace distance, which is half the trace norm. The
            bound is the least measure in that ball. For bins, it allows for a bias of their mean.
        margins: Hard half-widths: one number, or shaped like the matrix. Real ones hold for the
            real and the imaginary part alike; complex ones give each part its own.
        stds: Likewise, Gaussian standard errors, correlated in any way. They add to ``margins``.
        weights: For bins, the sign, phase or weight of each.
        confidence: The probability with which a bound from ``stds`` or bins holds.
        fermionic: Bound the fGMN, or else the GMN of qubits.
        progress: Show a bar. By default long solves do, on a terminal or in a notebook.

    Examples:
        >>> import openfermion_fgmn as fg
        >>> noisy = fg.models.white_noise(fg.models.w(3), 0.1).to_matrix()
        >>> round(fg.witness_from_matrix(noisy, distance=0.02).lower, 4)
        0.3162
    """
    confidence = check_real(confidence, "confidence", 0, 1, strict=True)
    check_choice(fermionic, "fermionic", (True, False))
    distance = None if distance is None else check_real(distance, "distance", 0, 1)
    if isinstance(matrix, Bins):
        if weights is not None:
            raise ValueError("these bins hold their own weights. Drop weights=.")
        array, weights = matrix.sums, matrix.weights
    else:
        array = _read(matrix)
    n_modes = count_modes(array.shape[-1])
    partition = Partition(check_parties(parties, n_modes), (2,) * n_modes, fermionic, fermionic)
    if array.ndim == 3:
        if margins is not None or stds is not None:
            raise ValueError("bins show their own errors. Drop margins and stds, or pass the mean.")
        merged = bins.merged(array, weights, already_weighted=isinstance(matrix, Bins))
        return present(
            MatrixBound, bins.bound(*merged, partition, distance or 0.0, confidence, progress)
        )
    if weights is not None:
        raise ValueError("weights belong to a stack of bins, but this is one matrix. Drop them.")
    if (distance is None) == (margins is None and stds is None):
        raise ValueError(
            "say in one way how far the matrix may be from the true state: by "
            f"{option('distance')}, or by {option('margins')} and {option('stds')}. For an exact "
            f"matrix, use {function('fgmn')}."
        )
    if distance is None:
        return present(
            MatrixBound,
            announced(single.from_entries(array, margins, stds, partition, confidence, progress)),
        )
    return present(
        MatrixBound, announced(single.from_distance(array, distance, partition, progress))
    )


def _read(matrix: Any) -> np.ndarray:
    """Return a finite matrix or stack, which still knows its digits."""
    if isinstance(matrix, list | tuple) and len(matrix) and np.ndim(matrix[0]) == 2:
        parts = [matrix_of(own) for own in matrix]
        if len(shapes := {part.shape for part in parts}) > 1:
            raise ValueError(f"the bins have the shapes {sorted(shapes)}. Pass them all alike.")
        matrix = parts
    array = matrix_of(matrix)
    if array.ndim not in (2, 3) or array.shape[-1] != array.shape[-2]:
        raise ValueError(
            f"the matrix has shape {array.shape}. Pass a square matrix, or a stack of them with "
            "the bins on the first axis."
        )
    if not np.isfinite(array).all():
        where = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise ValueError(f"the matrix holds NaN or infinity at entry {where}. Check its source.")
    return array
