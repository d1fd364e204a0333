"""Bounds for large parties, and scans, in format 2."""

import math

from ..proofs.regions import LiftedWitness, RegionBounds, kept_partition
from ..proofs.result import Result
from ..sweeps.scan import Scan
from .results import read_flag, read_result, read_witness, write_result, write_witness
from .states import Entry, read_parties, read_state, write_parties, write_state
from .work import read_sweep, write_sweep


def write_region_bounds(bounds: RegionBounds) -> Entry:
    """Return the bounds with the large state, the kept modes, and the witness on those."""
    witness = bounds.witness
    return write_parties(witness._partition) | {
        "lower": bounds.lower,
        "upper": bounds.upper if math.isfinite(bounds.upper) else None,
        "converged": bounds.converged,
        "state": write_state(bounds._state),
        "kept": witness.kept,
        "witness": write_witness(witness.small),
    }


def read_region_bounds(entry: Entry) -> RegionBounds:
    """Undo `write_region_bounds`."""
    partition, kept = read_parties(entry), tuple(entry["kept"])
    small = read_witness(entry["witness"], kept_partition([len(rows) // 2 for rows in kept]))
    return RegionBounds(
        float(entry["lower"]),
        math.inf if entry["upper"] is None else float(entry["upper"]),
        LiftedWitness(kept, small, partition),
        read_flag(entry["converged"]),
        read_state(entry["state"], partition),
    )


def write_scan(scan: Scan) -> Entry:
    """Return a scan as a sweep over its choices, with the result of each."""
    results = [
        own and (write_result(own) if isinstance(own, Result) else write_region_bounds(own))
        for own in scan.results
    ]
    return write_sweep(scan._sweep) | {"results": results, "sites_with_spin": scan._has_spin}


def read_scan(entry: Entry) -> Scan:
    """Undo `write_scan`."""
    results = (
        own and (read_region_bounds(own) if "kept" in own else read_result(own))
        for own in entry["results"]
    )
    return Scan(read_sweep(entry), tuple(results), read_flag(entry["sites_with_spin"]))
