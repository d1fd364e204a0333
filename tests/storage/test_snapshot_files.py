"""Bounds from snapshots on file."""

import numpy as np
import oracles
import pytest
from kinds import forgeries

import openfermion_fgmn as fg
from benchmarks import atoms
from openfermion_fgmn.errors import CertificateError


@pytest.fixture(scope="module")
def bound():
    state = oracles.projector(np.array([0, 0.6, 0.64, 0, 0.48, 0, 0, 0]))
    pulses = [atoms.beam_splitter(3, [bond], phase=np.exp(0.2j)) for bond in [(0, 1), (1, 2)]]
    shots = atoms.snapshots(state, pulses, 2000, np.random.default_rng(0), loss=0.05)
    options = {"windows": [[0, 1], [1, 2]], "loss": 0.05, "misalignment": 0.002}
    return fg.witness_from_snapshots(pulses, shots, **options)


def test_a_bound_comes_back(bound, tmp_path):
    fg.save(bound, tmp_path / "bound.fgmn")
    loaded = fg.load(tmp_path / "bound.fgmn")
    assert loaded.verify()
    assert loaded.lower == bound.lower > 0.1
    assert (repr(loaded), loaded.assumptions) == (repr(bound), bound.assumptions)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_every_edit_is_noticed(bound, tmp_path):
    path = tmp_path / "bound.fgmn"
    accepted = set()
    for place in forgeries(bound, path):
        try:
            fg.load(path).verify()
        except CertificateError:
            continue
        except ValueError:
            assert place == "version"
        accepted.add(place)
    labels = {"version", "package_version", "assumptions", "parties", "dimensions"}
    # The bound is flat near the best stake, so a slightly other one proves the same.
    assert accepted <= labels | {"confidence", "converged", "trials/stake"}
