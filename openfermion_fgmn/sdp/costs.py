"""What each method is expected to cost, in microseconds on two cores. Only the ratios matter.

The constants were fitted to the benchmark. A model, and not the clock, so that the same input
always takes the same path to the same bracket.
"""

import math

import numpy as np

from .methods.assembly import only_permutes
from .problem.program import Program

_NEWTON_STEPS = 14  # in a typical solve
_CONES_PER_NEWTON_STEP = 7  # its work in the cones, in first-order steps
_SCREENING_STEPS = 20  # for one cut, in first-order steps
_COMPLEX_FACTOR = 1.5
_FIRST_GAP = 0.1
_LEAST_DIGITS = 2  # even a loose gap takes a whole ramp or two


def steps_per_digit(program: Program) -> int:
    """Return the first-order steps to expect for each digit, before any have been measured."""
    if program.positive:
        return 700
    return 120 if program.is_povm else 190


def expected_steps(program: Program, gap: float, first_gap: float = _FIRST_GAP) -> float:
    """Return the first-order steps to expect for a whole solve."""
    return steps_per_digit(program) * max(math.log10(first_gap / gap), _LEAST_DIGITS)


def first_order_step(program: Program, n_cuts: int) -> float:
    """Return the cost of one step on so many cuts."""
    inner = program.basis.inner
    images = program.maps.blocks
    sizes = np.array(inner.sizes + images.sizes, float)
    per_cut = (1.5 + 0.045 * sizes**2 + 1.6e-4 * sizes**3).sum()  # eigendecompositions
    if not program.maps.transposes.abelian:  # irreps are expanded on the way
        outer = program.basis.embedding.outer
        per_cut += 1e-4 * np.sum(np.power(outer.sizes, 3.0)) + 0.008 * outer.n_entries
        per_cut += 20 * len(outer.run_lengths)
    python_calls = 150 + 30 * (len(inner.run_lengths) + len(images.run_lengths))
    return float(n_cuts * per_cut * (1 if inner.real else _COMPLEX_FACTOR) + python_calls)


def interior_point(program: Program, n_cuts: int) -> float:
    """Return the cost of a whole solve on so many cuts."""
    size = float(program.basis.inner.n_coordinates)
    if program.parities is not None:  # each cut may use half of them
        size /= 2
    factorisation = 1.2e-5 * size**3 + 0.015 * size**2 + 60
    if only_permutes(program):  # it needs no Gram matrix
        factorisation /= 2
    in_cones = _CONES_PER_NEWTON_STEP * first_order_step(program, n_cuts)
    return _NEWTON_STEPS * (n_cuts * factorisation + in_cones)


def screening(program: Program, n_cuts: int) -> float:
    """Return the cost of showing that so many cuts do not matter."""
    return _SCREENING_STEPS * first_order_step(program, n_cuts) if n_cuts else 0
