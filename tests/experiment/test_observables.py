import dataclasses
import itertools

import cirq
import numpy as np
import openfermion as of
import oracles
import pytest
import scipy.stats
from numpy.testing import assert_allclose
from openfermion import MajoranaOperator as M
from qiskit import QuantumCircuit
from qiskit.primitives import BackendEstimatorV2, StatevectorEstimator
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp
from qiskit_aer import AerSimulator

import openfermion_fgmn as fg
from openfermion_fgmn.errors import DataWarning

bound_of = fg.witness_from_observables
BONDS = [M((1, 2), 1j), M((3, 4), 1j)]


def monomials(n, degrees):
    words = (word for k in degrees for word in itertools.combinations(range(2 * n), k))
    return [M(word, 1j ** (len(word) // 2)) for word in words]


def means(rho, observables):
    n = oracles.n_modes_of(rho)
    return np.array(
        [
            sum(c * np.trace(rho @ oracles.monomial(k, n)) for k, c in o.terms.items()).real
            for o in observables
        ]
    )


@pytest.fixture(scope="module")
def kitaev():
    rho = fg.ground_state(fg.models.kitaev_chain(1000)).reduce([498, 499, 500]).to_matrix()
    return monomials(3, [2]), means(rho, monomials(3, [2]))


def test_reference_values(kitaev):
    assert bound_of(*kitaev).lower == pytest.approx(0.13854, abs=1e-5)
    assert bound_of(*kitaev, margins=0.02).lower == pytest.approx(0.09139, abs=1e-5)
    found = [bound_of(BONDS, [value] * 2).lower for value in (1, 0.9, 0.5)]
    assert found == pytest.approx([0.20711, 0.14031, 0], abs=1e-5)


@pytest.mark.parametrize(("visibility", "detected"), [(0.6965, True), (0.6955, False)])
def test_w_state_from_one_and_two_qubit_paulis(visibility, detected):
    rho = oracles.noisy(fg.models.w(3).to_matrix(), 1 - visibility)
    words = ["".join(w) for w in itertools.product("IXYZ", repeat=3) if 1 <= w.count("I") <= 2]
    values = [np.trace(rho @ oracles.pauli(word)).real for word in words]
    assert (
        bound_of([Pauli(w[::-1]) for w in words], values, fermionic=False).lower > 0
    ) == detected


@pytest.mark.parametrize("rank", [1, 2, 8])
def test_more_observables_raise_the_bound_up_to_the_fgmn(rank):
    rho, every = oracles.random_state(3, rank, rank), monomials(3, [2, 4, 6])
    values, true = means(rho, every), fg.fgmn(rho)
    bounds = [bound_of(every[:k], values[:k], n_modes=3) for k in (8, 15, 24, 31)]
    assert all(bound.verify() and bound.lower <= true.upper for bound in bounds)
    assert np.diff([bound.lower for bound in bounds]).min() > -1e-6
    assert bounds[-1].lower == pytest.approx(true.value, abs=1e-6)


@pytest.mark.parametrize("n", [3, 4])
def test_exact_values_on_the_edge_of_the_states(n):
    """Its one-body values fix the W state, although they span few operators."""
    observables, state = monomials(n, [2]), fg.models.w(n)
    bound = bound_of(observables, means(state.to_matrix(), observables))
    assert bound.lower == pytest.approx(np.sqrt(n - 1) / n, abs=1e-6)
    assert bound.verify()


def test_coefficients_rebuild_the_witness_from_sums_and_repeats(kitaev):
    observables, values = kitaev
    observables = [
        *observables,
        observables[5],
        3 * observables[5] + M((), 2.0) - observables[7],
        M((), 1.0),
    ]
    values = [*values, values[5], 3 * values[5] + 2 - values[7], 1]
    bound = bound_of(observables, values)
    total = sum(
        (float(c) * op for c, op in zip(bound.coefficients, observables, strict=True)),
        M((), bound.offset),
    )
    assert_allclose(
        sum(c * oracles.monomial(k, 3) for k, c in total.terms.items()),
        bound.witness.matrix,
        atol=1e-9,
    )
    assert -bound.offset - bound.coefficients @ values == pytest.approx(bound.lower, abs=1e-9)
    assert (bound.lower, bound.confidence) == (pytest.approx(0.13854, abs=1e-5), 1)
    for change in ({"lower": bound.lower + 1e-6}, {"offset": bound.offset - 1e-6}):
        with pytest.raises(fg.errors.CertificateError):
            dataclasses.replace(bound, **change).verify()


def test_every_kind_of_observable():
    fermion = [of.get_fermion_operator(bond) for bond in BONDS]
    kinds = [
        fermion,
        [of.jordan_wigner(op) for op in fermion],
        [Pauli("-IXX"), SparsePauliOp("XXI", -1)],
        list(SparsePauliOp(["IXX", "XXI"], [-1, -1])),
        [{"IXX": -1}, -SparseObservable("XXI")],
        [-cirq.X(a) * cirq.X(b) for a, b in itertools.pairwise(cirq.LineQubit.range(3))],
        np.array([of.get_sparse_operator(op, 3).toarray() for op in fermion]),
        [of.get_sparse_operator(op, 3).toarray().tolist() for op in fermion],
        [of.get_sparse_operator(op, 3) for op in fermion],
    ]
    for observables in kinds:
        bound = bound_of(observables, [0.9, 0.9])
        assert bound.lower == pytest.approx(0.14031, abs=1e-5)
        assert_allclose(bound.witness.matrix, bound_of(BONDS, [0.9, 0.9]).witness.matrix, atol=1e-6)


def test_scattered_modes_of_a_large_device():
    def string(a, b, middle="Z"):
        return SparsePauliOp.from_sparse_list(
            [("X" + middle * (b - a - 1) + "X", range(a, b + 1), 1)], 100
        )

    observables = [string(3, 40), string(40, 97), string(3, 40, "I"), M((6,)), M((6, 9), 1j)]
    with pytest.warns(UserWarning, match="left out") as caught:
        bound = bound_of(observables, [0.9, 0.9, 1, 0.5, 0], [[40], [3], [97]])
    assert [str(w.message).split(": observable ")[1][0] for w in caught] == ["3", "2"]
    assert bound.lower == pytest.approx(0.14031, abs=1e-5)
    assert not bound.coefficients[2:].any()
    assert set(bound.witness.to_sparse_pauli_op().paulis) >= {observables[0].paulis[0]}


@pytest.mark.parametrize(
    ("observables", "values"),
    [
        (BONDS, [1.01, 0.9]),
        (BONDS, [1 + 1e-5, 1]),
        ([BONDS[0], M((0, 1), 1j)], [0.8, 0.8]),
        (BONDS * 2, [0.9, 0.9, 0.9, 0.89]),
    ],
)
def test_exact_values_that_fit_no_state(observables, values):
    with pytest.raises(ValueError, match="fit no state.*stds"):
        bound_of(observables, values, n_modes=3)
    assert bound_of(observables, values, n_modes=3, stds=0.1).verify()


def test_values_rounded_outside_the_states_do_not_inflate_the_bound():
    assert 0.207 < bound_of(BONDS, [1 + 1e-8, 1 + 1e-8]).lower <= (np.sqrt(2) - 1) / 2


def test_the_bound_is_the_worst_case_over_the_confidence_region(kitaev):
    z, chi = 2.9351995, np.sqrt(24.995790)  # for 15 values at 95 %
    assert bound_of(*kitaev, stds=0.005).lower == pytest.approx(
        bound_of(*kitaev, margins=0.005 * z).lower, abs=1e-6
    )
    bound = bound_of(*kitaev, stds=0.005**2 * np.eye(15))
    worst = kitaev[1] + 0.005 * chi * bound.coefficients / np.linalg.norm(bound.coefficients)
    assert bound.lower == pytest.approx(bound_of(kitaev[0], worst).lower, abs=1e-5)
    assert bound.verify()
    assert bound.confidence == 0.95
    assert (
        bound_of(*kitaev, stds=0.005, confidence=0.999).lower < bound_of(*kitaev, stds=0.005).lower
    )


def test_sampled_estimates_whose_shots_all_agree_are_not_exact():
    circuit, observables = QuantumCircuit(2), [Pauli("XX"), Pauli("YY"), Pauli("ZZ")]
    circuit.h(0)
    circuit.cx(0, 1)
    pubs = [(circuit, observables)]
    sampled = (
        BackendEstimatorV2(backend=AerSimulator(seed_simulator=0)).run(pubs, precision=0.1).result()
    )
    assert not sampled[0].data.stds.any()
    margin = 2 - 2 * (0.05 / 6) ** (1 / 100)
    expected = bound_of(observables, [1, -1, 1], margins=margin).lower
    assert bound_of(observables, sampled).lower == pytest.approx(expected, abs=1e-6)
    with pytest.raises(ValueError, match="std of 0"):
        bound_of(observables, sampled[0].data.evs, stds=sampled[0].data.stds)

    noisy = StatevectorEstimator(seed=0).run(pubs, precision=0.02).result()
    assert bound_of(observables, noisy[0]).lower == pytest.approx(
        bound_of(observables, noisy[0].data.evs, stds=0.02).lower
    )
    assert bound_of(observables, StatevectorEstimator().run(pubs).result()).lower == pytest.approx(
        0.5, abs=1e-6
    )


def test_reduced_density_matrices_assume_nothing_gaussian():
    vector = oracles.random_matrix(16, 0, 1)[:, 0] * [bin(k).count("1") == 2 for k in range(16)]
    rho = oracles.noisy(oracles.projector(vector), 0.05)
    down = np.array(
        [(oracles.gamma(2 * k, 4) + 1j * oracles.gamma(2 * k + 1, 4)) / 2 for k in range(4)]
    )
    up = down.conj().mT
    one = np.einsum("ab,pbc,qca->pq", rho, up, down)
    two = np.einsum("ab,pbc,qcd,rde,sea->pqrs", rho, up, up, down, down, optimize=True)
    parties = [[0], [1], [3]]
    weak, strong = (
        bound_of(given, parties=parties) for given in (one, of.InteractionRDM(one, two))
    )
    assert weak.lower < strong.lower <= fg.fgmn(rho, parties).upper
    assert (len(weak.labels), len(strong.labels)) == (9, 18)
    for bound in (weak, strong):
        assert -bound.witness.expectation(rho) == pytest.approx(bound.lower, abs=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"values": [1]}, "2 observables and 1 values"),
        ({"values": [np.nan, 0]}, "finite"),
        ({"observables": [M((1, 2)), BONDS[1]]}, "observable 0 .* not Hermitian"),
        ({"stds": [0.1] * 3}, "shape"),
        ({"margins": -1}, "negative"),
        ({"stds": [[1, 2], [2, 1]]}, "no covariance"),
        ({"confidence": 95}, "confidence is 95"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        bound_of(**{"observables": BONDS, "values": [0.9, 0.9]} | arguments)


@pytest.mark.parametrize("n", [5, pytest.param(6, marks=pytest.mark.slow)])
def test_all_one_and_two_body_observables(n):
    state = fg.thermal_state(fg.models.kitaev_chain(40), 2).reduce(range(17, 17 + n))
    observables = monomials(n, [2, 4])
    bound = bound_of(observables, [state.expectation(op) for op in observables])
    assert bound.verify()
    assert 0.9 * fg.fgmn(state).value < bound.lower <= fg.fgmn(state).upper


@pytest.mark.parametrize("std", [1e-2, 1e-3, 3e-4])
def test_a_gap_that_rises_at_first_does_not_end_the_search(std):
    """A small ellipsoid around a nearly pure state is far from where the method starts."""
    rho, observables = oracles.noisy(fg.models.ghz(4).to_matrix(), 0.05), monomials(4, [2, 4, 6, 8])
    bound = bound_of(observables, means(rho, observables), stds=std**2 * np.eye(127))
    assert bound.converged
    assert fg.fgmn(rho).value - 5 * std < bound.lower < fg.fgmn(rho).value


def test_estimated_errors_follow_student_and_hotelling():
    student = scipy.stats.t.isf(0.05 / 4, 4)
    assert bound_of(BONDS, [0.9, 0.9], stds=0.01, n_runs=5).lower == pytest.approx(
        bound_of(BONDS, [0.9, 0.9], margins=0.01 * student).lower, abs=1e-6
    )
    hotelling = np.sqrt(2 * 4 / 3 * scipy.stats.f.isf(0.05, 2, 3))
    assert bound_of(BONDS, [0.9, 0.9], stds=1e-4 * np.eye(2), n_runs=5).lower == pytest.approx(
        bound_of(BONDS, [0.9 - 0.01 * hotelling / np.sqrt(2)] * 2).lower, abs=1e-6
    )


def test_a_singular_covariance_warns_unless_the_observables_are_dependent_so():
    with pytest.warns(DataWarning, match="rank 1 for 2"):
        bound = bound_of(BONDS, [0.9, 0.9], stds=1e-4 * np.array([[1, -1], [-1, 1]]))
    assert bound.lower == pytest.approx(bound_of(BONDS, [0.9, 0.9], stds=0.01).lower)
    sums = np.array([[1, 0], [0, 1], [1, -2]])
    bound = bound_of(
        [*BONDS, BONDS[0] - 2 * BONDS[1]], sums @ [0.9, 0.9], stds=1e-4 * sums @ sums.T
    )
    assert bound.lower == pytest.approx(
        bound_of(BONDS, [0.9, 0.9], stds=1e-4 * np.eye(2)).lower, abs=1e-6
    )


def test_unlucky_values_get_a_wider_region_and_impossible_ones_none():
    assert 0.18 < bound_of(BONDS, [1.03, 1.0], stds=0.01).lower < 0.2072
    with pytest.raises(ValueError, match="fit no state"):
        bound_of(BONDS, [1.05, 1.0], stds=0.01)


def test_parity_odd_values_must_vanish():
    with pytest.warns(DataWarning, match="number 2 is 0.1"):
        bound_of([*BONDS, M((0,))], [0.9, 0.9, 0.1], stds=0.01)
    with pytest.warns(UserWarning, match="left out") as caught:
        bound_of([*BONDS, M((0,))], [0.9, 0.9, 0.02], stds=0.01)
    assert caught[0].category is UserWarning


def test_repeats_narrow_the_box_as_if_all_were_used():
    rng, scales = np.random.default_rng(0), np.tile([1, -2, 0.5, 3], 500)
    values, margins = 0.9 + rng.uniform(-0.05, 0.05, 2000), rng.uniform(0.06, 0.1, 2000)
    observables = [float(scale) * BONDS[k % 2] for k, scale in enumerate(scales)]
    bound = bound_of(observables, scales * values, margins=abs(scales) * margins)
    least = (values - margins).reshape(-1, 2).max(0)
    assert bound.lower == pytest.approx(bound_of(BONDS, least).lower, abs=1e-6)
    assert bound.verify()


def test_a_bare_string_warns_where_its_order_matters():
    assert bound_of(["IXX", "XXI"], [0.9, 0.9]).lower == pytest.approx(0.14031, abs=1e-5)
    with pytest.warns(UserWarning, match="qubit 0 on the right"):
        assert bound_of(["IXX"], [0.9], [[0], [1]]).lower > 0


class TestCorrelationMatrices:
    orbital = np.exp(1j * np.arange(9)) / 3
    matrix = 0.9 * np.outer(orbital, orbital.conj())
    parties = ((0,), (4,), (5,))

    @pytest.mark.parametrize("errors", [{}, {"stds": 0.005}, {"margins": 0.01}])
    def test_the_whole_matrix_is_checked(self, errors):
        assert bound_of(self.matrix, parties=self.parties, **errors).verify()
        with pytest.raises(ValueError, match="occupation 1.8.*summed over spins"):
            bound_of(2 * self.matrix, parties=self.parties, **errors)

    def test_errors_shaped_like_the_matrix_are_no_covariance(self):
        stds = np.full((9, 9), 0.001)
        with pytest.raises(ValueError, match="ambiguous"):
            bound_of(self.matrix, parties=self.parties, stds=stds)
        for parties, given in ((self.parties, (1 + 1j) * stds), (self.parties[:2], stds)):
            expected = bound_of(self.matrix, parties=parties, stds=0.001).lower
            assert bound_of(self.matrix, parties=parties, stds=given).lower == expected > 0

    def test_both_triangles_of_the_errors_count(self):
        matrix, lower = np.array([[0.5, 0.45], [0.45, 0.5]]), np.array([[0, 0], [0.2, 0]])
        found = {bound_of(matrix, margins=own).lower for own in (lower, lower.T, lower + lower.T)}
        assert found == {bound_of(matrix, margins=lower.T).lower} != {bound_of(matrix).lower}

    def test_a_covariance_with_zeros_can_be_no_errors_of_entries(self):
        matrix = self.matrix[:4, :4]
        assert bound_of(matrix, parties=[0, 1], stds=1e-6 * np.eye(4))._proof.data.errors.axes.any()

    @pytest.mark.parametrize("factor", [0.5, -1])
    def test_a_two_body_rdm_in_another_convention(self, factor):
        name = f"{of.config.DATA_DIRECTORY}/H2_6-31g_singlet_0.75"
        rdm, parties = (
            of.MolecularData(filename=name).get_molecular_rdm(use_fci=True),
            [[0], [2, 3]],
        )
        assert bound_of(rdm, parties=parties).verify()
        with pytest.raises(ValueError, match="two-body RDM"):
            bound_of(
                of.InteractionRDM(rdm.one_body_tensor, factor * rdm.two_body_tensor),
                parties=parties,
            )


@pytest.mark.parametrize("decimals", [8, 9])
def test_rounded_values_of_a_singular_state_verify(decimals):
    def swap(i, j):
        return np.eye(16).reshape([2] * 8).swapaxes(i, j).reshape(16, 16)

    swaps = [swap(i, j) for i in range(4) for j in range(i)]
    ground = np.linalg.eigh(swap(0, 1) + swap(1, 2) + swap(2, 3))[1][:, 0]
    values = np.round([ground @ own @ ground for own in swaps], decimals)
    bound = fg.witness_from_observables(swaps, values, fermionic=False)
    assert 0.49 < bound.lower <= fg.gmn(ground).upper
    assert bound.verify()
