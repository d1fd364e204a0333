"""The thresholds of k-producible states and their proof, on Majorana polynomials."""

import itertools
from dataclasses import replace
from fractions import Fraction

import depth_oracle as oracle
import numpy as np
import pytest
import scipy.sparse

from openfermion_fgmn.errors import CertificateError, ConvergenceWarning
from openfermion_fgmn.experiment.depth import cluster_search, cluster_spectra
from openfermion_fgmn.experiment.depth.cluster_search import Search
from openfermion_fgmn.experiment.depth.energy_floor import energy_floor
from openfermion_fgmn.experiment.depth.rising_sizes import find_proof
from openfermion_fgmn.fock import majorana
from openfermion_fgmn.proofs.depth.clusters import UNLIMITED, Clusters
from openfermion_fgmn.proofs.depth.couplings import TILTS, Lattice, Term, terms_of
from openfermion_fgmn.proofs.depth.positivity import BandedMatrix, fock_matrix
from openfermion_fgmn.proofs.depth.producible import Producibility

SIZES = (2, 1, 1, 2, 1)


def terms(hamiltonian):
    expanded = (majorana.ladder_terms(ladders, value) for value, ladders in hamiltonian)
    return terms_of(majorana.collect(itertools.chain(*expanded)))


def searched(hamiltonian, parties, largest, mean_number=None, tilt=0):
    """Return the thresholds up to a size, their proof, and the clusters."""
    search = Search(Lattice(terms(hamiltonian), parties, tilt), mean_number)
    found = [search.next_threshold(UNLIMITED) for _ in range(largest)]
    thresholds, weights = zip(*found, strict=True)
    return (
        thresholds,
        Producibility(terms(hamiltonian), parties, mean_number, weights),
        search.clusters,
    )


def hopping(bonds):
    return [term for i, j in bonds for term in oracle.with_conjugate(-1, (i, 1), (j, 0))]


def ring(n_sites):
    return [(site, (site + 1) % n_sites) for site in range(n_sites)]


def singles(n_sites):
    return tuple((site,) for site in range(n_sites))


def modes_of(blocks, parties):
    return [[mode for party in block for mode in parties[party]] for block in blocks]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("pairing", "mean_number"), [(False, None), (True, None), (False, 2.6)])
def test_thresholds_are_those_of_the_best_fractional_tiling(seed, pairing, mean_number):
    rng = np.random.default_rng(seed)
    hamiltonian, parties = oracle.random_model(rng, SIZES, pairing=pairing, even_terms=False)
    thresholds, proof, _ = searched(hamiltonian, parties, 3, mean_number)
    assert proof.thresholds() == list(thresholds)
    for k, threshold in enumerate(thresholds, 1):
        assert 0 < oracle.fractional_tiling(hamiltonian, parties, k, mean_number) - threshold < 1e-6


def check_products(seed, pairing, even_terms):
    rng = np.random.default_rng(seed)
    sizes = rng.permutation(SIZES).tolist()
    hamiltonian, parties = oracle.random_model(rng, sizes, pairing=pairing, even_terms=even_terms)
    matrix = oracle.matrix_of(hamiltonian, 7)
    numbers = oracle.numbers_of(7)
    tilt = TILTS[seed % 3]
    thresholds, _, _ = searched(hamiltonian, parties, 3, tilt=tilt)
    for k, threshold in enumerate(thresholds, 1):
        splits = list(oracle.partitions(list(range(5)), k))
        for choice in rng.permutation(len(splits))[:6]:
            for sweeps in (0, 2):
                state = oracle.low_product(rng, matrix, modes_of(splits[choice], parties), sweeps)
                assert np.vdot(state, matrix @ state).real > threshold

    # The best of all products at some chemical potential, with its own mean number.
    shifted = matrix - rng.normal() * np.diag(numbers)
    states = [
        oracle.low_product(rng, shifted, modes_of(blocks, parties), 2)
        for blocks in oracle.partitions(list(range(5)), 2)
    ]
    state = min(states, key=lambda state: np.vdot(state, shifted @ state).real)
    thresholds, _, _ = searched(hamiltonian, parties, 2, abs(state) ** 2 @ numbers, tilt)
    assert np.vdot(state, matrix @ state).real > thresholds[-1]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("pairing", "even_terms"), [(True, False), (False, True)])
def test_no_product_of_clusters_beats_its_threshold(seed, pairing, even_terms):
    check_products(seed, pairing, even_terms)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3, 15))
@pytest.mark.parametrize("pairing", [False, True])
@pytest.mark.parametrize("even_terms", [False, True])
def test_no_product_beats_its_threshold_in_many_models(seed, pairing, even_terms):
    check_products(seed, pairing, even_terms)


def test_pairing_with_a_mean_number_is_tight_on_a_chain():
    """A chain's fractional tilings are mixtures of true ones, so a product attains the bound."""
    rng = np.random.default_rng(5)
    hamiltonian = hopping(ring(5)[:-1])
    for i, j in ring(5)[:-1]:
        hamiltonian += oracle.with_conjugate(rng.normal() + 1j, (i, 1), (j, 1))
    numbers = oracle.numbers_of(5)
    shifted = oracle.matrix_of(hamiltonian, 5) + 1.7 * np.diag(numbers)
    splits = oracle.partitions(list(range(5)), 3)
    states = [oracle.low_product(rng, shifted, blocks, 1) for blocks in splits]
    state = min(states, key=lambda state: np.vdot(state, shifted @ state).real)
    mean_number = abs(state) ** 2 @ numbers
    energy = np.vdot(state, shifted @ state).real - 1.7 * mean_number
    assert 0 < energy - searched(hamiltonian, singles(5), 3, mean_number)[0][-1] < 1e-6


@pytest.mark.parametrize(("mean_number", "tilt", "least"), [(2, -1, 0), (4, 0, 0), (6, 1, 12)])
def test_a_repulsion_is_charged_at_its_least_value(mean_number, tilt, least):
    repulsion = [term for bond in ring(8) for term in oracle.density_product(3, *bond)]
    thresholds, _, _ = searched(repulsion + hopping(ring(8)), singles(8), 1, mean_number, tilt)
    assert 0 < least - thresholds[0] < 1e-6
    _, best, _ = find_proof(terms(repulsion), singles(8), 100, mean_number=mean_number)
    assert 0 < least - best[0] < 1e-6


def test_a_term_on_four_parties_has_a_mean_in_two_pairs():
    exchange = oracle.with_conjugate(1j, (0, 1), (1, 0), (2, 1), (3, 0))
    matrix = oracle.matrix_of(exchange, 4)
    state = oracle.low_product(np.random.default_rng(1), matrix, [[0, 2], [1, 3]], 3)
    assert np.vdot(state, matrix @ state).real == pytest.approx(-0.5)
    thresholds, _, _ = searched(exchange, singles(4), 2)
    assert thresholds == pytest.approx([0, -1], abs=1e-7)


def test_all_polyominoes_are_found_and_equal_ones_are_one_kind():
    labels = np.random.default_rng(0).permutation(36).reshape(6, 6)
    bonds = [
        bond
        for axis in (0, 1)
        for bond in zip(labels.ravel().tolist(), np.roll(labels, 1, axis).flat, strict=True)
    ]
    clusters = Clusters(Lattice(terms(hopping((i, int(j)) for i, j in bonds)), singles(36)))
    for _ in range(5):
        clusters.grow()
    assert [len(layer.members) / 36 for layer in clusters.layers] == [1, 2, 6, 19, 63]
    # Of four sites: the path, the star, the square. Of five: path, fork, cross, square with a tail.
    assert [len(set(layer.kinds)) for layer in clusters.layers] == [1, 1, 1, 3, 4]


def test_a_cluster_has_the_spectrum_of_its_terms():
    rng = np.random.default_rng(2)
    hamiltonian, parties = oracle.random_model(rng, SIZES, pairing=True, even_terms=True)
    for tilt in TILTS:
        clusters = Clusters(Lattice(terms(hamiltonian), parties, tilt))
        kind = clusters.kinds.kind_of(range(5))
        matrix = fock_matrix(clusters.kinds.hamiltonians[kind]).toarray() * clusters.lattice.unit
        lowered = np.linalg.eigvalsh(matrix) + float(clusters.lattice.constant)
        differences = np.linalg.eigvalsh(oracle.matrix_of(hamiltonian, 7)) - lowered
        assert 0 < differences.min() < differences.max() < 1e-8


@pytest.mark.parametrize("seed", range(20))
def test_rounding_never_passes_a_matrix_with_a_negative_eigenvalue(seed):
    """B B^ is singular, so one less on one entry of its diagonal is not positive."""
    rng = np.random.default_rng(seed)
    factor = rng.integers(-(2**21), 2**21, size=(200, 199, 2)) @ [1, 1j * (seed % 2)]
    gram = factor @ factor.conj().T
    matrix = BandedMatrix(scipy.sparse.csr_array(gram if seed % 2 else gram.real))
    assert not matrix.exceeds(np.eye(200, dtype=int)[0])
    assert matrix.exceeds(np.full(200, -(10**6)))


def test_every_block_of_a_matrix_is_factored():
    pair = scipy.sparse.csr_array([[1000.0, 600], [600, 1000]])
    matrix = BandedMatrix(scipy.sparse.csr_array(scipy.sparse.block_diag([pair] * 150)))
    assert matrix.exceeds(np.full(300, 390))
    for ket in range(0, 300, 7):
        assert not matrix.exceeds(650 * (np.arange(300) == ket))


def test_what_the_grid_drops_is_charged():
    tiny = [Term((2 * mode, 2 * mode + 1), 1e-12) for mode in range(1, 101)]
    lattice = Lattice([Term((0, 1), 1.0), *tiny], singles(101))
    assert sum(map(len, lattice.couplings_from)) == 1
    assert lattice.constant < -100 * Fraction(1e-12)


@pytest.fixture(scope="module")
def proof():
    return searched(hopping(ring(6)), singles(6), 3, 2.5)[1]


def with_last(proof, **changes):
    return replace(proof, weights=(*proof.weights[:-1], replace(proof.weights[-1], **changes)))


FORGERIES = {
    "higher weights": lambda p: with_last(p, of_parties=p.weights[-1].of_parties + 1e-6),
    "weights of smaller clusters": lambda p: replace(p, weights=p.weights[:1] * 3),
    "too few weights": lambda p: with_last(p, of_parties=p.weights[-1].of_parties[1:]),
    "undefined weights": lambda p: with_last(p, of_parties=np.full(6, np.nan)),
    "overflowing weights": lambda p: with_last(p, of_parties=np.full(6, 2.0**28)),
    "higher potential": lambda p: with_last(p, chemical_potential=1.0),
    "other tilt": lambda p: with_last(p, tilt=2),
    "no mean number": lambda p: replace(with_last(p, chemical_potential=-1e-9), mean_number=None),
    "too many particles": lambda p: replace(p, mean_number=7),
    "a negative margin": lambda p: replace(p, number_margin=-1.0),
    "a further bond": lambda p: replace(p, terms=p.terms + terms(hopping([(0, 2)]))),
    "an odd term": lambda p: replace(p, terms=(*p.terms, Term((0,), 1e-30))),
    "a term outside": lambda p: replace(p, terms=(*p.terms, Term((12, 13), 1.0))),
    "overlapping parties": lambda p: replace(p, parties=((0, 1), *p.parties[1:])),
    "no weights": lambda p: replace(p, weights=()),
}


@pytest.mark.parametrize("name", FORGERIES)
def test_a_forged_proof_fails(proof, name):
    with pytest.raises(CertificateError):
        FORGERIES[name](proof).thresholds()


def test_a_wrong_answer_of_the_linear_program_is_repaired(monkeypatch):
    monkeypatch.setattr(cluster_search, "best_weights", lambda *_: (np.arange(6) * 1e10, 0))
    assert searched(hopping(ring(6)), singles(6), 2)[0][-1] < -3


def test_a_wrong_eigensolver_proves_nothing(monkeypatch):
    def too_high(matrix):
        values, vectors = np.linalg.eigh(matrix)
        return values[0] * 0.99, vectors[:, 0]

    monkeypatch.setattr(cluster_spectra, "_lowest_dense", too_high)
    with pytest.warns(ConvergenceWarning, match="after clusters of size 1.*could not be proved"):
        _, thresholds, _ = find_proof(terms(hopping(ring(6))), singles(6), -3.5)
    assert len(thresholds) == 1


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("solved_whole", [False, True])
def test_the_floor_lies_below_every_state(seed, solved_whole, monkeypatch):
    if not solved_whole:
        monkeypatch.setattr("openfermion_fgmn.experiment.depth.energy_floor._EXACT_MODES", 0)
    rng = np.random.default_rng(seed)
    hamiltonian, parties = oracle.random_model(rng, SIZES, pairing=seed > 1, even_terms=seed > 0)
    matrix = oracle.matrix_of(hamiltonian, 7)
    numbers = oracle.numbers_of(7)
    state = np.linalg.eigh(matrix + (seed % 2) * np.diag(numbers))[1][:, 0]
    mean_number = abs(state) ** 2 @ numbers if seed % 2 else None
    _, proof, clusters = searched(hamiltonian, parties, 2, mean_number)
    floor = energy_floor(proof, clusters)
    gap = np.vdot(state, matrix @ state).real - floor.energy
    assert floor.is_ground_energy == solved_whole
    assert 0 < gap < (1e-5 if solved_whole else 15)
