"""What each method is expected to cost, in microseconds on two cores. Only the ratio matters.

The constants were fitted to the benchmark. A model, and not the clock, so that the same input
always takes the same path to the same bracket.
"""

import numpy as np

from .methods.assembly import only_permutes
from .problem.program import Program

_NEWTON_STEPS = 14


def steps_per_digit(program: Program) -> int:
    """Return the first-order steps to expect for each digit, before any have been measured."""
    return 700 if program.positive else 120 if program.is_povm else 190


def first_order_step(program: Program, n_cuts: int) -> float:
    """Return the cost of one step on so many cuts."""
    inner, blocks, outer = program.basis.inner, program.maps.blocks, program.basis.embedding.outer
    n = np.array(inner.sizes + blocks.sizes, float)
    each = (1.5 + 0.045 * n**2 + 1.6e-4 * n**3).sum()  # eigendecompositions
    if not program.maps.transposes.abelian:  # irreps are expanded on the way
        each += 1e-4 * np.sum(np.power(outer.sizes, 3.0)) + 0.008 * len(outer.rows)
        each += 20 * len(outer.counts)
    calls = 150 + 30 * (len(inner.counts) + len(blocks.counts))
    return float(n_cuts * each * (1 if inner.real else 1.5) + calls)


def interior_point(program: Program, n_cuts: int) -> float:
    """Return the cost of a whole solve on so many cuts."""
    n = len(program.basis.inner.picked) / (1 if program.parities is None else 2)
    factor = (1.2e-5 * n**3 + 0.015 * n**2 + 60) / (2 if only_permutes(program) else 1)
    return _NEWTON_STEPS * (n_cuts * factor + 7 * first_order_step(program, n_cuts))


def screening(program: Program, n_cuts: int) -> float:
    """Return the cost of showing that so many cuts do not matter."""
    return 20 * first_order_step(program, n_cuts) * (n_cuts > 0)
