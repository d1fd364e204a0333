"""What to do about data that contradict the assumptions of a bound."""

from math import prod

from ..errors import DataWarning, warn
from ..proofs.partition import Partition

SIGNIFICANCE = 1e-3  # the most that honest data are flagged
_OF_A_DEVICE = (
    "Check the labels of the settings, the bit order, and that readout errors are not corrected "
    "twice"
)


def warn_of_misfit(finding: str, causes: str) -> None:
    """Warn that the data have failed a test."""
    warn(
        f"the data fail a test that honest data pass 999 times in 1,000, so the bound may be "
        f"false: {finding}. Likely causes are {causes}.",
        DataWarning,
    )


def most_possible(partition: Partition) -> float:
    """Return the negativity that the smallest party can have with the rest."""
    smallest = min(prod(partition.dims[mode] for mode in party) for party in partition.parties)
    return (smallest - 1) / 2


def check_possible(lower: float, partition: Partition, remedy: str = _OF_A_DEVICE) -> None:
    """Refuse a bound above what the parties can have."""
    most = most_possible(partition)
    if lower > most:
        raise ValueError(
            f"the data fit no state: they give a bound of {lower:.4g}, but these parties cannot "
            f"exceed {most:g}. {remedy}."
        )
