import lattice
import numpy as np
import oracles
import pytest

import openfermion_fgmn as fg

qtn = pytest.importorskip("quimb.tensor")


def in_quimb(tensors):
    ends = tensors[0][0], tensors[-1][..., 0]
    return qtn.MatrixProductState([ends[0], *tensors[1:-1], ends[1]], shape="lpr")


@pytest.mark.parametrize("axes", ["lpr", "lrp", "prl"])
def test_axes_are_read_by_their_names(axes):
    """At bond dimension 2, the shapes do not show the order."""
    rng = np.random.default_rng(0)
    even = np.indices((2, 2, 2)).sum(0) % 2 == 0
    tensors = list(rng.normal(size=(6, 2, 2, 2, 2)) @ [1, 1j] * even)
    mps = in_quimb(tensors)
    mps.permute_arrays(axes)
    vector = np.ravel(mps.to_dense()) / mps.norm()
    before = [array.copy() for array in mps.arrays]
    for state in (fg.as_state(mps), fg.mps_state(mps)):
        lattice.agrees(state, vector, 1e-12)
    assert all(map(np.array_equal, before, mps.arrays))


def test_qubits_are_traced_as_qubits_and_modes_as_modes():
    vector = oracles.random_vector(5, 1)
    mps, parties = in_quimb(lattice.tensors(vector, 2)), [0, 2, 4]
    for measure in (fg.gmn, fg.fgmn):
        np.testing.assert_allclose(
            measure(mps, parties).state, measure(vector, parties).state, atol=1e-10
        )


def test_spins_and_sites_with_spin():
    spins = qtn.MPS_rand_state(4, 3, phys_dim=3, seed=1)
    expected = fg.gmn(np.ravel(spins.to_dense()), [0, 2], dims=[3] * 4).value
    assert fg.gmn(spins, [0, 2]).value == pytest.approx(expected, abs=1e-9)

    vector = oracles.random_vector(6, 2)
    mps = in_quimb(lattice.tensors(vector, 4))
    with pytest.raises(ValueError, match="mps_state, with kets="):
        fg.as_state(mps)
    lattice.agrees(fg.mps_state(mps, kets=("empty", "down", "up", "full")), vector, 1e-10)


def test_what_is_no_open_chain():
    with pytest.raises(ValueError, match="not a ring"):
        fg.as_state(qtn.MPS_rand_state(4, 2, cyclic=True, seed=0))
    gated = qtn.MPS_w_state(4).gate(np.diag([1.0, -1.0]), 1, contract=False)
    with pytest.raises(ValueError, match="Contract"):
        fg.as_state(gated)
    with pytest.raises(ValueError, match="mixes even and odd"):
        fg.as_state(qtn.MPS_rand_state(4, 2, seed=0))
