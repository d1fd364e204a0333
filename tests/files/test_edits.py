"""One edit to a valid file: the reader gives what the edited file really means, or it speaks.

A document knows what each of its lines and columns means, so the meaning of an edited one is
worked out here from its cells, with no help from the package.
"""

import itertools
import random
import re
import warnings
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import openpyxl
import oracles
import pytest

import openfermion_fgmn as fg

JUNK = ["", "NA", "nan", "null", "abc", "#REF!", "?", "-", "0.1.2", "12 apples", "1e999", "1O"]
NEW_NAMES = ["foo", "dy", "T", "weight", "shots", "runs", "note", "id", "flag", ""]
NEW_CELLS = {
    "fractions": lambda rng, k: f"{rng.uniform(0.01, 0.2):.3f}",
    "percent": lambda rng, k: f"{rng.randint(2, 30)}%",
    "numbering": lambda rng, k: str(k + 1),
    "words": lambda rng, k: rng.choice(["good", "redo"]),
}


@dataclass(frozen=True)
class Document:
    """Rows of cells. ``roles`` says what each column is: "label", or None if nobody can know."""

    names: list | None
    roles: list
    rows: list
    above: str = ""


# The edits.


def add_column(document, rng):
    position, name = rng.randint(0, len(document.roles)), rng.choice(NEW_NAMES)
    kind = rng.choice(list(NEW_CELLS))
    is_label = kind == "words" or (kind == "numbering" and name in ("id", "note", ""))
    is_label |= kind == "numbering" and position == 0

    def inserted(cells, cell):
        return [*cells[:position], cell, *cells[position:]]

    rows = [inserted(row, NEW_CELLS[kind](rng, k)) for k, row in enumerate(document.rows)]
    names = document.names and inserted(document.names, name)
    roles = inserted(document.roles, "label" if is_label else None)
    return replace(document, names=names, roles=roles, rows=rows)


def move_column(document, rng):
    order = list(range(len(document.roles)))
    order.insert(rng.randrange(len(order)), order.pop(rng.randrange(len(order))))
    rows = [[row[k] for k in order] for row in document.rows]
    if document.names is None:  # without names, a column means what its place says
        return replace(document, rows=rows)
    names, roles = ([cells[k] for k in order] for cells in (document.names, document.roles))
    return replace(document, names=names, roles=roles, rows=rows)


def rename_column(document, rng):
    if document.names is None:
        return document
    position = rng.randrange(len(document.names))
    names = list(document.names)
    names[position] = rng.choice(
        [*NEW_NAMES, f"{names[position]} (x1e-3)", names[position].upper()]
    )
    roles = list(document.roles)
    if "1e-3" in names[position] and roles[position] != "label":
        roles[position] = None
    return replace(document, names=names, roles=roles)


def spoil_cell(document, rng):
    rows = [list(row) for row in document.rows]
    rng.choice(rows)[rng.randrange(len(document.roles))] = rng.choice(JUNK)
    return replace(document, rows=rows)


def spoil_block(document, rng):
    junk, half = rng.choice(JUNK[1:]), len(document.rows) // 2
    spoiled = rng.choice([range(half), range(half, 2 * half), range(len(document.rows))])
    whole_rows = len(spoiled) == half
    columns = range(len(document.roles)) if whole_rows else [rng.randrange(len(document.roles))]
    rows = [
        [junk if i in spoiled and j in columns else cell for j, cell in enumerate(row)]
        for i, row in enumerate(document.rows)
    ]
    return replace(document, rows=rows)


def drop_line(document, rng):
    line = rng.randrange(len(document.rows))
    return replace(document, rows=document.rows[:line] + document.rows[line + 1 :])


def repeat_line(document, rng):
    line = rng.randrange(len(document.rows))
    return replace(document, rows=document.rows[: line + 1] + document.rows[line:])


def cut_off(document, rng):
    line = rng.randrange(len(document.rows))
    last = document.rows[line][: rng.randint(1, len(document.roles))]
    last[-1] = last[-1][: rng.randint(1, len(last[-1]))]
    return replace(document, rows=[*document.rows[:line], last])


EDITS = [
    add_column,
    move_column,
    rename_column,
    spoil_cell,
    spoil_block,
    drop_line,
    repeat_line,
    cut_off,
]


# The formats.


def as_text(between):
    def write(document, path):
        rows = [document.names, *document.rows] if document.names else document.rows
        if between == " ":
            rows = [[cell if cell and " " not in cell else f'"{cell}"' for cell in r] for r in rows]
        path.write_text(document.above + "".join(between.join(row) + "\n" for row in rows))

    return write


def as_json(document, path):
    names = [name or "unnamed" for name in document.names]
    padded = [row + [""] * len(names) for row in document.rows]
    records = [", ".join(map("{!r}: {!r}".format, names, row)) for row in padded]
    path.write_text("[{" + "},\n{".join(records).replace("'", '"') + "}]")


def as_workbook(document, path):
    book = openpyxl.Workbook()
    for row in [document.names, *document.rows] if document.names else document.rows:
        book.active.append([cell or None for cell in row])
    book.save(path)


# What an edited document means. An exception says that it means nothing, so the reader must speak.


def number(cell):
    assert re.fullmatch(r"-?\d+\.?\d*(e-?\d\d?)?", cell)
    return float(cell)


def records(document):
    assert None not in document.roles
    needed = [role for role in document.roles if role != "label"]
    found = [dict(zip(document.roles, row, strict=False)) for row in document.rows]
    return [{role: record[role] for role in needed} for record in found]


def meant_observables(document):
    if document.names is None and {len(row) for row in document.rows} == {2}:
        document = replace(document, roles=["observable", "value"])
    rows = records(document)
    labels = [row["observable"] for row in rows]
    assert len(set(labels)) == len(labels)
    assert all(re.fullmatch(r"[XYZ]\d [XYZ]\d", label) for label in labels)
    values = [number(row["value"]) for row in rows]
    errors = [[number(row[role]) for role in row if role.startswith("error")] for row in rows]
    assert all(error >= 0 for row in errors for error in row)
    stds = [np.linalg.norm(row) for row in errors] if errors[0] else None
    return {"labels": labels, "values": values, "stds": stds}


def read_observables(path):
    observables, values, stds = fg.load_observables(path)
    labels = [str(observable).split("[")[1].strip("]") for observable in observables]
    return {"labels": labels, "values": values, "stds": stds}


def checked_counts(entries):
    counts = Counter()
    for setting, outcome, count in entries:
        assert re.fullmatch("[XYZ]{3}", setting)
        assert re.fullmatch("[01]{3}", outcome)
        counts[f"{setting} {outcome}"] += int(count)
    return dict(counts)


def meant_counts(document):
    rows = records(document)
    counts = checked_counts((row["setting"], row["outcome"], row["count"]) for row in rows)
    assert len(counts) == len(rows)
    return counts


def meant_shots(document):
    rows = records(document)
    assert len(set(map(tuple, document.rows))) == len(rows)
    return checked_counts((row["setting"], row["outcome"], 1) for row in rows)


def meant_wide_counts(document):
    rows = records(document)
    assert len({row["setting"] for row in rows}) == len(rows)
    outcomes = [role for role in rows[0] if role != "setting"]
    return checked_counts((row["setting"], bits, row[bits]) for row in rows for bits in outcomes)


def read_counts(path):
    counts = fg.load_counts(path)
    return {f"{setting} {bits}": n for setting in counts for bits, n in counts[setting].items()}


def meant_blocks(document):
    table = np.array([[number(record[k]) for k in range(4)] for record in records(document)])
    real, *imaginary = table.reshape(-1, 4, 4)
    return {"state": real + 1j * sum(imaginary)}


def meant_vector(document):
    rows = records(document)
    return {"state": np.array([number(row["re"]) + 1j * number(row["im"]) for row in rows])}


def meant_entries(document):
    matrix = np.zeros((4, 4), complex)
    rows = records(document)
    assert len({(row["i"], row["j"]) for row in rows}) == len(rows)
    for row in rows:
        matrix[int(row["i"]) - 1, int(row["j"]) - 1] = number(row["re"]) + 1j * number(row["im"])
    return {"state": matrix}


def read_state(path):
    """An array that is no state is refused where it is first used as one."""
    arrays = fg.load_matrices(path)
    for array in arrays:
        fg.gmn(array, [[0], [1]]) if len(array) == 4 else fg.as_state(array)
    return {"state": arrays[0] if len(arrays) == 1 else np.array(arrays)}


def meant_integrals(document):
    rows = [[number(row["x"]), *(int(row[k]) for k in "pqrs")] for row in records(document)]
    (constant,) = [value for value, *orbitals in rows if not any(orbitals)]
    one, two = np.zeros((3, 3)), np.zeros((3,) * 4)
    for value, p, q, r, s in rows:
        for left, right in itertools.product({(p, q), (q, p)}, {(r, s), (s, r)}):
            if r or s:
                assert min(p, q, r, s) > 0
                two[tuple(np.add((*left, *right), -1))] = value
                two[tuple(np.add((*right, *left), -1))] = value
            elif p or q:
                assert min(p, q) > 0
                one[tuple(np.add(left, -1))] = value
    return {"constant": constant, "one": one, "two": two}


def read_integrals(path):
    operator = fg.load_hamiltonian(path).operator
    two = 2 * operator.two_body_tensor[::2, 1::2, 1::2, ::2].transpose(0, 3, 1, 2)
    return {"constant": operator.constant, "one": operator.one_body_tensor[::2, ::2], "two": two}


# The valid documents.


def documents():
    rng = random.Random(0)
    rho, psi = oracles.random_state(2, 0), oracles.random_matrix(8, 0, 1)[:, 0]
    psi = psi[:4] / np.linalg.norm(psi[:4])

    def cell(low=-0.9, high=0.9):
        return f"{rng.uniform(low, high):.4f}"

    labels = [f"{a}{k} {b}{k + 1}" for k in (0, 1) for a, b in ("XX", "YZ", "ZZ")]
    values = [[label, cell(), cell(0.01, 0.1), cell(0.01, 0.1)] for label in labels]
    three = [row[:3] for row in values]
    pairs = list(itertools.product(["XXZ", "YZX"], ["000", "011", "101", "110"]))
    counts = [[*pair, str(rng.randint(120, 999))] for pair in pairs]
    shots = [[str(k + 1), *rng.choice(pairs)] for k in range(20)]
    outcomes = ["000", "011", "101", "110"]
    wide = [[s, *(str(rng.randint(120, 999)) for _ in outcomes)] for s in ("XXZ", "YZX", "ZZZ")]
    blocks = [[f"{x:.12f}" for x in row] for row in np.vstack([rho.real, rho.imag])]
    vector = [[f"{z.real:.12f}", f"{z.imag:.12f}"] for z in psi]
    entries = [
        [str(i + 1), str(j + 1), f"{rho[i, j].real:.12f}", f"{rho[i, j].imag:.12f}"]
        for i, j in np.ndindex(4, 4)
    ]
    lower = [(p, q) for p in (1, 2, 3) for q in range(1, p + 1)]
    orbitals = [(*a, *b) for a in lower for b in lower if a >= b]
    orbitals += [(*pair, 0, 0) for pair in lower] + [(0, 0, 0, 0)]
    integrals = [[cell(), *map(str, indices)] for indices in orbitals]

    def named(names, rows, roles=None):
        return Document(names.split(","), (roles or names).split(","), rows)

    of_values = meant_observables, read_observables
    return {
        "values": (named("observable,value,error", three), *of_values),
        "bare values": (Document(None, ["observable", "value", "error"], three), *of_values),
        "two errors": (
            named("term,mean,stat err,syst err", values, "observable,value,error1,error2"),
            *of_values,
        ),
        "counts": (named("setting,outcome,count", counts), meant_counts, read_counts),
        "bare counts": (
            Document(None, ["setting", "outcome", "count"], counts),
            meant_counts,
            read_counts,
        ),
        "shots": (
            named("shot,setting,outcome", shots, "label,setting,outcome"),
            meant_shots,
            read_counts,
        ),
        "wide": (named(",".join(["setting", *outcomes]), wide), meant_wide_counts, read_counts),
        "blocks": (Document(None, [0, 1, 2, 3], blocks), meant_blocks, read_state),
        "vector": (named("re,im", vector), meant_vector, read_state),
        "entries": (named("i,j,re,im", entries), meant_entries, read_state),
        "fcidump": (
            Document(None, list("xpqrs"), integrals, "&FCI NORB=3,NELEC=2,MS2=0,\n&END\n"),
            meant_integrals,
            read_integrals,
        ),
    }


DOCUMENTS = documents()
FORMATS = {"csv": as_text(","), "txt": as_text(" "), "json": as_json, "xlsx": as_workbook}
CASES = [(name, "txt") for name in DOCUMENTS]
CASES += [(name, "csv") for name in DOCUMENTS if name != "fcidump"]
CASES += [(name, "json") for name in ("values", "two errors", "counts", "shots")]
CASES += [(name, "xlsx") for name in ("values", "counts", "blocks")]


def silent_reading(read, path):
    """Return what was read, or None if the reader spoke."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            found = read(path)
        except ValueError as error:
            assert str(error).removeprefix(f"{path}:").strip()  # noqa: PT017
            return None
    return None if any(each.category is UserWarning for each in caught) else found


def agree(found, meant):
    def same(a, b):
        if a is None or b is None or isinstance(np.ravel(a)[0], str):
            return a is b or list(a or ()) == list(b or ())
        return np.shape(a) == np.shape(b) and np.allclose(a, b, atol=1e-11)

    return found.keys() == meant.keys() and all(same(found[key], meant[key]) for key in meant)


def misreadings(name, extension, folder, seeds):
    valid, meaning, read = DOCUMENTS[name]
    path = folder / f"data.{extension}"
    FORMATS[extension](valid, path)
    original = meaning(valid)
    assert agree(silent_reading(read, path), original)
    wrong = []
    for seed, edit in itertools.product(seeds, EDITS):
        edited = edit(valid, random.Random(f"{name} {edit.__name__} {seed}"))
        FORMATS[extension](edited, path)
        found = silent_reading(read, path)
        if found is None:
            continue
        # A column of unknown numbers may not be dropped in silence, even if the rest is right.
        if agree(found, original) and None not in edited.roles:
            continue
        try:
            is_meant = agree(found, meaning(edited))
        except (AssertionError, KeyError, ValueError, IndexError):
            is_meant = False
        if not is_meant:
            wrong.append((edit.__name__, seed, edited.names, edited.rows[:2], edited.rows[-1]))
    return wrong


@pytest.mark.parametrize(("name", "extension"), CASES)
def test_an_edited_file_is_read_as_it_is_meant_or_the_reader_speaks(name, extension, tmp_path):
    assert misreadings(name, extension, tmp_path, range(3 if extension == "xlsx" else 12)) == []


@pytest.mark.slow
@pytest.mark.parametrize(("name", "extension"), CASES)
def test_many_more_edits(name, extension, tmp_path):
    seeds = range(12, 24 if extension == "xlsx" else 70)
    assert misreadings(name, extension, tmp_path, seeds) == []
