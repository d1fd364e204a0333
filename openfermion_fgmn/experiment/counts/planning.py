"""Choose few settings with which a target state gives a strong bound."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import scipy.linalg

from ...assumptions import accounted
from ...errors import ConvergenceWarning, check_integer, check_real, warn
from ...inputs.parties import PartiesLike
from ...linalg.threads import serial_blas
from ...progress import bar
from ...proofs.counts.design import Design
from ...proofs.counts.device import Device
from ...proofs.threshold import with_noise
from ...results.face import present
from ...results.witness import Witness
from ...sdp.monitor import Monitor
from ...sdp.programs.constraints import Region
from ..search import Found, require_room_for, search
from .choosing import Target, best_witness
from .folds import N_FOLDS
from .forecast import NOISE, Forecast
from .plan import Plan

_FRUGAL = 0.98  # fewer settings win as long as they keep this much of the bound
_LEAST_SHOTS = 10  # for each setting
_CALIBRATION_SHARE = 0.2  # of the shots, roughly


@accounted
def plan_measurements(
    target: Any,
    parties: PartiesLike = None,
    *,
    shots: int = 100_000,
    max_settings: int | None = None,
    confidence: float = 0.95,
    fermionic: bool = True,
    calibrate: bool = False,
    flips: bool = False,
    time_limit: float | None = None,
    progress: bool | None = None,
) -> Plan:
    """Return few Pauli settings that certify a target state.

    The search is greedy, and allows for a little noise in the preparation. The bound that the
    plan later gives holds whatever was prepared.

    Args:
        target: The state one hopes to prepare, or its circuit.
        parties: The modes of each party. By default each mode is one.
        shots: The total number of shots, those of calibrations included.
        max_settings: The most settings to use, before any flips.
        confidence: The probability with which the bound will hold.
        fermionic: Bound the fGMN, or else the GMN.
        calibrate: Add circuits that measure the readout errors, which the bound then undoes.
        flips: Measure each setting with several patterns of reversed axes. That cancels the bias
            of a readout that favours one bit, which would pass for fermionic entanglement.
        time_limit: Seconds after which no further settings are tried. The first plan is always
            finished.
        progress: Show a bar. By default long searches do, on a terminal or in a notebook.

    Examples:
        >>> import openfermion_fgmn as fg
        >>> plan = fg.plan_measurements(fg.models.dimer(3), shots=10_000)
        >>> len(plan.settings), round(plan.expected_lower, 1)
        (1, 0.2)
    """
    shots = check_integer(shots, "shots", _LEAST_SHOTS)
    confidence = check_real(confidence, "confidence", 0, 1, strict=True)
    most = shots // _LEAST_SHOTS
    if max_settings is not None:
        most = min(most, check_integer(max_settings, "max_settings", 1))
    clock = Monitor(None if time_limit is None else check_real(time_limit, "time_limit", 0))
    aim, risk = Target.of(target, parties, fermionic=fermionic), (1 - confidence) / 2
    planner = _Planner(aim, shots * (1 - _CALIBRATION_SHARE * calibrate), risk)

    drafts = []
    with serial_blas(), bar(progress, desc="plan", unit="draft") as shown:
        for draft in planner.drafts(most, clock):
            drafts.append(draft)
            if shown is not None:
                shown.set_postfix_str(f"{len(draft.design.settings)} settings", refresh=False)
                shown.update()
    allowed = [draft for draft in drafts if len(draft.design.settings) <= most]
    best = max(draft.rating for draft in allowed)
    chosen = [draft for draft in allowed if draft.rating >= _FRUGAL * best][-1 if best else 0]
    plan = planner.laid_out(chosen, shots, confidence, calibrate=calibrate, flips=flips)
    if not plan.expected_lower:
        warn(
            f"no plan was found that certifies the target with {shots} shots in at most {most} "
            "settings. Raise shots, or max_settings if you have set it."
        )
    return plan


@dataclass(frozen=True, eq=False)
class _Draft:
    """Some settings, their best witness, its bound under noise, and its use of each setting."""

    design: Design
    chosen: Found
    rating: float
    use: np.ndarray


class _Planner:
    """Designs witnesses for the target under a little white noise, and rates them under more."""

    def __init__(self, target: Target, shots: float, risk: float) -> None:
        self._target, self._shots, self._risk = target, shots, risk
        self._partition = target.partition

    def drafts(self, most: int, clock: Monitor) -> Iterator[_Draft]:
        """Yield drafts with ever fewer settings. The last has no more than ``most``."""
        yield (draft := self._draft(self._cover()))
        best = draft.rating
        while (count := len(draft.design.settings)) > 1:
            order = [draft.design.settings[at] for at in np.argsort(draft.use, kind="stable")]
            if clock.remaining <= 0:
                warn(
                    "the search for a plan reached its time limit. The plan is valid, but fewer "
                    "or better settings may exist; raise time_limit to go on.",
                    ConvergenceWarning,
                )
                if count > most:
                    yield self._draft(order[-most:])
                return
            options = [order[max(1, count // 8) :]]
            if count < 16 and self._partition.dimension <= 16:  # cheap enough to try others
                options += [order[:at] + order[at + 1 :] for at in range(1, min(count, 4))]
            yield (draft := max(map(self._draft, options), key=lambda option: option.rating))
            best = max(best, draft.rating)
            if len(draft.design.settings) <= most and draft.rating < 0.9 * best:
                return

    def _cover(self) -> list[str]:
        """Return settings that measure a sparse witness: each in turn covers the most weight."""
        words = map("".join, product("ZXY", repeat=len(self._partition.modes)))
        require_room_for(self._partition.n_entries, self._partition)
        every, state = Design.of_words(self._partition, words), self._target.noisy
        means = every.means(state)
        for margin in np.sqrt(-2 * np.log(self._risk) / self._shots) * 0.1 ** np.arange(8):
            region = Region(means, np.full(len(means), margin), np.zeros((len(means), 0)))
            problem = self._partition, every.operators, region, Monitor()
            if (sparse := search(*problem, gap=1e-4 * margin, centre=state)).lower > 0:
                break
        weights = abs(sparse.coefficients)
        chosen: list[str] = []
        negligible = 1e-3 * weights.max()
        while not chosen or weights.max() > negligible:
            best = int(every.by_setting(weights).sum(1).argmax())
            chosen.append(every.settings[best])
            weights[every.position[best, every.measured[best]]] = 0
        return chosen

    def _draft(self, settings: Sequence[str]) -> _Draft:
        design = Design(self._partition, tuple(sorted(settings)))
        forecast = self._forecast(design, self._shots / len(settings))
        chosen = best_witness(forecast, self._target.noisy, self._risk)
        # Few settings give a witness that is as good on the target, but dies sooner with noise.
        worse = with_noise(self._target.state, 2 * self._target.noise)
        sizes = design.shares(forecast.shots) * design.by_setting(abs(chosen.coefficients))
        return _Draft(design, chosen, self._expected(chosen, forecast, worse), sizes.sum(1))

    def _forecast(
        self, design: Design, shots: float, calibration: np.ndarray | None = None
    ) -> Forecast:
        width, means = len(self._partition.dims), design.means(self._target.noisy)
        readout = np.zeros((width, 2)) if calibration is None else np.array([calibration] * width)
        return Forecast(design, np.full(len(design.settings), shots), Device(readout), means, NOISE)

    def _expected(self, chosen: Found, forecast: Forecast, state: np.ndarray) -> float:
        """Return the bound that a witness will get from a state and a perfect readout."""
        truth, device = (
            replace(forecast, means=forecast.design.means(state), noise=0),
            forecast.device,
        )
        calibration = device.readout[list(self._partition.modes)] if device.calibrated else None
        highest = forecast.expected_bound(chosen.coefficients, self._risk, truth, calibration)
        return max(0.0, -chosen.offset - highest)

    def laid_out(
        self, draft: _Draft, shots: int, confidence: float, *, calibrate: bool, flips: bool
    ) -> Plan:
        """Return a draft as circuits' labels. IBM's sampler wants the same shots in all of them."""
        labels = [setting[::-1] for setting in draft.design.settings]
        settings = [
            signed for label in labels for signed in (_flipped(label) if flips else [label])
        ]
        read = np.any([[letter != "I" for letter in label] for label in labels], axis=0)
        n_pairs = math.ceil(len(settings) * _CALIBRATION_SHARE / 2) * calibrate
        calibrations = tuple("".join(np.where(read, bit, "I")) for bit in "01") * n_pairs
        each, spare = divmod(shots, len(settings) + len(calibrations))
        if not each:
            raise ValueError(
                f"the plan has {len(settings) + len(calibrations)} circuits, but shots is {shots}. "
                "Raise shots."
            )
        split = tuple(each + (at < spare) for at in range(len(settings)))
        flawless = np.eye(2) * each * n_pairs * (1 - 1 / N_FOLDS) if calibrate else None
        forecast = self._forecast(draft.design, sum(split) / len(labels), flawless)
        expected = self._expected(draft.chosen, forecast, self._target.state)
        witness = present(Witness, draft.chosen.witness)
        return Plan(
            tuple(settings), split, expected, confidence, calibrations, witness, self._target
        )


def _flipped(label: str) -> list[str]:
    """Return a setting with patterns of signs in which any three axes take all signs equally."""
    measured = [at for at, letter in enumerate(label) if letter != "I"]
    half = scipy.linalg.hadamard(1 << (len(measured) - 1).bit_length())[:, : len(measured)]
    patterns = np.ones((2 * len(half), len(label)))
    patterns[:, measured] = np.vstack([half, -half])
    return [
        "".join("-" * int(sign < 0) + letter for sign, letter in zip(signs, label, strict=True))
        for signs in patterns
    ]
