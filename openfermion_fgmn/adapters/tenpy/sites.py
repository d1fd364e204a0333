"""TeNPy sites for one or two modes, with any conserved charges, and with or without ancillas."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, product
from typing import Any

import numpy as np

from ...fock.majorana import Polynomial
from ...hamiltonians.sector import Sector
from ...hamiltonians.symmetries import conserves

# The names of the annihilator and the creator of each mode, by the number of modes on a site
LADDERS = {1: [("C", "Cd")], 2: [("Cu", "Cdu"), ("Cd", "Cdd")]}

_ANNIHILATOR = np.array([[0.0, 1.0], [0.0, 0.0]])
_PARITY = np.diag([1.0, -1.0])


@dataclass(frozen=True)
class Charge:
    """A sum of occupations.

    Attributes:
        weights: What a fermion adds on an even mode, and on an odd one.
        modulus: 2 for a parity. TeNPy writes 1 for a sum that is not wrapped.
        minus_ancillas: Whether the same sum over the ancillas is subtracted.
    """

    weights: tuple[int, int]
    modulus: int = 1
    minus_ancillas: bool = False

    def of_kets(self, modes: Sequence[int]) -> np.ndarray:
        """Return its value on each ket of some modes."""
        occupations = np.array(list(product((0, 1), repeat=len(modes))))
        return occupations @ [self.weights[mode % 2] for mode in modes]


NUMBER = Charge((1, 1))
TWICE_SZ = Charge((1, -1))
PARITY = Charge((1, 1), modulus=2)


def conserved_by(hamiltonian: Polynomial, n_modes: int) -> list[Charge]:
    """Return those of the number and the spin that a Hamiltonian conserves."""
    return [
        charge
        for charge in (NUMBER, TWICE_SZ)
        if conserves(hamiltonian, [charge.weights[mode % 2] for mode in range(n_modes)])
    ]


def fixed_by(sector: Sector) -> dict[Charge, int]:
    """Return the charges that a sector fixes, with their values."""
    values = {}
    if sector.n_particles is not None:
        values[NUMBER] = sector.n_particles
    elif sector.parity is not None:
        values[PARITY] = int(sector.parity == -1)
    if sector.sz is not None:
        values[TWICE_SZ] = round(2 * sector.sz)
    return values


def modes_of_sites(widths: Sequence[int]) -> list[range]:
    """Return the modes of each site, given how many each has."""
    ends = accumulate(widths)
    return [range(end - width, end) for end, width in zip(ends, widths, strict=True)]


def chain_of(
    widths: Sequence[int], charges: Sequence[Charge], *, ancillas: bool = False
) -> list[Any]:
    """Return the sites of a chain. A site's ``perm`` says which of our kets it stores where.

    Args:
        widths: The number of modes on each site, 1 or 2.
        charges: What the sites conserve.
        ancillas: Give each site a copy of its kets, on which no operator and no string acts.
    """
    kinds = [(len(modes), modes[0] % 2) for modes in modes_of_sites(widths)]
    sites = {
        (width, first): _site(range(first, first + width), charges, ancillas)
        for width, first in set(kinds)
    }
    return [sites[kind] for kind in kinds]


def ladders_of(site: Any) -> list[tuple[str, str]]:
    """Return the names of the annihilator and the creator of each mode of a site."""
    return LADDERS[2 if "Cu" in site.opnames else 1]


def _site(modes: range, charges: Sequence[Charge], ancillas: bool) -> Any:
    from tenpy.linalg import np_conserved as npc
    from tenpy.networks.site import Site

    n_ancilla_kets = 2 ** len(modes) if ancillas else 1
    columns = []
    for charge in charges:
        values = charge.of_kets(modes)
        subtracted = values if charge.minus_ancillas else np.zeros(n_ancilla_kets, int)
        columns.append(np.subtract.outer(values, subtracted).ravel())
    rules = npc.ChargeInfo([charge.modulus for charge in charges])
    leg = npc.LegCharge.from_qflat(rules, rules.make_valid(np.transpose(columns)))

    if len(modes) == 1:
        annihilators = [_ANNIHILATOR]
        operators = {"JW": _PARITY}
    else:
        annihilators = [np.kron(_ANNIHILATOR, np.eye(2)), np.kron(_PARITY, _ANNIHILATOR)]
        operators = {"JW": np.kron(_PARITY, _PARITY)}
    for (removes, creates), matrix in zip(LADDERS[len(modes)], annihilators, strict=True):
        operators[removes] = matrix
        operators[creates] = matrix.T
    widened = {name: np.kron(matrix, np.eye(n_ancilla_kets)) for name, matrix in operators.items()}
    site = Site(leg, sort_charge=True, **widened)
    site.need_JW_string |= set(operators)
    return site
