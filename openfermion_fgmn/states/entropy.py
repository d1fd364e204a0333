"""The von Neumann entropy of some modes."""

from collections.abc import Sequence

import numpy as np

from .gaussian import Gaussian, NormalModes
from .representation import Representation, shannon_entropy


def entropy(state: Representation, modes: Sequence[int]) -> float:
    """Return it in natural units."""
    if modes and isinstance(state, Gaussian):
        values = NormalModes.of(state.reduce(sorted(modes)).covariance).values
        return shannon_entropy(np.r_[1 + values, 1 - values] / 2)
    return state.entropy_of(modes)
