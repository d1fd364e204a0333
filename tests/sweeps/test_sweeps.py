import contextlib
import itertools
import os
import signal
import subprocess
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import get_context

import lattice
import loky
import matplotlib.pyplot as plt
import numpy as np
import oracles
import psutil
import pytest
from distributed import Client, LocalCluster

import openfermion_fgmn as fg
from openfermion_fgmn.errors import ConvergenceWarning, TooLargeError
from openfermion_fgmn.measures import batch
from openfermion_fgmn.sweeps import task
from openfermion_fgmn.sweeps.random_streams import watching
from openfermion_fgmn.sweeps.task import Task

NOISE = [0.0, 0.3, 0.6, 0.9]
family = partial(fg.models.white_noise, fg.models.ghz(3))


@pytest.fixture(scope="module")
def expected():
    return pytest.approx([fg.fgmn(family(p)).value for p in NOISE], abs=1e-7)


def test_table_and_plots(expected):
    curve = fg.sweep(family, NOISE)
    assert curve.table["value"].tolist() == expected
    assert curve.table["parameter"].tolist() == NOISE
    assert curve.deaths == ((0.6, 0.9),)
    ax = curve.plot(deaths=[fg.noise_tolerance(fg.models.ghz(3))])
    assert ax.lines[0].get_ydata().tolist() == expected
    assert ax.lines[-1].get_xdata() == pytest.approx([0.8])

    result = fg.fgmn(family(0.3))
    assert sum(bar.get_width() for bar in result.decomposition.plot().patches) == pytest.approx(1)
    terms = dict(result.witness.to_sparse_pauli_op().to_list())
    largest = max(abs(coefficient) for label, coefficient in terms.items() if label != "III")
    assert abs(result.witness.plot(top=5).patches[0].get_width()) == pytest.approx(largest)
    plt.close("all")


def test_other_measures():
    assert fg.sweep(family, [0.3], fermionic=False).lower == pytest.approx([0.2375], abs=1e-7)
    assert fg.sweep(family, [0.3], measure=fg.min_cut_negativity).lower == pytest.approx(
        [0.3145032]
    )


@pytest.mark.parametrize(
    "pool", [ThreadPoolExecutor, partial(ProcessPoolExecutor, mp_context=get_context("spawn"))]
)
def test_any_executor_takes_a_lambda(pool, expected):
    with pool(2) as executor:
        assert fg.sweep(lambda p: family(p), NOISE, executor=executor).lower.tolist() == expected


def test_a_failing_or_crashing_point_loses_no_other(expected):
    def fragile(p):
        return os._exit(1) if p == "crash" else family(p)

    with pytest.warns(UserWarning, match="2 of 8 points failed"):  # in groups of two
        curve = fg.sweep(fragile, [0.3, "crash", 2, 0.3, *NOISE], n_jobs=2)
    assert curve.lower[4:].tolist() == expected
    assert np.isnan(curve.lower[:4]).tolist() == [False, True, True, False]
    assert "p is 2" in curve.errors[2]
    with pytest.raises(ValueError, match="out of range"):
        fg.sweep(family, NOISE, [[0], [7]])


def test_a_dask_worker_is_killed_midway(tmp_path, expected):
    def lethal(p, marker=tmp_path / "killed"):
        if p == 0.6 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return family(p)

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        assert fg.sweep(lethal, NOISE, executor=client.get_executor()).lower.tolist() == expected
    assert (tmp_path / "killed").exists()


@pytest.mark.parametrize("where", ["here", "processes", "threads"])
def test_warnings_reach_the_caller_and_the_table(where, tmp_path):
    def chain(mu):
        return fg.ground_state(fg.models.kitaev_chain(3, mu=mu))

    with ThreadPoolExecutor(2) as threads:
        options = {"here": {}, "processes": {"n_jobs": 2}, "threads": {"executor": threads}}[where]
        for run in (options, {}, {"trust_checkpoint": True}):
            with pytest.warns(fg.errors.DegeneracyWarning, match="2-fold"):
                curve = fg.sweep(chain, [0, 1], checkpoint=tmp_path / "log", **run)
            assert curve.table["warning"].notna().tolist() == [True, False]
            assert curve.warnings[0].startswith("DegeneracyWarning: the ground space")


def test_workers_end_with_their_parent(tmp_path):
    code = (
        "import os, time, openfermion_fgmn as fg\n"
        "fg.sweep(lambda _: (print(os.getpid(), flush=True), time.sleep(600)), [0], n_jobs=2)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
    with contextlib.suppress(psutil.NoSuchProcess):
        for _ in range(300):
            if worker.status() == psutil.STATUS_ZOMBIE:
                return
            time.sleep(0.1)
        worker.kill()
        pytest.fail("the worker lives on")


def test_gmn_may_be_named_as_the_measure():
    named = fg.sweep(family, [0.3], fermionic=False, measure=fg.gmn)
    assert named.lower == pytest.approx([0.2375], abs=1e-7)
    with pytest.raises(ValueError, match="the measure is fgmn, but fermionic=False"):
        fg.sweep(family, [0.3], fermionic=False, measure=fg.fgmn)
    for measure, error, message in (
        (partial(fg.fgmn, tol=1e-5), ValueError, "the measure is fgmn, but"),
        (fg.mutual_information, TypeError, "takes no such keyword"),
    ):
        with pytest.raises(error, match=message):
            fg.scan(family(0.3), [[0, 1, 2]], fermionic=False, measure=measure)
    with pytest.raises(TypeError, match="dims"):
        fg.sweep(family, [0.3], dims=[2, 2, 2])


@pytest.mark.parametrize(
    ("measure", "fermionic"),
    [
        (fg.gmn, True),
        (partial(fg.gmn, tol=1e-5), True),
        (partial(fg.noise_tolerance, fermionic=False), True),
        (lambda state, parties, fermionic=False: 0.0, True),
        (lambda state, parties: fg.gmn(state, parties, tol=1e-5), True),
        (lambda state, parties, fermionic: fg.fgmn(state, parties), False),
    ],
)
def test_a_measure_of_the_other_kind_gets_a_warning(measure, fermionic):
    with pytest.warns(UserWarning, match=f"fermionic={fermionic}"):
        fg.scan(family(0.3), [[0, 1, 2]], measure=measure, fermionic=fermionic)
    with pytest.warns(UserWarning, match=f"fermionic={fermionic}"):
        fg.sweep(family, [0.3], measure=measure, fermionic=fermionic)


def test_an_error_from_a_process_says_where_it_arose():
    def with_a_typo(p):
        return {}[p]

    with pytest.raises(KeyError) as raised:
        fg.sweep(with_a_typo, [0], n_jobs=2)
    assert "in with_a_typo" in raised.value.__notes__[0]


def test_rows_that_no_batch_helps_are_logged_as_they_finish(monkeypatch, tmp_path):
    """Four qubits take up to a second each, so a killed run must not lose a hundred of them."""
    solve = task.genuine.solve
    solved = []

    def interrupted_at_the_third(system, *arguments, **options):
        if len(solved) == 2:
            raise KeyboardInterrupt
        solved.append(system)
        return solve(system, *arguments, **options)

    def noisy(p):
        return np.asarray(fg.models.white_noise(fg.models.ghz(4), p))

    monkeypatch.setattr(task.genuine, "solve", interrupted_at_the_third)
    log = tmp_path / "log.jsonl"
    with pytest.raises(KeyboardInterrupt):
        fg.sweep(noisy, [0.1, 0.2, 0.3], fermionic=False, checkpoint=log)
    assert len(log.read_text().splitlines()) == 3  # the header, and two rows


def test_small_states_are_one_batch_and_each_has_its_own_warnings(monkeypatch):
    def chatty(seed):
        if seed == 1:
            warnings.warn("of the family", stacklevel=1)
        n_modes, rank = [(3, 1), (3, 1), (3, 8), (5, 1), (3, 8)][seed]
        return oracles.random_state(n_modes, seed, rank)

    sizes, solve = [], batch.solve_in_order

    def counting(systems, *arguments, **options):
        sizes.append(len(systems))
        return solve(systems, *arguments, **options)

    monkeypatch.setattr(batch, "solve_in_order", counting)
    monkeypatch.setattr(task, "_GROUP_SECONDS", 3600)
    with warnings.catch_warnings(record=True, action="always") as caught:
        curve = fg.sweep(chatty, range(5), tol=1e-16)  # which no solve reaches, but a formula does
    assert sizes == [2]  # the pure states have a formula
    assert len(caught) == 4  # with the summary
    assert curve.converged.tolist() == [True, True, False, True, False]
    assert curve.warnings[:2] == (None, "UserWarning: of the family")
    assert "Warning: of the family" in curve.row_assumptions[1]
    for seed in (2, 4):
        (warning,) = curve.warnings[seed].splitlines()
        shown = warning.partition("the bracket [")[2].partition(",")[0]
        assert 0 <= curve.lower[seed] - float(shown) < 1e-9
        assert f"the bracket [{shown}," in curve.row_assumptions[seed][-1]
    for seed in (0, 2, 3, 4):
        alone = fg.fgmn(chatty(seed))
        assert curve.lower[seed] == pytest.approx(alone.lower, abs=1e-7)
        assert curve.row_assumptions[seed][: len(alone.assumptions)] == alone.assumptions


@pytest.mark.parametrize("threads", [0, 2])
def test_slow_rows_come_back_one_by_one_and_none_is_lost(threads, monkeypatch):
    def shared(angle):
        return [0, np.cos(angle), np.sin(angle), 0]

    monkeypatch.setattr(task, "_GROUP_SECONDS", -1)
    angles = np.linspace(0.1, 1.4, 200)
    with ThreadPoolExecutor(2) as pool:
        curve = fg.sweep(shared, angles, executor=pool if threads else None)
    assert curve.lower == pytest.approx(np.sin(2 * angles) / 2)


@pytest.mark.parametrize("measure", [None, fg.mutual_information, fg.min_cut_negativity])
def test_assumptions_stand_in_the_table_and_the_file(measure, tmp_path):
    def encoded(encoding):
        return fg.as_state(np.eye(8)[0], encoding=encoding)

    curve = fg.sweep(encoded, ["parity", "bravyi_kitaev"], measure=measure)
    fg.save(curve, tmp_path / "curve")
    for found in (curve, fg.load(tmp_path / "curve")):
        assert ["Bravyi-Kitaev" in text for text in found.table.assumptions] == [False, True]
        assert found.row_assumptions == curve.row_assumptions
        assert set(found.assumptions) == set().union(*found.row_assumptions)


def test_an_array_and_a_plain_number_lose_no_assumptions():
    def array(p):
        return family(p).to_matrix()

    curve = fg.sweep(array, [0.3], measure=lambda *arguments: fg.fgmn(*arguments).value)
    assert curve.assumptions == family(0.3).assumptions + fg.fgmn(array(0.3)).assumptions


def test_a_state_that_did_not_converge_makes_no_converged_row(tmp_path):
    start = fg.mps_state(lattice.tensors(oracles.random_vector(6, 0), 2))
    hamiltonian = lattice.generic(6, 0, reach=1)
    with pytest.warns(ConvergenceWarning, match="Lower time_step") as caught:
        rough = fg.evolve(start, hamiltonian, 2, time_step=1)

    def made(kind):
        if kind == "array":  # which has only the warning to tell
            warnings.warn(caught[0].message, stacklevel=1)
            return rough.to_matrix()
        return rough if kind == "rough" else fg.evolve(start, hamiltonian, 2)

    for _ in ("computed", "resumed"):
        with pytest.warns(ConvergenceWarning, match="Lower time_step"):
            curve = fg.sweep(made, ["rough", "fine", "array"], [0, 2, 3], checkpoint=tmp_path / "a")
        assert curve.table.converged.tolist() == [False, True, False]
        assert "Lower time_step" in curve.table.assumptions[0]

        found = fg.scan(rough, [[0, 2, 3], [1, 4]], checkpoint=tmp_path / "b")
        fg.save(found, tmp_path / "scan")
        for copy in (found, fg.load(tmp_path / "scan")):
            assert not copy.table.converged.any()
            assert copy.verify()


def test_endless_values_are_refused_before_any_state_is_made():
    huge = np.empty(2**27, np.uint8)  # never touched, so it takes no memory
    for values in (itertools.count(), itertools.repeat(huge)):
        with pytest.raises(TooLargeError, match="values"):
            fg.sweep(pytest.fail, values)


def test_a_matrix_brings_the_assumptions_of_its_state_into_its_row():
    chain = fg.models.kitaev_chain(3)
    curve = fg.sweep(lambda beta: fg.thermal_state(chain, beta).to_matrix(), [2])
    assert any("thermal state at beta=2" in sentence for sentence in curve.assumptions)


def test_a_generator_that_changes_what_it_has_yielded_gets_a_warning():
    def settings(copy):
        setting = {}
        for p in (0.3, 0.9):
            setting["p"] = p
            yield copy(setting)

    def family(setting):
        return fg.models.white_noise(fg.models.ghz(3), setting["p"])

    with pytest.warns(UserWarning, match="has changed since it was yielded"):
        fg.sweep(family, settings(lambda setting: setting))
    with warnings.catch_warnings(action="error"):
        assert fg.sweep(family, settings(dict)).lower == pytest.approx([0.277242, 0], abs=1e-6)


MODULE_OF_A_CALLER = """
import numpy as np
import openfermion_fgmn as fg

noise = 0.0
bonds = {(0, 1): 1.0}
made = {}

class Lattice:
    __slots__ = ("length", "rng")

    def __init__(self):
        self.length = 3
        self.rng = np.random.default_rng(1)

lattice = Lattice()
rng = np.random.default_rng(0)

def state(p):
    made[p] = True
    return fg.models.white_noise(fg.models.ghz(3), p + noise)

def sample(_):
    return state(rng.random() / 2)
"""


def test_workers_that_differ_from_their_caller_give_a_warning(tmp_path, monkeypatch):
    (tmp_path / "model_of_a_caller.py").write_text(MODULE_OF_A_CALLER)
    monkeypatch.syspath_prepend(tmp_path)
    model = __import__("model_of_a_caller")
    rng = np.random.default_rng(0)

    def sample(_):
        return fg.models.white_noise(fg.models.ghz(3), rng.random() / 2)

    def said(family):
        with warnings.catch_warnings(action="ignore"):
            curve = fg.sweep(family, [0.1, 0.2, 0.3, 0.4], executor=pool)
        return " ".join(curve.assumptions)

    with loky.ProcessPoolExecutor(1) as pool:
        assert "model_of_a_caller" not in said(model.state)
        assert "copies of one" not in said(model.sample)  # one worker goes on in its own stream
        assert "repeat the random numbers" in said(sample)
        model.lattice.length = 4
        assert "model_of_a_caller.lattice has another value" in said(model.state)
        model.bonds[0, 1] = 0.5
        assert "model_of_a_caller.bonds" in said(model.state)
        model.bonds[0, 1] = 1.0
        model.noise = 0.1
        assert "model_of_a_caller.noise" in said(model.state)
    with watching(Task(model.state, fg.fgmn, {}, signs_rows=False, keeps_proofs=False)) as streams:
        model.lattice.rng.random()
    assert len(streams) == 1


def test_a_threshold_that_jumps_is_not_kept_for_a_nearly_equal_state(tmp_path):
    coherence = [1e-12]

    def pair(_):
        matrix = np.eye(4) / 4
        matrix[1, 2] = matrix[2, 1] = coherence[0]
        return matrix

    options = {"measure": fg.noise_tolerance, "checkpoint": tmp_path / "log"}
    with pytest.warns(UserWarning, match="only because of a coherence of 1e-12"):
        assert fg.sweep(pair, [0], **options).lower[0] == pytest.approx(1, abs=1e-5)
    coherence[0] = 0.0
    with pytest.raises(ValueError, match="its measure gave another value"):
        fg.sweep(pair, [0], **options)
