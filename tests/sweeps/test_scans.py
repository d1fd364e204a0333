from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import combinations

import lattice
import numpy as np
import openfermion as of
import oracles
import pytest

import openfermion_fgmn as fg
from openfermion_fgmn.errors import CertificateError, TooLargeError
from openfermion_fgmn.inputs import sizes

CHOICES = [*combinations(range(6), 3), [[5, 0], [2], [3, 1]], [4, 1], [3, 0, 5]]


@pytest.fixture(scope="module")
def state():
    return fg.ground_state(lattice.generic(6, 0, pairing=True), parity=1)


@pytest.fixture(scope="module")
def found(state):
    return fg.scan(state, iter(CHOICES))


def test_each_row_is_the_measure_of_its_choice(state, found):
    assert found.lower == pytest.approx([fg.fgmn(state, own).value for own in CHOICES], abs=1e-7)
    assert found.results[20].assumptions == found.row_assumptions[20]
    assert found.row_assumptions[20] == fg.fgmn(state, CHOICES[20]).assumptions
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
        replace(loaded, results=tuple(replace(row, converged=False) for row in loaded.results)),
        replace(loaded, _sweep=replace(loaded._sweep, lower=loaded.lower + 1e-6)),
    ):
        with pytest.raises(CertificateError):
            forged.verify()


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


def test_pairs_of_spinless_modes_are_no_sites():
    chain = fg.ground_state(fg.models.kitaev_chain(8))
    for measure in (None, fg.mutual_information):
        assert "sites" not in fg.scan(chain, [[[2, 3], [4, 5]]], measure=measure).table


def test_millions_of_choices_are_refused(monkeypatch):
    monkeypatch.setattr(sizes, "MAX_ITEMS", 1000)
    state = fg.gaussian_state(correlations=np.eye(200) / 2)
    with pytest.raises(TooLargeError, match="choices"):
        fg.scan(state, combinations(range(200), 4))


def test_each_choice_is_read_before_the_next_is_made(state):
    lazy = (((mode + shift for mode in party) for party in ([0], [1])) for shift in range(3))
    assert fg.scan(state, lazy).choices == (((0,), (1,)), ((1,), (2,)), ((2,), (3,)))


def test_a_scan_of_qubits_bounds_a_matrix_with_errors():
    matrix = fg.models.white_noise(fg.models.w(3), 0.1).to_matrix()
    options = {"distance": 1e-3, "fermionic": False}
    choices = [[[0], [1]], [[0], [1, 2]]]
    found = fg.scan(matrix, choices, measure=fg.witness_from_matrix, **options)
    direct = [fg.witness_from_matrix(matrix, parties, **options).lower for parties in choices]
    assert found.lower == pytest.approx(direct, abs=1e-6)
    assert min(direct) > 0.01
