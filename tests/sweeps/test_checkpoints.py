"""A checkpoint saves the solves that are still true, and never gives any other value."""

import importlib
import json
import os
import random
import shutil
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import filelock
import lattice
import numpy as np
import oracles
import pytest
from qiskit import QuantumCircuit

import openfermion_fgmn as fg
from openfermion_fgmn.measures import batch, genuine
from openfermion_fgmn.sweeps import resuming
from openfermion_fgmn.sweeps.rows import Row

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

TESTS = Path(__file__).parents[1]
NOISE = [0.0, 0.3, 0.6, 0.9]
GHZ_VALUES = [0.5, 0.2772420, 0.0707738, 0]
noisy_ghz = partial(fg.models.white_noise, fg.models.ghz(3))
noisy_w = partial(fg.models.white_noise, fg.models.w(3))
five_modes = partial(fg.models.white_noise, fg.models.w(5))


@pytest.fixture
def log(tmp_path):
    return tmp_path / "log"


@pytest.fixture
def solved(monkeypatch):
    """The systems that reach the solver, or a formula in its place."""
    systems, alone, together = set(), genuine.solve, batch.solve_in_order

    def solve(system, *arguments, **options):
        systems.add(system)
        return alone(system, *arguments, **options)

    def solve_in_order(several, *arguments, **options):
        systems.update(several)
        return together(several, *arguments, **options)

    monkeypatch.setattr(genuine, "solve", solve)
    monkeypatch.setattr(batch, "solve_in_order", solve_in_order)
    return systems


SCRIPT = """
import os, openfermion_fgmn as fg
from openfermion_fgmn.sweeps import task
task._GROUP_SECONDS = -1  # as if each state were slow
def family(p):
    if p == 0.6:
        os.kill(os.getpid(), 9)
    return fg.models.white_noise(fg.models.ghz(3), p)
fg.sweep(family, [0.0, 0.3, 0.6, 0.9], checkpoint="log")
"""


def test_a_killed_run_leaves_its_rows_and_no_lock(log, solved):
    killed = subprocess.run([sys.executable, "-c", SCRIPT], cwd=log.parent, env=os.environ)
    assert killed.returncode == -9
    with open(log, "a") as file:
        file.write('{"index": 2, "low')
    for _ in ("resumed", "complete"):
        curve = fg.sweep(noisy_ghz, NOISE, checkpoint=log)
        assert curve.lower == pytest.approx(GHZ_VALUES, abs=1e-6)
        assert len(solved) == 2


def test_ctrl_c_keeps_the_rows_that_wait_for_their_batch(log, solved):
    def interrupted(p):
        if p == 0.6:
            raise KeyboardInterrupt
        return noisy_ghz(p)

    with pytest.raises(KeyboardInterrupt):
        fg.sweep(interrupted, NOISE, checkpoint=log)
    solved.clear()
    fg.sweep(noisy_ghz, NOISE, checkpoint=log)
    assert len(solved) == 2


def test_a_checkpoint_in_use_is_refused_under_any_name(log):
    (alias := log.with_name("alias")).symlink_to(log)

    def meddling(p):
        with pytest.raises(ValueError, match="in use by another run"):
            fg.sweep(noisy_w, NOISE, checkpoint=alias)
        return noisy_ghz(p)

    fg.sweep(meddling, NOISE, checkpoint=log)
    assert fg.sweep(noisy_ghz, NOISE, checkpoint=alias).lower == pytest.approx(GHZ_VALUES, abs=1e-6)


def test_without_locks_two_runs_still_mix_no_values(log, monkeypatch):
    def no_locks(*_, **__):
        raise NotImplementedError

    monkeypatch.setattr(filelock.FileLock, "acquire", no_locks)
    qubits = log.with_name("qubits")
    with pytest.warns(UserWarning, match="has no locks"):
        fg.sweep(noisy_ghz, NOISE, checkpoint=qubits, fermionic=False)
    with pytest.warns(UserWarning, match="has no locks"):
        fg.sweep(noisy_ghz, NOISE, checkpoint=log)
    with open(log, "a") as file:  # the same states, but another measure
        file.writelines(qubits.read_text().splitlines(keepends=True)[1:])
    with pytest.warns(UserWarning, match="has no locks"):
        curve = fg.sweep(noisy_ghz, NOISE, checkpoint=log)
    assert curve.lower == pytest.approx(GHZ_VALUES, abs=1e-6)


def shifted_populations():
    before = oracles.noisy(oracles.random_state(3, 0), 0.1)
    return before, before + np.diag([0.01, 0, 0, -0.01, 0, 0, 0, 0])


def other_string():
    """Two states whose qubits 0 and 2 look alike, but whose modes do not."""
    kets = np.eye(16)
    plain = (kets[0b1100] + kets[0b0110]) / np.sqrt(2), (kets[0b1001] + kets[0b0011]) / np.sqrt(2)
    return [
        (weight * oracles.projector(plain[0]) + (1 - weight) * oracles.projector(plain[1]))
        for weight in (0.5, 0.9)
    ]


def long_chains():
    return [fg.ground_state(fg.models.kitaev_chain(24, mu=mu)).covariance() for mu in (2.5, 2.6)]


def long_vectors():
    return [oracles.random_vector(13, seed) for seed in (0, 1)]


@pytest.mark.parametrize(
    ("arrays", "read", "parties"),
    [
        (shifted_populations, np.asarray, None),
        (other_string, np.asarray, [0, 2]),
        (long_chains, fg.gaussian_state, [range(12), range(12, 24)]),
        (long_vectors, np.asarray, [range(6), range(6, 13)]),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_a_replaced_data_file_is_noticed_in_any_row(arrays, read, parties, log, solved):
    before, after = arrays()
    files = [log.with_name(f"state{index}.npy") for index in range(5)]
    for file in files:
        np.save(file, before)
    run = partial(fg.sweep, lambda file: read(np.load(file)), files, parties, checkpoint=log)
    first = run()
    solved.clear()
    assert run().lower.tolist() == first.lower.tolist()
    assert not solved

    np.save(files[1], after)
    with pytest.warns(UserWarning, match="1 of the checkpoint's 5 rows have changed.*state1"):
        second = run()
    assert run().lower.tolist() == second.lower.tolist()
    assert len(solved) == 1
    assert second.lower[1] == pytest.approx(fg.fgmn(read(after), parties).value, abs=1e-7)
    assert abs(second.lower[1] - first.lower[1]) > 1e-5


def test_a_state_that_is_not_quite_reproducible_is_solved_again(log):
    fg.sweep(noisy_ghz, [0.3], checkpoint=log)
    with pytest.warns(UserWarning, match="not exactly reproducible"):
        curve = fg.sweep(lambda p: noisy_ghz(p + 5e-6), [0.3], checkpoint=log)
    assert curve.lower == pytest.approx([fg.fgmn(noisy_ghz(0.3 + 5e-6)).value], abs=1e-7)


def test_a_measure_that_reads_more_than_the_parties_is_never_stale(log):
    factor = log.with_name("factor")

    def scaled(state, parties):
        return float(factor.read_text()) * fg.mutual_information(state, parties)

    factor.write_text("2")
    first = fg.scan(noisy_ghz(0.1), [[0, 1], [0, 2]], measure=scaled, checkpoint=log)
    factor.write_text("3")
    with pytest.warns(UserWarning, match="2 of the checkpoint's 2 rows have changed"):
        second = fg.scan(noisy_ghz(0.1), [[0, 1], [0, 2]], measure=scaled, checkpoint=log)
    assert second.lower == pytest.approx(1.5 * first.lower)

    # Its modes 0 and 1 are in the same state either way, but it cuts them from the others.
    whole = {"modes": log.with_name("whole.npy"), "log": log.with_name("cut")}
    run = partial(fg.sweep, np.load, [whole["modes"]], [0, 1], measure=fg.fermionic_negativity)
    np.save(whole["modes"], oracles.projector(np.eye(16)[[0b0000, 0b1111]].sum(0)))
    assert run(checkpoint=whole["log"]).lower == pytest.approx([0.5])
    np.save(whole["modes"], np.diag(np.eye(16)[[0b0000, 0b1111]].sum(0)) / 2)
    with pytest.warns(UserWarning, match="have changed"):
        assert run(checkpoint=whole["log"]).lower == pytest.approx([0])


@pytest.mark.parametrize("trust_checkpoint", [False, True])
def test_another_program_is_refused_if_it_gives_other_values(trust_checkpoint, log):
    def scaled(factor):
        return lambda state, parties: factor * fg.mutual_information(state, parties)

    run = partial(fg.sweep, noisy_ghz, NOISE, checkpoint=log, trust_checkpoint=trust_checkpoint)
    first = run(measure=scaled(2))
    assert run(measure=scaled(2.0)).lower.tolist() == first.lower.tolist()
    with pytest.raises(ValueError, match="its measure gave another value"):
        run(measure=scaled(3))


def test_a_slightly_changed_program_gets_no_value_on_trust(log):
    def shifted(shift):
        return lambda p: noisy_ghz(p + shift)

    values = np.linspace(0, 0.3, 7)
    fg.sweep(shifted(0), values, checkpoint=log)
    with pytest.warns(UserWarning, match="7 of the checkpoint's 7 rows have changed"):
        resumed = fg.sweep(shifted(1e-5), values, checkpoint=log, trust_checkpoint=True)
    assert resumed.lower == pytest.approx(fg.sweep(shifted(1e-5), values).lower, abs=2e-7)


def test_a_program_that_fails_its_check_gets_no_value_on_trust(log):
    def broken(p):
        raise OSError("no such data")

    first = fg.sweep(noisy_ghz, NOISE, checkpoint=log)
    for _ in range(2):  # the first failure must not make the rows its own
        with pytest.raises(OSError, match="no such data"):
            fg.sweep(broken, NOISE, checkpoint=log, trust_checkpoint=True)
    again = fg.sweep(noisy_ghz, NOISE, checkpoint=log, trust_checkpoint=True)
    assert again.lower.tolist() == first.lower.tolist()


def test_a_kept_row_says_how_its_state_was_made_this_time(log, solved):
    matrix = fg.models.white_noise(fg.models.w(4), 0.1).to_matrix()
    with pytest.warns(UserWarning, match="single modes"):
        fg.sweep(lambda _: fg.as_state(matrix, spin_order="blocks"), [0], [0, 1, 2], checkpoint=log)
    solved.clear()
    resumed = fg.sweep(lambda _: matrix, [0], [0, 1, 2], checkpoint=log)
    assert not solved
    fresh = fg.sweep(lambda _: matrix, [0], [0, 1, 2]).assumptions
    of_then = [said for said in resumed.assumptions if said.startswith("In the run that solved")]
    assert tuple(said for said in resumed.assumptions if said not in of_then) == fresh
    assert any("all up spins first" in said for said in of_then)


def test_trust_makes_one_state_and_says_so(log, monkeypatch):
    calls = log.with_name("calls")

    def slow(p):
        with calls.open("a") as file:
            print(p, file=file)
        return noisy_ghz(p)

    first = fg.sweep(slow, NOISE, checkpoint=log)
    calls.unlink()
    trusted = fg.sweep(slow, NOISE, checkpoint=log, trust_checkpoint=True)
    assert calls.read_text() == "0.9\n"
    assert trusted.lower.tolist() == first.lower.tolist()
    assert trusted.row_assumptions[0][:-1] == first.row_assumptions[0]
    assert "on trust" in trusted.row_assumptions[0][-1]

    monkeypatch.setattr(resuming, "_LONG_CHECK", 0)
    with pytest.warns(UserWarning, match="trust_checkpoint=True skips that"):
        assert fg.sweep(slow, NOISE, checkpoint=log).assumptions == first.assumptions


def test_a_scan_redoes_the_proofs_that_are_lost_damaged_or_swapped(log, solved):
    state = fg.ground_state(lattice.generic(6, 0, pairing=True), parity=1)
    choices = [[0, 1, 2], [2, 4, 5], [[5, 0], [2]], [4, 1], [3, 0, 5]]
    first = fg.scan(state, choices, checkpoint=log)
    folder = log.with_name("log.proofs")
    (folder / "1.fgmn").unlink()
    (folder / "2.fgmn").write_text("damaged")
    shutil.copy(folder / "0.fgmn", folder / "3.fgmn")
    for n_redone in (3, 5):
        solved.clear()
        again = fg.scan(state, choices, checkpoint=log)
        assert len(solved) == n_redone
        assert again.verify()
        assert again.lower == pytest.approx(first.lower, abs=1e-7)
        assert again.results[0].assumptions == first.results[0].assumptions
        if n_redone == 3:
            shutil.rmtree(folder)
    with pytest.raises(ValueError, match="its state differs"):
        fg.scan(oracles.random_vector(6, 0), choices, checkpoint=log)


@pytest.mark.parametrize("measure", [fg.noise_tolerance, fg.region_bounds, fg.mutual_information])
def test_a_scan_resumes_with_any_measure(measure, log):
    options = {"keep": 1} if measure is fg.region_bounds else {}
    state = fg.ground_state(fg.models.kitaev_chain(6, mu=2.5))
    run = partial(fg.scan, state, [[[1], [2], [3]]], measure=measure, checkpoint=log, **options)
    first, written = run(), log.read_bytes()
    again = run()
    assert again.table.equals(first.table)
    assert log.read_bytes() == written
    assert measure is not fg.region_bounds or again.verify()


@pytest.mark.parametrize("text", ["years of work", '{"format": "other"}\n', "[1, 2]\n"])
def test_a_checkpoint_never_overwrites_another_file(text, log):
    log.write_text(text)
    with pytest.raises(ValueError, match="no checkpoint"):
        fg.sweep(noisy_ghz, NOISE, checkpoint=log)
    assert log.read_text() == text


def test_bad_paths_and_newer_versions(log):
    with pytest.raises(ValueError, match="not a file"):
        fg.sweep(noisy_ghz, NOISE, checkpoint=log.parent)
    with pytest.raises(FileNotFoundError, match="Create it"):
        fg.sweep(noisy_ghz, NOISE, checkpoint=log / "log")
    log.write_text(json.dumps({"format": "openfermion_fgmn sweep", "version": 4}) + "\n")
    with pytest.raises(ValueError, match="version 4. Upgrade"):
        fg.sweep(noisy_ghz, NOISE, checkpoint=log)


class TestReleasedVersions:
    """The commits 8d3c3f7 and ca6be54 wrote these files. Never write them again."""

    @pytest.fixture
    def released(self, tmp_path):
        shutil.copytree(TESTS / "checkpoints", tmp_path, dirs_exist_ok=True)
        shutil.copy(TESTS / "format1" / "sweep.jsonl", tmp_path / "version1")
        return tmp_path

    @pytest.mark.parametrize("version", ["version1", "version2"])
    @pytest.mark.parametrize(
        "change",
        [
            {"values": NOISE[1:]},
            {"parties": [[0], [1]]},
            {"tol": 1e-5},
            {"fermionic": False},
            {"family": noisy_w},
        ],
        ids=lambda change: next(iter(change)),
    )
    def test_another_sweep_is_refused(self, released, version, change):
        path = released / version / "sweep.jsonl"
        same = {"family": noisy_ghz, "values": NOISE, "checkpoint": path}
        for _ in ("as released", "as version 3"):
            before = path.read_bytes()
            with pytest.raises(ValueError, match="different sweep"):
                fg.sweep(**same | change)
            assert path.read_bytes() == before
            assert fg.sweep(**same).lower == pytest.approx(GHZ_VALUES, abs=1e-6)
        assert json.loads(path.read_text().splitlines()[0])["version"] == 3

    @pytest.mark.parametrize("version", ["version1", "version2"])
    def test_each_row_is_solved_once_more(self, released, version, solved):
        """The old signature misses a change of the diagonal, or of a Jordan-Wigner string."""
        path = released / version / "five modes.jsonl"
        stored = [json.loads(line)["lower"] for line in path.read_text().splitlines()[1:]]
        options = {"tol": 1e-5, "checkpoint": path}
        curve = fg.sweep(five_modes, [0.1, 0.4], [[0, 3], [1, 4], [2]], **options)
        assert curve.lower == pytest.approx(stored, abs=1e-5)
        assert len(solved) == 2
        solved.clear()
        again = fg.sweep(five_modes, [0.1, 0.4], [[0, 3], [1, 4], [2]], **options)
        assert again.lower.tolist() == curve.lower.tolist()
        assert not solved

    def test_scans_and_warnings(self, released):
        folder, state = released / "version2", five_modes(0.1)
        found = fg.scan(state, [[0, 1, 2], [[4, 0], [2]]], checkpoint=folder / "scan.jsonl")
        assert found.lower == pytest.approx([0.0908530, 0.1266493], abs=1e-6)
        assert found.verify()

        options = {"measure": fg.mutual_information, "checkpoint": folder / "numbers.jsonl"}
        found = fg.scan(state, [[0, 1], [4, 2]], **options)
        assert found.lower[1] == fg.mutual_information(state, [4, 2])

        def chain(mu):
            return fg.ground_state(fg.models.kitaev_chain(3, mu=mu))

        with warnings.catch_warnings(record=True, action="always") as caught:
            curve = fg.sweep(chain, [0, 1], checkpoint=folder / "warned.jsonl")
        assert [warning.category for warning in caught] == [fg.errors.DegeneracyWarning]
        assert curve.lower == pytest.approx([0.2071068, 0.3998999], abs=1e-6)


class TestVersion3:
    """These files were written when version 3 was new. Never write them again."""

    @pytest.fixture
    def folder(self, tmp_path):
        return shutil.copytree(TESTS / "checkpoints" / "version3", tmp_path / "version3")

    def test_a_sweep_is_resumed_without_a_solve(self, folder, solved):
        path = folder / "sweep.jsonl"
        assert json.loads(path.read_text().splitlines()[0])["version"] == 3
        curve = fg.sweep(noisy_ghz, NOISE, checkpoint=path)
        assert curve.lower == pytest.approx(GHZ_VALUES, abs=1e-6)
        assert not solved
        with pytest.raises(ValueError, match="different sweep"):
            fg.sweep(noisy_ghz, NOISE, checkpoint=path, tol=1e-5)

    def test_a_scan_keeps_its_proofs(self, folder, solved):
        choices = [[0, 1, 2], [[4, 0], [2]]]
        found = fg.scan(five_modes(0.1), choices, checkpoint=folder / "scan.jsonl")
        assert found.lower == pytest.approx([0.0908530, 0.1266493], abs=1e-6)
        assert not solved
        assert found.verify()

    def test_a_row_keeps_its_warning(self, folder):
        def chain(mu):
            return fg.ground_state(fg.models.kitaev_chain(3, mu=mu))

        path = folder / "warned.jsonl"
        with pytest.warns(fg.errors.DegeneracyWarning):
            curve = fg.sweep(chain, [0, 1], checkpoint=path, trust_checkpoint=True)
        assert curve.lower == pytest.approx([0.2071068, 0.3998999], abs=1e-6)
        assert any("degenerate" in sentence for sentence in curve.row_assumptions[0])


def test_a_family_that_changes_the_folder_overwrites_nothing_there(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "run").mkdir()
    (tmp_path / "run" / "log").write_text("other data")
    first = fg.sweep(noisy_ghz, NOISE, checkpoint="log")

    def moving(p):
        os.chdir(tmp_path / "run")
        return noisy_ghz(p)

    assert fg.sweep(moving, NOISE, checkpoint="log").lower.tolist() == first.lower.tolist()
    assert (tmp_path / "run" / "log").read_text() == "other data"


def test_a_scan_of_another_state_takes_nothing_on_trust(log):
    def beside_ghz(p):
        return np.kron(oracles.noisy(fg.models.ghz(2).to_matrix(), p), noisy_ghz(0.1).to_matrix())

    # The least, the median and the greatest value are of the last three modes alone.
    choices = [[0, 2], [2, 3, 4], [4, 3, 2], [3, 2, 4], [0, 1], [[2, 3], [4]], [[2], [3, 4]]]
    fg.scan(beside_ghz(0.1), choices, checkpoint=log)
    with pytest.raises(ValueError, match="different sweep"):
        fg.scan(beside_ghz(0.11), choices, checkpoint=log, trust_checkpoint=True)


def test_an_edited_module_behind_a_partial_function_gets_no_value_on_trust(log, monkeypatch):
    source = log.with_name("edited_model.py")
    text = "from openfermion_fgmn import models\ndef state(p): return models.white_noise({}, p)"
    source.write_text(text.format("models.ghz(3)"))
    monkeypatch.syspath_prepend(log.parent)
    model = importlib.import_module("edited_model")
    fg.sweep(partial(model.state), NOISE, checkpoint=log)
    source.write_text(text.format("models.w(3)"))
    importlib.reload(model)
    with pytest.raises(ValueError, match="different sweep"):
        fg.sweep(partial(model.state), NOISE, checkpoint=log, trust_checkpoint=True)


@pytest.mark.parametrize("trusts", [False, True])
def test_circuits_as_values_resume_if_their_states_are_the_same(log, solved, trusts):
    def circuits(angles):
        for angle in angles:
            circuit = QuantumCircuit(2)
            circuit.rxx(angle, 0, 1)
            yield circuit

    run = partial(fg.sweep, fg.as_state, checkpoint=log, trust_checkpoint=trusts)
    angles = [0.1, 0.2, 0.3, 0.4, 0.5]
    run(circuits(angles))
    solved.clear()
    assert run(circuits(angles)).lower == pytest.approx(np.sin(angles) / 2)
    assert not solved
    with pytest.raises(ValueError, match="its state differs"):
        run(circuits([0.1, 0.25, 0.3, 0.4, 0.5]))
    with pytest.raises(ValueError, match="measure or options differ"):
        run(circuits(angles), tol=1e-3)


def test_trust_warns_of_random_numbers_that_were_not_drawn(log):
    def sample(index):
        if index == 2 and not log.with_name("resumed").exists():
            raise KeyboardInterrupt
        return noisy_ghz(random.random() / 2)

    with pytest.raises(KeyboardInterrupt):
        fg.sweep(sample, range(4), checkpoint=log)
    log.with_name("resumed").touch()
    with pytest.warns(UserWarning, match="repeat their numbers|made again as a test") as caught:
        fg.sweep(sample, range(4), checkpoint=log, trust_checkpoint=True)
    assert "the new points repeat their numbers" in str(caught[-1].message)


def test_trust_notices_an_edit_that_the_program_does_not_show(log):
    offset = log.with_name("offset")

    def family(p):
        return noisy_ghz(p + float(offset.read_text()))

    offset.write_text("0")
    first = fg.sweep(family, NOISE[:3], checkpoint=log)
    offset.write_text("0.1")
    with pytest.warns(UserWarning, match="0.6 was made again as a test, and its state differs"):
        trusted = fg.sweep(family, NOISE[:3], checkpoint=log, trust_checkpoint=True)
    assert all("made again as a test" in warning for warning in trusted.warnings)
    assert trusted.lower.tolist() == first.lower.tolist()
    with pytest.warns(UserWarning, match="3 of the checkpoint's 3 rows have changed"):
        again = fg.sweep(family, NOISE[:3], checkpoint=log, trust_checkpoint=True)
    assert again.lower == pytest.approx(fg.sweep(family, NOISE[:3]).lower, abs=1e-6)


def test_bounds_without_an_upper_end_are_compared_too(log):
    offset = log.with_name("offset")

    def family(p):
        return noisy_ghz(p + float(offset.read_text())).to_matrix()

    run = partial(
        fg.sweep, values=NOISE[:2], measure=fg.witness_from_matrix, distance=0.01, checkpoint=log
    )
    offset.write_text("0")
    first = run(family)
    assert run(family, trust_checkpoint=True).lower.tolist() == first.lower.tolist()
    with pytest.raises(ValueError, match="belongs to a different sweep"):
        run(lambda p: noisy_w(p).to_matrix(), trust_checkpoint=True)
    offset.write_text("0.1")
    with pytest.warns(UserWarning, match="made again as a test, and its measure gave another"):
        run(family, trust_checkpoint=True)
    with pytest.warns(UserWarning, match="2 of the checkpoint's 2 rows have changed"):
        assert all(run(family).lower < first.lower - 0.05)


@pytest.mark.parametrize(
    ("first", "second", "distance"),
    [
        ((0.1, np.inf), (0.3, np.inf), 0.2),
        ((0.1, 0.5), (0.1, 0.4), 0.1),
        ((0.1, 0.1 + 1e-7), (0.1 + 5e-8, 0.1 + 2e-7), 0),
        ((np.inf, np.inf), (np.inf, np.inf), 0),
        ((np.nan, np.nan), (0.1, 0.1), np.inf),
        ((np.nan, np.nan), (np.nan, np.nan), 0),
    ],
)
def test_the_distance_of_two_rows(first, second, distance):
    rows = Row(*first), Row(*second)
    assert rows[0].distance_to(rows[1]) == pytest.approx(distance, abs=2e-6)
    assert rows[1].distance_to(rows[0]) == rows[0].distance_to(rows[1])


def test_other_ends_under_a_time_limit_are_no_change(log):
    lower = log.with_name("lower")

    def unconverged(*_):
        return SimpleNamespace(lower=float(lower.read_text()), upper=0.5, converged=False)

    run = partial(fg.sweep, noisy_ghz, [0.1], measure=unconverged, checkpoint=log)
    for text in ("0.1", "0.2"):
        lower.write_text(text)
        with pytest.warns(fg.errors.ConvergenceWarning):
            assert run(trust_checkpoint=True).lower[0] == 0.1


def test_a_trusted_scan_tests_its_last_choice(log):
    noise = log.with_name("noise")

    def measure(state, parties):
        return fg.fgmn(fg.models.white_noise(state, float(noise.read_text())), parties)

    run = partial(fg.scan, fg.models.w(3), [[[0], [1]], [[0], [2]]], measure=measure)
    noise.write_text("0.1")
    run(checkpoint=log)
    noise.write_text("0.3")
    with pytest.warns(UserWarning, match="made again as a test, and its measure gave another"):
        trusted = run(checkpoint=log, trust_checkpoint=True)
    assert "made again as a test" in trusted.results[0].assumptions[-1]


@pytest.mark.parametrize("on_threads", [False, True])
def test_workers_tell_a_function_that_steps_from_a_cache(on_threads):
    steps, cache = [], {}

    def stepping(number):
        """Nothing happens at the first point, and nothing ever reaches the parties."""
        steps.extend([0.1] * bool(number))
        return np.kron(np.diag([1.0, 0, 0, 0]), np.diag([1 - sum(steps), sum(steps)]))

    def cached(p):
        return cache.setdefault(p, fg.models.white_noise(fg.models.ghz(3), p))

    with ThreadPoolExecutor(2) as threads:
        workers = {"executor": threads} if on_threads else {"n_jobs": 2}
        with pytest.warns(UserWarning, match="your function changes itself") as caught:
            stepped = fg.sweep(stepping, range(4), [[0], [1]], **workers)
        assert len(caught) == 1
        assert all("changes itself" in warning for warning in stepped.warnings)
        assert fg.sweep(cached, NOISE, **workers).lower == pytest.approx(GHZ_VALUES, abs=1e-6)


class Stepper:
    """It adds noise until it has reached its argument, and cannot go back."""

    def __init__(self, fails_at=None):
        self.noise = 0.0
        self.fails_at = fails_at

    def __call__(self, noise):
        self.noise = max(self.noise, noise)
        if noise == self.fails_at:
            raise OSError("the disk is full")
        return noisy_ghz(self.noise)


@pytest.mark.parametrize("trust", [False, True])
def test_a_failed_point_is_tried_again_in_its_turn(log, trust):
    with pytest.warns(UserWarning, match="1 of 4 points failed"):
        fg.sweep(Stepper(fails_at=0.3), NOISE, checkpoint=log)
    resumed = fg.sweep(Stepper(), NOISE, checkpoint=log, trust_checkpoint=trust)
    assert resumed.lower == pytest.approx(GHZ_VALUES, abs=1e-6)


def test_workers_warn_of_a_function_that_cannot_go_back():
    with ThreadPoolExecutor(2) as threads, pytest.warns(UserWarning, match="changes itself"):
        fg.sweep(Stepper(), NOISE, executor=threads)


def test_steps_are_noticed_where_occupations_and_values_stay_the_same():
    steps = []

    def cooling(_):
        steps.append(0.01)
        return noisy_ghz(1 - sum(steps))

    with pytest.warns(UserWarning, match="changes itself"):
        assert fg.sweep(cooling, range(4), n_jobs=2).upper.max() < 1e-6


def test_a_retried_point_warns_of_repeated_random_numbers(log):
    def sample(index):
        if index == 1 and not log.with_name("resumed").exists():
            raise OSError("the disk is full")
        return noisy_ghz(random.random() / 2 if index < 2 else 0.1)

    with pytest.warns(UserWarning, match="1 of 3 points failed"):
        fg.sweep(sample, range(3), checkpoint=log)
    log.with_name("resumed").touch()
    with pytest.warns(UserWarning, match="the new points repeat their numbers"):
        resumed = fg.sweep(sample, range(3), checkpoint=log, trust_checkpoint=True)
    assert all("repeat their numbers" in warning for warning in resumed.warnings)


def test_rows_that_workers_have_left_in_doubt_are_not_trusted(log):
    def stepping(noises):
        def family(_):
            noises.append(0.3 * len(noises))
            return noisy_ghz(noises[-1])

        return family

    with pytest.warns(UserWarning, match="changes itself"):
        fg.sweep(stepping([]), range(4), checkpoint=log, n_jobs=2)
    with pytest.warns(UserWarning, match="rows have changed"):
        again = fg.sweep(stepping([]), range(4), checkpoint=log, trust_checkpoint=True)
    assert again.lower == pytest.approx(GHZ_VALUES, abs=1e-6)


def test_a_log_and_a_global_phase_are_no_steps():
    seen = []

    def family(angle):
        seen.append(angle)
        return np.exp(1j * len(seen)) * np.array([np.cos(angle), 0, 0, np.sin(angle)])

    curve = fg.sweep(family, [0.1, 0.2, 0.3], n_jobs=2)
    assert curve.lower == pytest.approx(np.sin([0.2, 0.4, 0.6]) / 2)


def test_a_state_that_differs_by_little_more_than_rounding_is_solved_again(log, monkeypatch):
    offset = log.with_name("offset")

    def family(p):
        return noisy_ghz(p + float(offset.read_text()))

    offset.write_text("0")
    fg.sweep(family, [0.3], checkpoint=log)
    solved = []
    solve = genuine.solve
    monkeypatch.setattr(genuine, "solve", lambda *a, **k: solved.append(1) or solve(*a, **k))
    fg.sweep(family, [0.3], checkpoint=log)
    assert not solved
    offset.write_text("3e-12")
    fg.sweep(family, [0.3], checkpoint=log)
    assert solved


def test_large_arrays_as_values_are_told_apart(log):
    def family(fields):
        return noisy_ghz(fields[-1])

    values = np.zeros((2, 10**6))
    values[1, -1] = 0.3
    for _ in range(2):
        curve = fg.sweep(family, values, checkpoint=log, trust_checkpoint=True)
        assert curve.lower == pytest.approx(GHZ_VALUES[:2], abs=1e-6)
    values[0, -1] = 0.6
    with pytest.raises(ValueError, match="belongs to a different sweep"):
        fg.sweep(family, values, checkpoint=log, trust_checkpoint=True)


def test_other_closures_as_values_get_no_value_on_trust(log):
    def ramp(p):
        return lambda: noisy_ghz(p)

    run = partial(fg.sweep, lambda make: make(), checkpoint=log, trust_checkpoint=True)
    run([ramp(p) for p in (0.0, 0.1, 0.2, 0.3, 0.4)])
    with pytest.raises(ValueError, match="different sweep"):
        run([ramp(p) for p in (0.0, 0.15, 0.2, 0.3, 0.4)])


def test_a_row_that_missed_a_check_which_found_changes_is_not_trusted(log):
    def loaded(index):
        return np.load(log.with_name(f"{index}.npy"))

    def store(p, indices):
        for index in indices:
            np.save(log.with_name(f"{index}.npy"), noisy_ghz(p).to_matrix())

    store(0.0, [0, 1])
    fg.sweep(loaded, [0, 1], checkpoint=log)
    store(0.3, [0])
    log.with_name("1.npy").unlink()
    with pytest.warns(UserWarning, match="have changed|points failed"):
        fg.sweep(loaded, [0, 1], checkpoint=log)
    store(0.3, [1])
    with pytest.warns(UserWarning, match="1 of the checkpoint's 2 rows have changed"):
        curve = fg.sweep(loaded, [0, 1], checkpoint=log, trust_checkpoint=True)
    assert curve.lower == pytest.approx([GHZ_VALUES[1]] * 2, abs=1e-6)
    curve = fg.sweep(loaded, [0, 1], checkpoint=log, trust_checkpoint=True)
    assert "on trust" in curve.row_assumptions[1][-1]
