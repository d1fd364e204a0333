"""Many small states at once: one interior-point iteration serves a whole stack."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..assumptions import carried_by, ledger, merged
from ..inputs.parties import PartiesLike, read_system
from ..inputs.sizes import counted, nested_lists
from ..linalg.threads import in_parallel, serial_blas
from ..progress import bar
from ..proofs import formulas
from ..proofs.certified_bracket import Bracket
from ..proofs.system import System
from ..results.batch_results import Results
from ..results.face import present
from ..results.result import Result
from ..sdp.programs import negativity
from . import genuine
from .programs import cuts_of

_MAX_ENTRIES = 128  # of one operator; beyond it a state gains nothing from company
_STACK_BYTES = 6 * 2**20  # of the Newton blocks of one stack
_RESULT_BYTES = 20_000  # about what the smallest result holds


def fgmn_batch(
    states: Iterable[Any],
    parties: PartiesLike = None,
    *,
    tol: float = 1e-7,
    progress: bool | None = None,
) -> list[Result]:
    """Return `fgmn` of each state, in order. For three or four modes this beats a loop.

    Args:
        states: A sequence of states, or an array whose first axis counts them.
        parties: The parties, the same for all.
        tol: The widest gap that counts as converged.
        progress: Show a bar. By default long work does, on a terminal or in a notebook.

    Examples:
        >>> import openfermion_fgmn as fg
        >>> noisy = [fg.models.white_noise(fg.models.ghz(3), p) for p in (0.3, 0.9)]
        >>> [round(result.value, 5) for result in fg.fgmn_batch(noisy)]
        [0.27724, 0.0]
    """
    return _batch(states, parties, None, tol, progress, fermionic=True)


def gmn_batch(
    states: Iterable[Any],
    parties: PartiesLike = None,
    *,
    dims: Iterable[int] | None = None,
    tol: float = 1e-7,
    progress: bool | None = None,
) -> list[Result]:
    """Return `gmn` of each state, in order. See `fgmn_batch`."""
    return _batch(states, parties, dims, tol, progress, fermionic=False)


def _batch(
    states: Iterable[Any],
    parties: Any,
    dims: Any,
    tol: float,
    progress: bool | None,
    *,
    fermionic: bool,
) -> list[Result]:
    genuine.check_options(tol)
    if not isinstance(states, Iterable):
        raise TypeError(
            f"states must be a sequence, not {type(states).__name__}. For one, use fgmn."
        )
    parties = nested_lists(parties, "parties")
    dims = nested_lists(dims, "dims")
    systems = []
    assumed = []
    with serial_blas():
        for index, state in enumerate(counted(states, "states", _RESULT_BYTES)):
            with ledger() as noted:
                try:
                    systems.append(read_system(state, parties, fermionic=fermionic, dims=dims))
                except (TypeError, ValueError) as error:
                    raise type(error)(f"state {index}: {error}") from error
            assumed.append(merged(carried_by(states), noted))
    results = solve_in_order(systems, tol, progress)
    return Results(
        replace(result, assumptions=merged(on_the_way_in, result.assumptions))
        for on_the_way_in, result in zip(assumed, results, strict=True)
    )


def solve_in_order(systems: list[System], tol: float, progress: bool | None) -> list[Result]:
    """Return the result of each system, with what its own solve assumed."""
    results: dict[int, Result] = {}
    with serial_blas(), bar(progress, total=len(systems), unit="state") as shown, ledger() as noted:
        for index, bracket in _solve_all(systems, tol):
            results[index] = replace(present(Result, bracket), assumptions=merged(noted))
            noted.clear()
            if shown is not None:
                shown.update()
    return [results[index] for index in range(len(systems))]


def gains_from_company(system: System) -> bool:
    """Return whether a system needs a solve, and is small enough to share it with others."""
    partition = system.partition
    return partition.n_entries <= _MAX_ENTRIES and not formulas.has_formula(partition, system.state)


def _solve_all(systems: list[System], tol: float) -> Iterator[tuple[int, Bracket]]:
    """Yield (index, bracket): first what converges in stacks, then the rest one by one."""

    def solve_stack(indices: list[int]) -> list[Bracket]:
        members = [systems[index] for index in indices]
        matrices = np.array([system.state.matrix() for system in members])
        cuts = cuts_of(members[0].partition)
        solution = negativity.solve_stack(cuts, matrices, 2 * tol)  # its objective is 2 N + 1
        return [
            genuine.from_solution(system.partition, solution, place, tol)
            for place, system in enumerate(members)
        ]

    unsolved = set(range(len(systems)))
    stacks = _stacks(systems)
    for indices, brackets in zip(stacks, in_parallel(solve_stack, stacks), strict=True):
        for index, bracket in zip(indices, brackets, strict=True):
            if bracket.converged:
                unsolved.remove(index)
                yield index, genuine.without_noise(systems[index], bracket)
    for index in sorted(unsolved):
        yield index, genuine.solve(systems[index], tol, progress=False, in_loop=True)


def _stacks(systems: list[System]) -> list[list[int]]:
    """Return the indices of the small systems that need a solve, in groups with equal parties."""
    indices_by_partition = defaultdict(list)
    for index, system in enumerate(systems):
        if gains_from_company(system):
            indices_by_partition[system.partition.alone].append(index)
    stacks = []
    for partition, indices in indices_by_partition.items():
        bytes_per_state = 8 * partition.n_cuts * partition.n_entries**2  # a real block for each cut
        size = _STACK_BYTES // bytes_per_state
        stacks += [indices[start : start + size] for start in range(0, len(indices), size)]
    return stacks
