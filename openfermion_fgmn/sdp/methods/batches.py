"""The part of a Douglas-Rachford step that each cut does by itself.

The unknowns of a cut are its scaled variable a and the image b = L a. The iteration moves

    x = a + ratio * step * dual,        w = b + step * z,

from which the proximal map recovers a and b. `splitting` has the whole step.
"""

from typing import NamedTuple

import numpy as np

from ..problem.maps import CutMaps
from ..problem.program import Program

RELAXATION = 1.9  # any value below 2 converges, and those near it are the quickest here


class CutPoint(NamedTuple):
    """The entries of one cut's a and b, and of their multipliers."""

    a: np.ndarray
    dual: np.ndarray
    image: np.ndarray
    z: np.ndarray


class CutBatch:
    """The cuts that one thread handles. Arrays are (1, cuts, entries).

    Attributes:
        compliance: (cuts, entries) factors by which the coupling's multiplier moves each a.
    """

    def __init__(self, program: Program, maps: CutMaps, points: list[CutPoint]) -> None:
        self.maps = maps
        self._positive = program.positive
        self._allowed = True if program.parities is None else program.allowed(maps.chosen)
        self.a = np.stack([point.a for point in points])[None]
        self.z = np.stack([point.z for point in points])[None]
        self._dual = np.stack([point.dual for point in points])[None]
        self._image = np.stack([point.image for point in points])[None]

    def points(self) -> dict[int, CutPoint]:
        """Return what another batch needs to go on with each cut."""
        points = map(CutPoint, self.a[0], self._dual[0], self._image[0], self.z[0])
        return dict(zip(self.maps.chosen, points, strict=True))

    def set_step_sizes(self, step_sizes: np.ndarray, ratio: float) -> None:
        """Take a step size for each cut's image, and ``ratio`` times that for its a."""
        self._step_size = step_sizes[:, None]
        self._ratio = ratio
        # T is an isometry, so L* L multiplies each entry by scale^2. This is (1 + ratio L* L)^-1.
        self._resolvent = self._allowed / (1 + ratio * self.maps.scale[0] ** 2)
        self.compliance = ratio * self._step_size * self._resolvent
        self._x = self.a + ratio * self._step_size * self._dual
        self._w = self._image + self._step_size * self.z

    def reflect(self) -> np.ndarray:
        """Project the reflected point onto the graph b = L a, and return the sum of those a."""
        of_image = self.maps.adjoint(2 * self._image - self._w)
        self._on_graph = self._resolvent * (2 * self.a - self._x + self._ratio * of_image)
        return self._on_graph.sum(axis=1)[0]

    def step(self, multiplier: np.ndarray) -> np.ndarray:
        """Finish a step with the coupling's multiplier, and `reflect` for the next."""
        feasible = self._on_graph + self.compliance * multiplier
        self._x += RELAXATION * (feasible - self.a)
        self._w += RELAXATION * (self.maps(feasible) - self._image)
        self.a = self.maps.basis.inner.positive_part(self._x)
        self._image = self._proximal_image()
        return self.reflect()

    def _proximal_image(self) -> np.ndarray:
        if self._positive:
            return self.maps.blocks.positive_part(self._w)
        threshold = self._step_size * self.maps.weights
        return threshold * self.maps.blocks.spectral(soft_threshold, self._w / threshold)

    def update_duals(self) -> None:
        """Read the multipliers off x and w."""
        a_step_size = self._ratio * self._step_size
        self._dual = self.maps.basis.inner.hermitian(self._x - self.a) / a_step_size
        self.z = self.maps.blocks.hermitian(self._w - self._image) / self._step_size


def soft_threshold(values: np.ndarray) -> np.ndarray:
    """Move values towards 0 by 1. On eigenvalues, this is the proximal map of the trace norm."""
    return values - values.clip(-1, 1)
