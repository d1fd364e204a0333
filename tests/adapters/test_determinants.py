import lattice
import numpy as np
import openfermion as of
import oracles
import pytest
from pyscf import ao2mo, fci, gto, mcscf, scf
from qiskit_addon_sqd.fermion import SCIState, solve_sci
from quspin import basis as bases
from quspin.operators import hamiltonian

import openfermion_fgmn as fg

UNCHECKED = {"check_symm": False, "check_herm": False, "check_pcon": False}


def in_quspin(H, basis, spinful):
    """Return a Hamiltonian's matrix in a basis. Up spins move ahead of down spins, with signs."""
    static = []
    for term, c in H.terms.items():
        ups = [own for own in term if not spinful or own[0] % 2 == 0]
        downs = [own for own in term if spinful and own[0] % 2]
        swaps = sum(a[0] % 2 > b[0] % 2 for k, a in enumerate(term) for b in term[k:]) * spinful
        letters = ["".join("-+"[creates] for _, creates in group) for group in (ups, downs)]
        sites = [mode // (1 + spinful) for mode, _ in ups + downs]
        if term:
            static.append(["|".join(letters[: 1 + spinful]), [[c * (-1) ** swaps, *sites]]])
    return hamiltonian(static, [], basis=basis, **UNCHECKED).toarray()


@pytest.mark.parametrize(
    ("make", "spinful", "sector"),
    [
        (lambda: bases.spinless_fermion_basis_1d(8, Nf=3), False, {"n_particles": 3}),
        (lambda: bases.spinless_fermion_basis_1d(8, Nf=[1, 3, 5, 7]), False, {"parity": -1}),
        (lambda: bases.spinless_fermion_basis_general(8, Nf=[0, 2, 4, 6, 8]), False, {"parity": 1}),
        (lambda: bases.spinful_fermion_basis_1d(4, Nf=(2, 1)), True, {"n_particles": 3, "sz": 0.5}),
        (
            lambda: bases.spinful_fermion_basis_general(4, Nf=[(k, k) for k in range(5)]),
            True,
            {"sz": 0},
        ),
    ],
)
def test_quspin_bases(make, spinful, sector):
    basis = make()
    H = lattice.generic(8, 4, pairing="n_particles" not in sector, keeps_sz=spinful)
    vector = np.linalg.eigh(in_quspin(H, basis, spinful))[1][:, 0]
    lattice.agrees(fg.quspin_state(vector, basis), lattice.ground(H, 8, **sector)[1], 1e-11)


RING, SITES = np.roll(np.arange(4), 1), np.arange(4)


@pytest.mark.parametrize(
    ("make", "flux"),
    [
        (lambda: bases.spinful_fermion_basis_1d(4, Nf=(2, 1), kblock=1), 0.3),
        (lambda: bases.spinful_fermion_basis_1d(4, Nf=(2, 2), kblock=0, pblock=-1, sblock=1), 0),
        (lambda: bases.spinful_fermion_basis_1d(4, Nf=(2, 1), kblock=1, pblock=1), 0),
        (lambda: bases.spinful_fermion_basis_general(4, Nf=(1, 2), k=(RING, 3)), 0.3),
        (lambda: bases.spinful_fermion_basis_general(4, Nf=(2, 2), s=(-SITES - 1, 1)), 0.3),
    ],
)
def test_quspin_symmetries_unfold_to_eigenvectors(make, flux):
    basis, H = make(), of.FermionOperator()
    for mode in range(8):
        H += of.FermionOperator(f"{mode}^ {(mode + 2) % 8}", np.exp(1j * flux))
        H += of.FermionOperator(f"{mode}^ {mode} {mode ^ 1}^ {mode ^ 1}", 0.8)
    H += of.hermitian_conjugated(H)
    energies, vectors = np.linalg.eigh(in_quspin(H, basis, True))
    vector = fg.quspin_state(vectors[:, -1], basis).to_vector()
    np.testing.assert_allclose(lattice.matrix(H, 8) @ vector, energies[-1] * vector, atol=1e-12)


@pytest.mark.parametrize("general", [False, True])
def test_quspin_on_many_sites_builds_no_full_vector(general):
    if general:
        basis = bases.spinless_fermion_basis_general(40, Nf=1, k=(np.roll(np.arange(40), 1), 0))
    else:
        basis = bases.spinless_fermion_basis_1d(40, Nf=1, kblock=0)
    assert fg.quspin_state([1], basis).reduce([39, 2]).to_matrix()[1, 2] == pytest.approx(1 / 40)


def test_bad_quspin_input():
    with pytest.raises(TypeError, match="gmn"):
        fg.quspin_state([1, 0], bases.spin_basis_1d(1))
    with pytest.raises(ValueError, match="has 6 states"):
        fg.quspin_state(np.eye(6), bases.spinless_fermion_basis_1d(4, Nf=2))
    with pytest.raises(ValueError, match="mixes even and odd"):
        fg.quspin_state(np.full(4, 0.5), bases.spinless_fermion_basis_1d(2))


def operator_of(one, two):
    """The Hamiltonian of integrals in chemists' order."""
    one, two = of.chem.molecular_data.spinorb_from_spatial(one, two.transpose(0, 2, 3, 1))
    return of.InteractionOperator(0, one, two / 2)


@pytest.fixture(scope="module")
def integrals():
    rng = np.random.default_rng(0)
    one, factors = rng.normal(size=(5, 5)), rng.normal(size=(6, 5, 5)) / 4
    factors += factors.transpose(0, 2, 1)
    return one + one.T, np.einsum("kpq,krs->pqrs", factors, factors)


def test_sqd_and_selected_ci(integrals):
    H, strings = operator_of(*integrals), [fci.cistring.make_strings(range(5), n) for n in (3, 2)]
    exact = lattice.ground(H, 10, 5, 0.5)[1]
    lattice.agrees(fg.as_state(solve_sci(strings, *integrals, 5, (3, 2)).sci_state), exact, 1e-4)
    part = solve_sci((strings[0][:7], strings[1][2:8]), *integrals, 5, (3, 2))
    vector = fg.as_state(part).to_vector()
    assert np.vdot(vector, lattice.matrix(H, 10) @ vector) == pytest.approx(part.energy)

    solver = fci.SCI()
    solver.select_cutoff = solver.ci_coeff_cutoff = 0.3
    energy, selected = solver.kernel(*integrals, 5, (3, 2))
    assert selected.size < 100
    vector = fg.fci_state(selected, 5, (3, 2)).to_vector()
    assert np.vdot(vector, lattice.matrix(H, 10) @ vector) == pytest.approx(energy)
    with pytest.raises(ValueError, match="Check norb and nelec"):
        fg.fci_state(selected, 5, (2, 3))


def test_a_state_too_wide_for_one_integer():
    """Five active orbitals are spread among sixty, with filled ones between them."""
    active, core = [2, 17, 31, 44, 59], (1 << 5 | 1 << 40, 1 << 20)
    small = [fci.cistring.make_strings(range(5), n) for n in (3, 2)]
    table = np.random.default_rng(0).normal(size=(10, 10, 2)) @ [1, 1j]
    table /= np.linalg.norm(table)
    wide = [
        np.array([filled + sum(1 << p for k, p in enumerate(active) if s >> k & 1) for s in own])
        for own, filled in zip(small, core, strict=True)
    ]
    state = fg.as_state(SCIState(table, *wide, 60, (5, 3)))
    assert state.n_modes == 120

    # The same state without its empty orbitals.
    used = sorted([*active, 5, 20, 40])
    packed = [[sum((s >> p & 1) << k for k, p in enumerate(used)) for s in own] for own in wide]
    full = np.zeros((56, 56), complex)
    full[
        np.ix_(*(fci.cistring.strs2addr(8, n, own) for n, own in zip((5, 3), packed, strict=True)))
    ] = table
    narrow = fg.fci_state(full, 8, (5, 3))
    for modes in ([119, 4, 35, 62, 88], [5, 63, 89, 118]):
        same = [2 * used.index(mode // 2) + mode % 2 for mode in modes]
        expected = narrow.reduce(same).to_matrix()
        np.testing.assert_allclose(state.reduce(modes).to_matrix(), expected, atol=1e-14)
    hop = of.FermionOperator
    assert state.expectation(hop("119^ 5") + hop("10^ 10")) == pytest.approx(
        narrow.expectation(hop("15^ 1")) + 1
    )
    assert fg.fgmn(state, fg.orbital_parties([2, 59, 31]), tol=1e-4).verify()


def test_unsorted_strings_warn():
    with pytest.warns(UserWarning, match="Sort them"):
        fg.as_state(SCIState(np.eye(2) / np.sqrt(2), np.array([2, 1]), np.array([1, 2]), 2, (1, 1)))


@pytest.mark.parametrize("method", [mcscf.CASCI, mcscf.CASSCF])
def test_active_spaces_of_pyscf(method):
    molecule = gto.M(atom="Li 0 0 0; H 0 0.2 1.7; H 0.9 0 3", basis="sto3g", spin=1, verbose=0)
    solver = method(oracles.converged(scf.ROHF(molecule)), 4, 3)
    with pytest.raises(ValueError, match="kernel"):
        fg.as_state(solver)
    solver.fcisolver.conv_tol = 1e-14
    oracles.converged(solver)
    one, core = solver.get_h1eff()
    H = operator_of(one, ao2mo.restore(1, solver.get_h2eff(), 4))
    energy, vector = lattice.ground(H, 8, 3, 0.5)
    assert energy + core == pytest.approx(solver.e_tot)
    lattice.agrees(fg.as_state(solver), vector, 1e-3 if method is mcscf.CASSCF else 1e-6)
    solver.ci = [solver.ci] * 2
    with pytest.raises(ValueError, match="2 states"):
        fg.as_state(solver)
