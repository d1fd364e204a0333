"""Foreign states as a `State`."""

from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from ..adapters import cirq
from ..adapters.foreign import is_a, is_array, to_array
from ..adapters.openfermion import operators as openfermion
from ..adapters.operators import choose_width, read_operator
from ..adapters.qiskit import circuits
from ..adapters.qiskit import quantum_info as qiskit
from ..errors import check_choice, check_integer
from ..fock import majorana
from ..fock.basis import BIT_ORDERS, count_modes
from ..fock.encodings import ENCODINGS
from ..fock.matrices import to_matrix
from ..limits import require_matrix
from ..state import State
from ..states import dense, gaussian, stabilizer
from ..states.representation import QubitRepresentation
from .chemistry import fci_state


def as_state(
    obj: Any,
    *,
    n_modes: int | None = None,
    encoding: str = "jordan_wigner",
    project_parity: bool = False,
    bit_order: str = "openfermion",
) -> State:
    """Return ``obj`` as a checked fermionic `State`. Every measure calls this for you.

    Args:
        obj: A vector or density matrix (NumPy, sparse or lists); a density operator as a
            MajoranaOperator, FermionOperator or QubitOperator; a Qiskit Statevector,
            DensityMatrix, StabilizerState, QuantumCircuit or Aer result; a Cirq circuit; or
            an ffsim StateVector.
        n_modes: The number of modes, for an operator that does not touch the last ones.
        encoding: How qubits hold the modes: "jordan_wigner", "bravyi_kitaev" or "parity".
        project_parity: Remove the coherence between even and odd parity, keeping both
            sectors, instead of refusing a state that has some.
        bit_order: For bare arrays: mode 0 is the highest bit ("openfermion") or the lowest
            ("qiskit"). Other objects know their own order.

    Examples:
        >>> import openfermion_fgmn as fg
        >>> fg.as_state([0, 0.6, 0.8, 0])
        State(n_modes=2)
    """
    check_choice(encoding, "encoding", ENCODINGS)
    check_choice(bit_order, "bit_order", BIT_ORDERS)
    if (
        bit_order == "qiskit"
        and not is_array(obj)
        and not type(obj).__module__.startswith("qiskit")
    ):
        raise ValueError(
            f"bit_order applies to arrays; a {type(obj).__name__} knows its own. Drop it."
        )
    if is_a(obj, "ffsim", "StateVector"):
        obj = fci_state(obj.vec, obj.norb, obj.nelec)
    on_modes = isinstance(obj, State) or is_a(
        obj, "openfermion", "MajoranaOperator", "FermionOperator"
    )
    if on_modes and encoding != "jordan_wigner":
        raise ValueError(
            f"encoding applies to qubits; a {type(obj).__name__} is on modes. Drop it."
        )
    if not isinstance(obj, State):
        held = read_qubits(obj, n_modes=n_modes, bit_order=bit_order)
        held = held if encoding == "jordan_wigner" else held.decoded(encoding)
        obj = State(_obeying_parity(held, project=project_parity))
    if n_modes is not None and check_integer(n_modes, "n_modes", 1) != obj.n_modes:
        raise ValueError(
            f"the state has {obj.n_modes} modes, but n_modes is {n_modes}. Drop n_modes."
        )
    return obj


def _obeying_parity(held: QubitRepresentation, *, project: bool) -> QubitRepresentation:
    coherence = held.parity_coherence()
    if coherence > dense.ROUNDING and not project:
        raise ValueError(
            f"the state mixes even and odd fermion parity (coherence {coherence:.1e}), which no "
            "fermionic state does. If that is noise, use as_state(..., project_parity=True); if "
            "these are qubits, use gmn; otherwise check the encoding."
        )
    return held.dephased(0 if coherence > dense.ROUNDING else 1e-12) if coherence else held


def read_qubits(
    obj: Any, *, n_modes: int | None = None, bit_order: str = "openfermion"
) -> QubitRepresentation:
    """Return the checked state of some qubits, whatever its parity."""
    if is_a(obj, "pyscf", "FCIvector"):
        raise TypeError("an FCI vector does not record its size. Pass fci_state(vec, norb, nelec).")
    if is_array(obj):
        held = dense.from_array(to_array(obj, "the state"))
        count_modes(len(held.array))
        if bit_order == "qiskit":
            return held.reduce(range(held.n_modes)[::-1], fermionic=False)
        return held
    if is_a(obj, "qiskit", "Result"):
        obj = qiskit.saved_state(obj)
    if is_a(obj, "qiskit", *qiskit.STATES):
        return qiskit.read_state(obj)
    if is_a(obj, "qiskit", "QuantumCircuit"):
        return circuits.read_circuit(obj)
    if is_a(obj, "cirq", "AbstractCircuit"):
        return cirq.read_circuit(obj, n_modes)
    if openfermion.is_symbolic(obj):
        return _read_density_operator(obj, n_modes)
    if (
        openfermion.is_tensor(obj)
        or is_a(obj, "openfermion", "MolecularData")
        or is_a(obj, "qiskit_nature", "FermionicOp")
    ):
        raise ValueError(
            f"this {type(obj).__name__} is a Hamiltonian, not a state. Pass ground_state(H) or "
            "thermal_state(H, beta)."
        )
    raise TypeError(
        f"{type(obj).__name__} is no supported state. Pass a vector, a density matrix, a density "
        "operator, a Qiskit state or a circuit; for a Hamiltonian, pass ground_state(H)."
    )


def _read_density_operator(op: Any, n_modes: int | None) -> QubitRepresentation:
    polynomial, needed = read_operator(op)
    n_modes = choose_width(needed, n_modes, "the operator")
    trace = polynomial.get(0, 0).real * 2.0 ** min(n_modes, 1000)
    dense.check_trace(trace, ", or pass n_modes if it leaves the last modes untouched")
    require_matrix(n_modes)
    return dense.from_array(to_matrix(polynomial, n_modes))


def gaussian_state(covariance: ArrayLike) -> State:
    r"""Return the Gaussian state with :math:`\Gamma_{jk} = \langle i\gamma_j\gamma_k\rangle`.

    Args:
        covariance: Real, antisymmetric and 2n x 2n. Mode j has the Majoranas 2j and 2j + 1,
            so entry (2j, 2j + 1) is 2 n_j - 1.

    Examples:
        >>> import openfermion_fgmn as fg
        >>> fg.gaussian_state([[0, 1], [-1, 0]]).to_matrix().diagonal()
        array([0., 1.])
    """
    return State(gaussian.from_covariance(to_array(covariance, "the covariance matrix")))


def stabilizer_state(generators: Iterable[Any], n_modes: int | None = None) -> State:
    """Return the equal mixture of all states that the generators stabilize.

    Args:
        generators: Even, Hermitian, commuting monomials, as MajoranaOperators.
        n_modes: The number of modes; by default the least that holds the generators.

    Examples:
        >>> import openfermion as of
        >>> import openfermion_fgmn as fg
        >>> bond = fg.stabilizer_state([of.MajoranaOperator((1, 2), 1j)])
        >>> round(fg.fermionic_negativity(bond, [0]), 6)
        0.207107
    """
    if openfermion.is_symbolic(generators) or not isinstance(generators, Iterable):
        raise TypeError(f"generators must be a list of operators, not {type(generators).__name__}.")
    polynomials = [read_operator(generator)[0] for generator in generators]
    needed = max(map(majorana.width, polynomials), default=0)
    return State(
        stabilizer.from_generators(polynomials, choose_width(needed, n_modes, "the group"))
    )
