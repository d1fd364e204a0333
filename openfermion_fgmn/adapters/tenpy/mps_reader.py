"""TeNPy's MPS. Its own `get_rho_segment` drops the strings between sites, and is not used."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...assumptions import assume
from ...limits import require_memory
from ...states import purified
from ...states.chain import Chain, Factors, finite_chain, parity_coherence
from ...states.conventions import Conventions
from ...states.mps import MatrixProduct
from ...states.precision import Precision, precision_of
from ..foreign import is_a
from ..readings import Hints, StateReading, converted_from
from ..tensors import reading_of_fermions
from .infinite import bare_tensors, canonical_cell

_WINDOW = 1000  # sites of an infinite chain that a state holds, unless more are asked for
# The kets of each kind of fermionic site, in our order. TeNPy stores them sorted by charge.
_KETS = {
    "FermionSite": ("empty", "full"),
    "SpinHalfFermionSite": ("empty", "down", "up", "full"),
    "SpinHalfHoleSite": ("empty", "down", "up", None),
}


def read_state(psi: Any, hints: Hints) -> StateReading:
    """Return a finite MPS or purification, or the sites from 0 on of an infinite one."""
    psi = psi.to_MPS() if is_a(psi, "tenpy", "UniformMPS") else psi.copy()
    fermionic = _check_sites(psi)
    has_ancillas = is_a(psi, "tenpy", "PurificationMPS")
    sizes = [len(_kets_of(site)) for site in psi.sites]
    bonds = [1, *psi.chi]
    bytes_per_entry = 100 * max(sizes) ** 2 if has_ancillas else 200
    what = f"A matrix product state of bond dimension {max(bonds)}"
    require_memory(bytes_per_entry * sum(bond**2 for bond in bonds), what, "Compress it first.")

    as_array = partial(_as_array, psi.sites, fermionic)
    precision = replace(_precision_of(psi), pure=psi.finite and not has_ancillas)
    if psi.finite:
        cell = [as_array(tensor, site) for site, tensor in enumerate(bare_tensors(psi))]
        chain = finite_chain(cell, _factors(cell, sizes, fermionic), fermionic=fermionic)
    else:
        chain, error = _repeated(psi, as_array, sizes, fermionic, hints.n_modes)
        precision = precision.widened(error)

    state = MatrixProduct.of(chain)
    all_sizes = sizes * (len(chain.tensors) // psi.L)
    if has_ancillas:
        assume("The ancillas of the purification were traced out. No string acts on them.")
        state = purified.without_ancillas(chain, all_sizes)
    if not psi.finite:
        state = state.reduce(range(hints.n_modes or state.n_modes))
    if not fermionic:
        dims = tuple(all_sizes[: state.n_modes])
        return StateReading(state, Conventions(precision=precision), dims=dims)

    cell = list(chain.tensors[: psi.L])
    coherence = purified.parity_coherence(cell) if has_ancillas else parity_coherence(cell)
    has_spin = set(sizes) == {4}
    reading = reading_of_fermions(
        state, coherence, precision, has_spin, project=hints.project_parity
    )
    return converted_from("TeNPy", reading)


def _precision_of(psi: Any) -> Precision:
    """Return the precision of the roughest tensor, with the rounding of all sites added up."""
    dtypes = {psi.get_B(site, form=None).dtype for site in range(psi.L)}
    precisions = (precision_of(np.zeros(1, dtype)) for dtype in dtypes)
    roughest = max(precisions, key=lambda precision: precision.distance)
    of_one_site = roughest.distance / 2  # 1e-15 in double precision
    return roughest.widened(psi.L * of_one_site)


def _repeated(
    psi: Any, as_array: Any, sizes: list[int], fermionic: bool, n_modes: int | None
) -> tuple[Chain, float]:
    """Return enough unit cells of an infinite MPS, and the error of its canonical form."""
    cell = canonical_cell(psi, as_array)
    modes_per_cell = sum(sizes) // 2 if fermionic else psi.L
    n_cells = math.ceil(n_modes / modes_per_cell if n_modes else _WINDOW / psi.L)
    roots = tuple(map(np.diag, cell.schmidt_values))
    factors = _factors(cell.tensors, sizes, fermionic)
    tensors = tuple(cell.tensors)
    return Chain(
        tensors * n_cells, roots * n_cells, factors * n_cells, fermionic, False
    ), cell.error


def _factors(tensors: Sequence[np.ndarray], sizes: Sequence[int], fermionic: bool) -> Factors:
    """Return the modes of each site, or its spin and any ancilla."""
    if fermionic:
        return tuple((2,) * (tensor.shape[1].bit_length() - 1) for tensor in tensors)
    return tuple(
        (size,) if tensor.shape[1] == size else (size, tensor.shape[1] // size)
        for tensor, size in zip(tensors, sizes, strict=True)
    )


def _kets_of(site: Any) -> list[int | None]:
    """Return where a site stores each of our kets. Spins keep the order of an unsorted site."""
    for name, labels in _KETS.items():
        if is_a(site, "tenpy", name):
            return [site.state_labels.get(label) for label in labels]
    return np.argsort(site.perm).tolist()


def _as_array(sites: Sequence[Any], fermionic: bool, tensor: Any, site: int) -> np.ndarray:
    """Return a tensor as (left, site, right). An ancilla becomes a part of its site."""
    kets = _kets_of(sites[site])
    if not tensor.has_label("q"):
        return _in_our_order(tensor.transpose(["vL", "p", "vR"]).to_ndarray(), kets, axis=1)
    array = _in_our_order(tensor.transpose(["vL", "p", "q", "vR"]).to_ndarray(), kets, axis=1)
    if array.shape[2] == sites[site].dim:
        array = _in_our_order(array, kets, axis=2)
    if fermionic:
        return purified.with_even_ancilla(array)
    return array.reshape(len(array), -1, array.shape[3])


def _in_our_order(array: np.ndarray, kets: Sequence[int | None], axis: int) -> np.ndarray:
    absent = np.zeros_like(array.take(0, axis))
    return np.stack([absent if ket is None else array.take(ket, axis) for ket in kets], axis)


def _check_sites(psi: Any) -> bool:
    """Refuse what cannot be read. Return whether the sites are fermions, and not spins."""
    if psi.bc == "segment":
        raise ValueError("the MPS is a segment. Pass the finite or infinite MPS that it came from.")
    if any(is_a(site, "tenpy", "GroupedSite") for site in psi.sites):
        raise ValueError("the MPS has grouped sites. Call group_split() on a copy of it first.")
    are_fermions = [is_a(site, "tenpy", *_KETS) for site in psi.sites]
    for number, (site, is_fermion) in enumerate(zip(psi.sites, are_fermions, strict=True)):
        if not is_fermion and (any(are_fermions) or site.need_JW_string - {"JW"}):
            raise ValueError(
                f"site {number} of the MPS is a {type(site).__name__}. A chain with fermions may "
                f"only have {', '.join(_KETS)}. Bosons and spins go to gmn, in a chain of their "
                "own."
            )
    return all(are_fermions)
