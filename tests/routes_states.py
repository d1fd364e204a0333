"""The state of the test of routes, as the users of each library would hand it over.

To add a library or a constructor, write a function of the oracle's state under `@state`.
"""

import itertools
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from pathlib import Path

import cirq
import ffsim
import lattice
import numpy as np
import openfermion as of
import oracles
import quimb.tensor
import qutip
import routes_oracle as oracle
import scipy.linalg
import scipy.sparse
from pyscf import fci, gto, mcscf, scf
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import DensityMatrix, StabilizerState, Statevector
from qiskit.transpiler import CouplingMap
from qiskit_addon_sqd.fermion import SCIResult, SCIState
from qiskit_aer import AerSimulator
from quspin import basis as quspin_bases
from quspin.operators import hamiltonian as quspin_hamiltonian
from routes_operators import BLOCKS, INTERLEAVED, fermion_operator, ffsim_molecular
from routes_oracle import CODES, ELECTRONS, LABELS, MODEL, N_MODES, N_SITES, UP
from tenpy.linalg import np_conserved
from tenpy.networks import site as tenpy_sites
from tenpy.networks.mps import MPS
from tenpy.networks.purification_mps import PurificationMPS

import openfermion_fgmn as fg

BETA = 4.0
SECTOR = {"n_particles": sum(ELECTRONS), "sz": (ELECTRONS[0] - ELECTRONS[1]) / 2}
WIRES = [4, 0, 6, 2, 5, 1]  # of the modes, on a device with one qubit to spare

ground = partial(oracle.equilibrium, MODEL)
thermal = partial(oracle.equilibrium, MODEL, beta=BETA)
real_ground = partial(oracle.equilibrium, MODEL.real)
free_ground = partial(oracle.equilibrium, MODEL.free)
free_thermal = partial(oracle.equilibrium, MODEL.free, beta=BETA, electrons=None)


@dataclass(frozen=True, eq=False)
class StateEntry:
    """One way to hand over a state.

    Attributes:
        write: Returns the library's object for the oracle's state.
        truth: The oracle's state.
        encoding: How its qubits hold the modes, if it is on qubits.
        options: What else `as_state` must be told.
        traits: Words by which the lists of refusals and warnings know it.
    """

    name: str
    write: Callable
    truth: oracle.Truth
    encoding: str | None
    options: dict
    traits: frozenset

    @cached_property
    def obj(self):
        return self.write(self.truth)

    @cached_property
    def passed(self):
        """What goes to a function: the object itself, unless `as_state` must be told of it."""
        options = dict(self.options)
        if self.encoding not in (None, "jordan_wigner"):
            options["encoding"] = self.encoding
        return fg.as_state(self.obj, **options) if options else self.obj


STATES = []


def state(truth=ground, *, orders=tuple(LABELS), qubits=False, traits="", **options):
    """Enter a function in each of its spin orders and, for qubits, in each encoding."""

    def register(write):
        for order, encoding in itertools.product(orders, CODES if qubits else [None]):
            name = "-".join(filter(None, [write.__name__, order, encoding]))
            written = partial(_on_qubits, write, encoding) if qubits else write
            described = {
                "blocks": order == "blocks",
                "stabilizers": truth is oracle.stabilized,
                "encoded": encoding not in (None, "jordan_wigner"),
                "pure": np.linalg.norm(truth(order).rho) > 1 - 1e-9,
            }
            words = frozenset([write.__name__, *traits.split(), *filter(described.get, described)])
            STATES.append(StateEntry(name, written, truth(order), encoding, options, words))
        return write

    return register


def named(name):
    return next(entry for entry in STATES if entry.name == name)


def _on_qubits(write, encoding, truth):
    return write(_encoded(truth, encoding))


_encoded = cache(oracle.Truth.encoded)


# Arrays and OpenFermion


@state(qubits=True)
def vector(truth):
    return truth.vector.copy()


@state(thermal, qubits=True, traits="matrix")
def density_matrix(truth):
    return truth.rho.copy()


@state(thermal, traits="matrix")
def sparse_matrix(truth):
    return scipy.sparse.csc_array(truth.rho)


@state(qubits=True, bit_order="qiskit")
def lowest_bit_first(truth):
    return statevector(truth).data


@state(thermal, traits="matrix")
def loaded_matrix(truth):
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "rho.npy"), truth.rho)
        return fg.load_matrices(Path(folder, "rho.npy"))[0]


@state(thermal, traits="fermions")
def repaired(truth):
    return fg.nearest_state(truth.rho)


@cache
def _pauli_terms(truth):
    words = ["".join(word) for word in itertools.product("IXYZ", repeat=N_MODES)]
    tensor = truth.rho.reshape((2,) * 2 * N_MODES)
    for left in range(N_MODES, 0, -1):
        tensor = np.tensordot(tensor, list(oracles.PAULI.values()), ((0, left), (2, 1))) / 2
    return {word: value for word, value in zip(words, tensor.ravel(), strict=True) if value}


@state(qubits=True)
def density_of_paulis(truth):
    operator = of.QubitOperator()
    operator.terms = {
        tuple((qubit, letter) for qubit, letter in enumerate(word) if letter != "I"): value
        for word, value in _pauli_terms(truth).items()
    }
    return operator


@state(oracle.stabilized)
def density_of_majoranas(truth):
    density = of.MajoranaOperator(())
    for generator in oracle.stabilizers():
        density *= (of.MajoranaOperator(()) + generator) / 2
    return density


@state(qubits=True)
def qutip_ket(truth):
    return qutip.Qobj(truth.vector, dims=[[2] * N_MODES, [1] * N_MODES])


# Qiskit and Cirq


@state(qubits=True)
def statevector(truth):
    return Statevector(truth.vector).reverse_qargs()


@state(thermal, qubits=True, traits="matrix")
def qiskit_density(truth):
    return DensityMatrix(truth.rho).reverse_qargs()


@state(oracle.stabilized, qubits=True)
def stabilizer(truth):
    terms = _pauli_terms(truth).items()
    group = ["+-"[int(value.real < 0)] + word[::-1] for word, value in terms if abs(value) > 1e-9]
    return StabilizerState.from_stabilizer_list(group, allow_redundant=True)


@state(oracle.stabilized, qubits=True, traits="runnable")
def clifford_circuit(truth):
    return stabilizer(truth).clifford.to_circuit()


@state(qubits=True, traits="runnable")
@cache
def circuit(truth):
    prepared = QuantumCircuit(N_MODES)
    prepared.prepare_state(statevector(truth))
    gates = transpile(prepared, basis_gates=["u", "cx"], optimization_level=0)
    return QuantumCircuit(N_MODES).compose(gates)


@state(qubits=True, traits="runnable")
@cache
def routed_circuit(truth):
    device = {"coupling_map": CouplingMap.from_ring(N_MODES + 1), "initial_layout": WIRES}
    return transpile(circuit(truth), optimization_level=0, seed_transpiler=0, **device)


def _among_busy_wires(prepared):
    """The circuit on `WIRES` of a register that is too wide to simulate whole."""
    wide = QuantumCircuit(30).compose(prepared, WIRES)
    for wire in range(max(WIRES) + 1, wide.num_qubits - 1):
        wide.rxx(0.4, wire, wire + 1)
    return wide


@state(orders=BLOCKS, qubits=True, layout=WIRES)
def wide_circuit(truth):
    return _among_busy_wires(circuit(truth))


@state(qubits=True, layout=WIRES)
def aer_result(truth):
    moved = QuantumCircuit(N_MODES + 1).compose(circuit(truth), WIRES)
    moved.save_statevector()
    return AerSimulator(max_parallel_threads=1).run(moved).result()


@state(qubits=True, traits="mps rough")
def aer_chain(truth):
    saving = circuit(truth).copy()
    saving.save_matrix_product_state()
    simulator = AerSimulator(method="matrix_product_state", max_parallel_threads=1)
    return simulator.run(saving).result()


@state(qubits=True)
def cirq_circuit(truth):
    others = scipy.linalg.null_space(truth.vector.conj()[None])
    gate = cirq.MatrixGate(np.column_stack([truth.vector, others]))
    return cirq.Circuit(gate.on(*cirq.LineQubit.range(N_MODES)))


@state(orders=INTERLEAVED, qubits=True, traits="mps", method="mps")
def circuit_as_chain(truth):
    return cirq_circuit(truth)


@state(qubits=True)
def cirq_result(truth):
    shuffled = [cirq.LineQubit(qubit) for qubit in (3, 0, 5, 1, 4, 2)]
    return cirq.Simulator(dtype=np.complex128).simulate(cirq_circuit(truth), qubit_order=shuffled)


_REPULSION = oracle.Hubbard(np.zeros((N_SITES, N_SITES)), 1.0)


@state(
    lambda order: free_ground(order).evolved(_REPULSION, 0.9), orders=BLOCKS, traits="knows_spins"
)
def ffsim_circuit(truth):
    filled, orbitals = [range(count) for count in ELECTRONS], np.linalg.eigh(MODEL.hopping)[1]
    gates = [
        ffsim.qiskit.PrepareSlaterDeterminantJW(N_SITES, filled, orbitals),
        ffsim.qiskit.DiagCoulombEvolutionJW(N_SITES, (None, np.eye(N_SITES), None), 0.9),
    ]
    prepared = QuantumCircuit(N_MODES)
    for gate in gates:
        prepared.append(gate, prepared.qubits)
    return prepared


@state(free_ground, orders=BLOCKS, traits="knows_spins", layout=WIRES)
def wide_free_circuit(truth):
    filled, orbitals = [range(count) for count in ELECTRONS], np.linalg.eigh(MODEL.hopping)[1]
    prepared = QuantumCircuit(N_MODES)
    gate = ffsim.qiskit.PrepareSlaterDeterminantJW(N_SITES, filled, orbitals)
    prepared.append(gate, prepared.qubits)
    return _among_busy_wires(prepared)


# Codes of chemistry and of many bodies. Each finds the ground state in its own basis.


@state(orders=INTERLEAVED, traits="fermions knows_spins")
def ffsim_vector(truth):
    action = ffsim.linear_operator(ffsim_molecular(MODEL, truth.labels), N_SITES, ELECTRONS)
    lowest = np.linalg.eigh(action @ np.eye(action.shape[0]))[1][:, 0]
    return ffsim.StateVector(lowest, N_SITES, ELECTRONS)


@state(orders=INTERLEAVED, traits="fermions knows_spins")
def sqd_state(truth):
    strings = [fci.cistring.make_strings(range(N_SITES), count) for count in ELECTRONS]
    table = ffsim_vector(truth).vec.reshape([len(of_spin) for of_spin in strings])
    return SCIState(table, *strings, N_SITES, ELECTRONS)


@state(orders=INTERLEAVED, traits="fermions knows_spins")
def sqd_result(truth):
    found = sqd_state(truth)
    return SCIResult(truth.energy(MODEL), found, orbital_occupancies=None)


@state(real_ground, orders=INTERLEAVED, traits="fermions knows_spins")
def casci(truth):
    molecule = gto.M(verbose=0)
    molecule.nelec, molecule.incore_anyway = ELECTRONS, True
    mean_field = scf.ROHF(molecule)
    mean_field.get_hcore = lambda *_: MODEL.real.hopping
    mean_field.get_ovlp = lambda *_: np.eye(N_SITES)
    mean_field._eri = MODEL.real.repulsion  # PySCF's documented way to set a model
    solver = mcscf.CASCI(mean_field, N_SITES, ELECTRONS)
    solver.canonicalization = False
    return oracles.converged(solver, np.eye(N_SITES))


@state(real_ground, orders=INTERLEAVED, traits="knows_spins")
def fci_state(truth):
    return fg.fci_state(casci(truth).ci, N_SITES, ELECTRONS)


def _quspin_ground(static, basis):
    unchecked = {"check_symm": False, "check_herm": False, "check_pcon": False}
    lowest = quspin_hamiltonian(static, [], basis=basis, **unchecked).eigh()[1][:, 0]
    return fg.quspin_state(lowest, basis)


@state(orders=INTERLEAVED, traits="knows_spins")
def quspin_spinful(truth):
    hopping = [[value, *sites] for sites, value in np.ndenumerate(MODEL.hopping)]
    repulsion = [[MODEL.U, site, site] for site in range(N_SITES)]
    static = [["+-|", hopping], ["|+-", hopping], ["n|n", repulsion]]
    return _quspin_ground(static, quspin_bases.spinful_fermion_basis_1d(N_SITES, Nf=ELECTRONS))


@state()
def quspin_spinless(truth):
    static = [
        ["+-" * (len(term) // 2), [[value, *(mode for mode, _ in term)]]]
        for term, value in MODEL.terms(truth.labels).items()
    ]
    ups = [[-0.01, mode] for mode, (_, spin) in enumerate(truth.labels) if spin == UP]
    basis = quspin_bases.spinless_fermion_basis_1d(N_MODES, Nf=sum(ELECTRONS))
    return _quspin_ground([*static, ["n", ups]], basis)  # the field picks one of the doublet


def _in_tenpy(truth, site, kets):
    n_sites = N_MODES if len(kets) == 2 else N_SITES
    stored = np.argsort([site.state_labels[ket] for ket in kets])
    amplitudes = truth.vector.reshape([len(kets)] * n_sites)[np.ix_(*[stored] * n_sites)]
    names = [f"p{position}" for position in range(n_sites)]
    tensor = np_conserved.Array.from_ndarray(amplitudes, [site.leg] * n_sites, labels=names)
    return MPS.from_full([site] * n_sites, tensor, unit_cell_width=n_sites)


@state(traits="fermions mps")
def tenpy_spinless(truth):
    return _in_tenpy(truth, tenpy_sites.FermionSite("N"), ["empty", "full"])


@state(orders=INTERLEAVED, traits="fermions mps knows_spins")
def tenpy_spinful(truth):
    site = tenpy_sites.SpinHalfFermionSite("N", "Sz")
    return _in_tenpy(truth, site, ["empty", "down", "up", "full"])


@state(thermal, traits="fermions")
def tenpy_purification(truth):
    weights, vectors = np.linalg.eigh(truth.rho)
    root = (vectors * np.sqrt(weights * (weights > 1e-14))) @ vectors.conj().T
    site_then_ancilla = np.arange(2 * N_MODES).reshape(2, -1).T.ravel()
    amplitudes = root.reshape([2] * 2 * N_MODES).transpose(site_then_ancilla).ravel()
    tensors = []
    for array in lattice.tensors(amplitudes, 4):
        split = array.reshape(len(array), 2, 2, -1)
        tensor = np_conserved.Array.from_ndarray_trivial(split, labels=["vL", "p", "q", "vR"])
        tensor.legs[2:] = [leg.conj() for leg in tensor.legs[2:]]
        tensors.append(tensor)
    values = [np.ones(tensor.shape[0]) for tensor in tensors] + [np.ones(1)]
    sites = [tenpy_sites.FermionSite(None)] * N_MODES
    return PurificationMPS(sites, tensors, values, form=None, unit_cell_width=N_MODES)


@state(qubits=True, traits="mps")
def quimb_chain(truth):
    return quimb.tensor.MatrixProductState.from_dense(truth.vector, cutoff=0)


@state(traits="mps")
def mps_of_modes(truth):
    return fg.mps_state(lattice.tensors(truth.vector, 2))


@state(orders=INTERLEAVED, traits="mps knows_spins")
def mps_of_sites(truth):
    tensors = [tensor[:, [0, 2, 1, 3]] for tensor in lattice.tensors(truth.vector, 4)]
    return fg.mps_state(tensors, kets=("empty", "up", "down", "full"))


# The package's other constructors


@state(traits="knows_spins")
def ground_state(truth):
    return fg.ground_state(fermion_operator(MODEL, truth.labels), spin_order=truth.order, **SECTOR)


@state(traits="mps knows_spins")
def dmrg_state(truth):
    hamiltonian = fermion_operator(MODEL, truth.labels)
    return fg.ground_state(hamiltonian, spin_order=truth.order, method="dmrg", **SECTOR)


@state(thermal, traits="knows_spins")
def thermal_state(truth):
    hamiltonian = fermion_operator(MODEL, truth.labels)
    return fg.thermal_state(hamiltonian, BETA, spin_order=truth.order, **SECTOR)


@state(partial(thermal, beta=1.0, electrons=None), traits="mps knows_spins stepped")
def purification(truth):
    hamiltonian = fermion_operator(MODEL, truth.labels)
    return fg.thermal_state(hamiltonian, 1.0, spin_order=truth.order, method="mps")


@state(free_thermal)
def from_covariance(truth):
    return fg.gaussian_state(truth.covariance())


def _correlations(truth):
    lower = [oracle.ladder(mode, 0, N_MODES) for mode in range(N_MODES)]
    return np.array([[np.vdot(left, right @ truth.rho) for right in lower] for left in lower])


@state(free_thermal)
def from_correlations(truth):
    return fg.gaussian_state(correlations=_correlations(truth))


@state(free_ground)
def slater_state(truth):
    natural_orbitals = np.linalg.eigh(_correlations(truth).T)[1]
    return fg.slater_state(natural_orbitals[:, -sum(ELECTRONS) :])


@state(free_thermal, orders=INTERLEAVED, traits="matrix")
def from_greens(truth):
    greens = np.eye(N_MODES) - _correlations(truth).T
    return fg.matrix_from_greens(2 * [greens[::2, ::2]], 2 * [greens[1::2, 1::2]])


@state(oracle.stabilized)
def stabilizer_state(truth):
    return fg.stabilizer_state(oracle.stabilizers())
