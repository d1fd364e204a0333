"""Matrix product states that are evolved or cooled in steps, and what the caller is told."""

from collections.abc import Iterator
from dataclasses import replace

from ..adapters.tenpy.mps_evolution import Moment, evolution
from ..assumptions import as_a_step, assume
from ..errors import check_integer, check_real, warn_of_rough_state
from ..fock.majorana import Polynomial
from ..hamiltonians.exact_evolution import sparse_evolution
from ..inputs.state import State, changed, reading_of
from ..remedies import option
from ..states.chain import chain_of_vector
from ..states.columns import as_columns
from ..states.mps import MatrixProduct
from .dmrg_sectors import BOND_OPTION, TRUNCATED

_STEP_ERROR = 1e-4  # in the trace distance of the whole state
_WHOLE_VECTOR = 18  # modes up to which a vector evolves sooner than its chain
# Cooling truncates every bond from its first step on, so its weight grows with the chain while the
# error of a few sites does not. This much for each site moves the fGMN in its fourth decimal.
_TRUNCATED_PER_SITE = 1e-4
_ROUNDING_OF_A_BOND = 1e-12  # when a vector is split into a chain


def evolved_chain(
    start: State,
    hamiltonian: Polynomial,
    bond_dimension: int | None,
    time_step: float | None,
    times: list[float],
) -> Iterator[State]:
    """Yield a pure matrix product state at times of one sign, which move away from zero."""
    reading = reading_of(start)
    held = reading.representation
    assert isinstance(held, MatrixProduct)
    if bond_dimension is None:
        bond_dimension = max(100, *map(len, held.chain.tensors))
    bond = check_integer(bond_dimension, "bond_dimension", 1)
    if time_step is not None:
        time_step = check_real(time_step, "time_step", 0, strict=True)
    holds_every_state = 2 ** (held.n_modes // 2) <= bond
    if holds_every_state and time_step is None and held.n_modes <= _WHOLE_VECTOR:
        moments = _as_a_vector(held, hamiltonian, times)
    else:
        moments = evolution(held, hamiltonian, times, bond, time_step)

    has_warned = False
    for time, moment in zip(times, moments, strict=True):
        moment = _with_earlier_errors(moment, start)
        is_truncated = _is_truncated(moment, TRUNCATED)
        if not has_warned and (is_truncated or not _has_short_steps(moment)):
            _warn(f"by t = {time:g} the evolution", moment, bond, is_truncated, "time_step")
            has_warned = True
        later = _with_errors(changed(start, moment.state, reading.conventions), moment)
        sentence = f"The state was evolved to t={time:.12g} at bond dimension {bond}. "
        sentence += _errors_in_words(moment, "at most")
        yield replace(
            later,
            assumptions=(*start.assumptions, as_a_step(sentence, start.assumptions)),
            discarded_weight=min(_weight_before_evolving(start) + _weight(moment), 1.0),
            converged=later.converged and start.converged is not False,
            variance=None,
        )


def cooled_state(state: State, moment: Moment, beta: float, bond: int, within: str) -> State:
    """Return a thermal state with its errors, note them, and warn if they are large."""
    assume(
        f"The state is the thermal state at beta={beta:.12g}{within}, by purification at bond "
        f"dimension {bond}. {_errors_in_words(moment, 'an estimated')}"
    )
    is_truncated = _is_truncated(moment, _TRUNCATED_PER_SITE * len(moment.state.chain.tensors))
    if is_truncated or not _has_short_steps(moment):
        _warn(f"by beta = {beta:g} the cooling", moment, bond, is_truncated, "beta_step")
    return _with_errors(state, moment)


def _as_a_vector(
    held: MatrixProduct, hamiltonian: Polynomial, times: list[float]
) -> Iterator[Moment]:
    for columns, error in sparse_evolution(as_columns(held), hamiltonian, times):
        chain = chain_of_vector(columns.dense().array[:, 0], held.chain.factors)
        rounding = error + _ROUNDING_OF_A_BOND * held.n_modes
        yield Moment(MatrixProduct.of(chain), 0.0, rounding, steps_are_given=False)


def _with_earlier_errors(moment: Moment, start: State) -> Moment:
    """Add the errors of an evolution that led to the start, so that many calls count like one."""
    return replace(
        moment,
        truncation_error=moment.truncation_error + _earlier_truncation(start),
        step_error=moment.step_error + (start.step_error or 0.0),
    )


def _earlier_truncation(start: State) -> float:
    if start.error is None or start.step_error is None:
        return 0.0
    return max(start.error - start.step_error, 0.0)


def _weight_before_evolving(start: State) -> float:
    """Return what was discarded before any evolution, as by DMRG. That bounds no distance."""
    return max((start.discarded_weight or 0.0) - _earlier_truncation(start) ** 2, 0.0)


def _weight(moment: Moment) -> float:
    return min(moment.truncation_error**2, 1.0)


def _total_error(moment: Moment) -> float:
    return min(moment.truncation_error + moment.step_error, 1.0)


def _has_short_steps(moment: Moment) -> bool:
    """Steps are compared with longer ones, from which they also differ by what both discard."""
    tolerated = _STEP_ERROR + 2 * moment.truncation_error
    return not moment.steps_are_given or moment.step_error <= tolerated


def _is_truncated(moment: Moment, tolerated_weight: float) -> bool:
    if moment.steps_are_given:
        return _weight(moment) > tolerated_weight
    return max(moment.truncation_error, moment.step_error) ** 2 > tolerated_weight


def _with_errors(state: State, moment: Moment) -> State:
    return replace(
        state,
        discarded_weight=_weight(moment),
        step_error=min(moment.step_error, 1.0),
        error=_total_error(moment),
        converged=_has_short_steps(moment),
    )


def _errors_in_words(moment: Moment, certainty: str) -> str:
    return (
        f"That discarded a weight of {_weight(moment):.1e}, and its steps miss by "
        f"{moment.step_error:.1e}: together {certainty} {_total_error(moment):.1e} in the trace "
        "distance of the whole state. The result is for that truncated state."
    )


def _warn(subject: str, moment: Moment, bond: int, is_truncated: bool, step_name: str) -> None:
    if is_truncated:
        fault = f"has discarded a weight of {_weight(moment):.1e} at bond dimension {bond}"
        fault += f", and may be off by {_total_error(moment):.1e}"
        remedy = f"Raise {BOND_OPTION}"
    else:
        fault = f"is off by about {moment.step_error:.1e} from the length of its steps"
        remedy = f"Lower {option(step_name, python=step_name)}"
    warn_of_rough_state(
        f"{subject} {fault}. A measure's bracket does not cover this. {remedy} until the value "
        "settles."
    )
