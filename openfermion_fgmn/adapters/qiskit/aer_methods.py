"""Whether a run of Aer was exact. A method counts as exact only if it is listed here.

Of Aer's options, three change the state: the limit on the bond, the threshold of truncation, and
the precision. A result records the first two, and the third shows in the digits of a saved state.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..foreign import is_a

_EXACT_METHODS = ("statevector", "density_matrix", "stabilizer")
HARMLESS_THRESHOLD = 1e-10  # of the weight that a matrix product state may lose at each gate
_DOUBLE_TRACE = 2e-10  # Qiskit lets an initial state's trace be off by 1e-10; gates add less
_ROUND_BITS = 20  # an exact entry such as 3/8 has fewer, and a rounded one all 24 of a single


def approximation(run: Any) -> str | None:
    """Return a clause on why a circuit's run may not be exact; None if it is, or is not Aer's."""
    notes = getattr(run, "metadata", None) or {}
    method = notes.get("method")
    if method is None or method in _EXACT_METHODS:
        return None
    if method == "extended_stabilizer":
        return 'Aer\'s method "extended_stabilizer" gives a random approximation of the state'
    if method != "matrix_product_state":
        return f'the simulator\'s method "{method}" is not known to be exact'

    limit = notes.get("matrix_product_state_max_bond_dimension", np.inf)
    threshold = notes.get("matrix_product_state_truncation_threshold", 0)
    # The final bonds prove nothing: those on the way can be larger, as where Aer swaps qubits.
    if limit < 2 ** (notes["num_qubits"] // 2):
        cause = f"matrix_product_state_max_bond_dimension of {limit}"
    elif threshold > HARMLESS_THRESHOLD:
        cause = f"matrix_product_state_truncation_threshold of {threshold:g}"
    else:
        return None
    return f"Aer's matrix product state has a {cause}, so it may have lost weight"


def is_single_precision(state: Any, method: str | None) -> bool:
    """Return whether a saved state has the digits of ``precision="single"``.

    Qiskit holds every state in double precision, so the dtype does not tell.
    """
    if not is_a(state, "qiskit", "Statevector", "DensityMatrix"):
        return False
    array = np.asarray(state.data)
    if array.ndim == 2 and method == "statevector":  # the outer product was taken in double
        return bool(abs(np.trace(array) - 1) > _DOUBLE_TRACE)
    if not np.array_equal(array, array.astype(np.complex64)):
        return False
    mantissas, _ = np.frexp([array.real, array.imag])
    return bool((mantissas * 2**_ROUND_BITS % 1).any())


def has_sampled_noise(notes: Mapping[str, Any]) -> bool:
    """Return whether a run's metadata show that each shot drew its own errors of the gates."""
    is_noisy = notes.get("noise", "ideal") not in ("ideal", "readout")
    return is_noisy and notes.get("method") != "density_matrix"


def seeds_of(run: Any) -> range:
    """Return the seeds that Aer used for a circuit: one, or the next for each shot it ran alone."""
    notes = getattr(run, "metadata", None) or {}
    seed = getattr(run, "seed_simulator", None)
    if seed is None or "measure_sampling" not in notes:  # other back ends seed a job only once
        return range(0)
    is_shot_by_shot = has_sampled_noise(notes) or not notes["measure_sampling"]
    return range(seed, seed + (run.shots if is_shot_by_shot else 1))
