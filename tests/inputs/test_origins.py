"""A reduced state remembers where its modes were, through further steps and through a file."""

from pathlib import Path

import numpy as np
import openfermion as of
import pytest

import openfermion_fgmn as fg

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PARTIES = [[0], [1], [2]]


@pytest.fixture(scope="module")
def chain():
    orbitals, _ = np.linalg.qr(np.random.default_rng(5).normal(size=(7, 3, 2)) @ [1, 1j])
    return fg.slater_state(orbitals)


def hubbard(spin_order):
    H = of.fermi_hubbard(4, 1, 1.0, 4.0, periodic=False) + of.FermionOperator("0^ 0", 0.7)
    H = H if spin_order == "interleaved" else of.reorder(H, of.up_then_down)
    return fg.ground_state(H, n_particles=4, sz=0, spin_order=spin_order)


def test_two_steps_count_like_one(chain):
    result = fg.fgmn(chain, [[1], [2], [4]])
    same = chain.reduce([4, 1, 2, 6]).reduce([1, 2, 0])
    assert result.witness.expectation(same) == pytest.approx(-result.value, abs=1e-6)
    with pytest.warns(UserWarning, match=r"reduced to the modes \[4, 1, 2\]"):
        result.witness.expectation(chain.reduce([4, 1, 2, 6]).reduce([0, 1, 2]))


def test_a_witness_of_a_part_warns_beside_the_whole(chain, tmp_path):
    part = chain.reduce([2, 3, 4])
    fg.save(fg.fgmn(part, PARTIES), tmp_path / "saved")
    result = fg.load(tmp_path / "saved")
    assert result.witness.expectation(part) == pytest.approx(-result.value, abs=1e-6)
    with pytest.warns(UserWarning, match=r"were the modes \[2, 3, 4\] of 7"):
        result.witness.expectation(chain)
    first = fg.fgmn(chain.reduce([0, 1, 2]), PARTIES)
    assert first.witness.expectation(chain) == pytest.approx(-first.value, abs=1e-6)


def test_parts_in_two_spin_orders_are_compared_by_site_and_spin():
    result = fg.fgmn(hubbard("blocks"), PARTIES)  # the up spins of three sites
    interleaved = hubbard("interleaved")
    same = result.witness.expectation(interleaved.reduce([0, 2, 4]))
    assert same == pytest.approx(-result.value, abs=1e-6)
    result.witness.expectation(interleaved.reduce([2, 4, 6]))  # a shifted copy
    for modes in ([0, 1, 2], [4, 2, 0], [0, 2, 5]):
        with pytest.warns(UserWarning, match="may be other sites and spins"):
            result.witness.expectation(interleaved.reduce(modes))


def test_a_stored_file_keeps_the_origins_and_the_former_basis():
    """Its state was the sites 1 and 2 of a vector of ffsim on three."""
    result = fg.load(Path(__file__).parents[1] / "format3" / "origins.fgmn")
    assert result.verify()
    whole = fg.ground_state(of.fermi_hubbard(3, 1, 1.0, 4.0, periodic=False), n_particles=2)
    with pytest.warns(UserWarning, match=r"were the modes \[2, 3, 4, 5\] of 6"):
        result.witness.expectation(whole)
    with pytest.warns(UserWarning, match="converted from the basis of PySCF or ffsim"):
        result.witness.expectation(result.state.to_matrix())
