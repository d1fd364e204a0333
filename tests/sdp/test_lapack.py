"""The calls of LAPACK, through SciPy's pointers and through its public wrappers."""

import numpy as np
import pytest

from openfermion_fgmn.linalg import lapack

pytestmark = pytest.mark.usefixtures("route")
SHAPES = [(1, 5), (1, 90), (3, 5), (2, 21)]  # the matrices in a stack, and their size


@pytest.fixture(params=["pointers", "no pointers", "other integers"])
def route(request, monkeypatch):
    if request.param == "no pointers":
        monkeypatch.delattr(lapack.cython_lapack, "__pyx_capi__")
    if request.param == "other integers":
        signature = lapack._signature
        monkeypatch.setattr(lapack, "_signature", lambda c: signature(c.replace("int", "int64_t")))
    lapack._routine.cache_clear()
    if request.param != "pointers":
        assert not any(map(lapack._routine, lapack._SIGNATURES))
    elif not all(map(lapack._routine, lapack._SIGNATURES)):
        pytest.skip("this SciPy exports no pointers that can be used")
    yield
    lapack._routine.cache_clear()


def positive(count, size):
    rows = np.random.default_rng(size).normal(size=(count, 2 * size, size))
    return rows.mT @ rows


@pytest.mark.parametrize(("count", "size"), SHAPES)
def test_a_gram_matrix_is_added_in_place(count, size):
    rows = np.random.default_rng(0).normal(size=(count, size, 7)).mT  # not contiguous
    lower = positive(count, size)
    expected = lower + np.einsum("bki,bkj->bij", rows, rows)
    lapack.add_gram(lower, rows)
    np.testing.assert_allclose(np.tril(lower), np.tril(expected), atol=1e-11)


@pytest.mark.parametrize(("count", "size"), SHAPES)
def test_a_factor_solves_and_inverts_from_the_lower_triangle_alone(count, size):
    matrices = positive(count, size)
    inverses = np.linalg.inv(matrices + 0.25 * matrices * np.eye(size))
    vectors = np.random.default_rng(1).normal(size=(count, size))
    factor = lapack.Cholesky(np.tril(matrices), shift=0.25)
    corner = factor.inverse_corner(size - 2)
    np.testing.assert_allclose(np.tril(corner), np.tril(inverses[:, 2:, 2:]), atol=1e-13)
    expected = np.einsum("bij,bj->bi", inverses, vectors)
    np.testing.assert_allclose(factor.solve(vectors), expected, atol=1e-13)


@pytest.mark.parametrize(("count", "size"), SHAPES)
def test_an_indefinite_matrix_is_refused(count, size):
    matrices = positive(count, size)
    matrices[-1, -1, -1] = -1
    with pytest.raises(np.linalg.LinAlgError):
        lapack.Cholesky(matrices, shift=0)
