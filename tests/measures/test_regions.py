from dataclasses import replace

import lattice
import numpy as np
import openfermion as of
import oracles
import pytest
from kinds import forged

import openfermion_fgmn as fg
from openfermion_fgmn.errors import CertificateError, DegeneracyWarning

PARTIES = [[0, 5, 3], [1, 2, 7, 9], [4, 8]]


def small_mean(columns, bounds):
    """Expand the small witness in Majoranas, and put the kept combinations in their place."""
    n = len(columns).bit_length() - 1
    gammas = [
        lattice.matrix(of.get_fermion_operator(of.MajoranaOperator((k,))), n) for k in range(2 * n)
    ]
    kept = [
        sum(
            c * gammas[2 * mode + k]
            for c, (mode, k) in zip(
                row, [(m, k) for m in sorted(party) for k in (0, 1)], strict=True
            )
        )
        for rows, party in zip(bounds.witness.kept, bounds.parties, strict=True)
        for row in rows
    ]
    total = 0
    for word, coefficient in bounds.witness.small.to_majorana_operator().terms.items():
        moved = columns
        for k in word[::-1]:
            moved = kept[k] @ moved
        total += coefficient * np.vdot(columns, moved)
    return total.real


@pytest.fixture(scope="module")
def interacting():
    return lattice.ground(lattice.generic(10, 0, pairing=True, reach=4), 10, parity=-1)[1]


@pytest.mark.parametrize("keep", [1, [2, 1, 2]])
@pytest.mark.parametrize(
    "form", ["vector", "spinless chain", "spinful chain", "gaussian", "matrix"]
)
def test_the_lifted_witness_has_its_mean_on_the_large_state(interacting, form, keep, tmp_path):
    vector = state = interacting
    if form == "gaussian":
        state = fg.ground_state(lattice.generic(10, 1, pairing=True, interacting=False), parity=1)
        vector = state.to_vector()
    elif form == "matrix":
        state = oracles.projector(vector)
    elif form != "vector":
        kets = ("empty", "down", "up", "full") if form == "spinful chain" else None
        state = fg.mps_state(lattice.tensors(vector, 4 if kets else 2), kets=kets)
    bounds = fg.region_bounds(state, PARTIES, keep=keep, rounds=1)
    assert 0.01 < bounds.lower == pytest.approx(-small_mean(vector, bounds), abs=1e-10)
    assert bounds.witness.expectation(state) == pytest.approx(-bounds.lower, abs=1e-10)
    assert bounds.upper == pytest.approx(fg.min_cut_negativity(vector, PARTIES).value)
    fg.save(bounds, tmp_path / "bounds")
    assert fg.load(tmp_path / "bounds").verify()


def test_the_bounds_enclose_the_measure():
    state = fg.thermal_state(lattice.generic(7, 2, pairing=True, interacting=False), 4)
    parties = [[6, 0], [1, 4], [3]]
    exact, some = fg.fgmn(state, parties), fg.region_bounds(state, parties, keep=1)
    first = fg.region_bounds(state, parties, keep=1, rounds=0)
    assert 0 < first.lower < some.lower < exact.value < some.upper
    assert fg.region_bounds(state, parties).lower == pytest.approx(exact.value, abs=2e-5)


@pytest.mark.parametrize("seed", range(4))
def test_a_lifted_witness_is_positive_on_products(interacting, seed):
    witness = fg.region_bounds(interacting, [[0, 3], [1, 4], [2]], keep=1, rounds=0).witness
    for side in ([0, 3], [1, 4], [2]):
        assert witness.expectation(oracles.random_product(5, side, seed)) >= -1e-12


@pytest.mark.parametrize(
    ("size", "keep", "lower", "upper"), [(3, 1, 0.1538, 0.2542), (10, 2, 0.2902, 0.3761)]
)
def test_reference_values_of_the_kitaev_chain(size, keep, lower, upper):
    chain, first = fg.ground_state(fg.models.kitaev_chain(1000)), (1000 - 3 * size) // 2
    bounds = fg.region_bounds(
        chain, first + np.arange(3 * size).reshape(3, -1), keep=keep, rounds=0
    )
    assert (bounds.lower, bounds.upper) == pytest.approx((lower, upper), abs=3e-4)


def test_no_worse_than_the_nearest_sites_or_than_one_spin():
    chain = fg.ground_state(of.fermi_hubbard(6, 1, 1.0, 8.0, periodic=False), n_particles=6)
    bounds = fg.region_bounds(chain, fg.orbital_parties([[0, 1], 2, [3, 4, 5]]), rounds=0)
    assert bounds.lower > fg.fgmn(chain, fg.orbital_parties([1, 2, 3])).value - 2e-5
    free = fg.ground_state(of.fermi_hubbard(30, 1, 1.0, 0.0, periodic=False), n_particles=30)
    regions = np.arange(6, 54).reshape(3, -1)
    both, up = (fg.region_bounds(free, own, rounds=0) for own in (regions, regions[:, ::2]))
    assert both.lower > up.lower - 2e-5


def test_an_open_shell_has_no_upper_bound(tmp_path):
    with pytest.warns(DegeneracyWarning):
        sea = fg.ground_state(of.fermi_hubbard(8, 8, 1.0, 0.0, spinless=True), n_particles=32)
    bounds = fg.region_bounds(sea, [range(8), range(8, 16), range(16, 24)], keep=1, rounds=0)
    fg.save(bounds, tmp_path / "bounds")
    assert fg.load(tmp_path / "bounds").verify()
    assert 0 < bounds.lower < bounds.upper == np.inf


def test_forged_bounds_are_rejected(interacting):
    bounds = fg.region_bounds(interacting, PARTIES, keep=1, rounds=0)
    witness, other = bounds.witness, fg.as_state(oracles.random_vector(9, 0))._held
    for change in (
        {"lower": bounds.lower + 1e-7},
        {"upper": bounds.upper - 1e-7},
        {"upper": np.inf},
        {"state": other},
        {"witness": replace(witness, kept=(1.01 * witness.kept[0], *witness.kept[1:]))},
        {"witness": replace(witness, kept=(witness.kept[0][::-1], *witness.kept[1:]))},
        {
            "witness": replace(
                witness, small=replace(witness.small, matrix=1.1 * witness.small.matrix)
            )
        },
    ):
        with pytest.raises(CertificateError):
            forged(bounds, **change).verify()


def test_bad_options():
    with pytest.raises(ValueError, match="2 numbers for 3 parties"):
        fg.region_bounds(fg.models.w(3), None, keep=[1, 1])
    with pytest.raises(ValueError, match="keep is 0"):
        fg.region_bounds(fg.models.w(3), None, keep=0)
