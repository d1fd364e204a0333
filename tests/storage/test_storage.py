import dataclasses
import json
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import openfermion as of
import oracles
import pytest

import openfermion_fgmn as fg
from openfermion_fgmn.errors import CertificateError

BONDS = [of.MajoranaOperator((1, 2), 1j), of.MajoranaOperator((3, 4), 1j)]
RING = of.fermi_hubbard(4, 1, 1.0, 0.0, spinless=True)
KINDS = {
    "matrices": lambda: fg.fgmn(oracles.random_state(3, 0, 3)),
    "vector": lambda: fg.gmn(np.eye(3).ravel() / np.sqrt(3), dims=[3, 3]),
    "matrix": lambda: fg.fgmn(oracles.random_state(2, 0)),
    "sparse": lambda: fg.fgmn(fg.ground_state(of.fermi_hubbard(2, 1, 1.0, 4.0, 2.0)), [[0], [2]]),
    "gaussian": lambda: fg.fgmn(fg.ground_state(fg.models.kitaev_chain(30)), [[0, 1], [2]]),
    "mixture": lambda: fg.fgmn(fg.ground_state(RING, n_particles=2), [[0], [1]]),
    "stabilizer": lambda: fg.fgmn(fg.models.dimer(90), np.arange(90).reshape(3, 30)),
    "witness": lambda: fg.fgmn(fg.models.w(3)).witness,
    "tolerance": lambda: fg.noise_tolerance(fg.models.w(3)),
    "death": lambda: fg.sudden_death(partial(fg.models.white_noise, fg.models.w(3)), 0.5, 0.9),
    "observables": lambda: fg.witness_from_observables(BONDS, [0.9, 0.9], stds=1e-4 * np.eye(2)),
    "counts": lambda: fg.witness_from_counts({"XX": {"00": 50, "11": 50}}),
}


@pytest.mark.filterwarnings("ignore::openfermion_fgmn.errors.DegeneracyWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_results_come_back_and_format_1_still_opens(kind, tmp_path):
    result = KINDS[kind]()
    fg.save(result, tmp_path / "x.fgmn")
    loaded, released = (
        fg.load(tmp_path / "x.fgmn"),
        fg.load(Path(__file__).parents[1] / "format1" / f"{kind}.fgmn"),
    )
    assert loaded.verify()
    assert released.verify()
    assert repr(loaded) == repr(result)
    assert type(released) is type(result)
    stored = 0.1647283 if kind == "counts" else getattr(result, "lower", 0)  # of one random split
    assert getattr(released, "lower", 0) == pytest.approx(stored, abs=2e-6)
    assert [path.name for path in tmp_path.iterdir()] == ["x.fgmn"]


def test_tampering_and_truncation_fail(tmp_path):
    result, path = KINDS["matrices"](), tmp_path / "x.fgmn"
    fg.save(result, path)
    data = path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}

    def rewrite(change):
        header = json.loads(members["header.json"])
        change(header)
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in (members | {"header.json": json.dumps(header)}).items():
                archive.writestr(name, content)

    for size in range(0, len(data), 97):
        path.write_bytes(data[:size])
        with pytest.raises(CertificateError):
            fg.load(path)
    rewrite(lambda header: header["object"]["fields"].update(lower=0.4))
    with pytest.raises(CertificateError, match="checksum"):
        fg.load(path)
    rewrite(lambda header: header.update(version=2))
    with pytest.raises(ValueError, match="version 2.*Upgrade"):
        fg.load(path)
    fg.save(dataclasses.replace(result, lower=0.4), path)  # a forger who mends the checksum
    with pytest.raises(CertificateError, match="lower bound"):
        fg.load(path).verify()


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    def fail(*_, **__):
        raise OSError("disk full")

    (path := tmp_path / "x.fgmn").write_text("old")
    monkeypatch.setattr(np.lib.format, "write_array", fail)
    with pytest.raises(OSError, match="disk full"):
        fg.save(KINDS["matrix"](), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
