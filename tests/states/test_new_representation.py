"""A kind of state that defines only the abstract methods works with all the defaults."""

from dataclasses import dataclass

import numpy as np
import pytest

from openfermion_fgmn.errors import CertificateError
from openfermion_fgmn.proofs import formulas
from openfermion_fgmn.proofs.partition import Partition
from openfermion_fgmn.proofs.valid_states import require_state
from openfermion_fgmn.states.columns import as_columns
from openfermion_fgmn.states.dense import Matrix
from openfermion_fgmn.states.representation import Representation
from openfermion_fgmn.states.rotation import kept_matrix


@dataclass(frozen=True)
class Minimal(Representation):
    inner: Matrix

    @property
    def n_modes(self):
        return self.inner.n_modes

    def reduce(self, modes):
        return Minimal(self.inner.reduce(modes))

    def matrix(self):
        return self.inner.matrix()

    def expectation(self, polynomial):
        return self.inner.expectation(polynomial)


# One fermion on two modes: Schmidt weights 0.36 and 0.64, and a negativity of 0.48
VECTOR = np.array([0, 0.6, 0.8j, 0])
STATE = Minimal(Matrix(np.outer(VECTOR, VECTOR.conj())))
PARTIES = Partition(((0,), (1,)), (2, 2), fermionic=True, of_fermions=True)


def test_the_defaults_give_the_right_numbers():
    assert STATE.entropy_of([1]) == pytest.approx(-0.36 * np.log(0.36) - 0.64 * np.log(0.64))
    assert formulas.least_negativity(STATE, PARTIES) == pytest.approx(0.48)
    assert as_columns(STATE).matrix() == pytest.approx(STATE.matrix())
    unrotated = kept_matrix(STATE, PARTIES.parties, [np.eye(2), np.eye(2)])
    assert unrotated == pytest.approx(STATE.matrix())


def test_a_kind_without_its_own_check_is_no_certificate():
    assert not formulas.is_flat(STATE, PARTIES)
    with pytest.raises(CertificateError, match="not a Minimal"):
        require_state(STATE, PARTIES)
