"""The results of an EstimatorV2: Qiskit's, Aer's or IBM's. Each records its errors differently."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...assumptions import assume
from ...errors import warn
from ...remedies import function, option
from ..foreign import is_a

# IBM's defaults, for the options that a result records as "auto".
_AUTOMATIC_NOISE_FACTORS = (1, 3, 5)
_AUTOMATIC_TWIRLS = 32
_LEAST_SHOTS_PER_TWIRL = 64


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
        n_twirls: Their number; 0 without twirling.
        calibration_twirls: The random patterns with which the readout was calibrated; 0 if the
            values were not corrected for it.
        calibration_shots: The shots of those patterns together.
        rescaled: Whether mitigation has multiplied the outcomes by factors above 1.
        options_lost: It is IBM's, and has lost the record of its shots and its mitigation.
        method_hidden: It is Aer's, which leaves the errors of its method out of the stds.
    """

    values: np.ndarray
    stds: np.ndarray
    shots: int
    stated_exact: bool = False
    terms_apart: bool = False
    twirl_stds: np.ndarray | None = None
    n_twirls: int = 0
    calibration_twirls: int = 0
    calibration_shots: int = 0
    rescaled: bool = False
    options_lost: bool = False
    method_hidden: bool = False

    def picked(self, position: tuple[Any, ...]) -> "Estimates":
        """Return the estimates at an index into the values."""
        twirl_stds = None if self.twirl_stds is None else np.asarray(self.twirl_stds[position])
        return replace(
            self,
            values=np.asarray(self.values[position]),
            stds=np.asarray(self.stds[position]),
            twirl_stds=twirl_stds,
        )


def is_result(obj: object) -> bool:
    """Return whether ``obj`` is a primitive's result, or that of one of its PUBs."""
    return is_a(obj, "qiskit", "PrimitiveResult", "PubResult")


def read_estimates(result: Any, index: Any = None) -> list[Estimates]:
    """Return the estimates of each PUB, or those that ``result[pub].data.evs[...]`` picks."""
    is_whole_job = is_a(result, "qiskit", "PrimitiveResult")
    pubs = list(result) if is_whole_job else [result]
    job_metadata = result.metadata if is_whole_job else {}
    if index is None:
        return [_read_pub(pub, job_metadata) for pub in pubs]

    position = index if isinstance(index, tuple) else (index,)
    chosen_pub = result
    try:
        if is_whole_job:
            chosen_pub = pubs[int(position[0])]
            position = position[1:]
        chosen_pub.data.evs[position]
    except (IndexError, TypeError, AttributeError):
        raise ValueError(
            f"index={index!r} does not fit the result, whose PUBs have the shapes "
            f"{[pub.data.shape for pub in pubs]}. Name the PUB, then the position within it."
        ) from None
    return [_read_pub(chosen_pub, job_metadata).picked(position)]


def _read_pub(pub: Any, job_metadata: Mapping[str, Any]) -> Estimates:
    if "evs" not in pub.data:
        raise TypeError(
            "this result holds no expectation values. For counts use "
            f"{function('witness_from_counts')}."
        )
    metadata = {**job_metadata, **pub.metadata}
    shots = int(metadata.get("shots") or 0)
    if "ensemble_standard_error" in pub.data or "evs_noise_factors" in pub.data:
        return _read_runtime(pub.data, metadata, shots)

    values = np.asarray(pub.data.evs)
    stds = np.broadcast_to(getattr(pub.data, "stds", math.nan), values.shape)
    if shots:
        return Estimates(values, stds, shots)
    precision = metadata.get("target_precision")
    if precision is None:
        return Estimates(values, stds, shots=0, terms_apart=True)
    is_aer = "simulator_metadata" in metadata
    if is_aer:
        assume("Aer's estimator has neither truncated nor sampled, beyond any errors stated.")
    else:
        assume("The estimator has simulated the state itself, and not one outcome of a reset.")
    # A simulator adds Gaussian noise of this size. Qiskit's reports a std of 0 all the same.
    is_exact = not precision and not stds.any()
    stds = np.maximum(stds, precision)
    return Estimates(values, stds, shots=0, stated_exact=is_exact, method_hidden=is_aer)


def warn_of_hidden_method(pubs: Iterable[Estimates], margin_name: str) -> None:
    """Warn of Aer's values, for a caller who has stated no errors. Name the option for that."""
    if any(pub.method_hidden for pub in pubs):
        warn(
            "Aer's estimator does not record its method, which was taken to be exact. The bound "
            "may be false if it truncated, or if it sampled noise or resets, as all but "
            f'method="density_matrix" do. Pass that error as {option(margin_name)}, or '
            f"{option(margin_name, 0)} if there is none."
        )


def _read_runtime(data: Any, metadata: Mapping[str, Any], shots: int) -> Estimates:
    """Read IBM's estimator, whose shots and options stand in the metadata of the whole job."""
    options = metadata.get("options", metadata)
    resilience = options.get("resilience", {})
    values, stds, twirl_stds = _unextrapolated(data, resilience)
    cancels_gate_errors = bool(resilience.get("pec_mitigation"))
    if cancels_gate_errors:
        warn(
            "these values had their gate errors cancelled (PEC). The bound is for the noiseless "
            "circuit, and holds only as far as the noise model does. For the state that was "
            "prepared, run without PEC."
        )
    if not shots:
        warn(
            "a PUB of IBM's estimator records neither its shots nor its readout mitigation, so its "
            "errors were taken as Gaussian, and the bound may be false more often than its "
            f"confidence says. Pass the whole result, with {option('index')} if it has several "
            "PUBs."
        )
        larger_stds = np.maximum(stds, twirl_stds)
        return Estimates(values, larger_stds, shots=0, terms_apart=True, options_lost=True)

    n_twirls, shots_per_twirl = _twirls(options.get("twirling", {}), shots)
    n_twirls = metadata.get("num_randomizations") or n_twirls
    estimates = Estimates(
        values,
        stds,
        shots=max(n_twirls, 1) * shots_per_twirl,
        terms_apart=True,
        twirl_stds=twirl_stds,
        n_twirls=n_twirls,
        rescaled=cancels_gate_errors,
    )
    if not resilience.get("measure_mitigation", True):
        return estimates
    learning = resilience.get("measure_noise_learning", {})
    n_patterns = _stated(learning, "num_randomizations") or max(n_twirls, 1)
    shots_per_pattern = _stated(learning, "shots_per_randomization") or shots_per_twirl
    return replace(
        estimates,
        calibration_twirls=n_patterns,
        calibration_shots=n_patterns * shots_per_pattern,
        rescaled=True,
    )


def _unextrapolated(data: Any, resilience: Mapping[str, Any]) -> list[np.ndarray]:
    """Return the values, and their errors from all shots and from the twirls, before any ZNE."""
    if "evs_noise_factors" not in data:
        return [np.asarray(array) for array in (data.evs, data.ensemble_standard_error, data.stds)]
    factors = resilience.get("zne", {}).get("noise_factors", ())
    factors = list(_AUTOMATIC_NOISE_FACTORS if isinstance(factors, str) else factors)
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
    by_factor = (data.evs_noise_factors, data.ensemble_stds_noise_factors, data.stds_noise_factors)
    return [np.asarray(array[..., factors.index(1)]) for array in by_factor]


def _twirls(twirling: Mapping[str, Any], shots: int) -> tuple[int, int]:
    """Return the number of random twirls that IBM runs, and the shots of each."""
    if not (twirling.get("enable_gates") or twirling.get("enable_measure")):
        return 0, shots
    n_twirls = _stated(twirling, "num_randomizations")
    shots_per_twirl = _stated(twirling, "shots_per_randomization")
    if shots_per_twirl is None and n_twirls is not None:
        shots_per_twirl = math.ceil(shots / n_twirls)
    if shots_per_twirl is None:
        shots_per_twirl = max(_LEAST_SHOTS_PER_TWIRL, math.ceil(shots / _AUTOMATIC_TWIRLS))
    return n_twirls or math.ceil(shots / shots_per_twirl), shots_per_twirl


def _stated(options: Mapping[str, Any], name: str) -> int | None:
    """Return a count among the options, unless it was left to IBM."""
    count = options.get(name, "auto")
    return None if count in ("auto", None) else int(count)
