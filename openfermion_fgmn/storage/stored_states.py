"""Parties and states on file."""

from collections.abc import Callable
from dataclasses import asdict
from functools import singledispatch
from typing import Any, get_args

import numpy as np

from ..errors import check_modes, check_parties
from ..fock import majorana
from ..fock.encodings import ENCODINGS
from ..fock.occupation_basis import BIT_ORDERS, count_modes
from ..proofs.partition import Partition
from ..states.chain import Chain, roots_of
from ..states.conventions import SPIN_ORDERS, Conventions, Origin, Settled, Source, Wires
from ..states.dense import Matrix, Vectors
from ..states.fermi_sea import FermiSea, Shell
from ..states.gaussian import Gaussian
from ..states.mps import MatrixProduct
from ..states.representation import Mixture, Representation
from ..states.sparse import SparseVectors
from ..states.stabilizer import Stabilizer

Entry = dict[str, Any]

_FLAGS = ("is_spinless", "is_width_guessed", "is_unrecorded")
_VALUES_OF_CONVENTIONS = {
    "spin_order": SPIN_ORDERS,
    "regrouped_from": SPIN_ORDERS,
    "encoding": ENCODINGS,
    "former_encoding": ENCODINGS,
    "bit_order": BIT_ORDERS,
}


def write_parties(partition: Partition) -> Entry:
    """Return the entries that every file with a witness has."""
    return {
        "measure": "fGMN" if partition.fermionic else "GMN",
        "particles": "fermions" if partition.of_fermions else "qudits",
        "dimensions": partition.dims,
        "parties": partition.parties,
        "conventions": _write_conventions(partition.conventions),
    }


def read_parties(entry: Entry) -> Partition:
    """Undo `write_parties`."""
    fermionic = {"fGMN": True, "GMN": False}[entry["measure"]]
    of_fermions = {"fermions": True, "qudits": False}[entry["particles"]]
    dims = tuple(map(int, entry["dimensions"]))
    # Fermions have modes of size 2, and only they have an fGMN.
    is_consistent = set(dims) == {2} if of_fermions else not fermionic
    if not is_consistent:
        raise ValueError("its measure, particles and dimensions do not fit together")
    parties = check_parties(entry["parties"], len(dims))
    conventions = _read_conventions(entry.get("conventions", {"is_unrecorded": True}))
    return Partition(parties, dims, fermionic, of_fermions, conventions)


def _write_conventions(conventions: Conventions) -> Entry:
    """Return each convention that was settled, as its value and its source, and each true flag."""
    entries = asdict(conventions)
    del entries["precision"]  # no witness needs it, and the assumptions give it in words
    return {name: entry for name, entry in entries.items() if entry}


def _read_conventions(entries: Entry) -> Conventions:
    settled: dict[str, Any] = {}
    for name, entry in entries.items():
        if name in _FLAGS:
            settled[name] = bool(entry)
        elif name == "former_basis":
            settled[name] = str(entry)
        elif name == "origins":
            settled[name] = tuple(map(_read_origin, entry))
        else:
            settled[name] = _read_settled(name, entry)
    return Conventions(**settled)


def _read_settled(name: str, entry: Entry) -> Settled[Any]:
    value = entry["value"]
    if name == "wires":
        value = Wires(tuple(value["of_qubits"]), value["count"])
    elif value not in _VALUES_OF_CONVENTIONS.get(name, ()):
        raise ValueError(f"its {name} is {value!r}")
    if entry["source"] not in get_args(Source):
        raise ValueError(f"its {name} has the source {entry['source']!r}")
    return Settled(value, entry["source"])


def _read_origin(entry: Entry) -> Origin:
    n_modes = int(entry["n_modes"])
    modes = tuple(check_modes(entry["modes"], n_modes))
    spin_order = entry["spin_order"] and _read_settled("spin_order", entry["spin_order"])
    return Origin(modes, n_modes, spin_order)


def write_cut(partition: Partition, cut: int) -> Entry:
    """Name a cut by the parties on its transposed side."""
    return {"side": partition.members(cut)}


def read_cut(entry: Entry) -> int:
    """Undo `write_cut`: the parties on a cut's side are the bits of cut + 1."""
    return sum(2 ** int(party) for party in set(entry["side"])) - 1


@singledispatch
def write_state(state: Representation) -> Entry:
    """Return a state of the parties' modes in the form in which it is held."""
    raise TypeError(f"no file holds a {type(state).__name__}: take its storable form first.")


def read_state(entry: Entry, partition: Partition) -> Representation:
    """Undo `write_state`."""
    ((form, content),) = entry.items()
    return _READERS[form](content, partition)


@write_state.register
def _write_matrix(state: Matrix) -> Entry:
    return {"matrix": state.array}


@write_state.register
def _write_vectors(state: Vectors) -> Entry:
    return {"vectors": state.array}


@write_state.register
def _write_gaussian(state: Gaussian) -> Entry:
    return {"covariance": state.covariance}


@write_state.register
def _write_mixture(state: Mixture) -> Entry:
    return {"equal_mixture": [write_state(member) for member in state.members]}


def _read_mixture(members: list[Entry], partition: Partition) -> Mixture:
    return Mixture(tuple(read_state(member, partition) for member in members))


@write_state.register
def _write_fermi_sea(state: FermiSea) -> Entry:
    return {"fermi_sea": {"empty": state.empty, "shells": list(map(vars, state.shells))}}


def _read_fermi_sea(content: Entry, partition: Partition) -> FermiSea:
    return FermiSea(content["empty"], tuple(Shell(**shell) for shell in content["shells"]))


@write_state.register
def _write_matrix_product(state: MatrixProduct) -> Entry:
    content = {
        "left": state.chain.roots[0],
        "tensors": state.chain.tensors,
        "pure": state.chain.pure,
        "positions": state.positions,
    }
    return {"matrix_product": content}


def _read_matrix_product(content: Entry, partition: Partition) -> MatrixProduct:
    tensors = tuple(content["tensors"])
    roots = roots_of(tensors, content["left"])
    sizes = [tensor.shape[1] for tensor in tensors]
    fermionic = partition.of_fermions
    factors = tuple((2,) * count_modes(size) if fermionic else (size,) for size in sizes)
    chain = Chain(tensors, roots, factors, fermionic, pure=content["pure"])
    return MatrixProduct(chain, tuple(content["positions"]))


@write_state.register
def _write_stabilizer(state: Stabilizer) -> Entry:
    generators = []
    for monomial, coefficient in state.generators:
        factor = complex(coefficient)
        majoranas = list(majorana.bits(monomial))
        generators.append({"majoranas": majoranas, "factor": [factor.real, factor.imag]})
    return {"stabilizers": generators}


def _read_stabilizer(generators: list[Entry], partition: Partition) -> Stabilizer:
    terms = (
        majorana.word(generator["majoranas"], complex(*generator["factor"]))
        for generator in generators
    )
    return Stabilizer(len(partition.modes), tuple(terms))


@write_state.register
def _write_sparse_vectors(state: SparseVectors) -> Entry:
    entries = state.factor.tocoo()
    content = {"kets": state.kets[entries.row], "columns": entries.col, "amplitudes": entries.data}
    return {"sparse_vectors": content}


def _read_sparse_vectors(content: Entry, partition: Partition) -> SparseVectors:
    return SparseVectors.from_entries(
        len(partition.modes), content["kets"], content["columns"], content["amplitudes"]
    )


_READERS: dict[str, Callable[[Any, Partition], Representation]] = {
    "matrix": lambda array, _: Matrix(np.asarray(array)),
    "vectors": lambda array, _: Vectors(np.asarray(array)),
    "covariance": lambda array, _: Gaussian(np.asarray(array)),
    "equal_mixture": _read_mixture,
    "fermi_sea": _read_fermi_sea,
    "matrix_product": _read_matrix_product,
    "stabilizers": _read_stabilizer,
    "sparse_vectors": _read_sparse_vectors,
}
