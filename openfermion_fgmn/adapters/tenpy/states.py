"""TeNPy's MPS. Its own `get_rho_segment` drops the strings between sites, and is not used."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...limits import require_memory
from ...states import chain
from ...states.precision import Precision
from ..foreign import is_a
from ..readings import Hints, StateReading
from ..tensors import reading_of

_WINDOW = 1000  # sites of an infinite chain that a state holds, unless more are asked for
# The kets of each kind of fermionic site, in our order. TeNPy stores them sorted by charge.
_KETS = {
    "FermionSite": ("empty", "full"),
    "SpinHalfFermionSite": ("empty", "down", "up", "full"),
    "SpinHalfHoleSite": ("empty", "down", "up", None),
}


def read_state(psi: Any, hints: Hints) -> StateReading:
    """Return a finite MPS, or the sites from 0 on of an infinite one."""
    psi = psi.to_MPS() if is_a(psi, "tenpy", "UniformMPS") else psi.copy()
    fermionic = _check_sites(psi)
    sizes = [*psi.chi, 1] if None not in psi.chi else [1]
    what = f"A matrix product state of bond dimension {max(sizes)}"
    require_memory(200 * sum(size**2 for size in sizes), what, "Compress it first.")
    error = 1e-15 * psi.L
    if psi.bc == "infinite":
        if None in psi.form or psi.norm_test().max() > 1e-12:
            psi.canonical_form()
        error += float(psi.norm_test().sum())
    # A finite state is this product even where its singular values are out of date.
    forms = ["Th" if psi.finite else "B", *["B"] * (psi.L - 1)]
    cell = [_dense(psi, site, None if None in psi.form else forms[site]) for site in range(psi.L)]
    factors = tuple((2,) * (own.shape[1] // 2) if fermionic else own.shape[1:2] for own in cell)
    precision = Precision(pure=psi.finite).widened(error)
    if psi.finite:
        held = chain.finite_chain(cell, factors, fermionic=fermionic)
        return reading_of(held, held.tensors, precision, hints.project_parity, psi)

    per_cell = sum(map(len, factors))
    n_cells = -(-hints.n_modes // per_cell) if hints.n_modes else -(-_WINDOW // psi.L)
    roots = tuple(np.diag(psi.get_SL(site)) for site in range(psi.L))
    held = chain.Chain(tuple(cell) * n_cells, roots * n_cells, factors * n_cells, fermionic, False)
    reading = reading_of(held, cell, precision, hints.project_parity)
    return replace(reading, held=reading.held.reduce(range(hints.n_modes or len(held.dims))))


def kets_of(site: Any) -> list[int | None]:
    """Return where a site stores each of our kets. Spins keep the order of an unsorted site."""
    for name, labels in _KETS.items():
        if is_a(site, "tenpy", name):
            return [site.state_labels.get(label) for label in labels]
    return np.argsort(site.perm).tolist()


def _dense(psi: Any, site: int, form: str | None) -> np.ndarray:
    array = psi.get_B(site, form).transpose(["vL", "p", "vR"]).to_ndarray()
    kets = kets_of(psi.sites[site])
    return np.stack([0 * array[:, 0] if ket is None else array[:, ket] for ket in kets], axis=1)


def _check_sites(psi: Any) -> bool:
    """Refuse what cannot be read. Return whether the sites are fermions, and not spins."""
    if psi.bc == "segment":
        raise ValueError("the MPS is a segment. Pass the finite or infinite MPS that it came from.")
    if any(is_a(site, "tenpy", "GroupedSite") for site in psi.sites):
        raise ValueError("the MPS has grouped sites. Call group_split() on a copy of it first.")
    fermions = [is_a(site, "tenpy", *_KETS) for site in psi.sites]
    for at, (site, known) in enumerate(zip(psi.sites, fermions, strict=True)):
        if not known and (any(fermions) or site.need_JW_string - {"JW"}):
            raise ValueError(
                f"site {at} of the MPS is a {type(site).__name__}. A chain with fermions may only "
                f"have {', '.join(_KETS)}. Bosons and spins go to gmn, in a chain of their own."
            )
    return all(fermions)
