"""Whether the rounding of an input could account for all of its measure."""

from collections.abc import Callable

import numpy as np

from ..linalg.hermitian import EPS
from ..proofs import formulas
from ..proofs.certificates import MatrixCertificate
from ..proofs.system import System
from ..proofs.witness import WitnessProof
from ..states.dense import Vectors
from ..states.gaussian import Gaussian
from ..states.stabilizer import Stabilizer

_OF_A_MATRIX = 8 * EPS  # in the trace norm: forming a matrix, or dropping its least eigenvalues


def withstands(witness: np.ndarray, state: np.ndarray, distance: float) -> bool:
    """Return whether a witness detects every state within some trace norm of this one."""
    spread = np.ptp(np.linalg.eigvalsh(witness))
    return bool(np.vdot(state, witness).real + distance * spread / 2 < 0)


def formula_is_noise(system: System, value: float) -> bool:
    """Return whether the least negativity of a two-party or a pure state may be rounding alone."""
    partition, state, precision = system.partition, system.state, system.precision
    if isinstance(state, Stabilizer):
        return False
    # The Schmidt rank that rounding can give a product; for Gaussian states, in effect.
    rank = state.n_modes**2 if isinstance(state, Gaussian) else min(partition.largest_side, 2**62)
    if partition.n_cuts == 1:
        return value <= rank * precision.distance / 2
    # A pure state within an infidelity q of a biseparable one has a Schmidt weight above 1 - q.
    as_vector = precision.pure and isinstance(state, Vectors)
    infidelity = precision.distance**2 if as_vector else precision.distance + formulas.IMPURITY
    return bool(np.sqrt(2 * value + 1) - 1 <= np.sqrt(rank * infidelity))


def solution_is_noise(
    system: System,
    certificate: MatrixCertificate,
    lower: float,
    sturdier: Callable[[float], WitnessProof],
) -> bool:
    """Return whether a solve's lower bound may be rounding alone.

    The measure moves by at most the smaller side's dimension times the change of the state's
    square root. Below that, a witness must show that every state in reach is entangled.

    Args:
        sturdier: Returns the witness of the state with so much white noise.
    """
    precision, state = system.precision, certificate.state.matrix()
    dropped = np.sqrt(len(state)) * np.linalg.norm(system.state.matrix() - state) + _OF_A_MATRIX
    of_root = np.sqrt(dropped) + (
        precision.distance if precision.pure else np.sqrt(precision.distance)
    )
    if lower > system.partition.largest_side * of_root:
        return False
    distance = float(precision.distance + dropped)
    if withstands(certificate.extended(lower / 2), state, distance):
        return False
    if distance < 1e-12:
        return True
    return not withstands(sturdier(min(len(state) * distance, 0.5)).matrix, state, distance)
