"""Combine what a Hamiltonian's object knows with the sector that the caller asks for."""

import math
from dataclasses import replace
from typing import Any

from ..adapters.readings import SPIN_ORDERS, OperatorReading
from ..errors import check_choice, warn
from ..hamiltonians import symmetries
from ..hamiltonians.sector import Sector

_MAX_INSPECTED = 64  # modes up to which a quadratic tensor is searched for its symmetries


def combined(asked: Sector, reading: OperatorReading, beta: float) -> Sector:
    """Return the caller's sector, narrowed by the electrons and the spin that the object has."""
    known: dict[str, Any] = {
        name: value
        for name in ("n_particles", "sz", "spin")
        if (value := getattr(reading, name)) is not None
    }
    if "spin" in known and asked.n_particles not in (None, known["n_particles"]):
        warn(
            f"the molecule has {known['n_particles']} electrons, but n_particles is "
            f"{asked.n_particles}. This is the state of that ion in the same orbitals, at any spin."
        )
        return asked
    if (
        "spin" in known
        and math.isfinite(beta)
        and asked.spin is None
        and (spin := known.pop("spin")) >= 1
    ):
        warn(
            f"the molecule has spin {spin:g}, but a thermal state holds every spin. To keep that "
            f"one alone, pass spin={spin:g}."
        )
    stated = ", ".join(f"{name}={value:g}" for name, value in known.items())
    bare = (
        "molecule.get_molecular_hamiltonian()" if reading.spin is not None else "molecule.operator"
    )
    bare = "problem.hamiltonian" if reading.spin_order == "blocks" else bare
    conflict = ValueError(
        f"the Hamiltonian is meant for {stated}, which conflicts with {asked}. Drop the option, or "
        f"in Python pass the bare operator, {bare}."
    )
    if any(getattr(asked, name) not in (None, value) for name, value in known.items()):
        raise conflict
    try:
        return replace(asked, **known)
    except ValueError:
        raise conflict from None


def _inspectable(reading: OperatorReading) -> bool:
    return isinstance(reading.terms, dict) or reading.width <= _MAX_INSPECTED


def settled_spin_order(reading: OperatorReading, sector: Sector, stated: str | None) -> str | None:
    """Return the order of the spins: stated, known, or shown by what the Hamiltonian conserves.

    It is None if nothing shows it, and the sector does not depend on it.
    """
    check_choice(stated, "spin_order", (*SPIN_ORDERS, None))
    certain = reading.spin_order if reading.spin_order in SPIN_ORDERS else None
    if stated and certain and stated != certain:
        raise ValueError(
            f"spin_order is {stated!r}, but this Hamiltonian's is {certain!r}. Drop it."
        )
    if stated and sector.n_modes % 2:
        raise ValueError(f"spin_order needs two modes a site, but there are {sector.n_modes}.")
    if order := stated or certain:
        return order
    matters, usual = sector.sz is not None or sector.spin is not None, bool(reading.spin_order)
    large = not _inspectable(reading) or (usual and not matters and sector.n_modes > _MAX_INSPECTED)
    if sector.n_modes % 2 or sector.n_modes < 4 or large:
        return "interleaved" if matters else None

    problem = reading.polynomial, sector.n_modes
    possible = [order for order in SPIN_ORDERS if symmetries.conserves_sz(*problem, order)]
    likely = [order for order in possible if symmetries.treats_spins_alike(*problem, order)]
    if not matters:
        return likely[0] if len(likely) == 1 else None
    if usual and likely == ["blocks"] and len(possible) == 2:
        warn(
            "spin up was taken on the even modes, but the Hamiltonian looks as if all up modes "
            'came first. Pass spin_order="blocks" if so, or "interleaved" if not.'
        )
    if possible == likely == ["blocks"] and not usual:
        return "blocks"
    if possible != ["blocks"] and (usual or len(possible) < 2 or likely == ["interleaved"]):
        return "interleaved"
    if usual and not likely:  # its sector may be conserved all the same
        return "interleaved"
    raise ValueError(
        f"the sector {sector} depends on which modes are spin up, and this Hamiltonian leaves that "
        'in doubt. Pass spin_order="blocks" if all up modes come first, as in the molecules of '
        'qiskit-nature, or "interleaved" if they are the even ones.'
    )


def degeneracy_advice(reading: OperatorReading, sector: Sector, spin_order: str) -> str:
    """Name the options that are not yet used, and that the Hamiltonian would allow."""
    options, n_modes = [], sector.n_modes
    hamiltonian = reading.polynomial if _inspectable(reading) else None
    if sector.parity is None and not sector.counts_particles:
        options.append("parity=")
    if sector.n_particles is None and (
        hamiltonian is None or symmetries.conserves(hamiltonian, [1] * n_modes)
    ):
        options.append("n_particles=")
    if (
        n_modes % 2 == 0
        and hamiltonian
        and symmetries.conserves_sz(hamiltonian, n_modes, spin_order)
    ):
        if sector.sz is None and sector.spin != 0:
            options.append("sz=")
        if sector.spin is None and symmetries.treats_spins_alike(hamiltonian, n_modes, spin_order):
            options.append("spin=")
    choose = f"Choose a sector with {' or '.join(options)}, or add" if options else "Add"
    return f"{choose} a small term that lifts the degeneracy."
