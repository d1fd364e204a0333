"""Settings, outcomes and calibrations each keep the bit order that they know."""

import json
import pickle
import warnings
from collections import Counter

import ffsim
import numpy as np
import pytest
import scipy.linalg
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli

import openfermion_fgmn as fg

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

LEFT = {"bit_order": "openfermion"}
# With qubit 0 on the left: a Bell pair on the first two, and an idle third one.
COUNTS = {"XXZ": {"000": 430, "110": 420, "010": 80, "100": 70}}
COUNTS["YYZ"] = {"010": 430, "100": 420, "000": 80, "110": 70}
CALIBRATION = {"000": {"000": 9000, "001": 1000}, "111": {"111": 9000, "110": 1000}}
PAIR = [[0], [1]]


def loaded(tmp_path, counts, **stated):
    path = tmp_path / f"{min(counts)}.json"
    path.write_text(json.dumps(counts))
    return fg.load_counts(path, **stated)


@pytest.mark.parametrize("told", [{}, LEFT])
@pytest.mark.parametrize("told_of_calibration", [{}, LEFT])
def test_no_file_is_reversed_twice(tmp_path, told, told_of_calibration):
    expected = fg.witness_from_counts(COUNTS, PAIR, readout=CALIBRATION, **LEFT).lower
    counts = loaded(tmp_path, COUNTS, **told)
    readout = loaded(tmp_path, CALIBRATION, **told_of_calibration)
    bound = fg.witness_from_counts(counts, PAIR, readout=readout, **LEFT)
    assert bound.lower == pytest.approx(expected, abs=0.02)  # the shots are dealt otherwise
    assert 0.1 < expected < 0.35
    assert "on the right" not in " ".join(bound.assumptions)


def test_orders_that_may_clash_get_a_warning(tmp_path):
    counts = loaded(tmp_path, COUNTS, **LEFT)
    with pytest.warns(UserWarning, match="name no bit order"):
        fg.witness_from_counts(counts, PAIR, readout=CALIBRATION)
    with pytest.warns(UserWarning, match="Keep the labels|the data fail a test") as caught:
        fg.witness_from_counts({"XXZ": counts["ZXX"], "YYZ": counts["ZYY"]}, [[1], [2]])
    assert "XXZ labels counts that were loaded as ZXX" in str(caught[0].message)
    with pytest.warns(UserWarning, match="their loader has left them so"):
        fg.witness_from_counts(loaded(tmp_path, COUNTS, bit_order="qiskit"), [[1], [2]], **LEFT)


@pytest.mark.parametrize("repacked", [dict, lambda counts: list(counts.items())])
def test_each_entry_keeps_its_own_order(tmp_path, repacked):
    expected = pytest.approx(fg.witness_from_counts(COUNTS, PAIR, **LEFT).lower, abs=0.02)
    counts = loaded(tmp_path, {"XXZ": COUNTS["XXZ"]}, **LEFT)
    counts["YYZ"] = COUNTS["YYZ"]
    bound = fg.witness_from_counts(repacked(counts), PAIR, **LEFT)
    assert bound.lower == expected
    assert "XXZ.json, as stated" in " ".join(bound.assumptions)
    with pytest.warns(UserWarning, match="name no bit order|the data fail a test") as caught:
        fg.witness_from_counts(repacked(counts), PAIR)
    assert "those of YYZ name no bit order" in str(caught[0].message)


@pytest.mark.parametrize("copied", [dict.copy, Counter, lambda shots: [*Counter(shots).elements()]])
@pytest.mark.parametrize("told", [{}, LEFT])
def test_copied_and_pooled_counts_keep_their_order(tmp_path, copied, told):
    expected = pytest.approx(fg.witness_from_counts(COUNTS, PAIR, **LEFT).lower, abs=0.02)
    counts = {label: copied(shots) for label, shots in loaded(tmp_path, COUNTS, **LEFT).items()}
    assert (
        fg.witness_from_counts(pickle.loads(pickle.dumps(counts)), PAIR, **told).lower == expected
    )


def test_outcomes_that_were_added_to_loaded_ones_get_a_warning(tmp_path):
    counts = {label: Counter(shots) for label, shots in loaded(tmp_path, COUNTS, **LEFT).items()}
    counts["ZXX"]["100"] += 1
    with pytest.warns(UserWarning, match="those of ZXX name no bit order"):
        fg.witness_from_counts(counts, PAIR)


@pytest.mark.parametrize(
    ("parties", "doubt"),
    [([[0, 1], [2, 3]], "look like sites with interleaved spins"), ([0, 1], "as single modes")],
)
def test_counts_with_a_stated_spin_order_check_their_parties(parties, doubt):
    counts = {"IIZXXZ": {"000000": 50}, "IIZZXX": {"000000": 50}}
    with warnings.catch_warnings(record=True, action="always") as caught:
        fg.witness_from_counts(counts, parties, spin_order="blocks")
    assert doubt in str(caught[0].message)


def test_rewritten_outcomes_under_loaded_labels_get_a_warning(tmp_path):
    counts = {
        label: {bits[:3]: count for bits, count in shots.items()}
        for label, shots in loaded(tmp_path, COUNTS, **LEFT).items()
    }
    assert fg.witness_from_counts(counts, PAIR).lower > 0.1
    with pytest.warns(UserWarning, match="some labels come from a loader"):
        fg.witness_from_counts(counts, [[1], [2]], **LEFT)


def test_a_plans_own_calibration_may_have_another_order():
    plan = fg.plan_measurements(fg.models.ghz(2), shots=1000, calibrate=True)
    results = [cirq_result({"00": 50, "11": 50}) for _ in plan.settings]
    with warnings.catch_warnings(record=True, action="always") as caught:
        bound = plan.bound([*results, *({bits: 1000} for bits in plan.calibrations)])
    assert any("those of 00 name no bit order" in str(warning.message) for warning in caught)
    assert "The bits of the calibration were read with qubit 0 on the right." in bound.assumptions


def cirq_result(counts):
    cirq = pytest.importorskip("cirq")
    shots = [list(map(int, bits)) for bits in Counter(counts).elements()]
    return cirq.ResultDict(measurements={"all": np.array(shots)})


def test_a_calibration_beside_cirqs_results():
    expected = fg.witness_from_counts(COUNTS, PAIR, readout=CALIBRATION, **LEFT).lower
    pairs = [(Pauli(setting[::-1]), cirq_result(counts)) for setting, counts in COUNTS.items()]
    with pytest.warns(UserWarning, match="those of 000 name no bit order"):
        fg.witness_from_counts(pairs, PAIR, readout=CALIBRATION)
    results = {bits: cirq_result(counts) for bits, counts in CALIBRATION.items()}
    bound = fg.witness_from_counts(pairs, PAIR, readout=results)
    assert bound.lower == pytest.approx(expected, abs=0.02)


def test_a_plan_notices_loaded_counts_in_the_wrong_place(tmp_path):
    plan = fg.plan_measurements(fg.models.ghz(2), shots=1000)
    counts = loaded(tmp_path, {setting: {"00": 5} for setting in plan.settings})
    with warnings.catch_warnings(record=True, action="always") as caught:
        plan.bound([counts[setting] for setting in reversed(plan.settings)])
    assert "no list of its values" in str(caught[0].message)


def test_a_bare_calibration_beside_cirqs_settings_gets_a_warning():
    cirq = pytest.importorskip("cirq")
    pairs = [(cirq.DensePauliString(setting), counts) for setting, counts in COUNTS.items()]
    with pytest.warns(UserWarning, match="those of 000 name no bit order"):
        bound = fg.witness_from_counts(pairs, PAIR, readout=CALIBRATION)
    assert "The bits of the calibration were read with qubit 0 on the right." in bound.assumptions


def test_greens_functions_keep_their_digits_and_their_file(tmp_path):
    (tmp_path / "g.txt").write_text("0.512 0.301\n0.301 0.447\n")
    with pytest.warns(UserWarning, match="is a single Green's function"):
        result = fg.fgmn(fg.matrix_from_greens(fg.load_matrices(tmp_path / "g.txt")))
    assert "g.txt" in " ".join(result.assumptions)
    assert "digits fix the state only" in " ".join(result.assumptions)


def test_outcomes_beside_a_pauli_object_have_the_stated_order():
    cirq = pytest.importorskip("cirq")
    expected = pytest.approx(fg.witness_from_counts(COUNTS, PAIR, **LEFT).lower, abs=0.02)
    with_paulis = [(Pauli(setting[::-1]), counts) for setting, counts in COUNTS.items()]
    assert fg.witness_from_counts(with_paulis, PAIR, **LEFT).lower == expected
    with_strings = [
        (cirq.DensePauliString(setting), {bits[::-1]: n for bits, n in counts.items()})
        for setting, counts in COUNTS.items()
    ]
    assert fg.witness_from_counts(with_strings, PAIR, bit_order="qiskit").lower == expected


@pytest.mark.parametrize("n_bins", [None, 10])
def test_greens_functions_remember_that_they_were_interleaved(n_bins):
    hopping = ffsim.random.random_hermitian(3, seed=1)
    green = np.linalg.inv(np.eye(3) + scipy.linalg.expm(-3 * hopping))
    up, down = green + 1e-4 * np.random.default_rng(0).normal(size=(2, 40, 3, 3))
    matrix = fg.matrix_from_greens(up, down, n_bins=n_bins)
    with pytest.warns(UserWarning, match="look like sites with all up spins first"):
        bound = fg.witness_from_matrix(matrix, [[0, 3], [1, 4]], distance=1e-3)
    assert "Its spins were interleaved" in " ".join(bound.assumptions)


def test_parties_that_are_other_sites_in_ffsims_circuits_get_a_warning():
    dimers = [[0, 1, 4, 5], [2, 3, 6, 7]]
    H = ffsim.fermi_hubbard_1d(4, 1.0, 2.0)
    with pytest.warns(UserWarning, match=r"they would be \[\[0, 1\], \[2, 3\]\]"):
        fg.depth_from_energy(H, -2.0, dimers, std=0.1)
    fg.depth_from_energy(H, -2.0, dimers, std=0.1, spin_order="interleaved")
    vector = ffsim.StateVector(ffsim.random.random_state_vector(16, seed=0), 4, (1, 1))
    with pytest.warns(UserWarning, match="they would be"):
        fg.fgmn(vector, dimers)
    fg.fgmn(fg.as_state(vector, spin_order="interleaved"), dimers)


def test_orbital_parties_that_are_other_sites_in_blocks_get_a_warning():
    circuit = QuantumCircuit(8)
    circuit.append(ffsim.qiskit.PrepareHartreeFockJW(4, (1, 1)), range(8))
    with pytest.warns(UserWarning, match=r"they would be \[\[0, 2\], \[1, 3\]\]"):
        fg.fgmn(circuit, fg.orbital_parties([[0, 2], [1, 3]]))
