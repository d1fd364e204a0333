"""FCIDUMP files: the symmetry that they have, every field of the header, and lost ends."""

import itertools

import numpy as np
import openfermion as of
import pytest
from numpy.testing import assert_allclose

import openfermion_fgmn as fg

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

HEADER = "&FCI NORB=2,NELEC=2,MS2=0,\n"
BODY = """&END
0.67 1 1 1 1
0.66 2 2 1 1
0.18 2 1 2 1
0.70 2 2 2 2
-1.25 1 1 0 0
-0.48 2 2 0 0
0.71 0 0 0 0
"""
H2_ENERGY = 0.71 + np.linalg.eigvalsh([[-2.5 + 0.67, 0.18], [0.18, -0.96 + 0.70]])[0]


@pytest.fixture
def load(tmp_path):
    def load(text, **options):
        (tmp_path / "FCIDUMP").write_text(text)
        return fg.load_hamiltonian(tmp_path / "FCIDUMP", **options)

    return load


def ring_in_momenta(n_sites, *, one_of_each, extra=""):
    """Return the Hubbard ring at U = 4 over plane waves."""
    quads = itertools.product(range(n_sites), repeat=4)
    allowed = [(p, q, r, s) for p, q, r, s in quads if (p - q + r - s) % n_sites == 0]
    if one_of_each:
        allowed = sorted(
            {max((p, q, r, s), (r, s, p, q), (q, p, s, r), (s, r, q, p)) for p, q, r, s in allowed}
        )
    lines = [f"{4 / n_sites!r} {p + 1} {q + 1} {r + 1} {s + 1}" for p, q, r, s in allowed]
    levels = -2 * np.cos(2 * np.pi * np.arange(n_sites) / n_sites)
    lines += [f"{level:.15f} {k + 1} {k + 1} 0 0" for k, level in enumerate(levels)]
    return f"&FCI NORB={n_sites},NELEC=2,MS2=0,{extra}\n/\n" + "\n".join([*lines, "0.0 0 0 0 0"])


def energy_on_sites(n_sites):
    ring = of.get_sparse_operator(of.fermi_hubbard(n_sites, 1, 1.0, 4.0))
    return of.jw_get_ground_state_at_particle_number(ring, 2)[0]


@pytest.mark.parametrize(("n_sites", "one_of_each"), [(3, False), (4, False), (4, True)])
def test_momenta_have_fourfold_symmetry(n_sites, one_of_each, load):
    text = ring_in_momenta(n_sites, one_of_each=one_of_each)
    with pytest.warns(UserWarning, match="fourfold symmetry"):
        inferred = load(text)
    for molecule in (inferred, load(text, symmetry=4)):
        assert fg.ground_state(molecule).energy == pytest.approx(energy_on_sites(n_sites))


def test_a_symmetry_that_the_file_does_not_show_must_be_stated(load):
    text = ring_in_momenta(3, one_of_each=True)
    with pytest.raises(ValueError, match="Pass symmetry=4"):
        load(text)
    assert fg.ground_state(load(text, symmetry=4)).energy == pytest.approx(energy_on_sites(3))


def test_orbitals_of_definite_lz(load):
    exchange_only = BODY.replace("2 1 2 1", "2 1 1 2")
    two_body = load(f"{HEADER} SYML=2*1, SYMLZ=1,-1,\n{exchange_only}").operator.two_body_tensor
    assert (two_body[2, 1, 3, 0], two_body[2, 3, 1, 0]) == (0.09, 0)  # exchange, no pair hopping
    with pytest.warns(UserWarning, match="also stands for"):
        assert fg.ground_state(load(HEADER + exchange_only)).energy == pytest.approx(H2_ENERGY)


@pytest.mark.parametrize("listing", ["all", "any one", "both pair orders"])
def test_real_orbitals_in_any_listing(listing, load):
    rng = np.random.default_rng(0)
    factors = rng.normal(size=(4, 3, 3))
    factors += factors.mT
    integrals = np.einsum("kpq,krs->pqrs", factors, factors)
    quads = rng.permutation(list(np.ndindex(3, 3, 3, 3))).tolist()
    if listing == "any one":
        quads = {frozenset(map(frozenset, (q[:2], q[2:]))): q for q in quads}.values()
        quads = [*quads, [1, 0, 1, 0]]
    if listing == "both pair orders":
        quads = [(p, q, r, s) for p, q, r, s in quads if p >= q and r >= s]
    lines = [f"{integrals[tuple(q)]:.15e} {' '.join(str(k + 1) for k in q)}\n" for q in quads]
    text = f"&FCI NORB=3,NELEC=2,MS2=0 /\n{''.join(lines)}1.0 1 2 0 0\n0.0 0 0 0 0\n"
    two_body = load(text).operator.two_body_tensor
    assert_allclose(2 * two_body[::2, 1::2, 1::2, ::2].transpose(0, 3, 1, 2), integrals)


def test_comments_and_what_reaches_the_state(load):
    molecule = load(f"! H2\n{HEADER} ORBSYM=2*1, ISYM=1, MEMORY=9 ! a/b\n{BODY}-0.5 1 0 0 0\n")
    state = fg.ground_state(molecule)
    assert state.energy == pytest.approx(H2_ENERGY)
    said = " ".join(fg.fgmn(state, fg.orbital_parties([0, 1])).assumptions)
    for part in ("2 electrons", "'! H2'", "MEMORY", "orbital energies", "eightfold"):
        assert part in said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEADER} ORBSYM=1,2, ISYM=1,\n{BODY}", "ISYM=1 was not applied"),
        (f"{HEADER} ORBSYM=1,1,1,\n{BODY}", "ORBSYM=1,1,1"),
        (f"{HEADER} NROOT=2, FROZEN=1,0\n{BODY}", "NROOT=2, FROZEN=1,0, which was not applied"),
        (f"{HEADER} SYMLZ=0,1\n{BODY}", "does not conserve Lz"),
        (HEADER + BODY[: BODY.index("0.71")], "cut off: it has no constant"),
        (HEADER + BODY[: BODY.index("-1.25")], "cut off: it has no one-electron"),
    ],
)
def test_what_is_not_honoured_is_warned_of(text, message, load):
    with pytest.warns(UserWarning, match=message):
        load(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEADER}{BODY}0.5 1 1 2 2\n", "line 4 .* and line 10 .* disagree"),
        (f"{HEADER}{BODY}0.1 1 2 0 0\n0.2 2 1 0 0\n", "line 10 .* and line 11 .* disagree"),
        (f"{HEADER}{BODY}0.5 1 2 1 0\n", "line 10"),
        (f"{HEADER}{BODY}0.5 3 1 0 0\n", "exceed NORB"),
        (f"{HEADER}{BODY}0.5 0 0 0 0\n", "second constant"),
        (HEADER + BODY[:-4], "line 9.*cut off"),
        (HEADER, "no &END"),
        (f"{HEADER} NELEC=3\n{BODY}", "two values of NELEC"),
        (f"{HEADER} UHF=.TRUE.\n{BODY}", "sets UHF"),
    ],
)
def test_what_makes_no_sense_is_refused(text, message, load):
    with pytest.raises(ValueError, match=message):
        load(text)
