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
from ..proofs.bracket import Bracket
from ..proofs.certificates import FormulaCertificate, MatrixCertificate
from ..proofs.counts.betting import Bet, Trial
from ..proofs.counts.design import Design
from ..proofs.counts.device import Device
from ..proofs.counts.shots import Shots
from ..proofs.partition import Partition
from ..proofs.threshold import ThresholdProof
from ..proofs.values.errors import ErrorBars, Values
from ..proofs.witness import WitnessProof
from ..states.dense import Matrix, Vectors
from ..states.gaussian import Gaussian
from ..states.representation import Mixture
from ..states.sparse import SparseVectors
from ..states.stabilizer import Stabilizer

Fields = dict[str, Any]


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
    return _TYPES[tree["type"]](
        {name: _decoded(own, arrays) for name, own in tree["fields"].items()}
    )


def _partition(old: Fields) -> Partition:
    parties = check_parties(old["parties"], len(old["dims"]))
    return Partition(parties, old["dims"], old["fermionic"], old["of_fermions"])


def _matrices(old: Fields) -> MatrixCertificate:
    names = ("partition", "root", "used_cuts", "shares", "floor", "ceilings")
    return MatrixCertificate.from_dual(*(old[name] for name in names))


def _tolerance(old: Fields) -> float:
    """It did not record the tolerance, so one is taken that agrees with ``converged``."""
    return old["upper"] - old["lower"] if old["converged"] else 0.0


def _result(old: Fields) -> Bracket:
    return Bracket(
        old["lower"], old["upper"], old["converged"], old["_certificate"], _tolerance(old)
    )


def _threshold(old: Fields) -> ThresholdProof:
    ends = old["lower"], old["upper"]
    evidence = old["witness"], old["_states"], old["_pieces"]
    parameters = ends if len(old["_states"]) == 2 else None
    return ThresholdProof(
        old["value"], *ends, old["converged"], *evidence, _tolerance(old), parameters
    )


def _bound(old: Fields) -> BoundProof:
    names = ("lower", "witness", "coefficients", "offset", "labels", "confidence", "converged")
    read = _bet if "counts" in old["_data"] else _values
    return BoundProof(**{name: old[name] for name in names}, data=read(old, old["_data"]))


def _values(bound: Fields, region: Fields) -> Values:
    """It held the region, but not the errors that the region was computed from."""
    errors = ErrorBars(region["margins"], axes=region["spread"])
    varying, risk = np.ones(len(region["values"]), bool), 1 - bound["confidence"]
    return Values(bound["labels"], bound["_operators"], region["values"], errors, varying, risk)


def _bet(bound: Fields, bet: Fields) -> Bet:
    """It held one trial as (settings, outcomes) tables, with the strings' bits folded in."""
    partition, coefficients, counts = (
        bound["witness"].partition,
        bound["coefficients"],
        bet["counts"],
    )
    width, (n_settings, n_outcomes) = len(partition.dims), counts.shape
    letters = np.array([list(label[::-1]) for label in bound["labels"]]).reshape(-1, width)
    settings = ("".join(max(["I", *own]) for own in letters[row > 0].T) for row in bet["shares"])
    design = Design(partition, tuple(settings))
    bits = np.zeros((counts.size, width), np.uint8)
    bits[:, partition.modes] = np.tile(design.subsets, (n_settings, 1))
    shots = Shots(
        design, np.repeat(np.arange(n_settings), n_outcomes), bits, bits > 1, counts.ravel()
    )

    # Its stake was the best for its forecast, among those that keep every factor positive.
    scores, totals = (bet["shares"] * coefficients) @ bet["signs"], counts.sum(1, keepdims=True)
    guesses, forecast = (bet["forecast"] * scores).sum(1), totals * bet["forecast"]
    gains, stake = (guesses[:, None] - scores) / np.maximum(totals, 1), 0.0
    if gains.min(initial=0) < 0:
        stake = min(
            0.95 / -gains.min() * 0.8 ** np.arange(100),
            key=lambda t: (-np.log(bet["risk"]) - (forecast * np.log1p(t * gains)).sum()) / t,
        )
    trial = Trial(counts.ravel(), coefficients, guesses, float(stake))
    return Bet(shots, Device(np.zeros((width, 2))), (trial,), bet["risk"])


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
