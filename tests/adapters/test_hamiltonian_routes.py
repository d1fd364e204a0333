"""One Hamiltonian, written in each library and each encoding, gives one state."""

import warnings
from pathlib import Path

import cirq
import ffsim
import numpy as np
import openfermion as of
import oracles
import pytest
from numpy.testing import assert_allclose
from pyscf import fci, gto, scf
from pyscf.tools import fcidump
from qiskit_nature.second_q.drivers import PySCFDriver
from qiskit_nature.second_q.formats import fcidump_to_problem
from qiskit_nature.second_q.formats.fcidump import FCIDump
from qiskit_nature.second_q.hamiltonians import FermiHubbardModel
from qiskit_nature.second_q.hamiltonians.lattices import LineLattice
from qiskit_nature.second_q.mappers import BravyiKitaevMapper, JordanWignerMapper, ParityMapper
from qiskit_nature.second_q.operators import FermionicOp, MajoranaOp
from qiskit_nature.second_q.problems import ElectronicStructureProblem

import openfermion_fgmn as fg
from openfermion_fgmn.errors import DegeneracyWarning

DATA = Path(of.config.DATA_DIRECTORY)
H3 = "H 0 0 0; H 0 0 1; H 0.3 0 2.1"


def random_operator(seed, n=6):
    op = of.get_fermion_operator(of.random_interaction_operator(n, real=False, seed=seed))
    return of.normal_ordered(op)


def gibbs(op, n=6):
    energies, vectors = np.linalg.eigh(of.get_sparse_operator(op, n).toarray())
    weights = np.exp(-0.3 * (energies - energies[0]))
    return (vectors * weights) @ vectors.conj().T / weights.sum()


def in_nature(op, n=6):
    labels = {" ".join(f"{'-+'[a]}_{m}" for m, a in term): c for term, c in op.terms.items()}
    return FermionicOp(labels, num_spin_orbitals=n)


@pytest.mark.parametrize("seed", range(2))
def test_every_library_and_encoding(seed, tmp_path):
    op = random_operator(seed)
    nature = in_nature(op)
    actions = {
        tuple(ffsim.FermionAction(bool(a), bool(m % 2), m // 2) for m, a in term): c
        for term, c in op.terms.items()
    }
    routes = [
        (ffsim.FermionOperator(actions), None),
        (nature, None),
        (MajoranaOp.from_fermionic_op(nature), None),
        (JordanWignerMapper().map(nature), None),
        (BravyiKitaevMapper().map(nature), "bravyi_kitaev"),
        (ParityMapper().map(nature), "parity"),
        (of.bravyi_kitaev(op), "bravyi_kitaev"),
        (of.binary_code_transform(op, of.parity_code(6)), "parity"),
        (of.qubit_operator_to_pauli_sum(of.jordan_wigner(op), cirq.LineQubit.range(6)), None),
    ]
    for plain_text in (True, False):
        of.save_operator(op, "op", str(tmp_path), True, plain_text)
        routes.append((fg.load_hamiltonian(tmp_path / "op.data"), None))
    for hamiltonian, encoding in routes:
        with warnings.catch_warnings(action="error"):
            assert_allclose(
                fg.thermal_state(hamiltonian, 0.3, encoding=encoding), gibbs(op), atol=1e-9
            )


def test_qiskit_fermions():
    operators = pytest.importorskip("qiskit_fermions.operators")
    from qiskit_fermions.mappers import library

    op = random_operator(0)
    terms = {tuple((bool(a), m) for m, a in term): c for term, c in op.terms.items()}
    theirs = operators.FermionOperator.from_dict(terms)
    for form in (theirs, library.fermion_to_majorana(theirs)):
        assert_allclose(fg.thermal_state(form, 0.3), gibbs(op), atol=1e-9)
    edges = operators.EdgeVertexOperator.from_dict({((0, 1),): 0.7, ((1, 2),): 0.2, ((1, 1),): 1})
    same = fg.thermal_state(library.edge_vertex_to_fermion(edges), 0.3)
    assert_allclose(fg.thermal_state(edges, 0.3), same, atol=1e-12)


@pytest.mark.parametrize("kind", ["molecular_hamiltonian", "diagonal_coulomb_hamiltonian"])
def test_ffsim_hamiltonians(kind):
    hamiltonian, nelec = getattr(ffsim.random, f"random_{kind}")(3, seed=0), (2, 1)
    energies, vectors = np.linalg.eigh(ffsim.linear_operator(hamiltonian, 3, nelec) @ np.eye(9))
    state = fg.ground_state(hamiltonian, n_particles=3, sz=0.5)
    assert state.energy == pytest.approx(energies[0])
    assert_allclose(state, fg.fci_state(vectors[:, 0], 3, nelec), atol=1e-9)


def test_spinless_ffsim():
    hamiltonian = ffsim.random.random_molecular_hamiltonian_spinless(4, seed=0)
    vector = np.linalg.eigh(ffsim.linear_operator(hamiltonian, 4, 2) @ np.eye(6))[1][:, 0]
    assert_allclose(
        fg.ground_state(hamiltonian, n_particles=2), fg.fci_state(vector, 4, 2), atol=1e-9
    )
    with pytest.warns(UserWarning, match="up spins alone"):
        fg.thermal_state(ffsim.fermion_operator(hamiltonian), 1.0)


def test_a_negated_quadratic_hamiltonian():
    hamiltonian = of.random_quadratic_hamiltonian(6, seed=0)
    assert_allclose(
        fg.thermal_state(-hamiltonian, 0.3),
        gibbs(-of.get_fermion_operator(hamiltonian)),
        atol=1e-12,
    )


@pytest.mark.parametrize("encoding", ["bravyi_kitaev", "parity"])
def test_an_encoding_that_was_not_named_is_noticed(encoding):
    h2 = of.MolecularData(filename=str(DATA / "H2_sto-3g_singlet_0.7414"))
    op = of.get_fermion_operator(h2.get_molecular_hamiltonian())
    with pytest.warns(UserWarning, match=f'encoding="{encoding}"'):
        fg.ground_state(of.binary_code_transform(op, getattr(of, f"{encoding}_code")(4)))


def mean_field_of(atoms, **options):
    return oracles.converged(scf.ROHF(gto.M(atom=atoms, verbose=0, **options)))


def full_ci(mean_field):
    solver = oracles.converged(fci.FCI(mean_field))
    return solver.e_tot, solver.ci


class TestMolecules:
    @pytest.fixture
    def h2(self):
        return fg.load_hamiltonian(DATA / "H2_6-31g_singlet_0.75.hdf5")

    def test_the_multiplicity_counts(self, h2):
        assert fg.ground_state(h2, parity=1).energy == pytest.approx(h2.fci_energy)
        h2.multiplicity = 3
        triplet = mean_field_of(h2.geometry, basis="6-31g", spin=2)
        with pytest.warns(DegeneracyWarning, match="3-fold.*with sz=, or"):
            states = [fg.ground_state(h2)]
        for state in [*states, fg.ground_state(h2, sz=0)]:
            assert state.energy == pytest.approx(full_ci(triplet)[0], abs=1e-6)
            assert state.expectation(of.s_squared_operator(4)) == pytest.approx(2)
        with pytest.warns(UserWarning, match="every spin"):
            fg.thermal_state(h2, 1.0)

    @pytest.mark.parametrize("options", [{"parity": -1}, {"sz": 1}, {"spin": 1}])
    def test_a_conflict_is_an_error(self, h2, options):
        with pytest.raises(ValueError, match="meant for n_particles=2, spin=0, which conflicts"):
            fg.ground_state(h2, **options)

    def test_an_ion_is_named(self, h2):
        with pytest.warns(UserWarning, match="that ion"):
            state = fg.ground_state(h2, n_particles=1, sz=0.5)
        assert state.expectation(of.number_operator(8)) == pytest.approx(1)


class TestSpinOrder:
    @pytest.fixture(scope="class")
    @classmethod
    def problem(cls) -> ElectronicStructureProblem:
        return PySCFDriver(atom=H3, spin=1).run()

    def test_a_problem_knows_its_electrons_and_its_order(self, problem):
        energy, vector = full_ci(mean_field_of(H3, spin=1))
        state, sites = fg.ground_state(problem), fg.orbital_parties(range(3))
        assert state.interleave_spins().energy == pytest.approx(energy, abs=1e-8)
        true = fg.min_cut_negativity(fg.fci_state(vector, 3, (2, 1)), sites).value
        assert fg.min_cut_negativity(state.interleave_spins(), sites).value == pytest.approx(
            true, abs=1e-5
        )
        with pytest.warns(UserWarning, match="all up spins first"):
            fg.min_cut_negativity(state, sites)
        bare = problem.hamiltonian.second_q_op()
        for options in ({"spin_order": "blocks"}, {}):
            assert_allclose(
                fg.ground_state(bare, n_particles=3, sz=0.5, **options), state, atol=1e-9
            )
        with pytest.raises(ValueError, match="'blocks'. Drop it"):
            fg.ground_state(problem, spin_order="interleaved")

    def test_h2_in_blocks_is_never_read_as_interleaved(self):
        """Its two-electron states of sz = 0 happen to stay so in either order."""
        h2 = of.MolecularData(filename=str(DATA / "H2_sto-3g_singlet_0.7414"))
        blocked = of.reorder(
            of.get_fermion_operator(h2.get_molecular_hamiltonian()), of.up_then_down
        )
        with pytest.raises(ValueError, match='spin_order="blocks"'):
            fg.ground_state(blocked, n_particles=2, sz=0)
        state = fg.ground_state(in_nature(blocked, 4), n_particles=2, sz=0)
        assert_allclose(state.interleave_spins(), fg.ground_state(h2), atol=1e-10)

    def test_where_both_orders_are_conserved_the_caller_must_say(self):
        atoms = of.FermionOperator("[0^ 0] + [2^ 2] + 3 [0^ 0 2^ 2] + 2 [1^ 1] + 2 [3^ 3]")
        with pytest.raises(ValueError, match='spin_order="blocks"'):
            fg.thermal_state(in_nature(atoms, 4), 1.0, sz=0)
        with pytest.warns(UserWarning, match='spin_order="blocks"'):
            fg.thermal_state(atoms, 1.0, sz=0)

    def test_natures_hubbard_model_is_interleaved(self):
        model = FermiHubbardModel(LineLattice(3, edge_parameter=-1), 4)
        chain, sector = of.fermi_hubbard(3, 1, 1, 4, periodic=False), {"n_particles": 3, "sz": 0.5}
        for form in (model, model.second_q_op()):
            assert_allclose(
                fg.ground_state(form, **sector), fg.ground_state(chain, **sector), atol=1e-10
            )


class TestFcidump:
    def test_what_pyscf_wrote_in_any_dialect(self, tmp_path):
        mean_field = mean_field_of(H3, spin=1)
        energy, vector = full_ci(mean_field)
        fcidump.from_scf(mean_field, str(path := tmp_path / "FCIDUMP"), float_format=" %.16e")
        header, body = path.read_text().split("&END")
        for text in (
            f"{header}&END{body}",
            f"{header}/\n{body.replace('e', 'D')}\n -0.5 1 0 0 0\n",
        ):
            path.write_text(text)
            state = fg.ground_state(fg.load_hamiltonian(path))
            assert state.energy == pytest.approx(energy, abs=1e-9)
            assert_allclose(state, fg.fci_state(vector, 3, (2, 1)), atol=1e-6)
        for text, message in (
            (f"{header} IUHF=1,\n/{body}", "IUHF"),
            (f"{header}/\n0.5 1 1", "line 5"),
        ):
            path.write_text(text)
            with pytest.raises(ValueError, match=message):
                fg.load_hamiltonian(path)

    @pytest.mark.parametrize("name", ["h2", "lih"])
    def test_published_files(self, shared, name):
        path = shared / "data" / f"{name}.fcidump"
        own = fcidump.read(path, verbose=False)
        problem = own["H1"], own["H2"], own["NORB"], own["NELEC"]
        energy = oracles.converged(fci.direct_spin1.FCI(), *problem).eci
        found = fg.ground_state(fg.load_hamiltonian(path)).energy
        assert found == pytest.approx(energy + own.get("ECORE", 0), abs=1e-8)

    def test_a_published_file_with_two_sets_of_orbitals(self, shared):
        with pytest.warns(UserWarning, match="separate orbitals|MS2=0"):
            molecule = fg.load_hamiltonian(shared / "data" / "oh.fcidump")
        problem = fcidump_to_problem(FCIDump.from_file(shared / "data" / "oh.fcidump"))
        for sz in (0.5, -0.5):
            theirs = fg.thermal_state(problem.hamiltonian, 1e3, n_particles=9, sz=sz).energy
            assert fg.thermal_state(molecule, 1e3, sz=sz).energy == pytest.approx(theirs, abs=1e-9)
