"""Choose among some pulses those with which a target gives a strong bound."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...assumptions import Assumptions, accounted
from ...errors import ConvergenceWarning, warn
from ...inputs.parties import PartiesLike
from ...linalg.threads import serial_blas
from ...measures.time_limits import time_limited
from ...progress import bar
from ...results.face import present, share_assumptions
from ...results.plan_card import plan_card
from ...results.snapshot_bound import SnapshotBound
from ...results.witness_result import Witness
from ...sdp.monitor import Monitor
from ..counts.choosing import Target
from ..counts.drafts import NEARLY_BEST
from ..witness_search import Found
from .catalogue import listed, set_up
from .detectors import Detector
from .effects import Effects
from .microscope import Microscope
from .pulse_targets import AimedState
from .scoring import Scoring
from .snapshot_witness import bound_from_images

_HOPELESS = 0.9  # once less than this much of the best bound is left, dropping more will not help
_FEW = 16  # pulses, from which several are tried as the next to drop
_TRIED = 3  # how many those are
_EVEN_SHARE = 0.2  # of the shots, spread evenly, so that each pulse can test the data


@dataclass(frozen=True, eq=False, repr=False)
class PulsePlan:
    """The pulses to apply, and the images to take after each. `plan_measurements` makes it.

    Attributes:
        settings: The positions of the chosen pulses in the list that was given.
        shots: The number of images to take after each of them.
        expected_lower: The bound to expect if the target is prepared, and the errors are as stated.
        confidence: The probability with which the bound will hold, whatever is prepared.
        witness: The witness that the plan is built around.
        assumptions: Sentences on how the target and the pulses were read, and on the errors.
    """

    settings: tuple[int, ...]
    shots: tuple[int, ...]
    expected_lower: float
    confidence: float
    witness: Witness
    _microscope: Microscope
    _target: Target
    assumptions: Assumptions = ()

    def __post_init__(self) -> None:
        share_assumptions(self)

    def __repr__(self) -> str:
        size = f"pulses {list(self.settings)}, {sum(self.shots)} shots"
        return f"Plan({size}, expected_lower={self.expected_lower:.4f})"

    def _repr_html_(self) -> str:
        return plan_card(self, "pulse", self._target.partition, {})

    @accounted
    @time_limited
    def bound(
        self, shots: Iterable[Any], *, time_limit: float | None = None, progress: bool | None = None
    ) -> SnapshotBound:
        """Return the bound from a run of the plan, as `witness_from_snapshots` does with a target.

        Args:
            shots: An array of images for each of ``settings``, in that order.
            progress: Show a bar. By default long solves do, on a terminal or in a notebook.
        """
        microscope = self._microscope
        readings = microscope.detector.read_all(listed(shots, "shots"), len(self.settings))
        images = microscope.images(readings)
        return bound_from_images(microscope, images, self._target, self.confidence, progress)

    def verify(self) -> bool:
        """Recheck the witness. The rest of a plan is a proposal, on which no bound rests."""
        return self.witness.verify()


def parts_of(plan: PulsePlan) -> tuple[Microscope, Target]:
    """Return what a plan measures with, and the state that it was made for."""
    return plan._microscope, plan._target  # noqa: SLF001


def plan_pulses(
    target: Any,
    parties: PartiesLike,
    pulses: Iterable[Any],
    shots: int,
    max_settings: int,
    confidence: float,
    clock: Monitor,
    progress: bool | None,
    *,
    detector: Any = "occupation",
    loss: float = 0.0,
    misalignment: float = 0.0,
    spin_order: str | None = None,
) -> PulsePlan:
    """Do the work of `plan_measurements`: start from all pulses, and drop the least useful."""
    aimed = AimedState.of(target)
    n_modes = aimed.state.n_modes
    pulses = listed(pulses, "pulses")
    if not pulses:
        raise ValueError("pulses is empty. Pass the pulses to choose from, and None for no pulse.")
    microscope = set_up(
        pulses,
        Detector.of(detector, loss),
        n_modes,
        parties,
        misalignment=misalignment,
        spin_order=spin_order,
        of_target=aimed.conventions_for(n_modes),
    )
    aim = aimed.on_parties(microscope.apparatus.partition)

    with serial_blas(), bar(progress, desc="plan", unit="draft") as shown:
        # The target's witness has half of the risk, and those from the data have the other half.
        planner = _Planner(Effects.of(microscope.apparatus), aim, shots, (1 - confidence) / 2)
        allowed = []
        for draft in planner.drafts(max_settings, clock):
            if len(draft.settings) <= max_settings:
                allowed.append(draft)
            if shown is not None:
                shown.update()
        best = max(draft.expected_lower for draft in allowed)
        good = [draft for draft in allowed if draft.expected_lower >= NEARLY_BEST * best]
        chosen = planner.with_best_shots(good[-1] if best else good[0])
    if not chosen.expected_lower:
        warn(
            f"no choice of at most {max_settings} of these pulses certifies the target with "
            f"{shots} shots. Raise shots, or add pulses that mix modes of different parties."
        )

    _, first_pulse_of_setting = np.unique(microscope.setting_of_pulse, return_index=True)
    positions = first_pulse_of_setting[chosen.settings]
    order = np.argsort(positions)
    return PulsePlan(
        tuple(positions[order].tolist()),
        tuple(chosen.n_shots[order].tolist()),
        chosen.expected_lower,
        confidence,
        present(Witness, chosen.found.witness),
        microscope.with_pulses(positions[order]),
        aim,
    )


@dataclass(frozen=True, eq=False)
class _Draft:
    """Some settings with their shots, their best witness and its bound, and each one's scatter."""

    settings: np.ndarray
    n_shots: np.ndarray
    found: Found
    expected_lower: float
    scatter: np.ndarray


class _Planner:
    """Designs witnesses for the target under a little white noise, and rates them on the target."""

    def __init__(self, effects: Effects, target: Target, shots: int, risk: float) -> None:
        self._effects = effects
        self._target = target
        self._shots = shots
        self._risk = risk

    def drafts(self, max_settings: int, clock: Monitor) -> Iterator[_Draft]:
        """Yield drafts with ever fewer settings. The last has no more than ``max_settings``."""
        draft = self._evenly(np.arange(self._effects.apparatus.n_settings))
        yield draft
        best = draft.expected_lower
        while (count := len(draft.settings)) > 1:
            least_used_first = draft.settings[np.argsort(draft.scatter, kind="stable")]
            if clock.remaining <= 0:
                warn(
                    "the search for a plan reached its time limit. The plan is valid, but fewer "
                    "or better pulses may exist; raise time_limit to go on.",
                    ConvergenceWarning,
                )
                yield self._evenly(least_used_first[-max_settings:])
                return
            if count < _FEW:
                options = [np.delete(least_used_first, place) for place in range(count)[:_TRIED]]
            else:
                options = [least_used_first[count // 8 :]]
            draft = max(map(self._evenly, options), key=lambda option: option.expected_lower)
            yield draft
            best = max(best, draft.expected_lower)
            if len(draft.settings) <= max_settings and draft.expected_lower < _HOPELESS * best:
                return

    def with_best_shots(self, draft: _Draft) -> _Draft:
        """Share the shots in proportion to the settings' scatter (Neyman's rule), if that helps."""
        if not draft.expected_lower or not draft.scatter.any():
            return draft
        by_scatter = draft.scatter / draft.scatter.sum()
        shares = (1 - _EVEN_SHARE) * by_scatter + _EVEN_SHARE / len(by_scatter)
        uneven = self._draft(draft.settings, shares)
        return max(draft, uneven, key=lambda option: option.expected_lower)

    def _evenly(self, settings: np.ndarray) -> _Draft:
        return self._draft(settings, np.full(len(settings), 1 / len(settings)))

    def _draft(self, settings: np.ndarray, shares: np.ndarray) -> _Draft:
        n_shots = np.diff(np.rint(self._shots * np.r_[0, np.cumsum(shares)])).astype(int)
        effects = self._effects.with_settings(settings)
        scoring = Scoring(effects, n_shots, self._target.noisy)
        found = scoring.best_witness(self._risk, overlap=1.0)
        scores = scoring.scores(found.coefficients @ scoring.span)
        variances = scoring.variances(scores, scoring.probabilities)
        if not scores.any():
            return _Draft(settings, n_shots, found, 0.0, variances)

        foreseen = scoring.odds(scores, variances)
        state = self._target.state
        actual = scoring.odds(scores, scoring.variances(scores, effects.probabilities(state)))
        margin = actual.margin(foreseen.best_stake(self._risk), self._risk)
        mean = np.vdot(state, found.witness.matrix).real
        expected_lower = max(0.0, float(-mean - margin - effects.apparatus.bias(scores)))
        return _Draft(settings, n_shots, found, expected_lower, np.sqrt(variances))
