"""Save results with their certificates, and load them again. docs/format.md has the format."""

from typing import Any

from ..disk import PathLike
from ..errors import CertificateError
from ..experiment.counts.plan import Plan
from ..proofs.bound import Bound
from ..proofs.regions import RegionBounds
from ..proofs.result import Result
from ..proofs.sampled import MatrixBound
from ..proofs.threshold import Threshold
from ..proofs.witness import Witness
from ..sweeps.scan import Scan
from ..sweeps.sweep import Sweep
from . import archive, bounds, format1, regions, results, work

Saved = Result | Bound | Threshold | Witness | Plan | Sweep | RegionBounds | Scan

# Each kind of file, with its class and the functions that write and read it.
_KINDS: dict[str, tuple[type, Any, Any]] = {
    "result": (Result, results.write_result, results.read_result),
    "witness": (Witness, results.write_lone_witness, results.read_lone_witness),
    "threshold": (Threshold, results.write_threshold, results.read_threshold),
    "matrix bound": (MatrixBound, bounds.write_matrix_bound, bounds.read_matrix_bound),
    "region bounds": (RegionBounds, regions.write_region_bounds, regions.read_region_bounds),
    "scan": (Scan, regions.write_scan, regions.read_scan),
    "bound": (Bound, bounds.write_bound, bounds.read_bound),
    "plan": (Plan, work.write_plan, work.read_plan),
    "sweep": (Sweep, work.write_sweep, work.read_sweep),
}


def save(result: Saved, path: PathLike) -> None:
    """Write any result, bound, threshold, witness, plan, sweep or scan, with its proofs."""
    for kind, (cls, write, _) in _KINDS.items():
        if isinstance(result, cls):
            return archive.write({"kind": kind, **write(result)}, path)
    raise TypeError(
        f"a {type(result).__name__} cannot be saved. Pass a result, bound, threshold, witness, "
        "plan, sweep or scan, then the path."
    )


def load(path: PathLike) -> Any:
    """Read what `save` wrote. Call ``verify()`` on it: loading alone proves nothing."""
    with open(path, "rb") as file:
        try:
            version, content = archive.read(file, path)
            return (
                format1.migrated(*content) if version == 1 else _KINDS[content["kind"]][2](content)
            )
        except (MemoryError, archive.NewerFormatError):
            raise
        except Exception as error:  # a damaged file fails in all kinds of ways
            raise CertificateError(
                f"{path} is damaged, altered, or no saved result ({error}). Get the original file."
            ) from error
