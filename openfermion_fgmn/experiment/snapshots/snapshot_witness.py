"""Lower bounds from snapshots."""

from collections.abc import Iterable, Sequence
from typing import Any

from ...assumptions import accounted, assume
from ...errors import check_real, warn
from ...inputs.parties import PartiesLike
from ...linalg.threads import serial_blas
from ...measures.time_limits import time_limited
from ...proofs.bound import BoundProof
from ...proofs.sampled import MatrixBoundProof
from ...proofs.snapshots.image_bet import ImageBet
from ...proofs.snapshots.images import Images
from ...remedies import option
from ...results.face import present
from ...results.snapshot_bound import SnapshotBound
from ...states.conventions import Conventions
from ..counts.choosing import Target
from ..counts.pooling import average_witness, best_bound
from ..misfit import check_possible
from ..witness_search import ROLE_OF_TARGET, Found, announced
from .catalogue import listed, set_up
from .detectors import Detector, read_totals
from .effects import Effects
from .microscope import Microscope, width_of
from .piles import ImageFold, fitted_folds, given_fold
from .plausibility import check_images
from .pulse_targets import AimedState


@accounted
@time_limited
def witness_from_snapshots(
    pulses: Iterable[Any],
    shots: Iterable[Any],
    parties: PartiesLike = None,
    *,
    confidence: float = 0.95,
    target: Any = None,
    detector: Any = "occupation",
    loss: float = 0.0,
    misalignment: float = 0.0,
    windows: Sequence[Any] | None = None,
    n_particles: int | Iterable[int] | None = None,
    spin_order: str | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
) -> SnapshotBound:
    """Return a bound on the fGMN from occupations that were read after pulses.

    It holds at ``confidence`` for any number of independent images. Images that cannot come from
    one state get a `DataWarning`. Readings that a pulse mixes with modes outside are not used.

    Args:
        pulses: For each setting, a unitary u that takes a particle in mode j to mode k with the
            amplitude ``u[k, j]``; a pair (Hamiltonian, time); a Qiskit or Cirq circuit; or None for
            no pulse. With pairing, ``{"unitary": u, "pairing": v}`` turns creator j into the sum
            of ``u[k, j]`` times creator k and ``v[k, j]`` times annihilator k. And
            ``{"majoranas": r}`` turns Majorana j into the sum of ``r[k, j]`` times Majorana k.
        shots: For each pulse, an array with a row for each image and a column for each mode, mode
            0 first. A single row will do, as for one random pulse for each shot.
        parties: The modes of each party. By default each column is a party.
        confidence: The probability with which the bound holds.
        target: The state that was aimed at, of all modes or of the parties' alone. No images are
            then spent on choosing a witness. The bound holds whatever was prepared.
        detector: "occupation" reads each mode. With a column for each site, "density" reads its
            0, 1 or 2 atoms, and "parity" that number modulo 2. Or a table of the probability of
            each reading (rows) given the atoms (columns): two columns for modes, three for sites.
        loss: The probability that an atom is lost after the pulse, before the detector reads.
            The bound then concerns the state before the loss.
        misalignment: The largest angle, in radians, by which a pulse may turn an orbital wrongly.
            A 50:50 beam splitter turns by pi / 4.
        windows: Several places in each image, to be pooled: the parties of each, or numbers to add
            to the modes of ``parties``. The bound then concerns their mean fGMN.
        n_particles: Keep only the images with this total number, or one of a list of them. The
            bound then concerns the selected state.
        spin_order: Site p has the modes 2p and 2p + 1 ("interleaved", the default), or all up
            spins come first ("blocks"); or there is no spin ("spinless").
        time_limit: Seconds to search for a witness. The best so far is then used, with a warning.
        progress: Show a bar. By default long solves do, on a terminal or in a notebook.

    Examples:
        One fermion in a double well, which a beam splitter always sends to the left:

        >>> import numpy as np
        >>> import openfermion_fgmn as fg
        >>> splitter = np.array([[1, 1], [-1, 1]]) / np.sqrt(2)
        >>> 0.45 < fg.witness_from_snapshots([splitter], [[[1, 0]] * 1000]).lower < 0.5
        True
    """
    confidence = check_real(confidence, "confidence", 0, 1, strict=True)
    camera = Detector.of(detector, loss)
    totals = read_totals(n_particles, camera)
    pulses = listed(pulses, "pulses")
    readings = camera.read_all(listed(shots, "shots"), len(pulses))
    n_modes = width_of(readings) * camera.modes_per_column
    aimed = None if target is None else AimedState.of(target)
    microscope = set_up(
        pulses,
        camera,
        n_modes,
        parties,
        windows=windows,
        misalignment=misalignment,
        totals=totals,
        spin_order=spin_order,
        of_target=Conventions() if aimed is None else aimed.conventions_for(n_modes),
    )
    aim = None if aimed is None else aimed.on_parties(microscope.apparatus.partition)
    return bound_from_images(microscope, microscope.images(readings), aim, confidence, progress)


def bound_from_images(
    microscope: Microscope,
    images: Images,
    target: Target | None,
    confidence: float,
    progress: bool | None,
) -> SnapshotBound:
    """Test the images, and return the bound of witnesses chosen from them, or of the target's."""

    def pooled(folds: Sequence[ImageFold], chosen: Sequence[Found], risk: float) -> BoundProof:
        pairs = zip(folds, chosen, strict=True)
        trials = tuple(fold.trial(fold.scores_of(found), risk) for fold, found in pairs)
        bet = ImageBet(images, trials, risk)
        witness, _ = average_witness(bet, chosen)
        converged = all(found.converged for found in chosen)
        return MatrixBoundProof.of(witness, bet, confidence, converged)

    with serial_blas():
        effects = Effects.of(images.apparatus)
        contenders = [fitted_folds(effects, images, microscope.overlap)]
        check_images(images, contenders[0], microscope.setting_of_pulse)
        if target is not None:
            assume(ROLE_OF_TARGET)
            contenders.append([given_fold(effects, images, microscope.overlap, target.noisy)])
        best = best_bound(contenders, ImageFold.witness, pooled, 1 - confidence, progress)
    if not best.lower and not any(fold.scoring.sees_coherence for fold in contenders[-1]):
        warn(
            "these pulses show only occupations on the parties (of some window), and those certify "
            "nothing. Add pulses that mix modes of different parties, and none outside."
        )
    remedy = f"Check the pulses, {option('detector')} and {option('loss')}"
    check_possible(best.lower, images.apparatus.partition, remedy)
    return present(SnapshotBound, announced(best))
