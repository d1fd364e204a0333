"""The transpose without its exchange signs, which reproduces the printed thresholds.

It is no entanglement measure, so it lives here and reaches into the package's private parts.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from openfermion_fgmn.linalg.threads import serial_blas
from openfermion_fgmn.measures.programs import cuts_of
from openfermion_fgmn.proofs.partition import Partition
from openfermion_fgmn.sdp.monitor import Monitor
from openfermion_fgmn.sdp.programs.distance import signed_distance
from openfermion_fgmn.sdp.programs.negativity import solve


def _cuts(state):
    n = state.n_modes
    cuts = cuts_of(Partition(tuple((mode,) for mode in range(n)), (2,) * n, True, True))
    return replace(cuts, gauge=np.ones_like(cuts.gauge))


def negativity(state, tol=2e-10):
    """Return the bracket of the sign-free variant, with each mode a party."""
    with serial_blas():
        solution = solve(_cuts(state), state.to_matrix(), (), 2 * tol, "auto", Monitor())
    return [(float(bound.value[0]) - 1) / 2 for bound in (solution.lower, solution.upper)]


def _distance(state, rtol):
    with serial_blas():
        found = signed_distance(
            _cuts(state), state.to_matrix(), (), Monitor(), atol=1e-9, rtol=rtol
        )
    return (found.lower + found.upper) / 2


def noise_tolerance(state):
    """Return the white noise at which it dies."""
    return 1 - 1 / (1 + _distance(state, 0))


def sudden_death(family, low, high):
    """Return the parameter at which it dies."""
    return brentq(lambda x: _distance(family(x), 1e-3), low, high, xtol=1e-6)
