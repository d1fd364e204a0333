"""The migration from format 1.

Its header.json has "object" and "sha256", and its arrays are 0.npy, 1.npy and so on. An object is
{"type": the name of a class of that time, "fields": {...}}. Each has a function here.
"""

import hashlib
import json
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

from ..errors import check_parties
from ..proofs.bound import BoundProof
from ..proofs.certificates import FormulaCertificate, MatrixCertificate
from ..proofs.certified_bracket import Bracket
from ..proofs.counts.betting import Bet, Trial
from ..proofs.counts.design import Design
from ..proofs.counts.device import Device
from ..proofs.counts.shots import Shots
from ..proofs.partition import Partition
from ..proofs.threshold import ThresholdProof
from ..proofs.values.error_regions import ErrorBars, Values
from ..proofs.witness import WitnessProof
from ..states.conventions import Conventions
from ..states.dense import Matrix, Vectors
from ..states.gaussian import Gaussian
from ..states.representation import Mixture
from ..states.sparse import SparseVectors
from ..states.stabilizer import Stabilizer

Fields = dict[str, Any]

# The stakes that format 1 tried, as shares of the largest that keeps every factor positive
_STAKE_MARGIN = 0.95
_STAKE_SHARES = 0.8 ** np.arange(100)


def migrated(header: dict[str, Any], arrays: list[np.ndarray]) -> tuple[str, Any]:
    """Return the kind of a file of format 1, and the proof that it holds."""
    digest = hashlib.sha256(json.dumps(header["object"], sort_keys=True).encode())
    for array in arrays:
        digest.update(f"{array.dtype.str}{array.shape}".encode() + array.tobytes())
    if digest.hexdigest() != header["sha256"]:
        raise ValueError("its checksum does not match")
    name = header["object"]["type"]
    if name not in ("Result", "Bound", "Threshold", "Witness"):
        raise ValueError("it holds no result")
    return name.lower(), _decoded(header["object"], arrays)


def _decoded(tree: Any, arrays: list[np.ndarray]) -> Any:
    if isinstance(tree, list):
        return tuple(_decoded(item, arrays) for item in tree)
    if not isinstance(tree, dict):
        return tree
    if "array" in tree:
        return arrays[tree["array"]]
    if "complex" in tree:
        return complex(*tree["complex"])
    if "csr" in tree:
        matrix = scipy.sparse.csr_array(*_decoded(tree["csr"], arrays))
        matrix.check_format()
        return matrix
    fields = {name: _decoded(field, arrays) for name, field in tree["fields"].items()}
    return _TYPES[tree["type"]](fields)


def _partition(old: Fields) -> Partition:
    parties = check_parties(old["parties"], len(old["dims"]))
    conventions = Conventions(is_unrecorded=True)
    return Partition(parties, old["dims"], old["fermionic"], old["of_fermions"], conventions)


def _matrices(old: Fields) -> MatrixCertificate:
    return MatrixCertificate.from_dual(
        old["partition"],
        old["root"],
        old["used_cuts"],
        povm=old["shares"],
        on_support=old["floor"],
        bounds=old["ceilings"],
    )


def _tolerance(old: Fields) -> float:
    """It did not record the tolerance, so one is taken that agrees with ``converged``."""
    return old["upper"] - old["lower"] if old["converged"] else 0.0


def _result(old: Fields) -> Bracket:
    return Bracket(
        old["lower"], old["upper"], old["converged"], old["_certificate"], _tolerance(old)
    )


def _threshold(old: Fields) -> ThresholdProof:
    is_of_family = len(old["_states"]) == 2
    return ThresholdProof(
        value=old["value"],
        lower=old["lower"],
        upper=old["upper"],
        converged=old["converged"],
        witness=old["witness"],
        states=old["_states"],
        pieces=old["_pieces"],
        tol=_tolerance(old),
        parameters=(old["lower"], old["upper"]) if is_of_family else None,
    )


def _bound(old: Fields) -> BoundProof:
    names = ("lower", "witness", "coefficients", "offset", "labels", "confidence", "converged")
    read = _bet if "counts" in old["_data"] else _values
    return BoundProof(**{name: old[name] for name in names}, data=read(old, old["_data"]))


def _values(bound: Fields, region: Fields) -> Values:
    """It held the region, but not the errors that the region was computed from."""
    errors = ErrorBars(region["margins"], axes=region["spread"])
    varying = np.ones(len(region["values"]), bool)
    risk = 1 - bound["confidence"]
    return Values(bound["labels"], bound["_operators"], region["values"], errors, varying, risk)


def _bet(bound: Fields, bet: Fields) -> Bet:
    """It held one trial as (settings, outcomes) tables, with the strings' bits folded in."""
    shots = _shots(bound, bet)
    perfect_device = Device(np.zeros((len(bound["witness"].partition.dims), 2)))
    return Bet(shots, perfect_device, (_trial(bound["coefficients"], bet),), bet["risk"])


def _shots(bound: Fields, bet: Fields) -> Shots:
    """Return one row for each setting and outcome."""
    partition = bound["witness"].partition
    n_qubits = len(partition.dims)
    n_settings, n_outcomes = bet["counts"].shape

    # A setting has, on each qubit, the letter of the labels that it measures, or else I.
    letters = np.array([list(label[::-1]) for label in bound["labels"]]).reshape(-1, n_qubits)
    settings = []
    for shares in bet["shares"]:
        letters_by_qubit = letters[shares > 0].T
        settings.append("".join(max(["I", *on_qubit]) for on_qubit in letters_by_qubit))
    design = Design(partition, tuple(settings))

    setting_of_row = np.repeat(np.arange(n_settings), n_outcomes)
    bits = np.zeros((n_settings * n_outcomes, n_qubits), np.uint8)
    bits[:, partition.modes] = np.tile(design.subsets, (n_settings, 1))
    none_flipped = np.zeros(bits.shape, bool)
    return Shots(design, setting_of_row, bits, none_flipped, bet["counts"].ravel())


def _trial(coefficients: np.ndarray, bet: Fields) -> Trial:
    """Its stake was the best for its forecast, among those that keep every factor positive."""
    counts = bet["counts"]
    shots_by_setting = counts.sum(axis=1, keepdims=True)
    scores = (bet["shares"] * coefficients) @ bet["signs"]  # of each setting and outcome
    guesses = (bet["forecast"] * scores).sum(axis=1)
    expected_counts = shots_by_setting * bet["forecast"]
    gains = (guesses[:, None] - scores) / np.maximum(shots_by_setting, 1)

    def expected_margin(stake: float) -> float:
        log_wealth = (expected_counts * np.log1p(stake * gains)).sum()
        return (-np.log(bet["risk"]) - log_wealth) / stake

    stake = 0.0
    if gains.min(initial=0) < 0:
        stake = min(_STAKE_MARGIN / -gains.min() * _STAKE_SHARES, key=expected_margin)
    return Trial(counts.ravel(), coefficients, guesses, float(stake))


_TYPES: dict[str, Callable[[Fields], Any]] = {
    "Result": _result,
    "Bound": _bound,
    "Threshold": _threshold,
    "Witness": lambda old: WitnessProof(
        old["matrix"], old["bounds_measure"], old["_partition"], old["_parts"]
    ),
    "MatrixCertificate": _matrices,
    "FormulaCertificate": lambda old: FormulaCertificate(
        old["partition"], old["state"], old["cut"]
    ),
    "Partition": _partition,
    "Region": dict,
    "Bet": dict,
    "Matrix": lambda old: Matrix(old["array"]),
    "Vectors": lambda old: Vectors(old["array"]),
    "SparseVectors": lambda old: SparseVectors(old["width"], old["kets"], old["factor"]),
    "Gaussian": lambda old: Gaussian(old["covariance"]),
    "Stabilizer": lambda old: Stabilizer(old["width"], old["generators"]),
    "Mixture": lambda old: Mixture(old["members"]),
}
