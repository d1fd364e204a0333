"""`depth_from_energy`, as its users call it."""

import dataclasses
import pickle
import warnings
from functools import partial

import depth_oracle as oracle
import matplotlib.pyplot as plt
import numpy as np
import openfermion as of
import pytest
import scipy.stats
from kinds import forgeries
from qiskit import QuantumCircuit
from qiskit.primitives import BackendEstimatorV2, DataBin, PubResult, StatevectorEstimator
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.quantum_info import SparsePauliOp

import openfermion_fgmn as fg
from openfermion_fgmn import limits
from openfermion_fgmn.cli import main
from openfermion_fgmn.errors import CertificateError, ConvergenceWarning, TooLargeError
from openfermion_fgmn.experiment.depth.energy_floor import Floor

RING = of.fermi_hubbard(20, 1, 1.0, 0.0, spinless=True)  # pairs reach -10, and triples no less
DIMER = 2 - np.sqrt(8)  # two Hubbard sites at U = 4


def operator_of(hamiltonian):
    return sum(
        (of.FermionOperator(term, value) for value, term in hamiltonian), of.FermionOperator()
    )


def hubbard(x, y, repulsion=4.0, **options):
    return of.fermi_hubbard(x, y, 1.0, repulsion, **options)


def test_exact_plaquettes_have_depth_four_and_no_more():
    plaquette = of.get_sparse_operator(hubbard(2, 2, periodic=False)).toarray()
    half_filled = oracle.numbers_of(8) == 4
    energy = 9 * np.linalg.eigvalsh(plaquette[np.ix_(half_filled, half_filled)])[0]
    bound = fg.depth_from_energy(hubbard(6, 6), energy, "sites", mean_number=36, max_cluster=8)
    assert (bound.depth, bound.confidence, bound.beats_all_thresholds) == (4, 1, False)
    expected = {1: 0, 2: 18 * DIMER, 3: 18 * DIMER, 4: energy}
    assert dict(bound.thresholds) == pytest.approx(expected, abs=1e-6)
    assert bound.verify()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("repulsion", "energy", "expected"),
    [
        (4, -0.860, [0, -0.4142, -0.4142, -0.5257, -0.5257, -0.6032]),
        (8, -0.524, [0, -0.2361, -0.2361, -0.3301, -0.3301, -0.3630]),
    ],
)
def test_the_half_filled_square_lattice(repulsion, energy, expected):
    bound = fg.depth_from_energy(hubbard(8, 8, repulsion), 64 * energy, "sites", mean_number=64)
    assert np.array(list(bound.thresholds.values())) / 64 == pytest.approx(expected, abs=5e-5)
    assert repr(bound) == "DepthBound(at least 7 of 64 parties; clusters of 7 were not tried)"


@pytest.mark.parametrize("seed", range(2))
def test_a_mixture_of_products_never_shows_more_than_its_clusters(seed):
    rng = np.random.default_rng(seed)
    terms, parties = oracle.random_model(rng, (2, 1, 2, 1), pairing=True, even_terms=False)
    matrix = oracle.matrix_of(terms, 6)
    splits = oracle.partitions(list(parties), 2)
    states = [oracle.low_product(rng, matrix, [sum(b, ()) for b in split], 1) for split in splits]
    best = sorted(states, key=lambda state: np.vdot(state, matrix @ state).real)[:2]
    rho = 0.9 * np.outer(best[0], best[0].conj()) + 0.1 * np.outer(best[1], best[1].conj())
    mean_number = rho.diagonal().real @ oracle.numbers_of(6)
    hamiltonian = operator_of(terms)
    bound = fg.depth_from_energy(
        hamiltonian, np.vdot(rho, matrix), parties, mean_number=mean_number
    )
    assert bound.depth == 2
    ground = fg.depth_from_energy(hamiltonian, np.linalg.eigvalsh(matrix)[0], parties)
    assert repr(ground) == "DepthBound(at least 4 of 4 parties)"


def test_every_form_of_a_hamiltonian_gives_the_same_thresholds():
    flux = of.FermionOperator("0^ 4", 0.4j) + of.FermionOperator("1^ 5", 0.4j)
    hamiltonian = hubbard(4, 1, periodic=False) + flux + of.hermitian_conjugated(flux) + 1.5
    blocks = of.reorder(hamiltonian, of.up_then_down)
    paulis = [
        ("".join(letter for _, letter in term), [qubit for qubit, _ in term], value)
        for term, value in of.jordan_wigner(blocks).terms.items()
    ]
    forms = [
        (hamiltonian, {}),
        (blocks, {"spin_order": "blocks"}),
        (of.get_interaction_operator(hamiltonian), {}),
        (of.get_majorana_operator(hamiltonian), {}),
        (of.bravyi_kitaev(blocks, 8), {"encoding": "bravyi_kitaev", "spin_order": "blocks"}),
        (SparsePauliOp.from_sparse_list(paulis, 8), {}),
    ]
    terms = [(value, term) for term, value in hamiltonian.terms.items() if term]
    sites = fg.orbital_parties(range(4))
    expected = {k: 1.5 + oracle.fractional_tiling(terms, sites, k) for k in (1, 2)}
    for form, options in forms:
        bound = fg.depth_from_energy(form, 1.0, "sites", **options)
        assert dict(bound.thresholds) == pytest.approx(expected, abs=1e-6)
    assert bound.parties[1] == (1, 5)
    assert any("all up spins first" in text and "inferred" in text for text in bound.assumptions)
    with pytest.warns(UserWarning, match=r"first site has the modes \[0, 4\]"):
        assert "Warning" in str(fg.depth_from_energy(blocks, 9.0, sites).assumptions)


def test_a_quadratic_hamiltonian_of_hundreds_of_modes():
    chain = fg.models.kitaev_chain(300)
    bound = fg.depth_from_energy(chain, fg.ground_state(chain).energy, max_cluster=3)
    assert (bound.depth, bound.beats_all_thresholds) == (4, True)


@pytest.mark.parametrize("scale", [1e-30, 1e9])
def test_the_unit_of_energy_does_not_matter(scale):
    hamiltonian = of.FermionOperator()
    hamiltonian.terms = {term: scale * value for term, value in RING.terms.items()}
    bound = fg.depth_from_energy(hamiltonian, -10.5 * scale, mean_number=10)
    assert bound.depth == 4
    assert bound.thresholds[2] == pytest.approx(-10 * scale, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("options", "widening", "depth"),
    [
        ({"std": 0.1}, 0.1 * scipy.stats.norm.ppf(0.95), 4),
        ({"std": 0.1, "confidence": 0.999}, 0.1 * scipy.stats.norm.ppf(0.999), 2),
        ({"std": 0.1, "n_runs": 4}, 0.1 * scipy.stats.t.ppf(0.95, 3), 2),
        ({"std": 0.1, "margin": 0.05}, 0.05 + 0.1 * scipy.stats.norm.ppf(0.95), 2),
        ({"std": 0.1, "confidence": 0.2}, 0, 4),
        ({"margin": 0.1}, 0.1, 4),
    ],
)
def test_errors_raise_the_energy(options, widening, depth):
    bound = fg.depth_from_energy(RING, -10.2, **options)
    assert bound.energy_limit == pytest.approx(-10.2 + widening)
    assert bound.depth == depth
    assert max(bound.thresholds) == depth
    assert not any("exact" in sentence for sentence in bound.assumptions)


def test_an_estimators_result(tmp_path):
    """Two pairs that share a fermion each lie exactly on the threshold of k = 2."""
    bonds = [(pauli, [j, j + 1], -0.5) for j in range(3) for pauli in ("XX", "YY")]
    chain = SparsePauliOp.from_sparse_list(bonds, 4)
    circuit = QuantumCircuit(4)
    for first in (0, 2):
        circuit.h(first)
        circuit.cx(first, first + 1)
        circuit.x(first)
    # As qubits, the pairs have no mean across the middle bond either.
    exact = StatevectorEstimator().run([(circuit, [chain, 2 * chain])]).result()
    bound = fg.depth_from_energy(chain, exact, index=(0, 0))
    assert (bound.depth, bound.confidence, bound.energy) == (2, 1, pytest.approx(-2))
    with pytest.raises(ValueError, match="holds 2 values"):
        fg.depth_from_energy(chain, exact)

    estimator = BackendEstimatorV2(backend=BasicSimulator(), options={"seed_simulator": 1})
    result = estimator.run([(circuit, chain)], precision=0.03).result()
    bound = fg.depth_from_energy(chain, result, confidence=0.999)
    assert bound.depth == 2
    assert bound.energy_limit > bound.energy + 3 * result[0].data.stds
    fg.save(bound, tmp_path / "depth.fgmn")
    assert fg.load(tmp_path / "depth.fgmn").verify()


@pytest.mark.parametrize(
    ("hamiltonian", "energy", "options"),
    [
        (hubbard(3, 1), -3.2, {"parties": "sites"}),  # solved whole
        (hubbard(6, 6), -36 * 2.86, {"parties": "sites", "mean_number": 36}),  # with -mu N
        (RING, -12.8, {}),  # free fermions, whose ground energy is -12.63
        (RING, -4.2, {"mean_number": 2}),
        (of.FermionOperator("0^ 0") + of.FermionOperator("1^ 1"), -1e-3, {}),
    ],
)
def test_an_energy_that_no_state_has_is_refused(hamiltonian, energy, options):
    with pytest.raises(ValueError, match="but no state.* has less than"):
        fg.depth_from_energy(hamiltonian, energy, max_cluster=2, **options)


@pytest.mark.parametrize("coupling", [None, 0.0, 1e-3])
def test_a_ground_energy_that_came_out_low_by_chance_is_taken(coupling):
    """Two dimers have a depth of 2, and a limit below their energy would beat that threshold."""
    hamiltonian = of.FermionOperator("0^ 1", -1) + of.FermionOperator("2^ 3", -1)
    if coupling:
        hamiltonian += of.FermionOperator("1^ 2", -coupling)
    hamiltonian += of.hermitian_conjugated(hamiltonian)
    mean_number = None if coupling is None else 2
    ground = np.linalg.eigvalsh(of.get_sparse_operator(hamiltonian).toarray())[0]
    depth = partial(fg.depth_from_energy, hamiltonian, std=0.1, mean_number=mean_number)
    for sigmas in (1.7, 2.3, 3.05):  # one tail has 5 % beyond 1.64, and 0.1 % beyond 3.09
        bound = depth(ground - 0.1 * sigmas)
        assert bound.energy_limit == pytest.approx(ground, abs=1e-7)
        assert bound.depth == (4 if coupling else 2)
        assert any("limit was raised" in sentence for sentence in bound.assumptions)
        assert bound.verify()
    with pytest.raises(ValueError, match="but no state"):
        depth(ground - 0.312)


def test_an_untested_energy_is_among_the_assumptions():
    bound = fg.depth_from_energy(hubbard(10, 1), -9.5, "sites", max_cluster=2)
    assert any("ground energy was not computed" in sentence for sentence in bound.assumptions)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"parties": range(19)}, ValueError, "modes 19 are in no party"),
        ({"parties": range(20), "n_modes": 21, "mean_number": 3}, ValueError, "20 are in no party"),
        ({"parties": "sites"}, ValueError, "spin_order"),
        ({"parties": [range(20)]}, ValueError, "two parties"),
        ({"energy": np.nan}, ValueError, "finite"),
        ({"energy": -1 + 1j}, ValueError, "real"),
        ({"energy": (-1, 0.1)}, TypeError, "one number"),
        ({"std": -1}, ValueError, "std"),
        ({"margin": np.inf}, ValueError, "finite"),
        ({"n_runs": 5}, ValueError, "std"),
        ({"index": 0}, ValueError, "estimator"),
        ({"confidence": 1}, ValueError, "confidence"),
        ({"mean_number": 21}, ValueError, "mean_number"),
        ({"number_margin": 1}, ValueError, "mean_number"),
        ({"mean_number": 3, "number_margin": -1}, ValueError, "number_margin"),
        ({"max_cluster": 0}, ValueError, "max_cluster"),
        ({"hamiltonian": np.eye(4)}, TypeError, "must be an operator"),
        ({"parties": [range(60), [60]], "n_modes": 61}, TooLargeError, "60 modes"),
    ],
)
def test_bad_input(arguments, error, message):
    with pytest.raises(error, match=message):
        fg.depth_from_energy(**({"hamiltonian": RING, "energy": -1.0} | arguments))


def test_a_cluster_that_does_not_fit_ends_the_search(monkeypatch):
    monkeypatch.setattr(limits, "usable_memory", lambda: 2**26)
    chain = of.fermi_hubbard(27, 1, 1.0, 0.0, spinless=True, periodic=False)
    thirds = np.arange(27).reshape(3, 9)
    assert fg.depth_from_energy(chain, -16.5, thirds).depth == 2
    with pytest.warns(ConvergenceWarning, match="after clusters of size 1.*18 modes"):
        assert fg.depth_from_energy(chain, -16.5, thirds, max_cluster=2).depth == 2


@pytest.fixture(scope="module")
def bound():
    chain = of.fermi_hubbard(5, 1, 1.0, 0.5, 0.3, spinless=True, periodic=False)
    errors = {"std": 0.05, "n_runs": 9, "margin": 0.01, "number_margin": 0.02}
    return fg.depth_from_energy(chain, -2.9, mean_number=1.7, **errors)


def test_a_bound_is_frozen_and_can_be_saved(bound, tmp_path):
    with pytest.raises(dataclasses.FrozenInstanceError):
        bound.depth = 9
    with pytest.raises(TypeError):
        bound.thresholds[1] = 0
    fg.save(bound, tmp_path / "depth.fgmn")
    for copy in (fg.load(tmp_path / "depth.fgmn"), pickle.loads(pickle.dumps(bound))):
        assert copy.verify()
        for name in (
            "depth",
            "thresholds",
            "energy_limit",
            "parties",
            "mean_number",
            "number_margin",
            "assumptions",
        ):
            assert getattr(copy, name) == getattr(bound, name)


def test_forged_numbers_fail(bound, tmp_path):
    further = {**bound.thresholds, bound.depth: 0.0}
    for changes in ({"depth": bound.depth + 1}, {"depth": bound.depth + 1, "thresholds": further}):
        with pytest.raises(CertificateError):
            dataclasses.replace(bound, **changes).verify()
    passed = set()
    for name in forgeries(bound, tmp_path / "forged.fgmn"):
        try:
            fg.load(tmp_path / "forged.fgmn").verify()
        except ValueError:
            continue
        passed.add(name)
    # Another tilt passes only where it proves the same threshold.
    assert passed <= {"assumptions", "package_version", "version", "thresholds/tilt"}


def test_the_plot(bound):
    ax = bound.plot()
    steps = ax.patches[0].get_data().values
    assert 5 * steps == pytest.approx(list(bound.thresholds.values()))
    heights = [5 * line.get_ydata()[0] for line in ax.lines]
    assert heights == pytest.approx([bound.energy, bound.energy_limit])
    assert ax.get_title() == f"depth of at least {bound.depth}"
    plt.close("all")


@pytest.mark.parametrize(
    ("constant", "energy"),
    [(1e9, np.nextafter(1e9 - 10, 0)), (0, np.nextafter(np.float32(-10), np.float32(-11)))],
)
def test_the_last_bit_of_an_energy_proves_nothing(constant, energy):
    assert fg.depth_from_energy(RING + constant, energy, margin=0).depth == 2


@pytest.mark.parametrize("energy", [np.float32(-1e-7), np.complex64(-1e-7), np.float16(-1e-6)])
def test_single_precision_is_allowed_for_where_the_terms_cancel(energy):
    assert fg.depth_from_energy(RING, energy).depth == 1


@pytest.mark.parametrize("energy", [-2.49, -2.4853, 3 * DIMER - 3.3e-6])
def test_a_depth_that_rests_on_rounding_is_warned_of(energy):
    """Three dimers have -2.48528 and a depth of 2."""
    depth_at = partial(fg.depth_from_energy, hubbard(6, 1), parties="sites", mean_number=6)
    with pytest.warns(UserWarning, match="only a depth of 2, not 4"):
        depth_at(energy)
    with warnings.catch_warnings(action="error"):
        assert depth_at(energy, margin=0.005).depth == 2
        assert depth_at(energy, margin=0).depth == 4
        assert depth_at(energy - 0.0123).depth == 4


@pytest.mark.parametrize(("true_number", "stated_number"), [(2.04, 2.0), (17.96, 18.0)])
def test_a_mean_number_with_its_margin(true_number, stated_number):
    """Each fermion, or each hole, that a pair of sites shares has the energy -1."""
    energy = -min(true_number, 20 - true_number)
    options = {"mean_number": stated_number, "margin": 0, "max_cluster": 2}
    assert fg.depth_from_energy(RING, energy, **options).depth == 3
    bound = fg.depth_from_energy(RING, energy, number_margin=0.04, **options)
    assert bound.depth == 2
    assert bound.thresholds[2] == pytest.approx(energy, abs=1e-6)
    assert bound.verify()


@pytest.mark.parametrize("n_sites", [8, 20])  # solved whole, and as free fermions
def test_the_floor_allows_for_the_margin_of_the_number(n_sites):
    ring = of.fermi_hubbard(n_sites, 1, 1.0, 0.0, spinless=True)
    options = {"mean_number": 0.5, "number_margin": 0.25, "max_cluster": 1}
    assert fg.depth_from_energy(ring, -1.499, **options).depth == 2
    with pytest.raises(ValueError, match="but no state"):
        fg.depth_from_energy(ring, -1.501, **options)


@pytest.mark.parametrize("energy", [-0.83 * 6, np.float32(-5.0)])
def test_digits_that_a_multiple_or_a_type_hides_are_warned_of(energy):
    """Six dimers have 6 * -0.828 = -4.97."""
    with pytest.warns(UserWarning, match="proves only a depth of 2, not 3"):
        fg.depth_from_energy(hubbard(12, 1), energy, "sites", mean_number=12, max_cluster=2)


def test_the_digits_of_a_mean_number_in_single_precision_count():
    with pytest.warns(UserWarning, match="may be off by 5.0e-02"):
        fg.depth_from_energy(RING, -2.34, mean_number=np.float32(2.3), margin=0, max_cluster=2)


def test_a_mean_number_that_may_not_be_exact_is_warned_of():
    with pytest.warns(UserWarning, match="2.3 was taken as exact. If it was rounded"):
        fg.depth_from_energy(RING, -7 / 3, mean_number=2.3, max_cluster=2)
    hopping = SparsePauliOp(["XX", "YY"], [-0.5, -0.5])
    circuit = QuantumCircuit(2)
    circuit.h([0, 1])
    estimator = BackendEstimatorV2(backend=BasicSimulator(), options={"seed_simulator": 1})
    result = estimator.run([(circuit, hopping)], precision=0.03).result()
    with pytest.warns(UserWarning, match="noise changes it"):
        bound = fg.depth_from_energy(hopping, result, mean_number=1)
    assert bound.depth == 2  # of the modes, though the qubits are in a product state
    assert any("does not show that the qubits" in sentence for sentence in bound.assumptions)


@pytest.mark.parametrize(
    ("energy", "options"), [(-0.526 * 12, {}), (np.int64(-7), {}), (-6.31, {"std": 0})]
)
def test_rounding_in_disguise_is_warned_of(energy, options):
    """Three plaquettes have -6.3082, or -0.52569 for each site."""
    ladder = of.fermi_hubbard(6, 2, 1.0, 4.0, periodic=False)
    if isinstance(energy, np.integer):  # in a unit that brings them to -6.97
        ladder *= 1.105
    with pytest.warns(UserWarning, match="only a depth of 4, not 6"):
        fg.depth_from_energy(ladder, energy, "sites", mean_number=12, **options)


@pytest.mark.parametrize("scale", [1e-320, 1e300])
def test_a_unit_at_the_end_of_the_numbers_is_refused(scale):
    hopping = of.FermionOperator()
    hopping.terms = {((0, 1), (1, 0)): scale, ((1, 1), (0, 0)): scale}
    with pytest.raises(ValueError, match="in a unit that makes this about 1"):
        fg.depth_from_energy(hopping, -scale)


def test_the_advice_on_an_estimators_errors_fits_an_energy():
    hamiltonian = SparsePauliOp(["XX", "YY"], [0.5, 0.5])
    data = DataBin(evs=np.array(-0.8), stds=np.array(0.01), ensemble_standard_error=np.array(0.01))
    with pytest.warns(UserWarning, match="is a sum whose readout.* Repeat the job.* n_runs"):
        fg.depth_from_energy(hamiltonian, PubResult(data, {"shots": 4096}))
    without_errors = PubResult(DataBin(evs=np.array(-0.8)))
    with pytest.raises(ValueError, match="or the error as std"):
        fg.depth_from_energy(hamiltonian, without_errors)


def two_dimers(transverse_field):
    """Return two Hubbard dimers that nothing joins, and their ground energy."""
    dimer = hubbard(2, 1, 1.0, periodic=False)
    for term in ("0^ 1", "1^ 0", "2^ 3", "3^ 2"):
        dimer += of.FermionOperator(term, transverse_field)
    copy = of.reorder(dimer, lambda mode, _: mode + 4)
    return dimer + copy, 2 * np.linalg.eigvalsh(of.get_sparse_operator(dimer).toarray())[0]


@pytest.mark.parametrize("form", [of.normal_ordered, of.jordan_wigner])
def test_two_equal_layers_are_not_silently_taken_for_spins(form):
    hamiltonian, energy = two_dimers(0.9)
    with pytest.warns(UserWarning, match="two equal layers can look like two spins"):
        fg.depth_from_energy(form(hamiltonian), energy, "sites")
    with warnings.catch_warnings(action="error"):
        bound = fg.depth_from_energy(form(hamiltonian), energy, "sites", spin_order="interleaved")
    assert repr(bound) == "DepthBound(at least 2 of 4 parties)"
    assert not bound.beats_all_thresholds


def test_no_depth_exceeds_the_largest_component(monkeypatch):
    floor = "openfermion_fgmn.experiment.depth.rising_sizes.energy_floor"
    monkeypatch.setattr(floor, lambda *_: Floor(-np.inf, False))
    hamiltonian, energy = two_dimers(0.9)
    with pytest.raises(ValueError, match="but no state"):
        fg.depth_from_energy(hamiltonian, energy - 1e-4, "sites", spin_order="interleaved")


def test_the_command_verifies_a_saved_bound(bound, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    fg.save(bound, "depth.fgmn")
    assert main(["verify", "depth.fgmn", "--csv", "depth.csv", "--plot", "depth.png"]) == 0
    sentence = f"verified: depth >= {bound.depth} of 5 parties at confidence 0.95\n"
    assert capsys.readouterr().out == sentence
    assert repr(bound.thresholds[2]) in (tmp_path / "depth.csv").read_text()
    assert (tmp_path / "depth.png").stat().st_size
