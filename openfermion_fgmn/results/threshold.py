"""What `noise_tolerance` and `sudden_death` return."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..inputs.parties import read_system
from ..proofs.threshold import ThresholdProof
from .face import Claim, bracket_text, proof_of
from .witness import Witness


@dataclass(frozen=True, eq=False, repr=False)
class Threshold(Claim[ThresholdProof]):
    """A certified bracket on the point where the measure dies.

    Attributes:
        value: For `noise_tolerance` the lower end; for `sudden_death` the middle.
        lower: The lower end.
        upper: The upper end.
        converged: Whether the ends are within the tolerance.
        witness: Detects the state at the entangled end of the bracket.
        assumptions: Sentences on all that the proof does not cover, such as how the input was read.
    """

    value: float
    lower: float
    upper: float
    converged: bool
    witness: Witness

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        caveat = "" if self.strict else ", strict=False"
        return (
            f"Threshold({bracket_text(self.lower, self.upper)}, converged={self.converged}{caveat})"
        )

    @property
    def strict(self) -> bool:
        """Whether the measure is proved to be zero at the bracket's other end.

        If not, that state is only within 2e-8 of one that has zero, and death may come later.
        """
        return self._proof.strict

    def verify(self, family: Callable[[float], Any] | None = None) -> bool:
        """Recheck the witness at one end and the mixture at the other. Return True or raise.

        Args:
            family: For a sudden death, the family again. Only with it can be checked that the two
                certified states are those at the bracket's ends.
        """
        proof = proof_of(self)
        proof.verify()
        if family is not None and proof.parameters is not None:
            partition = proof.witness.partition
            ends = (
                read_system(family(parameter), partition.parties, fermionic=partition.fermionic)
                for parameter in proof.parameters
            )
            proof.require_ends(np.array([end.state.matrix() for end in ends]))
        return True
