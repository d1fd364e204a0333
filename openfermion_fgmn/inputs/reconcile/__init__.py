"""The one place where the conventions of two objects meet.

An operator is rewritten for the modes of its state, a state for those of a witness, and either for
another library. What is stated or known is followed. Where two readings remain and differ, the
caller is warned.
"""

from .beside_plan import conventions_of_counts, warn_of_spins_of_preparation
from .beside_state import operator_for
from .beside_witness import conventions_of_witness, state_for
from .block_lengths import warn_of_widened_blocks
from .comparing import has_certain_spins
from .exports import for_openfermion, for_qubits, state_for_openfermion, state_for_qubits
from .operator_qubits import in_bit_order
from .operator_spins import shared_conventions
from .witness_qubits import warn_of_unstated_basis, warn_of_unstated_bit_order
from .witness_spins import with_stated_order

__all__ = [
    "conventions_of_counts",
    "conventions_of_witness",
    "for_openfermion",
    "for_qubits",
    "has_certain_spins",
    "in_bit_order",
    "operator_for",
    "shared_conventions",
    "state_for",
    "state_for_openfermion",
    "state_for_qubits",
    "warn_of_spins_of_preparation",
    "warn_of_unstated_basis",
    "warn_of_unstated_bit_order",
    "warn_of_widened_blocks",
    "with_stated_order",
]
