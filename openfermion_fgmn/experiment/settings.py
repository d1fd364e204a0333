"""Pauli settings as the parties see them, and the observables that they measure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.linalg

from ..adapters.primitives import read_counts
from ..fock import majorana
from ..fock.matrices import to_matrix
from ..measures.partition import Partition
from .bound import require_room_for


@dataclass(frozen=True, order=True)
class Setting:
    """A setting on the parties' modes.

    Attributes:
        letters: I, X, Y or Z for each mode, ascending.
        stretches: For fermions, a label for each mode. It changes wherever a qubit in between
            was not measured in Z, so that no Jordan-Wigner string can cross.
    """

    letters: str
    stretches: tuple[int, ...] | None

    def paulis(self) -> list[str]:
        """Return the Paulis that this setting measures; for fermions, the even ones."""
        words = [""]
        for letter in self.letters:
            words = [word + choice for word in words for choice in sorted({"I", letter})]
        return [word for word in words[1:] if self._is_even(word)]

    def _is_even(self, word: str) -> bool:
        if self.stretches is None:
            return True
        flips = [
            stretch for stretch, letter in zip(self.stretches, word, strict=True) if letter in "XY"
        ]
        return all(flips.count(stretch) % 2 == 0 for stretch in flips)


def read_setting(label: Any, bit_order: str) -> str:
    """Return a setting's letters with qubit 0 on the left."""
    if not isinstance(label, str) or not label or label.upper().strip("IXYZ"):
        raise ValueError(
            f'the setting {label!r} is no Pauli string. Use I, X, Y and Z, as in "XZY".'
        )
    return label.upper()[::-1] if bit_order == "qiskit" else label.upper()


def tally(
    counts: Mapping[str, Any], partition: Partition, bit_order: str
) -> dict[Setting, np.ndarray]:
    """Return the counts of the parties' own outcomes, with Jordan-Wigner strings folded in."""
    modes, width = partition.modes, len(partition.dims)
    tallies: dict[Setting, np.ndarray] = {}
    for label, outcomes in counts.items():
        letters = read_setting(label, bit_order)
        if len(letters) != width:
            raise ValueError(
                f"the setting {label!r} has {len(letters)} letters, not {width}. Pad it with I."
            )
        plain = read_counts(outcomes, f"setting {label!r}")
        bits = _bits(list(plain), letters, label, bit_order)
        own, stretches = bits[:, modes], None
        if partition.of_fermions:
            # An X or Y takes the sign of the other qubits below it; in even words, what lies
            # outside the string cancels.
            bits[:, modes] = 0
            own ^= np.cumsum(bits, axis=1)[:, modes] % 2 * [letters[mode] in "XY" for mode in modes]
            broken = (bool(letters[a + 1 : b].strip("Z")) for a, b in pairwise(modes))
            stretches = tuple(np.cumsum([0, *broken]).tolist())
        setting = Setting("".join(letters[mode] for mode in modes), stretches)
        total = tallies.setdefault(setting, np.zeros(partition.dimension, np.int64))
        np.add.at(total, own @ (1 << np.arange(len(modes)))[::-1], list(plain.values()))
    return dict(sorted(tallies.items()))


def _bits(outcomes: list[str], letters: str, label: str, bit_order: str) -> np.ndarray:
    """Return (outcomes, qubits) bits, with 0 on the qubits that were not measured."""
    measured = [qubit for qubit, letter in enumerate(letters) if letter != "I"]
    lengths = {len(outcome) for outcome in outcomes} or {len(letters)}
    if lengths not in ({len(letters)}, {len(measured)}):
        raise ValueError(
            f"setting {label!r} has outcomes of {sorted(lengths)} bits. Give one bit for each "
            "letter, or for each that is not I; a BitArray needs its num_bits."
        )
    table = (
        np.frombuffer("".join(outcomes).encode(), np.uint8).reshape(len(outcomes), lengths.pop())
        % 2
    )
    table = table[:, ::-1] if bit_order == "qiskit" else table
    bits = np.zeros((len(outcomes), len(letters)), np.int64)
    bits[:, measured] = table[:, measured] if table.shape[1] == len(letters) else table
    return bits


def device_label(word: str, partition: Partition, *, setting: bool = False) -> str:
    """Return a word on the parties' modes as a Qiskit label on all qubits, with its string.

    A Pauli has Z above each odd X or Y. A ``setting`` has Z wherever one of its Paulis may.
    """
    letters = dict(zip(partition.modes, word, strict=True))
    flips = [mode for mode, letter in letters.items() if letter in "XY" and partition.of_fermions]
    for low, high in list(pairwise(flips))[:: 1 if setting else 2]:
        letters = dict.fromkeys(range(low, high), "Z") | letters
    return "".join(letters.get(mode, "I") for mode in reversed(range(len(partition.dims))))


@dataclass(frozen=True, eq=False)
class Design:
    """Some settings, and the linear algebra from their outcomes to Pauli expectation values."""

    partition: Partition
    settings: Sequence[Setting]

    @cached_property
    def words(self) -> list[str]:
        """The Paulis that some setting measures."""
        words = sorted({word for setting in self.settings for word in setting.paulis()})
        require_room_for(len(words), self.partition)
        return words

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """The same, as Qiskit labels on all qubits."""
        return tuple(device_label(word, self.partition) for word in self.words)

    @cached_property
    def operators(self) -> np.ndarray:
        """The same, as matrices."""
        terms = (majorana.from_letters(enumerate(word)) for word in self.words)
        matrices = [to_matrix(dict([term]), len(self.partition.modes)) for term in terms]
        return np.reshape(matrices, (-1, self.partition.dimension, self.partition.dimension))

    @cached_property
    def signs(self) -> np.ndarray:
        """The (Paulis, outcomes) eigenvalues."""
        supports = [int("".join("01"[letter != "I"] for letter in word), 2) for word in self.words]
        return scipy.linalg.hadamard(self.partition.dimension, float)[supports]

    @cached_property
    def measures(self) -> np.ndarray:
        """A (settings, Paulis) mask of who measures what."""
        table = [np.isin(self.words, setting.paulis()) for setting in self.settings]
        return np.reshape(table, (len(self.settings), len(self.words)))

    def shares(self, shots: np.ndarray) -> np.ndarray:
        """Return the weight of each setting in each Pauli's estimate: its share of the shots."""
        weights = self.measures * shots[:, None]
        return weights / np.maximum(weights.sum(0), 1)

    def means(self, probabilities: np.ndarray, shots: np.ndarray) -> np.ndarray:
        """Return the estimates of the Paulis."""
        return (self.shares(shots) * (probabilities @ self.signs.T)).sum(0)

    def spread(self, probabilities: np.ndarray, shots: np.ndarray) -> np.ndarray:
        """Return B such that B B' is the covariance of those estimates."""
        covariance = np.zeros((len(self.words),) * 2)
        for shares, odds, count in zip(self.shares(shots), probabilities, shots, strict=True):
            own = np.flatnonzero(shares)
            scores = shares[own, None] * self.signs[own]
            scores -= (scores @ odds)[:, None]
            covariance[np.ix_(own, own)] += (scores * odds) @ scores.T / count
        return np.linalg.cholesky(covariance)
