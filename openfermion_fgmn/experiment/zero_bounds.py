"""Why a bound is 0, as far as the choice of the observables shows it."""

from collections.abc import Iterable

import numpy as np

from ..errors import warn
from ..fock import majorana
from ..proofs.partition import Partition


def warn_if_blind(monomials: Iterable[int], partition: Partition, measured: str) -> bool:
    """Warn if no values of some observables could show genuine entanglement, and say if so.

    That is so if their parts on one side of a cut commute, and for fermions keep its parity.
    Measuring those parts then changes no value, and leaves a state that is separable there.

    Args:
        monomials: The terms of the observables, on the parties' modes alone.
        partition: The parties.
        measured: What to call the observables.
    """
    terms = sorted(set(monomials))
    n_modes = len(partition.modes)
    for cut in range(partition.n_cuts):
        first_side = partition.side(cut)
        second_side = [mode for mode in range(n_modes) if mode not in first_side]
        for side in (first_side, second_side):
            if _is_classical(terms, side, fermionic=partition.fermionic):
                modes = [partition.modes[position] for position in side]
                warn(
                    f"the bound is 0 whatever the outcomes, since {measured} cannot show "
                    f"entanglement between the modes {modes} and the others: they all measure "
                    "those modes in one basis. Add some that do not, or let a plan choose."
                )
                return True
    return False


def _is_classical(monomials: list[int], side: list[int], *, fermionic: bool) -> bool:
    """Return whether the terms' parts on some modes can all be measured there at once."""
    if fermionic:  # even monomials commute if they share an even number of Majoranas
        factors = _bits(monomials, [2 * mode + k for mode in side for k in (0, 1)])
        return not (factors @ factors.T % 2).any()
    paulis = [majorana.to_pauli(monomial) for monomial in monomials]
    x_bits = _bits([x for x, _, _ in paulis], side)
    z_bits = _bits([z for _, z, _ in paulis], side)
    return not ((x_bits @ z_bits.T + z_bits @ x_bits.T) % 2).any()


def _bits(masks: list[int], positions: list[int]) -> np.ndarray:
    """Return the distinct rows of the masks' bits at some positions."""
    rows = {tuple(mask >> position & 1 for position in positions) for mask in masks}
    return np.array(list(rows), float).reshape(len(rows), len(positions))
