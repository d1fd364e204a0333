import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from kinds import KINDS, NOISY_W, OF_FORMAT_1, OF_FORMAT_3, honest, members, rewrite

import openfermion_fgmn as fg
from openfermion_fgmn.errors import CertificateError

TESTS = Path(__file__).parents[1]


@pytest.mark.parametrize("kind", KINDS)
def test_what_is_saved_comes_back(kind, tmp_path):
    fg.save(honest(kind), tmp_path / "x.fgmn")
    loaded = fg.load(tmp_path / "x.fgmn")
    assert kind == "sweep" or loaded.verify()
    assert repr(loaded) == repr(honest(kind))
    assert [path.name for path in tmp_path.iterdir()] == ["x.fgmn"]


@pytest.mark.parametrize(
    ("version", "kind"), [(1, kind) for kind in OF_FORMAT_1] + [(2, kind) for kind in KINDS]
)
def test_released_formats_open_and_can_be_saved_again(version, kind, tmp_path):
    released = fg.load(TESTS / f"format{version}" / f"{kind}.fgmn")
    fg.save(released, tmp_path / "x.fgmn")
    for loaded in (released, fg.load(tmp_path / "x.fgmn")):
        assert kind == "sweep" or loaded.verify()
        assert type(loaded) is type(honest(kind))
        if hasattr(loaded, "lower"):  # a bound from counts depends on how its shots were split
            atol = 0.01 if kind in ("counts", "calibrated") else 2e-6
            np.testing.assert_allclose(loaded.lower, honest(kind).lower, atol=atol)
            np.testing.assert_array_equal(loaded.lower, released.lower)


@pytest.mark.parametrize("kind", OF_FORMAT_3)
def test_files_of_format_3_open_whole(kind, tmp_path):
    path = TESTS / "format3" / f"{kind}.fgmn"
    released = fg.load(path)
    fg.save(released, tmp_path / "x.fgmn")
    header, _ = members(path)
    for loaded in (released, fg.load(tmp_path / "x.fgmn")):
        assert kind == "sweep" or loaded.verify()
        assert type(loaded) is type(honest(kind))
        assert repr(loaded) == repr(released)
        assert kind == "witness" or list(loaded.assumptions) == header["assumptions"]


def test_a_loaded_plan_gives_the_same_circuits_and_bound(tmp_path):
    from qiskit import QuantumCircuit
    from qiskit.primitives import StatevectorSampler

    preparation = QuantumCircuit(3)
    preparation.prepare_state(np.array([0, 1, 1, 0, 1, 0, 0, 0]) / np.sqrt(3))
    fg.save(plan := honest("plan"), tmp_path / "plan.fgmn")
    loaded = fg.load(tmp_path / "plan.fgmn")
    assert loaded.circuits(preparation) == plan.circuits(preparation)
    result = StatevectorSampler(seed=1).run(plan.pubs(plan.circuits(preparation))).result()
    assert loaded.bound(result).lower == plan.bound(result).lower > 0.2


def test_a_sweep_keeps_its_parameters_and_errors(tmp_path):
    values = [0.25, (1, 2j), {"p": np.float32(0.5)}, "text", float("inf"), None, [3, True]]
    with pytest.warns(UserWarning, match="failed"):
        sweep = fg.sweep(NOISY_W, values)
    fg.save(sweep, tmp_path / "sweep.fgmn")
    loaded = fg.load(tmp_path / "sweep.fgmn")
    assert (list(loaded.values), loaded.errors) == (values, sweep.errors)
    np.testing.assert_array_equal(loaded.upper, sweep.upper)


def test_damage_is_noticed(tmp_path):
    fg.save(honest("matrices"), path := tmp_path / "x.fgmn")
    data, (header, arrays) = path.read_bytes(), members(path)
    with zipfile.ZipFile(path) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    for size in range(0, len(data), 197):
        path.write_bytes(data[:size])
        with pytest.raises(CertificateError):
            fg.load(path)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (files | {"header.json": json.dumps(header | {"lower": 0})}).items():
            archive.writestr(name, content)
    with pytest.raises(CertificateError, match="checksum"):
        fg.load(path)
    rewrite(path, header | {"version": 4}, arrays)
    with pytest.raises(ValueError, match="version 4.*Upgrade"):
        fg.load(path)


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    def fail(*_, **__):
        raise OSError("disk full")

    (path := tmp_path / "x.fgmn").write_text("old")
    monkeypatch.setattr(np.lib.format, "write_array", fail)
    with pytest.raises(OSError, match="disk full"):
        fg.save(honest("matrix"), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
