import numpy as np
import oracles
import pytest
from numpy.testing import assert_allclose
from openfermion import MajoranaOperator as M

import openfermion_fgmn as fg


def random_group(n, count, seed):
    """Return commuting even monomials with random signs, and their state."""
    rng, words, rho = np.random.default_rng(seed), [], np.eye(2**n) / 2**n
    while len(words) < count:
        indices = tuple(sorted(rng.choice(2 * n, 2 * rng.integers(1, n), replace=False).tolist()))
        phase = rng.choice([1, -1]) * 1j ** (len(indices) // 2)
        op = phase * oracles.monomial(indices, n)
        if np.allclose(op @ rho, rho @ op) and abs(np.trace(op @ rho)) < 0.5:
            words.append(M(indices, phase))
            rho = rho + op @ rho
    return words, rho


@pytest.mark.parametrize("seed", range(8))
def test_the_rank_formula_matches_the_matrix(seed):
    words, rho = random_group(4, 2 + seed % 3, seed)
    state = fg.stabilizer_state([*words, words[0] * words[1]], 4)
    assert_allclose(state, rho, atol=1e-14)
    assert_allclose(state.reduce([3, 0, 2]), oracles.reduced(rho, [3, 0, 2]), atol=1e-14)
    assert state.expectation(words[0] * words[1] + M((0, 5), 1j)) == pytest.approx(
        1 + np.trace(1j * oracles.monomial((0, 5), 4) @ rho)
    )
    negativities = [oracles.negativity(rho, side) for side in oracles.sides([[0], [1], [2], [3]])]
    for side, expected in zip(oracles.sides([[0], [1], [2], [3]]), negativities, strict=True):
        assert fg.fermionic_negativity(state, side) == pytest.approx(expected, abs=1e-12)
    result = fg.fgmn(state)
    assert result.value == pytest.approx(min(negativities), abs=1e-12)
    assert result.verify()
    assert -result.witness.expectation(rho) == pytest.approx(result.lower, abs=1e-5)


def test_the_papers_examples():
    example = fg.models.stabilizer_example()
    assert (fg.fgmn(example).value, fg.gmn(example).upper) == (0.5, 0)
    assert fg.fgmn(fg.models.dimer(5)).value == pytest.approx((np.sqrt(2) - 1) / 2)


def test_sixteen_parties_of_hundreds_of_modes():
    parties = np.arange(320).reshape(16, 20)
    assert fg.fgmn(fg.models.dimer(400), parties).value == pytest.approx((np.sqrt(2) - 1) / 2)
    apart = fg.min_cut_negativity(fg.models.dimer(400), [[0, 1], [2, 3], [300]])
    assert (apart.value, apart.cut) == (0, ((0, 1, 2, 3), (300,)))


@pytest.mark.parametrize(
    ("generators", "message"),
    [
        ([M((0, 1, 2), 1j)], "odd"),
        ([M((0, 1))], "not Hermitian"),
        ([M((0, 1), 2j)], "square 1"),
        ([M((0, 1), 1j), M((1, 2), 1j)], "0 and 1 do not commute"),
        ([M((0, 1), 1j), M((2, 3), 1j), M((0, 1, 2, 3))], "inconsistent"),
        ([M((0, 1), 1j) + M((2, 3), 1j)], "2 terms"),
    ],
)
def test_bad_generators(generators, message):
    with pytest.raises(ValueError, match=message):
        fg.stabilizer_state(generators)
