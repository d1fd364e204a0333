"""Conventions travel with an object, and are reconciled where two objects meet."""

import warnings
from functools import cache, partial
from itertools import permutations

import numpy as np
import openfermion as of
import oracles
import pytest
import qutip
import scipy.linalg
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.transpiler import CouplingMap

import openfermion_fgmn as fg
from openfermion_fgmn.errors import TooLargeError

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SITES = fg.orbital_parties([0, 1, 2])
TO_QUBITS = {
    "jordan_wigner": of.jordan_wigner,
    "bravyi_kitaev": lambda op: of.bravyi_kitaev(op, 6),
    "parity": lambda op: of.binary_code_transform(op, of.parity_code(6)),
}


def hubbard(seed, field=0.0, spin_flips=0.0):
    """Three sites with complex hopping and disorder, and with the spins interleaved."""
    rng = np.random.default_rng(seed)
    hopping = oracles.random_matrix(3, seed)
    one_body = np.kron(hopping + hopping.conj().T, np.eye(2))
    one_body += np.kron(np.diag(rng.normal(size=3)), [[field, spin_flips], [spin_flips, -field]])
    H = of.get_fermion_operator(of.QuadraticHamiltonian(one_body))
    for site, repulsion in enumerate(rng.uniform(2, 5, 3)):
        H += repulsion * of.number_operator(6, 2 * site) * of.number_operator(6, 2 * site + 1)
    return H


def in_blocks(H):
    return of.reorder(H, of.up_then_down, 6)


def dense(op):
    return of.get_sparse_operator(op, 6).toarray()


def evolved(state, H, time):
    unitary = scipy.linalg.expm(-1j * time * dense(H))
    return unitary @ state @ unitary.conj().T


def ground(H, **options):
    return fg.ground_state(H, n_particles=2, **options)


def test_an_inferred_spin_order_is_not_forgotten_after_regrouping():
    H, quench = hubbard(0), hubbard(1)
    state = ground(in_blocks(H)).interleave_spins()
    with pytest.warns(UserWarning, match="matched by site and spin"):
        assert state.expectation(in_blocks(H)) == pytest.approx(state.energy)
    with pytest.warns(UserWarning, match="matched by site and spin"):
        later = fg.evolve(state, in_blocks(quench), 0.7)
    expected = evolved(ground(H).to_matrix(), quench, 0.7)
    np.testing.assert_allclose(later.to_matrix(), expected, atol=1e-10)
    with pytest.warns(UserWarning, match="was regrouped"):
        later = fg.evolve(state, quench, 0.7)
    np.testing.assert_allclose(later.to_matrix(), expected, atol=1e-10)


def test_a_state_in_blocks_meets_an_interleaved_hamiltonian():
    with pytest.warns(UserWarning, match="matched by site and spin"):
        later = fg.evolve(ground(in_blocks(hubbard(0)), spin_order="blocks"), hubbard(1), 0.7)
    expected = evolved(ground(hubbard(0)).to_matrix(), hubbard(1), 0.7)
    np.testing.assert_allclose(later.interleave_spins().to_matrix(), expected, atol=1e-10)


@pytest.mark.parametrize("terms", [{"field": 1.0}, {"spin_flips": 1.0}])
def test_an_order_that_symmetry_does_not_show_is_asked_for(terms):
    H = in_blocks(hubbard(2, **terms))
    state = ground(H, spin_order="blocks").interleave_spins()
    for use in (state.expectation, lambda op: fg.evolve(state, op, 1.0)):
        with pytest.warns(UserWarning, match="does not say which it has"):
            use(H)
    assert state.expectation(H, spin_order="blocks") == pytest.approx(state.energy)
    later = fg.evolve(state, H, 1.0, spin_order="blocks")
    np.testing.assert_allclose(later.to_matrix(), state.to_matrix(), atol=1e-10)


def test_a_field_along_x_is_not_mistaken_for_hopping_in_blocks():
    state = fg.as_state(oracles.random_vector(8, 0), spin_order="interleaved")
    along_x = sum((of.FermionOperator(f"{k}^ {k ^ 1}") for k in range(8)), of.FermionOperator())
    expected = np.vdot(state.to_matrix(), of.get_sparse_operator(along_x).toarray()).real
    assert state.expectation(along_x) == pytest.approx(expected)


def hopping(*bonds):
    forwards = sum((of.FermionOperator(f"{i}^ {j}", -1) for i, j in bonds), of.FermionOperator())
    return forwards + of.hermitian_conjugated(forwards)


LAYERS = hopping((0, 1), (1, 2), (3, 4), (4, 5))  # as free spins in blocks would be
ZIGZAG = hopping((0, 2), (2, 4), (1, 3), (3, 5))  # as free interleaved spins would be


@pytest.mark.parametrize(
    ("make_state", "op"),
    [
        (lambda: ground(LAYERS), ZIGZAG),
        (lambda: ground(ZIGZAG), LAYERS),
        (lambda: ground(in_blocks(hubbard(0))), hubbard(1)),
        (lambda: ground(hubbard(0), spin_order="interleaved"), LAYERS),
        (lambda: ground(in_blocks(hubbard(0))).interleave_spins(), LAYERS),
    ],
)
def test_symmetries_that_layers_have_too_move_no_operator(make_state, op):
    state = make_state()
    with pytest.warns(UserWarning, match="taken by the numbers of its modes"):
        mean = state.expectation(op)
    assert mean == pytest.approx(np.vdot(state.to_matrix(), dense(op)).real)
    with pytest.warns(UserWarning, match="taken by the numbers of its modes"):
        later = fg.evolve(state, op, 0.7)
    np.testing.assert_allclose(later.to_matrix(), evolved(state.to_matrix(), op, 0.7), atol=1e-10)


@pytest.mark.parametrize("n_sites", [2, 4])
def test_a_field_along_x_stays_one_after_regrouping(n_sites):
    H = of.reorder(of.fermi_hubbard(n_sites, 1, 1.0, 4.0, periodic=False), of.up_then_down)
    singlet = fg.ground_state(H, n_particles=n_sites).interleave_spins()
    along_x = hopping(*fg.orbital_parties(range(n_sites)))
    with pytest.warns(UserWarning, match="taken by the numbers of its modes"):
        assert singlet.expectation(along_x) == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("stated", [None, "interleaved"])
def test_a_guessed_spin_order_moves_no_witness(stated):
    witness = fg.fgmn(ground(ZIGZAG, spin_order=stated), [[0], [2]]).witness
    state = ground(LAYERS)
    by_numbers = witness.expectation(fg.as_state(state.to_matrix(), spin_order="spinless"))
    with pytest.warns(UserWarning, match="seems to have .* taken by their numbers"):
        assert witness.expectation(state) == pytest.approx(by_numbers)


def test_uncoupled_layers_are_not_said_to_have_spin():
    repulsion = sum(of.FermionOperator(f"{k}^ {k} {k + 1}^ {k + 1}") for k in (0, 1, 3, 4))
    result = fg.fgmn(ground(LAYERS + repulsion), [0, 1, 2])
    assert not any("spin" in sentence for sentence in result.assumptions)
    assert any("if they have spin at all" in sentence for sentence in ground(LAYERS).assumptions)
    with pytest.warns(UserWarning, match='the Hamiltonian seems to have the spin order "blocks"'):
        later = fg.evolve(oracles.random_vector(6, 0), LAYERS, 0.3)
    fg.fgmn(later, [0, 1, 2])
    fg.evolve(oracles.random_vector(6, 0), LAYERS, 0.3, spin_order="spinless")


@pytest.mark.parametrize(
    "change",
    [
        lambda state: fg.models.white_noise(state, 0.1),
        lambda state: state.superselected([[0, 3], [1, 4]], "parity"),
        lambda state: fg.evolve(state, in_blocks(hubbard(1)), 0.3),
        lambda state: fg.fgmn(state, [[0, 3], [1, 4], [2, 5]]).state,
        lambda state: state.interleave_spins().reduce([0, 2, 4, 1, 3, 5]),
        lambda state: fg.nearest_state(state).state,
        lambda state: fg.as_state(state),
    ],
)
def test_each_change_keeps_the_spin_order(change):
    with warnings.catch_warnings(action="ignore"):
        changed = change(ground(in_blocks(hubbard(0)), spin_order="blocks"))
    with pytest.warns(UserWarning, match="has all up spins first"):
        fg.min_cut_negativity(changed, SITES)


def test_whole_sites_keep_their_spin_order_when_reduced():
    two_sites = ground(in_blocks(hubbard(0)), spin_order="blocks").reduce([0, 2, 3, 5])
    with pytest.warns(UserWarning, match="has all up spins first"):
        fg.fgmn(two_sites, [[0, 1], [2, 3]])


def test_regrouping_twice_warns():
    with pytest.warns(UserWarning, match="interleaved already"):
        ground(hubbard(0)).interleave_spins()


def test_a_witness_finds_its_sites_in_the_other_spin_order(tmp_path):
    state, parties = ground(hubbard(0), spin_order="interleaved"), fg.orbital_parties([0, 2])
    fg.save(result := fg.fgmn(state, parties), tmp_path / "result")
    for witness in (result.witness, fg.load(tmp_path / "result").witness):
        with pytest.warns(UserWarning, match="matched by site and spin"):
            mean = witness.expectation(ground(in_blocks(hubbard(0))))
        assert mean == pytest.approx(witness.expectation(state), abs=1e-9)
        assert mean < -0.01


@pytest.mark.parametrize("encoding", ["bravyi_kitaev", "parity"])
def test_a_circuit_evolves_on_the_qubits_of_its_hamiltonian(encoding):
    H = hubbard(3)
    paulis = TO_QUBITS[encoding](H)
    filled = of.FermionOperator("1^ 4^")
    on_qubits = dense(TO_QUBITS[encoding](filled))[:, 0]
    circuit = QuantumCircuit(6)
    circuit.x([k for k, bit in enumerate(f"{abs(on_qubits).argmax():06b}") if bit == "1"])
    expected = evolved(oracles.projector(dense(filled)[:, 0]), H, 0.5)

    with pytest.warns(UserWarning, match="were decoded|may have either") as caught:
        at_once = fg.evolve(circuit, paulis, 0.5, encoding=encoding)
    assert "were decoded" in str(caught[0].message)
    start = fg.as_state(circuit, encoding=encoding, spin_order="interleaved")
    stated = fg.evolve(start, paulis, 0.5, encoding=encoding)
    for later in (at_once, stated):
        np.testing.assert_allclose(later.to_matrix(), expected, atol=1e-10)
    with pytest.warns(UserWarning, match="read as Jordan-Wigner, by default"):
        fg.evolve(dense(filled)[:, 0], paulis, 0.5, encoding=encoding)
    start = fg.as_state(circuit, encoding="jordan_wigner", spin_order="interleaved")
    fg.evolve(start, paulis, 0.5, encoding=encoding)


@pytest.mark.parametrize("encoding", ["bravyi_kitaev", "parity"])
def test_paulis_beside_an_encoded_state(encoding):
    H = hubbard(3)
    state = ground(TO_QUBITS[encoding](H), encoding=encoding)
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert state.expectation(TO_QUBITS[encoding](H)) == pytest.approx(state.energy)
    assert len(caught) == (encoding == "parity")  # the other has no even reading but its own

    occupation = of.number_operator(6, 3)
    expected = state.expectation(occupation)
    for name, to_qubits in TO_QUBITS.items():
        assert state.expectation(to_qubits(occupation), encoding=name) == pytest.approx(expected)
    with pytest.warns(UserWarning, match="names none"):
        assert state.expectation(of.jordan_wigner(occupation)) == pytest.approx(expected)


@pytest.mark.parametrize("encoding", ["bravyi_kitaev", "parity"])
def test_a_witness_for_encoded_qubits(encoding):
    paulis = TO_QUBITS[encoding](hubbard(4) + 2 * of.number_operator(6, 0))
    vector = np.linalg.eigh(dense(paulis))[1][:, 0]
    state = fg.as_state(vector, encoding=encoding, project_parity=True)
    witness = fg.fgmn(state, [[0, 1], [4]]).witness
    on_qubits = witness.to_sparse_pauli_op(encoding=encoding, spin_order="interleaved")
    measured = Statevector(vector).reverse_qargs().expectation_value(on_qubits)
    assert measured == pytest.approx(witness.expectation(state))
    assert measured.real < -1e-3
    with pytest.warns(UserWarning, match="came in another"):
        witness.to_sparse_pauli_op(spin_order="interleaved")


@pytest.mark.parametrize("n_wires", [3, 5])
def test_paulis_on_the_wires_of_a_transpiled_circuit(n_wires):
    circuit = QuantumCircuit(3)
    circuit.rxx(0.4, 0, 1)
    circuit.ryy(1.1, 0, 2)
    placed = transpile(
        circuit,
        coupling_map=CouplingMap.from_line(n_wires),
        initial_layout=[1, 2, 0],
        seed_transpiler=0,
    )
    observable = SparsePauliOp(["IIZ", "IXY"], [1.0, 0.5])
    expected = Statevector(circuit).expectation_value(observable).real
    state = fg.as_state(placed)
    on_wires = observable.apply_layout(placed.layout)
    if n_wires > 3:
        assert state.expectation(observable) == pytest.approx(expected)
        assert state.expectation(on_wires) == pytest.approx(expected)
        with pytest.raises(ValueError, match="ancillas"):
            state.expectation(SparsePauliOp("Z" * n_wires))
    else:
        for encoding in (None, "jordan_wigner"):
            with pytest.warns(UserWarning, match="apply_layout"):
                state.expectation(on_wires, encoding=encoding)
        with pytest.warns(UserWarning, match="apply_layout"):
            assert state.expectation(observable) == pytest.approx(expected)


@pytest.mark.parametrize("encoding", TO_QUBITS)
def test_a_stated_encoding_does_not_hide_a_layout(encoding):
    paulis = TO_QUBITS[encoding](hubbard(4))
    terms = [
        ("".join(letter for _, letter in term), [qubit for qubit, _ in term], coefficient)
        for term, coefficient in paulis.terms.items()
    ]
    H = SparsePauliOp.from_sparse_list(terms, 6)
    circuit = QuantumCircuit(6)
    circuit.x([0, 3])
    line = CouplingMap.from_line(6)
    placed = transpile(circuit, coupling_map=line, initial_layout=[5, 1, 2, 4, 3, 0])
    state = fg.as_state(placed, encoding=encoding)
    expected = Statevector(circuit).expectation_value(H).real
    on_wires = H.apply_layout(placed.layout)
    with pytest.warns(UserWarning, match="apply_layout"):
        state.expectation(on_wires, encoding=encoding)
    later = fg.evolve(fg.as_state(circuit, encoding=encoding), H, 0.4, encoding=encoding)
    for paulis, laid_out in ((H, False), (on_wires, True)):
        options = {"encoding": encoding, "laid_out": laid_out}
        assert state.expectation(paulis, **options) == pytest.approx(expected)
        assert np.allclose(fg.evolve(state, paulis, 0.4, **options), later)


def entangler(n_wires):
    """A circuit on four qubits, and the same on other wires."""
    circuit = QuantumCircuit(4)
    circuit.rxx(0.7, 0, 1)
    circuit.ryy(1.1, 1, 2)
    circuit.rxx(0.9, 2, 3)
    device = CouplingMap.from_full(n_wires)
    return circuit, transpile(circuit, coupling_map=device, initial_layout=[0, 2, 1, 3])


def test_a_layout_that_makes_paulis_look_like_a_hopping():
    circuit, placed = entangler(4)
    correlator = SparsePauliOp(["IXIX", "IYIY"])
    on_wires = correlator.apply_layout(placed.layout)
    state = fg.as_state(placed)
    with pytest.warns(UserWarning, match="laid_out=True"):
        state.expectation(on_wires, encoding="jordan_wigner")
    expected = Statevector(circuit).expectation_value(correlator).real
    assert state.expectation(on_wires, laid_out=True) == pytest.approx(expected)
    with pytest.raises(ValueError, match="whole state of a circuit"):
        state.reduce([1, 0, 2, 3]).expectation(on_wires, laid_out=True)


@pytest.mark.parametrize("n_wires", [4, 5])
def test_a_witness_warns_of_a_state_on_the_wires(n_wires):
    circuit, placed = entangler(n_wires)
    result = fg.fgmn(placed, [0, 1, 2])
    with pytest.warns(UserWarning, match="qubit k on wire k"):
        result.witness.expectation(Statevector(placed))
    moved_back = fg.as_state(Statevector(placed), layout=placed)
    never_moved = fg.as_state(Statevector(circuit), layout=range(4))
    for state in (circuit, placed, moved_back, never_moved):
        assert result.witness.expectation(state) == pytest.approx(-result.value, abs=1e-6)


def test_the_bit_order_of_a_state_meets_a_bare_array():
    vector = Statevector(entangler(4)[0])
    observable = SparsePauliOp(["IIIZ", "IXYI"], [1.0, 0.5])
    expected = pytest.approx(vector.expectation_value(observable).real)
    from_array = fg.as_state(vector.data, bit_order="qiskit")
    for state in (from_array, fg.as_state(vector)):
        with pytest.warns(UserWarning, match="Qiskit's bit order"):
            state.expectation(observable.to_matrix())
        assert state.expectation(observable.to_matrix(), bit_order="qiskit") == expected
        mirrored = SparsePauliOp(["ZIII", "IYXI"], [1.0, 0.5]).to_matrix()
        assert state.expectation(mirrored, bit_order="openfermion") == expected
    with pytest.warns(UserWarning, match="Qiskit's bit order"):
        fg.fgmn(from_array, [0, 1, 2]).witness.expectation(vector.data)


def test_a_witness_warns_of_its_modes_in_another_order():
    state = fg.as_state(entangler(4)[0])
    result = fg.fgmn(state, [2, 0, 1])
    with pytest.warns(UserWarning, match="has them in the order"):
        result.witness.expectation(state.reduce([2, 0, 1]))
    found = result.witness.expectation(state.reduce([0, 1, 2]))
    assert found == pytest.approx(-result.value, abs=1e-6)


def test_a_scan_with_a_wrapper_of_the_gmn():
    vector = Statevector(entangler(4)[0])
    choices = [[0, 2, 3]]
    expected = pytest.approx([fg.gmn(vector, choices[0]).lower], abs=1e-6)

    def wrapper(state, parties, fermionic=True):
        return fg.gmn(state, parties)

    with pytest.warns(UserWarning, match="exchange signs"):
        fg.scan(vector, choices, measure=wrapper)
    fg.scan(fg.as_state(vector), choices, measure=wrapper)
    assert fg.scan(vector, choices, measure=wrapper, fermionic=False).lower == expected
    assert fg.scan(vector, choices, measure=partial(fg.gmn, tol=1e-7)).lower == expected


def test_correlations_with_six_decimals():
    orbitals = np.linalg.qr(oracles.random_matrix(40, 0, 20))[0]
    correlations = orbitals.conj() @ orbitals.T
    exact = fg.slater_state(orbitals).covariance()
    for state in (
        fg.gaussian_state(correlations=correlations.round(6)),
        fg.gaussian_state(exact.round(6)),
    ):
        assert abs(state.covariance() - exact).max() < 5e-6
        assert any("digits fix" in sentence for sentence in fg.fgmn(state, [0, 1]).assumptions)
    with pytest.raises(ValueError, match="six decimals"):
        fg.gaussian_state(correlations=correlations.round(3))


def test_a_part_of_an_encoded_state_warns_of_paulis(tmp_path):
    whole = fg.ground_state(TO_QUBITS["parity"](hubbard(4)), n_particles=2, encoding="parity")
    part = whole.reduce([0, 1, 2, 3]).reduce([0, 1, 2])
    occupation = of.number_operator(3, 1)
    expected = pytest.approx(whole.expectation(occupation))
    with pytest.warns(UserWarning, match="reduced, reordered or evolved"):
        part.expectation(TO_QUBITS["parity"](occupation))
    assert part.expectation(of.jordan_wigner(occupation), encoding="jordan_wigner") == expected
    matrix = of.get_sparse_operator(occupation, 3).toarray()
    assert part.expectation(matrix, encoding="jordan_wigner") == expected
    fg.save(fg.fgmn(part), tmp_path / "part.npz")
    assert fg.load(tmp_path / "part.npz").verify()


def test_a_witness_of_qubits_has_no_encoding():
    witness = fg.gmn(np.array([0.6, 0, 0, 0.8])).witness
    with pytest.warns(UserWarning, match="never decoded"):
        witness.to_sparse_pauli_op(encoding="bravyi_kitaev")


def test_a_witness_in_spin_blocks_warns_of_a_longer_chain():
    def chain(n_sites):
        H = of.reorder(of.fermi_hubbard(n_sites, 1, 1.0, 3.0, periodic=False), of.up_then_down)
        return fg.ground_state(H, n_particles=2, spin_order="blocks")

    witness = fg.fgmn(chain(3), [[0, 3], [1, 4]]).witness
    same_sites = [0, 1, 4, 5]
    expected = np.vdot(oracles.reduced(chain(4).to_matrix(), same_sites), witness.matrix).real
    assert witness.expectation(chain(4).reduce(same_sites)) == pytest.approx(expected)
    for longer in (chain(4), chain(4).to_vector()):
        with pytest.warns(UserWarning, match="is for 6 modes|names no spin order") as caught:
            witness.expectation(longer)
        assert "is for 6 modes, but the state has 8" in str(caught[0].message)


def chain_of_four(spin_order):
    H = hubbard(1) + of.fermi_hubbard(4, 1, 1.0, 3.0, periodic=False)
    H = of.reorder(H, of.up_then_down) if spin_order == "blocks" else H
    return fg.ground_state(H, n_particles=3, sz=0.5, spin_order=spin_order)


@pytest.mark.parametrize("order_of_state", ["interleaved", "blocks"])
@pytest.mark.parametrize("n_sites", [2, 3])
def test_an_operator_of_a_shorter_chain(order_of_state, n_sites):
    H = hubbard(2) if n_sites == 3 else of.fermi_hubbard(2, 1, 0.7, 2.0, periodic=False)
    short_blocks = of.reorder(H, of.up_then_down)
    full_blocks = of.reorder(H, of.up_then_down, 8)
    vector = chain_of_four("interleaved").to_vector()
    expected = pytest.approx(np.vdot(vector, of.get_sparse_operator(H, 8) @ vector).real)
    state = chain_of_four(order_of_state)

    with pytest.warns(UserWarning, match=f"n_sites={n_sites}"):
        state.expectation(short_blocks, spin_order="blocks")
    with pytest.warns(UserWarning, match=f"n_sites={n_sites}"):
        fg.evolve(state, short_blocks, 0.3, spin_order="blocks")
    for unstated in (short_blocks, H if order_of_state == "blocks" else full_blocks):
        with pytest.warns(UserWarning, match="spin_order"):
            state.expectation(unstated)

    assert state.expectation(short_blocks, spin_order="blocks", n_sites=n_sites) == expected
    assert state.expectation(full_blocks, spin_order="blocks") == expected
    assert state.expectation(H, spin_order="interleaved") == expected
    later = fg.evolve(state, short_blocks, 0.3, spin_order="blocks", n_sites=n_sites)
    assert np.allclose(later, fg.evolve(state, H, 0.3, spin_order="interleaved"))
    with pytest.raises(ValueError, match="length of one spin block"):
        state.expectation(short_blocks, spin_order="blocks", n_sites=n_sites - 1)
    with pytest.raises(ValueError, match="length of a spin block"):
        state.expectation(H, n_sites=n_sites)


@pytest.mark.parametrize("order_of_state", ["interleaved", "blocks"])
@pytest.mark.parametrize("n_sites", [3, 4])
def test_a_squared_spin_in_the_other_order(order_of_state, n_sites):
    squared = of.s_squared_operator(n_sites)
    written = {"interleaved": squared, "blocks": of.reorder(squared, of.up_then_down, 8)}
    vector = chain_of_four("interleaved").to_vector()
    expected = pytest.approx(np.vdot(vector, of.get_sparse_operator(squared, 8) @ vector).real)
    state = chain_of_four(order_of_state)

    assert state.expectation(written.pop(order_of_state), spin_order=order_of_state) == expected
    other_order, operator = written.popitem()
    with pytest.warns(UserWarning, match="spin_order") as caught:
        state.expectation(operator)
    assert any("taken by the numbers" in str(warning.message) for warning in caught)
    assert state.expectation(operator, spin_order=other_order) == expected


def chain(n_modes):
    return hopping(*((mode, mode + 1) for mode in range(n_modes - 1)))


def xxz(n_sites):
    H = of.FermionOperator()
    for up in range(0, 2 * n_sites - 2, 2):
        flip = of.FermionOperator(f"{up}^ {up + 1} {up + 3}^ {up + 2}", 0.5)
        sz, next_sz = (
            of.FermionOperator(f"{k}^ {k}", 0.5) - of.FermionOperator(f"{k + 1}^ {k + 1}", 0.5)
            for k in (up, up + 2)
        )
        H += flip + of.hermitian_conjugated(flip) + 0.5 * sz * next_sz
    return H


SPIN_OPERATORS = {
    "Sx squared": of.sx_operator(4) ** 2,
    "S- S+": of.hermitian_conjugated(of.s_plus_operator(4)) * of.s_plus_operator(4),
    "S squared in a field": of.s_squared_operator(4) + of.sy_operator(4),
    "XXZ": xxz(4),
    "one spin's hopping": hopping((0, 2), (2, 4), (4, 6)),
    "Sz": of.sz_operator(4),
    "double occupancy": of.FermionOperator("2^ 2 3^ 3"),
}


@cache
def half_filled(repulsion):
    """The Hamiltonian of four sites in spin blocks, and its ground state when interleaved."""
    H = of.fermi_hubbard(4, 1, 1.0, repulsion, periodic=False)
    H += 0.3 * (of.number_operator(8, 0) + of.number_operator(8, 1))
    _, vector = of.jw_get_ground_state_at_particle_number(of.get_sparse_operator(H), 4)
    return of.reorder(H, of.up_then_down), vector


@pytest.mark.parametrize("name", SPIN_OPERATORS)
@pytest.mark.parametrize("source", ["stated", "inferred", "guessed", "regrouped"])
def test_an_operator_that_states_no_order_always_warns_beside_blocks(source, name):
    H, vector = half_filled(0.0 if source == "guessed" else 3.0)
    state = fg.ground_state(H, n_particles=4, spin_order="blocks" if source == "stated" else None)
    state = state.interleave_spins() if source == "regrouped" else state
    operator = SPIN_OPERATORS[name]
    matrix = of.get_sparse_operator(operator, 8)
    for use in (state.expectation, lambda H: fg.evolve(state, H, 0.7)):
        with pytest.warns(UserWarning, match="does not say which it has.*spin_order="):
            use(operator)
    expected = pytest.approx(np.vdot(vector, matrix @ vector).real, abs=1e-9)
    if source in ("inferred", "guessed"):
        with pytest.warns(UserWarning, match="the state's order is only inferred"):
            assert state.expectation(operator, spin_order="interleaved") == expected
        state = fg.as_state(state, spin_order="blocks")
    assert state.expectation(operator, spin_order="interleaved") == expected
    assert state.expectation(of.number_operator(8)) == pytest.approx(4)


def test_a_state_that_only_looks_like_blocks_warns_too():
    orbitals = np.linalg.eigh(-np.eye(4, k=1) - np.eye(4, k=-1))[1]
    polarised = fg.slater_state(scipy.linalg.block_diag(orbitals[:, :2], orbitals[:, :1]))
    for state in (polarised, fg.as_state(polarised.to_vector())):
        with pytest.warns(UserWarning, match="looks as if all up spins came first"):
            state.expectation(of.sz_operator(4))
        stated = fg.as_state(state, spin_order="blocks")
        assert stated.expectation(of.sz_operator(4), spin_order="interleaved") == pytest.approx(0.5)


def test_another_librarys_operator_warns_beside_an_interleaved_state():
    state = chain_of_four("interleaved")
    sz_in_blocks = SparsePauliOp.from_sparse_list(
        [("Z", [qubit], -0.25 if qubit < 4 else 0.25) for qubit in range(8)], 8
    )
    with pytest.warns(UserWarning, match="does not say which it has"):
        state.expectation(sz_in_blocks)
    with pytest.warns(UserWarning, match="does not say which it has"):
        state.expectation(sz_in_blocks.to_matrix(), bit_order="qiskit")
    assert state.expectation(sz_in_blocks, spin_order="blocks") == pytest.approx(0.5)


def test_the_hamiltonian_of_the_state_itself_is_no_exception():
    H = in_blocks(hubbard(0))
    state = ground(H)
    with pytest.warns(UserWarning, match="taken by the numbers"):
        assert state.expectation(H) == pytest.approx(state.energy)


def test_openfermion_operators_beside_an_interleaved_state_get_no_warning():
    def one_body(*pairs):
        return sum(of.FermionOperator(((to, 1), (source, 0))) for to, source in pairs)

    observables = [one_body((0, 0), (2, 2), (4, 4), (6, 6)), *SPIN_OPERATORS.values()]
    for p, q in permutations(range(0, 8, 2), 2):
        sx_p = one_body((p, p + 1), (p + 1, p))
        sx_q = one_body((q, q + 1), (q + 1, q))
        observables += [
            sx_p + sx_q,
            sx_p * sx_q,
            one_body((p, p)) * one_body((q + 1, q + 1)),
            one_body((p, q), (q, p), (p + 1, q + 1), (q + 1, p + 1)),
        ]
    interleaved = chain_of_four("interleaved")
    blocks = chain_of_four("blocks")
    for observable in observables:
        reordered = of.reorder(observable, of.up_then_down, 8)
        expected = pytest.approx(interleaved.expectation(observable), abs=1e-10)
        assert interleaved.expectation(of.jordan_wigner(observable)) == expected
        assert blocks.expectation(reordered, spin_order="blocks") == expected
        assert interleaved.expectation(reordered, spin_order="blocks") == expected
    fg.evolve(interleaved, of.sx_operator(4) + hubbard(0), 0.3)
    interleaved.expectation(of.get_sparse_operator(of.sz_operator(4)))


@pytest.mark.parametrize(
    "make_state",
    [
        lambda: fg.ground_state(chain(8), n_particles=3),
        lambda: fg.ground_state(chain(8) + of.FermionOperator("3^ 3 4^ 4"), n_particles=3),
        lambda: fg.ground_state(2 * of.sz_operator(4)),  # a staggered potential
        lambda: fg.slater_state(np.eye(8)[:, :4]),
    ],
)
def test_spinless_chains_get_no_warning(make_state):
    state = make_state()
    for operator in (chain(8), of.number_operator(8, 3), SparsePauliOp("IIIIIXXI")):
        state.expectation(operator)
    fg.min_cut_negativity(fg.evolve(state, chain(8), 0.3), [2, 3, 4])


@pytest.mark.parametrize("is_bare", [False, True])
def test_a_cut_chain_can_be_said_to_have_no_spin(is_bare, tmp_path):
    halves = chain(6) - hopping((2, 3))
    state = ground(halves).to_vector() if is_bare else ground(halves)
    expected = evolved(np.asarray(fg.as_state(state)), chain(6), 0.4)
    with pytest.warns(UserWarning, match='"spinless"'):
        fg.evolve(state, chain(6), 0.4)
    for later in (
        fg.evolve(state, chain(6), 0.4, spin_order="spinless"),
        fg.evolve(fg.as_state(state, spin_order="spinless"), chain(6), 0.4),
        fg.evolve(ground(halves, spin_order="spinless"), chain(6), 0.4),
    ):
        np.testing.assert_allclose(later.to_matrix(), expected, atol=1e-10)
        later.expectation(chain(6))
        result = fg.fgmn(later, [1, 2, 3])
        assert any("no spin, as was stated" in sentence for sentence in result.assumptions)
    fg.save(result, tmp_path / "result")
    assert fg.load(tmp_path / "result").verify()


def test_no_spin_contradicts_a_spin():
    with pytest.raises(ValueError, match="needs spin"):
        ground(hubbard(0), sz=0, spin_order="spinless")
    with pytest.raises(ValueError, match="Drop it"):
        fg.as_state(chain_of_four("blocks"), spin_order="spinless")
    assert fg.as_state(fg.models.w(3), spin_order="spinless").n_modes == 3


def test_a_molecule_in_spin_blocks_takes_no_further_modes():
    nature = pytest.importorskip("qiskit_nature.second_q.hamiltonians")
    one_body = np.array([[0, -1.0], [-1.0, 0.3]])
    molecule = nature.ElectronicEnergy.from_raw_integrals(one_body, np.zeros((2,) * 4))
    with pytest.warns(UserWarning, match="blocks of 2 sites"):
        fg.thermal_state(molecule, 1.0, n_modes=6)
    with pytest.warns(UserWarning, match="n_sites=2|names no spin order") as caught:
        fg.as_state(chain_of_four("blocks").to_vector()).expectation(molecule)
    assert "n_sites=2" in str(caught[0].message)


@pytest.mark.parametrize("is_from_array", [True, False])
def test_a_saved_witness_knows_its_bit_order(is_from_array, tmp_path):
    vector = Statevector(entangler(4)[0])
    source = fg.as_state(vector.data, bit_order="qiskit") if is_from_array else vector
    result = fg.fgmn(source, [0, 1, 2])
    fg.save(result, tmp_path / "result.fgmn")
    for witness in (result.witness, fg.load(tmp_path / "result.fgmn").witness):
        with pytest.warns(UserWarning, match="Qiskit's bit order"):
            witness.expectation(vector.data)
        assert witness.expectation(np.eye(8) / 8) == pytest.approx(witness.matrix.trace().real / 8)
        if not is_from_array:
            found = witness.expectation(fg.as_state(vector).to_vector())
            assert found == pytest.approx(-result.value, abs=1e-5)


def test_a_part_of_a_state_keeps_its_bit_order():
    vector = Statevector(entangler(4)[0])
    observable = SparsePauliOp(["IIZ", "XYI"], [1.0, 0.5])
    part = fg.as_state(vector).reduce([0, 1, 2])
    with pytest.warns(UserWarning, match="Qiskit's bit order"):
        part.expectation(observable.to_matrix())
    found = part.expectation(observable.to_matrix(), bit_order="qiskit")
    assert found == pytest.approx(vector.expectation_value(observable, [0, 1, 2]).real)


def test_the_witness_of_a_reordered_part_takes_that_part():
    part = fg.as_state(entangler(4)[0]).reduce([2, 0, 1])
    result = fg.fgmn(part)
    assert result.witness.expectation(part) == pytest.approx(-result.value, abs=1e-5)


def test_paulis_that_are_narrower_than_the_device_are_not_laid_out():
    with pytest.raises(ValueError, match="not laid out on the 5 wires"):
        fg.as_state(entangler(5)[1]).expectation(SparsePauliOp("IIZI"), laid_out=True)


def test_the_factors_of_qutip_meet_those_of_a_witness():
    vector = oracles.random_matrix(24, 0, 1)
    ket = qutip.Qobj(vector, dims=[[2, 3, 4], [1, 1, 1]]).unit()
    result = fg.gmn(ket, [[0], [1]])
    assert result.witness.expectation(ket.ptrace([0, 1])) == pytest.approx(-result.value)
    assert fg.gmn(ket, dims=[6, 4]).value == pytest.approx(fg.gmn(ket, [[0, 1], [2]]).value)
    with pytest.warns(UserWarning, match="cut across"):
        fg.gmn(ket, dims=[4, 3, 2])
    with pytest.raises(ValueError, match="witness is for qubits"):
        fg.gmn(np.array([0.6, 0, 0, 0.8])).witness.expectation(ket)


@pytest.mark.parametrize(
    "rounded", [lambda a: a.round(12), lambda a: a.round(8), lambda a: a.astype(np.complex64)]
)
def test_a_rounded_gaussian_state_stays_pure(rounded):
    orbitals = np.linalg.qr(oracles.random_matrix(14, 0, 6))[0]
    exact = fg.slater_state(orbitals)
    state = fg.gaussian_state(correlations=rounded(orbitals.conj() @ orbitals.T))
    assert abs(np.vdot(state.to_vector(), exact.to_vector())) == pytest.approx(1)
    assert any("taken as pure" in sentence for sentence in state.assumptions)


def test_a_rounded_matrix_stays_pure():
    vector = oracles.random_vector(8, 0)
    result = fg.fgmn(oracles.projector(vector).round(12))
    assert result.value == pytest.approx(fg.fgmn(vector).value, abs=1e-9)


def test_a_slightly_mixed_state_stays_mixed():
    orbitals = np.linalg.qr(oracles.random_matrix(6, 0))[0]
    filling = np.array([1, 1, 1 - 1e-9, 0, 0, 0])
    state = fg.gaussian_state(correlations=(orbitals * filling) @ orbitals.conj().T)
    assert state.entropy(base=np.e) == pytest.approx(1e-9 * (1 - np.log(1e-9)), rel=1e-2)


@pytest.mark.parametrize(
    "call",
    [
        lambda: fg.ground_state(of.FermionOperator("10000000000^ 10000000000")),
        lambda: fg.ground_state(of.FermionOperator("0^ 0 99999^ 99999")),
        lambda: fg.models.w(3).expectation(of.MajoranaOperator((0, 10**12))),
        lambda: fg.models.w(3).expectation(of.QubitOperator("X0 X99999")),
        lambda: fg.stabilizer_state([of.MajoranaOperator((0, 1), 1j)], n_modes=10**12),
        lambda: fg.orbital_parties([10**12]),
        lambda: fg.evolve(fg.models.w(3), of.number_operator(3), iter(float, 1)),
    ],
)
def test_size_is_checked_on_the_way_in(call):
    with pytest.raises(TooLargeError):
        call()


def test_endless_parties_are_refused():
    for parties in (iter(int, 1), [[0], iter(int, 1)]):
        with pytest.raises(ValueError, match="repeated"):
            fg.fgmn(fg.models.w(3), parties)


@pytest.mark.parametrize("encoding", ["bravyi_kitaev", "parity"])
def test_an_encoded_observable_is_noticed_beside_a_state_on_modes(encoding):
    H = hubbard(3)
    state = ground(H)
    paulis = TO_QUBITS[encoding](H)
    with pytest.warns(UserWarning, match=f'another encoding. Pass encoding="{encoding}"'):
        state.expectation(paulis)
    assert state.expectation(paulis, encoding=encoding) == pytest.approx(state.energy)

    later = fg.evolve(state, paulis, 0.3, encoding=encoding)
    occupation = of.number_operator(6, 3)  # whose Paulis fit every encoding
    with pytest.warns(UserWarning, match=f'evolved from the encoding "{encoding}"'):
        later.expectation(TO_QUBITS[encoding](occupation))
    found = later.expectation(TO_QUBITS[encoding](occupation), encoding=encoding)
    assert found == pytest.approx(state.expectation(occupation))


def test_a_vector_that_looks_interleaved_is_not_interleaved_again_in_silence():
    with pytest.warns(UserWarning, match="look interleaved already"):
        fg.as_state(ground(hubbard(3)).to_vector()).interleave_spins()


def test_a_spinless_witness_stays_one_in_its_file(tmp_path):
    state = fg.as_state(Statevector(oracles.random_vector(4, 0)), spin_order="spinless")
    fg.save(fg.fgmn(state, [0, 2]), tmp_path / "result")
    witness = fg.load(tmp_path / "result").witness
    assert witness.to_fermion_operator() == witness.to_fermion_operator(spin_order="spinless")
