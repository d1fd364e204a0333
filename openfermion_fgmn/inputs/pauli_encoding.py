"""Which encoding an operator of Paulis is in, and what it is on the modes."""

from dataclasses import replace

from ..adapters.readings import OperatorReading
from ..errors import warn
from ..fock.encodings import ENCODINGS, decode_term
from ..fock.majorana import Polynomial
from ..hamiltonians import symmetries
from ..remedies import option
from ..states.conventions import JORDAN_WIGNER, Settled
from ..states.sparse import MAX_MODES


def in_encoding(paulis: Polynomial, encoding: str, n_modes: int) -> Polynomial:
    """Return what Paulis are on the modes, if their qubits have this encoding."""
    if encoding == "jordan_wigner":
        return paulis
    return dict(decode_term(term, encoding, n_modes) for term in paulis.items())


def decoded(reading: OperatorReading, encoding: Settled[str], n_modes: int) -> OperatorReading:
    """Return an operator on qubits as one on the modes, which remembers its encoding."""
    terms = in_encoding(reading.polynomial, encoding.value, n_modes)
    if reading.width < n_modes:
        on_own_width = in_encoding(reading.polynomial, encoding.value, reading.width)
        if on_own_width != terms:
            terms = _for_likelier_width(reading, encoding.value, on_own_width, terms, n_modes)
    conventions = replace(reading.conventions, encoding=encoding)
    return replace(reading, terms=terms, conventions=conventions)


def _for_likelier_width(
    reading: OperatorReading, encoding: str, narrow: Polynomial, wide: Polynomial, n_modes: int
) -> Polynomial:
    """Choose between Paulis decoded for their own number of modes, and for the system's."""
    if not reading.fixed_width and breaks_parity(narrow) and not breaks_parity(wide):
        return wide
    is_narrow = reading.fixed_width or oddity(narrow, n_modes) < oddity(wide, n_modes)
    width = f"their own {reading.width}" if is_narrow else f"all {n_modes}"
    warn(
        f'the Paulis of "{encoding}" depend on the number of modes. These were taken as encoded '
        f"for {width}, of the two numbers {reading.width} and {n_modes}. To be sure, pass the "
        "operator as a FermionOperator, or as a SparsePauliOp on all qubits."
    )
    return narrow if is_narrow else wide


def decoded_hamiltonian(reading: OperatorReading, n_modes: int) -> OperatorReading:
    """Return a Hamiltonian on modes. Without a stated encoding, warn if another fits better."""
    if reading.form == "fermions":
        return reading
    stated = reading.conventions.encoding
    if stated is None and n_modes <= MAX_MODES:
        ranks = {
            name: oddity(in_encoding(reading.polynomial, name, n_modes), n_modes)
            for name in ENCODINGS
        }
        best = min(ranks, key=ranks.__getitem__)
        if best != "jordan_wigner":
            warn(
                "the qubits were taken as Jordan-Wigner modes, but the Hamiltonian looks more like "
                f"one of fermions in another encoding. Pass {option('encoding', best)} if that is "
                f"how it was made, or {option('encoding', 'jordan_wigner')}."
            )
    return decoded(reading, stated or JORDAN_WIGNER, n_modes)


def likelier_encoding(paulis: Polynomial, n_modes: int) -> str | None:
    """Return an encoding in which Paulis are a likelier observable than in Jordan-Wigner."""
    if len(paulis) < 2 or n_modes > MAX_MODES or not changes_number(paulis, n_modes):
        return None
    # A single X is odd too, but a sum of odd and even terms is hardly meant.
    mixes_parities = {monomial.bit_count() % 2 for monomial in paulis if monomial} == {0, 1}
    for name in ENCODINGS:
        on_modes = in_encoding(paulis, name, n_modes)
        is_even = not breaks_parity(on_modes)
        if not changes_number(on_modes, n_modes) or (mixes_parities and is_even):
            return name
    return None


def breaks_parity(operator: Polynomial) -> bool:
    """Return whether an operator has a term with an odd number of Majoranas."""
    return any(monomial.bit_count() % 2 for monomial in operator)


def changes_number(operator: Polynomial, n_modes: int) -> bool:
    """Return whether an operator fails to commute with the number of fermions."""
    return not symmetries.conserves(operator, [1] * n_modes)


def oddity(hamiltonian: Polynomial, n_modes: int) -> int:
    """Return how unlike a usual Hamiltonian one is: even, two-body and number-conserving is 0."""
    beyond_two_body = any(monomial.bit_count() > 4 for monomial in hamiltonian)
    return 2 * breaks_parity(hamiltonian) + beyond_two_body + changes_number(hamiltonian, n_modes)
