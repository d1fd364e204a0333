"""Lower bounds from raw counts: choose the witness on some shots, and test it on the others."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from ..errors import check_choice, check_real
from ..fock.basis import BIT_ORDERS
from ..measures.partition import Partition, check_parties
from ..measures.system import PartiesLike
from ..sdp.constraints import NoStateError, Region
from .bound import Bound, announced, require_room_for, search
from .settings import Design, Setting, read_setting, tally
from .statistics import Bet

_CHOOSING = 0.3  # the chance of each shot to go into the choice of the witness


def witness_from_counts(
    counts: Mapping[str, Any],
    parties: PartiesLike = None,
    *,
    confidence: float = 0.95,
    fermionic: bool = True,
    bit_order: str = "qiskit",
    progress: bool | None = None,
) -> Bound:
    """Return a bound that holds at ``confidence`` for any number of independent shots.

    Args:
        counts: For each Pauli setting, such as "XZY", a dictionary from bit strings to counts,
            or a BitArray. Bit 0 means the eigenvalue +1.
        parties: The qubits of each party. By default each qubit is one. For fermions, the
            qubits between them should be measured in Z.
        confidence: The probability with which the bound holds.
        fermionic: Bound the fGMN of Jordan-Wigner modes, or else the GMN of qubits.
        bit_order: In settings and outcomes alike, mode 0 is on the right ("qiskit") or on the
            left ("openfermion").
        progress: Show a bar. By default long solves do, on a terminal or in a notebook.

    Examples:
        >>> import openfermion_fgmn as fg
        >>> counts = {"XX": {"00": 500, "11": 500}, "YY": {"01": 500, "10": 500}}
        >>> 0.45 < fg.witness_from_counts(counts).lower < 0.5
        True
    """
    confidence = check_real(confidence, "confidence", 0, 1, strict=True)
    check_choice(bit_order, "bit_order", BIT_ORDERS)
    if not isinstance(counts, Mapping):
        raise TypeError(
            f"counts must map settings to their counts, but is a {type(counts).__name__}."
        )
    if not counts:
        raise ValueError('counts is empty. Pass something like {"XX": {"00": 510, "11": 490}}.')
    width = len(read_setting(next(iter(counts)), bit_order))
    partition = Partition(check_parties(parties, width), (2,) * width, fermionic, fermionic)
    require_room_for(0, partition)
    bound = split_bound(partition, tally(counts, partition, bit_order), 1 - confidence, progress)
    return announced(replace(bound, confidence=confidence))


def split_bound(
    partition: Partition,
    tallies: dict[Setting, np.ndarray],
    risk: float,
    progress: bool | None = False,
) -> Bound:
    """Return the bound from a witness that is chosen on a random part of the shots."""
    table = np.array(list(tallies.values()))
    if not table.any():
        raise ValueError("the counts hold no shots. Pass the counts of a run.")
    # The data seed the split: it can be repeated, but not redrawn until it pleases.
    digest = hashlib.sha256(table.astype("<i8").tobytes()).digest()
    choosing = np.random.default_rng(list(digest)).binomial(table, _CHOOSING)
    testing = table - choosing
    both = (choosing.sum(1) > 0) & (testing.sum(1) > 0)
    design = Design(
        partition, [setting for setting, kept in zip(tallies, both, strict=True) if kept]
    )
    choosing, testing = choosing[both], testing[both]

    shots = choosing.sum(1)
    forecast = smoothed(choosing)
    means, spread = design.means(choosing / shots[:, None], shots), design.spread(forecast, shots)
    # A fit with too little doubt finds entanglement in the noise, or no state at all.
    for attempt in count():
        doubt = (1 + 0.3 * np.sqrt(len(means))) * 1.4**attempt
        try:
            chosen = search(
                partition,
                design.operators,
                Region(means, 0 * means, doubt * spread),
                design.labels,
                1,
                progress,
            )
        except NoStateError:
            continue
        break
    return tested(chosen, design, testing, forecast, risk)


def smoothed(counts: np.ndarray) -> np.ndarray:
    """Return probabilities that allow for outcomes not yet seen."""
    padded = counts + 2 / counts.shape[1]
    return padded / padded.sum(1, keepdims=True)


def tested(
    chosen: Bound, design: Design, counts: np.ndarray, forecast: np.ndarray, risk: float
) -> Bound:
    """Return the bound that fresh shots give to a witness that was chosen without them."""
    bet = Bet(counts, forecast, design.shares(counts.sum(1)), design.signs, risk)
    lower = max(-chosen.offset - bet.highest(chosen.coefficients), 0.0)
    return replace(chosen, lower=float(lower) + 0.0, confidence=1 - risk, _data=bet)
