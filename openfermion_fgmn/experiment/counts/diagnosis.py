"""What was of no use in some counts, whether they fit their target, and why their bound is 0."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...assumptions import assume
from ...errors import warn
from ...fock import majorana
from ...proofs.bound import BoundProof
from ...proofs.counts.device import Device
from ...proofs.counts.shots import Outcomes, Shots
from ...proofs.partition import Partition
from ..zero_bounds import warn_if_blind

_NOISY = 0.1  # a standard error of the Paulis that hides all but the strongest entanglement
_NOTABLE_SIGMAS = 3  # about what a bound pays for the shots, in standard errors
_ALIKE = 0.75  # the least cosine between two vectors of Pauli means that noise would leave


def warn_of_missing_strings(runs: Sequence[Outcomes], partition: Partition) -> None:
    """Warn of qubits between the parties that some settings need in Z, and none of them has."""
    if not partition.of_fermions:
        return
    settings = list(dict.fromkeys(run.letters for run in runs if run.counts.any()))
    for below, above in pairwise(partition.modes):
        between = slice(below + 1, above)
        crossing = [setting for setting in settings if _crosses(setting, below, partition)]
        if crossing and all(setting[between].strip("Z") for setting in crossing):
            qubits = f"{below + 1}" if above == below + 2 else f"{below + 1} to {above - 1}"
            listed = ", ".join(setting[::-1] for setting in crossing[:4])
            more = f" and {len(crossing) - 4} more" if len(crossing) > 4 else ""
            warn(
                f"the settings {listed}{more} (qubit 0 on the right) lack their Jordan-Wigner "
                f"string, so they show no hopping or pairing between the modes up to {below} and "
                f"those from {above} on. Measure qubit {qubits} in Z."
            )


def _crosses(setting: str, mode: int, partition: Partition) -> bool:
    """Return whether a setting has X or Y on the parties both up to a mode and beyond it."""
    ends = [end for end in partition.modes if setting[end] in "XY"]
    return bool(ends) and ends[0] <= mode < ends[-1]


def warn_if_unlike_target(shots: Shots, device: Device, target: np.ndarray) -> None:
    """Warn of counts whose Pauli means point elsewhere than those of their target.

    Noise mostly shortens the vector of the means. Other wires, spins or encodings turn it.
    """
    means, n_shots = shots.means(device)
    is_sharp = n_shots >= _NOISY**-2
    measured = means[is_sharp]
    wanted = shots.design.means(target)[is_sharp]
    shot_noise = _NOTABLE_SIGMAS**2 * np.sum(1 / n_shots[is_sharp])  # in the squared length
    lengths = np.sqrt(max(measured @ measured - shot_noise, 0) * (wanted @ wanted))
    if lengths > _NOISY**2 and measured @ wanted < _ALIKE * lengths:
        warn(
            "the counts are not those of the target, even with noise: the cosine between their "
            f"Pauli means is {measured @ wanted / lengths:z.2f}. The bound is for the qubits "
            f"{list(shots.design.partition.modes)} as they were measured. Check that these hold "
            "the target's modes: the wires, the spin order, the encoding and the bit order."
        )


def explain_zero(
    shots: Shots, bound: BoundProof, device: Device, foreseen: Device, risk: float
) -> None:
    """Note the likeliest reason for a bound of 0.

    Args:
        shots: The data.
        bound: Its witness is 0 if no other promised anything.
        device: The errors that the bound has paid for.
        foreseen: Those for which the witness was chosen.
        risk: The probability with which the bound may fail.
    """
    design = shots.design
    monomials = [majorana.from_letters(enumerate(word))[0] for word in design.words]
    if warn_if_blind(monomials, design.partition, "the settings"):
        return
    means, n_shots = shots.means(device)
    seen = -(bound.offset + bound.coefficients @ means)
    allowance = abs(bound.coefficients) @ device.bias(design, risk, strings_only=True)
    typical_shots = int(np.median(n_shots))
    typical_allowance = np.median(foreseen.bias(design, risk, strings_only=True))
    if 0 < seen <= allowance:
        assume(
            f"The bound is 0 because of the device's errors: the shots suggest {seen:.2g}, but "
            f"the allowance for misalignment, twirls and calibration is {allowance:.2g}."
        )
    elif typical_allowance > _NOTABLE_SIGMAS / np.sqrt(typical_shots):
        assume(
            "The bound is 0, perhaps because of the device's errors: the allowance for "
            f"misalignment, twirls and calibration is {typical_allowance:.2g} for a typical Pauli, "
            "which is more than its shot noise."
        )
    elif seen > 0:
        assume(
            f"The bound is 0 for want of shots: they suggest {seen:.2g}, but chance could do that."
        )
    elif typical_shots < _NOISY**-2:
        assume(
            f"The bound is 0, perhaps for want of shots: a typical Pauli has only {typical_shots}."
        )
    else:
        assume(
            "The bound is 0 because the shots fit a state without genuine entanglement, within "
            f"errors of about {typical_shots**-0.5:.1g} for each Pauli. The state may be too "
            "noisy, or its entanglement may lie in Paulis that the settings leave out."
        )
