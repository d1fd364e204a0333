"""Save results with their certificates, and load them again.

Format 1 is a zip file of .npy arrays and a header.json with "format", "version", "object" and
"sha256". An object is {"type": one of `_TYPES`, "fields": {...}}, so those classes' field names
are part of the format: changing one needs a new version, and a migration here.
"""

import dataclasses
import hashlib
import json
import zipfile
from typing import Any

import numpy as np
import scipy.sparse

from .disk import MAX_ARRAY_BYTES, PathLike, atomically, check_size
from .errors import CertificateError
from .experiment.bound import Bound
from .experiment.counts.betting import Bet, Trial
from .experiment.counts.design import Design
from .experiment.counts.device import Device
from .experiment.counts.shots import Shots
from .files.containers import read_npy
from .measures.certificates import FormulaCertificate, MatrixCertificate
from .measures.partition import Partition, check_parties
from .measures.result import Result
from .measures.thresholds import Threshold
from .measures.witness import Witness
from .sdp.problem.constraints import Region
from .states.dense import Matrix, Vectors
from .states.gaussian import Gaussian
from .states.representation import Mixture
from .states.sparse import SparseVectors
from .states.stabilizer import Stabilizer

Saved = Result | Bound | Threshold | Witness

_FORMAT, _VERSION = "openfermion_fgmn", 1
_TYPES = {
    cls.__name__: cls
    for cls in (
        *(Result, Bound, Threshold, Witness, MatrixCertificate, FormulaCertificate, Partition),
        *(Region, Bet, Matrix, Vectors, SparseVectors, Gaussian, Stabilizer, Mixture),
        *(Trial, Design, Device, Shots),
    )
}


class _NewerFormatError(ValueError):
    pass


def save(result: Saved, path: PathLike) -> None:
    """Write a `Result`, `Bound`, `Threshold` or `Witness` with all that ``verify()`` needs."""
    if not isinstance(result, Saved):
        raise TypeError(
            f"a {type(result).__name__} cannot be saved. Pass a result, bound, threshold or "
            "witness, then the path."
        )
    arrays: list[np.ndarray] = []
    tree = _encode(result, arrays)
    header = {
        "format": _FORMAT,
        "version": _VERSION,
        "object": tree,
        "sha256": _digest(tree, arrays),
    }
    check_size(sum(array.nbytes + 2**10 for array in arrays), MAX_ARRAY_BYTES, "this certificate")
    with atomically(path) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("header.json", json.dumps(header))
        for at, array in enumerate(arrays):
            with archive.open(f"{at}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def load(path: PathLike) -> Saved:
    """Read what `save` wrote. Call ``verify()`` on it: loading alone checks no mathematics."""
    with open(path, "rb") as file:
        try:
            return _read(zipfile.ZipFile(file), path)
        except (MemoryError, _NewerFormatError):
            raise
        except Exception as error:  # a damaged file fails in all kinds of ways
            raise CertificateError(
                f"{path} is damaged, altered, or no saved result ({error}). Get the original file."
            ) from error


def _read(archive: zipfile.ZipFile, path: PathLike) -> Saved:
    check_size(
        sum(entry.file_size for entry in archive.infolist()),
        2 * MAX_ARRAY_BYTES,
        f"{path}, unpacked,",
    )
    header = json.loads(archive.read("header.json"))
    if header["format"] != _FORMAT:
        raise ValueError("it has another format")
    if header["version"] != _VERSION:
        raise _NewerFormatError(
            f"{path} has format version {header['version']}, and this release reads {_VERSION}. "
            "Upgrade openfermion_fgmn."
        )
    arrays = [read_npy(archive.open(f"{at}.npy")) for at in range(len(archive.namelist()) - 1)]
    if _digest(header["object"], arrays) != header["sha256"]:
        raise ValueError("its checksum does not match")
    if not isinstance(result := _decode(header["object"], arrays), Saved):
        raise ValueError("it holds no result")
    return result


def _digest(tree: Any, arrays: list[np.ndarray]) -> str:
    digest = hashlib.sha256(json.dumps(tree, sort_keys=True).encode())
    for array in arrays:
        digest.update(f"{array.dtype.str}{array.shape}".encode() + array.tobytes())
    return digest.hexdigest()


def _encode(value: Any, arrays: list[np.ndarray]) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if dataclasses.is_dataclass(value):
        fields = {
            f.name: _encode(getattr(value, f.name), arrays) for f in dataclasses.fields(value)
        }
        return {"type": type(value).__name__, "fields": fields}
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {"array": len(arrays) - 1}
    if scipy.sparse.issparse(value):
        return {"csr": _encode(((value.data, value.indices, value.indptr), value.shape), arrays)}
    if isinstance(value, complex):
        return {"complex": [value.real, value.imag]}
    return [_encode(item, arrays) for item in value] if isinstance(value, tuple) else value


def _decode(tree: Any, arrays: list[np.ndarray]) -> Any:
    if isinstance(tree, list):
        return tuple(_decode(item, arrays) for item in tree)
    if not isinstance(tree, dict):
        return tree
    if "array" in tree:
        return arrays[tree["array"]]
    if "complex" in tree:
        return complex(*tree["complex"])
    if "csr" in tree:
        matrix = scipy.sparse.csr_array(*_decode(tree["csr"], arrays))
        matrix.check_format()
        return matrix
    fields = {name: _decode(item, arrays) for name, item in tree["fields"].items()}
    if tree["type"] == "Bet" and "forecast" in fields:
        return fields
    if isinstance(fields.get("_data"), dict):
        fields["_data"] = _single_trial(fields, **fields["_data"])
    value = _TYPES[tree["type"]](**fields)
    if isinstance(value, Partition):
        check_parties(value.parties, len(value.dims))
    return value


def _single_trial(
    bound: dict[str, Any],
    counts: np.ndarray,
    forecast: np.ndarray,
    shares: np.ndarray,
    signs: np.ndarray,
    risk: float,
) -> Bet:
    """Return a bet that was saved as (settings, outcomes) tables, with its strings folded in."""
    partition, coefficients = bound["witness"]._partition, bound["coefficients"]
    width, (n_settings, n_outcomes) = len(partition.dims), counts.shape
    letters = np.array([list(label[::-1]) for label in bound["labels"]]).reshape(-1, width)
    settings = ("".join(max(["I", *own]) for own in letters[row > 0].T) for row in shares)
    design = Design(partition, tuple(settings))
    bits = np.zeros((counts.size, width), np.uint8)
    bits[:, partition.modes] = np.tile(design.subsets, (n_settings, 1))
    shots = Shots(
        design, np.repeat(np.arange(n_settings), n_outcomes), bits, bits > 1, counts.ravel()
    )

    scores, totals = (shares * coefficients) @ signs, counts.sum(1, keepdims=True)
    guesses = (forecast * scores).sum(1, keepdims=True)
    gains, stake = (guesses - scores) / np.maximum(totals, 1), 0.0
    if gains.min(initial=0) < 0:
        stake = min(
            0.95 / -gains.min() * 0.8 ** np.arange(100),
            key=lambda t: (-np.log(risk) - (totals * forecast * np.log1p(t * gains)).sum()) / t,
        )
    trial = Trial(counts.ravel(), coefficients, guesses[:, 0], float(stake))
    return Bet(shots, Device(np.zeros((width, 2))), (trial,), risk)
