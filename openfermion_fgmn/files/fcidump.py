"""The integrals of an FCIDUMP (Knowles and Handy, Comput. Phys. Commun. 54, 75 (1989)).

A line "x p q r s" gives the two-electron integral (pq|rs) = x in chemists' notation. With r = s = 0
it gives h_pq, with only p an orbital's energy, and with all four 0 the constant.
"""

import re
from dataclasses import dataclass

import numpy as np

from ..assumptions import assume
from ..errors import warn
from ..limits import require_memory
from .digits import rounding_error
from .fcidump_header import FcidumpHeader, split_header
from .integral_symmetry import Listed, one_body_matrix, two_body_tensor
from .numerals import parse_number

_INDICES = re.compile(r"\d{1,6}( \d{1,6}){3}", re.ASCII)
_BYTES_PER_INTEGRAL = 400  # for both spins of all four indices, and some copies
_TYPED = 1e-4  # integrals with a larger rounding error than this are a model's, and exact
_SAMPLE = 10_000  # lines that show the digits


@dataclass(frozen=True, eq=False)
class Fcidump:
    """The content of an FCIDUMP, with up on mode 2p and down on mode 2p + 1.

    Attributes:
        header: Its header.
        constant: The energy of the nuclei and the core.
        one_body: The factor of each a_p^ a_q.
        two_body: The factor of each a_p^ a_q^ a_r a_s.
        error: The most that rounding has changed an integral.
    """

    header: FcidumpHeader
    constant: float
    one_body: np.ndarray
    two_body: np.ndarray
    error: float


def read_fcidump(text: str, symmetry: int | None) -> Fcidump:
    """Return the Hamiltonian of a text. ``symmetry`` is that of its integrals, if it is stated."""
    header, body, first_line = split_header(text)
    n_orbitals = header.n_orbitals
    require_memory(
        _BYTES_PER_INTEGRAL * n_orbitals**4,
        f"A Hamiltonian of {n_orbitals} orbitals",
        "Use an active space.",
    )
    listed = _listed(body, first_line, n_orbitals)
    n_indices = np.count_nonzero(listed.indices, axis=1)
    one, two = listed.where(n_indices == 2), listed.where(n_indices == 4)
    if not len(one.values) and not len(two.values):
        raise ValueError("it holds no integrals, so it may be cut off. Write the file again.")
    if (n_indices == 1).any():
        assume("The file's orbital energies are not part of the Hamiltonian, and were not used.")

    has_two_spins = listed.indices.max() > n_orbitals
    if has_two_spins:
        _check_two_spins(one, two, n_orbitals)
    size = 2 * n_orbitals if has_two_spins else n_orbitals
    _warn_if_cut_off(listed, n_indices, size)
    h = one_body_matrix(one, size)
    momenta = None if has_two_spins else header.angular_momenta
    g = two_body_tensor(two, size, symmetry, momenta)

    one_body = np.zeros((2 * n_orbitals,) * 2)
    two_body = np.zeros((2 * n_orbitals,) * 4)
    up = slice(0, n_orbitals)
    orbitals_of = [up, slice(n_orbitals, size) if has_two_spins else up]
    for s, first in enumerate(orbitals_of):
        one_body[s::2, s::2] = h[first, first]
        for t, second in enumerate(orbitals_of):  # (pq|rs) multiplies a_p^ a_r^ a_s a_q / 2
            block = g[first, first, second, second]
            two_body[s::2, t::2, t::2, s::2] = block.transpose(0, 2, 3, 1) / 2
    return Fcidump(
        header, _constant(listed.where(n_indices == 0)), one_body, two_body, listed.error
    )


def _listed(body: str, first_line: int, n_orbitals: int) -> Listed:
    cells, values, indices, lines = [], [], [], []
    for number, line in enumerate(body.split("\n"), start=first_line):
        cell, *others = line.replace(",", " ").split() or [""]
        if not cell:
            continue
        value = parse_number(cell)
        orbitals = list(map(int, others)) if _INDICES.fullmatch(" ".join(others)) else [0, 1]
        n_used = sum(map(bool, orbitals))
        has_known_form = n_used != 3 and all(orbitals[:n_used]) and max(orbitals) <= 2 * n_orbitals
        if value is None or value.imag or not has_known_form:
            raise ValueError(
                f"line {number}: {line.strip()[:60]!r} is no real integral of {n_orbitals} "
                "orbitals. Write a number and four indices on each line; if it is the last line, "
                "the file may be cut off."
            )
        cells.append(cell)
        values.append(value.real)
        indices.append(orbitals)
        lines.append(number)
    error = rounding_error(cells[:_SAMPLE])
    return Listed(
        np.array(values),
        np.array(indices, int).reshape(-1, 4),
        np.array(lines, int),
        0.0 if error > _TYPED else error,
    )


def _constant(listed: Listed) -> float:
    if len(listed.values) > 1:
        raise ValueError(
            f"line {listed.lines[1]} has a second constant, as files with a block for each spin "
            "do. Write the file with restricted orbitals, and one constant."
        )
    return float(listed.values.sum())


def _check_two_spins(one: Listed, two: Listed, n_orbitals: int) -> None:
    """Check a file whose down orbitals are numbered on from the up ones."""
    for listed in (one, two):
        is_down = listed.indices > n_orbitals
        flips_spin = (is_down[:, 0] != is_down[:, 1]) | (is_down[:, 2] != is_down[:, 3])
        if flips_spin.any():
            raise ValueError(
                f"line {listed.lines[flips_spin][0]}: its indices exceed NORB={n_orbitals}, but "
                "fit no two spins. Check NORB."
            )
    if not (one.indices > n_orbitals).any():
        raise ValueError(
            f"its indices exceed NORB={n_orbitals}, but it has no one-electron integrals of a "
            "second spin. Check NORB, and whether the file is cut off."
        )
    is_down = two.indices > n_orbitals
    if len(two.values) and (is_down[:, 0] == is_down[:, 2]).all():
        warn(
            "the FCIDUMP has no integral between an up and a down electron, so they do not "
            "interact. If that is meant, list one with the value 0."
        )
    warn(
        "the FCIDUMP has separate orbitals for up and down spins. Modes 2p and 2p + 1 are the two "
        "with the same number, which need not be one orbital in space."
    )


def _warn_if_cut_off(listed: Listed, n_indices: np.ndarray, size: int) -> None:
    """Warn if a part is missing. Programs end with the one-electron integrals and the constant."""
    one_electron = listed.indices[n_indices == 2, :2]
    diagonal = one_electron[one_electron[:, 0] == one_electron[:, 1], 0]
    ends_with_constant = n_indices[n_indices != 1][-1] == 0
    repulsions = listed.indices[(listed.indices == listed.indices[:, :1]).all(axis=1), 0]
    ends_in_two_body = n_indices[-1] == 4
    lacks_last_repulsion = 1 in repulsions and size not in repulsions
    unused = np.setdiff1d(np.arange(1, size + 1), listed.indices[n_indices > 1])
    if not len(one_electron):
        lack = "no one-electron integrals"
    elif not (n_indices == 0).any():
        lack = 'no constant, the line "x 0 0 0 0" with which such a file ends'
    elif not ends_with_constant and len(diagonal) and size not in diagonal:
        lack = f"no one-electron integral {size} {size}"
    elif ends_in_two_body and lacks_last_repulsion:
        lack = f"no two-electron integral {size} {size} {size} {size}"
    elif not (n_indices == 4).any():
        lack = "no two-electron integrals"
    elif len(unused):
        lack = f"no integral of orbital {unused[0]}"
    else:
        return
    warn(f"the FCIDUMP may be cut off: it has {lack}. If that is meant, list one with the value 0.")
