"""Plans that choose among pulses."""

import numpy as np
import openfermion as of
import oracles
import pytest

import openfermion_fgmn as fg
from benchmarks import atoms
from openfermion_fgmn.errors import ConvergenceWarning

KET = np.array([0, 0.6, 0.64j, 0, 0.48j, 0, 0, 0])
# Modes 0 and 1 have a real coherence, and 1 and 2 an imaginary one. Pulses 1 and 4 see those.
PULSES = [atoms.beam_splitter(3, [bond], phase=p) for bond in [(0, 1), (1, 2)] for p in (1, 1j)]
PULSES = [np.eye(3), *PULSES, PULSES[0]]


def test_a_plan_finds_the_useful_pulses_and_foresees_its_bound(tmp_path):
    plan = fg.plan_measurements(KET, pulses=PULSES, shots=6000, max_settings=2, loss=0.05)
    assert plan.settings == (1, 4)
    assert sum(plan.shots) == 6000
    assert plan.verify()

    rng = np.random.default_rng(0)
    shots = [
        atoms.snapshots(oracles.projector(KET), [PULSES[position]], n_shots, rng, loss=0.05)[0]
        for position, n_shots in zip(plan.settings, plan.shots, strict=True)
    ]
    bound = plan.bound(shots)
    assert bound.verify()
    assert 0.2 < bound.lower < fg.fgmn(KET).value
    assert bound.lower == pytest.approx(plan.expected_lower, abs=0.04)
    assert any("rate 0.05" in sentence for sentence in bound.assumptions)

    fg.save(plan, tmp_path / "plan.fgmn")
    loaded = fg.load(tmp_path / "plan.fgmn")
    assert (repr(loaded), loaded.assumptions) == (repr(plan), plan.assumptions)
    assert loaded.bound(shots).lower == pytest.approx(bound.lower, abs=1e-6)
    with pytest.raises(ValueError, match="1 entries, but there are 2 pulses"):
        plan.bound(shots[:1])
    with pytest.raises(ValueError, match="have 2 columns"):
        plan.bound([images[:, :2] for images in shots])


def test_plans_that_fall_short_say_so():
    with pytest.warns(UserWarning, match="no choice of at most"):
        assert fg.plan_measurements(KET, pulses=[None]).expected_lower == 0
    with pytest.warns(ConvergenceWarning, match="time limit"):
        plan = fg.plan_measurements(KET, pulses=PULSES, max_settings=3, time_limit=0)
    assert len(plan.settings) == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pulses": PULSES, "calibrate": True}, "apply to Pauli settings"),
        ({"pulses": PULSES, "fermionic": False}, "apply to Pauli settings"),
        ({"pulses": []}, "pulses is empty"),
        ({"pulses": [np.eye(4)]}, "there are 3 modes"),
        ({"pulses": [None], "detector": "parity"}, "sites of two modes"),
        ({"loss": 0.1}, "applies to a plan of pulses"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        fg.plan_measurements(KET, **options)


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_target_that_only_seems_to_have_spin_may_be_called_spinless():
    dimer = of.FermionOperator("0^ 1") + of.FermionOperator("1^ 0")
    layers = fg.ground_state(dimer + of.reorder(dimer, lambda mode, _: mode + 2), n_particles=2)
    hops = [of.FermionOperator("0^ 1", phase) for phase in (1, 1j)]
    pulses = [None, *((hop + of.hermitian_conjugated(hop), np.pi / 4) for hop in hops)]
    plan = fg.plan_measurements(layers, [[0], [1]], pulses=pulses, spin_order="spinless")
    assert 0.4 < plan.expected_lower < 0.5
