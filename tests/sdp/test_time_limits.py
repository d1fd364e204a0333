"""Each call that solves keeps its time limit, and returns what it has proved."""

import itertools
import time

import numpy as np
import openfermion as of
import oracles
import pytest

import openfermion_fgmn as fg
from openfermion_fgmn.errors import ConvergenceWarning, InconclusiveError, TooLargeError
from openfermion_fgmn.sdp import screening
from openfermion_fgmn.sdp.programs import negativity
from openfermion_fgmn.sdp.symmetry import search

STATE = oracles.noisy(oracles.random_state(3, 0, 1), 0.1)
SPLITTER = np.array([[1, 1], [-1, 1]]) / np.sqrt(2)


@pytest.fixture
def ticking(monkeypatch):
    """Each look at the clock takes a second."""
    ticks = itertools.count()
    monkeypatch.setattr(time, "monotonic", lambda: float(next(ticks)))


def from_observables(**options):
    words = itertools.combinations(range(6), 2)
    observables = [of.MajoranaOperator(word, 1j) for word in words]
    values = [fg.as_state(STATE).expectation(observable) for observable in observables]
    return fg.witness_from_observables(observables, values, margins=1e-3, **options)


def from_bins(**options):
    bins = [0.99 * STATE + 0.01 * oracles.random_state(3, seed) for seed in range(12)]
    return fg.witness_from_matrix(np.array(bins), **options)


CALLS = {
    "threshold": lambda **options: fg.noise_tolerance(STATE, **options),
    "qubit threshold": lambda **options: fg.noise_tolerance(STATE, fermionic=False, **options),
    "observables": from_observables,
    "matrix": lambda **options: fg.witness_from_matrix(STATE, distance=0.01, **options),
    "bins": from_bins,
    "counts": lambda **options: fg.witness_from_counts(
        {"XX": {"00": 500, "11": 500}, "YY": {"01": 500, "10": 500}}, **options
    ),
    "counts with a target": lambda **options: fg.witness_from_counts(
        {"XX": {"00": 500, "11": 500}, "YY": {"01": 500, "10": 500}},
        target=oracles.noisy(np.outer([1, 0, 0, 1], [1, 0, 0, 1]) / 2, 0.1),
        fermionic=False,
        **options,
    ),
    "snapshots": lambda **options: fg.witness_from_snapshots(
        [SPLITTER], [[[1, 0]] * 1000], **options
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_call_that_is_cut_short_returns_what_it_has_proved(name, ticking):
    full = CALLS[name]()
    for time_limit in (0, 16):
        with pytest.warns(ConvergenceWarning, match="time limit") as caught:
            short = CALLS[name](time_limit=time_limit)
        assert caught[0].filename == __file__
        assert not short.converged
        assert short.verify()
        assert short.lower <= full.lower
        assert not any("is 0 because" in sentence for sentence in short.assumptions)
        if "threshold" in name:
            assert short.upper >= full.upper
        if name == "bins":
            assert short.estimate is None
    assert CALLS[name](time_limit=1e6).lower == full.lower
    with pytest.raises(ValueError, match="time_limit"):
        CALLS[name](time_limit=-1)


def test_an_unfinished_threshold_keeps_its_progress(ticking):
    with pytest.warns(ConvergenceWarning, match="time limit"):
        short = fg.noise_tolerance(STATE, time_limit=24)
    assert 0 < short.lower < short.upper < 1.5 * short.lower


def test_sudden_death_returns_its_bracket_so_far(ticking):
    def family(x):
        return oracles.noisy((1 - x) * STATE + x * oracles.random_state(3, 1), x**2)

    full = fg.sudden_death(family, 0, 1)
    with pytest.raises(InconclusiveError, match="time limit"):
        fg.sudden_death(family, 0, 1, time_limit=0)
    with pytest.warns(ConvergenceWarning, match="time limit"):
        short = fg.sudden_death(family, 0, 1, time_limit=70)
    assert short.verify()
    assert 0 < short.lower <= full.value <= short.upper


@pytest.mark.parametrize(
    ("owner", "step"),
    [(screening._Search, "_step"), (search.SymmetrySearch, "_with_algebra")],
    ids=["screening", "symmetry"],
)
def test_the_limit_holds_outside_the_methods(owner, step, monkeypatch):
    """Only one kind of step takes time, a second each."""
    now = [0.0]
    original = getattr(owner, step)

    def slow(*arguments):
        now[0] += 1
        return original(*arguments)

    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    monkeypatch.setattr(owner, step, slow)
    with pytest.warns(ConvergenceWarning, match="time limit"):
        result = fg.fgmn(oracles.random_state(5, 0), solver="first_order", time_limit=0.5)
    assert 1 <= now[0] <= 4
    assert result.verify()


def test_a_solve_that_runs_out_of_memory_says_so(monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(negativity, "_repaired", exhausted)
    with pytest.raises(TooLargeError, match="ran out of memory"):
        fg.fgmn(STATE)
