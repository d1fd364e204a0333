"""Results, witnesses and thresholds on file."""

from typing import Any

import numpy as np

from ..assumptions import Assumptions
from ..fock.matrices import real_if_exact
from ..linalg.hermitian import hermitian_part
from ..proofs import checks, formulas
from ..proofs.bracket import Bracket
from ..proofs.certificates import CHECKED_IN_FULL, FormulaCertificate, MatrixCertificate
from ..proofs.partition import Partition
from ..proofs.threshold import ThresholdProof
from ..proofs.witness import WitnessProof
from ..states.dense import Vectors
from .states import Entry, read_cut, read_parties, read_state, write_cut, write_parties, write_state

_NOT_RECORDED = "This was saved by a release that did not record its assumptions."


def write_witness(witness: WitnessProof) -> Entry:
    """Return W, and for each cut the P and Q with W = P + Q^R."""
    partition, cuts = witness.partition, []
    for cut, part in enumerate(witness.parts):
        q = real_if_exact(partition.transpose(part, cut, inverse=True))
        cuts.append(write_cut(partition, cut) | {"P": witness.matrix - part, "Q": q})
    return {"W": witness.matrix, "bounds_measure": witness.bounds_measure, "cuts": cuts}


def read_witness(entry: Entry, partition: Partition) -> WitnessProof:
    """Undo `write_witness`."""
    cuts = _in_order(entry["cuts"])
    parts = np.array([partition.transpose(own["Q"], cut) for cut, own in enumerate(cuts)])
    for own, part in zip(cuts, parts, strict=True):
        _require_same(own["P"] + part, entry["W"], "P + Q^R is not W", part)
    return WitnessProof(
        entry["W"], read_flag(entry["bounds_measure"]), partition, real_if_exact(parts)
    )


def _in_order(entries: list[Entry]) -> list[Entry]:
    if list(map(read_cut, entries)) != list(range(len(entries))):
        raise ValueError("its cuts are not in their order")
    return entries


def read_flag(value: Any) -> bool:
    """Return true or false, and refuse anything else."""
    if not isinstance(value, bool):
        raise ValueError(f"{value!r} is neither true nor false")
    return value


def read_assumptions(entry: Entry) -> Assumptions:
    """Return a result's sentences. Formats 1 and 2 record none, so that is said instead."""
    sentences = entry.get("assumptions", [_NOT_RECORDED])
    if not isinstance(sentences, list) or not all(isinstance(text, str) for text in sentences):
        raise ValueError("its assumptions are no list of sentences")
    return tuple(sentences)


def _require_same(a: np.ndarray, b: np.ndarray, fault: str, *others: np.ndarray) -> None:
    """Check that what a file says twice agrees, to the rounding of the largest matrix involved."""
    size = max(abs(matrix).max() for matrix in (a, b, *others))
    if a.shape != b.shape or not abs(a - b).max() <= 1e-2 * checks.SLACK * size:
        raise ValueError(fault)


def write_lone_witness(witness: WitnessProof) -> Entry:
    """Return the entries of a file with a witness alone."""
    return write_parties(witness.partition) | {"witness": write_witness(witness)}


def read_lone_witness(entry: Entry) -> WitnessProof:
    """Undo `write_lone_witness`."""
    return read_witness(entry["witness"], read_parties(entry))


def _write_bracket(result: Bracket | ThresholdProof) -> Entry:
    names = ("lower", "upper", "converged")
    return {name: getattr(result, name) for name in names} | {"tolerance": result.tol}


def _read_bracket(entry: Entry) -> tuple[float, float, bool]:
    return float(entry["lower"]), float(entry["upper"]), read_flag(entry["converged"])


def write_result(result: Bracket) -> Entry:
    """Return a bracket with its matrices. A formula has them too, as long as they are small."""
    proof = result.certificate
    entry = write_parties(proof.partition) | _write_bracket(result)
    entry["state"] = write_state(proof.state)
    if isinstance(proof, MatrixCertificate):
        return entry | _write_matrices(proof)
    entry["least_cut"] = write_cut(proof.partition, proof.cut)
    is_vector = isinstance(proof.state, Vectors) and formulas.is_flat(proof.state, proof.partition)
    most = CHECKED_IN_FULL // (16 if is_vector else 1)  # a vector is easily checked without them
    return entry | (_write_matrices(proof.matrices) if proof.n_entries <= most else {})


def _write_matrices(proof: MatrixCertificate) -> Entry:
    states = {cut: (weight, state.matrix()) for cut, weight, state in proof.components()}
    mixture = []
    for cut, element in zip(proof.used_cuts, proof.povm, strict=True):
        weight, state = states.get(cut, (0.0, 0 * element))
        mixture.append(
            write_cut(proof.partition, cut) | {"weight": weight, "state": state, "E": element}
        )
    support = {"root": proof.root, "F": proof.support_witness}
    return {"witness": write_witness(proof.witness), "mixture": mixture, "support": support}


def read_result(entry: Entry) -> Bracket:
    """Undo `write_result`."""
    partition = read_parties(entry)
    state = read_state(entry["state"], partition)
    proof: MatrixCertificate | FormulaCertificate
    matrices = _read_matrices(entry, partition, state.matrix()) if "witness" in entry else None
    if "least_cut" in entry or matrices is None:
        proof = FormulaCertificate(partition, state, read_cut(entry["least_cut"]), matrices)
    else:
        proof = matrices
    return Bracket(*_read_bracket(entry), proof, float(entry["tolerance"]))


def _read_matrices(entry: Entry, partition: Partition, state: np.ndarray) -> MatrixCertificate:
    root, terms = entry["support"]["root"], entry["mixture"]
    _require_same(root @ root, state, "the root's square is not the state", np.ones(1))
    for term in terms:
        product = hermitian_part(root @ term["E"] @ root)
        _require_same(
            product, term["weight"] * term["state"], "a term is not root E root", np.ones(1)
        )
        _require_same(
            np.trace(product)[None], np.array([term["weight"]]), "a weight is off", np.ones(1)
        )
    witness = read_witness(entry["witness"], partition)
    if not witness.bounds_measure:
        raise ValueError("its witness bounds no measure")
    cuts, povm = tuple(map(read_cut, terms)), np.array([term["E"] for term in terms])
    return MatrixCertificate(
        partition, root, cuts, povm, entry["support"]["F"], witness.parts, witness.matrix
    )


def write_threshold(threshold: ThresholdProof) -> Entry:
    """Return a threshold with the witness of one end, and the mixture of the other."""
    partition, states = threshold.witness.partition, threshold.states
    entry = write_parties(partition) | _write_bracket(threshold) | {"value": threshold.value}
    if threshold.parameters is None:
        entry["state"] = {"matrix": states[0]}
    else:
        ends = {"entangled": {"matrix": states[0]}, "dead": {"matrix": states[1]}}
        entry |= ends | {"parameters": threshold.parameters}
    pieces = [
        write_cut(partition, cut) | {"piece": own} for cut, own in enumerate(threshold.pieces)
    ]
    return entry | {"witness": write_witness(threshold.witness), "pieces": pieces}


def read_threshold(entry: Entry) -> ThresholdProof:
    """Undo `write_threshold`."""
    ends = [entry["state"]] if "state" in entry else [entry["entangled"], entry["dead"]]
    parameters = None if "state" in entry else tuple(entry["parameters"])
    return ThresholdProof(
        float(entry["value"]),
        *_read_bracket(entry),
        read_witness(entry["witness"], read_parties(entry)),
        np.array([end["matrix"] for end in ends]),
        np.array([own["piece"] for own in _in_order(entry["pieces"])]),
        float(entry["tolerance"]),
        parameters,
    )
