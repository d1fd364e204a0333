"""Recheck a saved result with NumPy alone: python recheck.py FILE.

It takes a result of fgmn, gmn or biseparable_decomposition. It prints what the file proves, and
exits with 0 if the file claims no more than that. An approximate decomposition proves nothing,
and exits with 1.
The definitions are those of Allen, Lyu and Witczak-Krempa; format.md describes the file.
"""

import json
import sys
import zipfile
from functools import reduce
from itertools import combinations
from math import isqrt, prod
from typing import Any

import numpy as np

ROUNDING = 1e-11  # by which an equation between matrices of size 1 may be missed
LARGEST = 2**12  # the largest matrix that is built here
Entry = dict[str, Any]


def require(holds: Any, condition: str) -> None:
    """Stop unless a condition holds."""
    if not holds:
        raise ValueError(condition)


def same(a: Any, b: Any) -> bool:
    """Return whether two matrices are equal but for rounding."""
    return bool(np.max(abs(a - b)) <= ROUNDING)


def negative_part(matrix: np.ndarray) -> float:
    """Return the size of the negative eigenvalues of (M + M*) / 2, added up."""
    return float(-np.linalg.eigvalsh((matrix + matrix.conj().T) / 2).clip(max=0).sum())


def read(path: str) -> Entry:
    """Return the header, with each array in the place of its name."""
    with zipfile.ZipFile(path) as archive:

        def filled(entry: Entry) -> Any:
            if set(entry) != {"array"}:
                return entry
            array = np.load(archive.open(entry["array"]))
            return array + 0.0 if array.ndim == 2 else array  # integers could overflow

        return json.loads(archive.read("header.json"), object_hook=filled)


def times(index: int, matrix: np.ndarray) -> np.ndarray:
    """Multiply by a Majorana: a + a* of mode index / 2, or for an odd index i (a* - a)."""
    kets, (mode, second) = np.arange(len(matrix)), divmod(index, 2)
    bit = len(matrix) >> (mode + 1)
    string = (-1.0) ** np.bitwise_count(kets // (2 * bit))  # the fermions on the earlier modes
    factors = string * (np.where(kets & bit, 1j, -1j) if second else 1)
    return factors[:, None] * matrix[kets ^ bit]


def state_matrix(state: Entry, size: int) -> np.ndarray:
    """Return the density matrix, from any of the forms in which it is stored."""
    ((form, content),) = state.items()
    if form == "equal_mixture":
        return sum(state_matrix(member, size) for member in content) / len(content)
    if form == "sparse_vectors":
        vectors = np.zeros((size, content["columns"].max() + 1), complex)
        vectors[content["kets"], content["columns"]] = content["amplitudes"]
        form, content = "vectors", vectors
    if form in ("matrix", "vectors"):
        return content if form == "matrix" else content @ content.conj().T
    matrix = np.eye(size, dtype=complex)
    if form == "stabilizers":  # the product of 1 + g over the generators
        for g in content:
            require(complex(*g["factor"]) in (1, -1, 1j, -1j), "a generator is no stabilizer")
            word = reduce(lambda right, k: times(k, right), g["majoranas"][::-1], matrix)
            matrix = matrix + complex(*g["factor"]) * word
    else:  # a Gaussian state is the product of 1 + value (1 - 2 n) over its normal modes
        for value, v in zip(
            *(x.T[len(x) // 2 :] for x in np.linalg.eigh(1j * content)), strict=True
        ):
            lowered = sum(factor * times(k, matrix) for k, factor in enumerate(v))
            number = sum(factor * times(k, lowered) for k, factor in enumerate(v.conj()))
            matrix = matrix + value * (matrix - number)
    return matrix / np.trace(matrix)


class System:
    """The parties' modes, ascending, and the partial transpose across each cut."""

    def __init__(self, file: Entry) -> None:
        self.parties, self.fermionic = (
            file["parties"],
            {"fGMN": True, "GMN": False}[file["measure"]],
        )
        self.modes = sorted(mode for party in self.parties for mode in party)
        self.dims = [file["dimensions"][mode] for mode in self.modes]
        require(len(set(self.modes)) == len(self.modes), "the parties overlap")
        require(min(self.modes) >= 0, "a mode has a negative number")
        require(len(self.parties) > 1 and all(self.parties), "it needs two parties with modes")
        require(not self.fermionic or set(self.dims) == {2}, "a mode has two states")
        self.size, others = prod(self.dims), range(len(self.parties) - 1)
        self.cuts = [list(side) for k in others for side in combinations(others, k + 1)]

    def positions(self, side: list[int]) -> list[int]:
        """Return where the modes of a cut's side stand among all the parties' modes."""
        require(side in self.cuts, f"{side} is no side of a cut")
        return sorted(self.modes.index(mode) for party in side for mode in self.parties[party])

    def transpose(self, matrix: np.ndarray, side: list[int]) -> np.ndarray:
        """Return R, which multiplies each Majorana of these parties by i; for qudits, T."""
        n, own = len(self.modes), self.positions(side)
        if not self.fermionic:
            axes = [(k + n) % (2 * n) if k % n in own else k for k in range(2 * n)]
            return matrix.reshape(self.dims * 2).transpose(axes).reshape(matrix.shape)
        odd = np.bitwise_count(np.arange(self.size)) % 2
        require(same(matrix * (odd[:, None] != odd), 0), "an operator changes the parity")
        for k in (2 * mode + second for mode in own for second in (0, 1)):
            # An even monomial anticommutes with the Majoranas in it, and commutes with the rest.
            with_k = (matrix - times(k, times(k, matrix).conj().T).conj().T) / 2
            matrix = matrix - with_k + 1j * with_k
        return matrix

    def pure_negativity(self, vector: np.ndarray, side: list[int]) -> float:
        """Return a vector's negativity, from its Schmidt coefficients."""
        own, tensor = self.positions(side), vector.reshape(self.dims).copy()
        for a, b in combinations(range(len(self.dims)) if self.fermionic else [], 2):
            if b in own and a not in own:  # on its way to the front, fermion b passes a
                np.moveaxis(tensor, (a, b), (0, 1))[1, 1] *= -1
        table = np.moveaxis(tensor, own, range(len(own))).reshape(
            prod(self.dims[k] for k in own), -1
        )
        return float(np.linalg.norm(table, "nuc") ** 2 - 1) / 2

    def products(self, left: np.ndarray, right: np.ndarray, side: list[int]) -> np.ndarray:
        """Return the product of each row of ``left``, on a side, with that of ``right``."""
        first = self.positions(side)
        order = first + [k for k in range(len(self.dims)) if k not in first]
        left_size = prod(self.dims[k] for k in first)
        for factors, size in ((left, left_size), (right, self.size // left_size)):
            require(factors.shape == (len(left), size), "a factor does not fit its side")
            require(same(np.linalg.norm(factors, axis=1), 1), "a factor is not normalised")
            odd = np.bitwise_count(np.arange(size)) % 2 == 1
            mixed = factors[:, odd].any(axis=1) & factors[:, ~odd].any(axis=1)
            require(not (self.fermionic and mixed.any()), "a factor has no parity")
        tensor = (left[:, :, None] * right[:, None]).reshape(-1, *(self.dims[k] for k in order))
        for a, b in combinations(range(len(order)) if self.fermionic else [], 2):
            if order[a] > order[b]:  # on the way to ascending order, these two fermions cross
                np.moveaxis(tensor, (a + 1, b + 1), (0, 1))[1, 1] *= -1
        return tensor.transpose(0, *(np.argsort(order) + 1)).reshape(-1, self.size)

    def negativity(self, matrix: np.ndarray, side: list[int]) -> float:
        """Return (|M^R|_1 - tr M) / 2."""
        trace_norm = np.linalg.norm(self.transpose(matrix, side), "nuc")
        return float(trace_norm - np.trace(matrix).real) / 2


def by_matrices(file: Entry, system: System, rho: np.ndarray) -> tuple[float, float]:
    """Return the lower bound of the witness, and the upper bound of the mixture."""
    root, f, eye = file["support"]["root"], file["support"]["F"], np.eye(system.size)
    require(same(root, root.conj().T) and same(root @ root, rho), "root is no root of the state")
    upper = 0.0
    for term in file["mixture"]:  # p_m rho_m = root E_m root, which is positive if E_m is
        e, piece = term["E"], term["weight"] * term["state"]
        require(same(e, e.conj().T) and negative_part(e) <= ROUNDING, "a term is not positive")
        require(same(root @ e @ root, piece), "a term of the mixture is not root E root")
        require(same(np.trace(piece), term["weight"]), "a term of the mixture has another weight")
        upper += system.negativity(piece, term["side"])
    require(same(sum(term["E"] for term in file["mixture"]), eye), "the mixture is not the state")

    w, cuts = file["witness"]["W"], file["witness"]["cuts"]
    require(sorted(cut["side"] for cut in cuts) == sorted(system.cuts), "a cut has no P and Q")
    require(same(f, f.conj().T) and abs(f).max() <= system.size, "F is no small Hermitian matrix")
    slack, excess, deficit = ROUNDING + 1e-15 * np.linalg.norm(w), 0.0, 0.0
    require(abs(np.vdot(rho, w) - np.trace(f)) + slack <= 1e-4, "W does not give the lower bound")
    for cut in cuts:
        q_turned = system.transpose(cut["Q"], cut["side"])
        require(abs(cut["P"] + q_turned - w).max() <= slack, "W is not P + Q^R")
        require(negative_part(cut["P"]) <= system.size * slack, "P + P* is not positive")
        excess = max(excess, np.linalg.norm(2 * cut["Q"] - eye, 2) - 1)
        deficit = max(deficit, negative_part(f - root @ q_turned @ root))
    require(excess <= ROUNDING, "|2 Q - 1| exceeds 1")
    # F is root W root, in the limit of the best W. What rounding is left is charged to the bound.
    return (-np.trace(f).real - deficit - excess / 2) / (1 + excess), upper


def recheck(file: Entry) -> tuple[float, float]:
    """Return the bracket that a file proves."""
    require(file["version"] in (2, 3), "it is not in format 2 or 3. Load it, and save it again")
    require(file["kind"] == "result", f"it holds a {file['kind']}. For that, use fgmn verify")
    system, vector = System(file), file["state"].get("vectors")
    # For a pure state, two parties or a stabilizer state, the measure is the least negativity.
    if "witness" not in file and vector is not None and vector.shape[1] == 1:
        parities = set(np.bitwise_count(np.flatnonzero(abs(vector) > ROUNDING)) % 2)
        require(same(np.linalg.norm(vector), 1), "the vector is not normalised")
        require(len(parities) == 1 or not system.fermionic, "the vector has no parity")
        return (least := min(system.pure_negativity(vector, side) for side in system.cuts)), least
    require(system.size <= LARGEST, f"it is beyond this script, which stops at {LARGEST} rows")
    rho = state_matrix(file["state"], system.size)
    is_state = same(rho, rho.conj().T) and same(np.trace(rho), 1) and negative_part(rho) <= ROUNDING
    require(is_state, "the state is no density matrix")
    if "witness" in file:
        return by_matrices(file, system, rho)
    least = min(system.negativity(rho, side) for side in system.cuts)
    gamma = file["state"].get("covariance")
    pure = gamma is not None and abs(gamma @ gamma + np.eye(len(gamma))).max() <= 2e-14
    exact = len(system.cuts) == 1 or "stabilizers" in file["state"] or (pure and system.fermionic)
    return least * exact, least


def recheck_products(file: Entry) -> str:
    """Return what a mixture of products proves. biseparable.md has the argument."""
    system, rho, floor = System(file), file["state"]["matrix"].astype(complex), file["floor"]
    require(rho.shape == (system.size, system.size), "the state is not one of the parties")
    require((rho == rho.conj().T).all() and same(np.trace(rho), 1), "the state is none")
    require(min(system.dims) >= 2, "a mode has fewer than two states")
    require(0 <= floor <= 1, "the floor is no probability")
    terms = []
    for cut in file["products"]:
        left, right = (cut[name].astype(complex) for name in ("left", "right"))
        vectors = system.products(left, right, cut["side"])
        weights = cut["weights"]
        require(weights.dtype == float and weights.ndim == 1, "the weights are no real numbers")
        require((weights > 0).all(), "a weight is not positive")
        terms += zip(weights, vectors, strict=True)

    # Adding in batches keeps each chain of roundings, and so the allowance for them, short.
    mixture = floor * np.eye(system.size, dtype=complex)
    batch = isqrt(len(terms)) + 1
    for start in range(0, len(terms), batch):
        mixture += sum(w * np.outer(v, v.conj()) for w, v in terms[start : start + batch])
    allowance = 2 * np.finfo(float).eps * (2 * batch + 10) * max(np.trace(mixture).real, 1)
    error = np.linalg.norm(rho - mixture) + allowance
    require(abs(rho - mixture).max() <= 1e-7, "the products do not add up to the state")
    nearness = f"the state is only shown to lie within {error:.1e} of a biseparable one"
    require(file["strict"], f"it is no proof: {nearness}")

    if system.fermionic:  # the state must conserve the parity; of two parties, that of each
        n = len(system.modes)
        for modes in [range(n)] + ([system.positions([0])] if len(system.cuts) == 1 else []):
            odd = np.bitwise_count(np.arange(system.size) & sum(1 << n - 1 - k for k in modes)) % 2
            require(not rho[odd[:, None] != odd].any(), "the state mixes parities")
    require(2 * error <= floor, "the remainder is not in the separable ball")
    particles = "fermions" if system.fermionic else f"qudits of sizes {system.dims}"
    return f"biseparable as {particles}"


def main(path: str) -> int:
    """Print what a file proves, and return the exit status."""
    try:
        file = read(path)
        if file["version"] == 3 and file["kind"] == "biseparable":
            print(f"{recheck_products(file)}, parties {file['parties']}")
            return 0
        lower, upper = recheck(file)
        print(
            f"{max(0, lower):.12g} <= {file['measure']} <= {upper:.12g}, parties {file['parties']}"
        )
        slack = 1e-13 + ROUNDING * abs(upper)
        holds = file["lower"] <= (lower + slack) * (lower > 0) and file["upper"] >= upper - slack
        require(holds, f"it claims [{file['lower']}, {file['upper']}], which is more")
    except Exception as error:  # a damaged file fails in all kinds of ways
        print(f"{path} is not confirmed: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
