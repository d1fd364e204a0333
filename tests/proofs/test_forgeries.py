"""Every edit of a result is rejected, unless docs/format.md names the field as a label."""

import dataclasses

import numpy as np
import oracles
import pytest
from kinds import KINDS, NOISY_W, edits, forged, forgeries, honest

import openfermion_fgmn as fg
from openfermion_fgmn.errors import CertificateError

PROVED = [kind for kind in KINDS if kind not in ("plan", "sweep")]

# Edits on file that leave every claim true: other numbers for the same modes or columns, another
# state with the same value, a looser tolerance, a lower confidence, or data with the same meaning.
HARMLESS = {"tolerance"}
LABELS = ("version", "package_version", "assumptions", "conventions")
OF_BOUNDS = {"confidence", "converged", "values/varying", "counts/rows/flipped"}
HARMLESS_FOR = {
    "sparse": {"parties", "state/sparse_vectors/columns"},
    "gaussian": {"parties"},
    "mixture": {"parties"},
    "stabilizer": {"state/stabilizers/majoranas"},
    "observables": OF_BOUNDS | {"values/stds"},
    "boxes": OF_BOUNDS,
    "counts": OF_BOUNDS,
    "calibrated": OF_BOUNDS,
    "ball": OF_BOUNDS,
    "box": OF_BOUNDS,
    "bins": OF_BOUNDS | {"estimate", "error"},
    "scan": {"converged", "sites_with_spin", "results/tolerance"},
} | {kind: {"converged", "parties"} for kind in KINDS if kind.startswith("regions")}


def is_accepted(make):
    try:
        return make().verify()
    except CertificateError:
        return False


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("kind", PROVED)
def test_edits_on_file(kind, tmp_path):
    path, accepted, tried = tmp_path / "x.fgmn", set(), 0
    for place in forgeries(honest(kind), path):
        tried += 1
        if not set(place.split("/")) & set(LABELS) and is_accepted(lambda: fg.load(path)):
            accepted.add(place)
    assert tried > 25
    assert accepted <= HARMLESS | HARMLESS_FOR.get(kind, set())


def edited(value, shown=()):
    """Copies of a value with one field changed, at any depth, and the name of that field.

    A proof's copy of a field that its result has ``shown`` is never read, so it is left alone.
    """
    if dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            if field.name not in ("partition", "state", "data", "tol", "assumptions", *shown):
                inner = getattr(value, field.name)
                on_face = list(vars(value)) if field.name == "_proof" else []
                for name, other in edited(inner, on_face):
                    yield name or field.name, dataclasses.replace(value, **{field.name: other})
    elif isinstance(value, tuple | np.ndarray) and not len(value):
        return
    elif isinstance(value, tuple):
        yield from (("", (other, *value[1:])) for other in edits(value[0]))
        yield "", value[:-1]
    elif value is not None:
        yield from (("", other) for other in edits(value))
        if isinstance(value, np.ndarray):
            yield "", value[:-1]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("kind", [kind for kind in PROVED if kind != "scan"])
def test_edits_in_memory(kind):
    result = honest(kind)
    accepted = {name: copy for name, copy in edited(result) if is_accepted(lambda c=copy: c)}
    if kind in ("observables", "boxes", "counts", "calibrated", "ball", "box", "bins"):
        assert accepted.pop("confidence").confidence < result.confidence
        assert accepted.pop("converged")
    for label in ("estimate", "error") * (kind == "bins") + ("converged",) * ("regions" in kind):
        accepted.pop(label)
    if kind == "stabilizer":  # its other cuts have the same negativity
        accepted.pop("cut", None)
    assert not accepted


@pytest.mark.parametrize("scale", [1e-12, 1e-6, 1])
def test_a_negative_number_is_no_witness(scale):
    honest_one = honest("tolerance")
    witness = forged(
        honest_one.witness, matrix=-scale * np.eye(8), parts=0 * honest_one.witness._proof.parts
    )
    with pytest.raises(CertificateError, match="must be positive"):
        witness.verify()
    with pytest.raises(CertificateError):
        dataclasses.replace(honest_one, value=1.0, lower=1.0, upper=1.0, witness=witness).verify()


def test_only_the_family_ties_a_death_to_its_parameters():
    death = honest("death")
    ends = death.lower - 0.1, death.upper - 0.1
    moved = forged(death, value=sum(ends) / 2, lower=ends[0], upper=ends[1], parameters=ends)
    assert death.verify(NOISY_W)
    with pytest.raises(CertificateError, match="family"):
        moved.verify(NOISY_W)


@pytest.mark.parametrize("seed", range(10))
def test_a_huge_witness_cannot_hide_a_negative_entry(seed):
    matrix = 1e17 * oracles.random_state(3, seed)
    matrix[5], matrix[:, 5] = 1e-17 * matrix[5], 1e-17 * matrix[:, 5]
    matrix[5, 5] = -0.5
    for kind in ("matrices", "death"):
        true = honest(kind)
        witness = forged(true.witness, matrix=matrix, parts=0 * true.witness._proof.parts)
        forgery = witness
        if kind == "death":
            states = np.array([np.diag(np.eye(8)[5]), true._proof.states[1]])
            forgery = forged(true, witness=witness, states=states)
        with pytest.raises(CertificateError):
            forgery.verify()


def test_a_huge_coefficient_cannot_hide_an_offset():
    full = np.diag(np.eye(8)[7])
    bound = fg.witness_from_observables([full], [0.0], margins=0)
    witness = forged(bound.witness, matrix=1e14 * full, parts=0 * bound.witness._proof.parts)
    data = dataclasses.replace(bound._proof.data, operators=full[None])
    claims = {"coefficients": np.array([1e14]), "offset": -0.5, "lower": 0.5}
    with pytest.raises(CertificateError):
        forged(bound, witness=witness, data=data, **claims).verify()


def test_a_death_that_is_only_nearly_proved_says_so(tmp_path):
    def fading(t):
        vector = np.eye(8)[0] + np.exp(-t) * (np.eye(8)[3] + np.eye(8)[5])
        return vector / np.linalg.norm(vector)

    with pytest.warns(UserWarning, match="may lie further on"):
        fg.save(fg.sudden_death(fading, 1, 25, tol=1e-2), tmp_path / "death")
    assert "strict=False" in repr(fg.load(tmp_path / "death"))
    assert honest("death").strict
