"""The one place where the conventions of two objects meet.

An operator is rewritten for the modes of its state, and a state for those of a witness. What is
stated or known is followed. Where two readings remain and differ, the caller is warned.
"""

from dataclasses import replace

import numpy as np

from ..adapters.readings import OperatorReading, StateReading
from ..assumptions import assume
from ..errors import check_choice, check_integer, warn
from ..fock import majorana
from ..fock.encodings import ENCODINGS, encode_term
from ..fock.majorana import Polynomial
from ..hamiltonians import symmetries
from ..proofs.partition import Partition
from ..remedies import option
from ..states.conventions import (
    JORDAN_WIGNER,
    Conventions,
    Settled,
    Source,
    Wires,
    require_two_spins,
    site_modes,
)
from . import encodings, sentences
from .likely_sites import looks_like_blocks
from .spin_orders import SpinSigns, is_inspectable, is_model_of_a_part, sites_of_shorter_blocks

_OTHER_ORDER = {"interleaved": "blocks", "blocks": "interleaved"}
_SAME_MEAN = 1e-6  # a solve's witness has the symmetries of its state only so well


def operator_for(
    state: StateReading,
    operator: OperatorReading,
    *,
    is_hamiltonian: bool,
    laid_out: bool | None,
    n_sites: int | None,
) -> OperatorReading:
    """Return an operator on the modes of a state: on its wires, decoded, and in its spin order."""
    check_choice(laid_out, "laid_out", (True, False, None))
    name = "the Hamiltonian" if is_hamiltonian else "the operator"
    operator = _off_the_wires(state, operator, name, laid_out)
    _check_width(state.held.n_modes, operator, is_hamiltonian)
    if operator.form != "fermions":
        operator = _decoded_for(state, operator, name, is_hamiltonian)
    if n_sites is None:
        _check_length_of_blocks(state, operator, name)
    else:
        operator = _on_first_sites(operator, n_sites, state.held.n_modes, name)
    return _in_spin_order(state, operator, name, is_hamiltonian)


def in_bit_order(
    state: StateReading, matrix: OperatorReading, stated: str | None
) -> OperatorReading:
    """Return the operator of a bare matrix, with mode 0 where the caller says that it is."""
    if stated == "openfermion" or (stated is None and state.conventions.bit_order is None):
        return matrix
    backwards = range(matrix.width)[::-1]
    mirrored = majorana.restrict(matrix.polynomial, backwards, fermionic=False)
    if stated == "qiskit":
        return replace(matrix, terms=mirrored)
    if _differ(mirrored, matrix.polynomial):
        warn(
            "the state came in Qiskit's bit order, but the matrix was read with mode 0 as the "
            f"highest bit. If it is in Qiskit's order too, pass {option('bit_order', 'qiskit')}; "
            'if not, pass "openfermion".'
        )
    return matrix


def state_for(conventions: Conventions, state: StateReading) -> StateReading:
    """Return a state in the spin order of a witness that was made with other conventions."""
    if state.of_fermions:
        warn_of_unstated_encoding(state.conventions, conventions.encoding, "the witness's state")
    wanted, own_order = conventions.spins, state.conventions.spins
    n_modes = state.held.n_modes
    if wanted is None or wanted == own_order or n_modes < 4 or n_modes % 2:
        return state
    if own_order is None or not state.of_fermions:
        if conventions.regrouped_from is not None:
            warn(
                "the witness is for a state whose modes were regrouped, and this one does not say "
                "how its spins are ordered. Its modes were taken as they are. Say it with "
                f"{option('spin_order', of='as_state')}."
            )
        return state
    if not _is_enough_to_match(conventions, state.conventions):
        warn(
            f'the state seems to have the spin order "{own_order}", and the witness "{wanted}", '
            "but that is only inferred. The modes were taken by their numbers. To match them by "
            f"site and spin, state the order of both states with "
            f"{option('spin_order', of='as_state')}."
        )
        return state
    _warn_of_matching(own_order, "the witness", wanted)
    return replace(state, held=state.held.reduce(_regrouping(n_modes, wanted)))


def warn_of_other_blocks(partition: Partition, state: StateReading) -> None:
    """Warn of a witness in spin blocks, beside a state whose down spins start at another mode."""
    n_modes = state.held.n_modes
    n_of_witness = len(partition.dims)
    has_spins = state.conventions.spins is not None or not partition.conventions.are_spins_guessed
    if partition.conventions.spins == "blocks" and has_spins and n_modes != n_of_witness:
        warn(
            f"the witness is for two spin blocks of {n_of_witness // 2} sites, but the state has "
            f"{n_modes} modes, so their numbers now mean other sites and spins. Reduce "
            "the state to the parties' modes, or make the witness after interleave_spins."
        )


def warn_of_unsorted_modes(partition: Partition, state: StateReading) -> None:
    """Warn of a state that was reduced to the modes of a witness, but in another order."""
    kept = state.conventions.unsorted_modes
    is_for_a_part = len(partition.modes) < len(partition.dims)
    if kept is not None and is_for_a_part and tuple(sorted(kept)) == partition.modes:
        warn(
            f"the state was reduced to the modes {list(kept)}, but the witness has them in "
            f"ascending order. Reduce it to {list(partition.modes)}, or pass the whole state."
        )


def warn_of_unstated_bit_order(partition: Partition, mean: float, mean_if_mirrored: float) -> None:
    """Warn of a bare array beside a witness that came from Qiskit's bit order.

    If the witness came from such an array, it is enough that the order matters. If it came from an
    object of Qiskit, arrays from `State.to_matrix` are as likely, so the other order must fit
    better.
    """
    rounding = _SAME_MEAN * max(1.0, abs(mean))
    if partition.conventions.bit_order == Settled("qiskit", "stated"):
        is_in_doubt = abs(mean_if_mirrored - mean) > rounding
    else:
        is_in_doubt = mean_if_mirrored < mean - rounding
    if is_in_doubt:
        warn(
            "the witness came from a state in Qiskit's bit order, but this array was read with "
            f"mode 0 as the highest bit. The other order gives {mean_if_mirrored:.6g}. Pass "
            f'{option("bit_order", "qiskit", of="as_state")}, or "openfermion"; or pass Qiskit\'s '
            "own Statevector or DensityMatrix."
        )


def warn_of_unstated_layout(partition: Partition, state: StateReading, *, is_circuit: bool) -> None:
    """Warn of a state that may still be on the wires of the circuit that a witness came from."""
    of_witness = partition.conventions.wires
    if of_witness is None or not of_witness.value.are_moved or is_circuit:
        return
    of_state = state.conventions.wires
    n_qubits = state.held.n_modes
    if of_state is None:  # an array is suspect only if it is wider than the witness's system
        may_be_on_wires = state.is_bare and n_qubits > len(partition.dims)
    else:
        may_be_on_wires = of_state.source == "usual"
    if may_be_on_wires and n_qubits == of_witness.value.count:
        warn(
            f"the witness came from qubits on the wires {list(of_witness.value.of_qubits)}, but "
            "this state was taken to have qubit k on wire k. Say where they are with "
            f"{option('layout', of='as_state')}: the transpiled circuit, or range({n_qubits})."
        )


def _is_enough_to_match(first: Conventions, second: Conventions) -> bool:
    """Return whether the system is sure to have spin, and neither order is a mere guess."""
    orders = [conventions.spin_order for conventions in (first, second)]
    has_spin = any(order is not None and order.is_certain for order in orders)
    return has_spin and not first.are_spins_guessed and not second.are_spins_guessed


def for_export(operator: Polynomial, partition: Partition, encoding: str | None) -> Polynomial:
    """Return an operator on modes as Paulis, and warn if those are not for the state's qubits."""
    check_choice(encoding, "encoding", (*ENCODINGS, None))
    conventions = partition.conventions
    came_in = conventions.encoding or JORDAN_WIGNER
    if encoding is None and came_in.value != "jordan_wigner":
        warn(
            "these Paulis are in the Jordan-Wigner encoding, but the state came in another. For "
            f"its own qubits, pass {option('encoding', came_in.value)}."
        )
    if encoding is None and conventions.regrouped_from and conventions.wires:
        warn(
            "these Paulis are for the regrouped modes, and not for the qubits of the circuit that "
            "the state came from. To measure on that circuit, name the parties in its own order, "
            f"without regrouping. If this is meant, pass {option('encoding', 'jordan_wigner')}."
        )
    if encoding in (None, "jordan_wigner"):
        return operator
    if not partition.of_fermions:
        warn(
            "this witness is for qubits that were never decoded, and it was rewritten as if they "
            f"were Jordan-Wigner modes. To measure it on those qubits, drop {option('encoding')}."
        )
    n_qubits = len(partition.dims)
    return dict(encode_term(term, str(encoding), n_qubits) for term in operator.items())


def warn_of_unstated_encoding(state: Conventions, other: Settled[str] | None, name: str) -> None:
    """Warn of a state that was read as Jordan-Wigner by default, beside another encoding."""
    if state.encoding == JORDAN_WIGNER and other is not None and other.value != "jordan_wigner":
        warn(
            f'{name} has the encoding "{other.value}", but the state was read as Jordan-Wigner, by '
            "default. Say how it holds the modes: pass "
            f'{option("encoding", other.value, of="as_state")}, or "jordan_wigner".'
        )


def _off_the_wires(
    state: StateReading, operator: OperatorReading, name: str, laid_out: bool | None
) -> OperatorReading:
    """Undo a transpiler's layout on an operator that was written for the wires."""
    settled = state.conventions.wires
    if laid_out and (settled is None or operator.form == "fermions"):
        raise ValueError(
            "laid_out applies to an operator on qubits, beside the whole state of a circuit. "
            f"Drop it, and pass {name} as it was before apply_layout."
        )
    if settled is None or not settled.value.are_moved or operator.form == "fermions":
        return operator
    wires, n_qubits = settled.value, state.held.n_modes
    if laid_out is None:
        laid_out = _seems_laid_out(operator, wires, name)
        source: Source = "inferred"
    else:
        source = "stated"
    if not laid_out:
        return operator
    if operator.fixed_width and operator.width != wires.count:
        raise ValueError(
            f"{name} acts on {operator.width} qubits, so it is not laid out on the {wires.count} "
            f"wires of the state. Drop {option('laid_out')}."
        )
    if any(
        majorana.outside(term, wires.of_qubits, fermionic=False) for term in operator.polynomial
    ):
        raise ValueError(
            f"{name} acts on ancillas: the state's qubits are on the wires "
            f"{list(wires.of_qubits)}. Pass it as it was before apply_layout."
        )
    terms = majorana.restrict(operator.polynomial, wires.of_qubits, fermionic=False)
    sentences.assume_conventions(name, Conventions(wires=Settled(wires, source)))
    return replace(operator, terms=terms, width=n_qubits)


def _seems_laid_out(operator: OperatorReading, wires: Wires, name: str) -> bool:
    """Return whether an operator's width shows that it is for the wires. Warn if it cannot."""
    if wires.count > len(wires.of_qubits):
        return operator.fixed_width and operator.width == wires.count
    if operator.width > wires.count:  # it fits neither, and is refused for that
        return False
    moved_back = majorana.restrict(operator.polynomial, wires.of_qubits, fermionic=False)
    if _differ(moved_back, operator.polynomial):
        warn(
            f"the state's qubits are on the wires {list(wires.of_qubits)}, and {name} was taken "
            "to act on the qubits from before transpiling. If it went through apply_layout, pass "
            f"{option('laid_out', True)}; if not, pass False."
        )
    return False


def _check_width(n_modes: int, operator: OperatorReading, is_hamiltonian: bool) -> None:
    if is_hamiltonian and operator.width > n_modes:
        raise ValueError(
            f"the Hamiltonian acts on {operator.width} modes, but the state has {n_modes}. "
            "Pass a state of the whole system."
        )
    is_too_narrow = operator.fixed_width and operator.width < n_modes and not is_hamiltonian
    if operator.width > n_modes or is_too_narrow:
        raise ValueError(
            f"the operator acts on {operator.width} modes, but the state has {n_modes}. "
            "Reduce the state, or widen the operator."
        )


def _decoded_for(
    state: StateReading, operator: OperatorReading, name: str, is_hamiltonian: bool
) -> OperatorReading:
    """Decode an operator on qubits: as was stated, or else as the state beside it suggests."""
    n_modes = state.held.n_modes
    stated = operator.conventions.encoding
    of_state = (state.conventions.encoding or JORDAN_WIGNER).value
    if stated is not None:
        warn_of_unstated_encoding(state.conventions, stated, name)
        return encodings.decoded(operator, stated, n_modes)
    if of_state == "jordan_wigner":
        _warn_of_former_encoding(state, operator, name)
        return encodings.decoded_hamiltonian(operator, n_modes) if is_hamiltonian else operator

    plain = operator.polynomial
    like_the_state = encodings.in_encoding(plain, of_state, n_modes)
    only_one_is_even = encodings.breaks_parity(plain) and not encodings.breaks_parity(
        like_the_state
    )
    # A Hamiltonian is usually two-body too. An observable, such as a witness, need not be.
    oddity = encodings.oddity if is_hamiltonian else encodings.changes_number
    is_more_usual = oddity(like_the_state, n_modes) < oddity(plain, n_modes)
    chosen = of_state if only_one_is_even or is_more_usual else "jordan_wigner"
    if not only_one_is_even and _differ(plain, like_the_state):
        warn(
            f'the state came in the encoding "{of_state}", and {name} names none. It was read as '
            f'"{chosen}". Pass {option("encoding", of_state)} if it acts on the same qubits, or '
            f"{option('encoding', 'jordan_wigner')}."
        )
    return encodings.decoded(operator, Settled(chosen, "inferred"), n_modes)


def _warn_of_former_encoding(state: StateReading, operator: OperatorReading, name: str) -> None:
    """Warn of Paulis that name no encoding, beside a part of a state that came in another."""
    former = state.conventions.former_encoding
    if former is None or operator.form == "matrix":
        return
    plain = operator.polynomial
    if _differ(plain, encodings.in_encoding(plain, former.value, state.held.n_modes)):
        warn(
            f'the state came in the encoding "{former.value}" and was reduced or reordered since, '
            f"so {name} was read as Jordan-Wigner on the new modes. If it acts on the original "
            f"qubits, use the original state; if not, pass {option('encoding', 'jordan_wigner')}."
        )


def _check_length_of_blocks(state: StateReading, operator: OperatorReading, name: str) -> None:
    """Refuse an operator whose spin blocks are shorter than the state's. Warn if they may be."""
    n_modes = state.held.n_modes
    recorded = operator.conventions.spin_order
    order = operator.conventions.spins or state.conventions.spins
    if order != "blocks" or operator.width == n_modes or n_modes % 2:
        return
    if operator.conventions.spins is None and is_model_of_a_part(operator, n_modes, "interleaved"):
        return  # it is the order that is in doubt
    knows_its_blocks = recorded == Settled("blocks", "known")
    if knows_its_blocks and state.conventions.spins is not None:
        raise ValueError(
            f"{name} has two spin blocks of {operator.width // 2} sites, but the state has "
            f"{n_modes // 2}. Write it for all sites, or pass "
            f"{option('n_sites', operator.width // 2)} to put it on the first ones."
        )
    if knows_its_blocks or (operator.fixed_width and operator.width % 2 == 0):
        n_sites: int | None = operator.width // 2
    else:
        n_sites = sites_of_shorter_blocks(operator, n_modes)
    if n_sites is not None:
        warn(
            f"{name} looks as if its down spins started at mode {n_sites}, but they were taken to "
            f"start at {n_modes // 2}, half of the state's modes. To put it on the first {n_sites} "
            f"sites, pass {option('n_sites', n_sites)} with {option('spin_order', 'blocks')}. If "
            f"it is written for all sites, pass {n_modes // 2}."
        )


def warn_of_widened_blocks(hamiltonian: OperatorReading, n_modes: int) -> None:
    """Warn of further modes beside a Hamiltonian that knows the length of its spin blocks."""
    knows_its_blocks = hamiltonian.conventions.spin_order == Settled("blocks", "known")
    if knows_its_blocks and n_modes > hamiltonian.width:
        warn(
            f"the Hamiltonian has two spin blocks of {hamiltonian.width // 2} sites. With "
            f"{n_modes} modes, their numbers mean other sites and spins. Drop "
            f"{option('n_modes')}, or write it for all sites."
        )


def _on_first_sites(
    operator: OperatorReading, n_sites: int, n_modes: int, name: str
) -> OperatorReading:
    """Return an operator in spin blocks of ``n_sites`` in the blocks of a system of ``n_modes``."""
    n_sites = check_integer(n_sites, "n_sites", 1)
    recorded = operator.conventions.spin_order
    if recorded is None or operator.conventions.spins != "blocks":
        raise ValueError(
            f"n_sites is the length of a spin block. Add {option('spin_order', 'blocks')} if "
            f"{name} has all up spins first, or drop it."
        )
    require_two_spins(n_modes)
    knows_its_width = operator.fixed_width or recorded.source == "known"
    most_modes = operator.width if knows_its_width else n_modes
    if not operator.width <= 2 * n_sites <= most_modes:
        raise ValueError(
            f"n_sites={n_sites} makes {2 * n_sites} modes, but {name} is written on "
            f"{operator.width}, and the state has {n_modes}. Pass the length of one spin block."
        )
    assume(f"Each spin block of {name} has the first {n_sites} sites, as was stated.")
    first_down = n_modes // 2
    modes = [*range(n_sites), *range(first_down, first_down + n_sites)]
    terms = majorana.embed(operator.polynomial, modes, fermionic=True)
    return replace(operator, terms=terms, width=n_modes)


def _in_spin_order(
    state: StateReading, operator: OperatorReading, name: str, is_hamiltonian: bool
) -> OperatorReading:
    n_modes = state.held.n_modes
    recorded = operator.conventions.spin_order
    is_certain = recorded is not None and recorded.is_certain
    if recorded is not None and recorded.source == "stated":
        require_two_spins(n_modes)
    if n_modes % 2 or n_modes < 4:
        return operator
    of_state = state.conventions.spins
    if of_state is None:
        if operator.conventions.spins == "interleaved" and looks_like_blocks(state.held):
            warn(
                f"{name} has its spins interleaved, and the state was taken to have too. But it "
                "looks as if all up spins came first: say which with "
                f"{option('spin_order', of='as_state')}."
            )
        return operator

    order = recorded if is_certain else _order_beside(state, operator, name, is_hamiltonian)
    if order is None or order.value == of_state:
        return operator
    if order.source != "stated":
        _warn_of_matching(of_state, name, order.value)
    sentences.assume_spin_order(name, order)
    terms = majorana.restrict(operator.polynomial, _regrouping(n_modes, of_state), fermionic=True)
    conventions = operator.conventions.with_spins(of_state, order.source)
    return replace(operator, terms=terms, width=n_modes, conventions=conventions)


def _order_beside(
    state: StateReading, operator: OperatorReading, name: str, is_hamiltonian: bool
) -> Settled[str] | None:
    """Return the other spin order, if an operator that names none clearly has it; else None.

    If it may have, warn that it was taken by the numbers of its modes.
    """
    n_modes = state.held.n_modes
    of_state = str(state.conventions.spins)
    other = _OTHER_ORDER[of_state]
    # After regrouping, an operator may still be in the first order. One whose library is usually
    # interleaved is not, unless the state itself came from an object that did not know its order.
    first = state.conventions.regrouped_from
    is_usual = operator.conventions.spin_order == Settled(of_state, "usual")
    may_be_stale = first is not None and not (is_usual and first.source == "known")

    signs = SpinSigns.of(operator, n_modes)
    fits_only_other = signs.possible == (other,)
    is_part_in_other = not state.conventions.are_spins_guessed and is_model_of_a_part(
        operator, n_modes, other
    )
    if signs.possible == (of_state,) and not is_part_in_other:
        return None
    looks_like_other = (
        fits_only_other
        and bool(signs.likely)
        and (n_modes > 4 or may_be_stale)  # on two sites, hopping and a field along x look alike
        and _joins_all_sites(operator, n_modes)
    )
    # Without spin, or without a term on both spins, uncoupled layers have the same symmetries.
    order_of_state = state.conventions.spin_order
    is_certain = order_of_state is not None and order_of_state.is_certain
    if (
        looks_like_other
        and is_certain
        and symmetries.couples_spins(operator.polynomial, n_modes, other)
    ):
        return Settled(other, "inferred")
    if (
        looks_like_other
        or is_part_in_other
        or (fits_only_other and is_hamiltonian)
        or (may_be_stale and _depends_on_order(operator, n_modes))
    ):
        verb = "has" if is_certain else "seems to have"
        warn(
            f'the state {verb} the spin order "{of_state}", and {name} does not say which it has. '
            "It was taken by the numbers of its modes. If it is written in the other order, pass "
            f'{option("spin_order", other)}; if not, pass "{of_state}".'
        )
    return None


def _joins_all_sites(operator: OperatorReading, n_modes: int) -> bool:
    """Return whether only the numbers of two spins are conserved.

    A field along x also looks like hopping in the other order, but conserves many more.
    """
    return symmetries.n_charges(operator.polynomial, n_modes) <= 2


def _depends_on_order(operator: OperatorReading, n_modes: int) -> bool:
    if not is_inspectable(operator):
        return True
    moved = majorana.restrict(operator.polynomial, site_modes(n_modes, "blocks"), fermionic=True)
    return _differ(moved, operator.polynomial)


def _regrouping(n_modes: int, wanted: str) -> list[int]:
    """Return, for each mode in the wanted spin order, its number in the other one."""
    interleaving = site_modes(n_modes, "blocks")
    return interleaving if wanted == "interleaved" else np.argsort(interleaving).tolist()


def _warn_of_matching(of_state: str, name: str, order: str) -> None:
    warn(
        f'the state has the spin order "{of_state}", and {name} "{order}". They were matched by '
        "site and spin, not by the numbers of their modes; the state keeps its order."
    )


def _differ(first: Polynomial, second: Polynomial) -> bool:
    size = max(map(abs, first.values()), default=0)
    changes = (first.get(term, 0) - second.get(term, 0) for term in first.keys() | second.keys())
    return max(map(abs, changes), default=0) > 1e-12 * size
