import json

import openfermion as of
import pandas as pd
import pytest
from qiskit.quantum_info import SparsePauliOp

import openfermion_fgmn as fg

ROWS = [("X0 Y1", -0.5, 0.01), ("1j (1, 2)", 0.25, 0.02), ("[0^ 1] + [1^ 0]", 0.125, 0.03)]
OPERATORS = [
    of.QubitOperator("X0 Y1"),
    of.MajoranaOperator((1, 2), 1j),
    of.FermionOperator(ROWS[2][0]),
]
NAMES = ("observable", "value", "error")


def table(rows=(NAMES, *ROWS), between=",", cell=str):
    return "".join(between.join(map(cell, row)) + "\n" for row in rows)


TEXTS = {
    "csv": table(),
    "quoted": table(cell='"{}"'.format),
    "no header": table(ROWS),
    "tsv": table(between="\t").replace("-", "\u2212").replace("\n", "\r\n"),
    "european": table(between=";").replace(".", ","),
    "title": "Run of 3 May, fridge 2\n\n" + table().upper().replace("\n", "\n,,\n"),
    "reordered": table(
        [("Std. error", "Note", "Operator", "Mean"), *((e, "ok", o, v) for o, v, e in ROWS)]
    ),
    "units": table([("Details", "Values"), NAMES, ("", "(arb.)"), *ROWS]),
    "records": json.dumps([dict(zip(NAMES, row, strict=True)) for row in ROWS]),
    "lists": json.dumps(ROWS),
    "columns": json.dumps(
        dict(zip(("observables", "values", "stds"), zip(*ROWS, strict=True), strict=True))
    ),
    "mapping": json.dumps({"data": {name: rest for name, *rest in ROWS}}),
}


def load(text, tmp_path, reader=fg.load_observables, **options):
    (path := tmp_path / "data.txt").write_text(text, "utf-16")
    return reader(path, **options)


@pytest.mark.parametrize("name", TEXTS)
def test_tables_as_people_save_them(name, tmp_path):
    observables, values, stds = load(TEXTS[name], tmp_path)
    assert [(type(op), op.terms) for op in observables] == [
        (type(op), op.terms) for op in OPERATORS
    ]
    assert (values.tolist(), stds.tolist()) == ([-0.5, 0.25, 0.125], [0.01, 0.02, 0.03])


@pytest.mark.parametrize(
    "op",
    [
        of.QubitOperator("X0 Z12", -0.5)
        + of.QubitOperator((), 2.0)
        + of.QubitOperator("Y3", 1e-3 + 0j),
        of.MajoranaOperator((0, 3), -1j)
        + of.MajoranaOperator((0, 1, 2, 5), -0.25)
        + of.MajoranaOperator((), 1.0),
        of.FermionOperator("10^ 2", 1 + 2j) + of.FermionOperator("2^ 10", 1 - 2j),
    ],
)
def test_whatever_openfermion_prints(op, tmp_path):
    for text in (json.dumps({str(op): 0.5}), f'observable,value\n"{op}",0.5\n'):
        (read,), _, stds = load(text, tmp_path)
        assert (read.terms, stds) == (op.terms, None)


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("10^ 2", {((10, 1), (2, 0)): 1}),
        ("i g2 g1", {(1, 2): -1j}),
        ("-x0y1 + 1e-9*Z2", {((0, "X"), (1, "Y")): -1, ((2, "Z"),): 1e-9}),
    ],
)
def test_short_notations(text, terms, tmp_path):
    assert load(f"{text},0.5", tmp_path).observables[0].terms == terms


def test_a_bare_string_needs_its_bit_order(tmp_path):
    with pytest.raises(ValueError, match="line 1.*bit order"):
        load("IXY,0.5", tmp_path)
    assert load("IXY,0.5", tmp_path, bit_order="qiskit").observables == [SparsePauliOp("IXY")]
    stated = '{"bit_order": "openfermion", "data": [["IXY", 0.5]]}'
    assert load(stated, tmp_path).observables == [SparsePauliOp("YXI")]
    with pytest.raises(ValueError, match="states bit_order"):
        load(stated, tmp_path, bit_order="qiskit")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("observable,value\nX0,0,5", "line 2 has 3 cells"),
        ("X0,0,5", "line 1 is ambiguous"),
        ("X0,0.5,0.1\nX1,0.5", "line 2: the error is missing"),
        ("X0,0.5\nX1,n/a", "line 2: 'n/a'"),
        ("X0,n/a\nX1,0.5", "line 1"),
        ("X0,0.5\nX1 + 2^ 1,0.5", "line 2: .* no observable"),
        ("observable,value,width\nX0,0.5,0.01", "'width' is not understood"),
        ("X999999999,0.5", "limit"),
        ('{"X0": 0.5, "X0": 0.6}', "twice"),
        ('[\n["X0", 0.5],\n]', "line 3: invalid JSON"),
        ('{"XX": {"00": 5}}', "load_counts"),
    ],
)
def test_bad_tables_name_the_cause(text, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        load(text, tmp_path)


def test_counts(tmp_path):
    counts = {"XZY": {"001": 5, "110": 7}}
    assert load(json.dumps(counts), tmp_path, fg.load_counts) == counts
    wrapped = json.dumps({"bit_order": "openfermion", "counts": counts})
    assert load(wrapped, tmp_path, fg.load_counts) == {"YZX": {"100": 5, "011": 7}}


WRITERS = {
    "x.csv": lambda frame, path: frame.to_csv(path),
    "x.csv.gz": lambda frame, path: frame.to_csv(path),
    "x.xlsx": lambda frame, path: frame.to_excel(path, startrow=1, startcol=2),
    **{
        f"{orient}.json": lambda frame, path: frame.to_json(path, orient=path.stem)
        for orient in ("columns", "index", "split")
    },
}
LONG_WRITERS = WRITERS | {
    "plain.csv": lambda frame, path: frame.to_csv(path, index=False, sep=";"),
    "lines.json": lambda frame, path: frame.to_json(path, orient="records", lines=True),
    **{
        f"{orient}.json": lambda frame, path: frame.to_json(path, orient=path.stem)
        for orient in ("records", "table", "values")
    },
}
COUNTS = {"X-ZY": {"001": 5, "110": 7}, "ZZZ": {"000": 1, "110": 1200}}


@pytest.mark.parametrize("name", LONG_WRITERS)
def test_tables_as_pandas_saves_them(name, tmp_path):
    LONG_WRITERS[name](pd.DataFrame(ROWS, columns=NAMES), tmp_path / name)
    observables, values, stds = fg.load_observables(tmp_path / name)
    assert [op.terms for op in observables] == [op.terms for op in OPERATORS]
    assert (values.tolist(), stds.tolist()) == ([-0.5, 0.25, 0.125], [0.01, 0.02, 0.03])

    rows = [(setting, *entry) for setting, own in COUNTS.items() for entry in own.items()]
    LONG_WRITERS[name](
        pd.DataFrame(rows, columns=["Basis", "bitstring", "counts"]), tmp_path / name
    )
    assert fg.load_counts(tmp_path / name) == COUNTS


@pytest.mark.parametrize("name", WRITERS)
def test_counts_in_a_wide_table(name, tmp_path):
    for frame in (pd.DataFrame(COUNTS), pd.DataFrame(COUNTS).T):
        WRITERS[name](frame, tmp_path / name)
        loaded = fg.load_counts(tmp_path / name)
        assert {s: {bits: n for bits, n in own.items() if n} for s, own in loaded.items()} == COUNTS


@pytest.mark.parametrize(
    "text",
    [
        '{"XZY": {"0x1": 2, "0x6": 1}}',
        '{"XZY": {"1": 2, "6": 1}}',
        "XZY,1,2\nXZY,110,1",
        "setting,outcome\nXZY,001\nXZY,110\nXZY,001",
    ],
)
def test_other_spellings_of_outcomes(text, tmp_path):
    assert load(text, tmp_path, fg.load_counts) == {"XZY": {"001": 2, "110": 1}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("XXXX,1,5\nXXXX,10,5", "10 is ambiguous"),
        ("setting,outcome,count\nXX,00,0.5", "line 2.*whole numbers"),
        ("setting;outcome;count\nXX;00;1.000", "line 2.*separators"),
        ("setting,outcome,hits\nXX,00,5", "'hits' may hold the counts"),
    ],
)
def test_bad_counts_name_the_cause(text, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        load(text, tmp_path, fg.load_counts)


def test_a_wide_calibration_must_say_which_edge_was_prepared(tmp_path):
    calibration, path = {"00": {"00": 98, "01": 2}, "11": {"00": 1, "01": 99}}, tmp_path / "x.csv"
    frame = pd.DataFrame(calibration)
    for table, corner in ((frame, "outcome"), (frame.T, "prepared")):
        table.to_csv(path, index_label=corner)
        assert fg.load_counts(path) == calibration
    frame.to_csv(path)
    with pytest.raises(ValueError, match="both edges"):
        fg.load_counts(path)


def test_merged_cells_and_pandas_schema(tmp_path):
    series = pd.DataFrame(COUNTS).T.stack().dropna().rename_axis(["setting", "outcome"])
    series.rename("count").to_excel(tmp_path / "x.xlsx")
    assert fg.load_counts(tmp_path / "x.xlsx") == COUNTS
    pd.DataFrame({"XX": {"00": 5, "11": 7}}).to_json(tmp_path / "x.json", orient="table")
    assert fg.load_counts(tmp_path / "x.json") == {"XX": {"00": 5, "11": 7}}
