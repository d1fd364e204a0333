"""Bounds from snapshots: the forms of a pulse, the detectors, and bad input."""

import dataclasses
import warnings

import cirq
import ffsim
import numpy as np
import openfermion as of
import oracles
import pandas as pd
import pytest
import scipy.linalg
import scipy.stats
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import XXPlusYYGate
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap

import openfermion_fgmn as fg
from benchmarks import atoms
from openfermion_fgmn.errors import CertificateError, DataWarning
from openfermion_fgmn.experiment.snapshots.catalogue import set_up
from openfermion_fgmn.experiment.snapshots.detectors import Detector
from openfermion_fgmn.results.face import proof_of
from openfermion_fgmn.states.conventions import Conventions

W = fg.models.w(3).to_matrix()
W_VALUE = np.sqrt(2) / 3
W_PULSES = [np.eye(3), *(atoms.beam_splitter(3, [bond]) for bond in [(0, 1), (1, 2)])]


def w_shots(n_shots, seed=0, **detection):
    return atoms.snapshots(W, W_PULSES, n_shots, np.random.default_rng(seed), **detection)


def random_unitary(size, seed):
    return scipy.stats.unitary_group.rvs(size, random_state=seed)


def assert_measures(pulse, evolution, parties=None, read=None):
    """Random scores of the occupations ``read`` have the simulator's mean, in a random state."""
    n_modes = oracles.n_modes_of(evolution)
    microscope = set_up(
        [pulse],
        Detector.of("occupation", 0.0),
        n_modes,
        parties,
        misalignment=0.0,
        spin_order=None,
        of_target=Conventions(),
    )
    apparatus = microscope.apparatus
    columns = microscope.columns[0, 0]
    assert sorted(columns[columns >= 0]) == list(range(n_modes) if read is None else read)
    scores = np.random.default_rng(0).normal(size=apparatus.shape)
    state = oracles.random_state(n_modes, 1)
    chances = np.diag(evolution @ state @ evolution.conj().T).real
    kets = np.arange(2**n_modes)[:, None] >> np.arange(n_modes)[::-1] & 1
    outcomes = [microscope.images([ket[None]]).outcomes.item() for ket in kets]
    reduced = oracles.reduced(state, list(apparatus.partition.modes))
    mean = np.vdot(reduced, apparatus.operators(scores)[0])
    assert mean == pytest.approx(chances @ scores[0, 0, outcomes], abs=1e-10)
    apparatus.check()


def test_the_simulator_follows_the_stated_convention():
    unitary = random_unitary(3, 0)
    evolution = atoms.hopping(unitary)
    one_particle = [4, 2, 1]
    amplitudes = evolution[np.ix_(one_particle, one_particle)] / evolution[0, 0]
    np.testing.assert_allclose(amplitudes, unitary, atol=1e-12)


def test_matrices_as_pulses():
    unitary = random_unitary(4, 0)
    assert_measures(unitary, atoms.hopping(unitary))
    assert_measures(unitary.tolist(), atoms.hopping(unitary))
    assert_measures(None, np.eye(8))
    for seed in range(4):  # of both determinants
        rotation = scipy.stats.ortho_group.rvs(6, random_state=seed)
        assert_measures({"majoranas": rotation}, atoms.matchgate(rotation))
    # A Bogoliubov transformation, read off the evolution under a Hamiltonian with pairing.
    hamiltonian = of.random_quadratic_hamiltonian(3, seed=1)
    evolution = scipy.linalg.expm(-1j * of.get_sparse_operator(hamiltonian).toarray())
    lowering = atoms.annihilators(3)
    images = evolution @ lowering.mT @ evolution.conj().T
    hopping = np.einsum("kab,jab->kj", lowering.mT, images) / 4
    pairing = np.einsum("kab,jab->kj", lowering, images) / 4
    assert_measures({"unitary": hopping, "pairing": pairing}, evolution)
    assert_measures((hamiltonian, 1.0), evolution)


def test_hamiltonians_as_pulses():
    matrix = oracles.random_matrix(3, 2)
    matrix += matrix.conj().T
    lowering = atoms.annihilators(3)
    many_body = np.einsum("kj,kba,jbc->ac", matrix, lowering, lowering)
    assert_measures((matrix, 0.3), scipy.linalg.expm(-0.3j * many_body))

    hop = of.FermionOperator("0^ 3", 0.6 + 0.8j) + of.FermionOperator("0^ 2", 0.5)
    hop += of.FermionOperator("1^ 4", 1.0)
    interacting = hop + of.hermitian_conjugated(hop) + of.FermionOperator("0^ 0 2^ 2", 3.0)
    evolution = scipy.linalg.expm(-0.7j * of.get_sparse_operator(interacting).toarray())
    pulse = {"hamiltonian": interacting, "time": 0.7}
    assert_measures(pulse, evolution, [[3], [0, 2], [4]], read=[0, 2, 3])
    assert_measures((of.jordan_wigner(interacting), 0.7), evolution)


def test_circuits_as_pulses():
    circuit = QuantumCircuit(4)
    circuit.p(0.4, 1)
    circuit.cz(2, 1)  # the string of the hop from 1 to 3
    circuit.append(XXPlusYYGate(1.1, 0.3), [3, 1])
    circuit.cz(2, 1)
    evolution = Operator(circuit).reverse_qargs().data
    assert_measures(circuit, evolution, [[1], [3]], read=[1, 3])
    native = transpile(circuit, basis_gates=["sx", "rz", "cz"], optimization_level=3)
    assert_measures(native.measure_all(inplace=False), evolution, [[1], [3]], read=[1, 3])
    # Without its string the hop also measures mode 2, so that must belong to a party.
    bare = QuantumCircuit(4)
    bare.append(XXPlusYYGate(1.1, 0.3), [3, 1])
    evolution = Operator(bare).reverse_qargs().data
    assert_measures(bare, evolution, [[0], [1], [3]], read=[0])
    assert_measures(bare, evolution, [[1, 2], [3]], read=[1, 2, 3])

    qubits = cirq.LineQubit.range(3)
    gates = [cirq.T(qubits[1]), cirq.FSimGate(0.4, 0.9)(*qubits[1:]), cirq.givens(0.3)(*qubits[:2])]
    in_cirq = cirq.Circuit(*gates, cirq.measure(*qubits))
    assert_measures(in_cirq, cirq.Circuit(gates).unitary())

    unitary = random_unitary(3, 4)
    of_ffsim = QuantumCircuit(3)
    of_ffsim.append(ffsim.qiskit.OrbitalRotationSpinlessJW(3, unitary), range(3))
    assert_measures(of_ffsim, atoms.hopping(unitary))


def test_only_what_stays_within_the_parties_is_read():
    parties = [[4], [0], [2]]
    straddling = atoms.beam_splitter(5, [(0, 4), (2, 3)], phase=np.exp(0.7j))
    assert_measures(straddling, atoms.hopping(straddling), parties, read=[0, 4])
    moved = np.roll(np.eye(5), 1, axis=0) @ straddling  # then every atom moves on by one site
    assert_measures(moved, atoms.hopping(moved), parties, read=[0, 1])
    with pytest.raises(ValueError, match="every pulse mixes them with others"):
        fg.witness_from_snapshots([random_unitary(5, 0)], [np.eye(5)], parties)


def test_a_w_state_from_400_shots():
    bounds = [fg.witness_from_snapshots(W_PULSES, w_shots(133, seed)) for seed in range(2)]
    assert all(bound.verify() and 0.2 < bound.lower < W_VALUE for bound in bounds)
    with pytest.raises(CertificateError):
        dataclasses.replace(bounds[0], lower=bounds[0].lower + 1e-6).verify()


def test_the_layout_of_the_shots_does_not_matter():
    shots = w_shots(60)
    bound = fg.witness_from_snapshots(W_PULSES, shots)
    one_by_one = [pulse for pulse in W_PULSES for _ in range(60)], np.vstack(shots)
    assert fg.witness_from_snapshots(*one_by_one).lower == bound.lower > 0
    lazy = iter([*W_PULSES, W_PULSES[0]]), (images[::-1] > 0 for images in [*shots, shots[0][:0]])
    assert fg.witness_from_snapshots(*lazy).lower == bound.lower
    assert fg.witness_from_snapshots(W_PULSES, shots, confidence=0.999).lower < bound.lower


@pytest.mark.slow
def test_matchgate_shadows_of_a_state_with_pairing():
    rng = np.random.default_rng(0)
    state = oracles.with_random_phases(oracles.noisy(fg.models.ghz(3).to_matrix(), 0.1), rng)
    rotations = scipy.stats.ortho_group.rvs(6, size=500, random_state=rng)
    shots = [atoms.images(state, atoms.matchgate(rotation), 1, rng)[0] for rotation in rotations]
    bound = fg.witness_from_snapshots([{"majoranas": rotation} for rotation in rotations], shots)
    assert bound.verify()
    assert 0.1 < bound.lower < -bound.witness.expectation(state) < fg.fgmn(state).upper


@pytest.mark.slow
def test_a_target_needs_few_shots_and_a_wrong_one_does_little_harm():
    few = w_shots(25)
    aimed = fg.witness_from_snapshots(W_PULSES, few, target=W)
    assert aimed.verify()
    assert aimed.lower > fg.witness_from_snapshots(W_PULSES, few).lower
    many = w_shots(3000)
    misled = fg.witness_from_snapshots(W_PULSES, many, target=fg.models.ghz(3))
    assert misled.lower == pytest.approx(fg.witness_from_snapshots(W_PULSES, many).lower, abs=0.01)
    with pytest.raises(ValueError, match="target has 4 modes"):
        fg.witness_from_snapshots(W_PULSES, few, target=fg.models.w(4))


@pytest.mark.parametrize("detector", ["occupation", "density", "parity"])
def test_detectors_on_a_double_well(detector):
    """One atom of either spin lies in both wells, and a tenth of the atoms is lost."""
    kets = np.zeros((2, 16), complex)
    kets[0, [8, 2]] = kets[1, [4, 1]] = 0.6, 0.8j
    state = 0.7 * oracles.projector(kets[0]) + 0.3 * oracles.projector(kets[1])
    pulses = [np.eye(4), atoms.beam_splitter(4, [(0, 2), (1, 3)], phase=1j)]
    rng = np.random.default_rng(0)
    shots = atoms.snapshots(state, pulses, 20_000, rng, loss=0.1, detector=detector)
    parties = [[0, 1], [2, 3]]
    stated = fg.witness_from_snapshots(pulses, shots, parties, detector=detector, loss=0.1)
    unstated = fg.witness_from_snapshots(pulses, shots, parties, detector=detector)
    assert stated.verify()
    truth = oracles.negativity(state, [0, 1])
    assert 0.85 * truth < stated.lower < -stated.witness.expectation(state) <= truth + 1e-9
    assert unstated.lower < 0.9 * stated.lower
    assert any("rate 0.1" in sentence for sentence in stated.assumptions)
    if detector == "density":
        order = np.ix_([0, 2, 1, 3], [0, 2, 1, 3])
        blocks = [pulse[order] for pulse in pulses]
        regrouped = fg.witness_from_snapshots(
            blocks, shots, detector=detector, loss=0.1, spin_order="blocks"
        )
        assert regrouped.witness.parties == ((0, 2), (1, 3))
        assert regrouped.lower == pytest.approx(stated.lower, abs=0.005)


def test_a_table_describes_dark_counts():
    rng = np.random.default_rng(0)
    shots = [images | (rng.random(images.shape) < 0.1) for images in w_shots(10_000, loss=0.05)]
    bound = fg.witness_from_snapshots(W_PULSES, shots, detector=[[0.9, 0], [0.1, 1]], loss=0.05)
    assert bound.verify()
    assert fg.witness_from_snapshots(W_PULSES, shots).lower + 0.1 < bound.lower < W_VALUE


def test_images_that_fit_no_state_are_flagged():
    shots = w_shots(2000)
    drifted = [shots[0], shots[1], w_shots(2000, loss=0.2)[2]]
    with pytest.warns(DataWarning, match="disagree on something"):
        bound = fg.witness_from_snapshots(W_PULSES, drifted)
    assert any("the bound may be false" in sentence for sentence in bound.assumptions)
    # No fermion is sure to be in the left well, and also sure to be in a superposition.
    pulses = [None, atoms.beam_splitter(2, [(0, 1)])]
    with pytest.warns(DataWarning, match="fit no state"):
        fg.witness_from_snapshots(pulses, [[[1, 0]] * 300] * 2)
    with pytest.raises(ValueError, match="cannot exceed 0.5"), pytest.warns(DataWarning):
        fg.witness_from_snapshots(pulses[1:], [[[1, 0]] * 3000], loss=0.3)


def test_tables_of_images_may_have_their_rows_in_any_order():
    shots = w_shots(300)
    tables = [pd.DataFrame(images, columns=["n0", "n1", "n2"]).iloc[::-1] for images in shots]
    bound = fg.witness_from_snapshots(W_PULSES, tables)
    assert bound.lower == fg.witness_from_snapshots(W_PULSES, shots).lower > 0.2


def test_plain_occupations_certify_nothing():
    with pytest.warns(UserWarning, match="only occupations"):
        bound = fg.witness_from_snapshots([None], w_shots(500)[:1])
    assert bound.lower == 0
    assert bound.verify()
    assert fg.witness_from_snapshots(W_PULSES[1:2], [[1, 0, 0]], [[0], [1]], target=W).lower == 0


def test_a_state_without_symmetry_from_few_random_pulses():
    rng = np.random.default_rng(0)
    state = oracles.projector(np.array([0, 0.6, 0.64j, 0, 0.48 * np.exp(0.7j), 0, 0, 0]))
    pulses = scipy.stats.unitary_group.rvs(3, size=400, random_state=rng)
    bound = fg.witness_from_snapshots(pulses, np.vstack(atoms.snapshots(state, pulses, 1, rng)))
    assert 0.1 < bound.lower < -bound.witness.expectation(state)


def test_rounded_pulses_are_accounted_for():
    bound = fg.witness_from_snapshots([pulse.round(4) for pulse in W_PULSES], w_shots(133))
    assert bound.lower > 0.2
    assert any("nearest unitaries" in sentence for sentence in bound.assumptions)


def circuit_with(*steps):
    circuit = QuantumCircuit(2, 2)
    for name, *arguments in steps:
        getattr(circuit, name)(*arguments)
    return circuit


def routed():
    circuit = circuit_with(("cz", 0, 1))
    return transpile(circuit, coupling_map=CouplingMap.from_line(2), initial_layout=[1, 0])


SPLITTER = atoms.beam_splitter(2, [(0, 1)])
PAIRING = {"majoranas": np.eye(4)[[2, 1, 0, 3]]}
HOP = of.FermionOperator("0^ 1") + of.FermionOperator("1^ 0")
INTERACTING = HOP + of.FermionOperator("0^ 0 1^ 1"), 1.0
CONFUSED = cirq.measure(*cirq.LineQubit.range(2), confusion_map={(0,): np.full((2, 2), 0.5)})
INVERTED = cirq.measure(*cirq.LineQubit.range(2), invert_mask=(True,))
BAD = [
    ({"pulses": SPLITTER}, "shots has 1 entries, but there are 2 pulses"),
    ({"pulses": {"unitary": SPLITTER}}, "one entry for each pulse"),
    ({"pulses": ["XX"]}, "pulse 0 is str"),
    ({"pulses": [HOP]}, r"\(Hamiltonian, time\)"),
    ({"pulses": [{"u": SPLITTER}]}, "has the keys"),
    ({"pulses": [np.ones((2, 2))]}, "not unitary"),
    ({"pulses": [SPLITTER * np.nan]}, "not unitary"),
    ({"pulses": [np.eye(4)]}, "acts on Majoranas"),
    ({"pulses": [{"majoranas": SPLITTER}]}, "real one of size 4"),
    ({"pulses": [(np.eye(2, k=1), 1.0)]}, "not Hermitian"),
    ({"pulses": [(HOP, np.inf)]}, "time of pulse 0"),
    ({"pulses": [(of.FermionOperator("2^ 2"), 1.0)]}, "written for 3 modes"),
    ({"pulses": [circuit_with(("h", 0))]}, "breaks fermion parity"),
    ({"pulses": [circuit_with(("reset", 0))]}, "reset"),
    ({"pulses": [circuit_with(("measure", 0, 1))]}, "qubit 0 into bit 1"),
    ({"pulses": [cirq.Circuit(cirq.measure(*cirq.LineQubit.range(2)[::-1]))]}, "either order"),
    ({"pulses": [cirq.Circuit(INVERTED)]}, "with an invert_mask"),
    (
        {"pulses": [cirq.Circuit(cirq.CircuitOperation(cirq.FrozenCircuit(INVERTED)))]},
        "not the occ",
    ),
    ({"pulses": [cirq.Circuit(CONFUSED)]}, "or a confusion_map"),
    ({"pulses": [pd.DataFrame(SPLITTER).iloc[::-1]]}, r"\[1, 0\] of pulse 0 are out of order"),
    ({"shots": [pd.DataFrame({"n1": [0], "n0": [1]})]}, "out of order"),
    ({"n_particles": (1, 0)}, r"two spins, pass n_particles=1\. .* n_particles=\[0, 1\]"),
    ({"n_particles": [1, 1]}, "two spins, pass n_particles=2"),
    ({"n_particles": []}, "is empty"),
    ({"windows": [0]}, "no parties to shift"),
    ({"pulses": [QuantumCircuit(3)]}, "has 3 qubits"),
    ({"pulses": [routed()]}, "transpiler has moved"),
    ({"pulses": [], "shots": []}, "no image"),
    ({"shots": [["10", "01"]]}, "no array of numbers"),
    ({"shots": [{"10": 5}]}, "no array of numbers"),
    ({"shots": [[[2, 0]]]}, 'detector="density"'),
    ({"shots": [[[0.5, np.nan]]]}, "holds 0.5"),
    ({"shots": [np.zeros((3, 2, 2))]}, "Flatten"),
    ({"pulses": [None] * 2, "shots": [[1, 0], [1, 0, 0]]}, r"\[2, 3\] columns"),
    ({"detector": "parity"}, "np.kron"),
    ({"detector": "parity", "pulses": [None], "parties": [0, 1]}, "splits the site"),
    ({"detector": "spin"}, "pass one of"),
    ({"detector": [[0.9, 0.1], [0.05, 0.95]]}, "add up to"),
    ({"loss": 1}, "no atom is ever seen"),
    ({"loss": -0.1}, "loss is -0.1"),
    ({"misalignment": 5}, "radians"),
    ({"misalignment": 0.1, "pulses": [INTERACTING]}, "has interactions"),
    ({"n_particles": 2}, "no image shows 2 atoms"),
    ({"n_particles": 1, "pulses": [PAIRING]}, "does not conserve"),
    ({"n_particles": 1, "pulses": [circuit_with(("x", 0))]}, "does not conserve"),
    ({"n_particles": 1, "detector": "parity"}, "does not count the atoms"),
    ({"n_particles": 1, "loss": 0.1, "pulses": [INTERACTING]}, "do not commute with a loss"),
    ({"windows": [0, [0, 1]]}, "either the parties of each window"),
    ({"windows": [0, 1], "parties": [[0], [1]]}, "out of range"),
    ({"windows": []}, "0 windows"),
    ({"spin_order": "up"}, "spin_order"),
    ({"confidence": 1}, "confidence"),
]


@pytest.mark.parametrize(("changes", "message"), BAD, ids=[message for _, message in BAD])
def test_bad_input(changes, message):
    arguments = {"pulses": [SPLITTER], "shots": [[[1, 0]]]} | changes
    with pytest.raises((TypeError, ValueError), match=message):
        fg.witness_from_snapshots(**arguments)


def test_spin_orders_must_agree():
    circuit = QuantumCircuit(4)
    circuit.append(ffsim.qiskit.OrbitalRotationJW(2, SPLITTER), range(4))
    shots = [[[1, 0]] * 300]
    bound = fg.witness_from_snapshots([circuit], shots, detector="density")
    assert bound.witness.parties == ((0, 2), (1, 3))
    assert 0.3 < bound.lower < np.sqrt(2) / 4  # the value if either spin is equally likely
    with pytest.raises(ValueError, match="do not agree"):
        fg.witness_from_snapshots([circuit], shots, detector="density", spin_order="interleaved")


def hopping_between(*bonds):
    current = sum((of.FermionOperator(f"{j}^ {k}", 1j) for j, k in bonds), of.FermionOperator())
    return current + of.hermitian_conjugated(current)


@pytest.mark.parametrize(
    "pulse",
    [
        atoms.beam_splitter(8, [(0, 2), (4, 6)]),
        (hopping_between((0, 2), (4, 6)) + of.FermionOperator("0^ 0 2^ 2", 0.1), np.pi / 4),
        (hopping_between((0, 2)), np.pi / 4),
    ],
    ids=["blocks", "blocks with interactions", "sites without spin"],
)
def test_a_pulse_for_other_modes_than_the_detectors_is_warned_of(pulse):
    """It joins the sites 0 and 2. Read as interleaved, it would entangle the sites 0 and 1."""
    shots = [[[1, 0, 0, 0]] * 200]
    options = {"parties": [[0, 1], [2, 3]], "detector": "density"}
    with pytest.warns(UserWarning, match='acts differently on the two spins.*spin_order="blocks"'):
        fg.witness_from_snapshots([pulse], shots, **options)
    with warnings.catch_warnings(action="error"):
        bound = fg.witness_from_snapshots([pulse], shots, spin_order="interleaved", **options)
    assert "Pulse 0 acts differently on the two spins of a site." in bound.assumptions


def test_pulses_on_both_spins_are_not_warned_of():
    with_spin_rotation = np.kron(SPLITTER, random_unitary(2, 0))
    interacting = hopping_between((0, 2), (1, 3)) + of.fermi_hubbard(2, 1, 0.0, 0.1), np.pi / 4
    for pulse in (with_spin_rotation, interacting):
        with warnings.catch_warnings(action="error"):
            assert fg.witness_from_snapshots([pulse], [[[1, 0]] * 200], detector="density").lower


@pytest.mark.parametrize("as_circuit", [False, True])
def test_pulses_that_fit_both_spin_orders_are_warned_of(as_circuit):
    """An atom lies on the sites 0 and 2 of a plaquette, or on 1 and 3. So 0 and 1 are separable."""
    pulse = np.kron(np.eye(2), np.kron(SPLITTER, np.eye(2)))
    if as_circuit:
        circuit = QuantumCircuit(8)
        circuit.append(ffsim.qiskit.OrbitalRotationSpinlessJW(8, pulse), range(8))
        pulse = circuit.decompose()
    shots = [np.tile(np.eye(4), (100, 1)), np.tile(np.eye(4)[[0, 3]], (200, 1))]
    arguments = [None, pulse], shots, [[0, 1], [2, 3]]
    with pytest.warns(UserWarning, match='they fit "blocks" too'):
        fg.witness_from_snapshots(*arguments, detector="density")
    with warnings.catch_warnings(action="error"):
        fg.witness_from_snapshots(*arguments, detector="density", spin_order="interleaved")


def test_a_shift_that_splits_sites_is_warned_of():
    pulses = [atoms.beam_splitter(6, bond) for bond in ([(0, 2), (1, 3)], [(2, 4), (3, 5)])]
    arguments = pulses, [np.zeros((20, 6))] * 2
    sites = [[0, 1], [2, 3]]
    with pytest.warns(UserWarning, match=r"odd shift splits them, into \[\[1, 2\], \[3, 4\]\]"):
        fg.witness_from_snapshots(*arguments, sites, windows=[0, 1])
    with warnings.catch_warnings(action="error"):
        fg.witness_from_snapshots(*arguments, sites, windows=[0, 2])
        fg.witness_from_snapshots(*arguments, windows=[sites, [[1, 2], [3, 4]]])


def test_interleaved_parties_of_spins_in_blocks_are_warned_of():
    """An up atom lies on the sites 0 and 2, and the modes of "site 1" hold the latter."""
    circuit = QuantumCircuit(8)
    circuit.append(ffsim.qiskit.OrbitalRotationJW(4, np.kron(SPLITTER, np.eye(2))), range(8))
    shots = [[np.eye(8)[0]] * 200]
    with pytest.warns(UserWarning, match=r"site p has the modes p and p \+ 4"):
        fg.witness_from_snapshots([circuit], shots, fg.orbital_parties([0, 1]))
    with warnings.catch_warnings(action="error"):
        assert 0.4 < fg.witness_from_snapshots([circuit], shots, [[0, 4], [2, 6]]).lower < 0.5
    with pytest.warns(UserWarning, match=r"site p has the modes p and p \+ 4"):
        fg.witness_from_snapshots([circuit], shots, fg.orbital_parties([0, 1]), windows=[0, 1])


def test_an_interleaved_pulse_is_warned_of_until_the_order_is_stated():
    """An up atom lies on the sites 0 and 1, or on 2 and 3. So 0 and 2 are separable."""
    hopping = np.kron(np.eye(2), [[0, 1j], [-1j, 0]])
    pulses = [None, (ffsim.MolecularHamiltonian(hopping, np.zeros((4,) * 4)), np.pi / 4)]
    in_blocks = [np.tile(np.eye(8)[:4], (100, 1)), np.tile(np.eye(8)[[0, 3]], (200, 1))]
    of_images = "samples have all up spins first"
    with pytest.warns(UserWarning, match=f"{of_images}|look like sites with all up") as caught:
        fg.witness_from_snapshots(pulses, in_blocks, [[0, 4], [2, 6]])
    assert len(caught) == 2
    for parties in ([[0], [2]], fg.orbital_parties([0, 1])):
        with pytest.warns(UserWarning, match=of_images):
            fg.witness_from_snapshots(pulses, in_blocks, parties)

    interleaved = [images[:, [0, 4, 1, 5, 2, 6, 3, 7]] for images in in_blocks]
    with warnings.catch_warnings(action="error"):
        sites = fg.orbital_parties([0, 1])
        bound = fg.witness_from_snapshots(pulses, interleaved, sites, spin_order="interleaved")
        fg.witness_from_snapshots(pulses, interleaved, [[0, 4], [2, 6]], spin_order="interleaved")
    assert 0 < bound.lower < 0.25
    assert any("columns 2p and 2p + 1" in sentence for sentence in bound.assumptions)


def test_a_plan_takes_a_spin_order():
    state = oracles.projector(np.eye(16)[[8, 4]].sum(0) / np.sqrt(2))
    pulses = [None, np.kron(np.eye(2), SPLITTER)]
    options = {"detector": "density", "spin_order": "blocks", "shots": 2000}
    plan = fg.plan_measurements(state, [[0, 2], [1, 3]], pulses=pulses, **options)
    assert 0.3 < plan.expected_lower < np.sqrt(2) / 4  # the value if either spin is equally likely


def test_lucky_images_of_the_most_entangled_state_are_not_refused():
    shots = [[[1, 0]] * 920 + [[0, 0]] * 80]  # 2.1 standard deviations above the expected 900
    bound = fg.witness_from_snapshots([SPLITTER], shots, loss=0.1, confidence=0.68)
    assert 0.4 < bound.lower <= 0.5
    assert proof_of(bound).data.risk == 1e-3  # at the risk that was asked for it exceeds 0.5
    assert bound.verify()


@pytest.mark.parametrize("term", ["guesses", "coefficients"])
def test_a_bet_with_complex_terms_proves_nothing(term):
    proof = proof_of(fg.witness_from_snapshots(W_PULSES, w_shots(133)))
    trials = [
        dataclasses.replace(trial, **{term: getattr(trial, term) + 300j})
        for trial in proof.data.trials
    ]
    forged = dataclasses.replace(proof, data=dataclasses.replace(proof.data, trials=tuple(trials)))
    with pytest.raises(CertificateError, match="must be real"):
        forged.verify()
