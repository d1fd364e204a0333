"""From folds to one bound: each fold chooses a witness, and their average is tested."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from ...measures.time_limits import equal_share
from ...progress import bar
from ...proofs.bound import BoundProof
from ...proofs.counts.trials import Trials
from ...proofs.partition import Partition
from ...proofs.witness import WitnessProof
from ..search import Found

AnyFold = TypeVar("AnyFold")


def best_bound(
    contenders: Sequence[Sequence[AnyFold]],
    choose: Callable[[AnyFold, float], Found],
    pool: Callable[[Sequence[AnyFold], Sequence[Found], float], BoundProof],
    risk: float,
    progress: bool | None,
) -> BoundProof:
    """Return the best bound of several sets of folds. To pay for that choice, they share the risk.

    Args:
        contenders: The folds of the data, and perhaps that of a target.
        choose: Returns a fold's witness, given the risk.
        pool: Returns the bound of some folds, given their witnesses and the risk.
        risk: The probability with which the best bound may fail.
        progress: Whether to show a bar.
    """
    risk_of_each = risk / len(contenders)
    witnesses = chosen_witnesses(contenders, choose, risk_of_each, progress)
    pairs = zip(contenders, witnesses, strict=True)
    bounds = [pool(folds, chosen, risk_of_each) for folds, chosen in pairs]
    # Of two bounds of 0, one with terms can at least say what was missing.
    return max(bounds, key=lambda bound: (bound.lower, bound.coefficients.any()))


def chosen_witnesses(
    contenders: Sequence[Sequence[AnyFold]],
    choose: Callable[[AnyFold, float], Found],
    risk: float,
    progress: bool | None,
) -> list[list[Found]]:
    """Return the witness of each fold of each contender."""
    n_solves = sum(map(len, contenders))
    with bar(progress, total=n_solves, desc="witness", unit="solve") as shown:

        def solved(fold: AnyFold) -> Found:
            # A share that is fixed beforehand tells no fold anything of the others' data.
            with equal_share(n_solves):
                found = choose(fold, risk)
            if shown is not None:
                shown.update()
            return found

        return [[solved(fold) for fold in folds] for folds in contenders]


def average_witness(bet: Trials, chosen: Sequence[Found]) -> tuple[WitnessProof, float]:
    """Return the mean of the trials' witnesses, weighted by their stakes, and its offset."""
    weights = bet.weights if bet.weights.any() else np.eye(len(chosen))[0]
    matrix = np.tensordot(weights, [found.witness.matrix for found in chosen], 1)
    parts = np.tensordot(weights, [found.witness.parts for found in chosen], 1)
    offset = float(weights @ [found.offset for found in chosen])
    return WitnessProof(matrix, True, chosen[0].witness.partition, parts), offset


def no_witness(partition: Partition) -> Found:
    """Return the witness 0, for shots that measure nothing."""
    zeros = np.zeros((partition.n_cuts, partition.dimension, partition.dimension))
    return Found(WitnessProof(zeros[0], True, partition, zeros), np.zeros(0), 0.0, 0.0, True)
