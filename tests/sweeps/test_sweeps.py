import contextlib
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

import openfermion_fgmn as fg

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
    largest = abs(result.witness.to_sparse_pauli_op().coeffs).max()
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

    with pytest.warns(UserWarning, match="2 of 6 points failed"):
        curve = fg.sweep(fragile, ["crash", 2, *NOISE], n_jobs=2)
    assert curve.lower[2:].tolist() == expected
    assert np.isnan(curve.lower[:2]).all()
    assert "p is 2" in curve.errors[1]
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


SCRIPT = """
import os, openfermion_fgmn as fg
def family(p):
    print(p, flush=True)
    if p == 0.6 and "KILL" in os.environ:
        os.kill(os.getpid(), 9)
    return fg.models.white_noise(fg.models.ghz(3), p)
fg.sweep(family, [0.0, 0.3, 0.6, 0.9], checkpoint="log")
"""


def test_a_checkpoint_survives_kill_9(tmp_path, expected):
    def run(**environment):
        command = [sys.executable, "-c", SCRIPT]
        return subprocess.run(
            command, cwd=tmp_path, env=os.environ | environment, capture_output=True, text=True
        )

    assert run(KILL="1").returncode == -9
    with open(tmp_path / "log", "a") as file:
        file.write('{"index": 2, "low')
    assert run().stdout.split() == ["0.6", "0.9"]
    assert run().stdout == ""
    assert fg.sweep(family, NOISE, checkpoint=tmp_path / "log").lower.tolist() == expected


@pytest.mark.parametrize(
    "change",
    [
        {"values": NOISE[1:]},
        {"parties": [[0], [1]]},
        {"tol": 1e-5},
        {"fermionic": False},
        {"family": partial(fg.models.white_noise, fg.models.w(3))},
    ],
    ids=lambda change: next(iter(change)),
)
def test_format_1_opens_and_refuses_another_sweep(change, tmp_path, expected):
    path = Path(shutil.copy(Path(__file__).parents[1] / "format1" / "sweep.jsonl", tmp_path))
    same, before = {"family": family, "values": NOISE, "checkpoint": path}, path.read_bytes()
    with pytest.raises(ValueError, match="different sweep"):
        fg.sweep(**same | change)
    assert path.read_bytes() == before
    assert fg.sweep(**same).lower.tolist() == expected
    assert path.read_bytes().splitlines()[1:] == before.splitlines()[1:]


def test_a_checkpoint_never_overwrites_another_file(tmp_path):
    (path := tmp_path / "thesis.tex").write_text("years of work")
    with pytest.raises(ValueError, match="no checkpoint"):
        fg.sweep(family, NOISE, checkpoint=path)
    assert path.read_text() == "years of work"


@pytest.mark.parametrize("where", ["here", "processes", "threads"])
def test_warnings_reach_the_caller_and_the_table(where, tmp_path):
    def chain(mu):
        return fg.ground_state(fg.models.kitaev_chain(3, mu=mu))

    with ThreadPoolExecutor(2) as threads:
        options = {"here": {}, "processes": {"n_jobs": 2}, "threads": {"executor": threads}}[where]
        for _ in ("computed", "resumed"):
            with pytest.warns(fg.errors.DegeneracyWarning, match="2-fold"):
                curve = fg.sweep(chain, [0, 1], checkpoint=tmp_path / "log", **options)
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
