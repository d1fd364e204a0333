"""Arrays of other libraries, their precision, and their repair."""

import cvxpy as cp
import jax.numpy as jnp
import numpy as np
import oracles
import pytest
import qutip
from numpy.testing import assert_allclose

import openfermion_fgmn as fg

RHO, PSI = oracles.random_state(3, 0, 2), oracles.random_vector(3, 0)


def test_single_precision_is_forgiven_its_own_rounding_and_no_more():
    assert fg.fgmn(jnp.array(PSI)).value == pytest.approx(fg.fgmn(PSI).value, abs=1e-6)
    drifted = 1.00002 * RHO
    assert fg.fgmn(drifted.astype(np.complex64)).value == pytest.approx(
        fg.fgmn(RHO).value, abs=1e-3
    )
    for array in (drifted, (1.01 * RHO).astype(np.complex64)):
        with pytest.raises(ValueError, match="nearest_state"):
            fg.as_state(array)


def test_qutip_objects():
    a, c = qutip.fdestroy(3, 0), qutip.fdestroy(3, 2)
    ket = (a.dag() + 2j * c.dag()) * qutip.basis([2, 2, 2]) / np.sqrt(5)
    for form in (ket, ket.dag(), qutip.ket2dm(ket)):
        assert_allclose(fg.as_state(form), oracles.projector([0, 2j, 0, 0, 1, 0, 0, 0]), atol=1e-15)
    assert fg.as_state(ket).expectation(a.dag() * c) == pytest.approx(0.4j)
    qudits = qutip.rand_ket([4, 2], seed=0)
    assert fg.gmn(qudits).value == fg.gmn(qudits.full(), dims=[4, 2]).value
    with pytest.raises(ValueError, match=r"sizes \(4, 2\)"):
        fg.fgmn(qudits)


@pytest.mark.parametrize("fermionic", [True, False])
def test_the_nearest_state_is_nearest(fermionic):
    noisy = RHO + 0.01 * oracles.random_matrix(8, 1)
    with pytest.warns(UserWarning, match="estimate, not a bound"):
        repaired = fg.nearest_state(noisy, fermionic=fermionic)
    x = cp.Variable((8, 8), hermitian=True)
    mixing = oracles.parities(3)[:, None] != oracles.parities(3)
    rules = [x >> 0, cp.trace(x) == 1, *[x[mixing] == 0] * fermionic]
    least = oracles.minimum(cp.norm(x - noisy, "fro"), rules)
    assert repaired.distance == pytest.approx(least, abs=1e-6)
    assert np.linalg.norm(np.asarray(repaired) - noisy) == pytest.approx(repaired.distance)
    assert (fg.fgmn if fermionic else fg.gmn)(repaired).verify()


def test_qubits_are_not_repaired_into_fermions():
    with pytest.raises(ValueError, match="fermionic=False"):
        fg.nearest_state(oracles.projector([1, 0, 0, 0, 0, 0, 0, 1]))


def test_bare_modes_are_parties():
    assert fg.fgmn(RHO, [0, 2]).parties == ((0,), (2,))
    assert fg.fgmn(RHO, [np.int64(1), [0, 2]]).parties == ((1,), (0, 2))
