"""The results of an EstimatorV2: Qiskit's, Aer's or IBM's. Each records its errors differently."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...errors import warn
from ..foreign import is_a

_AUTOMATIC_FACTORS = (1, 3, 5)  # of IBM's noise amplification


@dataclass(frozen=True, eq=False)
class Estimates:
    """The values of one PUB, and what is known of their errors.

    Attributes:
        values: The estimates.
        stds: Their standard errors, with all shots as one pool.
        shots: For each Pauli; 0 if there were none, or if the result does not say.
        stated_exact: The result says that it has no errors.
        terms_apart: The errors of a sum's terms were added in quadrature, as if they never shared
            their shots.
        twirl_stds: The standard errors from the scatter between the random twirls.
        n_twirls: Their number.
        calibration: The variance of a readout correction, which the errors leave out, in units of
            their own.
        rescaled: Whether mitigation has multiplied the outcomes by factors above 1.
    """

    values: np.ndarray
    stds: np.ndarray
    shots: int
    stated_exact: bool = False
    terms_apart: bool = False
    twirl_stds: np.ndarray | None = None
    n_twirls: int = 1
    calibration: float = 0.0
    rescaled: bool = False


def is_result(obj: object) -> bool:
    """Return whether ``obj`` is a primitive's result, or that of one of its PUBs."""
    return is_a(obj, "qiskit", "PrimitiveResult", "PubResult")


def read_estimates(result: Any, index: Any = None) -> list[Estimates]:
    """Return the estimates of each PUB, or those that ``result[pub].data.evs[...]`` picks."""
    whole = is_a(result, "qiskit", "PrimitiveResult")
    pubs, job = (list(result), result.metadata) if whole else ([result], {})
    if index is None:
        return [_read_pub(pub, job) for pub in pubs]
    position = index if isinstance(index, tuple) else (index,)
    try:
        pub, position = (pubs[int(position[0])], position[1:]) if whole else (result, position)
        pub.data.evs[position]
    except (IndexError, TypeError, AttributeError):
        raise ValueError(
            f"index={index!r} does not fit the result, whose PUBs have the shapes "
            f"{[pub.data.shape for pub in pubs]}. Name the PUB, then the position within it."
        ) from None
    estimates = _read_pub(pub, job)
    picked: dict[str, Any] = {
        name: np.asarray(own[position])
        for name, own in vars(estimates).items()
        if isinstance(own, np.ndarray)
    }
    return [replace(estimates, **picked)]


def _read_pub(pub: Any, job: Mapping[str, Any]) -> Estimates:
    if "evs" not in pub.data:
        raise TypeError(
            "this result holds no expectation values. For counts use witness_from_counts."
        )
    notes = {**job, **pub.metadata}
    shots, precision = int(notes.get("shots") or 0), notes.get("target_precision")
    if "ensemble_standard_error" in pub.data or "evs_noise_factors" in pub.data:
        return _read_runtime(pub.data, notes, shots)
    values = np.asarray(pub.data.evs)
    stds = np.broadcast_to(getattr(pub.data, "stds", math.nan), values.shape)
    if shots:
        return Estimates(values, stds, shots)
    if precision is None:
        return Estimates(values, stds, 0, terms_apart=True)
    # A simulator adds Gaussian noise of this size. Qiskit's reports a std of 0 all the same.
    return Estimates(values, np.maximum(stds, precision), 0, not precision and not stds.any())


def _read_runtime(data: Any, notes: Mapping[str, Any], shots: int) -> Estimates:
    """Read IBM's estimator, whose shots and options stand in the metadata of the whole job."""
    options = notes.get("options", notes)
    resilience = options.get("resilience", {})
    if "evs_noise_factors" in data:
        at = (..., _unamplified(resilience))
        values, twirl_stds = data.evs_noise_factors[at], data.stds_noise_factors[at]
        stds = data.ensemble_stds_noise_factors[at]
    else:
        values, stds, twirl_stds = data.evs, data.ensemble_standard_error, data.stds
    values, stds, twirl_stds = map(np.asarray, (values, stds, twirl_stds))
    if resilience.get("pec_mitigation"):
        warn(
            "these values had their gate errors cancelled (PEC). The bound is for the noiseless "
            "circuit, and holds only as far as the noise model does. For the state that was "
            "prepared, run without PEC."
        )
    if not shots:
        warn(
            "a PUB of IBM's estimator does not record its shots, so its errors were taken as "
            "Gaussian. For a bound that holds at any number of shots, pass the whole result, with "
            "index= if it has several PUBs."
        )
        return Estimates(values, np.maximum(stds, twirl_stds), 0, terms_apart=True, calibration=1)

    n_twirls, shots = _twirls(options.get("twirling", {}), shots)
    n_twirls = notes.get("num_randomizations") or n_twirls
    corrected = bool(resilience.get("measure_mitigation", True))
    learning = resilience.get("measure_noise_learning", {}).get("num_randomizations", "auto")
    calibration = corrected * (1 if learning == "auto" else n_twirls / learning)
    rescaled = corrected or bool(resilience.get("pec_mitigation"))
    return Estimates(values, stds, shots, False, True, twirl_stds, n_twirls, calibration, rescaled)


def _unamplified(resilience: Mapping[str, Any]) -> int:
    """Return the position of the run without added noise, in a result that was extrapolated."""
    factors = resilience.get("zne", {}).get("noise_factors", ())
    factors = list(_AUTOMATIC_FACTORS if isinstance(factors, str) else factors)
    if 1 not in factors:
        raise ValueError(
            "these values were extrapolated to zero noise (ZNE), so their errors are unknown, and "
            f"the result names no run at noise factor 1 ({factors or 'it names none'}). Pass the "
            "whole result of a job with that factor, or run without ZNE."
        )
    warn(
        "these values were extrapolated to zero noise (ZNE): they belong to no state that was "
        "prepared, and their errors are only the fit's. The bound uses the result's values at "
        "noise factor 1 instead."
    )
    return factors.index(1)


def _twirls(twirling: Mapping[str, Any], shots: int) -> tuple[int, int]:
    """Return the number of random twirls that IBM runs, and their shots in all."""
    if not (twirling.get("enable_gates") or twirling.get("enable_measure")):
        return 1, shots
    count, each = (
        twirling.get(key, "auto") for key in ("num_randomizations", "shots_per_randomization")
    )
    if each == "auto":
        each = max(64, math.ceil(shots / 32)) if count == "auto" else math.ceil(shots / count)
    count = math.ceil(shots / each) if count == "auto" else count
    return count, count * each
