"""Warn where a depth rests on digits that an input without a stated error may not have.

A product of exact clusters lies right on its threshold. So the least rounding downwards proves a
depth that it does not have.
"""

import math
from decimal import Decimal
from typing import Any

import numpy as np

from ...adapters.qiskit.estimator import is_result
from ...errors import warn
from ...fock.majorana import Polynomial
from ...proofs.depth.energy_below import DepthProof, proved_depth
from ...remedies import option

# What a simulation in single precision may add to the mean of a term of size 1: some 100 roundings.
_SINGLE_PRECISION = 1e-5
_SURE_DIGITS = 13  # that a product and a quotient of doubles leave as they were


def single_precision_error(hamiltonian: Polynomial) -> float:
    """Return an allowance for an energy in single precision, whose terms may cancel."""
    return _SINGLE_PRECISION * math.fsum(map(abs, hamiltonian.values()))


def check_energy_digits(proof: DepthProof, energy: Any, hamiltonian: Polynomial) -> None:
    """Warn if an energy without errors proves less, once it is taken as rounded."""
    if proof.energy_limit > proof.energy + proof.errors.margins[0]:  # it has a statistical error
        return
    # Aer and Cirq return a double even when they have simulated in single precision.
    rounding = single_precision_error(hamiltonian)
    if not is_result(energy):
        rounding = max(rounding, _rounding_of_total(_as_written(energy), proof))
    safe_depth = proved_depth(proof.thresholds, proof.energy_limit + rounding)
    if safe_depth < proof.depth:
        warn(
            f"the energy {proof.energy!r} was taken as exact. If it was rounded, in all or for one "
            f"site or cluster, or simulated in single precision, it may be off by {rounding:.1e}, "
            f"and then proves only a depth of {safe_depth}, not {proof.depth}. Pass its error as "
            f"{option('margin')}, or 0 if it has none."
        )


def check_number_digits(proof: DepthProof, given_number: Any) -> None:
    """Warn if the depth needs a mean number to be exact, and that is in doubt."""
    mean_number = proof.evidence.mean_number
    potentials = [weights.chemical_potential for weights in proof.evidence.weights]
    if mean_number is None or proof.depth == 1:
        return
    remedy = f"Pass its error as {option('number_margin')}, or 0 if it has none."
    if proof.errors.sampled and proof.errors.sampled[0].shots:
        warn(
            f"the mean number {mean_number:.12g} was taken as exact, but a device's noise changes "
            f"it, and can then fake a depth. Measure it too. {remedy}"
        )
    elif not mean_number.is_integer():
        rounding = _rounding_of_total(_as_written(given_number), proof)
        rounding = max(rounding, _SINGLE_PRECISION * mean_number)
        lowered = {
            size: threshold - abs(potentials[size - 1]) * rounding
            for size, threshold in proof.thresholds.items()
        }
        if proved_depth(lowered, proof.energy_limit) < proof.depth:
            warn(
                f"the mean number {mean_number!r} was taken as exact. If it was rounded, it may be "
                f"off by {rounding:.1e}, and the depth of {proof.depth} may be false. {remedy}"
            )


def _as_written(given: Any) -> float:
    """Return a number with the fewest digits that its own type needs: 2.3 for a float32 of that."""
    number = np.asarray(given).real.ravel()[0]
    if isinstance(number, np.integer):
        return int(number)
    return float(str(number) if isinstance(number, np.floating) else number)


def _rounding_of_total(total: float, proof: DepthProof) -> float:
    """Return how far rounding may have moved a total, or the value of a part that it came from.

    Papers give the energy and density of one site or cluster, and a multiple hides how few digits
    they had.
    """
    parties = proof.evidence.parties
    n_modes = sum(map(len, parties))
    cluster_counts = [len(parties) // size for size in proof.thresholds if not len(parties) % size]
    roundings = [_half_of_last_digit(total)]
    for n_parts in (*cluster_counts, n_modes, n_modes / 2):
        of_part = Decimal(f"{total / n_parts:.{_SURE_DIGITS}g}").normalize()
        second_place = of_part.adjusted() - 1  # nobody quotes fewer than two digits
        last_place = min(int(of_part.as_tuple().exponent), second_place)
        roundings.append(n_parts * 10.0**last_place / 2)
    return max(roundings)


def _half_of_last_digit(number: float) -> float:
    """Return how far rounding to its decimal digits may have moved a number."""
    exponent = Decimal(repr(number)).as_tuple().exponent
    return 10.0 ** int(exponent) / 2
