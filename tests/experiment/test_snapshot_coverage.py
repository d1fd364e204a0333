"""Each allowance of a bound from snapshots is needed, and is enough."""

import itertools
from collections import Counter

import numpy as np
import oracles
import pytest
import scipy.linalg
import scipy.stats

import openfermion_fgmn as fg
from benchmarks import atoms
from openfermion_fgmn.errors import collected_warnings
from openfermion_fgmn.proofs.counts.trials import Trial
from openfermion_fgmn.proofs.snapshots.image_bet import ImageBet
from openfermion_fgmn.proofs.snapshots.images import Images
from openfermion_fgmn.results.face import proof_of

SPLITTER = atoms.beam_splitter(2, [(0, 1)])
LEFT = np.diag([0.0, 0, 1, 0])  # one atom in the left well: a product state
SHARED = oracles.projector(np.array([0, 1, 1, 0]) / np.sqrt(2))


def lower(*arguments, **options):
    with collected_warnings():
        return fg.witness_from_snapshots(*arguments, **options).lower


def apparatus_of(pulses, n_modes, parties=None, **options):
    shots = np.zeros((len(pulses), n_modes))
    with collected_warnings():
        bound = fg.witness_from_snapshots(pulses, shots, parties, **options)
    return proof_of(bound).data.images.apparatus


@pytest.mark.parametrize("guess", [-0.9, 0.0, 0.9])
@pytest.mark.parametrize("chances", [(0.5, 0, 0.5), (0.02, 0.08, 0.9), (0.9, 0.1, 0)])
def test_the_bet_covers_exactly_however_windows_are_correlated(chances, guess):
    """Sum the chance of failure over all runs of nine images, each with two windows."""
    pulse = atoms.beam_splitter(4, [(0, 1), (2, 3)])
    apparatus = apparatus_of([pulse], 4, [[0], [1]], windows=[0, 2])
    scores = np.array([[[0.0, -1, 1, 0]]])
    witness = apparatus.operators(scores)[0]
    outcomes = np.array([[1, 1], [1, 2], [2, 2]])
    failure = 0
    for run in itertools.combinations_with_replacement(range(3), 9):
        counts = np.array([Counter(run)[row] for row in range(3)])
        images = Images(apparatus, np.zeros(3, int), outcomes, counts)
        trials = tuple(Trial(counts, scores, np.array([guess]), stake) for stake in (2.0, 4.5))
        has_failed = ImageBet(images, trials, 0.1).highest(witness) < chances[2] - chances[0]
        failure += scipy.stats.multinomial.pmf(counts, 9, chances) * has_failed
    assert failure <= 0.1


@pytest.mark.parametrize("seed", range(6))
def test_the_allowance_for_angles_bounds_the_shift_in_every_state(seed):
    """The error also pairs particles, and mixes the parties with two modes outside."""
    rng = np.random.default_rng(seed)
    angle = [1e-3, 0.05, 0.5][seed % 3]
    unitary = scipy.linalg.block_diag(scipy.stats.unitary_group.rvs(2, random_state=rng), np.eye(2))
    apparatus = apparatus_of([unitary], 4, [[0], [1]], misalignment=angle)
    scores = rng.normal(size=apparatus.shape) if seed < 3 else np.array([[[0.0, -1, 1, 0]]])
    read = np.diag(np.repeat(scores.ravel(), 4))
    largest_shift = 0
    for _ in range(12):
        axes = scipy.stats.ortho_group.rvs(8, random_state=rng)
        generator = axes @ np.kron(np.eye(4), [[0, angle], [-angle, 0]]) @ axes.T
        error = atoms.matchgate(scipy.linalg.expm(generator))
        shift = np.linalg.norm(error.conj().T @ read @ error - read, 2)
        largest_shift = max(largest_shift, shift)
    assert 0.4 * apparatus.bias(scores) < largest_shift <= apparatus.bias(scores)


def test_a_pulse_that_is_off_fakes_entanglement_unless_that_is_stated():
    applied = atoms.beam_splitter(2, [(0, 1)], np.pi / 4 - 0.03)
    shots = atoms.snapshots(LEFT, [applied], 30_000, np.random.default_rng(0))
    assert lower([SPLITTER], shots) > 0.015
    assert lower([SPLITTER], shots, misalignment=0.03) == 0
    shots = atoms.snapshots(SHARED, [applied], 20_000, np.random.default_rng(0))
    assert 0.43 < lower([SPLITTER], shots, misalignment=0.03) < 0.5


def test_a_small_leak_to_the_outside_is_charged():
    leaky = atoms.beam_splitter(3, [(1, 2)], 0.04) @ atoms.beam_splitter(3, [(0, 1)])
    apparatus = apparatus_of([leaky], 3, [[0], [1]])
    scores = np.array([[[0.0, -1, 1, 0]]])
    evolution = atoms.hopping(leaky)
    measured = evolution.conj().T @ np.diag(np.repeat(scores.ravel(), 2)) @ evolution
    shift = np.linalg.norm(measured - np.kron(apparatus.operators(scores)[0], np.eye(2)), 2)
    assert 0.4 * apparatus.bias(scores) < shift <= apparatus.bias(scores)
    bound = fg.witness_from_snapshots([leaky], [[[1, 0, 0]] * 500], [[0], [1]])
    assert any("0.04 radians" in sentence for sentence in bound.assumptions)


def test_loss_after_a_pairing_pulse_fakes_entanglement_unless_it_is_stated():
    cos = sin = np.sqrt(0.5)
    pulse = {"unitary": cos * np.eye(2), "pairing": sin * np.array([[0, 1], [-1, 0]])}
    vacuum = np.diag([1.0, 0, 0, 0])
    evolution = atoms.hopping(pulse["unitary"], pulse["pairing"])
    shots = [atoms.images(vacuum, evolution, 50_000, np.random.default_rng(0), loss=0.1)]
    assert lower([pulse], shots) > 0.01
    assert lower([pulse], shots, loss=0.1) == 0


def test_selection_bounds_the_selected_state_and_undoes_no_loss_twice():
    state = 0.5 * SHARED + np.diag([0.1, 0, 0, 0.4])
    pulses = [np.eye(2), SPLITTER]
    shots = atoms.snapshots(state, pulses, 20_000, np.random.default_rng(0), loss=0.2)
    truth = oracles.negativity(state, [0])
    assert 0.85 * truth < lower(pulses, shots, loss=0.2) < truth
    # Pairs that lost one atom dilute the selected state.
    selected = 0.5 * (0.5 * 0.8) / (0.5 * 0.8 + 0.4 * 2 * 0.8 * 0.2)
    bound = fg.witness_from_snapshots(pulses, shots, n_particles=1, loss=0.2)
    assert selected - 0.02 < bound.lower < selected
    assert any("no local operation" in sentence for sentence in bound.assumptions)
    assert lower(pulses, shots, n_particles=[0, 1, 2]) == lower(pulses, shots)


def test_pooled_windows_bound_the_mean_of_their_values():
    """Even and odd bonds of a ring are pulsed in turn, and the state is not uniform."""
    rng = np.random.default_rng(0)
    ket = np.zeros(16, complex)
    ket[[8, 4, 2, 1]] = 0.7, 0.5 * np.exp(0.3j), 0.4, np.sqrt(0.1)
    bonds = [(0, 1), (1, 2), (2, 3), (3, 0)]
    pulses = [np.eye(4), atoms.beam_splitter(4, bonds[::2]), atoms.beam_splitter(4, bonds[1::2])]
    shots = atoms.snapshots(oracles.projector(ket), pulses, 20_000, rng)
    bound = fg.witness_from_snapshots(pulses, shots, windows=bonds)
    states = [oracles.reduced(oracles.projector(ket), list(bond)) for bond in bonds]
    mean_value = np.mean([oracles.negativity(state, [0]) for state in states])
    of_witness = -np.mean([np.vdot(state, bound.witness.matrix).real for state in states])
    assert bound.verify()
    assert 0.7 * mean_value < bound.lower < of_witness <= mean_value
    assert any("mean fGMN of 4 windows" in sentence for sentence in bound.assumptions)
    with pytest.raises(ValueError, match="one shape"):
        fg.witness_from_snapshots(pulses, shots, windows=[[0, 1], [[0, 1], [2]]])


@pytest.mark.slow
def test_independent_windows_help_and_copies_do_not_fake_it():
    rng = np.random.default_rng(0)
    pulse = np.kron(np.eye(20), SPLITTER)
    options = {"parties": [[0], [1]], "windows": range(0, 40, 2)}
    weak = 0.2 * SHARED + np.diag([0, 0.4, 0.4, 0])
    images = atoms.snapshots(weak, [SPLITTER], 20 * 150, rng)[0].reshape(150, 40)
    assert lower([pulse], [images], [[0], [1]]) + 0.02 < lower([pulse], [images], **options) < 0.1
    # Each image shows the same in all its windows. As shots of their own they would often fail.
    runs = [np.tile(atoms.snapshots(LEFT, [SPLITTER], 40, rng)[0], 20) for _ in range(12)]
    assert sum(lower([pulse], [images], **options) > 0 for images in runs) <= 1
    assert sum(lower([SPLITTER], [images.reshape(-1, 2)]) > 0 for images in runs) >= 4


@pytest.mark.slow
@pytest.mark.parametrize("n_shots", [15, 5000])
@pytest.mark.parametrize("noise", [8 / 11, 0.1])
def test_coverage_with_all_errors_at_once(noise, n_shots):
    """At a confidence of 70 %, on the edge of the zero set and well inside the entangled states."""
    rng = np.random.default_rng(n_shots)
    state = oracles.noisy(fg.models.w(3).to_matrix(), noise)
    truth = fg.fgmn(state).upper
    pulses = [np.eye(3), *(atoms.beam_splitter(3, [bond]) for bond in [(0, 1), (1, 2), (0, 2)])]
    n_false = 0
    for _ in range(30):
        applied = [atoms.random_tilt(3, 0.003, rng) @ pulse for pulse in pulses]
        shots = atoms.snapshots(state, applied, n_shots, rng, loss=0.1)
        options = {"loss": 0.1, "misalignment": 0.003, "confidence": 0.7, "target": fg.models.w(3)}
        n_false += fg.witness_from_snapshots(pulses, shots, **options).lower > truth
    assert n_false <= 0.3 * 30


@pytest.mark.slow
def test_three_sites_of_a_hubbard_ring():
    import openfermion as of

    ring = fg.thermal_state(of.fermi_hubbard(6, 1, 1.0, 4.0, 2.0), 4.0)
    state = ring.reduce(range(6)).to_matrix()
    bonds = [[], [(0, 2), (1, 3)], [(2, 4), (3, 5)]]
    pulses = [atoms.beam_splitter(6, pairs) for pairs in bonds]
    shots = atoms.snapshots(state, pulses, 10_000, np.random.default_rng(0))
    bound = fg.witness_from_snapshots(pulses, shots, [[0, 1], [2, 3], [4, 5]])
    assert bound.verify()
    assert 0.13 < bound.lower < -bound.witness.expectation(state) < 0.218
