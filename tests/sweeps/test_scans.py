from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import combinations

import lattice
import numpy as np
import openfermion as of
import oracles
import pytest

import openfermion_fgmn as fg
from openfermion_fgmn.errors import CertificateError

CHOICES = [*combinations(range(6), 3), [[5, 0], [2], [3, 1]], [4, 1], [3, 0, 5]]


@pytest.fixture(scope="module")
def state():
    return fg.ground_state(lattice.generic(6, 0, pairing=True), parity=1)


@pytest.fixture(scope="module")
def found(state):
    return fg.scan(state, iter(CHOICES))


def test_each_row_is_the_measure_of_its_choice(state, found):
    assert found.lower == pytest.approx([fg.fgmn(state, own).value for own in CHOICES], abs=1e-7)
    assert found.table.parties[20] == ((5, 0), (2,), (3, 1))
    assert found.verify()


@pytest.mark.parametrize("workers", [{"n_jobs": 2}, {"executor": ThreadPoolExecutor(2)}])
def test_workers(state, found, workers):
    there = fg.scan(state, CHOICES, **workers)
    assert there.lower == pytest.approx(found.lower, abs=1e-7)
    assert there.verify()


def test_a_saved_scan_keeps_its_proofs(found, tmp_path):
    fg.save(found, tmp_path / "scan")
    loaded = fg.load(tmp_path / "scan")
    assert loaded.verify()
    assert loaded.table.equals(found.table)
    for forged in (
        replace(loaded, results=loaded.results[::-1]),
        replace(loaded, _sweep=replace(loaded._sweep, lower=loaded.lower + 1e-6)),
    ):
        with pytest.raises(CertificateError):
            forged.verify()


def test_a_checkpoint_resumes_with_proofs_and_knows_its_state(state, tmp_path):
    path, choices = tmp_path / "log", CHOICES[-5:]
    first = fg.scan(state, choices, checkpoint=path)
    proofs = sorted((tmp_path / "log.proofs").iterdir())
    stamps = [proof.stat().st_mtime_ns for proof in proofs]
    proofs[1].unlink()
    again = fg.scan(state, choices, checkpoint=path)
    assert again.verify()
    assert again.lower == pytest.approx(first.lower, abs=1e-7)
    redone = [proof.stat().st_mtime_ns != old for proof, old in zip(proofs, stamps, strict=True)]
    assert redone == [False, True, False, False, False]
    with pytest.raises(ValueError, match="its state differs"):
        fg.scan(oracles.random_vector(6, 0), choices, checkpoint=path)


def test_qubits_and_other_measures(state):
    vector = oracles.random_matrix(32, 0, 1)[:, 0]
    vector /= np.linalg.norm(vector)
    qubits = fg.scan(vector, [[0, 1, 4], [3, 1, 2]], fermionic=False)
    assert qubits.lower[1] == pytest.approx(fg.gmn(vector, [3, 1, 2]).value, abs=1e-7)
    pairs = fg.scan(state, combinations(range(6), 2), measure=fg.mutual_information)
    assert pairs.lower[1] == fg.mutual_information(state, [0, 2])
    with pytest.raises(CertificateError, match="no proofs"):
        pairs.verify()


def test_pictures_name_sites():
    ground = fg.ground_state(of.fermi_hubbard(2, 2, 1.0, 4.0), n_particles=4, sz=0)
    triples = fg.scan(ground, map(fg.orbital_parties, [(0, 1, 2), (3, 1, 0)]))
    assert list(triples.table.sites) == [(0, 1, 2), (3, 1, 0)]
    assert triples.plot().get_ylabel() == "site"
    assert len(triples.plot(positions=[(0, 0), (1, 0), (0, 1), (1, 1)]).patches) == 2
    with pytest.raises(ValueError, match="for 4 sites"):
        triples.plot(positions=[(0, 0)])


def test_bad_choices(state):
    with pytest.raises(ValueError, match="choice 1: mode 9"):
        fg.scan(state, [[0, 1], [0, 9]])
    with pytest.raises(TypeError, match="choice 0"):
        fg.scan(state, [0, 1, 2])


def test_a_checkpoint_knows_what_a_measure_refers_to(state, tmp_path):
    def scaled(factor):
        return lambda own, parties: factor * fg.mutual_information(own, parties)

    for name, run in {
        "scan": lambda **options: fg.scan(state, [[0, 1], [2, 4]], **options),
        "sweep": lambda **options: fg.sweep(lambda _: state, [0], [0, 1], **options),
    }.items():
        first = run(measure=scaled(2), checkpoint=tmp_path / name)
        assert run(measure=scaled(2.0), checkpoint=tmp_path / name).lower[0] == first.lower[0]
        with pytest.raises(ValueError, match="its measure gave another value"):
            run(measure=scaled(3), checkpoint=tmp_path / name)


def test_pairs_of_spinless_modes_are_no_sites():
    chain = fg.ground_state(fg.models.kitaev_chain(8))
    for measure in (None, fg.mutual_information):
        assert "sites" not in fg.scan(chain, [[[2, 3], [4, 5]]], measure=measure).table
