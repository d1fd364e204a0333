"""The search for the best witness among some observables."""

from dataclasses import dataclass

import numpy as np

from ..errors import ConvergenceWarning, TooLargeError, check_parties, warn
from ..inputs.parties import PartiesLike
from ..limits import require_memory
from ..linalg.hermitian import hermitian_part
from ..measures.genuine import require_room
from ..measures.programs import cuts_of, permutations_of
from ..measures.time_limits import ran_out_of_time, time_limit_remedy
from ..proofs.bound import BoundProof
from ..proofs.partition import Partition
from ..proofs.witness import WitnessProof
from ..remedies import option
from ..results.face import rounded
from ..sdp.monitor import Monitor
from ..sdp.programs.constraints import Region
from ..sdp.programs.span import best_in_span

_HOPELESS_PARTIES = 64  # so many fit no memory, and it would take long even to list their cuts
_SHORTFALL = 1e-5  # on the edge of the states the optimum is not attained, only approached

WITHOUT_PARITY_COHERENCE = (
    "The bound concerns the state without any coherence between even and odd parity."
)
ROLE_OF_TARGET = "The target only guides the choice of a witness. No bound rests on its state."


@dataclass(frozen=True, eq=False)
class Found:
    """A witness as offset + sum of coefficients times observables, and its bound on a region."""

    witness: WitnessProof
    coefficients: np.ndarray
    offset: float
    lower: float
    converged: bool


def measured_partition(parties: PartiesLike, n_modes: int, *, fermionic: bool) -> Partition:
    """Return checked parties among measured modes or qubits, unless they are too large."""
    if parties is None and n_modes > _HOPELESS_PARTIES:
        raise TooLargeError(
            f"the data are on {n_modes:,} modes, and by default each is a party. Name the few "
            f"that matter with {option('parties')}."
        )
    partition = Partition(check_parties(parties, n_modes), (2,) * n_modes, fermionic, fermionic)
    require_room(partition)
    return partition


def require_room_for(n_observables: int, partition: Partition) -> None:
    """Refuse a search that cannot fit in memory."""
    require_room(partition)
    what = f"A search among {n_observables} observables of {len(partition.modes)} modes"
    n_bytes = 100 * n_observables * (partition.dimension**2 + n_observables)
    require_memory(n_bytes, what, "Use fewer or smaller parties.")


def search(
    partition: Partition,
    operators: np.ndarray,
    region: Region,
    monitor: Monitor,
    *,
    gap: float = 1e-7,
    centre: np.ndarray | None = None,
) -> Found:
    """Return, to within ``gap``, the best bound on a whole region of expectation values."""
    best = best_in_span(
        cuts_of(partition),
        permutations_of(partition),
        operators,
        region,
        monitor,
        gap=2 * gap,
        centre=centre,
    )
    # The solver finds Y = 1 - 2W, and its value is 2N + 1 for the measure N.
    identity = np.eye(partition.dimension)
    y = hermitian_part(best.offset * identity + np.tensordot(best.coefficients, operators, 1))
    witness = WitnessProof((identity - y) / 2, True, partition, (identity - best.transposed_z) / 2)
    return Found(
        witness,
        coefficients=0.0 - best.coefficients / 2,  # the subtraction leaves no negative zeros
        offset=float(1 - best.offset) / 2,
        lower=float(best.value - 1) / 2,
        converged=bool(best.shortfall / 2 <= max(_SHORTFALL, gap)),
    )


def announced(bound: BoundProof) -> BoundProof:
    """Return a bound, with a warning if its search fell short."""
    if not bound.converged:
        cause = (
            "This happens when the data are nearly exact values of a singular state: pass slightly "
            "wider errors"
        )
        if ran_out_of_time():
            cause = f"That is because {time_limit_remedy()}"
        lower = rounded(bound.lower, up=False, digits=6)
        warn(
            f"the search did not converge: the bound {lower} holds, but a better witness "
            f"may exist. {cause}.",
            ConvergenceWarning,
        )
    return bound
