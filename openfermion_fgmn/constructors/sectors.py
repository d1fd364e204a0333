"""Combine what a Hamiltonian's object knows with the sector that the caller asks for."""

import math
from dataclasses import replace
from typing import Any

from ..adapters.readings import OperatorReading
from ..errors import warn
from ..hamiltonians import symmetries
from ..hamiltonians.sector import Sector
from ..inputs.spin_orders import is_inspectable
from ..remedies import option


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
            f"one alone, pass {option('spin', spin, python=f'spin={spin:g}')}."
        )
    stated = ", ".join(f"{name}={value:g}" for name, value in known.items())
    bare = (
        "molecule.get_molecular_hamiltonian()" if reading.spin is not None else "molecule.operator"
    )
    bare = "problem.hamiltonian" if reading.conventions.spins == "blocks" else bare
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


def degeneracy_advice(reading: OperatorReading, sector: Sector, spin_order: str) -> str:
    """Name the options that are not yet used, and that the Hamiltonian would allow."""
    options, n_modes = [], sector.n_modes
    hamiltonian = reading.polynomial if is_inspectable(reading) else None
    if sector.parity is None and not sector.counts_particles:
        options.append(option("parity"))
    if sector.n_particles is None and (
        hamiltonian is None or symmetries.conserves(hamiltonian, [1] * n_modes)
    ):
        options.append(option("n_particles"))
    if (
        n_modes % 2 == 0
        and hamiltonian
        and symmetries.conserves_sz(hamiltonian, n_modes, spin_order)
    ):
        if sector.sz is None and sector.spin != 0:
            options.append(option("sz"))
        if sector.spin is None and symmetries.treats_spins_alike(hamiltonian, n_modes, spin_order):
            options.append(option("spin"))
    choose = f"Choose a sector with {' or '.join(map(str, options))}, or add" if options else "Add"
    return f"{choose} a small term that lifts the degeneracy."
