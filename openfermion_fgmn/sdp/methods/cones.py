"""Primal-dual pairs of points inside a cone, kept in Nesterov-Todd scaled form.

A pair (X, S) is stored as a scaling R and a point lambda with X = R lambda R* and
S = R^-* lambda R^-1. Updating these keeps small eigenvalues accurate to the end.
"""

from functools import partial
from typing import Protocol

import numpy as np

from ...linalg.hermitian import dagger, hermitian_part, spectral
from ..problem.blocks import Blocks

_BAND = 2.5  # products within this factor of mu count as central


def per_problem(values: np.ndarray, like: np.ndarray) -> np.ndarray:
    """Shape one value for each problem so that it broadcasts against ``like``."""
    return values.reshape(-1, *[1] * (like.ndim - 1))


def inner(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the real inner product, for each problem."""
    return np.vecdot(a.reshape(len(a), -1), b.reshape(len(b), -1)).real


def _pull(mu: float, products: np.ndarray) -> np.ndarray:
    return np.maximum(np.clip(products, mu / _BAND, mu * _BAND) - products, -mu * _BAND)


class Cone(Protocol):
    """What the interior-point method needs of a cone. Directions are in scaled form."""

    degree: int
    point: np.ndarray

    def scale_dual(self, dual: np.ndarray) -> np.ndarray:
        """Return R* S R."""

    def unscale_primal(self, scaled: np.ndarray) -> np.ndarray:
        """Return R X R*."""

    def target(self, mu: np.ndarray, primal: np.ndarray, dual: np.ndarray) -> np.ndarray:
        """Return the sum of directions that aims at ``mu``, given a predicted step."""

    def recentre(self, mu: float, primal: np.ndarray, dual: np.ndarray) -> np.ndarray:
        """Return the change of target that pulls a trial step's outliers back towards ``mu``."""

    def extremes(self, direction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the least and greatest eigenvalue of a direction, relative to the point."""

    def move(self, primal: np.ndarray, dual: np.ndarray) -> None:
        """Take a step."""


class SemidefiniteCone:
    """Positive block-diagonal matrices, starting from multiples of the identity."""

    def __init__(self, blocks: Blocks, lead: tuple[int, ...], primal: float, dual: float) -> None:
        self.blocks = blocks
        self.degree = blocks.order * int(np.prod(lead[1:]))
        eyes = blocks.split(np.broadcast_to(blocks.identity, (*lead, len(blocks.identity))))
        scale = (primal / dual) ** 0.25
        self.scaling = [scale * eye for eye in eyes]
        self.inverse = [eye / scale for eye in eyes]
        self._set_point([np.full(eye.shape[:-1], np.sqrt(primal * dual)) for eye in eyes])

    def _set_point(self, values: list[np.ndarray]) -> None:
        flat = np.concatenate([own.reshape(*own.shape[:-2], -1) for own in values], axis=-1)
        row, column = flat.take(self.blocks.rows, axis=-1), flat.take(self.blocks.columns, axis=-1)
        self._adjoint = [dagger(r) for r in self.scaling]
        self.point = row * self.blocks.identity
        self._mean, self._relative = (row + column) / 2, 1 / np.sqrt(row * column)

    def scale_dual(self, dual: np.ndarray) -> np.ndarray:
        """Return R* S R."""
        return self.blocks.congruence(self._adjoint, dual)

    def scale_primal(self, primal: np.ndarray) -> np.ndarray:
        """Return R^-1 X R^-*."""
        return self.blocks.congruence(self.inverse, primal)

    def unscale_primal(self, scaled: np.ndarray) -> np.ndarray:
        """Return R X R*."""
        return self.blocks.congruence(self.scaling, scaled)

    def unscale_dual(self, scaled: np.ndarray) -> np.ndarray:
        """Return R^-* S R^-1."""
        return self.blocks.congruence([dagger(r) for r in self.inverse], scaled)

    def target(self, mu: np.ndarray, primal: np.ndarray, dual: np.ndarray) -> np.ndarray:
        """Return the sum of directions that aims at ``mu``, given a predicted step."""
        products = map(np.matmul, self.blocks.split(primal), self.blocks.split(dual))
        second_order = self.blocks.join(product + dagger(product) for product in products) / 2
        centre = per_problem(mu, primal) * self.blocks.identity
        return (centre - second_order) / self._mean - self.point

    def recentre(self, mu: float, primal: np.ndarray, dual: np.ndarray) -> np.ndarray:
        """Return the change of target that pulls a trial step's outliers back towards ``mu``."""
        xs, ss = self.blocks.split(self.point + primal), self.blocks.split(self.point + dual)
        products = (hermitian_part(x @ s) for x, s in zip(xs, ss, strict=True))
        return self.blocks.join(spectral(partial(_pull, mu), p) for p in products) / self._mean

    def extremes(self, direction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the least and greatest eigenvalue of a direction, relative to the point."""
        values = self.blocks.eigenvalues(direction * self._relative).reshape(len(direction), -1)
        return values.min(1), values.max(1)

    def move(self, primal: np.ndarray, dual: np.ndarray) -> None:
        """Take a step."""
        values = []
        runs = zip(
            *(self.blocks.split(self.point + self.blocks.hermitian(d)) for d in (primal, dual)),
            strict=True,
        )
        for run, (x, s) in enumerate(runs):
            root = np.linalg.cholesky(x)
            pushed = s @ root
            squares, vectors = np.linalg.eigh(dagger(root) @ pushed)
            if not (squares > 0).all():
                raise np.linalg.LinAlgError("the step left the cone")
            vectors /= squares[..., None, :] ** 0.25
            values.append(np.sqrt(squares))
            self.scaling[run] = self.scaling[run] @ (root @ vectors)
            self.inverse[run] = dagger(pushed @ vectors) @ self.inverse[run] / values[-1][..., None]
        self._set_point(values)


class CoordinateCone:
    """A `SemidefiniteCone` of one problem, seen through the real coordinates of its blocks."""

    def __init__(self, blocks: Blocks, primal: float, dual: float) -> None:
        self._cone = SemidefiniteCone(blocks, (1,), primal, dual)
        self._in, self._out = blocks.from_coordinates, blocks.coordinates
        self.degree, self.point = self._cone.degree, self._out(self._cone.point)

    def scale_dual(self, dual: np.ndarray) -> np.ndarray:
        """Return R* S R."""
        return self._out(self._cone.scale_dual(self._in(dual)))

    def unscale_primal(self, scaled: np.ndarray) -> np.ndarray:
        """Return R X R*."""
        return self._out(self._cone.unscale_primal(self._in(scaled)))

    def target(self, mu: np.ndarray, primal: np.ndarray, dual: np.ndarray) -> np.ndarray:
        """Return the sum of directions that aims at ``mu``, given a predicted step."""
        return self._out(self._cone.target(mu, self._in(primal), self._in(dual)))

    def recentre(self, mu: float, primal: np.ndarray, dual: np.ndarray) -> np.ndarray:
        """Return the change of target that pulls a trial step's outliers back towards ``mu``."""
        return self._out(self._cone.recentre(mu, self._in(primal), self._in(dual)))

    def extremes(self, direction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the least and greatest eigenvalue of a direction, relative to the point."""
        return self._cone.extremes(self._in(direction))

    def move(self, primal: np.ndarray, dual: np.ndarray) -> None:
        """Take a step."""
        self._cone.move(self._in(primal), self._in(dual))
        self.point = self._out(self._cone.point)


class LorentzCone:
    """Vectors (t, v) with t >= |v|, for a single problem."""

    degree = 1

    def __init__(self, size: int, primal: float, dual: float) -> None:
        self._flip = np.r_[1.0, -np.ones(size - 1)]
        self._unit = np.eye(1, size)[0]
        self._scaling = np.sqrt(primal / dual) * np.eye(size)
        self.point = np.sqrt(primal * dual) * self._unit[None]

    def _length(self, vector: np.ndarray) -> float:
        spread = float(np.linalg.norm(vector[1:]))
        if not vector[0] > spread:
            raise np.linalg.LinAlgError("the step left the cone")
        return float(np.sqrt((vector[0] - spread) * (vector[0] + spread)))

    @staticmethod
    def _boost(unit: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        """Apply, along the last axis, the symmetric Lorentz map that takes (1, 0) to ``unit``."""
        first, along = vectors[..., :1], vectors[..., 1:] @ unit[1:, None]
        rest = vectors[..., 1:] + (first + along / (1 + unit[0])) * unit[1:]
        return np.concatenate([unit[0] * first + along, rest], axis=-1)

    def scale_dual(self, dual: np.ndarray) -> np.ndarray:
        """Return R' s."""
        return dual @ self._scaling

    def unscale_primal(self, scaled: np.ndarray) -> np.ndarray:
        """Return R x."""
        return scaled @ self._scaling.T

    def target(self, mu: np.ndarray, primal: np.ndarray, dual: np.ndarray) -> np.ndarray:
        """Return the sum of directions that aims at ``mu``, given a predicted step."""
        point, x, s = self.point[0], primal[0], dual[0]
        wanted = mu[0] * self._unit - np.r_[x @ s, x[0] * s[1:] + s[0] * x[1:]]
        first = (self._flip * point) @ wanted / self._length(point) ** 2
        return np.r_[first, (wanted[1:] - first * point[1:]) / point[0]] - self.point

    def recentre(self, mu: float, primal: np.ndarray, dual: np.ndarray) -> np.ndarray:
        """Return no change: this cone's two eigenvalues seldom block a step."""
        return np.zeros_like(primal)

    def extremes(self, direction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the least and greatest eigenvalue of a direction, relative to the point."""
        length = self._length(self.point[0])
        relative = self._boost(self._flip * self.point[0] / length, direction) / length
        spread = np.linalg.norm(relative[:, 1:], axis=1)
        return relative[:, 0] - spread, relative[:, 0] + spread

    def move(self, primal: np.ndarray, dual: np.ndarray) -> None:
        """Take a step."""
        x, s = (self.point + primal)[0], (self.point + dual)[0]
        x_length, s_length = self._length(x), self._length(s)
        middle = x / x_length + self._flip * s / s_length
        middle /= self._length(middle)
        stretch = np.sqrt(x_length / s_length)
        self._scaling = stretch * self._boost(middle, self._scaling)
        self.point = stretch * self._boost(middle, s)[None]
