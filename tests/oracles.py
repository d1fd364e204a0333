"""Slow, literal versions of the definitions. Nothing here imports the package."""

import itertools
import re
import warnings
from functools import cache, reduce

import cvxpy as cp
import numpy as np

PAULI = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}

# Ways to solve an oracle's program, tried in turn. These programs have degenerate optima, where
# rounding decides whether Clarabel reaches its accuracy of 1e-8, and so the processor does. The
# attempts differ in their path, never in the accuracy that they ask for.
STEADY = {"dynamic_regularization_enable": False, "static_regularization_constant": 1e-7}
ATTEMPTS = (
    ("CLARABEL", STEADY | {"max_step_fraction": 0.9}),
    ("CLARABEL", STEADY | {"max_step_fraction": 0.8, "equilibrate_enable": False}),
    ("CLARABEL", {"static_regularization_constant": 1e-6}),
    ("CLARABEL", {}),
    ("SCS", {"eps": 1e-9, "max_iters": 50_000}),
)


class NoOracleError(Exception):
    """Another program did not converge, so the test has nothing to compare with."""


def minimum(objective, constraints, attempts=ATTEMPTS):
    """The value of a convex program, from the first solve that converges. All tests solve here."""
    problem = cp.Problem(cp.Minimize(objective), constraints)
    outcomes = []
    for solver, settings in attempts:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Solution may be inaccurate")  # status says so
                problem.solve(solver, warm_start=False, **settings)
        except cp.SolverError:
            outcomes.append(f"{solver} failed")
            continue
        if problem.status == cp.OPTIMAL:
            return problem.value
        outcomes.append(f"{solver} ended as {problem.status}")
    raise NoOracleError(f"the oracle did not converge: {', '.join(outcomes)}.")


def converged(solver, *arguments):
    """Run a solver of PySCF, which only logs a failure, and return it if it converged."""
    solver.kernel(*arguments)
    if not np.all(solver.converged):
        raise NoOracleError(f"PySCF's {type(solver).__name__} did not converge.")
    return solver


def pauli(letters):
    """The matrix of a Pauli string with qubit 0 on the left."""
    return reduce(np.kron, [PAULI[letter] for letter in letters])


def n_modes_of(matrix):
    return len(matrix).bit_length() - 1


@cache
def gamma(index, n):
    mode, second = divmod(index, 2)
    return pauli("Z" * mode + "XY"[second] + "I" * (n - mode - 1))


def monomial(indices, n):
    return reduce(np.matmul, [gamma(k, n) for k in indices], np.eye(2**n))


def subsets(items):
    items = list(items)
    return [c for size in range(len(items) + 1) for c in itertools.combinations(items, size)]


@cache
def basis(n):
    return {indices: monomial(indices, n) for indices in subsets(range(2 * n))}


def time_reverse(matrix, side, turn=1j):
    """Expand in Majoranas, and multiply those of ``side`` by i."""
    return sum(
        turn ** sum(k // 2 in side for k in indices) * np.vdot(op, matrix) * op / len(matrix)
        for indices, op in basis(n_modes_of(matrix)).items()
    )


def negativity(rho, side):
    return (np.linalg.svd(time_reverse(rho, side), compute_uv=False).sum() - 1) / 2


def reduced(rho, modes):
    """The state of ``modes`` that gives every Majorana monomial its expectation in rho."""
    n, total = n_modes_of(rho), 0
    for indices, op in basis(len(modes)).items():
        whole = monomial([2 * modes[k // 2] + k % 2 for k in indices], n)
        total = total + np.vdot(whole, rho) * op / len(op)
    return total


def placed(rho, modes, n):
    """The operator rho with its modes moved to ``modes`` of n."""
    return sum(
        np.vdot(op, rho) / len(rho) * monomial([2 * modes[k // 2] + k % 2 for k in indices], n)
        for indices, op in basis(len(modes)).items()
    )


def sides(parties):
    return [sorted(itertools.chain(*some)) for some in subsets(parties[:-1])[1:]]


def paper_sdp(rho, parties):
    """The paper's program, word for word."""
    size = len(rho)
    eye, w, constraints = np.eye(size), cp.Variable((size, size), complex=True), []
    for side in sides(parties):
        images = [time_reverse(unit.reshape(size, size), side) for unit in np.eye(size**2)]
        turn = np.round(np.reshape(images, (size**2, size**2)).T, 12)
        p, q = cp.Variable((size, size), complex=True), cp.Variable((size, size), complex=True)
        constraints += [
            cp.vec(w, "C") == cp.vec(p, "C") + turn @ cp.vec(q, "C"),
            p + p.H >> 0,
            cp.bmat([[eye, 2 * q - eye], [(2 * q - eye).H, eye]]) >> 0,
        ]
    return -minimum(cp.real(cp.trace(rho @ w)), constraints)


def qubit_sdp(rho, dims):
    """The renormalised GMN of three parties, as the paper reviews it."""
    size = len(rho)
    w, constraints = cp.Variable((size, size), hermitian=True), []
    for axis in range(3):
        q = cp.Variable((size, size), hermitian=True)
        constraints += [q >> 0, q << np.eye(size), w - cp.partial_transpose(q, dims, axis) >> 0]
    return -minimum(cp.real(cp.trace(rho @ w)), constraints)


def parities(n):
    return np.array([bin(ket).count("1") % 2 for ket in range(2**n)])


def random_matrix(size, seed, columns=None):
    return np.random.default_rng(seed).normal(size=(size, columns or size, 2)) @ [1, 1j]


def random_state(n, seed, rank=None):
    """A complex state that conserves parity. One column dominates, so that it is entangled."""
    columns = random_matrix(2**n, seed, rank)
    columns *= parities(n)[:, None] == np.arange(columns.shape[1]) % 2
    columns[:, 0] *= np.sqrt(columns.shape[1])
    return columns @ columns.conj().T / np.linalg.norm(columns) ** 2


def random_vector(n, seed):
    vector = random_matrix(2**n, seed, 1)[:, 0] * (parities(n) == 0)
    return vector / np.linalg.norm(vector)


def random_product(n, side, seed, rank=1):
    """A fermionic product state across ``side``."""
    rest = [mode for mode in range(n) if mode not in side]
    left = placed(random_state(len(side), (seed, 0), rank), side, n)
    return left @ placed(random_state(len(rest), (seed, 1), rank), rest, n)


def noisy(rho, p):
    return (1 - p) * rho + p * np.eye(len(rho)) / len(rho)


def projector(vector):
    return np.outer(vector, np.conj(vector)) / np.vdot(vector, vector).real


def sample_counts(rho, shots, rng, settings=None, readout=None, tilt=0):
    """Counts with qubit 0 on the left; ``shots`` may be one number for each setting.

    A minus reverses an axis, ``readout`` has each qubit's (P(1|0), P(0|1)), and ``tilt`` turns
    the X and Y axes towards Z.
    """
    n = n_modes_of(rho)
    cos, sin = np.cos(tilt / 2), np.sin(tilt / 2)
    turn = np.array([[cos, -sin], [sin, cos]]) / np.sqrt(2)
    rotations = {"X": turn @ [[1, 1], [1, -1]], "Y": turn @ [[1, -1j], [1, 1j]], "Z": np.eye(2)}
    rotations |= {f"-{axis}": u[::-1] for axis, u in rotations.items()} | {"I": np.eye(2)}
    rates = np.zeros((n, 2)) if readout is None else readout
    confusion = reduce(np.kron, [[[1 - up, down], [up, 1 - down]] for up, down in rates])
    settings = settings or ["".join(word) for word in itertools.product("XYZ", repeat=n)]
    counts = {}
    for setting, number in zip(settings, np.broadcast_to(shots, len(settings)), strict=True):
        u = reduce(np.kron, [rotations[axis] for axis in re.findall("-?.", setting)])
        weights = confusion @ np.maximum(np.diag(u @ rho @ u.conj().T).real, 0)
        drawn = rng.multinomial(number, weights / weights.sum())
        counts[setting] = {f"{k:0{n}b}": int(c) for k, c in enumerate(drawn) if c}
    return counts


def calibration_counts(readout, shots, rng):
    """What all zeros and all ones are read as, with qubit 0 on the left."""
    n = len(readout)
    kets = np.eye(2**n)
    return {
        bit * n: sample_counts(np.diag(ket), shots, rng, ["Z" * n], readout)["Z" * n]
        for bit, ket in (("0", kets[0]), ("1", kets[-1]))
    }


def with_random_phases(rho, rng):
    phases = reduce(np.kron, [[1, np.exp(7j * rng.random())] for _ in range(n_modes_of(rho))])
    return rho * np.outer(phases, phases.conj())
