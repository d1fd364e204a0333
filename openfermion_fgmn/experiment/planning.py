"""Choose few settings, and split the shots, so that a target state gives a strong bound."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from ..errors import check_integer, check_real, warn
from ..measures.partition import Partition
from ..measures.system import PartiesLike
from ..measures.thresholds import EDGE, measure_distance, with_noise
from ..sdp.constraints import Region
from .bound import search
from .counts import smoothed, tested
from .plan import Plan
from .settings import Design, Setting, device_label

_FRUGAL = 0.98  # fewer settings win as long as they keep this much of the bound
_LEAST_SHOTS = 10  # for each setting


def plan_measurements(
    target: Any,
    parties: PartiesLike = None,
    *,
    shots: int = 100_000,
    max_settings: int | None = None,
    confidence: float = 0.95,
    fermionic: bool = True,
) -> Plan:
    """Return few Pauli settings that certify a target state, with a split of the shots.

    The search is greedy, and allows for a little noise in the preparation. The bound that the
    plan later gives holds whatever was prepared.

    Args:
        target: The state one hopes to prepare, or its circuit.
        parties: The modes of each party. By default each mode is one.
        shots: The total number of shots.
        max_settings: The most settings to use.
        confidence: The probability with which the bound will hold.
        fermionic: Bound the fGMN, or else the GMN.

    Examples:
        >>> import openfermion_fgmn as fg
        >>> plan = fg.plan_measurements(fg.models.dimer(3), shots=10_000)
        >>> len(plan.settings), round(plan.expected_lower, 1)
        (1, 0.2)
    """
    shots = check_integer(shots, "shots", _LEAST_SHOTS)
    confidence = check_real(confidence, "confidence", 0, 1, strict=True)
    most = shots // _LEAST_SHOTS
    most = (
        most if max_settings is None else min(most, check_integer(max_settings, "max_settings", 1))
    )
    partition, state, distance = measure_distance(
        target, parties, fermionic=fermionic, atol=1e-9, rtol=1e-2
    )
    if distance.lower <= EDGE:
        raise ValueError(
            "the target's measure is zero, so no measurement can certify it. Check the parties."
        )
    planner = _Planner(partition, state, min(0.05, distance.lower / 20), shots, confidence)

    plan = planner.plan(planner.cover())
    plans = [plan]
    while len(plan.settings) > 1:
        order = [plan._design.settings[at] for at in np.argsort(plan.shots, kind="stable")]
        dropped = max(1, len(order) // 8)
        options = [order[dropped:]]
        if len(order) < 16 and partition.dimension <= 16:  # cheap enough to try others
            options += [order[:at] + order[at + 1 :] for at in range(1, min(len(order), 4))]
        plan = max(map(planner.plan, options), key=lambda option: option.expected_lower)
        plans.append(plan)
        if len(plan.settings) <= most and plan.expected_lower < 0.9 * max(
            p.expected_lower for p in plans
        ):
            break

    allowed = [plan for plan in plans if len(plan.settings) <= most]
    best = max(plan.expected_lower for plan in allowed)
    if not best:
        warn(
            f"no plan was found that certifies the target with {shots} shots in at most {most} "
            "settings. Allow more."
        )
    return [plan for plan in allowed if plan.expected_lower >= _FRUGAL * best][-1]


class _Planner:
    """Designs witnesses for the target under a little white noise, and rates them without it."""

    def __init__(
        self, partition: Partition, state: np.ndarray, noise: float, shots: int, confidence: float
    ) -> None:
        self._partition, self._state, self._noisy = partition, state, with_noise(state, noise)
        self._shots, self._confidence, self._risk = shots, confidence, (1 - confidence) / 2
        self._sigmas = np.sqrt(-2 * np.log(self._risk))

    def cover(self) -> list[Setting]:
        """Return settings that measure a sparse witness: each in turn covers the most weight."""
        n_modes = len(self._partition.modes)
        stretches = (0,) * n_modes if self._partition.of_fermions else None
        every = Design(
            self._partition,
            [Setting("".join(w), stretches) for w in product("ZXY", repeat=n_modes)],
        )
        means = np.einsum("kij,ji->k", every.operators, self._noisy).real
        for margin in self._sigmas / np.sqrt(self._shots) * 0.1 ** np.arange(8):
            region = Region(means, np.full(len(means), margin), np.zeros((len(means), 0)))
            if (
                sparse := search(self._partition, every.operators, region, every.labels, 1)
            ).lower > 0:
                break
        weights = abs(sparse.coefficients)
        chosen: list[Setting] = []
        negligible = 1e-3 * weights.max()
        while not chosen or weights.max() > negligible:
            best = int((every.measures @ weights).argmax())
            chosen.append(every.settings[best])
            weights = weights * ~every.measures[best]
        return chosen

    def plan(self, settings: Sequence[Setting]) -> Plan:
        """Alternate between the best witness for a split of the shots, and the reverse."""
        design = Design(self._partition, sorted(settings))
        noisy, ideal = (_probabilities(design, state) for state in (self._noisy, self._state))
        shots = self._split(np.ones(len(settings)))
        for _ in range(2):
            forecast, means = smoothed(noisy * shots[:, None]), design.means(noisy, shots)
            region = Region(means, 0 * means, self._sigmas * design.spread(forecast, shots))
            chosen = search(self._partition, design.operators, region, design.labels, 1)
            scores = (design.shares(shots) * chosen.coefficients) @ design.signs
            centred = scores - (forecast * scores).sum(1, keepdims=True)
            shots = self._split(np.sqrt((forecast * centred**2).sum(1)) + 1e-12)
        expected = tested(chosen, design, ideal * shots[:, None], forecast, self._risk).lower
        labels = tuple(
            device_label(s.letters, self._partition, setting=True) for s in design.settings
        )
        return Plan(
            labels, tuple(shots.tolist()), expected, self._confidence, design, chosen, forecast
        )

    def _split(self, weights: np.ndarray) -> np.ndarray:
        """Return shots in proportion to the weights, above a small floor, with the right total."""
        floor = max(_LEAST_SHOTS, self._shots // (20 * len(weights)))
        spare = max(self._shots - floor * len(weights), 0)
        return floor + np.diff(np.rint(spare * np.cumsum([0, *weights]) / weights.sum())).astype(
            int
        )


def _probabilities(design: Design, state: np.ndarray) -> np.ndarray:
    """Return the (settings, outcomes) probabilities, as far as the measured Paulis fix them."""
    means = np.einsum("kij,ji->k", design.operators, state).real
    return np.maximum(1 + (design.measures * means) @ design.signs, 0) / len(state)
