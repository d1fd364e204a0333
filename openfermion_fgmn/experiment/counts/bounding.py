"""From a table of shots to a bound: the part that plans and bare counts have in common."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...adapters.qiskit.jobs import Twirls
from ...assumptions import assume
from ...linalg.threads import serial_blas
from ...measures.time_limits import ran_out_of_time
from ...proofs.bound import BoundProof
from ...proofs.counts.device import Device
from ...proofs.counts.shots import Shots
from ..misfit import check_possible
from ..witness_search import ROLE_OF_TARGET, WITHOUT_PARITY_COHERENCE, announced, require_room_for
from .choosing import Target, fold_witness, pooled_bound
from .count_consistency import check_counts
from .diagnosis import explain_zero, warn_if_unlike_target
from .folds import fitted_folds, given_fold
from .pooling import allowing_for_luck, best_bound, chosen_witnesses
from .readout import Calibration, checked_device
from .twirling import TwirledReadout, twirled_readout


def bound_from_shots(
    shots: Shots,
    readout: Calibration | np.ndarray,
    *,
    misalignment: float,
    twirls: Twirls | None,
    target: Target | None,
    confidence: float,
    progress: bool | None,
) -> BoundProof:
    """Test the data, and return the bound of witnesses chosen from them, or of the target's."""
    design = shots.design
    risk = 1 - confidence
    require_room_for(len(design.words), design.partition)
    device = checked_device(readout, misalignment, design, risk)
    twirled = twirled_readout(readout, device, twirls, design, risk)
    assume(
        "All shots are independent, and of one state. The counts are raw, and the settings, the "
        "shots and the parties were fixed before the outcomes were seen."
    )
    if design.partition.fermionic:
        assume(WITHOUT_PARITY_COHERENCE)
    if target is not None:
        assume(ROLE_OF_TARGET)

    with serial_blas():
        if twirled is None:
            bound = _plain_bound(shots, device, target, risk, progress)
        else:
            bound, device = _twirled_bound(shots, twirled, target, progress)
    check_possible(bound.lower, design.partition)
    if bound.lower and target is not None:
        warn_if_unlike_target(shots, device, target.state)
    if not bound.lower and not ran_out_of_time():
        foreseen = device
        if twirled is not None:
            foreseen = twirled.foreseen(design, fixed_witness=target is not None)
        explain_zero(shots, bound, device, foreseen, risk)
    return announced(replace(bound, confidence=confidence))


def _plain_bound(
    shots: Shots, device: Device, target: Target | None, risk: float, progress: bool | None
) -> BoundProof:
    """With a target, its witness and the fitted ones get half of the risk each."""
    contenders = [fitted_folds(shots, device)]
    check_counts(shots, device, contenders[0])
    if target is not None:
        contenders.append([given_fold(shots, device, target.noisy)])
    return best_bound(
        contenders, fold_witness, partial(pooled_bound, shots, device), risk, progress
    )


def _twirled_bound(
    shots: Shots, twirled: TwirledReadout, target: Target | None, progress: bool | None
) -> tuple[BoundProof, Device]:
    """A witness that was fitted to the shots has seen their patterns, so a target's is better."""
    design = shots.design
    risk = twirled.remaining_risk
    cautious_device = twirled.foreseen(design, fixed_witness=False)
    folds = fitted_folds(shots, cautious_device)
    check_counts(shots, cautious_device, folds)
    if target is not None:
        folds = [given_fold(shots, twirled.foreseen(design, fixed_witness=True), target.noisy)]
    (chosen,) = chosen_witnesses([folds], fold_witness, risk, progress)

    coefficients = pooled_bound(shots, twirled.device, folds, chosen, risk).coefficients
    allowance = twirled.allowance(shots, coefficients, fixed_witness=target is not None)
    device = twirled.charging(allowance, design, coefficients)
    bound = allowing_for_luck(partial(pooled_bound, shots, device, folds, chosen), risk)
    if bound.lower and device.misalignment >= np.pi:
        raise ValueError(
            "the sampler's few twirls may leave a bias beyond the whole range of the Paulis, on a "
            "readout as poor as this. Run without twirling."
        )
    twirled.announce(allowance, bound.lower)
    return bound, device
