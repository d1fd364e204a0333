"""The Hamiltonian of the test of routes, as the users of each library would write it.

To add a library, write a function of a model and the labels of its modes, under `@operator`.
"""

import itertools
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import cirq
import ffsim
import numpy as np
import openfermion as of
import qutip
import routes_oracle as oracle
import scipy.sparse
from pyscf.tools import fcidump
from qiskit.quantum_info import DensityMatrix, Operator, SparseObservable
from qiskit_nature.second_q import hamiltonians, mappers, operators, problems
from routes_oracle import CODES, ELECTRONS, LABELS, N_MODES, N_SITES, QUENCH

import openfermion_fgmn as fg


@dataclass(frozen=True, eq=False)
class OperatorEntry:
    """One way to write a Hamiltonian.

    Attributes:
        write: Returns the library's object for a model.
        order: The spin order that it is written in.
        encoding: How its qubits hold the modes, if it is made of Paulis.
        model: The variant of the problem that the library can hold.
        traits: Words by which the lists of refusals and warnings know it.
    """

    name: str
    write: Callable
    order: str
    encoding: str | None
    model: oracle.Hubbard
    traits: frozenset

    @property
    def labels(self):
        return LABELS[self.order]

    @property
    def obj(self):
        return _written(self, self.model)


@cache
def _written(entry, model):
    return entry.write(model)


OPERATORS = []


def operator(*, orders=tuple(LABELS), paulis=False, model=QUENCH, traits=""):
    """Enter a function in each of its spin orders and, for Paulis, in each encoding."""

    def register(write):
        for order, encoding in itertools.product(orders, CODES if paulis else [None]):
            options = {"labels": LABELS[order]} | ({"encoding": encoding} if paulis else {})
            name = "-".join(filter(None, [write.__name__, order, encoding]))
            written = partial(write, **options)
            described = {
                "blocks": order == "blocks",
                "paulis": paulis,
                "real": model is QUENCH.real,
                "encoded": encoding not in (None, "jordan_wigner"),
            }
            words = frozenset([write.__name__, *traits.split(), *filter(described.get, described)])
            OPERATORS.append(OperatorEntry(name, written, order, encoding, model, words))
        return write

    return register


def named(name):
    return next(entry for entry in OPERATORS if entry.name == name)


INTERLEAVED, BLOCKS = ["interleaved"], ["blocks"]


@operator(traits="transposable")
def fermion_operator(model, labels):
    terms = (of.FermionOperator(term, value) for term, value in model.terms(labels).items())
    return sum(terms, of.FermionOperator())


@operator(traits="transposable")
def majorana_operator(model, labels):
    return of.get_majorana_operator(fermion_operator(model, labels))


@operator(paulis=True)
def qubit_operator(model, labels, encoding):
    return of.binary_code_transform(fermion_operator(model, labels), CODES[encoding])


@operator()
def interaction_operator(model, labels):
    return of.get_interaction_operator(fermion_operator(model, labels), N_MODES)


@operator()
def diagonal_coulomb(model, labels):
    return of.get_diagonal_coulomb_hamiltonian(fermion_operator(model, labels), N_MODES)


@operator(model=QUENCH.free)
def quadratic_hamiltonian(model, labels):
    return of.get_quadratic_hamiltonian(fermion_operator(model, labels), n_qubits=N_MODES)


@operator(orders=INTERLEAVED, model=QUENCH.real, traits="knows_spins molecule")
def molecular_data(model, labels):
    atoms = [("H", (0, 0, site)) for site in range(N_SITES)]
    molecule = of.MolecularData(atoms, "sto-3g", multiplicity=2)
    molecule.nuclear_repulsion = 0.0
    molecule.one_body_integrals = model.hopping
    molecule.two_body_integrals = model.repulsion
    return molecule


@operator(traits="transposable")
def saved_operator(model, labels):
    with tempfile.TemporaryDirectory() as folder:
        of.save_operator(fermion_operator(model, labels), "hubbard", folder)
        return fg.load_hamiltonian(Path(folder, "hubbard.data"))


@operator(orders=INTERLEAVED, model=QUENCH.real, traits="knows_spins molecule")
def fcidump_file(model, labels):
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/FCIDUMP"
        fcidump.from_integrals(path, model.hopping, model.repulsion, N_SITES, ELECTRONS, ms=1)
        return fg.load_hamiltonian(path)


@operator(paulis=True)
def cirq_pauli_sum(model, labels, encoding):
    paulis = qubit_operator(model, labels, encoding)
    return of.qubit_operator_to_pauli_sum(paulis, cirq.LineQubit.range(N_MODES))


@operator()
def nature_fermionic(model, labels):
    words = {
        " ".join(f"{'-+'[creates]}_{mode}" for mode, creates in term): value
        for term, value in model.terms(labels).items()
    }
    return operators.FermionicOp(words, num_spin_orbitals=len(labels))


@operator()
def nature_majorana(model, labels):
    return operators.MajoranaOp.from_fermionic_op(nature_fermionic(model, labels))


@operator(paulis=True, traits="transposable")
def sparse_pauli_op(model, labels, encoding):
    mapper = {
        "jordan_wigner": mappers.JordanWignerMapper,
        "bravyi_kitaev": mappers.BravyiKitaevMapper,
        "parity": mappers.ParityMapper,
    }[encoding]
    return mapper().map(nature_fermionic(model, labels))


@operator(paulis=True)
def sparse_observable(model, labels, encoding):
    return SparseObservable(sparse_pauli_op(model, labels, encoding))


@operator(orders=BLOCKS, traits="knows_spins")
def nature_energy(model, labels):
    return hamiltonians.ElectronicEnergy.from_raw_integrals(
        model.hopping, model.repulsion, auto_index_order=False
    )


@operator(orders=BLOCKS, traits="knows_spins molecule")
def nature_problem(model, labels):
    problem = problems.ElectronicStructureProblem(nature_energy(model, labels))
    problem.num_particles = ELECTRONS
    return problem


@operator(orders=INTERLEAVED, traits="knows_spins")
def nature_hubbard(model, labels):
    return hamiltonians.FermiHubbardModel(
        hamiltonians.lattices.Lattice.from_adjacency_matrix(model.hopping), model.U
    )


@operator(model=QUENCH.free)
def nature_quadratic(model, labels):
    single = quadratic_hamiltonian(model, labels).combined_hermitian_part
    return hamiltonians.QuadraticHamiltonian(single)


@operator(orders=INTERLEAVED, traits="knows_spins")
def ffsim_molecular(model, labels):
    return ffsim.MolecularHamiltonian(model.hopping, model.repulsion)


@operator(orders=INTERLEAVED, traits="knows_spins")
def ffsim_operator(model, labels):
    return ffsim.fermion_operator(ffsim_molecular(model, labels))


@operator(orders=INTERLEAVED, traits="knows_spins")
def ffsim_diagonal_coulomb(model, labels):
    same_spin, opposite_spin = np.zeros((N_SITES, N_SITES)), model.U * np.eye(N_SITES)
    return ffsim.DiagonalCoulombHamiltonian(model.hopping, np.array([same_spin, opposite_spin]))


@operator(model=QUENCH.free)
def ffsim_spinless(model, labels):
    single = quadratic_hamiltonian(model, labels).combined_hermitian_part
    return ffsim.MolecularHamiltonianSpinless(single, np.zeros((N_MODES,) * 4))


@operator(traits="matrix transposable")
def dense_matrix(model, labels):
    return oracle.hamiltonian(model, labels).copy()


@operator(traits="matrix transposable")
def sparse_matrix(model, labels):
    return scipy.sparse.csr_array(dense_matrix(model, labels))


@operator(traits="matrix transposable")
def qiskit_operator(model, labels):
    return Operator(sparse_pauli_op(model, labels, "jordan_wigner"))


@operator(traits="matrix transposable")
def qiskit_density(model, labels):
    return DensityMatrix(qiskit_operator(model, labels).data)


@operator(traits="matrix")
def qutip_operator(model, labels):
    return qutip.Qobj(dense_matrix(model, labels), dims=[[2] * N_MODES] * 2)
