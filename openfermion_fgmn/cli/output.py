"""What the command prints and writes."""

import csv
import io
import json
import math
import re
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from .. import plots
from ..disk import atomically
from ..results.bound import Bound
from ..results.face import proof_of, rounded
from ..results.region_bounds import LiftedWitness, RegionBounds
from ..results.result import Result
from ..results.threshold import Threshold
from ..results.witness import Witness
from ..storage import save

Saved = Result | Bound | Threshold | Witness | RegionBounds

_FLAGS: dict[str, Any] = {
    r"as_state\(\.\.\., project_parity=True\)": "--project-parity",
    r"gmn\(\.\.\., dims=\.\.\.\)": "--gmn --dims",
    r"use gmn or pass fermionic=False": "use --gmn",
    r"use gmn\b": "use --gmn",
    r"as key\b": "as --key",
    r'bit_order="(\w+)"': r"--bit-order \1",
    r"raise time_limit": "raise --time-limit",
    r"parties=\[\[0\], \[1\]\]": "--parties 0 1",
    r"pass (readout|misalignment)=": r"pass --\1",
    r"nearest_state\(matrix\)": "--repair",
    r"pass fermionic=False and use gmn": "add --gmn",
    r"shape=\((\d+),\) or shape=\((\d+), (\d+)\)": r"--shape \1 or --shape \2,\3",
    r"key=\((.+?), (.+?)\)": r"--key \1 --imag-key \2",
    r"path=\((.+?), (.+?)\)": r"--imag \2",
    r"as_state\(\.\.\., layout=wires\)": "--layout",
    r"as_state\(\.\.\.\)\.interleave_spins\(\)": "--spin-blocks",
    r"Pass it to load_hamiltonian(, and that to ground_state)?": "Use fgmn hamiltonian",
    r"For a state, use load_matrices": "For a state, use fgmn state",
    r'(encoding|spin_order)="(\w+)"': lambda m: f"--{m[1].replace('_', '-')} {m[2]}",
    r"\b(parity|n_particles|sz|spin|encoding)=(?=[ ,;])": lambda m: f"--{m[1].replace('_', '-')}",
    r"pass sz\.": "pass --sz.",
    r"the wrong bit_order": "the wrong --bit-order",
    r"by distance=, or by margins= and stds=": "by --distance, or by --margins and --stds",
    r"distance=([\d.e-]+) of": r"--distance \1 of",
    r"pass it in weights=": "pass it in --weights",
    r"pass fermionic=False\.": "add --gmn.",
    r"use witness_from_matrix": "use fgmn matrix",
    r"matrix, use fgmn\.": "matrix, use fgmn state.",
    r"Pass stds\.": "Add an error column.",
    r"as stds, or margins": "in an error column, or --margin",
}


def in_flags(message: str) -> str:
    """Rewrite the remedies that a message names from Python to the command line."""
    for pattern, flag in _FLAGS.items():
        message = re.sub(pattern, flag, message)
    return message


def check_targets(options: Namespace) -> None:
    """Refuse outputs that cannot be written, or would overwrite an input, before any long work."""
    inputs = [getattr(options, name, None) for name in ("file", "imag", "target")]
    for named in filter(None, (getattr(options, n, None) for n in ("margins", "stds", "weights"))):
        inputs += [named, named.rsplit(":", 1)[0]]
    taken = {Path(p).resolve() for p in (*inputs, *(getattr(options, "readout", None) or ())) if p}
    for flag in ("save", "csv", "plot"):
        if not (path := getattr(options, flag, None)):
            continue
        target = Path(path).resolve()
        if target in taken or target.is_dir() or not target.parent.is_dir():
            raise ValueError(
                f"--{flag} {path} is in use, or is no file in an existing folder. Choose another."
            )
        taken.add(target)
    if options.plot and Path(options.plot).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(
            f"--plot {options.plot} has no known format. End it in .png, .pdf or .svg."
        )


def tell_what_was_read(text: str, options: Namespace) -> None:
    """Put it in the JSON, or print it beside the warnings: the output holds results alone."""
    if options.json:
        options.notes["read"] = text
    else:
        print(f"fgmn: read {text}", file=sys.stderr)


def report(results: dict[int, Saved], options: Namespace) -> None:
    """Print the results, and write the files that were asked for."""
    records = [
        {"file": options.file, "index": index} | _record(result)
        for index, result in results.items()
    ]
    if options.command == "verify":
        records = [record | {"verified": True} for record in records]
    if options.json:
        noted = [record | options.notes for record in records]
        print(json.dumps(noted if len(records) > 1 else noted[0], indent=2))
    else:
        for record in records:
            print(f"{record['index']}: " * (len(records) > 1) + _sentence(record))
    if getattr(options, "save", None):
        path = Path(options.save)
        for index, result in results.items():
            save(result, path.with_stem(f"{path.stem}_{index}") if len(results) > 1 else path)
    if options.csv:
        _write_csv(records, options.csv)
    if options.plot:
        _write_plot(results, records, options.plot)


def _record(result: Saved) -> dict[str, Any]:
    witness: Any = (
        result
        if isinstance(result, Witness)
        else None
        if isinstance(result, Result)
        else result.witness
    )
    owner: Any = proof_of(witness).partition if witness else result
    measure = "fGMN" if owner.fermionic else "GMN"
    kind = {Threshold: " threshold", Witness: " witness"}.get(type(result), "")
    record: dict[str, Any] = {
        "measure": measure + kind,
        "parties": [list(party) for party in owner.parties],
    }
    names = ("value", "lower", "upper", "confidence", "converged", "strict", "estimate", "error")
    found = {name: getattr(result, name, None) for name in names}
    if isinstance(result, RegionBounds):  # its bounds are far apart, so neither is the value
        found |= {"value": None, "upper": result.upper if math.isfinite(result.upper) else None}
    record |= {name: value for name, value in found.items() if value is not None}
    if isinstance(result, Result) and len(result.parties) == 2:
        record["log_negativity"] = math.log2(1 + 2 * result.value)
    if isinstance(result, Bound):
        terms = zip(result.labels, result.coefficients.tolist(), strict=True)
        record |= {
            "offset": result.offset,
            "terms": [{"observable": o, "coefficient": c} for o, c in terms],
        }
    return record


def _parties(record: dict[str, Any]) -> str:
    return " | ".join(",".join(map(str, party)) for party in record["parties"])


def _sentence(record: dict[str, Any]) -> str:
    text = f"{'verified: ' * ('verified' in record)}{record['measure']} of {_parties(record)}"
    if "upper" in record:
        lower, upper = rounded(record["lower"], up=False), rounded(record["upper"], up=True)
        text += f" = {record['value']:.7f}," if "value" in record else " lies"
        text += f" in [{lower}, {upper}]"
    elif "lower" in record:
        text += f" >= {rounded(record['lower'], up=False)}"
    if "confidence" in record:
        text += f" at confidence {record['confidence']:.12g}"
    if "estimate" in record:
        text += f"; unproved estimate {record['estimate']:.6g} +- {record['error']:.2g}"
    if "log_negativity" in record:
        text += f"; log-negativity {record['log_negativity']:.7f} bits"
    text += " (its zero is proved only to 2e-8)" * (not record.get("strict", True))
    return text + " (not converged)" * (not record.get("converged", True))


def _write_csv(records: list[dict[str, Any]], path: str) -> None:
    def inert(cell: Any) -> Any:
        """Keep a spreadsheet from running text as a formula."""
        risky = isinstance(cell, str) and (cell[:1] in "\t\r\n" or cell.lstrip()[:1] in "=+-@")
        return f"'{cell}" if risky else cell

    rows = []
    for record in records:
        common = {name: cell for name, cell in record.items() if name != "terms"} | {
            "parties": _parties(record)
        }
        rows += [common | term for term in record.get("terms") or [{}]]
    text = io.StringIO()
    writer = csv.DictWriter(
        text, list({name: None for row in rows for name in row}), quoting=csv.QUOTE_NONNUMERIC
    )
    writer.writeheader()
    writer.writerows({name: inert(cell) for name, cell in row.items()} for row in rows)
    with atomically(path) as file:
        file.write(text.getvalue().encode())


def _write_plot(results: dict[int, Saved], records: list[dict[str, Any]], path: str) -> None:
    from matplotlib.figure import Figure

    figure, first = Figure((8, 4), layout="constrained"), next(iter(results.values()))
    if len(results) > 1:
        lower, upper = (
            np.array([record.get(name, np.nan) for record in records])
            for name in ("lower", "upper")
        )
        plots.curve(list(results), lower, upper, (), figure.subplots()).set(
            xlabel="index", ylabel=records[0]["measure"]
        )
    else:
        drawn: list[Any] = [first.decomposition] if isinstance(first, Result) else []
        try:
            witness = first if isinstance(first, Witness) else first.witness
            witness = witness.small if isinstance(witness, LiftedWitness) else witness
            witness._polynomial()
            drawn.append(witness)
        except ValueError:  # qudits have no Pauli terms, and a large state no witness matrix
            if not drawn:
                raise
        for item, ax in zip(drawn, figure.subplots(1, len(drawn), squeeze=False)[0], strict=True):
            item.plot(ax)
    with atomically(path) as file:
        figure.savefig(file, format=Path(path).suffix[1:].lower())
