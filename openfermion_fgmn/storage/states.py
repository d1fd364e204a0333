"""Parties and states on file."""

from dataclasses import asdict
from typing import Any, get_args

import numpy as np

from ..errors import check_parties
from ..fock import majorana
from ..fock.basis import count_modes
from ..fock.encodings import ENCODINGS
from ..proofs.partition import Partition
from ..states.chain import Chain, roots_of
from ..states.conventions import SPIN_ORDERS, Conventions, Settled, Source, Wires
from ..states.dense import Matrix, Vectors
from ..states.fermi_sea import FermiSea, Shell
from ..states.gaussian import Gaussian
from ..states.mps import MatrixProduct
from ..states.representation import Mixture, Representation
from ..states.sparse import SparseVectors
from ..states.stabilizer import Stabilizer

Entry = dict[str, Any]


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
    if (fermionic and not of_fermions) or (of_fermions and set(dims) != {2}):
        raise ValueError("its measure, particles and dimensions do not fit together")
    parties = check_parties(entry["parties"], len(dims))
    conventions = _read_conventions(entry.get("conventions", {}))
    return Partition(parties, dims, fermionic, of_fermions, conventions)


def _write_conventions(conventions: Conventions) -> Entry:
    """Return each convention that was settled, as its value and its source."""
    entries = asdict(conventions)
    del entries["precision"]  # the assumptions give it in words
    return {name: entry for name, entry in entries.items() if entry is not None}


def _read_conventions(entries: Entry) -> Conventions:
    settled: dict[str, Any] = {}
    for name, entry in entries.items():
        value = entry["value"]
        if name == "wires":
            value = Wires(tuple(value["of_qubits"]), value["count"])
        elif value not in (ENCODINGS if name == "encoding" else SPIN_ORDERS):
            raise ValueError(f"its {name} is {value!r}")
        if entry["source"] not in get_args(Source):
            raise ValueError(f"its {name} has the source {entry['source']!r}")
        settled[name] = Settled(value, entry["source"])
    return Conventions(**settled)


def write_cut(partition: Partition, cut: int) -> Entry:
    """Name a cut by the parties on its transposed side."""
    return {"side": partition.members(cut)}


def read_cut(entry: Entry) -> int:
    """Undo `write_cut`."""
    return sum(2 ** int(party) for party in set(entry["side"])) - 1


def write_state(state: Representation) -> Entry:
    """Return a state of the parties' modes in the form in which it is held."""
    if isinstance(state, Matrix):
        return {"matrix": state.array}
    if isinstance(state, Vectors):
        return {"vectors": state.array}
    if isinstance(state, Gaussian):
        return {"covariance": state.covariance}
    if isinstance(state, Mixture):
        return {"equal_mixture": [write_state(member) for member in state.members]}
    if isinstance(state, FermiSea):
        return {"fermi_sea": {"empty": state.empty, "shells": list(map(vars, state.shells))}}
    if isinstance(state, MatrixProduct):
        chain = state.chain
        parts = {"left": chain.roots[0], "tensors": chain.tensors, "pure": chain.pure}
        return {"matrix_product": parts | {"positions": state.positions}}
    if isinstance(state, Stabilizer):
        generators = [
            {
                "majoranas": list(majorana.bits(monomial)),
                "factor": [complex(c).real, complex(c).imag],
            }
            for monomial, c in state.generators
        ]
        return {"stabilizers": generators}
    assert isinstance(state, SparseVectors)
    entries = state.factor.tocoo()
    columns = {"kets": state.kets[entries.row], "columns": entries.col, "amplitudes": entries.data}
    return {"sparse_vectors": columns}


def read_state(entry: Entry, partition: Partition) -> Representation:
    """Undo `write_state`."""
    ((form, content),), n_modes = entry.items(), len(partition.modes)
    if form == "equal_mixture":
        return Mixture(tuple(read_state(member, partition) for member in content))
    if form == "fermi_sea":
        return FermiSea(content["empty"], tuple(Shell(**own) for own in content["shells"]))
    if form == "matrix_product":
        tensors = tuple(content["tensors"])
        factors = tuple((2,) * count_modes(tensor.shape[1]) for tensor in tensors)
        chain = Chain(tensors, roots_of(tensors, content["left"]), factors, True, content["pure"])
        return MatrixProduct(chain, tuple(content["positions"]))
    if form == "stabilizers":
        terms = (majorana.word(own["majoranas"], complex(*own["factor"])) for own in content)
        return Stabilizer(n_modes, tuple(terms))
    if form == "sparse_vectors":
        return SparseVectors.from_entries(
            n_modes, content["kets"], content["columns"], content["amplitudes"]
        )
    makers: dict[str, Any] = {"matrix": Matrix, "vectors": Vectors, "covariance": Gaussian}
    return makers[form](np.asarray(content))
