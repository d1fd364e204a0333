import itertools

import lattice
import numpy as np
import openfermion as of
import oracles
import pytest

import openfermion_fgmn as fg
from openfermion_fgmn.errors import DegeneracyWarning


def determinant(orbitals):
    """The amplitudes of a Slater determinant are its minors."""
    n, k = orbitals.shape
    vector = np.zeros(2**n, complex)
    for rows in itertools.combinations(range(n), k):
        vector[sum(2 ** (n - 1 - row) for row in rows)] = np.linalg.det(orbitals[list(rows)])
    return vector


def same_ray(a, b):
    return abs(np.vdot(a, b)) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("filled", [0, 1, 3, 6])
def test_slater_determinants(filled):
    orbitals = np.linalg.qr(oracles.random_matrix(7, filled))[0][:, :filled]
    state = fg.slater_state(orbitals)
    lattice.agrees(state, determinant(orbitals), 1e-13)
    assert same_ray(state.to_vector(), determinant(orbitals))


def test_orbitals_with_two_readings():
    with pytest.raises(ValueError, match="transpose"):
        fg.slater_state(np.eye(4)[:2])
    with pytest.raises(ValueError, match="dependent"):
        fg.slater_state(np.ones((4, 2)))
    with pytest.warns(UserWarning, match="orthonormal"):
        fg.slater_state([[1], [1]])
    with pytest.warns(UserWarning, match="every mode is filled"):
        fg.slater_state(np.eye(3))


@pytest.mark.parametrize("parity", [1, -1])
def test_correlations_and_pairing(parity):
    H = lattice.generic(6, 3, pairing=True, interacting=False)
    vector = lattice.ground(H, 6, parity=parity)[1]

    def means(word):
        operators = (of.FermionOperator(word.format(i, j)) for i in range(6) for j in range(6))
        return np.reshape(
            [np.vdot(vector, lattice.matrix(o, 6) @ vector) for o in operators], (6, 6)
        )

    state = fg.gaussian_state(correlations=means("{}^ {}"), pairing=means("{} {}"))
    lattice.agrees(state, vector, 1e-13)
    assert same_ray(state.to_vector(), vector)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"correlations": 2 * np.eye(2)}, "sum over spins"),
        ({"correlations": [[0.5, 0.1], [0, 0.5]]}, "Hermitian"),
        ({"correlations": np.eye(2) / 2, "pairing": np.ones((2, 2))}, "antisymmetric"),
        ({"correlations": np.eye(2) / 2, "pairing": np.zeros((3, 3))}, "shape"),
        ({"pairing": np.zeros((2, 2))}, "either"),
    ],
)
def test_bad_correlations(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fg.gaussian_state(**options)


def test_every_state_gives_its_covariance_and_pure_ones_their_vector():
    H = lattice.generic(6, 1)
    vector = lattice.ground(H, 6, 3)[1]
    for state in (fg.ground_state(H, n_particles=3), fg.as_state(vector)):
        np.testing.assert_allclose(state.covariance(), lattice.covariance(vector), atol=1e-12)
        np.testing.assert_allclose(
            state.reduce([0, 1]).covariance(), lattice.covariance(vector)[:4, :4], atol=1e-12
        )
        assert same_ray(state.to_vector(), vector)
        with pytest.raises(ValueError, match="mixed"):
            state.reduce([0, 1, 4]).to_vector()


@pytest.mark.parametrize("seed", range(6))
def test_the_vector_of_a_stabilizer_state(seed):
    rng = np.random.default_rng(seed)
    pairs = np.sort(rng.permutation(8).reshape(4, 2)).tolist()
    state = fg.stabilizer_state(
        [of.MajoranaOperator(tuple(p), rng.choice([1j, -1j])) for p in pairs]
    )
    np.testing.assert_allclose(oracles.projector(state.to_vector()), state.to_matrix(), atol=1e-14)


def hopping(matrix):
    return of.QuadraticHamiltonian(matrix)


@pytest.mark.parametrize("sz", [None, 1])
def test_an_open_shell_is_the_mixture_of_its_fillings(sz):
    """Five fermions in a shell of twelve orbitals, or of six for each spin."""
    n, rng = 16, np.random.default_rng(1)
    levels = np.array([-1, 0, 0, 0, 0, 0, 0, 1.0])
    unitary = np.zeros((n, n), complex)
    for spin in (0, 1):
        unitary[spin::2, spin::2] = np.linalg.qr(oracles.random_matrix(8, spin))[0]
    if sz is None:
        unitary = np.linalg.qr(oracles.random_matrix(n, 2))[0]
    H = hopping(unitary * levels.repeat(2) @ unitary.conj().T)
    total, sz = (7, None) if sz is None else (7, 0.5)
    with pytest.warns(DegeneracyWarning, match="792-fold" if sz is None else "300-fold"):
        state = fg.ground_state(H, n_particles=total, sz=sz, spin_order="interleaved")
    assert state.energy == pytest.approx(-2)
    ways = itertools.combinations(range(2, 14), 5)
    ways = [way for way in ways if sz is None or sum(k % 2 for k in way) == 2]
    modes = rng.permutation(n)[:5]
    members = [fg.slater_state(unitary[:, [0, 1, *way]]).reduce(modes) for way in ways]
    expected = np.mean([member.to_matrix() for member in members], axis=0)
    np.testing.assert_allclose(state.reduce(modes).to_matrix(), expected, atol=1e-13)
    operator = lattice.generic(5, 0, reach=5)
    assert state.reduce(modes).expectation(operator) == pytest.approx(
        np.trace(lattice.matrix(operator, 5) @ expected)
    )


def test_the_half_filled_square_lattice(tmp_path):
    H = of.fermi_hubbard(8, 8, 1.0, 0.0)
    with pytest.warns(DegeneracyWarning, match="11778624-fold"):
        state = fg.ground_state(H, n_particles=64, sz=0)
    assert state.expectation(H) == pytest.approx(state.energy)
    result = fg.fgmn(state, fg.orbital_parties([0, 1, 9]))
    fg.save(result, tmp_path / "result")
    assert fg.load(tmp_path / "result").verify()
    moved = fg.fgmn(state, fg.orbital_parties([63, 56, 0]))
    assert result.value == pytest.approx(moved.value, abs=1e-7)
    assert result.value > 0.01
