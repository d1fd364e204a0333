"""Show that the cuts left out of a program do not matter, or name those that do.

A cut does not matter if it has a Z with T*(Z) >= Y. Douglas-Rachford splitting finds one within a
few steps, if there is room to spare.
"""

from functools import partial

import numpy as np

from ..linalg.hermitian import dagger, eigh
from ..linalg.threads import in_parallel, n_threads
from .problem.maps import CutMaps
from .problem.program import Iterate, Program

_ROUNDS, _STEPS = 12, 4  # a cut that is not needed takes about 15 steps
_MARGIN = 3e-3
_TEAM = 20_000  # entries that one thread handles at once


class _Search:
    """The conditions T*(Z) >= Y, in a basis in which both sides are scaled by (top - Y)^-1/2.

    Y spans many orders of magnitude, so nothing would converge without that.
    """

    def __init__(self, program: Program, iterate: Iterate) -> None:
        self._program, basis, inner = program, program.basis, program.basis.inner
        self._ones = np.ones_like(basis.spectrum)
        scale, y = program.maps.scale, program.y(iterate.multipliers)
        highest = max(inner.eigenvalues(y / scale / basis.weights).max(), 0)
        top = (highest + 2) * basis.weights * inner.identity
        metric = scale * inner.join(map(np.linalg.inv, inner.split(top * scale - y)))
        solved = [eigh(run[:, None]) for run in inner.split(metric)]
        values = np.maximum(np.concatenate([own.ravel() for own, _ in solved]), 0)
        self._axes = [vectors for _, vectors in solved]
        self._back = [dagger(vectors) for vectors in self._axes]
        self._scale = basis.sandwich(values)
        self._damping = 1 / (1 + self._scale**2)
        self._bound = top * self._scale - inner.identity
        self._aim = self._bound + _MARGIN * self._scale * inner.identity * basis.weights

    def _pulled_back(self, maps: CutMaps, z: np.ndarray) -> np.ndarray:
        return self._scale * maps.basis.inner.congruence(self._back, maps.adjoint(z))

    def _pushed(self, maps: CutMaps, u: np.ndarray) -> np.ndarray:
        return maps(maps.basis.inner.congruence(self._axes, self._scale * u))

    def _first_z(self, cuts: list[int]) -> np.ndarray:
        maps = CutMaps(self._program.maps.transposes, cuts)
        state = maps(np.tile(maps.basis.inner.identity, (1, len(cuts), 1)))
        return maps.weights * maps.blocks.spectral(np.sign, state)

    def run(self, known: dict[int, np.ndarray], cuts: list[int]) -> list[int]:
        """Update the Z of some cuts in ``known``, and return the cuts that fail."""
        inner, transposes = self._program.basis.inner, self._program.maps.transposes
        if fresh := [cut for cut in cuts if cut not in known]:
            known |= zip(fresh, self._first_z(fresh).swapaxes(0, 1), strict=True)
        maps = CutMaps(transposes, cuts, self._ones)
        near = z = np.stack([known[cut] for cut in cuts], axis=1)
        u = self._pulled_back(maps, z)
        for round_ in range(_ROUNDS + 1):
            room = self._pulled_back(maps, near) - self._bound
            failing = inner.eigenvalues(room).min(-1)[0] < 0
            known |= zip(cuts, near.swapaxes(0, 1), strict=True)
            cuts = [cut for cut, fails in zip(cuts, failing, strict=True) if fails]
            if not cuts or round_ == _ROUNDS:
                break
            if not failing.all():
                maps, z, u = CutMaps(transposes, cuts, self._ones), z[:, failing], u[:, failing]
            for _ in range(_STEPS):
                near = maps.weights * maps.blocks.spectral(
                    lambda v: v.clip(-1, 1), z / maps.weights
                )
                short = inner.spectral(lambda v: np.minimum(v, 0), u - self._aim)
                excess = self._damping * (u - 2 * short - self._pulled_back(maps, 2 * near - z))
                z, u = z + 1.5 * (near - z + self._pushed(maps, excess)), u - 1.5 * (short + excess)
        return cuts


def failing_cuts(program: Program, iterate: Iterate, z: dict[int, np.ndarray]) -> list[int]:
    """Put a Z for every representative into ``z``, and return those for which none was found.

    The entries that ``z`` has already are the first guesses.
    """
    maps = program.maps
    z |= zip(maps.chosen, iterate.z.swapaxes(0, 1), strict=True)
    if not (rest := [cut for cut in maps.transposes.representatives if cut not in maps.chosen]):
        return []
    entries = len(rest) * len(maps.blocks.rows)
    n_teams = max(entries // _TEAM, n_threads()) if entries > _TEAM / 4 else 1
    teams = [rest[first::n_teams] for first in range(min(n_teams, len(rest)))]
    search = partial(_Search(program, iterate).run, z)
    return sorted(cut for own in in_parallel(search, teams, worthwhile=n_teams > 1) for cut in own)
